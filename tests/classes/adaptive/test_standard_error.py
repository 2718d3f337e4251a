"""The standard error."""

import gc
import pickle
import weakref

import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist
from support import close, inner_points, rms, sample, stretched
from support.reference import adaptive as reference

import scatterfit_legacy as sf
from scatterfit_legacy import golden


def covered(f, queries, readings):
    return np.mean(np.abs(f(queries) - readings) <= 1.96 * f.std(queries))


@pytest.mark.parametrize("power", [1, 1.5, 3, 5])
@pytest.mark.parametrize("dims", [1, 2, 3])
def test_one_patch_has_the_shape_of_the_kriging_variance(dims, power):
    points, values = sample(dims, 8 if dims == 1 else 25)
    queries = 2 * inner_points(dims, 30) - 0.5
    # Each node's cardinal spline is its weight in the prediction.
    weights = np.array([reference.spline(points, unit, queries, power) for unit in np.eye(len(points))])
    sign = 1 if power == 3 else -1
    between, across = sign * cdist(points, points) ** power, sign * cdist(points, queries) ** power
    variance = np.einsum("iq,ij,jq->q", weights, between, weights) - 2 * (weights * across).sum(axis=0)
    f = sf.AdaptiveSpline(points, values, power=power)
    ratios = f.std(queries)[variance > 1e-9] / np.sqrt(variance[variance > 1e-9])
    close(ratios / ratios[0], 1.0, 1e-4)
    close(f.std(points), 0.0, 0)


@pytest.mark.parametrize("power", [1, 1.5])
def test_covers_a_random_field_of_known_roughness(power):
    rng = np.random.default_rng(0)
    points = rng.random((1500, 2))
    apart = -(cdist(points, points) ** power)
    field = np.linalg.cholesky((apart - apart[0] - apart[:, :1])[1:, 1:]) @ rng.normal(size=1499)
    f = sf.AdaptiveSpline(points[1:1000], field[:999])
    assert 0.93 < covered(f, points[1000:], field[999:]) < 0.99


def test_covers_terrain():
    points, values, queries, heights = golden.terrain_sample()
    assert 0.9 < covered(sf.AdaptiveSpline(points, values), queries[::20], heights[::20]) < 0.99


def test_with_smoothing_it_is_about_the_noise():
    rng = np.random.default_rng(0)
    points = rng.random((4000, 2))
    readings = golden.franke(*points.T) + rng.normal(0, 0.05, 4000)
    f = sf.AdaptiveSpline(points[:3000], readings[:3000], smoothing="auto")
    assert 0.04 < np.median(f.std(points[:3000])) < 0.07
    assert 0.93 < covered(f, points[3000:], readings[3000:]) < 0.99


def test_is_small_for_exact_samples_of_a_smooth_function():
    points, queries = sample(2, 2000)[0], inner_points(2, 500)
    f = sf.AdaptiveSpline(points, golden.franke(*points.T))
    assert covered(f, queries, golden.franke(*queries.T)) > 0.95
    assert rms(f.std(queries)) < 100 * rms(f(queries) - golden.franke(*queries.T))


def test_grows_into_gaps_and_where_the_data_are_rough():
    rng = np.random.default_rng(0)
    points = rng.random((6000, 2))
    points = points[np.linalg.norm(points - [0.5, 0.7], axis=1) > 0.25]
    f = sf.AdaptiveSpline(points, rng.normal(size=len(points)) * np.where(points[:, 0] > 0.5, 1, 0.1))
    y = np.linspace(0.1, 0.3, 50)
    assert f.std(0.8, y).mean() > 5 * f.std(0.2, y).mean()
    assert f.std(0.65, 0.7) > f.std(0.745, 0.7)
    assert (np.diff(f.std([1.1, 2, 10, 1e6], 0.2)) > 0).all()
    assert np.isfinite(f.std(1e300, -1e300))


def test_has_the_arguments_and_shapes_of_a_call():
    points, values = sample(2)
    fields = np.column_stack([values, 3 * values + 1, np.where(np.arange(200) % 5, values, np.nan), 0 * values])
    f = sf.AdaptiveSpline(points, fields.reshape(200, 2, 2), nan_policy="omit", max_distance=0.3, fill_value=-1)
    x, y = np.linspace(0, 1, 7), np.linspace(0, 1.5, 5)
    errors = f.std(x[:, None], y)
    assert errors.shape == f(x[:, None], y).shape
    assert f.std(0.5, 0.5).shape == (2, 2)
    close(errors[:, :3, 0, 1], 3 * errors[:, :3, 0, 0])
    close(errors[:, :3, 1, 1], 0.0, 0)
    close(errors[:, -1], -1.0, 0)
    close(f.std.grid(x, y), errors, 0)
    close(f.std.to_xarray(x, y, chunks=3).values, errors, 0)
    close(f.std(da.from_array(x, chunks=2), 0).compute(), errors[:, 0], 0)
    close(pickle.loads(pickle.dumps(f.std)).grid(x, y), errors, 0)
    close(f.std.with_values(2 * f.values).grid(x, y[:3]), 2 * errors[:, :3])
    assert f.std.plot(Figure().subplots(), field=(0, 1)).get_title() == "StandardError"
    with pytest.raises(TypeError, match="no gradient"):
        f.std.gradient(0.5, 0.5)


def test_of_complex_values_it_is_real():
    points, values = sample(2)
    errors = sf.AdaptiveSpline(points, (3 + 4j) * values).std(inner_points(2))
    assert errors.dtype == np.float64
    close(errors, 5 * sf.AdaptiveSpline(points, values).std(inner_points(2)), 1e-9)


def test_follows_the_frame_and_ignores_threads_and_batches():
    nodes, values, queries = stretched.sampled(stretched.wall_mesh)
    one, three = (sf.AdaptiveSpline(nodes, values, workers=workers) for workers in (1, 3))
    close(one.std(nodes), 0.0, 0)
    close(three.std(queries), one.std(queries), 0)
    close([one.std(query) for query in queries[:20]], one.std(queries)[:20], 0)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_of_the_smallest_sets(count):
    f = sf.AdaptiveSpline(np.eye(3)[:count, :2], np.arange(count))
    assert (f.std(0.4, 0.4) > 0) == (count > 1)


def test_does_not_keep_a_dropped_fit_alive():
    f = sf.AdaptiveSpline(*sample(2))
    f.std(0.5, 0.5)
    alive = weakref.ref(f)
    gc.disable()
    try:
        del f
        assert alive() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("power", [2, 3, 5])
def test_grows_off_the_plane_of_flat_nodes(power):
    points, values = sample(2)
    f = sf.AdaptiveSpline(np.column_stack([points, np.zeros(200)]), values, power=power)
    assert (np.diff(f.std(0.5, 0.5, [0, 0.01, 0.1, 1])) > 0).all()


@pytest.mark.parametrize("options", [{}, {"smoothing": "auto"}, {"duplicates": "first"}], ids=str)
@pytest.mark.parametrize("repeats", [2, 20])
def test_covers_a_new_reading_where_readings_are_repeated(repeats, options):
    rng = np.random.default_rng(0)
    points = np.repeat(rng.random((300, 2)), repeats, axis=0)
    old, new = golden.franke(*points.T) + rng.normal(0, 0.05, (2, len(points)))
    assert 0.9 < covered(sf.AdaptiveSpline(points, old, **options), points, new) < 0.995


def test_covers_the_gaps_between_casts_but_stays_small_beside_them():
    """Each cast has an offset of its own, of which its smooth profile shows nothing."""
    rng = np.random.default_rng(0)
    x, depth = np.meshgrid(np.arange(120.0), np.linspace(0, 10, 150), indexing="ij")
    values = np.sin(depth) + rng.normal(0, 0.3, (120, 1))
    kept, out = np.arange(120) % 4 != 2, np.arange(120) % 4 == 2
    f = sf.AdaptiveSpline((x[kept], depth[kept]), values[kept], rescale=False)
    assert covered(f, (x[out], depth[out]), values[out]) > 0.75  # 0.4 by the kernel alone
    assert f.std(4, 5.01) < 0.1 * f.std(6, 5.01)


def test_a_map_of_it_shows_no_patches():
    """With ample smoothing it is mostly the local noise, which here rises evenly to the east."""
    rng = np.random.default_rng(0)
    points, x = rng.random((200, 2)), np.linspace(0.1, 0.9, 200)
    f = sf.AdaptiveSpline(points, rng.normal(size=200) * np.exp(2 * points[:, 0]), power=1, smoothing=10)
    slopes = np.diff(np.log(f.std.grid(x, x)), axis=0)
    assert slopes.max() < 4 * slopes.mean()  # with one variance for each patch it is 7
