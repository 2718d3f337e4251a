"""Node sets, queries and test functions."""

import numpy as np


def smooth(points):
    return np.sin(3 * points[..., 0]) * np.cos(2 * points[..., 1 % points.shape[-1]]) + points[..., -1] ** 3


def sample(dims, count=200, seed=0):
    points = np.random.default_rng(seed).random((count, dims))
    return points, smooth(points)


def inner_points(dims, count=60, seed=1):
    return np.random.default_rng(seed).uniform(0.25, 0.75, (count, dims))


def lattice(*sides):
    return np.indices(sides, float).reshape(len(sides), -1).T


def polynomial(points, degree, seed=5):
    """A product of `degree` random planes."""
    planes = np.random.default_rng(seed).uniform(-1, 1, (degree, points.shape[-1] + 1))
    return np.prod(points @ planes[:, 1:].T + planes[:, 0], axis=-1)
