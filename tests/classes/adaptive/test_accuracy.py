"""The spline is right between the nodes, or it warns."""

import pickle
import sys

import numpy as np
import pytest
from battery import layouts
from battery.cases import FIELDS, by_griddata, by_spline, make_cases, outcome
from support import close, rms

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("method", "stride"), [(by_spline, 5), (by_griddata, 9)])
def test_a_part_of_the_battery(method, stride):
    outcomes = {}
    for number, (name, layout) in enumerate(layouts.LAYOUTS.items()):
        cases = make_cases(name, layout, seed=0)
        outcomes |= {(name, field): outcome(cases[field], method) for field in list(FIELDS)[number % stride :: stride]}
    assert [name for name, each in outcomes.items() if each.is_poor and not each.warned] == []
    assert sum(each.warned for each in outcomes.values()) <= 0.05 * len(outcomes)


def round_wall(*more_axes):
    """Places by radius and angle, and then as the user has them: the nodes, and the queries."""
    unit = layouts.lattice(*more_axes, 50, 24), np.random.default_rng(0).uniform(0.1, 0.9, (300, 2 + len(more_axes)))
    polar = [np.column_stack([1 + layouts.refined(u[:, -1], 3e3), 3 * u[:, -2], u[:, :-2]]) for u in unit]
    return polar, [np.column_stack([layouts.polar(*p.T[:2]), p[:, 2:]]) for p in polar]


def boundary_layer(polar):
    return np.tanh((polar[:, 0] - 1) / 0.005) * (2 + np.sin(polar[:, 1]))


@pytest.mark.parametrize("more_axes", [(), (4,)])
def test_a_round_wall_warns_without_scipy_and_each_remedy_works(more_axes, monkeypatch):
    polar, (nodes, queries) = round_wall(*more_axes)
    values, right = map(boundary_layer, polar)
    with monkeypatch.context() as patch:
        for module in [name for name in sys.modules if name.partition(".")[0] == "scipy"]:
            patch.setitem(sys.modules, module, None)
        with pytest.warns(sf.AccuracyWarning, match=r"turns.*radius.*linear") as caught:
            f = sf.AdaptiveSpline(nodes, values)
    assert [entry.filename for entry in caught] == [__file__]
    error = rms(f(queries) - right)
    assert rms(sf.AdaptiveSpline(polar[0], values)(polar[1]) - right) < error / 20
    assert rms(sf.griddata(nodes, values, queries, method="linear") - right) < error / 2


@pytest.mark.parametrize("west", [10, 177])
def test_thin_transects_on_the_globe_warn_and_the_remedy_works(west):
    unit, inner = layouts.lattice(8, 120), np.random.default_rng(0).random((300, 2))
    nodes, queries = (u * [6, 0.05] + [west, 40] for u in (unit, inner))
    with pytest.warns(sf.AccuracyWarning, match="dense lines.*pass geographic=False"):
        sf.AdaptiveSpline(nodes, unit.sum(axis=1), geographic=True)
    close(sf.AdaptiveSpline(nodes, unit.sum(axis=1), geographic=False)(queries), inner.sum(axis=1), 1e-9)


def test_wide_transects_across_the_date_line_do_not_warn():
    unit = layouts.lattice(7, 200)
    f = sf.AdaptiveSpline(unit * [8, 6] + [176, 0], np.sin(2 * unit).sum(axis=1), geographic=True)
    close(f(-179, 3), np.sin(1.25) + np.sin(1), 0.01)


def test_the_warning_names_the_fields_and_follows_with_values_and_griddata():
    polar, (nodes, queries) = round_wall()
    fields = np.column_stack([nodes[:, 0], np.zeros(len(nodes)), 1j * boundary_layer(polar[0])])
    with pytest.warns(sf.AccuracyWarning, match="in field 2:.*by itself"):
        sf.AdaptiveSpline(nodes, fields)
    plane = sf.AdaptiveSpline(nodes, nodes[:, 0])
    for f in (plane, pickle.loads(pickle.dumps(plane))):
        with pytest.warns(sf.AccuracyWarning):
            f.with_values(fields[:, 2].imag)
    with pytest.warns(UserWarning, match="AdaptiveSpline is likely|answered with") as caught:
        sf.griddata(nodes, fields[:, 2].imag, queries)
    assert [entry.category for entry in caught] == [UserWarning, sf.AccuracyWarning]


def test_a_given_frame_is_obeyed_in_silence():
    polar, (nodes, _) = round_wall()
    values = boundary_layer(polar[0])
    close(sf.AdaptiveSpline(nodes, values, rescale=False)(nodes), values, 1e-8)


def test_smoothing_and_blanked_gaps_are_no_errors():
    unit = layouts.lattice(12, 150)
    noisy = unit[:, 1] + np.random.default_rng(0).normal(0, 0.2, len(unit))
    close(sf.AdaptiveSpline(unit * [1e5, 100], noisy, smoothing=3)(5e4, 50), 0.5, 0.1)
    assert np.isnan(sf.AdaptiveSpline(unit * [1e5, 100], noisy, max_distance=10)(5e4, 50))


def scattered_in_mixed_units():
    unit = np.random.default_rng(0).random((800, 3))
    layer, general = np.tanh(8 * unit[:, 2] - 4), np.sin(3 * unit).prod(axis=1)
    return unit[:500] * [1e3, 1, 0.01], unit[500:] * [1e3, 1, 0.01], layer, general


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("first", ["constant", "layer"])
def test_with_values_leaves_a_frame_that_suits_them_badly(first, stored):
    nodes, queries, layer, general = scattered_in_mixed_units()
    f = sf.AdaptiveSpline(nodes, layer[:500] if first == "layer" else np.full(500, 7.0))
    f = pickle.loads(pickle.dumps(f)) if stored else f
    close(f.with_values(general[:500])(queries), sf.AdaptiveSpline(nodes, general[:500])(queries), 0)


def test_with_values_keeps_the_frame_for_values_of_the_same_kind():
    nodes, _, _, general = scattered_in_mixed_units()
    f = sf.AdaptiveSpline(nodes, general[:500])
    other = general[:500] ** 2 + np.random.default_rng(1).normal(0, 0.02, 500)
    assert f.with_values(other).frame == f.frame != sf.AdaptiveSpline(nodes, other).frame


def test_a_frame_is_shared_fairly():
    nodes, queries, layer, general = scattered_in_mixed_units()
    shared = sf.AdaptiveSpline(nodes, np.column_stack([layer, layer**2, layer**3, general])[:500])(queries)[:, 3]
    linear = sf.griddata(nodes, general[:500], queries, "linear", rescale=True)
    assert rms((shared - general[500:])[np.isfinite(linear)]) < rms((linear - general[500:])[np.isfinite(linear)])


def test_constant_fields_have_no_say_in_the_frame():
    nodes, _, _, general = scattered_in_mixed_units()
    values, frame = general[:500], sf.AdaptiveSpline(nodes, general[:500]).frame
    among_zeros = np.column_stack([np.zeros((500, 30)), values, 0.1 * nodes[:, 0] / nodes[:, 0]])
    assert sf.AdaptiveSpline(nodes, among_zeros).frame == frame
    assert sf.AdaptiveSpline(nodes, values + 0j).frame == frame
    among_zeros[:100, :30] = np.nan
    assert sf.AdaptiveSpline(nodes, among_zeros, nan_policy="omit").frame == frame


@pytest.mark.parametrize("seed", range(3))
def test_wild_assays_neither_choose_a_frame_nor_get_the_warning(seed):
    rng = np.random.default_rng(seed)
    nodes = layouts.columns(rng.random((40, 2)), 40) * [2000, 2000, 400]
    f = sf.AdaptiveSpline(nodes, rng.lognormal(0, 1.5, len(nodes)))
    assert str(f.frame) == "the axes as given"
