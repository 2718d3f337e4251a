"""RenkaClineTriangle and AkimaTriangle, and E01SAF and E01SBF from Python."""

import numpy as np
import pytest
from scipy.interpolate import CloughTocher2DInterpolator
from support import close, for_methods, inner_points, lattice, sample, smooth
from support.damage import damaged_copies
from support.reference import elements as reference
from support.reference.lattices import polar

import scatterfit_legacy as sf
from scatterfit_legacy import golden, legacy

HARD = reference.hard_sets()
hard_set = pytest.mark.parametrize("points", HARD.values(), ids=HARD)
every_element = for_methods(only=("renka_cline", "akima_ncar", "akima_acm"))


def cases(name):
    return pytest.mark.parametrize("case", golden.reference(name), ids=lambda case: case["name"])


def agree(actual, expected, tolerance=1e-9):
    close(actual, expected, tolerance * np.abs(expected).max())


def adjacency(triang):
    m = len(triang) // 7
    *lists, unused = np.split(triang[: 6 * m], triang[6 * m :])
    assert not unused.any()
    return [nodes.tolist() for nodes in lists]


@cases("akima")
def test_akimas_originals(case):
    options = {"edition": case["edition"], "ncp": case["ncp"] or 4, "extrapolate": True}
    f = sf.AkimaTriangle(np.column_stack([case["x"], case["y"]]), case["f"], **options)
    close(f(case["u"], case["v"]), case["q"], 1e-9 * np.abs(case["f"]).max())


@cases("renka_cline")
def test_algorithm_624(case):
    nodes, queries = (*np.transpose(case["points"]), case["values"]), np.array(case["queries"])
    triang, grads, _ = legacy.e01saf(*nodes)
    assert adjacency(triang) == case["adjacency"]
    agree(grads.T, case["grads"])
    values, codes = np.transpose([legacy.e01sbf(*nodes, triang, grads, *query, ifail=1) for query in queries])
    agree(values, case["q"])
    assert (codes == 3 * np.array(case["outside"])).all()
    f = sf.RenkaClineTriangle(case["points"], case["values"], extrapolate=True)
    agree(f(queries), case["q_limit"])
    agree(f.gradient(case["points"]), case["grads_limit"])


@every_element
@pytest.mark.parametrize("name", ["random", "lattice", "slanted tracks"])
def test_agrees_with_brute_force(method, name):
    points = HARD[name][np.lexsort(HARD[name].T[::-1])]  # so that rows and coordinates break ties alike
    f = method(points, smooth(points), extrapolate=True)
    queries = reference.hard_queries(points, f.triangles)[-40:]
    triangles = f.triangles[np.abs(reference.cross(*np.diff(points[f.triangles], axis=1).transpose(1, 0, 2))) > 1e-12]
    if method.name != "renka_cline":
        expected = reference.akima(points, smooth(points), triangles, queries, 4 * (method.name == "akima_acm"))
    elif len(triangles) == len(f.triangles):
        expected = reference.renka_cline(points, smooth(points), triangles, queries)
    else:  # the slivers' edges count in the gradients, but carry no surface
        agree(f.gradient(points), reference.network_gradients(points, smooth(points), f.triangles))
        return
    np.testing.assert_allclose(f(queries), expected, rtol=1e-8, atol=1e-8)


@every_element
def test_is_smooth_across_edges(method):
    points, _ = sample(2, 60)
    f = method(points, np.random.default_rng(1).normal(size=60), extrapolate=True)
    outer = set(map(frozenset, reference.boundary(points, f.triangles)))
    edges = np.array([t[[k - 1, k]] for t in f.triangles for k in range(3)])
    if method.name == "renka_cline":  # it has seams from each corner to the centroid, too
        seams = np.stack([points[f.triangles[:, 0]], points[f.triangles].mean(1)], 1)
        ends = np.vstack([points[edges[[frozenset(edge) not in outer for edge in edges]]], seams])
    else:
        ends = points[edges]
    spots, step = 0.3 * ends[:, 0] + 0.7 * ends[:, 1], 1e-12 * reference.turned(ends[:, 1] - ends[:, 0], np.pi / 2)
    np.testing.assert_allclose(f(spots + step), f(spots - step), atol=1e-7)
    np.testing.assert_allclose(f.gradient(spots + step), f.gradient(spots - step), atol=1e-4, rtol=1e-5)


@every_element
@hard_set
def test_is_continuous_across_the_hull_and_around_it(method, points):
    f = method(points, smooth(points), extrapolate=True)
    ends = points[np.array(reference.boundary(points, f.triangles))]
    normals = reference.turned(ends[:, 1] - ends[:, 0], -np.pi / 2)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    spots = 0.37 * ends[:, 0] + 0.63 * ends[:, 1]
    for side in (-1, 1):
        close(f(spots + side * 1e-14 * normals), f(spots), 1e-7)
    for corner in (ends[:, 0], ends[:, 1]):  # where an edge's strip meets a node's wedge
        step = 1e-9 * reference.turned(normals, np.pi / 2)
        close(f(corner + 0.5 * normals + step), f(corner + 0.5 * normals - step), 1e-5)


@every_element
@hard_set
def test_is_exact_for_planes_and_ignores_the_way_to_a_point(method, points):
    plane = method(points, 1 + points @ [2, -3], extrapolate=True)
    queries = reference.hard_queries(points, plane.triangles)
    near = queries[np.abs(queries).max(1) < 2]
    close(plane(near), 1 + near @ [2, -3], 1e-7)
    f = plane.with_values(smooth(points))
    close([f(query) for query in queries], f(queries), 0)
    close([f.gradient(query) for query in queries], f.gradient(queries), 0)


@every_element
def test_a_turned_lattice_has_no_holes_and_no_overshoot(method):
    points = HARD["turned lattice"]
    queries = reference.turned(lattice(45, 45) / 44, np.pi / 4)
    close(method(points, smooth(points))(queries), smooth(queries), 0.05)


def test_acm_neighbours_on_long_slanted_tracks_come_from_the_next_track():
    points = reference.turned(lattice(20_000, 3) * [1 / 20_000, 0.5], 0.7)
    f = sf.AkimaTriangle(points, points @ [2, -3], edition="acm")
    close(f.gradient(points[::500]) - [2, -3], 0, 1e-8)


ROUNDINGS = {
    "of sin and cos": lambda points: points,
    "to single precision": lambda points: points.astype(np.float32),
    "to 7 decimals": lambda points: points.round(7),
    "at a far origin": lambda points: (points + 1e6) - 1e6,
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("ncp", [2, 3, 4, 5])
@pytest.mark.parametrize(("stretch", "turn"), [([1, 10], 0), ([30, 1], 0), ([1, 10], 0.4)])
def test_acm_neighbours_on_one_spoke_get_help_whatever_the_rounding(rounding, ncp, stretch, turn):
    """Without it the values reach 1e29. The stretch alone costs Akima's rule a few tenths."""
    disc, queries = polar(8, 16), 0.9 * polar(11, 23)
    points = ROUNDINGS[rounding](reference.turned(disc * stretch, turn))
    f = sf.AkimaTriangle(points, np.sin(disc[:, 0]) * np.cos(disc[:, 1]), edition="acm", ncp=ncp)
    close(f(reference.turned(queries * stretch, turn)), np.sin(queries[:, 0]) * np.cos(queries[:, 1]), 1)


def test_acm_neighbours_are_not_in_line_just_because_the_axes_have_unlike_units():
    points, values = sample(2, 60)
    points = points * [1, 1e-7]
    f = sf.AkimaTriangle(points, values, edition="acm", ncp=2)
    offsets = points[None] - points[:, None]
    for k, (a, b) in enumerate(np.argsort((offsets**2).sum(2))[:, 1:3]):
        expected = np.linalg.solve(offsets[k, [a, b]], values[[a, b]] - values[k])
        np.testing.assert_allclose(f.gradient(points[k]), expected, rtol=1e-6)


@every_element
@hard_set
@pytest.mark.parametrize("extrapolate", [False, True])
@pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")
def test_a_fine_grid_has_the_bits_of_its_points_taken_in_small_batches(method, points, extrapolate):
    f = method(points, np.c_[smooth(points), points[:, 0]], extrapolate=extrapolate)
    axes = [np.linspace(low - 0.25, high + 0.25, 97) for low, high in zip(points.min(0), points.max(0), strict=True)]
    queries = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2)
    close(f.grid(*axes).reshape(-1, 2), np.vstack([f(batch) for batch in np.array_split(queries, 40)]), 0)


def test_akima_peels_flat_triangles_off_a_rounded_side():
    points = HARD["rounded lattice"]
    assert len(sf.RenkaClineTriangle(points, smooth(points)).triangles) > 128
    assert len(sf.AkimaTriangle(points, smooth(points)).triangles) == 128


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"edition": "toms"}, ValueError, "'ncar', 'acm'"),
        ({"ncp": 1}, ValueError, "ncp must be at least 2"),
        ({"ncp": 4.0}, TypeError, "ncp must be an integer"),
        ({"edition": "acm", "ncp": 20}, ValueError, "less than the number of distinct nodes, 20"),
    ],
)
def test_akima_refuses_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        sf.AkimaTriangle(*sample(2, 20), **options)


def test_scipys_cubic_is_the_same_along_edges_but_not_between_them():
    points, values = sample(2)
    ours, theirs = sf.RenkaClineTriangle(points, values), CloughTocher2DInterpolator(points, values, tol=1e-13)
    middles = points[ours.triangles[:, :2]].mean(1)
    middles = middles[np.abs(middles - 0.5).max(1) < 0.4]
    close(ours(middles), theirs(middles), 1e-11)
    assert 1e-6 < np.abs(ours(inner_points(2)) - theirs(inner_points(2))).max() < 1e-2


def test_given_triangles_may_leave_a_hole_and_a_node_out():
    points, values = sample(2, 60)
    whole = sf.RenkaClineTriangle(points, values, extrapolate=True)
    queries = np.random.default_rng(2).uniform(-0.5, 1.5, (60, 2))
    close(sf.RenkaClineTriangle(points, values, triangles=whole.triangles, extrapolate=True)(queries), whole(queries))
    gone = np.linalg.norm(points - 0.5, axis=1).argmin()
    kept = whole.triangles[(whole.triangles != gone).all(1)]
    assert np.isnan(sf.RenkaClineTriangle(points, values, triangles=kept)(points[gone]))
    queries[0] = points[gone]
    expected = reference.renka_cline(np.delete(points, gone, 0), np.delete(values, gone), kept - (kept > gone), queries)
    close(sf.RenkaClineTriangle(points, values, triangles=kept, extrapolate=True)(queries), expected, 1e-9)


@hard_set
def test_e01sbf_gives_the_surface_of_the_class_whatever_came_before(points):
    points = points[np.lexsort(points.T[::-1])]  # so that rows and coordinates break ties alike
    nodes, f = (*points.T, smooth(points)), sf.RenkaClineTriangle(points, smooth(points), extrapolate=True)
    fit = legacy.e01saf(*nodes)[0], f.gradient(points).T
    queries = reference.hard_queries(points, f.triangles)
    values, codes = np.transpose([legacy.e01sbf(*nodes, *fit, *query, ifail=1) for query in queries])
    close(legacy.e01sbf(*nodes, *fit, *queries.T, ifail=1)[0], values, 0)
    close(values, f(queries), 1e-8)
    assert ((codes == 3) == np.isnan(sf.RenkaClineTriangle(points, smooth(points))(queries))).all()


@pytest.mark.parametrize("point", [(0.5, 0.3), (0.5, -0.2)], ids=["inside", "beside the hull"])
def test_e01sbf_sees_every_change_to_the_arrays_that_served_the_call_before(point):
    x, y = np.array([[0, 1, 0.9, 0.1], [0, 0, 0.8, 1]])
    arrays = [x, y, x * x + y, *legacy.e01saf(x, y, x * x + y)[:2]]
    other_diagonal = legacy.e01saf(x, [0, 0, 1.4, 0.6], x)[0]
    changes = [(k, arrays[k] * 1.01 + 0.01) for k in (0, 1, 2, 4)] + [(3, other_diagonal)]
    for k, array in changes:
        changed = [*arrays[:k], array, *arrays[k + 1 :]]
        legacy.e01sbf(*changed, -5.0, 9.0, ifail=1)
        afresh = legacy.e01sbf(*changed, *point, ifail=1)
        legacy.e01sbf(*arrays, -5.0, 9.0, ifail=1)
        before = legacy.e01sbf(*arrays, *point, ifail=1)
        assert legacy.e01sbf(*changed, *point, ifail=1) == afresh
        assert before != afresh or (k == 3 and point[1] < 0)


@pytest.mark.parametrize(
    ("x", "y", "code", "words"),
    [
        ([0, 1], [0, 1], 1, "M = 2, but it must be at least 3"),
        ([0, 1, np.nan], [0, 1, 0], 1, r"X\(3\) = NaN"),
        ([0, 1, 2, 3], [0, 2, 4, 6], 2, "collinear"),
        (np.arange(40) * 0.1, np.arange(40) * 0.7, 2, "collinear"),
        ([0, 1, 0, 1], [0, 0, 1, 0], 3, "Nodes 2 and 4 coincide"),
        ([0, 1, 2, 1], [0, 1, 2, 1], 3, "Nodes 2 and 4 coincide"),  # and they are collinear too
        ([0, 1, 0, 1e-200], [0, 0, 1, 0], 3, "Nodes 1 and 4 coincide, or are too close"),
    ],
)
def test_e01saf_codes(x, y, code, words):
    with pytest.raises(legacy.IfailError, match=f"E01SAF failed with IFAIL = {code}.*{words}"):
        legacy.e01saf(x, y, np.ones(len(x)))
    triang, grads, _ = legacy.e01saf(x, y, np.ones(len(x)), ifail=1)
    assert legacy.e01sbf(x, y, np.ones(len(x)), triang, grads, 0.1, 0.1, ifail=1)[1] == (2 if len(x) > 2 else 1)


def test_e01sbf_outside_and_with_bad_arguments():
    points, _ = sample(2)
    nodes = (*points.T, points @ [2, 3])
    triang, grads, _ = legacy.e01saf(*nodes)
    with pytest.warns(legacy.IfailWarning, match=r"IFAIL = 3. The point \(2.0+, 1.0+\) lies outside.* 2 of 3"):
        values, code = legacy.e01sbf(*nodes, triang, grads, [0.5, 2, np.nan], [0.5, 1, 0], ifail=-1)
    close(values, [2.5, 7, np.nan], 0.02)
    assert code == 3
    assert np.isfinite(legacy.e01sbf(*nodes, triang, grads, [1e308, -1e200], 1e100, ifail=1)[0]).all()
    assert legacy.e01sbf(*nodes, triang, grads, [], [])[0].shape == (0,)
    assert legacy.e01sbf(*nodes, triang, np.nan * grads, 0.5, 0.5, ifail=1)[1] == 2
    with pytest.raises(ValueError, match=r"grads must have shape \(2, 200\)"):
        legacy.e01sbf(*nodes, triang, grads.T, 0.5, 0.5)
    with pytest.raises(ValueError, match="triang must have shape"):
        legacy.e01sbf(*nodes, triang[:-1], grads, 0.5, 0.5)
    many = np.broadcast_to(0.0, 400_000_000)
    assert legacy.e01saf(many, many, many, ifail=1)[-1] == 1


def test_altered_triang_and_grads():
    points, f = sample(2, 300)
    triang, grads, _ = legacy.e01saf(*points.T, f)
    queries = np.random.default_rng(1).uniform(-0.1, 1.1, (2, 100))
    copies = damaged_copies(triang, grads.ravel())
    assert {legacy.e01sbf(*points.T, f, t, g.reshape(2, -1), *queries, ifail=1)[1] for t, g in copies} == {2, 3}
    assert legacy.e01sbf(*sample(2, 300, seed=4)[0].T, f, triang, grads, *queries, ifail=1)[1] == 2
