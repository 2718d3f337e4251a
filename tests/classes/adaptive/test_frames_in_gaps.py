"""Layouts on which held-out nodes alone would choose a frame that fails between the lines of nodes."""

import pickle

import numpy as np
import pytest
from battery.cases import by_spline, make_cases, outcome
from battery.layouts import LAYOUTS, box, lattice, wall
from support import central_differences, close, rms

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error")


def case_of(layout, field, seed=0):
    return make_cases(layout, LAYOUTS[layout], seed)[field]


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
