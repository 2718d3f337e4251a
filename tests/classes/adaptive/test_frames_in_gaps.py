"""Layouts on which held-out nodes alone would choose a frame that fails between the lines of nodes."""

import pickle
from functools import cache

import numpy as np
import pytest
from battery.cases import by_spline, make_cases, outcome
from battery.layouts import LAYOUTS, box, lattice, wall
from support import central_differences, close, rms

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error")


@cache
def cases_on(layout, seed):
    return make_cases(layout, LAYOUTS[layout], seed)


def case_of(layout, field, seed=0):
    return cases_on(layout, seed)[field]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("layout", "field"), [("glider", "noisy smooth"), ("uneven casts", "noisy plane"), ("boreholes", "front")]
)
def test_lines_of_nodes_do_about_as_well_as_linear_interpolation(layout, field, seed):
    result = outcome(case_of(layout, field, seed), by_spline)
    assert result.error < 1.5 * result.linear_error


@pytest.mark.parametrize("layout", ["even casts", "four casts", "casts over a slope", "turned slices"])
def test_a_plane_is_exact(layout):
    assert outcome(case_of(layout, "plane"), by_spline).error < 1e-9


def tilted_plate(degrees):
    place, unit = wall(1e4, box(1, 0.8, degrees=degrees)), lattice(60, 45)
    unit = np.vstack([unit, np.random.default_rng(0).uniform(0.1, 0.9, (200, 2))])
    speed = np.tanh(5 * unit[:, 1] - 2 - unit[:, 0])
    return place(unit[:-200]), speed[:-200], place(unit[-200:]), speed[-200:]


@pytest.mark.parametrize("degrees", [10, 30, -115])
def test_the_frame_turns_with_a_tilted_plate(degrees):
    nodes, values, queries, right = tilted_plate(degrees)
    f = sf.AdaptiveSpline(nodes, values)
    assert "evened (" in str(f.frame)
    assert rms(f(queries) - right) < 1e-4
    close(f(nodes), values, 1e-8)


def test_a_turned_and_evened_frame_has_gradients_and_is_stored():
    nodes, values, queries, _ = tilted_plate(30)
    f = sf.AdaptiveSpline(nodes, values)
    np.testing.assert_allclose(f.gradient(queries), central_differences(f, queries, 1e-8), rtol=1e-4, atol=1e-4)
    assert np.isfinite(f([[1e308, 1e308], [-1e308, 1e308]])).all()
    assert f.__getstate__()["format"] == "1.3"
    close(pickle.loads(pickle.dumps(f))(queries), f(queries), 0)
    close(sf.AdaptiveSpline(nodes, values, rescale=pickle.loads(pickle.dumps(f.frame)))(queries), f(queries), 0)


@pytest.mark.parametrize("layout", ["boreholes", "maturities", "wall mesh", "tilted wall mesh", "oblique strip"])
def test_mirroring_an_axis_gives_the_mirrored_surface(layout):
    case = case_of(layout, "front")
    f = sf.AdaptiveSpline(case.nodes, case.values)
    for signs in 1 - 2 * np.eye(case.nodes.shape[1]):
        mirrored = sf.AdaptiveSpline(case.nodes * signs, case.values)
        close(mirrored(case.queries * signs), f(case.queries), 1e-6)


def test_the_frame_turns_with_short_lines_in_space():
    place, unit = wall(200, lambda u: box(1, 0.2, 1, degrees=20)(u[:, [0, 2, 1]])), lattice(12, 6, 16)
    queries = np.random.default_rng(0).random((100, 3))
    f = sf.AdaptiveSpline(place(unit), np.sin(2 * unit).sum(axis=1))
    assert rms(f(place(queries)) - np.sin(2 * queries).sum(axis=1)) < 0.005


# Each rule of the search, and a case whose error is over this fraction of the range without it.
RULES = {
    "the gaps are tested": ("drifting casts", "peak", 0.008),
    "a small gain is chance": ("turned casts", "waves", 0.0065),
    "the gaps count threefold": ("turned slices", "waves", 0.05),
    "power 1 has an allowance": ("moored sensors", "smooth in the box", 0.00075),
    "a table's patches see three planes": ("casts on a lattice", "smooth", 0.005),
    "the first round has leeway": ("drifting casts", "noisy plane", 0.011),
    "the given axes are preferred": ("flight lines", "noisy plane", 0.01),
    "axes are stretched": ("boreholes", "front", 0.006),
    "axes are stretched in small steps too": ("mixed units", "front", 0.001),
    "the likeliest scales are tried": ("drifting casts", "smooth in the box", 0.001),
    "the extents are tried": ("maturities", "front", 0.09),
    "a table's steps are tried": ("3-D wall mesh", "front", 0.005),
    "the principal axes are tried": ("oblique strip", "waves", 0.001),
    "only graded axes are warped": ("turned slices", "smooth", 0.007),
    "a logarithm is preferred": ("logarithmic samples", "smooth", 0.00006),
    "whole planes are held out": ("logarithmic table", "front", 0.004),
    "rotated levels are equal to rounding": ("tilted wall mesh", "peak", 0.001),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_is_needed(rule):
    layout, field, limit = RULES[rule]
    assert outcome(case_of(layout, field), by_spline).error < limit
