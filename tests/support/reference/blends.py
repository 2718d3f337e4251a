"""Each method in slow, plain NumPy, straight from its definition. Each returns values at `queries`."""

import numpy as np
from scipy.spatial.distance import cdist


def quadratic_terms(offsets):
    """Second-order terms, then first-order ones."""
    dims = offsets.shape[-1]
    second = [offsets[..., i] * offsets[..., j] for j in range(dims) for i in range(j + 1)]
    return np.concatenate([np.stack(second, -1), offsets], -1)


def franke_radius(points, count):
    return cdist(points, points).max() / 2 * np.sqrt(count / len(points))


def franke_nodal(points, values, queries, nq=18, fallback="linear"):
    """Every nodal function at every query, as (queries, nodes)."""
    rq = franke_radius(points, nq)
    columns = []
    for point, value, d in zip(points, values, cdist(points, points), strict=True):
        near = (d < rq) & (d > 0)
        weight = (rq - d[near]) / (rq * d[near])
        rows = quadratic_terms((points[near] - point) / rq) * weight[:, None]
        if near.sum() < 5:
            rows[:, : 3 if fallback == "linear" else 5] = 0
        side = (values[near] - value) * weight
        coefficients = np.linalg.lstsq(rows, side, rcond=np.sqrt(np.finfo(float).eps))[0]
        columns.append(value + quadratic_terms((queries - point) / rq) @ coefficients)
    return np.stack(columns, -1)


def shepard(points, radius, nodal, queries):
    d = cdist(queries, points)
    weight = (np.maximum(radius - d, 0) / (radius * d)) ** 2
    with np.errstate(invalid="ignore"):
        return (weight * nodal).sum(1) / weight.sum(1)


def method1(points, values, queries, nq=18, nw=9, fallback="linear"):
    return shepard(points, franke_radius(points, nw), franke_nodal(points, values, queries, nq, fallback), queries)


def by_distance(points, k):
    square = ((points - points[k]) ** 2).sum(1)
    order = np.lexsort((*points.T[::-1], square))[1:]
    return order, square[order]


def renka(points, values, queries):
    """None where the original refuses."""
    fits = [renka_node(points, values, k, queries) for k in range(len(points))]
    if any(fit is None for fit in fits):
        return None
    return shepard(points, np.array([fit[0] for fit in fits]), np.stack([fit[1] for fit in fits], -1), queries)


def renka_node(points, values, k, queries):
    dims = points.shape[1]
    limit = min(40, len(points) - 1)
    order, s = (array[:limit] for array in by_distance(points, k))

    def cut(count):
        for j in range(count, limit):
            if (s[j] - s[j - 1]) / s[j] >= 1e-5:
                return j, np.sqrt(s[j])
        return limit, np.sqrt(1.1 * s[-1])

    nw, rw = cut(min(19 if dims == 2 else 32, limit))
    n, rq = cut(min(13 if dims == 2 else 17, limit))
    h = np.sqrt(s[:n].mean())
    table = np.column_stack([quadratic_terms((points[order] - points[k]) / h), values[order] - values[k]])
    terms = table.shape[1] - 1

    def rows(first, last):
        d = np.sqrt(s[first:last, None])
        return table[first:last] * (rq - d) / (rq * d)

    def acceptable():
        return np.abs(np.diag(np.linalg.qr(system[:, :terms], "r"))).min() * rq >= 0.01

    system, step = rows(0, n), 2 if nw > n else 1
    while not acceptable() and n < limit:
        old, (n, rq), step = n, cut(n + step), 1
        system = np.vstack([system, rows(old, n)])
    if not acceptable():
        system = np.vstack([system, np.eye(terms - dims, terms + 1)])
    if not acceptable():
        return None
    coefficients = np.linalg.lstsq(system[:, :terms], system[:, terms], rcond=None)[0]
    return rw, values[k] + quadratic_terms((queries - points[k]) / h) @ coefficients


def smooth_weights(corners, b):
    square = [((corners[(i + 1) % 3] - corners[(i + 2) % 3]) ** 2).sum() for i in range(3)]
    weights = []
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        lean = b[j] * (square[i] + square[k] - square[j]) / square[k]
        lean += b[k] * (square[i] + square[j] - square[k]) / square[j]
        quotient = 3 * b[i] ** 2 * b[j] * b[k] / (b[i] * b[j] + b[i] * b[k] + b[j] * b[k])
        weights.append(b[i] ** 2 * (3 - 2 * b[i]) + quotient * lean)
    return np.array(weights)


def over_simplices(points, simplices, nodal, queries, weights=smooth_weights):
    results = np.full(len(queries), np.nan)
    for simplex in simplices:
        matrix = np.vstack([points[simplex].T, np.ones(len(simplex))])
        if abs(np.linalg.det(matrix)) < 1e-15:
            continue
        b = np.linalg.solve(matrix, np.vstack([queries.T, np.ones(len(queries))])).T
        for query in np.flatnonzero((b > 0).all(1)):
            results[query] = weights(points[simplex], b[query]) @ nodal[query, simplex]
    return results


def method2(points, values, simplices, queries):
    return over_simplices(points, simplices, franke_nodal(points, values, queries), queries)


def mclain_nodal(points, values, queries, alpha=None):
    """With the whole sum, uncut."""
    columns = []
    for k, point in enumerate(points):
        order, s = by_distance(points, k)
        own_alpha = 3 / s[min(9 if points.shape[1] == 2 else 17, len(s) - 1)] if alpha is None else alpha
        weight = np.exp(-own_alpha * s) / np.sqrt(s)
        rows = quadratic_terms(points[order] - point) * weight[:, None]
        coefficients = np.linalg.lstsq(rows, (values[order] - values[k]) * weight, rcond=None)[0]
        columns.append(values[k] + quadratic_terms(queries - point) @ coefficients)
    return np.stack(columns, -1)


def mclain(points, values, simplices, queries, power=3, alpha=None):
    nodal = mclain_nodal(points, values, queries, alpha)
    return over_simplices(points, simplices, nodal, queries, lambda _, b: b**power / (b**power).sum())


def nearest_novel(points, k, powers):
    """The nearest nodes, passing over any whose row is under 2% new; None if too few, or if any tie."""
    order, s = by_distance(points, k)
    if (np.diff(s) < 1e-7 * s[1:])[: 4 * len(powers)].any():
        return None
    rows = (((points[order] - points[k]) / np.sqrt(s[len(powers) - 1]))[:, None] ** powers).prod(-1)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    taken = []
    for i in range(min(len(order), 16 * len(powers))):
        if abs(np.linalg.qr(rows[[*taken, i]].T, "r")[-1, -1]) >= 0.02:
            taken.append(i)
        if len(taken) == len(powers):
            return order[taken]
    return None


def lagrange(points, values, simplices, queries, degree, nodes):
    powers = np.array([(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)])
    columns = []
    for k, point in enumerate(points):
        chosen = np.arange(k, k + len(powers)) % len(points)
        if nodes == "nearest":
            others = nearest_novel(points, k, powers[1:])
            if others is None:
                return None
            chosen = [k, *others]
        coefficients = np.linalg.solve(((points[chosen] - point)[:, None] ** powers).prod(-1), values[chosen])
        columns.append(((queries - point)[:, None] ** powers).prod(-1) @ coefficients)
    return over_simplices(points, simplices, np.stack(columns, -1), queries)


def lotps(points, values, queries, nppr=10):
    """None where a local system is singular, or too nearly so to compare."""
    m = len(points)
    n = max(1, int(np.sqrt(4 * m / nppr) - 0.5))
    lines = [np.interp(np.arange(n + 2) * (m - 1) / (n + 1), np.arange(m), np.sort(axis)) for axis in points.T]
    if any((np.diff(axis) == 0).any() for axis in lines):
        return None

    def basis(at, centres):
        s = cdist(at, centres, "sqeuclidean")
        return np.column_stack([s * np.log(np.where(s > 0, s, 1)), np.ones(len(at)), at])

    def hermite(axis, i):
        t = np.interp(queries[:, axis], lines[axis][1:-1], np.eye(n)[i])
        return t**2 * (3 - 2 * t)

    results = np.zeros(len(queries))
    for i, j in np.ndindex(n, n):
        low = np.array([lines[0][i], lines[1][j]])
        width = np.array([lines[0][i + 2], lines[1][j + 2]]) - low
        mapped = (points - low) / width
        distance = np.abs(mapped - 0.5).max(1)
        taken = np.argsort(distance, kind="stable")[: max(3, (distance <= 0.6125).sum())]
        top = basis(mapped[taken], mapped[taken])
        matrix = np.vstack([top, np.column_stack([top[:, -3:].T, np.zeros((3, 3))])])
        if np.linalg.cond(matrix) > 1e9:
            return None
        coefficients = np.linalg.solve(matrix, np.append(values[taken], np.zeros(3)))
        results += hermite(0, i) * hermite(1, j) * (basis((queries - low) / width, mapped[taken]) @ coefficients)
    return results
