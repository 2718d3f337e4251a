"""The routines that only SHEPPACK (Algorithm 905) has: LSHEP and QSHEPM. Both work in any dimension."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_numbers
from .._native.core import core
from .._native.nodal import term_count
from .._native.types import Array, Floats, Ints
from ._arguments import check_memory, fortran_integer, integer_workspace, nodes_in_columns, points_in_columns

_BAD_ARGUMENT = 1


class QshepmFit(NamedTuple):
    """What Fortran's QSHEPM keeps in the module QSHEPMDATA, and its RMAX."""

    a: Floats
    rsq: Floats
    xmin: Floats
    dx: Floats
    lnext: Ints
    rmax: float


def _shaped(name: str, data: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = as_numbers(data, name)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, as the fit of these nodes returned it, not {array.shape}")
    return array


def lshep(x: ArrayLike, f: ArrayLike, robust: bool = False) -> tuple[Floats, Floats, int]:
    """Fit the linear Shepard method to nodes `x` of shape (d, m). Returns ``a, rw, ier``.

    `a`, of shape (d, m), has each node's gradient, and `rw` its radius. `robust` discounts outlying neighbours.
    Only ``ier = 1`` is an error, for m < d + 2 or data that are not finite; `a` and `rw` are then zero.
    With 2 some node's neighbours do not span the space, and with 3 its robust iteration failed.
    """
    x, f = nodes_in_columns(x, f)
    a, rw = np.zeros(x.shape, order="F"), np.zeros(len(f))
    ier = core.legacy_lshep(x, f, bool(robust), a, rw) if x.size else _BAD_ARGUMENT
    check_memory(ier)
    return a, rw, ier


def lshepval(xp: ArrayLike, x: ArrayLike, f: ArrayLike, a: ArrayLike, rw: ArrayLike) -> tuple[Any, Any]:
    """Evaluate an `lshep` fit at `xp`, of shape (d,) or (d, n). Returns ``q, ier``, each with an entry for each point.

    With ``ier = 1`` the point is beyond every radius, and gets a mean of the nearest values.
    With 2 the slopes of the nodes around it disagree. Each point scans all the nodes.
    """
    x, f = nodes_in_columns(x, f)
    a, rw = _shaped("a", a, x.shape), _shaped("rw", rw, f.shape)
    points = points_in_columns("xp", xp, len(x))
    q, ier = np.full(points.shape[:-1], np.nan), np.ones(points.shape[:-1], np.int32)
    if x.size and q.size:
        core.legacy_lshepval(points.reshape(-1, len(x)).T, x, f, a, rw, q.reshape(-1), ier.reshape(-1))
    return q[()], ier if ier.ndim else int(ier)


def qshepm(x: ArrayLike, f: ArrayLike, nq: int, nw: int, nr: int) -> tuple[QshepmFit, int]:
    """Fit the quadratic method to nodes `x` of shape (d, m). Returns ``fit, ier``; no fit is held between calls."""
    x, f = nodes_in_columns(x, f)
    counts = [fortran_integer(name, count) for name, count in {"nq": nq, "nw": nw, "nr": nr}.items()]
    d, m = x.shape
    a = np.zeros((m, term_count(d, 2) + 1), order="F")
    arrays = a, np.zeros(m), np.zeros(d), np.zeros(d), np.zeros(m, np.int32)
    rmax, ier = core.legacy_qshepm(x, f, *counts, *arrays) if x.size else (-1.0, _BAD_ARGUMENT)
    check_memory(ier)
    return QshepmFit(*arrays, rmax), ier


def qsmval(p: ArrayLike, x: ArrayLike, f: ArrayLike, fit: QshepmFit) -> Any:
    """The values of a `qshepm` fit at `p`, of shape (d,) or (d, n): 0 outside every radius, or if the fit failed."""
    x, f = nodes_in_columns(x, f)
    a, rsq = _shaped("a", fit.a, (len(f), term_count(len(x), 2) + 1)), _shaped("rsq", fit.rsq, f.shape)
    lnext = integer_workspace(_shaped("lnext", fit.lnext, f.shape))
    points = points_in_columns("p", p, len(x))
    q = np.zeros(points.shape[:-1])
    if x.size and q.size:
        core.legacy_qsmval(points.reshape(-1, len(x)).T, x, f, a, rsq, lnext, fit.rmax, q.reshape(-1))
    return q[()]
