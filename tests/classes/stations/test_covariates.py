"""A linear term in each covariate, and the spline for the rest."""

import pickle

import astropy.units as u
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from support import central_differences, close, inner_points, rms, sample, smooth

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS, BASE = sample(2)
HEIGHT, FOREST = np.random.default_rng(7).uniform(0, [[2000], [1]], (2, 200))
WARMTH = BASE - 0.006 * HEIGHT
F = sf.AdaptiveSpline(POINTS, WARMTH, covariates=HEIGHT)
TWO = sf.AdaptiveSpline(POINTS, WARMTH + 3 * FOREST, covariates={"height": HEIGHT, "forest": FOREST})
QUERIES, AT_QUERIES = inner_points(2), np.linspace(0, 3000, 60)
X, Y = np.linspace(0.2, 0.8, 7), np.linspace(0.8, 0.2, 7)
DEM = xr.DataArray(np.random.default_rng(8).uniform(0, 2000, (7, 7)), {"y": Y, "x": X})
ON_DEM = F(*np.meshgrid(X, Y), covariates=DEM.values)  # [y, x]


def test_it_is_the_spline_of_what_the_slopes_leave():
    close(F.slopes, [-0.006], 2e-5)
    rest = sf.AdaptiveSpline(POINTS, WARMTH - F.slopes[0] * HEIGHT)
    close(F(QUERIES, covariates=AT_QUERIES), rest(QUERIES) + F.slopes[0] * AT_QUERIES, 1e-9)
    close(F(POINTS, covariates=HEIGHT), WARMTH, 1e-9)
    close(F.values, WARMTH, 0)
    assert rms(F(QUERIES, covariates=AT_QUERIES) - smooth(QUERIES) + 0.006 * AT_QUERIES) < 0.03
    assert (rest.slopes.shape, "covariates=..." in repr(F)) == ((0,), True)


def test_a_regional_trend_stays_out_of_the_slope():
    height = 2000 * POINTS[:, 0] + HEIGHT / 5
    close(sf.AdaptiveSpline(POINTS, 20 * POINTS[:, 0] - 0.006 * height, covariates=height).slopes, [-0.006], 1e-12)


def test_a_covariate_may_be_a_coordinate_and_the_nodes_few():
    close(sf.AdaptiveSpline(POINTS, 3 * POINTS[:, 1], covariates=POINTS[:, 1]).slopes, [3])
    close(sf.AdaptiveSpline(POINTS[:3], 3 * FOREST[:3], covariates=FOREST[:3]).slopes, [3])


def test_the_order_of_the_rows_and_exact_repeats_do_not_matter():
    rows = np.r_[199:-1:-1, 3, 3, 8]
    close(sf.AdaptiveSpline(POINTS[rows], WARMTH[rows], covariates=HEIGHT[rows]).slopes, F.slopes, 1e-15)


def test_readings_of_little_weight_hardly_move_the_slope():
    is_poor = np.arange(200) % 5 == 0
    f = sf.AdaptiveSpline(POINTS, WARMTH + is_poor * HEIGHT, covariates=HEIGHT, weights=np.where(is_poor, 1e-9, 1))
    close(f.slopes, [-0.006], 1e-4)


def test_a_large_set_is_sampled_without_losing_a_rare_covariate():
    points, base = sample(2, 120_000)
    is_town = np.arange(len(points)) == 77
    close(sf.AdaptiveSpline(points, base + 2 * is_town, covariates=is_town, power=1).slopes, [2], 0.01)


def test_each_field_has_its_slopes_also_with_gaps_and_complex_values():
    values = np.stack([WARMTH, 1j * WARMTH + FOREST, 2 * BASE, np.nan * BASE], axis=1).reshape(200, 2, 2)
    values[::7, 0, 1] = np.nan
    with pytest.warns(UserWarning, match="field 3 cannot be fitted"):
        f = sf.AdaptiveSpline(POINTS, values, covariates=np.column_stack([HEIGHT, FOREST]), nan_policy="omit")
    close(f.slopes.reshape(4, 2)[:3] * [1000, 1], [[-6, 0], [-6j, 1], [0, 0]], 0.1)
    known = ~np.isnan(values)
    close(f(POINTS, covariates=(HEIGHT, FOREST))[known], values[known], 1e-8)
    close(f.std(POINTS, covariates=(HEIGHT, FOREST))[known], 0.0, 1e-4)
    close(F.with_values(np.outer(WARMTH, [1, -2])).slopes, [F.slopes, -2 * F.slopes])


@pytest.mark.parametrize("f", [F, F.std], ids=["values", "std"])
def test_every_result_refuses_to_go_without(f):
    calls = [lambda: f(0.5, 0.5), lambda: f(da.from_array(QUERIES)), lambda: f.grid(X, Y), lambda: f.to_xarray(X, Y)]
    for call in [*calls, lambda: f.to_map(0.1), lambda: f.to_map(like=DEM), lambda: F.gradient(QUERIES)]:
        with pytest.raises(ValueError, match="needs covariates="):
            call()


def test_a_fit_without_covariates_refuses_them():
    with pytest.raises(ValueError, match="fitted without any"):
        sf.RenkaShepard(POINTS, BASE)(0.5, 0.5, covariates=3)
    with pytest.raises(TypeError, match="griddata takes no covariates"):
        sf.griddata(POINTS, BASE, QUERIES, covariates=HEIGHT)


def test_the_gradient_holds_them_fixed_and_is_0_where_the_sum_is_clipped():
    f = sf.AdaptiveSpline(POINTS, WARMTH, covariates=HEIGHT, bounds=(-13, 2))
    heights = np.where(np.arange(60) % 2, 5000, 1000)
    values, gradients = f(QUERIES, covariates=heights), f.gradient(QUERIES, covariates=heights)
    close(values[1::2], -13.0, 0)
    close(gradients, central_differences(lambda places: f(places, covariates=heights), QUERIES), 1e-6)
    assert np.abs(gradients[::2]).min() > 0


def test_the_standard_error_counts_that_of_the_slopes():
    noisy = F.with_values(WARMTH + np.random.default_rng(0).normal(0, 0.3, 200))
    assert (noisy.std(QUERIES, covariates=50_000) > 3 * noisy.std(QUERIES, covariates=1000)).all()


def test_nan_gives_the_fill_value():
    f = sf.AdaptiveSpline(POINTS, WARMTH, covariates=HEIGHT, fill_value=-77, bounds=(-20, 20))
    for heights in ([np.nan, np.inf, 5], np.ma.array([1, 2, 5], mask=[1, 1, 0]), pd.array([None, None, 5])):
        for call in (f, f.gradient, f.std):
            results = call(QUERIES[:3], covariates=heights)
            assert ((results == -77).reshape(3, -1).T == [True, True, False]).all()
    assert f(0.5, 0.5, covariates=np.nan) == -77


def test_every_form_of_two_covariates_gives_the_same():
    height, forest = AT_QUERIES, AT_QUERIES / 4000
    expected = TWO(QUERIES, covariates=np.column_stack([height, forest]))
    table = pd.DataFrame({"name": "a", "forest": forest, "height": height})
    for given in (
        (height, forest),
        [height, forest],
        np.column_stack([height, forest]).tolist(),
        table,
        table.to_xarray(),
        table.to_records(),
        [table.forest, table.height],
        xr.DataArray([forest, height], {"kind": ["forest", "height"]}, ("kind", "site")).T,
    ):
        close(TWO(QUERIES, covariates=given), expected, 0)
    for given in ([0, 0], (0, 0), np.zeros(2), {"forest": 0, "height": 0}):
        close(TWO(*QUERIES[0], covariates=given), expected[0], 0)
        close(TWO(QUERIES, covariates=given)[0], expected[0], 0)
    close(F(QUERIES, covariates=height[:, None]), F(QUERIES, covariates=height.tolist()), 0)


def test_columns_of_the_points_may_be_named():
    table = pd.DataFrame({"x": POINTS[:, 0], "height": HEIGHT, "y": POINTS[:, 1]})
    f = sf.AdaptiveSpline(table, WARMTH, covariates="height")
    close(f.slopes, F.slopes, 0)
    close(f(table, covariates="height"), WARMTH, 1e-9)


def test_units_are_converted():
    for metre, kilometre in ((u.m, u.km), (pint.Unit("m"), pint.Unit("km"))):
        f = pickle.loads(pickle.dumps(sf.AdaptiveSpline(POINTS, WARMTH, covariates=HEIGHT * metre)))
        close(f(QUERIES, covariates=AT_QUERIES / 1000 * kilometre), F(QUERIES, covariates=AT_QUERIES))


def test_labelled_nodes_are_matched_by_their_labels():
    stations = {"station": np.arange(200)}
    x, y, warmth, height = (xr.DataArray(each, stations) for each in (*POINTS.T, WARMTH, HEIGHT))
    for given in (height[::-1], height[::-1].expand_dims(kind=["height"])):
        f = sf.AdaptiveSpline((x, y), warmth, covariates=given)
        close(f.slopes, F.slopes, 0)
        close(f(x, y, covariates=given), WARMTH, 1e-9)


@pytest.mark.parametrize(
    "dem",
    [DEM, DEM.T, DEM[::-1], DEM.expand_dims(band=[1]), DEM.to_dataset(name="h"), DEM.chunk(3)],
    ids=["plain", "transposed", "flipped", "band", "dataset", "dask"],
)
def test_a_square_raster_is_never_transposed_or_flipped(dem):
    close(F(DEM.x, DEM.y, covariates=dem), ON_DEM.T)
    close(F(X[:, None], Y, covariates=dem), ON_DEM.T)
    close(F(*np.meshgrid(X, Y), covariates=dem), ON_DEM)
    close(F.grid(X, Y, covariates=dem), ON_DEM.T)
    close(F.grid(X[1:4], Y, covariates=dem.rename(x="lon", y="lat"), chunks=2), ON_DEM.T[1:4])
    close(F.to_xarray(DEM.x, DEM.y, covariates=dem), ON_DEM.T)
    close(F.to_map(like=DEM, covariates=dem), ON_DEM)
    close(F.to_map(like=DEM.T.rename(x="lon", y="lat"), covariates=dem), ON_DEM.T)
    close(F.to_map(0.1, (0.2, 0.8, 0.2, 0.8), covariates=dem), ON_DEM)


def test_a_plain_array_is_arranged_as_the_result_is():
    close(F.grid(X, Y, covariates=DEM.values.T), ON_DEM.T)
    close(F.to_map(like=DEM, covariates=DEM.values), ON_DEM)
    close(F.to_map(like=DEM.T, covariates=DEM.values.T), ON_DEM.T)
    stacked = xr.concat([DEM, DEM / 2000], "kind")
    expected = TWO(*np.meshgrid(X, Y), covariates=tuple(stacked.values))
    for given in (stacked, stacked.T, np.moveaxis(stacked.values, 0, -1), {"height": DEM, "forest": DEM.T / 2000}):
        close(TWO.to_map(like=DEM, covariates=given), expected)


def test_dask_stays_lazy():
    lazy_queries, lazy_heights = da.from_array(QUERIES, (25, 2)), da.from_array(AT_QUERIES, 13)
    for call in (F, F.gradient, F.std):
        for queries, heights in ((lazy_queries, AT_QUERIES), (QUERIES, lazy_heights), (lazy_queries, lazy_heights)):
            lazy = call(queries, covariates=heights)
            assert isinstance(lazy, da.Array)
            close(lazy.compute(), call(QUERIES, covariates=AT_QUERIES), 0)
    close(F(lazy_queries, covariates=5).compute(), F(QUERIES, covariates=5), 0)
    assert F.to_map(like=DEM, covariates=DEM.chunk(4)).chunks == ((4, 3), (4, 3))


def test_on_the_sphere_neighbours_reach_across_the_date_line():
    degrees = POINTS * 20 + [170, -10]
    slopes = [
        sf.AdaptiveSpline((longitude, degrees[:, 1]), WARMTH, covariates=HEIGHT, geographic=True).slopes
        for longitude in (degrees[:, 0] - 170, (degrees[:, 0] + 180) % 360 - 180)
    ]
    close(*slopes)


def test_plot():
    assert "covariates at" in F.with_values(np.outer(WARMTH, [1, 2])).plot(field=1, resolution=9).get_title()
    contours = F.plot(covariates=DEM).collections[0]
    close([contours.zmin, contours.zmax], [ON_DEM.min(), ON_DEM.max()])
    plt.close("all")


def test_a_rasters_no_data_code_is_reported():
    with pytest.warns(UserWarning, match="covariate 0 is -32768 at some queries"):
        F.to_map(like=DEM, covariates=DEM.where(DEM > 300, -32768))


def test_a_pickle_gives_the_same_bits():
    f, given = pickle.loads(pickle.dumps(TWO)), {"forest": 0.5, "height": AT_QUERIES}
    for own, other in ((f, TWO), (f.std, TWO.std), (f.with_values(f.values), TWO)):
        close(own(QUERIES, covariates=given), other(QUERIES, covariates=given), 0)
    assert TWO.__getstate__()["format"] == "1.3"


def test_a_row_with_a_nan_is_left_out_on_request():
    gappy = np.where(np.arange(200) == 4, np.nan, HEIGHT)
    expected = sf.AdaptiveSpline(*(np.delete(each, 4, 0) for each in (POINTS, WARMTH)), covariates=np.delete(HEIGHT, 4))
    for options in ({"nan_policy": "omit"}, {"weights": np.arange(200) != 4}):
        close(sf.AdaptiveSpline(POINTS, WARMTH, covariates=gappy, **options).slopes, expected.slopes)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (HEIGHT[:-1], r"must have shape \(200,\) or \(200, k\), not \(199,\)"),
        (np.ones((2, 200)), "must have shape"),
        (np.ones((200, 0)), "no columns"),
        (np.where(np.arange(200) == 4, np.nan, HEIGHT), "covariates are NaN or masked in row 4"),
        (np.where(np.arange(200) == 4, np.inf, HEIGHT), "covariates are infinite in row 4"),
        (HEIGHT * 1j, "real numbers"),
        ({"height": HEIGHT, "year": np.full(200, 0.1)}, "covariate 'year' does not vary"),
        ((HEIGHT, FOREST, HEIGHT / 0.3048), "covariates 0, 2 are constant or depend on each other"),
        ("height", "must be a DataFrame"),
    ],
    ids=range(9),
)
def test_bad_covariates_at_the_nodes_are_refused(given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        sf.AdaptiveSpline(POINTS, WARMTH, covariates=given)


def test_bad_covariates_at_the_queries_are_refused():
    for call, cause in (
        (lambda: F(QUERIES, covariates=HEIGHT), r"shape \(60,\), but a covariate has shape \(200,\)"),
        (lambda: F(QUERIES, covariates=np.ones((60, 2))), "1 covariate, but 2 are given"),
        (lambda: TWO(QUERIES, covariates={"height": 1, "wood": 2}), "lacks 'forest'"),
        (lambda: F.grid(X, Y[:3], covariates=np.ones((3, 7))), "is it transposed"),
        (lambda: F.grid(X, Y, covariates=X), "a covariate has shape"),
        (lambda: F.grid(X + 0.03, Y, covariates=DEM), "other coordinates along 'x'"),
        (lambda: F(DEM.x + 0.0, DEM.y, covariates=DEM.assign_coords(x=X + 0.03)), "other coordinates along 'x'"),
        (lambda: F.grid(X, Y, covariates=DEM.rename(x="a", y="b")), "has the dimensions"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()
