"""SHEPPACK's routines from Python, beside their reference implementations and on awkward input."""

import numpy as np
import pytest
from support import close
from support.reference import sheppack as reference
from support.reference.blends import quadratic_terms
from support.reference.shepard import renka_node

from scatterfit_legacy import legacy


def data(dims, count, layout="random"):
    rng = np.random.default_rng(dims + count)
    points = rng.random((count, dims))
    if layout == "lattice":
        points = rng.permutation(np.unique(np.round(7 * points), axis=0)) / 8
    if layout == "tracks":
        points[:, -1] = np.round(5 * points[:, -1]) / 4
    if layout == "outlier":
        points[3] += 50
    return points, np.sin(3 * points[:, 0]) + points[:, -1] ** 2 + 0.1 * rng.standard_normal(len(points))


def agree(actual, expected, tolerance=1e-9):
    close(actual, expected, tolerance * np.abs(expected).max())


@pytest.mark.parametrize(("name", "dims", "degree"), [("qshep2", 2, 2), ("qshep3", 3, 2), ("cshep2", 2, 3)])
@pytest.mark.parametrize(("count", "layout"), [(14, "random"), (60, "tracks"), (90, "tracks"), (100, "random")])
def test_renkas_fits_follow_sheppacks_rule(name, dims, degree, count, layout):
    points, values = data(dims, count, layout)
    for nq, nw in ((13, 9), (10, min(count - 1, 25)), (min(count - 1, 40), 5)):
        fit, ier = getattr(legacy, name)(*points.T, values, nq, nw, 2, sheppack=True)
        rows = [renka_node(points, values, k, nq, nw, degree, sheppack=True)[1] for k in range(count)]
        assert ier == 0
        agree(fit.a.T, rows, 1e-7)


@pytest.mark.parametrize(
    ("dims", "count", "layout", "robust"),
    [
        *((dims, 150, "random", False) for dims in (1, 2, 3, 7, 40)),
        *((dims, 60, "random", True) for dims in (1, 3, 5, 8)),
        *((dims, 200, layout, False) for dims in (2, 3) for layout in ("lattice", "tracks", "outlier")),
        (3, 5, "random", False),
    ],
)
def test_lshep_and_the_reference(dims, count, layout, robust):
    points, values = data(dims, count, layout)
    a, rw, ier = legacy.lshep(points.T, values, robust)
    expected_a, expected_rw, expected_ier = reference.lshep(points, values, robust)
    assert ier == expected_ier
    agree(a.T, expected_a)
    agree(rw, expected_rw)
    rng = np.random.default_rng(0)
    queries = np.vstack([rng.uniform(-0.5, 1.5, (20, dims)), points[:5] + rng.normal(0, 0.02, (5, dims))])
    q, codes = legacy.lshepval(queries.T, points.T, values, a, rw)
    expected_q, expected_codes = np.transpose([reference.lshepval(query, points, values, a.T, rw) for query in queries])
    agree(q, expected_q)
    assert codes.tolist() == expected_codes.tolist()
    assert legacy.lshepval(queries[0], points.T, values, a, rw) == (q[0], codes[0])
    assert legacy.lshepval(points[2], points.T, values, a, rw) == (values[2], 0)


@pytest.mark.parametrize("robust", [False, True])
def test_coincident_nodes_neither_hang_lshep_nor_spoil_it(robust):
    points, values = data(2, 50_000)
    points[100:] = points[100]
    a, rw, ier = legacy.lshep(points.T, values, robust)
    assert ier in (2, 3)
    q, _ = legacy.lshepval(points[:102].T + 1e-3, points.T, values, a, rw)
    assert np.isfinite([*a.flat, *rw, *q]).all()
    a, rw, ier = legacy.lshep(np.ones((2, 9)), np.full(9, 3.0), robust)
    assert (ier, legacy.lshepval([1, 1], np.ones((2, 9)), np.full(9, 3.0), a, rw)) == (2, (3, 1))


@pytest.mark.parametrize("scale", [2.0**-440, 2.0**490])
def test_lshep_has_no_unit(scale):
    points, values = data(3, 80)
    queries = np.random.default_rng(0).uniform(-0.3, 1.3, (3, 30))
    for robust in (False, True):
        expected, _ = legacy.lshepval(queries, points.T, values, *legacy.lshep(points.T, values, robust)[:2])
        a, rw, _ = legacy.lshep(scale * points.T, values, robust)
        agree(legacy.lshepval(scale * queries, scale * points.T, values, a, rw)[0], expected)


def test_steep_values_and_unlike_radii_overflow_nothing():
    points, values = data(2, 40)
    x = np.hstack([1e-130 * points.T, [[1e140, -1e140, 0], [0, 0, 1e140]]])[:, ::-1]
    f = 1e149 * np.append(values, [1, 2, 3])[::-1]
    a, rw, _ = legacy.lshep(x, f)
    close(legacy.lshepval(x * (1 + 1e-13), x, f, a, rw)[0] / 1e149, f / 1e149, 1e-9)


def test_lshep_on_bad_input():
    points, values = data(3, 20)
    spoilt = np.where(np.arange(20) == 7, np.nan, values)
    for x, f in (
        (points[:4].T, values[:4]),
        (points.T, spoilt),
        (points.T * spoilt, values),
        (np.ones((0, 20)), values),
    ):
        a, rw, ier = legacy.lshep(x, f)
        assert (ier, a.any(), rw.any()) == (1, False, False)
    a, rw, _ = legacy.lshep(points.T, values)
    q, codes = legacy.lshepval([[np.nan, np.inf, 1e308]] * 3, points.T, values, a, rw)
    assert (np.isnan(q).tolist(), codes.tolist()) == ([True, True, False], [1, 1, 1])
    assert legacy.lshepval(np.ones((3, 0)), points.T, values, a, rw)[0].shape == (0,)
    with pytest.raises(ValueError, match=r"a must have shape \(3, 20\)"):
        legacy.lshepval(points[0], points.T, values, a.T, rw)
    with pytest.raises(ValueError, match=r"xp must have shape \(3, n\)"):
        legacy.lshepval(points, points.T, values, a, rw)


@pytest.mark.parametrize(("dims", "count"), [(1, 400), (2, 161), (2, 900), (3, 100), (5, 600), (12, 170)])
def test_qsmval_misses_no_node(dims, count):
    points, values = data(dims, count)
    fit, ier = legacy.qshepm(points.T, values, min(100, dims * (dims + 3)), 15, 1)
    assert ier == 0
    queries = points[:60] + np.random.default_rng(0).normal(0, 0.05 / np.sqrt(dims), (60, dims))
    offsets = queries[:, None] - points
    weights = np.maximum(0, 1 / np.linalg.norm(offsets, axis=2) - 1 / np.sqrt(fit.rsq)) ** 2
    local = values + (quadratic_terms(offsets) * fit.a[:, :-1]).sum(2)
    agree(legacy.qsmval(queries.T, points.T, values, fit), (weights * local).sum(1) / (weights.sum(1) + 1e-300))
    close(legacy.qsmval(points.T, points.T, values, fit), values, 0)
    assert not legacy.qsmval(np.outer(np.ones(dims), [9, np.nan, -1e308]), points.T, values, fit).any()


def test_each_code_of_qshepm():
    points, values = data(3, 150)
    cases = [(1, points, counts) for counts in ((8, 9, 1), (101, 9, 1), (9, 101, 1), (9, 0, 1), (9, 9, 0))]
    cases += [(0, points, (100, 100, 1)), (1, np.where(points > 0.99, np.nan, points), (17, 32, 1))]
    cases += [(2, points[[*range(149), 0]], (17, 32, 1)), (3, points[:, [0, 1, 1]], (17, 32, 1))]
    cases += [(3, points * [1, 1, 0], (17, 32, 1)), (1, np.tile(points, 5), (100, 9, 1))]
    for expected, nodes, counts in cases:
        fit, ier = legacy.qshepm(nodes.T, values, *counts)
        assert ier == expected
        assert legacy.qsmval(nodes[0], nodes.T, values, fit) == (0 if ier else values[0])
