"""What must hold on random, lattice, clustered and nearly degenerate nodes."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import ADAPTIVE, close, every_method, for_methods, lattice, polynomial, run_lotps, smooth
from support.reference import blends as reference

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

pytestmark = pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")  # these nodes invite it

KINDS = ("random", "lattice", "clustered", "nearly a lattice", "nearly tracks")
NUDGE = np.sqrt([2, 3, 5]) * 1e-7  # off the edges and faces of lattices


def make_nodes(kind, seed, dims):
    """Nodes in about the unit square or cube, and queries among them."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(30, 120))
    points = rng.random((count, dims))
    if "lattice" in kind:
        sides = rng.integers(4, 10 if dims == 2 else 6, dims)
        points = rng.permutation(lattice(*sides)) / 2 ** np.ceil(np.log2(sides.max()))
    if kind == "nearly a lattice":
        points += rng.normal(0, 1e-9, points.shape)
    if kind == "clustered":
        points[: count // 2] = rng.normal(0.5, 0.02, (count // 2, dims))
    if kind == "nearly tracks":
        points[:, -1] = rng.integers(0, 4, count) / 3 + rng.normal(0, 1e-3, count)
    mixes = rng.dirichlet(np.ones(dims + 1), 25)
    return points, np.einsum("qk,qkd->qd", mixes, points[rng.integers(0, len(points), mixes.shape)]) + NUDGE[:dims]


def node_sets(*kinds):
    return given(kind=st.sampled_from(kinds or KINDS), seed=st.integers(0, 2**32))


def alike(actual, expected, tolerance):
    """Relative to the largest result, since ill-placed nodes give large ones."""
    close(actual, expected, tolerance * max(1, np.nanmax(np.abs(expected))))


@every_method
@node_sets()
def test_interpolates(method, kind, seed):
    points, _ = make_nodes(kind, seed, method.dims)
    values = np.random.default_rng(seed).normal(size=len(points))
    close(method(points, values)(points), values, 1e-7 if method.solves_systems else 1e-14)


@for_methods(without=ADAPTIVE)  # the spline looks at the values to choose its kernels
@node_sets()
def test_is_linear_in_the_values(method, kind, seed):
    points, queries = make_nodes(kind, seed, method.dims)
    fields = np.random.default_rng(seed).normal(size=(len(points), 2))
    alike(method(points, fields @ [2, -3])(queries), method(points, fields)(queries) @ [2, -3], 1e-8)


@every_method
@node_sets("random", "lattice", "clustered", "nearly a lattice")
def test_is_exact_for_its_degree(method, kind, seed):
    points, queries = make_nodes(kind, seed, method.dims)
    assume(kind != "clustered" or method.cls is not sf.RenkaShepard)  # he damps beside a cluster
    assume(kind == "random" or method.cls is not sf.RenkaCubicShepard)  # and cubic terms on a narrow lattice too
    # With a smaller radius, a node that has under five neighbours is only linear.
    options = {"rq": 1.0} if method.name in ("method1", "method2") else {}
    f = method(points, polynomial(points, method.degree, seed), extrapolate=True, **options)
    close(f(queries), polynomial(queries, method.degree, seed), 1e-7)


@every_method
@node_sets()
def test_ignores_the_order_of_the_nodes_bit_for_bit(method, kind, seed):
    points, queries = make_nodes(kind, seed, method.dims)
    shuffled = np.random.default_rng(seed).permutation(points)
    close(method(shuffled, smooth(shuffled))(queries), method(points, smooth(points))(queries), 0)


@for_methods(without=("renka2", "renka3"))  # Renka's damping depends on the unit
@node_sets("random", "lattice", "clustered")
def test_ignores_a_shift_and_a_change_of_unit(method, kind, seed):
    points, queries = make_nodes(kind, seed, method.dims)
    assume(kind != "lattice" or method.dims == 2)  # SciPy breaks ties by rounding
    moved = method(points * 4096 - 512, smooth(points))(queries * 4096 - 512)
    alike(moved, method(points, smooth(points))(queries), 1e-8)


@pytest.mark.parametrize("dims", [2, 3])
@node_sets()
def test_renka_agrees_with_brute_force_and_its_routines(dims, kind, seed):
    points, queries = make_nodes(kind, seed, dims)
    values = smooth(points)
    fit, evaluate = (legacy.e01sgf, legacy.e01shf) if dims == 2 else (legacy.e01tgf, legacy.e01thf)
    expected = reference.renka(points, values, queries)
    iq, rq, ifail = fit(*points.T, values, ifail=1)
    assert ifail == (3 if expected is None else 0)
    if expected is not None:
        f = sf.RenkaShepard(points, values, fill_value=np.finfo(float).max)
        *results, _ = evaluate(*points.T, values, iq, rq, *queries.T, ifail=1)
        close(results, [f(queries), *f.gradient(queries).T], 0)
        alike(sf.RenkaShepard(points, values)(queries), expected, 1e-9)


@node_sets()
def test_method1_agrees_with_brute_force_and_its_routines(kind, seed):
    points, queries = make_nodes(kind, seed, 2)
    values = smooth(points)
    for fallback in ("constant", "linear"):
        results = sf.FrankeNielsonShepard(points, values, nq=17, fallback=fallback)(queries)
        alike(results, reference.method1(points, values, queries, nq=17, fallback=fallback), 1e-7)
    rnw, _, fnodes, _, _ = legacy.e01sef(*points.T, values, nw=9, nq=17)
    alike(legacy.e01sff(*points.T, values, rnw, fnodes, *queries.T, ifail=1)[0], np.nan_to_num(results), 1e-12)


@node_sets()
def test_method2_agrees_with_brute_force_and_its_routines(kind, seed):
    points, queries = make_nodes(kind, seed, 2)
    values = smooth(points)
    f = sf.FrankeNielsonTriangle(points, values)
    alike(f(queries), reference.method2(points, values, f.triangles, queries), 1e-7)
    *results, _ = legacy.fntval(*points.T, values, *legacy.fntgen(*points.T, values)[:2], *queries.T, ifail=1)
    close(results, np.nan_to_num([f(queries), *f.gradient(queries).T]), 0)


@pytest.mark.parametrize(("dims", "options"), [(2, {}), (3, {}), (2, {"power": 2.5, "alpha": 30.0})])
@node_sets("random", "lattice", "clustered")
def test_mclain_agrees_with_brute_force(dims, options, kind, seed):
    points, queries = make_nodes(kind, seed, dims)
    f = sf.McLainTriangle(points, smooth(points), **options)
    alike(f(queries), reference.mclain(points, smooth(points), f.triangles, queries, **options), 1e-7)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@node_sets("random", "clustered")
def test_consecutive_lagrange_agrees_with_brute_force(degree, kind, seed):
    points, queries = make_nodes(kind, seed, 2)
    f = sf.LagrangeTriangle(points, smooth(points), degree=degree)
    alike(
        f(queries),
        reference.lagrange(points, smooth(points), f.triangles, queries, degree, "consecutive"),
        1e-6,
    )


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@node_sets("random")
def test_nearest_lagrange_agrees_with_brute_force(degree, kind, seed):
    points, queries = make_nodes(kind, seed, 2)
    f = sf.LagrangeTriangle(points, smooth(points), degree=degree, nodes="nearest")
    expected = reference.lagrange(points, smooth(points), f.triangles, queries, degree, "nearest")
    assume(expected is not None)
    alike(f(queries), expected, 1e-8)


@node_sets()
def test_lotps_agrees_with_brute_force_and_its_routine(kind, seed):
    points, queries = make_nodes(kind, seed, 2)
    values = smooth(points)
    expected = reference.lotps(points, values, queries)
    assume(expected is not None)
    fo, ker, _, _ = run_lotps(points, values, *queries.T)
    assert ker == 0
    alike(np.diag(fo), expected, 1e-7)
    if kind != "lattice":  # there the class breaks ties by coordinates
        alike(sf.LocalThinPlate(points, values).grid(*queries.T), fo, 1e-7)
