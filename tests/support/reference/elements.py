"""The element methods written straight from their definitions, with dense algebra. And hard node sets for them."""

from collections import Counter
from itertools import combinations

import numpy as np

from support import lattice


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turned(points, angle):
    return points @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def hard_sets():
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
    return {
        "random": rng.random((150, 2)),
        "lattice": rng.permutation(lattice(9, 7)) / 8,
        "turned lattice": turned(lattice(12, 12) / 11, np.pi / 4),
        "rounded lattice": turned(lattice(9, 9) * 3.0, 0.3).round(6) / 24,
        "slanted tracks": turned(lattice(60, 4) * [1 / 59, 0.3], 0.7),
        "wheel": np.vstack([np.stack([np.cos(angles), np.sin(angles)], 1), [0, 0]]),
    }


def hard_queries(points, triangles):
    """Nodes, the middles of edges, and points inside, just outside and far outside."""
    rng = np.random.default_rng(1)
    some = rng.permutation(triangles)[:60]
    middle, reach = points.mean(0), np.ptp(points, axis=0)
    around = middle + reach * rng.uniform(-1, 1, (150, 2)) * rng.choice([0.5, 0.6, 30], (150, 1))
    edges = np.array(boundary(points, triangles))[:40]
    return np.vstack([points[:60], points[some[:, :2]].mean(1), points[edges].mean(1), around])


def anticlockwise(points, triangles):
    a, b, c = points[triangles].transpose(1, 0, 2)
    return np.where(cross(b - a, c - a)[:, None] > 0, triangles, triangles[:, ::-1])


def boundary(points, triangles):
    edges = [(t[k], t[(k + 1) % 3]) for t in anticlockwise(points, triangles) for k in range(3)]
    uses = Counter(map(frozenset, edges))
    return [edge for edge in edges if uses[frozenset(edge)] == 1]


def holding_triangle(points, triangles, query):
    a, b, c = (points[triangles] - query).transpose(1, 0, 2)
    shares = np.stack([cross(b, c), cross(c, a), cross(a, b)], 1)
    depth = (shares / shares.sum(1, keepdims=True)).min(1)
    return triangles[depth.argmax()] if depth.max() >= 0 else None


def nearest_edge(points, triangles, query):
    edges = np.array(boundary(points, triangles))
    start, along = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    s = np.clip(((query - start) * along).sum(1) / (along**2).sum(1), 0, 1)
    best = np.linalg.norm(start + s[:, None] * along - query, axis=1).argmin()
    return *edges[best], s[best]


def monomials(degree, point, *directions):
    """Each monomial of up to this degree at a point, differentiated along the directions."""
    results = []
    for i, j in [(p, q) for p in range(degree + 1) for q in range(degree + 1 - p)]:
        terms = [(1.0, i, j)]
        for dx, dy in directions:
            terms = [new for c, p, q in terms for new in ((c * p * dx, p - 1, q), (c * q * dy, p, q - 1)) if new[0]]
        results.append(sum(c * point[0] ** p * point[1] ** q for c, p, q in terms))
    return np.array(results)


def hermite(start, finish, s):
    """The polynomial with these successive derivatives at 0 and at 1, at s."""
    basis = [np.polynomial.Polynomial.basis(power) for power in range(2 * len(start))]
    rows = [[term.deriv(order)(end) for term in basis] for end in (0, 1) for order in range(len(start))]
    return np.polyval(np.linalg.solve(rows, [*start, *finish])[::-1], s)


def network_gradients(points, values, triangles):
    matrix, right = np.zeros((len(points), 2, len(points), 2)), np.zeros((len(points), 2))
    for k, j in {(k, j) for t in triangles for k in t for j in t if k != j}:
        e = points[j] - points[k]
        cube = np.linalg.norm(e) ** 3
        matrix[k, :, k] += np.outer(e, e) / cube
        matrix[k, :, j] += np.outer(e, e) / cube / 2
        right[k] += 1.5 * e * (values[j] - values[k]) / cube
    return np.linalg.solve(matrix.reshape(right.size, -1), right.ravel()).reshape(-1, 2)


def clough_tocher(corners, values, gradients, query):
    """Three cubics that meet every condition, by least squares."""
    unit = np.ptp(corners)
    p, q, gradients = (corners - corners.mean(0)) / unit, (query - corners.mean(0)) / unit, gradients * unit
    conditions = []
    for i in range(3):
        j, piece = (i + 1) % 3, np.eye(3)[i]
        for k in (i, j):
            conditions.append((np.kron(piece, monomials(3, p[k])), values[k]))
            conditions += [(np.kron(piece, monomials(3, p[k], d)), gradients[k] @ d) for d in np.eye(2)]
        e = p[j] - p[i]
        conditions.append((np.kron(piece, monomials(3, p[i], e, e, (e[1], -e[0]))), 0))
        for s in (0, 0.3, 0.7):
            for directions in ([], [(1, 0)], [(0, 1)]):
                conditions.append((np.kron(piece - np.eye(3)[j], monomials(3, s * p[j], *directions)), 0))
    cubics = np.linalg.lstsq(*map(np.array, zip(*conditions, strict=True)), rcond=None)[0].reshape(3, -1)
    farthest = np.linalg.solve(np.vstack([p.T, np.ones(3)]), [*q, 1]).argmin()
    return cubics[(farthest + 1) % 3] @ monomials(3, q)


def renka_cline(points, values, triangles, queries):
    g = network_gradients(points, values, triangles)

    def at(query):
        if (t := holding_triangle(points, triangles, query)) is not None:
            return clough_tocher(points[t], values[t], g[t], query)
        i, j, s = nearest_edge(points, triangles, query)
        e = points[j] - points[i]
        on_edge = hermite([values[i], g[i] @ e], [values[j], g[j] @ e], s)
        return on_edge + ((1 - s) * g[i] + s * g[j]) @ (query - points[i] - s * e)

    return np.array([at(query) for query in queries])


def akima_pairs(points, triangles, k, ncp):
    """Ties go to the lowest row."""
    if not ncp:
        return [t[t != k] for t in triangles if k in t]
    offsets = points - points[k]
    others = np.argsort((offsets**2).sum(1), kind="stable")[1:]
    off_line = others[np.abs(cross(offsets[others[0]], offsets[others])) > 1e-14]
    nearest = others[:ncp] if off_line[0] in others[:ncp] else [*others[: ncp - 1], off_line[0]]
    return [np.array(pair) for pair in combinations(nearest, 2) if abs(cross(*offsets[list(pair)])) > 1e-14]


def akima_derivatives(points, values, triangles, ncp):
    operator = np.zeros((len(points), 2, len(points)))
    for k in range(len(points)):
        total = 0
        for pair in akima_pairs(points, triangles, k, ncp):
            offsets = points[pair] - points[k]
            area = abs(cross(*offsets))
            weight = area if ncp else area**2 / np.linalg.norm(offsets, axis=1).prod() ** 3
            operator[k][:, pair] += weight * np.linalg.inv(offsets)
            total += weight
        operator[k, :, k] = -operator[k].sum(1)
        operator[k] /= total
    second = operator @ (operator @ values)
    return operator @ values, (second + second.transpose(0, 2, 1)) / 2


def bell(corners, values, gradients, hessians, query):
    unit = np.ptp(corners, axis=0).max()
    p, conditions = (corners - query) / unit, []
    for i in range(3):
        conditions.append((monomials(5, p[i]), values[i]))
        conditions += [(monomials(5, p[i], d), unit * gradients[i] @ d) for d in np.eye(2)]
        for a, b in ((0, 0), (0, 1), (1, 1)):
            conditions.append((monomials(5, p[i], *np.eye(2)[[a, b]]), unit**2 * hessians[i, a, b]))
        e = p[i - 1] - p[i]
        conditions.append((monomials(5, p[i], e, e, e, e, (e[1], -e[0])), 0))
    return np.linalg.solve(*map(np.array, zip(*conditions, strict=True)))[0]


def akima(points, values, triangles, queries, ncp):
    """An `ncp` of 0 selects NCAR's edition. The triangles are already peeled."""
    g, h = akima_derivatives(points, values, triangles, ncp)

    def at(query):
        if (t := holding_triangle(points, triangles, query)) is not None:
            return bell(points[t], values[t], g[t], h[t], query)
        i, j, s = nearest_edge(points, triangles, query)
        if s in (0, 1):
            k = j if s else i
            r = query - points[k]
            return values[k] + g[k] @ r + r @ h[k] @ r / 2
        e = points[j] - points[i]
        n = np.array([e[1], -e[0]]) / np.linalg.norm(e)
        d = (query - points[i]) @ n
        return (
            hermite(*([values[k], g[k] @ e, e @ h[k] @ e] for k in (i, j)), s)
            + hermite(*([g[k] @ n, e @ h[k] @ n] for k in (i, j)), s) * d
            + hermite(*([n @ h[k] @ n, 0] for k in (i, j)), s) * d**2 / 2
        )

    return np.array([at(query) for query in queries])
