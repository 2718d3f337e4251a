"""The codes, the entry modes and the argument checks of the IFAIL routines."""

import pickle

import numpy as np
import pytest
from support import ROUTINES, close, every_routine, inner_points, lattice, sample

from scatterfit_legacy import legacy

LARGEST = np.finfo(float).max


def fails(code, text, call, *arguments, **options):
    """Check all three entry modes; return the results of the silent one."""
    with pytest.raises(legacy.IfailError, match=text) as caught:
        call(*arguments, **options)
    assert (caught.value.ifail, caught.value.routine) == (code, call.__name__.upper())
    for mode in (-1, -13):
        with pytest.warns(legacy.IfailWarning, match=text) as warned:
            assert call(*arguments, **options, ifail=mode)[-1] == code
        assert warned[0].filename == __file__
    assert call(*arguments, **options, ifail=110)[-1] == code
    results = call(*arguments, **options, ifail=1)
    assert results[-1] == code
    return results


def test_e01sef_codes():
    points, f = sample(2, 30)
    x, y = points.T
    fails(1, "M = 2", legacy.e01sef, x[:2], y[:2], f[:2])
    fails(1, "M = 0", legacy.e01sef, [], [], [])
    fails(1, r"Y\(30\) = NaN", legacy.e01sef, x, np.append(y[1:], np.nan), f)
    for rnw, rnq in ((0, 1), (2, 1), (np.nan, 1), (1, np.inf)):
        fails(2, "0 < RNW <= RNQ", legacy.e01sef, x, y, f, rnw, rnq)
    for nw in (0, 11):
        fails(3, f"NW = {nw} and NQ = 10", legacy.e01sef, x, y, f, nw=nw, nq=10)
    fails(4, "Nodes 5 and 31 coincide", legacy.e01sef, *points[np.r_[:30, 4]].T, np.append(f, 0))


def test_e01sef_reads_only_the_parameters_that_it_needs():
    points, f = sample(2, 30)
    rnw, rnq, fnodes, _, _ = legacy.e01sef(*points.T, f, rnw=np.nan, nw=-5)
    close(rnq / rnw, np.sqrt(2))
    again = legacy.e01sef(*points.T, f, rnw, rnq, nw=99, nq=1)
    assert again[:2] == (rnw, rnq)
    close(again[2], fnodes, 0)


def test_e01sff():
    points, _ = sample(2, 100)
    x, y = points.T
    rnw, _, fnodes, _, _ = legacy.e01sef(x, y, x * y, nw=20, nq=40)
    close(fnodes.reshape(-1, 5), np.stack([y, x, 0 * x, 0 * x + 1, 0 * x], 1), 1e-11)
    pf, ifail = legacy.e01sff(x, y, x * y, 20 * rnw, fnodes, 2.0, 3.0)
    assert (isinstance(pf, float), ifail) == (True, 0)
    close(pf, 6, 1e-9)
    pf, _ = fails(2, "Point 2, at", legacy.e01sff, x, y, x * y, rnw, fnodes, [0.5, 9, np.nan], 0.5)
    close(pf, [0.25, 0, 0])
    fails(2, "RNW", legacy.e01sff, x, y, x * y, 0.0, fnodes, 0.5, 0.5)
    fails(1, "M = 2", legacy.e01sff, x[:2], y[:2], x[:2], rnw, fnodes[:10], 0.5, 0.5)
    with pytest.raises(ValueError, match="fnodes"):
        legacy.e01sff(x, y, x, rnw, fnodes[1:], 0.5, 0.5)


@every_routine
def test_fit_codes(fit, evaluate, dims):
    points, f = sample(dims, 50)
    least = {"e01sgf": 6, "e01tgf": 10, "fntgen": 3}[fit.__name__]
    assert fit(*points[:least].T, f[:least])[2] == 0
    fails(1, f"M = {least - 1}", fit, *points[: least - 1].T, f[: least - 1])
    fails(1, r"F\(1\) = \+?Inf", fit, *points.T, np.append(np.inf, f[1:]))
    fails(1, r"X\(50\) = NaN", fit, np.append(f[1:], np.nan), *points.T[1:], f)
    fails(2, "Nodes 8 and 51 coincide", fit, *points[np.r_[:50, 7]].T, np.append(f, 0))
    fails(2, "coincide", fit, *np.ones((dims + 1, 5000)))
    points[:, -1] = 2 * points[:, 0]
    iq, rq, _ = fails(3, "collinear" if dims == 2 else "coplanar", fit, *points.T, f)
    fails(2, "do not hold a successful", evaluate, *points.T, f, iq, rq, *points.T)


@pytest.mark.parametrize(("name", "least_nq"), [("e01sgf", 5), ("e01tgf", 9)])
def test_renka_counts(name, least_nq):
    fit, _, dims = ROUTINES[name]
    for count, options in (
        (50, {"nq": least_nq - 1}),
        (50, {"nq": 41}),
        (50, {"nw": 2**32 + 5}),
        (20, {"nw": 20}),
    ):
        points, f = sample(dims, count)
        fails(1, "neither may exceed", fit, *points.T, f, **options)
    assert fit(*points.T, f, nw=1, nq=least_nq)[2] == fit(*points.T, f, nw=19, nq=19)[2] == 0


def test_one_flat_neighbourhood_is_code_3():
    points = lattice(101, 3) * [1, 50]
    fails(3, "around node .* collinear", legacy.e01sgf, *points.T, points[:, 0])


@every_routine
def test_evaluation_codes(fit, evaluate, dims):
    points, f = sample(dims, 100)
    nodes = (*points.T, f)
    iq, rq, _ = fit(*nodes)
    sizes = {"e01sgf": (201, 605), "e01tgf": (201, 1007), "fntgen": (1416, 516)}
    assert (len(iq), len(rq)) == sizes[fit.__name__]
    queries = inner_points(dims, 4)
    fails(1, "LIQ", evaluate, *nodes, iq[:-1], rq, *queries.T)
    fails(1, "LRQ", evaluate, *nodes, iq, rq[:-1], *queries.T)
    fails(1, "N = 0", evaluate, *nodes, iq, rq, *queries[:0].T)
    fails(2, "do not hold", evaluate, *nodes, 0 * iq, rq, *queries.T)
    fails(2, "do not hold", evaluate, *nodes, iq, 0 * rq, *queries.T)
    fails(2, "for M = 99", evaluate, *points[1:].T, f[1:], iq, rq, *queries.T)
    expected = np.array(evaluate(*nodes, iq.tolist(), np.append(rq, 0), *queries.T)[:-1])
    queries[1, 0], queries[3, -1] = 50, np.nan
    expected[:, [1, 3]] = 0 if fit is legacy.fntgen else LARGEST
    close(fails(3, "Point 2, .* 2 of 4", evaluate, *nodes, iq, rq, *queries.T)[:-1], expected, 0)


@every_routine
def test_lengths_that_disagree_are_refused(fit, evaluate, dims):
    points, f = sample(dims, 50)
    with pytest.raises(ValueError, match=r"x has 50.*f has 49"):
        fit(*points.T, f[1:], ifail=1)
    iq, rq, _ = fit(*points.T, f)
    with pytest.raises(ValueError, match="same length"):
        evaluate(*points.T, f, iq, rq, points[:1, 0], *points.T[1:], ifail=1)


def test_errors_cross_processes():
    error = pickle.loads(pickle.dumps(legacy.IfailError("E01SGF", 2, "Nodes 1 and 2 coincide.")))
    assert (error.routine, error.ifail, "Nodes 1 and 2" in str(error)) == ("E01SGF", 2, True)


@pytest.mark.parametrize("stretch", [1, 0.01])
def test_a_large_call_of_e01sff_gives_the_bits_of_small_ones(stretch):
    points, values = sample(2, 3000)
    points = points**3 * [1, stretch]
    queries = np.random.default_rng(1).uniform(-0.1, 1.1, (4000, 2)) * [1, stretch]
    queries = np.vstack([queries, points[:99], [[1e200, 0], [np.nan, 0]]])
    rnw, _, fnodes, _, _ = legacy.e01sef(*points.T, values, rnw=0.02, rnq=0.03)
    whole, *parts = (
        legacy.e01sff(*points.T, values, rnw, fnodes, *some.T, ifail=1)[0]
        for some in (queries, *np.array_split(queries, 9))
    )
    assert np.count_nonzero(whole) > 1000
    close(whole, np.concatenate(parts), 0)
