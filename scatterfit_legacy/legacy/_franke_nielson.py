"""Franke and Nielson's two methods."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._native.core import core
from .._native.types import INT32_MAX, Floats, Ints
from ._arguments import fortran_integer, node_arrays, point_arrays, real_vector
from ._ifail import TOO_LARGE, conclude, evaluate_from_workspaces, fit_into_workspaces


def e01sef(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    rnw: float = 0.0,
    rnq: float = 0.0,
    nw: int = 0,
    nq: int = 0,
    ifail: int = 0,
) -> tuple[float, float, Floats, int, int]:
    """Fit Franke and Nielson's Method I. Returns ``rnw, rnq, fnodes, minnq, ifail``."""
    nodes = node_arrays(x=x, y=y, f=f)
    m = len(nodes[0])
    if 6 * m > INT32_MAX:
        return rnw, rnq, np.zeros(0), 0, conclude("E01SEF", ifail, *TOO_LARGE)
    fnodes = np.zeros(5 * m)
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    rnw, rnq, minnq, *outcome = core.legacy_method1_fit(
        *nodes, float(rnw), float(rnq), *counts, fnodes, np.empty(5 * m)
    )
    return rnw, rnq, fnodes, minnq, conclude("E01SEF", ifail, *outcome)


def e01sff(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    rnw: float,
    fnodes: ArrayLike,
    px: ArrayLike,
    py: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, int]:
    """Evaluate an `e01sef` fit. Returns ``pf, ifail``; `pf` is 0 where no node is closer than `rnw`."""
    nodes = node_arrays(x=x, y=y, f=f)
    coefficients = real_vector("fnodes", fnodes)
    if len(coefficients) != 5 * len(nodes[0]):
        raise ValueError(f"fnodes must have 5 * {len(nodes[0])} elements, not {len(coefficients)}")
    points, shape = point_arrays(px=px, py=py)
    pf = np.zeros(len(points[0]))
    outcome = core.legacy_method1_evaluate(*nodes, float(rnw), coefficients, *points, pf)
    return pf.reshape(shape)[()], conclude("E01SFF", ifail, *outcome)


def fntgen(x: ArrayLike, y: ArrayLike, f: ArrayLike, nq: int = 0, ifail: int = 0) -> tuple[Ints, Floats, int]:
    """Fit Franke and Nielson's Method II. Returns ``iq, rq, ifail``."""
    nodes = node_arrays(x=x, y=y, f=f)
    m = len(nodes[0])
    sizes = 14 * m + 16, 5 * m + 16
    return fit_into_workspaces("FNTGEN", ifail, sizes, core.legacy_method2_fit, *nodes, fortran_integer("nq", nq))


def fntval(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    iq: ArrayLike,
    rq: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, Any, Any, int]:
    """Evaluate an `fntgen` fit. Returns ``q, qx, qy, ifail``; outside the hull, 0."""
    nodes = node_arrays(x=x, y=y, f=f)
    points, shape = point_arrays(u=u, v=v)
    q, code = evaluate_from_workspaces("FNTVAL", ifail, core.legacy_method2_evaluate, nodes, iq, rq, points, shape)
    return q[0], q[1], q[2], code
