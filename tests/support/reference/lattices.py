"""How Akima's routines and E01SAF break ties, written step by step as the originals do it. And lattices to try.

Nodes count from 0. Distances are computed in the type of the points, and the circle test in exact fractions.
"""

from fractions import Fraction
from itertools import combinations

import numpy as np

from .elements import anticlockwise, cross, turned


def squares(points, centre):
    offsets = points - centre
    return offsets[:, 0] * offsets[:, 0] + offsets[:, 1] * offsets[:, 1]


def akima_order(points, edition):
    gaps = np.array([squares(points, point) for point in points])
    gaps[np.tril_indices(len(points))] = np.inf
    i, j = np.unravel_index(gaps.argmin(), gaps.shape)
    key = squares(points, (points[i] + points[j]) / 2)
    row = np.delete(np.arange(len(points)), [i, j])
    for t in range(len(row)):
        least = t + key[row[t:]].argmin()
        row[[t, least]] = row[[least, t]]
    a, b = (points[end].astype(float) - points[row] for end in (i, j))
    size = ((a - b) ** 2).sum(1) if edition == "acm" else np.abs((a * b).sum(1))
    third = (np.abs(cross(a, b)) > 1e-6 * size).argmax()
    return [i, j, row[third], *np.delete(row, third)]


def flipped(triangles, wants_flip):
    """Replace any edge ab, which has c on its left and d on its right, by cd for as long as that is wanted."""
    apex = {(t[k - 2], t[k - 1]): t[k] for t in triangles for k in range(3)}
    edges = list(apex)
    while edges:
        a, b = edges.pop()
        if (a, b) in apex and (b, a) in apex and wants_flip(a, b, c := apex[a, b], d := apex[b, a]):
            del apex[a, b], apex[b, a]
            apex |= {(t[k - 2], t[k - 1]): t[k] for t in ((c, a, d), (d, b, c)) for k in range(3)}
            edges += [(a, d), (d, b), (b, c), (c, a)]
    return [(a, b, c) for (a, b), c in apex.items() if a < min(b, c)]


def delaunay(points, triangles, order):
    """From any triangulation of the points."""
    rank = np.argsort(order)
    exact = np.vectorize(Fraction)(points.astype(float))

    def wants_flip(a, b, c, d):
        u, v, w = exact[[a, b, c]] - exact[d]
        volume = u @ u * cross(v, w) + v @ v * cross(w, u) + w @ w * cross(u, v)
        return volume > 0 or (volume == 0 and rank[[a, b, c, d]].argmax() < 2)

    return flipped(anticlockwise(exact, triangles).tolist(), wants_flip)


def peeled(points, triangles):
    points, triangles = points.astype(float), list(triangles)
    while True:
        apex = {(t[k - 2], t[k - 1]): t for t in triangles for k in range(3)}
        outer = [edge for edge in apex if edge[::-1] not in apex]
        for a, b in outer:
            (c,) = set(apex[a, b]) - {a, b}
            base, rise, fall = points[b] - points[a], points[c] - points[a], points[b] - points[c]
            if cross(base, rise) <= 1e-6 * min(base @ rise, base @ fall) and c not in np.ravel(outer):
                triangles.remove(apex[a, b])
                break
        else:
            return triangles


def with_near_ties_settled(points, triangles, order):
    points, rank = points.astype(float), np.argsort(order)

    def quality(p, q, others):
        pairs = [(points[q] - points[p], points[other] - points[end]) for other in others for end in (p, q)]
        return min(cross(u, v) ** 2 / (u @ u) / (v @ v) for u, v in pairs)

    def wants_flip(a, b, c, d):
        sides = np.diff(points[[a, d, b, c, a, d]], axis=0)
        if rank[[a, b, c, d]].argmax() >= 2 or (cross(sides[:-1], sides[1:]) <= 0).any():
            return False
        other = quality(c, d, (a, b))
        return quality(a, b, (c, d)) - other <= 1e-6 and other > 1e-3

    return flipped(triangles, wants_flip)


def akima_triangles(points, triangles, edition):
    order = akima_order(points, edition)
    triangles = peeled(points, delaunay(points, triangles, order))
    return with_near_ties_settled(points, triangles, order) if edition == "ncar" else triangles


def in_line(centre, a, b):
    """The rule of fortran/core/mesh/slivers.f90."""
    doubt = 8 * np.finfo(float).eps * (np.abs(centre) + np.abs(a) + np.abs(b))
    return abs(cross(a, b)) <= np.maximum(np.abs(a), np.abs(b)) @ doubt[::-1]


def acm_neighbours(points, k, ncp):
    square, centre = squares(points, points[k]).tolist(), points[k].astype(float)
    others, offsets = [node for node in range(len(points)) if node != k], points - centre
    held = others[:ncp]
    farthest = held.index(max(held, key=square.__getitem__))
    for node in others[ncp:]:
        if square[node] < square[held[farthest]]:
            held[farthest] = node
            farthest = held.index(max(held, key=square.__getitem__))
    if all(in_line(centre, offsets[a], offsets[b]) for a, b in combinations(held, 2)):
        nearest_first = sorted(others, key=square.__getitem__)
        held[farthest] = next(node for node in nearest_first if not in_line(centre, offsets[held[0]], offsets[node]))
    return sorted(held)


def _product(x, y):
    return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2).astype(float)


def polar(rings, spokes):
    radius, angle = _product(np.arange(1, rings + 1) / rings, np.arange(spokes) * (2 * np.pi / spokes)).T
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def tied_sets(rng, most=9):
    """Lattices of each kind, of random sizes up to `most` a side, with x running fastest."""
    x, y = (np.arange(count) for count in rng.integers(5, most + 1, 2))
    square = _product(x, y)
    ring = [(u, v) for u in range(-65, 66) for v in range(-65, 66) if u * u + v * v == 65**2]
    return {
        "square": square,
        "oblong": square * [1, rng.integers(2, 6)],
        "inexact steps": square * rng.choice([0.1, 0.3, 0.07], 2) + rng.uniform(-3, 3, 2),
        "long steps": square * 4099,  # single precision rounds their squares
        "uneven steps": _product(np.cumsum(rng.uniform(0.5, 1.5, len(x))), 1.3**y),
        "holes": square[rng.random(len(square)) < 0.8] * 0.1,
        "turned exactly": square @ [[3, 4], [-4, 3]],
        "turned by 30 degrees": turned(square, np.pi / 6),
        "hexagonal": (square + square[:, 1:] % 2 * [0.5, 0]) * [1, np.sqrt(0.75)],
        "polar": polar(len(x), 2 * len(y)),
        "one circle": np.array(ring, float),
    }


def in_each_order(points, rng):
    by_columns = points[np.lexsort(points.T[::-1])]
    return [points, points[::-1], by_columns, rng.permutation(points)]
