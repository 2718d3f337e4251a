"""SHEPPACK's results on generated cases, through the calls that follow its rules."""

from collections.abc import Iterator

import numpy as np

from .. import legacy
from .checks import Check, agreement
from .originals import DERIVATIVES, VALUES, Case, case_arrays, fit_checks, reference_group


def _lshep(case: Case) -> Iterator[Check]:
    points, values, queries = case_arrays(case, "points", "values", "queries")
    a, rw, ier = legacy.lshep(points.T, values, robust=case.get("robust", False))
    yield Check("LSHEP IER", case["ier"], ier, 0)
    yield from fit_checks("lshep", case, a=a.T, rw=rw)
    q, codes = legacy.lshepval(queries.T, points.T, values, a, rw)
    yield agreement("LSHEPVAL values", q, case["q"], VALUES, True)
    yield agreement("LSHEPVAL IER", codes, case["q_ier"], 0)


def _qshepm(case: Case) -> Iterator[Check]:
    points, values, queries = case_arrays(case, "points", "values", "queries")
    fit, ier = legacy.qshepm(points.T, values, case["nq"], case["nw"], case["nr"])
    yield Check("QSHEPM IER", case["ier"], ier, 0)
    yield from fit_checks("qshepm", case, a=fit.a[:, :-1], rsq=fit.rsq, rmax=fit.rmax)
    yield agreement("QSMVAL values", legacy.qsmval(queries.T, points.T, values, fit), case["q"], VALUES, True)


def _renkas(case: Case) -> Iterator[Check]:
    """QSHEP2, QSHEP3 or CSHEP2."""
    points, values, queries = case_arrays(case, "points", "values", "queries")
    name = case["routine"]
    fit, ier = getattr(legacy, name)(*points.T, values, case["nq"], case["nw"], case["nr"], sheppack=True)
    yield Check(f"{name.upper()} IER", case["ier"], ier, 0)
    radii = "rw" if name == "cshep2" else "rsq"
    yield from fit_checks(name, case, **{radii: getattr(fit, radii)}, rmax=fit.rmax, a=fit.a.T)
    evaluator = {"qshep2": "qs2grd", "qshep3": "qs3grd", "cshep2": "cs2grd"}[name]
    q, *gradient, _ = getattr(legacy, evaluator)(*queries.T, *points.T, values, fit)
    yield agreement(f"{evaluator.upper()} values", q, case["q"], VALUES, True)
    yield agreement(f"{evaluator.upper()} gradients", np.transpose(gradient), case["gradient"], DERIVATIVES, True)


def _checks(case: Case) -> Iterator[Check]:
    return {"lshep": _lshep, "qshepm": _qshepm}.get(case["routine"], _renkas)(case)


GROUPS = [reference_group("Algorithm 905, SHEPPACK", "sheppack", _checks)]
