"""Small layouts of the kinds that measurements come in. Each gives points, values, and queries among them."""

import numpy as np


def tracks(rng):
    """Survey lines, with readings 25 times closer along a line than the lines are."""
    points = np.mgrid[0:800:100, 0:800:4].reshape(2, -1).T + rng.normal(0, 0.5, (1600, 2))
    values = np.sin(points[:, 0] / 400) * np.cos(points[:, 1] / 300) + rng.normal(0, 0.01, 1600)
    return points, values, rng.uniform(5, 695, (1000, 2))


def drill_holes(rng):
    collars = np.repeat(rng.uniform(0, 1000, (20, 2)), 50, axis=0) + rng.normal(0, 0.05, (1000, 2))
    points = np.column_stack([collars, np.tile(np.arange(0, 100, 2), 20)])
    values = points[:, 0] / 1000 + np.cos(points[:, 2] / 25) + rng.normal(0, 0.02, 1000)
    return points, values, rng.uniform([200, 200, 0], [800, 800, 98], (1000, 3))


def rays(rng, seam=0.0):
    """The last ray lies `seam` degrees from the first. At 0 they differ by rounding alone."""
    place = np.outer(np.arange(10, 81, 10), np.exp(1j * np.radians([*range(0, 360, 12), 360 - seam]))).ravel()
    values = 20 + place.real / 80 + np.abs(place / 80) ** 2 + rng.normal(0, 0.01, len(place))
    return np.column_stack([place.real, place.imag]), values, rng.uniform(-55, 55, (1000, 2))


def close_pair(rng, dims=2, gap=1e-4):
    """Rows 0 and 200 are two thermometers at one site."""
    points = np.vstack([np.full(dims, 50.0), rng.random((199, dims)) * 100, np.full(dims, 50.0) + gap])
    values = 15 + points[:, 1] / 20
    values[-1] += 0.3
    return points, values, rng.uniform(40, 60, (1000, dims))


def frame(rng):
    points = np.argwhere(np.pad(np.zeros((148, 98)), 1, constant_values=1)).astype(float)
    values = points[:, 0] / 10 + 10 * np.sin(points[:, 1] / 30) + rng.normal(0, 1, len(points))
    return points, values, rng.random((1000, 2)) * [149, 99]


def nested_clusters(rng):
    points = np.vstack([rng.normal(0, size, (60, 2)) for size in (1, 1e-2, 1e-4, 1e-8)])
    queries = np.vstack([rng.normal(0, size, (200, 2)) for size in (0.5, 1e-1, 1e-2, 1e-3, 1e-6)])
    return points, np.tanh(points[:, 0]) + rng.normal(0, 0.05, 240), queries


def far_outlier(rng):
    points = np.vstack([rng.random((300, 2)), [1e9, -1e9]])
    queries = np.vstack([rng.random((500, 2)), np.outer(np.geomspace(1, 1e9, 500), [1, -1])])
    return points, np.append(np.sin(4 * points[:-1, 0]), 0), queries


def wavering_line(rng):
    points = np.outer(rng.random(200), [3, 1]) + rng.normal(0, 1e-5, (200, 2))
    return points, np.sin(points[:, 0]) + rng.normal(0, 0.001, 200), rng.random((1000, 2)) * [3, 1]


LAYOUTS = [tracks, drill_holes, rays, frame, nested_clusters, far_outlier, wavering_line]


def excess(surface, values):
    """How far a surface leaves the range of the values, in ranges. NaN if it has a hole."""
    return np.max([surface.max() - values.max(), values.min() - surface.min()]) / np.ptp(values)
