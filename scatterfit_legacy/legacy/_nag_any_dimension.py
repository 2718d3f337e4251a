"""NAG's Shepard routines that take all the coordinates in one array: E01TKF, E01TMF, E01ZMF and their evaluators."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._native.core import MAX_DIMS, core
from .._native.types import Array, Floats, Ints
from ._arguments import fortran_integer, integer_workspace, nodes_in_columns, points_in_columns, real_vector
from ._ifail import conclude, fit_into_workspaces


def _nodes(x: ArrayLike, f: ArrayLike, dims: int | None) -> tuple[Array, Array, tuple[int, int]]:
    """The arrays, and the lengths of IQ and RQ."""
    x, f = nodes_in_columns(x, f, dims)
    d, m = x.shape
    return x, f, (2 * m + 1, (d + 1) * (d + 2) // 2 * m + 2 * d + 1)


def _empty(x: Array) -> tuple[int, bytes]:
    """f2py takes no empty arrays."""
    return 1, f"X has shape {x.shape}, but it needs from 2 to {MAX_DIMS} rows, and enough nodes.".encode()


def _fit(
    routine: str, dims: int | None, x: ArrayLike, f: ArrayLike, nw: int, nq: int, ifail: int
) -> tuple[Ints, Floats, int]:
    x, f, sizes = _nodes(x, f, dims)
    call = core.legacy_renka_fit_any if x.size else lambda *_: _empty(x)
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    return fit_into_workspaces(routine, ifail, sizes, call, dims is not None, x, f, *counts)


def _evaluate(
    routine: str, dims: int | None, x: ArrayLike, f: ArrayLike, iq: ArrayLike, rq: ArrayLike, xe: ArrayLike, ifail: int
) -> tuple[Any, Floats, int]:
    x, f, sizes = _nodes(x, f, dims)
    iq, rq, points = integer_workspace(iq), real_vector("rq", rq), points_in_columns("xe", xe, len(x))
    q, qx = np.zeros(points.shape[:-1]), np.zeros(points.shape)
    if not x.size:
        code, message = _empty(x)
    elif len(iq) < sizes[0] or len(rq) < sizes[1]:
        code, message = 2, f"IQ and RQ have {len(iq)} and {len(rq)} elements, but a fit has {sizes}.".encode()
    else:
        arrays = points.reshape(-1), q.reshape(-1), qx.reshape(-1)
        n = fortran_integer("n", q.size)
        code, message = core.legacy_renka_evaluate_any(dims is not None, x, f, iq, rq, n, *arrays)
    return q[()], np.moveaxis(qx, -1, 0), conclude(routine, ifail, code, message)


def e01zmf(x: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0) -> tuple[Ints, Floats, int]:
    """Fit Renka's method to nodes `x` of shape (d, m). Returns ``iq, rq, ifail``."""
    return _fit("E01ZMF", None, x, f, nw, nq, ifail)


def e01znf(
    x: ArrayLike, f: ArrayLike, iq: ArrayLike, rq: ArrayLike, xe: ArrayLike, ifail: int = 0
) -> tuple[Any, Floats, int]:
    """Evaluate an `e01zmf` fit at `xe` of shape (d, n). Returns ``q, qx, ifail``; outside, the largest double."""
    return _evaluate("E01ZNF", None, x, f, iq, rq, xe, ifail)


def e01tkf(x: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0) -> tuple[Ints, Floats, int]:
    """As `e01zmf`, in four dimensions and with its own defaults."""
    return _fit("E01TKF", 4, x, f, nw, nq, ifail)


def e01tlf(
    x: ArrayLike, f: ArrayLike, iq: ArrayLike, rq: ArrayLike, xe: ArrayLike, ifail: int = 0
) -> tuple[Any, Floats, int]:
    """As `e01znf`, for an `e01tkf` fit."""
    return _evaluate("E01TLF", 4, x, f, iq, rq, xe, ifail)


def e01tmf(x: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0) -> tuple[Ints, Floats, int]:
    """As `e01zmf`, in five dimensions and with its own defaults."""
    return _fit("E01TMF", 5, x, f, nw, nq, ifail)


def e01tnf(
    x: ArrayLike, f: ArrayLike, iq: ArrayLike, rq: ArrayLike, xe: ArrayLike, ifail: int = 0
) -> tuple[Any, Floats, int]:
    """As `e01znf`, for an `e01tmf` fit."""
    return _evaluate("E01TNF", 5, x, f, iq, rq, xe, ifail)
