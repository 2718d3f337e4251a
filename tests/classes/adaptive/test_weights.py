"""weights=."""

import pickle

import numpy as np
import pytest
import xarray as xr
from support import close, inner_points, rms, sample, smooth
from support.reference import adaptive as reference

import scatterfit_legacy as sf


def two_instruments(count=2000):
    points, values = sample(2, count)
    noise = np.where(np.arange(count) % 2, 0.01, 0.2)
    return points, values + noise * np.random.default_rng(1).normal(size=count), noise**-2


def test_good_readings_count_for_more():
    (points, readings, weights), queries = two_instruments(), inner_points(2, 500)
    plain, weighted = (sf.AdaptiveSpline(points, readings, smoothing="auto", weights=w) for w in (None, weights))
    assert rms(weighted(queries) - smooth(queries)) < 0.3 * rms(plain(queries) - smooth(queries))


@pytest.mark.parametrize("power", [1, 3])
def test_they_divide_the_smoothing(power):
    points, values = sample(2, 30)
    weights, queries = np.exp(np.random.default_rng(0).normal(size=30)), inner_points(2)
    f = sf.AdaptiveSpline(points, values, power=power, smoothing=0.05, weights=weights)
    (scale,) = f.__getstate__()["parts"][0]["geometry"]["scale"]
    ridge = 0.05 * np.exp(np.log(weights).mean()) / weights
    close(f(queries), reference.spline(points / scale, values, queries / scale, power, ridge), 1e-10)


@pytest.mark.parametrize("factor", [1e-300, 3, 1e300])
def test_a_common_factor_changes_nothing(factor):
    (points, readings, weights), queries = two_instruments(500), inner_points(2)
    f, scaled = (sf.AdaptiveSpline(points, readings, smoothing="auto", weights=w) for w in (weights, factor * weights))
    close(scaled(queries), f(queries), 1e-10)
    close(scaled.std(queries), f.std(queries), 1e-10)
    equal = sf.AdaptiveSpline(points, readings, smoothing="auto", weights=np.full(500, factor))
    close(equal(queries), sf.AdaptiveSpline(points, readings, smoothing="auto")(queries), 0)


def test_repeated_readings_get_their_weighted_mean():
    points, values = sample(2, 50)
    rows, readings, weights = [*range(50), 7, 7], [*values, 10, 20], [*np.ones(50), 3, 4]
    f = sf.AdaptiveSpline(points[rows], readings, weights=weights)
    close(f(points[7]), (values[7] + 30 + 80) / 8)
    close(f.with_values(2 * np.array(readings))(points[7]), (values[7] + 30 + 80) / 4)
    close(sf.AdaptiveSpline(points[rows], readings, weights=weights, duplicates="first")(points[7]), values[7])


def test_zero_drops_a_row_whatever_it_holds():
    (points, values), queries = sample(2), inner_points(2)
    spoilt_points, spoilt, weights = points.copy(), values.copy(), np.ones(200)
    spoilt[:2], spoilt_points[2], weights[:3] = [np.nan, 1e6], np.inf, 0
    expected = sf.AdaptiveSpline(points[3:], values[3:])(queries)
    f = sf.AdaptiveSpline(spoilt_points, spoilt, weights=weights)
    close(f(queries), expected, 0)
    close(pickle.loads(pickle.dumps(f)).with_values(spoilt)(queries), expected, 0)
    close(sf.griddata(spoilt_points, spoilt, queries, weights=weights), expected, 0)


def test_extreme_weights_keep_the_surface_tame():
    points, values = sample(2, 300)
    weights = 10 ** np.random.default_rng(0).uniform(-300, 300, 300)
    close(
        sf.AdaptiveSpline(points, values, smoothing=0.01, weights=weights)(inner_points(2)),
        smooth(inner_points(2)),
        0.05,
    )


def test_they_are_matched_by_their_labels():
    points, readings, weights = two_instruments(200)

    def labelled(array):
        return xr.DataArray(array, dims="station", coords={"station": np.arange(200)})

    f = sf.AdaptiveSpline(
        tuple(map(labelled, points.T)), labelled(readings), weights=labelled(weights)[::-1], smoothing=1
    )
    close(f(0.5, 0.5), sf.AdaptiveSpline(points, readings, weights=weights, smoothing=1)(0.5, 0.5), 0)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, -1, 1, -2], "negative in rows 1, 3"),
        ([1, 1, np.nan, 1], "NaN or masked in row 2"),
        ([np.inf, 1, 1, 1], "infinite in row 0"),
        ([0, 0, 0, 0], "all 0"),
        ([1, 1, 1], r"shape \(4,\)"),
        (2.0, r"shape \(4,\)"),
    ],
)
def test_bad_weights_are_named(weights, cause):
    with pytest.raises(ValueError, match=f"weights.*{cause}"):
        sf.AdaptiveSpline(*sample(2, 4), weights=weights)


def test_a_dropped_row_may_have_any_latitude():
    f = sf.AdaptiveSpline([[0, 0], [10, -999], [20, 0]], [1, 0, 3], weights=[1, 0, 1], geographic=True)
    close(f(10, 0), 2.0)


def test_no_weights_do_not_choose_the_spline_for_griddata():
    data = (*sample(2), inner_points(2))
    close(sf.griddata(*data, weights=None, geographic=False, anisotropy=None), sf.griddata(*data, "renka"), 0)
