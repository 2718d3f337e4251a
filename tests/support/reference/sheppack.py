"""SHEPPACK's LSHEP in plain NumPy."""

import numpy as np

EPS = np.finfo(float).eps


def _solve(offsets, rises, factors):
    a, _, rank, _ = np.linalg.lstsq(offsets * factors[:, None], rises * factors, rcond=len(rises) * EPS)
    return a, rank < offsets.shape[1]


def _robust_plane(offsets, rises, d):
    factors = np.ones(len(d))
    a, short = _solve(offsets, rises, factors)
    for stage in (1, 2):
        before, e = a, offsets @ a - rises
        sigma = np.median(np.abs(e - np.median(e))) / 0.6745
        if sigma <= EPS:
            break

        def bisquare(e, sigma=sigma):
            return np.maximum(0, 1 - (e / (3 * sigma)) ** 2)

        loss = (1 - bisquare(e) ** 3).sum()
        for _ in range(5):
            factors = np.sqrt(sigma / np.maximum(sigma, np.abs(e))) if stage == 1 else bisquare(e)
            a, failed = _solve(offsets, rises, factors)
            e = offsets @ a - rises
            if failed:
                return before, d[-1], 3
        if stage == 2 and (1 - bisquare(e) ** 3).sum() > loss:
            return before, d[-1], 3
    doubted = np.flatnonzero(factors < 0.8)
    return a, (np.append(0, d)[doubted[0]] + d[doubted[0]]) / 2 if len(doubted) else d[-1], 2 * short


def lshep(points, values, robust):
    """A with a row for each node, RW and IER."""
    m, dims = points.shape
    squares = sum((column[:, None] - column) ** 2 for column in points.T)
    planes = []
    for k in range(m):
        near = [i for i in np.argsort(squares[k], kind="stable") if i != k][: (3 * dims + 1) // 2]
        offsets, rises, d = points[near] - points[k], values[near] - values[k], np.sqrt(squares[k, near])
        a, short = _solve(offsets, rises, 1 / d - 1 / (1.1 * d[-1]))
        planes.append(_robust_plane(offsets, rises, d) if robust else (a, d[-1], 2 * short))
    a, rw, codes = map(np.array, zip(*planes, strict=True))
    return a, np.minimum(rw, np.sqrt(squares.max()) / 2), [0, *codes[codes > 0]][-1]


def lshepval(point, points, values, a, rw):
    """The value and IER, where no tie decides the nearest nodes."""
    d = np.linalg.norm(point - points, axis=1)
    near = d < rw
    if not near.any():
        near = np.argsort(d)[: len(point) + 1]
        return np.average(values[near], weights=d[near] ** -2), 1
    weights = (1 / d[near] - 1 / rw[near]) ** 2
    normals = np.column_stack([a[near], -np.ones(near.sum())])
    mean = np.average(normals, axis=0, weights=weights)
    cosines = normals @ mean / np.linalg.norm(normals, axis=1) / np.linalg.norm(mean)
    planes = values[near] + (a[near] * (point - points[near])).sum(1)
    return np.average(planes, weights=weights), 2 * (cosines.min() < 0.9)
