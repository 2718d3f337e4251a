"""Calls, gradients, grids and fields, in every class."""

import numpy as np
import pytest
from support import (
    ADAPTIVE,
    central_differences,
    close,
    every_method,
    for_methods,
    inner_points,
    polynomial,
    sample,
    smooth,
)

import scatterfit_legacy as sf
from scatterfit_legacy._native import heartbeat
from scatterfit_legacy._native.core import core


@every_method
def test_gradient_matches_finite_differences(method):
    f = method(*sample(method.dims))
    queries = inner_points(method.dims)
    close(f.gradient(queries), central_differences(f, queries), 1e-6)


@for_methods(without=("mclain3", "maude3", "renka3"))
def test_gradient_matches_finite_differences_when_extrapolating(method):
    f = method(*sample(2), extrapolate=True)
    angle = np.linspace(0, 6, 40)
    queries = 0.5 + 1.2 * np.stack([np.cos(angle), np.sin(angle)], -1)
    np.testing.assert_allclose(f.gradient(queries), central_differences(f, queries), atol=1e-5, rtol=1e-5)


@every_method
def test_gradient_is_exact_at_the_nodes(method):
    points, _ = sample(method.dims, 400)
    points_inside = points[np.abs(points - 0.5).max(1) < 0.35]
    expected = central_differences(lambda p: polynomial(p, method.degree), points_inside, 1e-5)
    close(method(points, polynomial(points, method.degree)).gradient(points_inside), expected, 1e-8)


@every_method
def test_a_result_does_not_depend_on_how_it_is_asked_for(method):
    f = method(*sample(method.dims, 500))
    rng = np.random.default_rng(2)
    axes = [rng.uniform(-0.3, 1.3, length) for length in (37, 21, 5)[: method.dims]]
    mesh = np.meshgrid(*axes, indexing="ij")
    expected = f.grid(*axes)
    close(f(np.stack(mesh, -1)), expected, 0)
    close(f(*mesh), expected, 0)
    close(f(tuple(np.meshgrid(*axes, indexing="ij", sparse=True))), expected, 0)
    close([f(point) for point in np.stack(mesh, -1).reshape(-1, method.dims)[::7]], expected.ravel()[::7], 0)


@every_method
@pytest.mark.parametrize("fields", [(), (2, 3)])
def test_one_point_in_any_form_is_as_in_a_batch(method, fields):
    points, values = sample(method.dims)
    f = method(points, np.multiply.outer(values, np.full(fields, 1 + 2j) if fields else 1.0), fill_value=-9)
    for point in (inner_points(method.dims)[0], np.full(method.dims, 7), np.full(method.dims, np.nan)):
        for call in (f, f.gradient):
            expected, listed = call(np.stack([point, point]))[:1], point.tolist()
            for result in (call(*point), call(*listed), call(point), call(listed), call(tuple(listed))):
                assert (type(result), result.shape, result.dtype) == (np.ndarray, expected.shape[1:], expected.dtype)
                close(result, expected[0], 0)
            for result in (call([listed]), call(point[None]), call([point]), call(np.tile(point, (2, 1)).T[:, :1].T)):
                assert result.shape == expected.shape
                close(result, expected, 0)


@every_method
def test_fields_equal_separate_fits(method):
    points, _ = sample(method.dims)
    values = np.random.default_rng(3).normal(size=(len(points), 2, 3))
    queries = inner_points(method.dims).reshape(4, 15, -1)
    f, single = method(points, values), method(points, values[:, 1, 2])
    assert f(queries).shape == (4, 15, 2, 3)
    assert f.gradient(queries).shape == (4, 15, 2, 3, method.dims)
    assert f.grid(*[[0.4, 0.5]] * method.dims).shape == (2,) * method.dims + (2, 3)
    close(f(queries)[..., 1, 2], single(queries), 0)
    close(f.gradient(queries)[..., 1, 2, :], single.gradient(queries), 0)


@every_method
def test_with_values_equals_a_new_fit_and_shares_the_nodes(method):
    points, values = sample(method.dims)
    f, queries = method(points, values, fill_value=-1), 2 * inner_points(method.dims)
    before, daily = f(queries), np.stack([values**2, -values], 1)
    g = f.with_values(daily)
    close(g(queries), method(points, daily, fill_value=-1)(queries), 0)
    close(f(queries), before, 0)
    assert np.shares_memory(g.points, f.points)


@for_methods(without=("lotps", *ADAPTIVE))  # these have a value everywhere
def test_fill_value_beyond_the_domain(method):
    far = np.full(method.dims, 5.0)
    assert np.isnan(method(*sample(method.dims))(far))
    f = method(*sample(method.dims), fill_value=-9)
    assert f(far) == -9
    assert (f.gradient(far) == -9).all()


@every_method
def test_extrapolation_is_exact_for_its_degree_and_changes_nothing_inside(method):
    points, values = sample(method.dims, 300)
    options = {"nq": 60} if method.name in ("method1", "method2") else {}
    f = method(points, polynomial(points, method.degree), extrapolate=True, **options)
    queries = np.random.default_rng(4).uniform(-1, 2, (200, method.dims))
    close(f(queries), polynomial(queries, method.degree), 1e-7)
    inside = inner_points(method.dims)
    close(method(points, values, extrapolate=True)(inside), method(points, values)(inside), 0)


@every_method
def test_more_queries_than_one_batch(method):
    f = method(*sample(method.dims, 50))
    queries = np.random.default_rng(5).random((70_000, method.dims)).astype(np.float32)
    close(f(*queries.T)[-100:], f(queries[-100:]), 0)


@every_method
def test_an_evaluation_resumes_after_a_pause(method, request):
    f = method(*sample(method.dims))
    axes = [np.linspace(0, 1, 150 if method.dims == 2 else 30)] * method.dims
    queries = np.random.default_rng(6).random((20_000, method.dims))
    expected = f.grid(*axes), f(queries)
    request.addfinalizer(lambda: core.core_set_heartbeat(heartbeat.SECONDS_PER_BEAT))
    core.core_set_heartbeat(0)
    close(f.grid(*axes), expected[0], 0)
    close(f(queries), expected[1], 0)


@pytest.mark.parametrize("name", ["renka", "method1", "method2", "lotps", "mclain", "lagrange", "akima"])
def test_griddata_takes_scipys_forms(name):
    points, _ = sample(2)
    values = 1 + points @ [2, 3]
    x, y = np.mgrid[0.3:0.7:4j, 0.3:0.7:5j]
    close(sf.griddata(points, values, (x, y), method=name), 1 + 2 * x + 3 * y, 1e-9)
    close(sf.griddata(tuple(points.T), values, (x[:, :1], y[0]), name), 1 + 2 * x + 3 * y, 1e-9)
    close(sf.griddata(points, values, np.stack([x, y], -1), name), 1 + 2 * x + 3 * y, 1e-9)
    assert sf.griddata(points, values, [0.5, 0.5], name).shape == (1,)


def test_griddata_passes_options_on_and_names_the_methods():
    points, values = sample(2)
    assert sf.griddata(points, values, (9, 9), fill_value=7) == 7
    with pytest.raises(ValueError, match=r"'renka', .* not 'quintic'"):
        sf.griddata(points, values, (0.5, 0.5), method="quintic")


def test_fitted_attributes_are_read_only_and_in_input_order():
    points, values = sample(2)
    f = sf.RenkaShepard(points, values)
    close(f.radii, np.sort(np.linalg.norm(points[:, None] - points, axis=-1))[:, 20])
    assert (f.nq, f.nw, f.fewest_neighbours) == (13, 19, 13)
    lines = sf.LocalThinPlate(points, values).grid_lines
    for array in (f.radii, f.points, f.values, lines[0], sf.McLainTriangle(points, values).triangles):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        f.radii = 1


def test_method1_takes_radii():
    points, values = sample(2)
    f = sf.FrankeNielsonShepard(points, values)
    queries = inner_points(2)
    for radii in ({"rq": f.rq}, {"rw": f.rw}, {"rq": f.rq, "rw": f.rw}):
        close(sf.FrankeNielsonShepard(points, values, **radii)(queries), f(queries))
    assert sf.FrankeNielsonShepard(points, smooth(points), rq=1e-4).fewest_neighbours == 0


def test_repr_shows_the_data_and_the_options_that_were_set():
    f = sf.RenkaShepard(*sample(3), nw=20, fill_value=0)
    assert repr(f) == "<RenkaShepard: 200 nodes in 3-D, float64 values (200,), nw=20, fill_value=0.0>"
    assert repr(sf.McLainTriangle(*sample(2))) == "<McLainTriangle: 200 nodes in 2-D, float64 values (200,)>"
