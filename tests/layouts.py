"""Small inputs of the kinds that measurements come in. Each gives points, values, and queries among the points."""

import numpy as np


def tracks(waver=0.5, noise=0.01):
    rng = np.random.default_rng(0)
    points = np.mgrid[0:500:100, 0:400:2].reshape(2, -1).T + rng.normal(0, waver, (1000, 2))
    values = np.sin(points[:, 0] / 400) * np.cos(points[:, 1] / 300) + rng.normal(0, noise, 1000)
    return points, values, rng.uniform(5, 395, (1000, 2))


def close_pair(dims=2, gap=1e-4):
    """Rows 0 and 200 are two thermometers at one site."""
    rng = np.random.default_rng(0)
    points = np.vstack([np.full(dims, 50.0), rng.random((199, dims)) * 100, np.full(dims, 50.0) + gap])
    values = 15 + points[:, 1] / 20
    values[-1] += 0.3
    return points, values, rng.uniform(40, 60, (1000, dims))


def polar_scan():
    """The rays at 0° and at 360° differ by rounding alone."""
    rng = np.random.default_rng(0)
    angle, radius = np.meshgrid(np.radians(np.arange(0, 361, 10)), np.arange(10, 81, 10))
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1).reshape(-1, 2)
    values = 20 + points[:, 0] / 80 + rng.normal(0, 0.01, len(points))
    return points, values, rng.uniform(-55, 55, (1000, 2))
