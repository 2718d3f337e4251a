"""The Delaunay triangulation, checked in exact arithmetic, and point location in it."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay
from support import close, lattice, sample

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

RNG = np.random.default_rng(0)
TURN = [[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]]
ANGLES = np.arange(200) * 2 * np.pi / 200
SQUARE = lattice(131, 131) - 65

HARD_SETS = {
    "lattice": lattice(17, 12),
    "decimal lattice": lattice(15, 15) * 0.1,
    "turned lattice": lattice(14, 14) @ TURN,
    "map lattice": lattice(14, 14) @ TURN * 9.57 + [512_767, 4_321_000],
    "map": RNG.random((300, 2)) * 134 + [512_767, 4_321_000],
    "rounded circle": np.stack([np.cos(ANGLES), np.sin(ANGLES)], 1),
    "exact circle": SQUARE[(SQUARE**2).sum(1) == 65**2],
    "line and a node": np.vstack([lattice(100, 1) @ [[1, 2], [0, 0]], [[7, 0]]]),
    "collinear hull": np.vstack([lattice(30, 2) * [1, 29], RNG.uniform(1, 28, (50, 2))]),
    "clustered": np.vstack([RNG.normal(0.5, 1e-9, (150, 2)), RNG.random((50, 2))]),
    "ulps apart": np.vstack([0.5 + lattice(9, 9) * 2.0**-53, [[12, 12], [24, 24], [0, 1]]]),
    "tiny": lattice(8, 8) * 1e-100,
    "huge": lattice(8, 8) * 1e100,
    "many scales": np.vstack([RNG.random((20, 2)) * 10.0**power for power in (-40, 0, 40)]),
}
hard_sets = pytest.mark.parametrize("points", HARD_SETS.values(), ids=HARD_SETS)


def triangles(points):
    return sf.FrankeNielsonTriangle(points, np.zeros(len(points))).triangles


def as_set(simplices):
    return {tuple(sorted(simplex)) for simplex in simplices.tolist()}


def turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def in_circle(a, b, c, d):
    lift = [(p[0] - d[0]) ** 2 + (p[1] - d[1]) ** 2 for p in (a, b, c)]
    return lift[0] * turn(d, b, c) + lift[1] * turn(d, c, a) + lift[2] * turn(d, a, b) > 0


@pytest.mark.parametrize("count", [3, 4, 5, 23, 24, 100, 5000, 30_000])
def test_equals_scipys_on_random_nodes(count):
    points, _ = sample(2, count, seed=count)
    assert as_set(triangles(points)) == as_set(Delaunay(points).simplices)


@hard_sets
def test_is_exactly_delaunay_and_keeps_every_node(points):
    p = [[Fraction(x) for x in point] for point in points.tolist()]
    mesh = triangles(points).tolist()
    apex = {(t[i], t[(i + 1) % 3]): t[(i + 2) % 3] for t in mesh for i in range(3)}
    hull = [edge for edge in apex if edge[::-1] not in apex]
    assert len(apex) == 3 * len(mesh)
    assert len(mesh) == 2 * len(p) - 2 - len(hull)
    assert {node for t in mesh for node in t} == set(range(len(p)))
    assert all(turn(p[a], p[b], p[c]) > 0 for a, b, c in mesh)
    assert all(turn(p[a], p[b], p[c]) >= 0 for a, b in hull for c, _ in hull)
    assert not any(in_circle(p[a], p[b], p[c], p[apex[b, a]]) for (a, b), c in apex.items() if (b, a) in apex)


@hard_sets
def test_ties_do_not_depend_on_the_input_order(points):
    order = np.random.default_rng(1).permutation(len(points))
    assert as_set(order[triangles(points[order])]) == as_set(triangles(points))


def test_ties_go_by_coordinates():
    """Of four cocircular nodes, the last by x and then y is on neither end of the diagonal."""
    points = lattice(40, 30)
    corners = points[triangles(points)]
    sides = corners - np.roll(corners, 1, axis=1)
    assert (sides.prod(-1) <= 0).all()


@hard_sets
def test_nodes_and_points_on_edges_are_inside(points):
    unit = np.ptp(points)
    values = ((points - points[0]) / unit) @ [1, 2]
    f = sf.FrankeNielsonTriangle(points, values, rq=2 * unit)
    close(f(points), values, 0)
    corners = points[f.triangles]
    for fraction in (0.5, 0.6, 1e-9):
        on_edges = corners + fraction * (np.roll(corners, 1, axis=1) - corners)
        assert np.isfinite(f(on_edges)).all()
        assert np.isfinite(f.gradient(on_edges)).all()


@pytest.mark.parametrize("name", ["turned lattice", "map lattice", "rounded circle", "collinear hull"])
def test_slivers_on_the_hull_keep_planes_exact(name):
    points = HARD_SETS[name]
    centre = points.mean(0)
    f = sf.FrankeNielsonTriangle(points, (points - centre) @ [1, 2], nq=80)
    a, b = points[ConvexHull(points - centre).simplices.T]
    queries = a + np.linspace(0, 1, 37)[:, None, None] * (b - a)
    if name != "rounded circle":  # on a conic, the minimum-norm quadratics are not the plane
        close(f(queries), (queries - centre) @ [1, 2], 1e-7)
    assert np.isfinite(f(queries)).all()
    assert np.isnan(f(centre + (queries - centre) * (1 + 1e-7))).all()


@pytest.mark.parametrize("options", [{}, {"triangles": [[0, 1, 2]]}, {"rescale": True}])
def test_a_point_within_rounding_of_a_hull_edge_has_a_value(options):
    points = np.array([[0, 0], [0, 0.008016], [3, -2]])
    for offset in (0, 512_767):
        f = sf.FrankeNielsonTriangle(points + offset, [1, 1, 1], **options)
        close(f(np.linspace(0, 1, 101)[:, None] * points[2] + offset), 1)
        assert np.isnan(f(1.000001 * points[2] + offset))
    iq, rq, _ = legacy.fntgen(*points.T, [1, 1, 1])
    assert legacy.fntval(*points.T, [1, 1, 1], iq, rq, *0.6 * points[2])[0] == 1


def test_the_domain_is_the_hull():
    points, values = sample(2, 2000)
    queries = np.random.default_rng(2).uniform(-0.1, 1.1, (20_000, 2))
    inside = Delaunay(points).find_simplex(queries) >= 0
    assert (np.isfinite(sf.FrankeNielsonTriangle(points, values)(queries)) == inside).all()
