"""NAG's routines for Renka's Shepard method."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._native.core import core
from .._native.types import Floats, Ints
from ._arguments import fortran_integer, node_arrays, point_arrays
from ._ifail import evaluate_from_workspaces, fit_into_workspaces


def e01sgf(
    x: ArrayLike, y: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0
) -> tuple[Ints, Floats, int]:
    """Fit Renka's method in 2-D. Returns ``iq, rq, ifail``."""
    x, y, f = node_arrays(x=x, y=y, f=f)
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    return fit_into_workspaces(
        "E01SGF", ifail, (2 * len(x) + 1, 6 * len(x) + 5), core.legacy_renka_fit, 2, x, y, y, f, *counts
    )


def e01shf(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    iq: ArrayLike,
    rq: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, Any, Any, int]:
    """Evaluate an `e01sgf` fit. Returns ``q, qx, qy, ifail``; outside every radius, the largest double."""
    x, y, f = node_arrays(x=x, y=y, f=f)
    (u, v), shape = point_arrays(u=u, v=v)
    q, code = evaluate_from_workspaces(
        "E01SHF", ifail, core.legacy_renka_evaluate, (2, x, y, y, f), iq, rq, (u, v, v), shape
    )
    return q[0], q[1], q[2], code


def e01tgf(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, f: ArrayLike, nw: int = 0, nq: int = 0, ifail: int = 0
) -> tuple[Ints, Floats, int]:
    """Fit Renka's method in 3-D. Returns ``iq, rq, ifail``."""
    nodes = node_arrays(x=x, y=y, z=z, f=f)
    m = len(nodes[0])
    counts = fortran_integer("nw", nw), fortran_integer("nq", nq)
    return fit_into_workspaces("E01TGF", ifail, (2 * m + 1, 10 * m + 7), core.legacy_renka_fit, 3, *nodes, *counts)


def e01thf(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    f: ArrayLike,
    iq: ArrayLike,
    rq: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, Any, Any, Any, int]:
    """Evaluate an `e01tgf` fit. Returns ``q, qx, qy, qz, ifail``; outside every radius, the largest double."""
    nodes = node_arrays(x=x, y=y, z=z, f=f)
    points, shape = point_arrays(u=u, v=v, w=w)
    q, code = evaluate_from_workspaces("E01THF", ifail, core.legacy_renka_evaluate, (3, *nodes), iq, rq, points, shape)
    return q[0], q[1], q[2], q[3], code
