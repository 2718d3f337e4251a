"""The options `bounds`, `domain` and `max_distance`, in every class and in griddata."""

import pickle
import warnings

import astropy.units as u
import dask.array as da
import numpy as np
import pint
import pytest
from numpy.random import default_rng
from scipy.spatial import Delaunay, KDTree
from support import METHODS, close, every_method, for_methods, inner_points, lattice, sample
from support.surveys import close_pair

import scatterfit_legacy as sf

in_the_plane = for_methods(only=[method.name for method in METHODS if method.dims == 2])
GRIDDATA = [None, "nearest", "linear", "cubic", "adaptive", "renka", "akima"]


def plateaus(dims):
    """Two fields from 0 to 1, with kinks at which a smooth surface overshoots. The second has a gap on the hull."""
    points = sample(dims)[0]
    values = np.clip(3 * points[:, [0, 1]] - 1, 0, 1)
    values[points.sum(axis=1) < 0.3 * dims, 1] = np.nan
    return points, values


def grid_over_the_box(dims):
    axes = [np.linspace(-0.1, 1.1, 13 if dims == 3 else 41)] * dims
    return axes, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dims)


def check_every_route(f, axes, queries, expected):
    for g in (f, pickle.loads(pickle.dumps(f)), f.with_values(f.values)):
        close(g(queries), expected, 0)
    close(f.grid(*axes).reshape(expected.shape), expected, 0)
    close(f.grid(*axes, chunks=25).compute().reshape(expected.shape), expected, 0)
    close(f(da.from_array(queries, chunks=(1000, -1))).compute(), expected, 0)
    close([f(*query) for query in queries[::23].tolist()], expected[::23], 0)


@every_method
@pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")
@pytest.mark.parametrize("fields", [0, slice(None)], ids=["one field", "two"])
def test_bounds_clip_the_values_and_level_the_gradient(method, fields):
    (points, values), (axes, queries) = plateaus(method.dims), grid_over_the_box(method.dims)
    free = method(points, values[:, fields], nan_policy="omit")
    f = method(points, values[:, fields], nan_policy="omit", bounds=(0, 1), fill_value=-9)
    raw = free(queries)
    clipped = (raw < 0) | (raw > 1)
    assert (raw < 0).any()
    assert (raw > 1).any()
    check_every_route(f, axes, queries, np.nan_to_num(raw.clip(0, 1), nan=-9))
    slopes = np.nan_to_num(np.where(clipped[..., None], 0, free.gradient(queries)), nan=-9)
    close(f.gradient(queries), slopes, 0)
    close([f.gradient(query) for query in queries[::23]], slopes[::23], 0)


def test_either_bound_may_be_absent_and_a_surface_at_the_fill_value_is_clipped_too():
    corners = [[0, 0], [1, 0], [0, 1]]
    plane = {"points": corners, "values": [0, 1, 0], "extrapolate": True, "fill_value": -1}
    x = [-1, 2, np.nan]
    close(sf.RenkaClineTriangle(**plane, bounds=(0, None))(x, 0), [0, 2, -1])
    close(sf.RenkaClineTriangle(**plane, bounds=(None, 1))(x, 0), [-1, 1, -1])
    assert sf.RenkaClineTriangle(**plane, bounds=(None, None)).__getstate__()["format"] == 1
    assert "bounds=(0.0, None), domain='hull'" in repr(sf.RenkaClineTriangle(**plane, bounds=[0, None], domain="hull"))


def test_data_outside_the_bounds_are_refused_by_row():
    points, values = plateaus(2)
    wrong = values.copy()
    wrong[[3, 8], [0, 1]] = -0.5
    with pytest.raises(ValueError, match=r"outside the bounds in rows 3, 8: -0\.5 is below 0\.0"):
        sf.RenkaShepard(points, np.nan_to_num(wrong), bounds=(0, None))
    with pytest.raises(ValueError, match="outside the bounds in row 3:"):
        sf.RenkaShepard(points, values[:, 0], bounds=(0, None)).with_values(wrong[:, 0])
    with pytest.raises(ValueError, match="outside the bounds in row 3:"):
        sf.griddata(points, wrong[:, 0], (0.5, 0.5), bounds=(0, 1))
    left_out = sf.AdaptiveSpline(points, wrong[:, 0], bounds=(0, 1), weights=np.arange(200) != 3)
    assert left_out.bounds == (0, 1)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"bounds": 0}, TypeError, "must be a pair"),
        ({"bounds": (0, 1, 2)}, ValueError, "must be a pair"),
        ({"bounds": (1, 0)}, ValueError, "low <= high"),
        ({"bounds": (np.nan, 9)}, ValueError, "each of the bounds"),
        ({"bounds": ("0", 9)}, TypeError, "one real number"),
        ({"bounds": ([0, 0], 9)}, TypeError, "one real number"),
        ({"bounds": (-9 * u.m, None)}, ValueError, "values are plain numbers"),
        ({"domain": "box"}, ValueError, "None or 'hull'"),
        ({"max_distance": -1}, ValueError, "max_distance must be from 0"),
        ({"rescale": "auto"}, ValueError, "only AdaptiveSpline"),
    ],
    ids=str,
)
def test_bad_options_name_their_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        sf.RenkaShepard(*sample(2), **options)


def test_limits_that_do_not_suit_the_data_are_refused():
    points, values = sample(2)
    with pytest.raises(TypeError, match="these are complex"):
        sf.RenkaShepard(points, values + 1j, bounds=(-9, 9))
    for data, options, cause in (
        (sample(3), {}, "these are 3-D"),
        (sample(1), {}, "these are 1-D"),
        ((points * [360, 160] - 80, values), {"geographic": True}, "one hemisphere"),
        ((points[:, [0, 0]], values), {}, "collinear"),
    ):
        with pytest.raises(ValueError, match=f"domain='hull'.*{cause}"):
            sf.AdaptiveSpline(*data, domain="hull", **options)


@pytest.mark.parametrize("quantity", [pint.UnitRegistry().Quantity, u.Quantity], ids=["pint", "astropy"])
def test_bounds_are_converted_to_the_unit_of_the_values(quantity):
    points, values = sample(2)
    f = pickle.loads(pickle.dumps(sf.RenkaShepard(points, quantity(values, "mm"), bounds=(-2, quantity(1, "cm")))))
    assert f.with_values(values).bounds == (-2, 10)
    with pytest.raises(ValueError, match=r"the bounds are in m\w+, but these values are in m"):
        f.with_values(quantity(values, "m"))


@in_the_plane
@pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")
@pytest.mark.parametrize("rescale", [False, True])
def test_each_field_has_a_value_on_its_own_hull_alone(method, rescale):
    (points, values), (axes, queries) = plateaus(2), grid_over_the_box(2)
    options = {"nan_policy": "omit", "extrapolate": True, "rescale": rescale, "fill_value": -9 + 2j}
    free, f = method(points, values + 1j, **options), method(points, values + 1j, domain="hull", **options)
    inside = np.transpose([Delaunay(points[field >= 0]).find_simplex(queries) >= 0 for field in values.T])
    check_every_route(f, axes, queries, np.where(inside, free(queries), -9 + 2j))
    close(f.gradient(queries), np.where(inside[..., None], free.gradient(queries), -9 + 2j), 0)


@pytest.mark.parametrize("rescale", [False, True])
def test_the_nodes_and_edges_of_a_turned_lattice_are_inside_its_hull(rescale):
    turn, corner = np.array([[0.8, 0.6], [-0.6, 0.8]]), np.array([5e5, 4e6])
    points = corner + lattice(9, 9) @ turn
    f = sf.AdaptiveSpline(points, points[:, 0], domain="hull", rescale=rescale)
    assert np.isfinite(f(corner + lattice(33, 33) / 4 @ turn)).all()
    assert np.isnan(f(corner + np.array([[-1e-6, 3], [4, 8 + 1e-6]]) @ turn)).all()


@every_method
@pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")
@pytest.mark.parametrize("rescale", [False, True])
def test_max_distance_leaves_the_gaps_empty(method, rescale):
    (points, values), (axes, queries) = sample(method.dims), grid_over_the_box(method.dims)
    extent, reach = np.ptp(points, axis=0) if rescale else 1, 0.04 * method.dims
    near = KDTree(points / extent).query(queries / extent)[0] <= reach
    free, f = (method(points, values, rescale=rescale, extrapolate=True, max_distance=most) for most in (None, reach))
    check_every_route(f, axes, queries, np.where(near, free(queries), np.nan))


@pytest.mark.parametrize(
    ("name", "dims"), [(name, 2) for name in GRIDDATA] + [("linear", 1), ("cubic", 1), ("linear", 3), ("nearest", 3)]
)
@pytest.mark.filterwarnings("ignore:griddata answered", "ignore::scatterfit_legacy.OvershootWarning")
def test_griddata_takes_each_limit_with_any_method(name, dims):
    points = sample(dims, 30 if dims == 1 else 200)[0]
    values, queries = np.clip(3 * points[:, 0] - 1, 0, 1), tuple(grid_over_the_box(dims)[1].T)
    raw = sf.griddata(points, values, queries, name)
    close(sf.griddata(points, values, queries, name, -9, bounds=(0, 1)), np.nan_to_num(raw.clip(0, 1), nan=-9), 0)
    if name is not None:  # which method answers by default depends on the queries that count
        near = KDTree(points).query(np.transpose(queries))[0] <= 0.02 * dims
        close(sf.griddata(points, values, queries, name, max_distance=0.02 * dims), np.where(near, raw, np.nan), 0)
    if dims == 2:
        outside = Delaunay(points).find_simplex(np.transpose(queries)) < 0
        assert (np.isnan(sf.griddata(points, values, queries, name, domain="hull")) == outside).all()
    with pytest.raises(TypeError, match=r"^(?!Linear|Nearest).*unexpected keyword argument 'colour'"):
        sf.griddata(points, values, queries, name, colour=1)


def test_bounds_do_not_hide_an_overshoot():
    points, values, queries = close_pair(default_rng(0))
    with pytest.warns(sf.OvershootWarning, match="before the bounds clip it.*rows 0, 200"):
        assert sf.RenkaShepard(points, values, bounds=(10, 25))(queries).max() == 25
    with pytest.warns(UserWarning, match="answered with the adaptive spline"):
        sf.griddata(points, values, queries, bounds=(values.min(), values.max()))


@pytest.mark.filterwarnings("error")
def test_an_overshoot_counts_only_inside_the_domain():
    points, values, queries = close_pair(default_rng(0))
    f, reach = sf.RenkaShepard(points, values), KDTree(points).query(queries)[0]
    with warnings.catch_warnings(action="ignore"):
        departures = np.abs(f(queries) - values.mean()) / np.ptp(values)
    most = 0.99 * reach[departures.argmax()]
    limited = sf.RenkaShepard(points, values, max_distance=most)
    assert np.isnan(limited(queries[(reach > most) & (departures > 3)])).all()
    with pytest.warns(sf.OvershootWarning):
        limited.gradient(queries)


def test_a_standard_error_keeps_the_domain_but_not_the_bounds():
    points, values = sample(2)
    queries = np.vstack([inner_points(2), [2, 2]])
    expected = sf.AdaptiveSpline(points, values + 9).std(queries) * np.append(np.ones(60), np.nan)
    close(sf.AdaptiveSpline(points, values + 9, bounds=(7, 12), domain="hull").std(queries), expected, 0)


def test_limits_do_not_depend_on_the_threads():
    (points, values), axis = plateaus(2), np.linspace(0, 1, 150)
    options = {"nan_policy": "omit", "bounds": (0, 1), "domain": "hull", "max_distance": 0.07}
    close(*(sf.AdaptiveSpline(points, values, workers=count, **options).grid(axis, axis) for count in (1, 3)), 0)


def test_the_hull_of_a_tiny_set():
    (points, values), queries = sample(2), grid_over_the_box(2)[1]
    usual, tiny = (sf.AdaptiveSpline(points * scale, values, domain="hull")(queries * scale) for scale in (1, 1e-190))
    assert (np.isnan(tiny) == np.isnan(usual)).all()


def test_single_precision_data_may_be_clipped_to_the_bounds():
    points, values = sample(2)
    f = sf.AdaptiveSpline(points, values.clip(0.3, 0.6).astype(np.float32), bounds=(0.3, 0.6))
    assert 0.3 <= f(points).min() < f(points).max() == 0.6
