"""A wild surface keeps its numbers, and the user is told."""

import pickle
import re
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.random import default_rng
from support import METHODS, close, every_method, sample
from support.surveys import close_pair, far_outlier, rays, tracks

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error")


def told(call):
    """The result, and the message of its one warning or None."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    assert [(entry.category, entry.filename) for entry in caught] in ([], [(sf.OvershootWarning, __file__)])
    return result, str(caught[0].message) if caught else None


def value_and_place(message):
    value, place = re.search(r"gives (\S+) at \((.*?)\)", message).groups()
    return float(value), np.array(place.split(","), float)


def excess(results, values):
    return np.maximum(results - values.max(), values.min() - results) / np.ptp(values)


@every_method
@pytest.mark.parametrize("gap", [1, 1e-3])
def test_every_class_warns_exactly_when_a_result_overshoots(method, gap):
    points, values, queries = close_pair(default_rng(0), method.dims, gap)
    f = method(points, values)
    results, message = told(lambda: f(queries))
    assert (message is not None) == (np.nanmax(excess(results, values)) > 2)
    assert told(lambda: f.gradient(queries))[1] == message


def test_the_limit_is_twice_the_range_and_holds_only_inside_the_box():
    points, values, queries = close_pair(default_rng(0), gap=3e-3)
    f = sf.RenkaShepard(points, values, extrapolate=True)
    beyond = excess(told(lambda: f(queries))[0], values)
    assert ((beyond > 1.9) & (beyond < 2)).any()
    assert told(lambda: f(queries[beyond < 2]))[1] is None
    mildest = queries[np.where(beyond > 2, beyond, np.inf).argmin()]
    assert excess(told(lambda: f(mildest))[0], values) < 2.1
    assert told(lambda: f(mildest))[1] is not None
    assert f(50, 1e4) > 100


@pytest.mark.parametrize("rescale", [False, True])
def test_the_message_has_the_worst_value_its_place_and_the_pair(rescale):
    points, values, queries = close_pair(default_rng(0))
    f = sf.RenkaShepard(points, values, rescale=rescale)
    many, axes = np.tile(queries, (70, 1)), np.linspace([40, 40], [60, 59], 300).T
    many[:66_000] = 5  # the worst comes in the second batch
    for call in (lambda: f(many), lambda: f.grid(*axes), lambda: f(*queries[0]), lambda: f(queries[:1])):
        results, message = told(call)
        value, place = value_and_place(message)
        close(excess(value, values) / np.nanmax(excess(results, values)), 1, 1e-5)
        close(told(lambda place=place: f(place))[0] / value, 1, 1e-5)
        assert re.search(r"rows 0, 200 are only 0\.000141 apart.*differ by 0\.3.*AdaptiveSpline", message)


def test_the_message_does_not_depend_on_the_threads_and_survives_pickling():
    points, values, queries = close_pair(default_rng(0))
    surfaces = [sf.RenkaShepard(points, values, workers=workers) for workers in (1, 3)]
    surfaces.append(pickle.loads(pickle.dumps(surfaces[0])))
    messages = {told(lambda f=f: f.grid(*queries[:150].T))[1] for f in surfaces}
    assert len(messages) == 1
    assert None not in messages


def test_the_message_names_the_field_among_gaps_and_complex_parts():
    points, values, queries = close_pair(default_rng(0))
    fields = np.zeros((201, 2, 3), complex) + points[:, :1, None] / 50
    fields[:, 1, 1] += 1j * values
    fields[7, 0] = fields[9, 1, 2] = np.nan
    f = sf.RenkaShepard(points, fields, nan_policy="omit")
    results, message = told(lambda: f(queries))
    assert f"in the imaginary part of field 1, 1, though the data run only from {values.min():.6g}" in message
    assert np.isclose(results[:, 1, 1].imag, value_and_place(message)[0], rtol=1e-5).any()
    assert told(lambda: f.gradient(queries))[1] == message


def test_each_field_has_its_own_range():
    points, values, queries = close_pair(default_rng(0))
    assert "in field 1," in told(lambda: sf.RenkaShepard(points, np.c_[1e9 * points[:, 0], values])(queries))[1]


def test_tracks_and_unequal_units_are_named():
    points, values, queries = tracks(default_rng(0))
    assert re.search(r"\(rows \d+, .*\) lie along a line", told(lambda: sf.McLainTriangle(points, values)(queries))[1])
    assert "rescale=True" in told(lambda: sf.McLainTriangle(points * [99, 1], values)(queries * [99, 1]))[1]
    points, values = sample(2)
    assert "nodes='nearest'" in told(lambda: sf.LagrangeTriangle(points, values)(points[:, ::-1]))[1]


def test_the_seam_of_a_polar_scan_is_named_and_the_remedy_works():
    points, values, queries = rays(default_rng(0))
    message = told(lambda: sf.RenkaShepard(points, values)(queries))[1]
    first, second = map(int, re.search(r"rows (\d+), (\d+) are only .*duplicates='mean'", message).groups())
    assert (first % 31, second - first) == (0, 30)
    assert excess(sf.RenkaShepard(points, values, duplicates="mean")(queries), values).max() < 0.25


def test_a_lazy_call_warns_once():
    points, values, queries = close_pair(default_rng(0))
    f = sf.RenkaShepard(points, values)
    for lazy in (f(da.from_array(queries, chunks=(100, 2))), f.grid(*queries[:40].T, chunks=10)):
        with pytest.warns(sf.OvershootWarning, match="rows 0, 200") as caught:
            lazy.compute()
        assert len(caught) == 1


@every_method
def test_constant_data_and_the_fill_value_pass(method):
    points, _, queries = close_pair(default_rng(0), method.dims)
    constants = np.stack([np.zeros(201), np.full(201, 0.1), np.full(201, -3e100)], 1)
    close(method(points, constants)(queries) / [1, 1, -3e100], [[0, 0.1, 1]] * 1000, 1e-6)
    points, values = sample(method.dims, 60)
    corners = np.array([points.min(0), points.max(0), np.full(method.dims, np.nan)])
    assert (method(points, values + 100, fill_value=-9999)(corners) == -9999).any()


@pytest.mark.parametrize("cls", dict.fromkeys(method.cls for method in METHODS), ids=lambda cls: cls.__name__)
def test_the_published_sets_pass(cls):
    """Lagrange's polynomials of some degrees truly are wild on some of them, and then it is right to say so."""
    sets = [sf.golden.data(name) for name in ("akima_50", "akima_30", "nag_2d_30")]
    for points in map(sf.golden.nodes, sf.golden.NODE_SETS):
        sets.append((points, np.stack([function(*points.T) for function in sf.golden.FUNCTIONS.values()], 1)))
    for points, values in sets[: 1 if cls is sf.LagrangeTriangle else None]:
        assert np.isfinite(cls(points, values).grid(*np.linspace(points.min(0), points.max(0), 101).T)).any()


def band(rng, count=400):
    along = rng.random(count)
    return np.column_stack([along, along + rng.uniform(-0.05, 0.05, count)])


@pytest.mark.parametrize("cls", [sf.AdaptiveSpline, sf.RenkaClineTriangle, sf.LocalThinPlate, sf.AkimaTriangle])
@pytest.mark.parametrize("noise", [0, 1e-7])
def test_following_the_trend_across_a_band_is_no_overshoot(cls, noise):
    rng, axis = default_rng(0), np.linspace(0, 1, 30)
    points = band(rng)
    values = points @ [1, -1] + rng.normal(0, noise, 400)
    f = cls(points, np.column_stack([values, -3j * values]), extrapolate=True, fill_value=-9999)
    close(f.grid(axis, axis)[..., 0], axis[:, None] - axis, 0.01)
    close(f.gradient(axis[:, None], axis)[..., 0, 0], 1, 0.1)
    close(f(0.9, 0.1)[0], 0.8, 0.01)


def test_a_quadratic_is_a_trend_too():
    points, axis = band(default_rng(0)), np.linspace(0, 1, 30)
    close(sf.RenkaShepard(points, points**2 @ [1, -1], extrapolate=True).grid(axis, axis)[-1, 0], 1, 1e-6)


def test_a_swing_is_told_though_the_trend_goes_further_elsewhere():
    points = np.vstack([band(default_rng(0)), [[0.5, 0.5], [0.5, 0.5 + 1e-6]]])
    values = points @ [1, -1] + np.append(np.zeros(401), 1e-3)
    f = sf.RenkaShepard(points, values, extrapolate=True)
    near = 0.5 + default_rng(1).uniform(-0.02, 0.02, (500, 2))
    swing = told(lambda: f(near))[0]
    mild = near[(excess(swing, values) > 2) & (np.abs(swing) < 0.7)]
    assert told(lambda: f(0.95, 0.05))[1] is None
    for call in (f, f.gradient):
        message = told(lambda call=call: call(np.vstack([[0.95, 0.05], mild])))[1]
        assert "rows 400, 401" in message


def test_a_slope_that_only_the_noise_sets_is_no_trend():
    for seed in range(20):
        rng = default_rng(seed)
        points = np.outer(rng.random(12), [1, 1]) + rng.normal(0, 1e-7, (12, 2))
        f = sf.RenkaClineTriangle(points, points[:, 0] + rng.normal(0, 1e-3, 12), extrapolate=True)
        assert told(lambda f=f: f.grid(*np.sort(f.points.T)))[1] is not None


@pytest.mark.parametrize("field", [lambda x: np.sin(4 * x), lambda x: x], ids=["wave", "plane"])
def test_a_cluster_sets_no_trend_on_the_way_to_a_far_node_that_denies_it(field):
    points, values, queries = far_outlier(default_rng(0))
    values[:-1] = field(points[:-1, 0])
    assert told(lambda: sf.FrankeNielsonTriangle(points, values, extrapolate=True)(queries))[1] is not None
