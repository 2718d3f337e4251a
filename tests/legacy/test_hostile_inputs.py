"""Any input gives a code, and the same one in each IFAIL mode. Evaluating a failed fit does no harm either."""

import warnings

import numpy as np
import pytest
from hypothesis import example
from support import ROUTINES, run_lotps
from support.hostile import hostile_case, pick, seeded, without_a_long_fit

from scatterfit_legacy import legacy


def in_each_mode(routine, *arguments):
    """The outputs without the code, and the code."""
    with warnings.catch_warnings(action="error"):
        *outputs, code = routine(*arguments, ifail=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert routine(*arguments, ifail=-1)[-1] == code
    assert [entry.category for entry in caught] == [legacy.IfailWarning] * (code != 0)
    if code:
        with pytest.raises(legacy.IfailError, match=rf"IFAIL = {code}\. \w") as raised:
            routine(*arguments, ifail=0)
        assert "***" not in str(raised.value)  # Fortran's sign that a number did not fit its field
    return outputs, code


def hostile_count(rng):
    return pick(rng, 0, 0, 0, 0, 0, 0, 0, 1, 13, 40, -(2**40), 2**40)


@pytest.mark.parametrize("name", ROUTINES)
@seeded
def test_routines_with_iq_and_rq(name, seed):
    (fit, evaluate, dims), rng = ROUTINES[name], np.random.default_rng(seed)
    case = hostile_case(rng, dims)
    nodes = *case.points.T, case.values
    workspaces, failed = in_each_mode(fit, *nodes, hostile_count(rng))
    results, code = in_each_mode(evaluate, *nodes, *workspaces, *case.queries.T)
    assert code or not failed
    assert code or np.isfinite(results[0]).all()


@seeded
def test_e01sef(seed):
    rng = np.random.default_rng(seed)
    case = hostile_case(rng, 2)
    nodes, radius = (*case.points.T, case.values), pick(rng, 0, 0, 0, 1e-300, 1, 1e300, np.nan)
    (rnw, _, fnodes, _), _ = in_each_mode(legacy.e01sef, *nodes, radius, radius, hostile_count(rng), hostile_count(rng))
    (results,), _ = in_each_mode(legacy.e01sff, *nodes, rnw, fnodes, *case.queries.T)
    assert results.shape == (len(case.queries),)


@seeded
def test_e01saf(seed):
    case = hostile_case(np.random.default_rng(seed), 2)
    nodes = *case.points.T, case.values
    fit, _ = in_each_mode(legacy.e01saf, *nodes)
    (results,), code = in_each_mode(legacy.e01sbf, *nodes, *fit, *case.queries.T)
    assert code or np.isfinite(results).all()


@pytest.mark.parametrize(
    ("fit", "evaluate", "dims"),
    [("e01tkf", "e01tlf", 4), ("e01tmf", "e01tnf", 5), *(("e01zmf", "e01znf", dims) for dims in (1, 2, 10, 32, 33))],
)
@seeded
def test_routines_of_any_dimension(fit, evaluate, dims, seed):
    rng = np.random.default_rng(seed)
    case = hostile_case(rng, dims)
    nodes = without_a_long_fit(case).points.T, case.values
    workspaces, failed = in_each_mode(getattr(legacy, fit), *nodes, hostile_count(rng), hostile_count(rng))
    (results, _), code = in_each_mode(getattr(legacy, evaluate), *nodes, *workspaces, case.queries.T)
    assert code or not failed
    assert code or np.isfinite(results).all()


@pytest.mark.parametrize(
    ("fit", "evaluators", "dims"),
    [("qshep2", ["qs2val", "qs2grd"], 2), ("qshep3", ["qs3val", "qs3grd"], 3), ("cshep2", ["cs2val", "cs2hes"], 2)],
)
@seeded
@example(seed=108814)  # its clusters make CSHEP2's test of a neighbourhood inconsistent
def test_renkas_own_routines(fit, evaluators, dims, seed):
    rng = np.random.default_rng(seed)
    case = hostile_case(rng, dims)
    nodes = *case.points.T, case.values
    counts = (hostile_count(rng) or min(17, len(case.values) - 1) for _ in range(2))
    made, code = getattr(legacy, fit)(*nodes, *counts, pick(rng, 1, 3, 3, 9, 0))
    values, (same, *_) = (getattr(legacy, name)(*case.queries.T, *nodes, made) for name in evaluators)
    assert code in (0, 1, 2, 3)
    assert values.shape == same.shape == (len(case.queries),)


@seeded
def test_sheppack(seed):
    rng = np.random.default_rng(seed)
    case = hostile_case(rng, pick(rng, 1, 2, 5, 10))
    nodes, queries = (case.points.T, case.values), case.queries.T
    *fit, code = legacy.lshep(*nodes, robust=rng.random() < 0.5)
    results, _ = legacy.lshepval(queries, *nodes, *fit)
    assert results.shape == (len(case.queries),)
    assert code == 1 or not np.isnan(results[np.isfinite(case.queries).all(axis=1)]).any()
    counts = (hostile_count(rng) or len(case.values) - 1 for _ in range(2))
    made, _ = legacy.qshepm(*nodes, *counts, pick(rng, 1, 1, 3, 0))
    assert legacy.qsmval(queries, *nodes, made).shape == results.shape


@pytest.mark.filterwarnings("ignore::scatterfit_legacy.legacy.IfailWarning")
@pytest.mark.parametrize(("dtype", "decades"), [(np.float32, 38), (np.float64, 308)])
@seeded
def test_lotps(dtype, decades, seed):
    rng = np.random.default_rng(seed)
    case = hostile_case(rng, 2, decades)
    x, y = case.queries[:, 0], case.queries[: pick(rng, 0, 1, 8, 8), 1]
    grid, code, iwk, wk = run_lotps(case.points, case.values, x, y, hostile_count(rng) or 10, dtype)
    again = legacy.lotps(2, 0, *case.points.T, None, x, y, iwk, wk)[0]
    if code == 0:
        np.testing.assert_array_equal(again, grid)
