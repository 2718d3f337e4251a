"""The compiled core, with the calls that several methods share.

Arrays here are in C order, and reach Fortran transposed. Node numbers start at 1 in Fortran.
"""

import os
from enum import IntEnum
from importlib import import_module
from typing import Any

import numpy as np

from ._arrays import Floats, Ints
from ._status import Status, check

try:
    core: Any = import_module("._core", __package__)
except ModuleNotFoundError as error:
    raise ImportError(
        "scatterfit_legacy was imported from a source folder, which has no compiled core. "
        "Run Python from another folder, or use the editable install that `make test` sets up."
    ) from error

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=core.core_release_threads)

# f2py takes no empty arrays, so one element stands for a part that is absent.
ABSENT = np.zeros((1, 1), np.int32)


class Rule(IntEnum):
    """Ways to fit nodal functions, numbered as in fortran/methods/models.f90."""

    FIXED_RADIUS = 1
    RENKA = 2
    MCLAIN = 3
    NEAREST = 4
    CONSECUTIVE = 5


def term_count(dims: int, degree: int) -> int:
    """The terms of a nodal polynomial, without its constant."""
    return 9 if dims == 3 else (degree + 1) * (degree + 2) // 2 - 1


def order_points(points: Floats, workers: int) -> tuple[Ints, Floats, bool]:
    """The spatial order of (m, d) points, their (d, m) coordinates in it, and whether any coincide."""
    order = np.empty(len(points), np.int32)
    ordered = np.empty(points.shape[::-1])
    status = core.core_order_nodes(points.T, workers, order, ordered.T)
    repeats = status[0] == Status.COINCIDENT_NODES
    if not repeats:
        check(status)
    order -= 1
    return order, ordered, bool(repeats)


def empty_boxes(items: int, dims: int) -> Ints:
    return np.empty((core.core_tree_cells(items), 2 * dims), np.int32)


def fit_nodal(
    rule: Rule,
    x: Floats,
    values: Floats,
    workers: int,
    *,
    degree: int = 2,
    nq: int = 0,
    nw: int = 0,
    radius: float = 0.0,
    unit: float = 1.0,
    fallback: str = "linear",
    alpha: float = -1.0,
    successor: Ints = ABSENT[0],
) -> dict[str, Any]:
    """Fit each node's polynomial, for (d, m) coordinates and (m, fields) values in spatial order."""
    dims, count = x.shape
    coefficients = np.empty((count, values.shape[1], term_count(dims, degree)))
    units = np.empty(1 if rule is Rule.FIXED_RADIUS else count)
    settings = (rule, degree, nq, nw, radius, unit, fallback == "constant", alpha, successor)
    fewest, status = core.core_fit_nodal(*settings, x.T, values.T, workers, coefficients.T, units)
    check(status)
    return {"values": values, "coefficients": coefficients, "units": units, "fewest": fewest}


def franke_radii(x: Floats, counts: list[int], workers: int) -> list[float]:
    """Franke and Nielson's radii for about these many neighbours."""
    radii, status = core.core_franke_radii(x.T, counts, workers)
    check(status)
    return [float(radius) for radius in radii]
