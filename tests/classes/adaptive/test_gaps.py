"""Wide gaps, where coarse levels take over."""

import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree
from support import central_differences, close, rms
from support.reference import adaptive as reference

import scatterfit_legacy as sf


def around_a_void(count=6000, dims=2, radius=0.33):
    points = np.random.default_rng(0).random((count, dims))
    return points[np.linalg.norm(points - 0.5, axis=1) > radius]


def rough(points):
    return np.sin(3 * points[:, 0]) + np.random.default_rng(1).normal(0, 0.1, len(points))


def without_coarse_levels(f):
    """The reference implementation has the finest level alone."""
    return lambda queries: reference.surface(f, queries)


def test_a_void_is_smoother_and_the_rest_is_unchanged():
    points = around_a_void()
    f = sf.AdaptiveSpline(points, rough(points))
    terraced, across = without_coarse_levels(f), np.linspace(0.36, 0.64, 100)
    grid = np.stack(np.meshgrid(across, across, indexing="ij"), axis=-1).reshape(-1, 2)
    bends = [rms(np.diff(surface(grid).reshape(100, 100), 2)) for surface in (f, terraced)]
    assert bends[0] < 0.7 * bends[1]
    among = np.random.default_rng(2).uniform([0.02, 0.02], [0.15, 0.98], (500, 2))
    close(f(among), terraced(among), 1e-10)
    close(f(points), f.values, 1e-10)


@pytest.mark.parametrize("dims", [2, 3])
def test_the_transition_is_c1_and_does_not_depend_on_the_batch(dims):
    points = around_a_void(radius=0.33) if dims == 2 else np.vstack([around_a_void(3000, 3, 0) / 5, np.ones(3)])
    f = sf.AdaptiveSpline(points, np.column_stack([rough(points), points[:, 1]]))
    path = np.linspace(-0.3, 1.3, 60_001)[:, None] + 0.01 * np.arange(dims)
    away = KDTree(points).query(path)[0] > 0.03
    inside, single = path[12_000:48_000:300], f.with_values(f.values[:, 0])
    assert np.abs(single(inside) - without_coarse_levels(single)(inside)).max() > 0.01
    # A jump of the slope would not shrink with the step.
    fine, coarse = (np.abs(np.diff(f.gradient(path[::step]), axis=0))[away[::step][1:]].max() for step in (1, 4))
    assert fine < 0.3 * coarse
    some = path[away][::300]
    close(f.gradient(some), central_differences(f, some, 1e-7), 1e-5)
    close([f(point) for point in some], f(path)[away][::300], 0)
    close(pickle.loads(pickle.dumps(f)).gradient(some), f.gradient(path)[away][::300], 0)


def test_smooth_data_keep_their_accuracy_in_a_void():
    points, queries = around_a_void(2400, radius=0.25), np.random.default_rng(1).uniform(0.35, 0.65, (300, 2))

    def true(x, y):
        return np.sin(3 * x) * np.cos(2 * y)

    high, low = (sf.AdaptiveSpline(points, true(*points.T), power=power) for power in ("auto", 1))
    assert not high.__getstate__()["parts"][0]["fit"]["coarser"]
    assert rms(high(queries) - true(*queries.T)) < 0.2 * rms(low(queries) - true(*queries.T))


def test_planes_stay_exact():
    points, queries = around_a_void(), np.random.default_rng(1).random((500, 2))
    f = sf.AdaptiveSpline(points, points @ [2, -3], power=2)
    assert f.__getstate__()["parts"][0]["fit"]["coarser"]
    close(f(queries), queries @ [2, -3], 1e-10)


@pytest.mark.parametrize(("count", "dims"), [(300, 2), (20_000, 2), (5000, 3)])
def test_evenly_random_nodes_have_no_wide_gap(count, dims):
    points = around_a_void(count, dims, 0)
    assert not sf.AdaptiveSpline(points, rough(points)).__getstate__()["parts"][0]["fit"]["coarser"]
