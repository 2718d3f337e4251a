"""RenkaCubicShepard, RenkaShepard beyond three dimensions, and the Python calls of the same routines."""

import numpy as np
import pytest
from support import central_differences, close, inner_points, lattice, polynomial, sample, smooth
from support.damage import damaged_copies
from support.reference import shepard as reference

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

RANDOM = sample(2, 120)[0]
# Each set, and whether some of its fits are damped.
SETS = {
    "random": (RANDOM, False),
    "lattice": (lattice(6, 6) / 5, False),
    "thin strip": (RANDOM * [1, 0.01], True),
    "three lines": (np.column_stack([RANDOM[:, 0], np.arange(120) % 3 / 20]), True),
}


def among(points):
    return points.min(0) + np.ptp(points, axis=0) * inner_points(2)


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize("counts", [{}, {"nc": 9, "nw": 12}, {"nc": 25, "nw": 8}], ids=str)
def test_the_cubic_method_agrees_with_its_definition(name, counts):
    points, damps = SETS[name]
    expected, damped = reference.cubic_shepard(points, smooth(points), among(points), **counts)
    assert bool(damped) == damps
    close(sf.RenkaCubicShepard(points, smooth(points), **counts)(among(points)), expected, 1e-10)


@pytest.mark.parametrize("name", SETS)
def test_it_is_exact_for_cubics_and_when_damped_for_quadratics(name):
    points, damps = SETS[name]
    queries, degree = among(points), 2 if damps else 3
    f = sf.RenkaCubicShepard(points, polynomial(points, degree))
    close(f(queries), polynomial(queries, degree), 1e-11)
    close(f.gradient(queries), central_differences(lambda xi: polynomial(xi, degree), queries), 1e-8)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_damped_cubic_fit_does_not_depend_on_the_units(scale):
    points = SETS["thin strip"][0]
    f, scaled = (sf.RenkaCubicShepard(points * factor, smooth(points)) for factor in (1, scale))
    close(scaled(among(points) * scale), f(among(points)), 1e-10)


@pytest.mark.parametrize("dims", range(4, 11))
def test_the_class_is_e01zmf_and_exact_for_quadratics(dims):
    (points, values), queries = sample(dims, 280), inner_points(dims, 20)
    f = sf.RenkaShepard(points, np.column_stack([values, polynomial(points, 2)]))
    terms = (dims + 1) * (dims + 2) // 2
    assert (f.nw, f.nq) == (4 * terms, 12 * terms // 5)
    q, qx, _ = legacy.e01znf(points.T, values, *legacy.e01zmf(points.T, values)[:2], queries.T)
    close(f(queries), np.column_stack([q, polynomial(queries, 2)]), 1e-11)
    close(f.gradient(queries)[:, 0], qx.T, 1e-10)
    close(f.gradient(queries), central_differences(f, queries), 1e-7)
    close(f(points), f.values, 0)


@pytest.mark.parametrize("dims", [2, 3, 4, 7])
def test_altered_iq_and_rq_by_one_point_and_by_batch(dims):
    points, values = sample(dims, 300)
    queries = np.vstack([inner_points(dims, 8), points[:2]]).T
    if dims > 3:
        fit, evaluate, nodes, split = legacy.e01zmf, legacy.e01znf, (points.T, values), lambda xe: [xe]
    else:
        fit, evaluate = (legacy.e01sgf, legacy.e01shf) if dims == 2 else (legacy.e01tgf, legacy.e01thf)
        nodes, split = (*points.T, values), list
    for chosen in (queries, queries[:, :1], queries[:, -1:]):
        copies = damaged_copies(*fit(*nodes)[:2])
        assert {0, 2} <= {evaluate(*nodes, *pair, *split(chosen), ifail=1)[-1] for pair in copies} <= {0, 2, 3}


@pytest.mark.parametrize(("name", "evaluator"), [("qshep2", "qs2grd"), ("qshep3", "qs3grd"), ("cshep2", "cs2hes")])
def test_altered_lnext_and_radii(name, evaluator):
    points, values = sample(3 if name == "qshep3" else 2, 300)
    fit, _ = getattr(legacy, name)(*points.T, values, 17, 30, 3)
    codes = set()
    for lnext, radii in damaged_copies(fit.lnext, fit[-2]):
        damaged = type(fit)(fit.lcell, lnext, *fit[2:-2], radii, fit.a)
        codes.add(getattr(legacy, evaluator)(*(points[:30].T + 0.01), *points.T, values, damaged)[-1])
    assert codes == {0, 1, 2}


def test_the_python_calls_refuse_what_does_not_belong_together():
    x, y, f = *RANDOM.T, smooth(RANDOM)
    quadratic, cubic = legacy.qshep2(x, y, f, 13, 19, 3)[0], legacy.cshep2(x, y, f, 17, 30, 3)[0]
    with pytest.raises(TypeError, match="fit must come from cshep2"):
        legacy.cs2val(0.5, 0.5, x, y, f, quadratic)
    with pytest.raises(TypeError, match="fit must come from qshep2"):
        legacy.qs2val(0.5, 0.5, x, y, f, cubic)
    with pytest.raises(TypeError, match="for 3 dimensions"):
        legacy.qs3val(0.5, 0.5, 0.5, x, y, y, f, cubic)
    with pytest.raises(ValueError, match="not for 119 nodes"):
        legacy.qs2val(0.5, 0.5, x[1:], y[1:], f[1:], quadratic)
    with pytest.raises(ValueError, match=r"x must have shape \(4, 120\)"):
        legacy.e01tkf(RANDOM.T, f)
    iq, rq, _ = legacy.e01zmf(RANDOM.T, f)
    with pytest.raises(ValueError, match=r"xe must have shape \(2, n\)"):
        legacy.e01znf(RANDOM.T, f, iq, rq, RANDOM)
    assert legacy.e01znf(RANDOM.T, f, iq[:-1], rq, [0.5, 0.5], ifail=1)[-1] == 2
    assert legacy.e01znf(RANDOM.T, f, *legacy.e01sgf(x, y, f)[:2], [0.5, 0.5], ifail=1)[-1] == 2


def test_the_python_calls_take_empty_arrays_and_failed_fits():
    x, y, f = *RANDOM.T, smooth(RANDOM)
    for nodes, nr in (((x[:0], y[:0], f[:0]), 3), ((x, y, f), 0), ((x, y, f), -2)):
        fit, ier = legacy.qshep2(*nodes, 13, 19, nr)
        assert (ier, fit.rmax, legacy.qs2grd(0.5, 0.5, *nodes, fit)) == (1, -1, (0, 0, 0, 1))
    assert legacy.qs2val([], [], x, y, f, legacy.qshep2(x, y, f, 13, 19, 3)[0]).shape == (0,)
    assert legacy.e01zmf(np.zeros((4, 0)), [], ifail=1)[-1] == 1
    assert legacy.e01znf(RANDOM.T, f, *legacy.e01zmf(RANDOM.T, f)[:2], np.zeros((2, 0)), ifail=1)[-1] == 1
