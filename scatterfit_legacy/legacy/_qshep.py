"""Renka's own Shepard routines: Algorithms 660 (QSHEP2), 661 (QSHEP3) and 790 (CSHEP2), in double precision."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_numbers
from .._native.core import core
from .._native.nodal import term_count
from .._native.types import Floats, Ints
from ._arguments import check_memory, fortran_integer, integer_workspace, node_arrays, point_arrays


class Qshep2Fit(NamedTuple):
    """The outputs of Fortran's QSHEP2, which its evaluators take."""

    lcell: Ints
    lnext: Ints
    xmin: float
    ymin: float
    dx: float
    dy: float
    rmax: float
    rsq: Floats
    a: Floats


class Qshep3Fit(NamedTuple):
    """The outputs of Fortran's QSHEP3, which its evaluators take."""

    lcell: Ints
    lnext: Ints
    xyzmin: Floats
    xyzdel: Floats
    rmax: float
    rsq: Floats
    a: Floats


class Cshep2Fit(NamedTuple):
    """The outputs of Fortran's CSHEP2, which its evaluators take."""

    lcell: Ints
    lnext: Ints
    xmin: float
    ymin: float
    dx: float
    dy: float
    rmax: float
    rw: Floats
    a: Floats


def _fit(degree: int, arrays: dict[str, Any], counts: dict[str, Any], sheppack: bool) -> tuple[list[Any], int]:
    *axes, f = node_arrays(**arrays)
    nq, nw, nr = (fortran_integer(name, count) for name, count in counts.items())
    dims, n = len(axes), len(f)
    length = n if n < 2**28 else 0  # more are refused
    lcell = np.zeros((max(nr, 0),) * dims, np.int32, "F")
    lnext, radii, a = np.zeros(length, np.int32), np.zeros(length), np.zeros((length, term_count(dims, degree)))
    least, size, rmax, ier = np.zeros(3), np.zeros(3), -1.0, 1
    if length:
        least, size, rmax, ier = core.legacy_qshep_fit(
            dims, degree, bool(sheppack), axes[0], axes[1], axes[-1], f, nq, nw, nr, lnext, radii, a.reshape(-1)
        )
    check_memory(ier)
    grid = [least, size] if dims == 3 else [*least[:2].tolist(), *size[:2].tolist()]
    return [lcell, lnext, *grid, rmax, radii, a.T], ier


def _evaluate(
    degree: int, points: dict[str, Any], arrays: dict[str, Any], fit: Sequence[Any], curvature: bool = False
) -> tuple[Any, ...]:
    """The results, and the worst code of any point: 1, then 2."""
    *axes, f = node_arrays(**arrays)
    queries, shape = point_arrays(**points)
    dims, n = len(axes), len(f)
    if len(fit) != (9 if dims == 2 else 7):
        raise TypeError(f"fit must be that of a routine for {dims} dimensions")
    if (degree == 3) != isinstance(fit, Cshep2Fit) and isinstance(fit, Cshep2Fit | Qshep2Fit):
        raise TypeError(f"fit must come from {'cshep2' if degree == 3 else 'qshep2'}")
    lcell, lnext, *grid, rmax, radii, a = fit
    least, size = np.pad(as_numbers(grid, "fit").reshape(2, dims), [(0, 0), (0, 3 - dims)])
    lnext, radii, a = integer_workspace(lnext), as_numbers(radii, "the radii"), as_numbers(a, "a")
    if (lnext.shape, radii.shape, a.shape) != ((n,), (n,), (term_count(dims, degree), n)):
        raise ValueError(f"the fit is not for {n} nodes: its arrays have shapes {lnext.shape, radii.shape, a.shape}")
    results = np.zeros((len(queries[0]), 1 + dims + 3 * curvature))
    codes = np.ones(len(results), np.int32)
    if n and len(results):
        core.legacy_qshep_evaluate(
            *(dims, degree, curvature, queries[0], queries[1], queries[-1], axes[0], axes[1], axes[-1], f),
            *(len(lcell), lnext, least, size, rmax, radii, a.ravel("F"), results.T, codes),
        )
    check_memory(codes)
    return *(column.reshape(shape)[()] for column in results.T), 1 if 1 in codes else int(codes.max(initial=0))


def qshep2(
    x: ArrayLike, y: ArrayLike, f: ArrayLike, nq: int, nw: int, nr: int, *, sheppack: bool = False
) -> tuple[Qshep2Fit, int]:
    """Fit the quadratic method in 2-D. Returns ``fit, ier``. `sheppack` chooses SHEPPACK's rule over ACM's."""
    outputs, ier = _fit(2, {"x": x, "y": y, "f": f}, {"nq": nq, "nw": nw, "nr": nr}, sheppack)
    return Qshep2Fit(*outputs), ier


def qs2val(px: ArrayLike, py: ArrayLike, x: ArrayLike, y: ArrayLike, f: ArrayLike, fit: Qshep2Fit) -> Any:
    """The value of a `qshep2` fit: 0 outside every radius, or if the fit failed."""
    return qs2grd(px, py, x, y, f, fit)[0]


def qs2grd(px: ArrayLike, py: ArrayLike, x: ArrayLike, y: ArrayLike, f: ArrayLike, fit: Qshep2Fit) -> tuple[Any, ...]:
    """Evaluate a `qshep2` fit. Returns ``q, qx, qy, ier``; outside every radius, zeros and 2."""
    return _evaluate(2, {"px": px, "py": py}, {"x": x, "y": y, "f": f}, fit)


def qshep3(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, f: ArrayLike, nq: int, nw: int, nr: int, *, sheppack: bool = False
) -> tuple[Qshep3Fit, int]:
    """Fit the quadratic method in 3-D. Returns ``fit, ier``. `sheppack` chooses SHEPPACK's rule over ACM's."""
    outputs, ier = _fit(2, {"x": x, "y": y, "z": z, "f": f}, {"nq": nq, "nw": nw, "nr": nr}, sheppack)
    return Qshep3Fit(*outputs), ier


def qs3val(
    px: ArrayLike, py: ArrayLike, pz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike, f: ArrayLike, fit: Qshep3Fit
) -> Any:
    """The value of a `qshep3` fit: 0 outside every radius, or if the fit failed."""
    return qs3grd(px, py, pz, x, y, z, f, fit)[0]


def qs3grd(
    px: ArrayLike, py: ArrayLike, pz: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike, f: ArrayLike, fit: Qshep3Fit
) -> tuple[Any, ...]:
    """Evaluate a `qshep3` fit. Returns ``q, qx, qy, qz, ier``; outside every radius, zeros and 2."""
    return _evaluate(2, {"px": px, "py": py, "pz": pz}, {"x": x, "y": y, "z": z, "f": f}, fit)


def cshep2(
    x: ArrayLike, y: ArrayLike, f: ArrayLike, nc: int, nw: int, nr: int, *, sheppack: bool = False
) -> tuple[Cshep2Fit, int]:
    """Fit the cubic method in 2-D. Returns ``fit, ier``. `sheppack` chooses SHEPPACK's rule over ACM's."""
    outputs, ier = _fit(3, {"x": x, "y": y, "f": f}, {"nc": nc, "nw": nw, "nr": nr}, sheppack)
    return Cshep2Fit(*outputs), ier


def cs2val(px: ArrayLike, py: ArrayLike, x: ArrayLike, y: ArrayLike, f: ArrayLike, fit: Cshep2Fit) -> Any:
    """The value of a `cshep2` fit: 0 outside every radius, or if the fit failed."""
    return cs2grd(px, py, x, y, f, fit)[0]


def cs2grd(px: ArrayLike, py: ArrayLike, x: ArrayLike, y: ArrayLike, f: ArrayLike, fit: Cshep2Fit) -> tuple[Any, ...]:
    """Evaluate a `cshep2` fit. Returns ``c, cx, cy, ier``; outside every radius, zeros and 2."""
    return _evaluate(3, {"px": px, "py": py}, {"x": x, "y": y, "f": f}, fit)


def cs2hes(px: ArrayLike, py: ArrayLike, x: ArrayLike, y: ArrayLike, f: ArrayLike, fit: Cshep2Fit) -> tuple[Any, ...]:
    """As `cs2grd`, with the second derivatives. Returns ``c, cx, cy, cxx, cxy, cyy, ier``."""
    return _evaluate(3, {"px": px, "py": py}, {"x": x, "y": y, "f": f}, fit, curvature=True)
