"""Algorithms 660, 661 and 790 in plain NumPy, ACM's and SHEPPACK's, and node sets that strain an index."""

import numpy as np
from scipy.spatial.distance import cdist

from support.reference.blends import by_distance, quadratic_terms


def cubic_terms(offsets):
    u, v = offsets[..., 0], offsets[..., 1]
    return np.concatenate([np.stack([u**3, u * u * v, u * v * v, v**3], -1), quadratic_terms(offsets)], -1)


def blend(points, values, radii, a, queries, degree):
    """The sum over every node, from the rows of A. NaN outside every radius."""
    points, values, radii, a, queries = (np.asarray(array, float) for array in (points, values, radii, a, queries))
    d = cdist(queries, points)
    query, node = np.nonzero(d < radii)
    weight = (1 / d[query, node] - 1 / radii[node]) ** degree
    terms = (cubic_terms if degree == 3 else quadratic_terms)(queries[query] - points[node])
    local = values[node] + (terms * a[node]).sum(1)
    with np.errstate(invalid="ignore"):
        return np.bincount(query, weight * local, len(queries)) / np.bincount(query, weight, len(queries))


def renka_node(points, values, k, nq, nw, degree, sheppack=False):
    """The node's radius and row of A, and whether its fit is damped."""
    limit = min(40, len(points) - 1)
    order, s = (array[:limit] for array in by_distance(points, k))
    terms = cubic_terms if degree == 3 else quadratic_terms
    least = 2**-26 if sheppack else 0.01
    highest = 4 if degree == 3 else 3 * points.shape[1] - 3

    def cut(count):
        steps = (j for j in range(count, limit) if s[j] - s[j - 1] >= 1e-5 * s[j])
        return next(((j, np.sqrt(s[j])) for j in steps), (limit, np.sqrt(1.1 * s[-1])))

    def rows(first, last):
        return table[first:last] * (1 / np.sqrt(s[first:last, None]) - 1 / rq)

    def acceptable(first=0):
        return np.abs(np.diag(np.linalg.qr(system[:, :-1], "r")))[first:].min() * rq >= least

    (nw, rw), (n, rq) = cut(nw), cut(nq)
    h = np.sqrt(s[:n].mean())
    table = np.column_stack([terms((points[order] - points[k]) / h), values[order] - values[k]])
    system, step = rows(0, n), 2 if nw > n or (sheppack and degree == 2) else 1
    while not acceptable() and n < limit:
        old, (n, rq), step = n, cut(n + step), 1
        if sheppack and degree == 3 and n > nw:
            n, rq = cut(limit)
        system = np.vstack([system, rows(old, n)])
    if damped := n == limit and (sheppack or not acceptable()):
        system = np.vstack([system, np.eye(highest, table.shape[1]) / (rq if degree == 3 else 1)])
        assert acceptable(highest if degree == 3 else 0)
    scaled = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=0)[0]
    return rw, scaled / terms(np.full(points.shape[1], h)), damped


def cubic_shepard(points, values, queries, nc=17, nw=30):
    """The values, and the number of damped nodes."""
    radii, a, damped = zip(*(renka_node(points, values, k, nc, nw, 3) for k in range(len(points))), strict=True)
    return blend(points, values, radii, a, queries, 3), sum(damped)


def linked_cells(points, nr):
    """LCELL and LNEXT as the originals leave them."""
    cells = np.minimum(((points - points.min(0)) / np.ptp(points, axis=0) * nr).astype(int), nr - 1)
    lcell, lnext = np.zeros((nr,) * points.shape[1], int), np.zeros(len(points), int)
    for k in reversed(range(len(points))):
        cell = tuple(cells[k, ::-1])
        lnext[k], lcell[cell] = lcell[cell] or k + 1, k + 1
    return lcell, lnext


def straining_sets(dims, count=3000):
    rng = np.random.default_rng(1988)
    even = rng.random((count, dims))
    centres = rng.random((4, dims))
    widths = np.logspace(-1, -3.5, 4)[np.arange(count) % 4, None]
    yield "even", even
    yield "clusters", centres[np.arange(count) % 4] + widths * even
    yield "tracks", np.column_stack([even[:, 0], np.round(4 * even[:, 1:]) / 4 + 0.02 * even[::-1, 1:]])
    yield "outliers", np.vstack([even, 0.5 + 0.6 * np.eye(dims), 1000 + 300 * rng.random((150, dims))])
    yield "strip", even * [30, *[1] * (dims - 1)] - 100
    for few in (64, 65, 129, 257):
        yield f"{few} nodes", even[:few]


def around_the_spheres(points, radii, count=400):
    """Queries just inside the radii, often along an axis, where a box that is too small would show; and others."""
    rng = np.random.default_rng(1)
    nodes, dims = rng.integers(len(points), size=count), points.shape[1]
    nodes[:20] = np.argsort(radii)[-20:]
    directions = rng.normal(size=(count, dims))
    directions[::2] = (np.sign(directions) * np.eye(dims)[rng.integers(dims, size=count)])[::2]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return points[nodes] + directions * (radii[nodes] * rng.choice([0.3, 0.9, 0.99, 1.5], count))[:, None]


def awkward_queries(points):
    """At nodes, and from a few units of rounding to a thousandth of the extent away from them."""
    steps = np.append(0, 10.0 ** np.arange(-16, -2))[:, None, None] * np.ptp(points, axis=0)
    return (points[:4] + steps * np.cos(np.arange(points.shape[1]))).reshape(-1, points.shape[1])
