"""The original programs' results on generated cases, through each legacy call and each class."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import scatterfit_legacy as sf

from .. import golden
from .._native.elements import run_idbvip
from .._native.types import Floats
from . import routes
from .checks import Check, Group, Kind, agreement

VALUES, DERIVATIVES = 1e-9, 1e-7

Case = dict[str, Any]


def case_arrays(case: Case, *keys: str) -> list[Floats]:
    return [np.array(case[key], np.float64) for key in keys]


def _surface(label: str, surface: routes.Surface, case: Case, relative: bool = True) -> Iterator[Check]:
    yield agreement(f"{label} values", surface.value, case["q"], VALUES, relative)
    if "gradient" in case and surface.gradient is not None:
        yield agreement(f"{label} gradients", surface.gradient, case["gradient"], DERIVATIVES, relative)


def fit_checks(routine: str, case: Case, **outputs: Any) -> Iterator[Check]:
    for key, output in outputs.items():
        yield agreement(f"{routine.upper()} {key.upper()}", output, case[key], VALUES, True)


def _nag_shepard(case: Case, fit: str, code: int, with_class: bool, relative: bool) -> Iterator[Check]:
    counts = {"nq": case["nq"], "nw": case["nw"]}
    points, values = case_arrays(case, "points", "values")
    yield Check(f"{fit.upper()} IFAIL", code, routes.fit_code(fit, points, values, **counts), 0)
    if code:
        return
    job = points, values, case_arrays(case, "queries")[0]
    label = routes.WITH_WORKSPACES[fit].upper()
    yield from _surface(label, routes.with_workspaces(fit, *job, **counts), case, relative)
    if with_class:
        options: Case = {name: count or None for name, count in counts.items()}
        yield from _surface("RenkaShepard", routes.by_class("RenkaShepard", *job, **options), case, relative)


def _renka(case: Case) -> Iterator[Check]:
    fit = "e01sgf" if len(case["points"][0]) == 2 else "e01tgf"
    yield from _nag_shepard(case, fit, case["ifail"], with_class=True, relative=False)


def _qshepm(case: Case) -> Iterator[Check]:
    """Under four dimensions the class follows Algorithms 660 and 661 instead."""
    dims = len(case["points"][0])
    yield from _nag_shepard(case, "e01zmf", case["ier"], with_class=dims >= 4, relative=True)
    if dims == 4:
        yield from _nag_shepard(case, "e01tkf", case["ier"], with_class=False, relative=True)


def _own_routines(case: Case) -> Iterator[Check]:
    """QSHEP2, QSHEP3 or CSHEP2, with its evaluators."""
    points, values = case_arrays(case, "points", "values")
    cubic, dims = "nc" in case, points.shape[1]
    name, prefix, count, radii = ("cshep2", "cs2", "nc", "rw") if cubic else (f"qshep{dims}", f"qs{dims}", "nq", "rsq")
    fit, ier = getattr(sf.legacy, name)(*points.T, values, case[count], case["nw"], case["nr"])
    yield Check(f"{name.upper()} IER", case["ier"], ier, 0)
    if case["ier"]:
        return
    yield from fit_checks(name, case, **{radii: getattr(fit, radii)}, rmax=fit.rmax, a=fit.a.T)
    queries = case_arrays(case, "queries")[0]
    keys = case.keys() & {"q", "gradient", "hessian", "q_other_f"}
    zeroed: Case = {key: np.nan_to_num(np.array(case[key], np.float64)) for key in keys}

    def evaluated(suffix: str, f: Any = values) -> Any:
        return getattr(sf.legacy, prefix + suffix)(*queries.T, *points.T, f, fit)

    yield from _surface(f"{prefix.upper()}VAL", routes.Surface(evaluated("val")), zeroed)
    for suffix in ("grd", "hes") if cubic else ("grd",):
        value, *rest, _ = evaluated(suffix)
        yield from _surface((prefix + suffix).upper(), routes.Surface(value, np.transpose(rest[:dims])), zeroed)
    if cubic:
        yield agreement("CS2HES Hessians", np.transpose(rest[dims:]), zeroed["hessian"], DERIVATIVES, True)
    else:
        yield agreement("values with another F", evaluated("val", case["other_f"]), zeroed["q_other_f"], VALUES, True)
    cls = "RenkaCubicShepard" if cubic else "RenkaShepard"
    yield from _surface(cls, routes.by_class(cls, points, values, queries, nw=case["nw"], **{count: case[count]}), case)


def _lotps(case: Case) -> Iterator[Check]:
    points, values = case_arrays(case, "points", "values")
    job = points, values, case["xo"], case["yo"], case["nppr"], case["grid_lines"]
    run = routes.lotps(*job)
    yield Check("DLOTPS KER", case["ker"], run.ker, 0)
    yield Check("DLOTPS NWKU", case["nwku"], len(run.wk), 0)
    yield agreement("DLOTPS IWK", run.iwk, case["iwk"], 0)
    yield agreement("DLOTPS values", run.fo, case["fo"], VALUES)
    if "wk" in case:
        yield agreement("DLOTPS WK", run.wk, case["wk"], 1e-7, True)
    if "sparse" not in case["name"]:  # which the original refuses in single precision
        yield agreement("LOTPS values", routes.lotps(*job, np.float32).fo, case["fo"], 1e-4)
    f = sf.LocalThinPlate(points, values, nppr=case["nppr"] or 10, grid_lines=case["grid_lines"])
    yield agreement("LocalThinPlate values", f.grid(case["xo"], case["yo"]), case["fo"], VALUES)


def _e01saf(case: Case) -> Iterator[Check]:
    points, values, queries = case_arrays(case, "points", "values", "queries")
    triang, grads, ifail = sf.legacy.e01saf(points[:, 0], points[:, 1], values, ifail=1)
    yield Check("E01SAF IFAIL", case["ifail"], ifail, 0)
    yield agreement("E01SAF TRIANG", triang[: triang[-1]], np.concatenate(case["adjacency"]), 0)
    yield agreement("E01SAF GRADS", grads.T, case["grads"], DERIVATIVES, True)
    yield from _surface("E01SBF", routes.e01saf(points, values, queries), case)


def _renka_cline(case: Case) -> Iterator[Check]:
    yield from _e01saf(case)
    points, values, queries = case_arrays(case, "points", "values", "queries")
    f = sf.RenkaClineTriangle(points, values, extrapolate=True)
    yield agreement("RenkaClineTriangle values", f(queries), case["q_limit"], VALUES, True)
    yield agreement("RenkaClineTriangle gradients", f.gradient(points), case["grads_limit"], DERIVATIVES, True)


def _idbvip(case: Case) -> Iterator[Check]:
    label = f"IDBVIP {case['edition']}"
    run = run_idbvip(case.get("ncp") or 0, *case_arrays(case, "x", "y", "f", "u", "v"))
    yield agreement(f"{label} values", run.values, case["q"], VALUES * np.abs(case["f"]).max())
    if "triangles" in case:
        yield agreement(f"{label} triangles", sorted(np.sort(run.triangles).tolist()), case["triangles"], 0)
    if "neighbours" in case:
        yield agreement(f"{label} neighbours", np.sort(run.neighbours), case["neighbours"], 0)


def _lattice(case: Case) -> Iterator[Check]:
    """The classes break ties by coordinates, so only the routines can match."""
    return _e01saf(case) if case["edition"] == "624" else _idbvip(case)


def _akima(case: Case) -> Iterator[Check]:
    yield from _idbvip(case)
    x, y, values, u, v = case_arrays(case, "x", "y", "f", "u", "v")
    f = sf.AkimaTriangle((x, y), values, edition=case["edition"], ncp=case["ncp"] or 4, extrapolate=True)
    yield agreement(f"AkimaTriangle {case['edition']} values", f(u, v), case["q"], VALUES * np.abs(values).max())


def reference_group(source: str, name: str, checks_of: Callable[[Case], Iterator[Check]]) -> Group:
    def checks() -> Iterator[Check]:
        for case in golden.reference(name):
            yield from (replace(check, figure=f"{case['name']}: {check.figure}") for check in checks_of(case))

    return Group(Kind.ORIGINAL, source, checks)


GROUPS = [
    reference_group("Franke's LOTPS", "lotps", _lotps),
    reference_group("Algorithms 660 and 661, as E01SGF and E01TGF", "renka", _renka),
    reference_group("Algorithms 660 and 661, as QSHEP2 and QSHEP3", "qshep", _own_routines),
    reference_group("Algorithm 790, CSHEP2", "cshep2", _own_routines),
    reference_group("Algorithm 905, as E01ZMF and E01TKF", "qshepm", _qshepm),
    reference_group("Algorithm 624, as E01SAF", "renka_cline", _renka_cline),
    reference_group("Algorithm 526 and NCAR's BIVAR", "akima", _akima),
    reference_group("Algorithms 526 and 624 and NCAR's BIVAR, on lattices", "lattices", _lattice),
]
