"""Renka and Cline's cubic elements."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import as_numbers
from .._native.core import core
from .._native.types import INT32_MAX, Floats, Ints
from ._arguments import integer_workspace, node_arrays, point_arrays, real_vector
from ._ifail import TOO_LARGE, conclude


def e01saf(x: ArrayLike, y: ArrayLike, f: ArrayLike, ifail: int = 0) -> tuple[Ints, Floats, int]:
    """Fit Renka and Cline's cubic elements. Returns ``triang, grads, ifail``; `grads` has shape (2, m)."""
    nodes = node_arrays(x=x, y=y, f=f)
    m = len(nodes[0])
    if 7 * m > INT32_MAX:
        return np.zeros(0, np.int32), np.zeros((2, 0)), conclude("E01SAF", ifail, *TOO_LARGE)
    triang, grads = np.zeros(7 * m, np.int32), np.zeros(2 * m)
    outcome = core.legacy_renka_cline_fit(*nodes, triang, grads)
    return triang, grads.reshape(m, 2).T, conclude("E01SAF", ifail, *outcome)


def e01sbf(
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
    triang: ArrayLike,
    grads: ArrayLike,
    px: ArrayLike,
    py: ArrayLike,
    ifail: int = 0,
) -> tuple[Any, int]:
    """Evaluate an `e01saf` fit. Returns ``pf, ifail``; outside the hull `pf` is extrapolated, and the code is 3."""
    nodes = node_arrays(x=x, y=y, f=f)
    m = len(nodes[0])
    lists, slopes = as_numbers(triang, "triang"), as_numbers(grads, "grads")
    if lists.ndim != 1 or len(lists) < 7 * m:
        raise ValueError(f"triang must have shape (7 * {m},), not {lists.shape}")
    if slopes.shape != (2, m):
        raise ValueError(f"grads must have shape (2, {m}), not {slopes.shape}")
    points, shape = point_arrays(px=px, py=py)
    pf = np.zeros(len(points[0]))
    fit = integer_workspace(lists), real_vector("grads", slopes.ravel(order="F"))
    outcome = core.legacy_renka_cline_evaluate(*nodes, *fit, *points, pf)
    return pf.reshape(shape)[()], conclude("E01SBF", ifail, *outcome)
