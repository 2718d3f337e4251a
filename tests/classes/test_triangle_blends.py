"""Smoothness, extrapolation and users' own triangles."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.transform import Rotation
from support import close, for_methods, inner_points, lattice, polynomial, sample, smooth
from support.reference import blends as reference

import scatterfit_legacy as sf

plane_methods = for_methods(only=("method2", "mclain2", "maude2", "lagrange"))


def either_side(a, b, step):
    """Points just left and just right of each segment."""
    middle = a + 0.37 * (b - a)
    normal = (b - a) @ [[0, 1], [-1, 0]] / np.linalg.norm(b - a, axis=-1, keepdims=True)
    return middle + step * normal, middle - step * normal


def slope_jump(f):
    corners = f.points[f.triangles]
    left, right = either_side(corners, np.roll(corners, 1, axis=1), 1e-11)
    assert np.nanmax(np.abs(f(left) - f(right))) < 1e-8
    return np.nanmax(np.abs(f.gradient(left) - f.gradient(right)))


def test_slope_is_continuous_across_edges_except_with_mclains_weights():
    data = sf.golden.data("lawson_25")
    assert slope_jump(sf.FrankeNielsonTriangle(*data)) < 1e-6
    assert slope_jump(sf.LagrangeTriangle(*data, degree=2, nodes="nearest")) < 1e-6
    assert slope_jump(sf.McLainTriangle(*data)) > 1e-3


@pytest.mark.parametrize("nodes", ["consecutive", "nearest"])
@pytest.mark.parametrize("degree", range(1, 7))
def test_lagrange_is_exact_for_its_degree_and_no_higher(nodes, degree):
    points, queries = sample(2)[0], inner_points(2)
    fields = np.stack([polynomial(points, degree), points[:, 0] ** (degree + 1)], 1)
    results = sf.LagrangeTriangle(points, fields, degree=degree, nodes=nodes)(queries)
    close(results[:, 0], polynomial(queries, degree), 1e-9)
    assert np.abs(results[:, 1] - queries[:, 0] ** (degree + 1)).max() > 1e-7


@pytest.mark.parametrize("degree", range(1, 5))
def test_nearest_lagrange_passes_over_singular_choices_on_a_lattice(degree):
    points, queries = lattice(12, 12) / 11, np.random.default_rng(0).random((200, 2))
    f = sf.LagrangeTriangle(points, polynomial(points, degree), degree=degree, nodes="nearest")
    close(f(queries), polynomial(queries, degree), 1e-10)


def test_singular_consecutive_nodes_are_named():
    points, values = sample(2, 30)
    points[[29, 0, 1]] = [[0.1, 0.1], [0.2, 0.3], [0.4, 0.7]]
    with pytest.raises(ValueError, match=r"rows 29, 0, 1 are singular.*nodes='nearest'"):
        sf.LagrangeTriangle(points, values)


@plane_methods
@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize("points", [sample(2, 60)[0], lattice(7, 7) / 6], ids=["random", "lattice"])
def test_extrapolation_is_continuous(method, own, points):
    values = np.random.default_rng(0).normal(size=len(points))
    f = method(points, values, extrapolate=True, triangles=Delaunay(points).simplices if own else None)
    left, right = either_side(*points[ConvexHull(points).simplices.T], 1e-12)
    close(f(left), f(right), 1e-6)
    # Round a circle, a jump would not shrink with the step.
    jumps = []
    for steps in (20_000, 200_000):
        angle = np.linspace(0, 2 * np.pi, steps)
        jumps.append(np.abs(np.diff(f(0.5 + np.cos(angle), 0.5 + np.sin(angle)))).max())
    assert jumps[1] < jumps[0] / 8


@for_methods(only=("method2", "mclain2"))
@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("offset", [0, 512_767])
def test_slivers_along_a_turned_lattice_leave_no_trace(method, rescale, offset):
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    points, along = lattice(11, 11) * 10, np.linspace(1, 99, 57)
    f = method(points @ turn + offset, smooth(points / 100), extrapolate=True, rescale=rescale)
    for side in (np.stack([along, 0 * along], 1), np.stack([0 * along + 100, along], 1)):
        for step in (0, 1e-7, -1e-7):
            close(f((side + step) @ turn + offset), smooth(side / 100), 0.005)
            assert np.abs(f.gradient((side + step) @ turn + offset)).max() < 0.1


def test_tetrahedra_of_a_turned_lattice_in_map_coordinates():
    points = lattice(6, 6, 6) * 20
    turned = Rotation.from_euler("xyz", [10, 20, 30], degrees=True).apply(points) + 5e5
    f = sf.McLainTriangle(turned, turned[:, 0] - 5e5)
    close(f.gradient(turned) - [1, 0, 0], 0, 1e-9)


@pytest.mark.parametrize("waver", [1e-15, 1e-14, 1e-13])
def test_tetrahedra_of_a_wavering_lattice_leave_no_gaps(waver):
    rng = np.random.default_rng(0)
    points = lattice(6, 6, 6) + rng.normal(0, waver, (216, 3))
    values = rng.normal(size=216)
    f = sf.McLainTriangle(points, values)
    close(f(points), values, 0)
    assert np.isfinite(f(points[rng.integers(216, size=(2, 3000))].mean(0))).all()


def test_mclains_extrapolation_cubes_the_distances_from_the_bisectors():
    points, values = sample(2, 25)
    before, a, b, after = ConvexHull(points).vertices[:4]
    query = points[a] + (points[b] - points[a]) @ [[0.3, -0.5], [0.5, 0.3]]

    def scaled_distance(corner, neighbour, other):
        to_neighbour, to_other = points[neighbour] - points[corner], points[other] - points[corner]
        bisector = to_neighbour / np.hypot(*to_neighbour) + to_other / np.hypot(*to_other)
        return np.linalg.det([bisector, query - points[corner]]) / np.linalg.det([bisector, to_other])

    weights = np.array([scaled_distance(b, after, a), scaled_distance(a, before, b)]) ** 3
    nodal = reference.mclain_nodal(points, values, query[None])[0, [a, b]]
    close(sf.McLainTriangle(points, values, extrapolate=True)(query), weights @ nodal / weights.sum(), 1e-9)


@for_methods(only=("method2", "mclain2", "mclain3", "lagrange"))
def test_own_triangles_in_any_orientation(method):
    points, values = sample(method.dims)
    f = method(points, values)
    given = np.random.default_rng(0).permuted(f.triangles, axis=1)
    g = method(points, values, triangles=given.tolist())
    queries = np.vstack([np.random.default_rng(1).uniform(-0.1, 1.1, (500, method.dims)), points])
    close(g(queries), f(queries), 1e-10)
    close(g.gradient(queries), f.gradient(queries), 1e-7)
    assert (g.triangles == given).all()


@plane_methods
def test_own_triangles_with_a_hole_and_a_notch(method):
    points = lattice(9, 9)
    whole = method(points, smooth(points / 8))

    def removed(at):
        return (np.abs(at - 4) < 1).all(-1) | (at > 6).all(-1)

    kept = whole.triangles[~removed(points[whole.triangles].mean(1))]
    queries = np.random.default_rng(0).uniform(0, 8, (2000, 2))
    f = method(points, whole.values, triangles=kept)
    close(f(queries), np.where(removed(queries), np.nan, whole(queries)))
    close(f([3, 4.5]), whole([3, 4.5]))
    filled = method(points, whole.values, triangles=kept, extrapolate=True)
    close(filled(queries), whole(queries), 0.1)
    close(filled([3 + 1e-10, 4.3]), whole([3, 4.3]), 1e-9)


def test_own_triangles_follow_merged_and_omitted_rows():
    points = np.vstack([lattice(2, 2), [[1, 1]]])
    f = sf.FrankeNielsonTriangle(points, [np.nan, 1, 1, 1, 1], triangles=[[0, 1, 2], [1, 2, 4]], nan_policy="omit")
    assert f.triangles.tolist() == [[1, 2, 3]]
    close(f([[0.1, 0.1], [0.9, 0.9]]), [np.nan, 1])


@pytest.mark.parametrize(
    ("triangles", "text"),
    [
        ([[0, 1, 3], [1, 3, 9]], "indices from 0 to 8: see row 1"),
        ([[-1, 1, 3]], "indices from 0 to 8: see row 0"),
        ([[0, 1, 3], [0, 1, 2], [4, 4, 5]], "zero area: see rows 1, 2"),
        ([[0, 1, 3], [4, 5, 7], [0, 1, 4]], "overlap: see rows 0, 2"),
        ([[0, 1, 3.5]], "integer indices"),
        ([[0, 1, 3, 4]], r"shape \(n, 3\)"),
        ([], "shape"),
    ],
)
def test_bad_triangles(triangles, text):
    with pytest.raises(ValueError, match=text):
        sf.FrankeNielsonTriangle(lattice(3, 3), np.zeros(9), triangles=triangles)


def test_tetrahedra():
    points = lattice(5, 5, 5) / 4
    queries = np.vstack([np.random.default_rng(0).random((300, 3)), lattice(9, 9, 9) / 8])
    close(sf.McLainTriangle(points, polynomial(points, 2))(queries), polynomial(queries, 2), 1e-10)
    with pytest.raises(ValueError, match="zero volume: see row 0"):
        sf.McLainTriangle(points, points[:, 0], triangles=[[0, 1, 5, 6]])
