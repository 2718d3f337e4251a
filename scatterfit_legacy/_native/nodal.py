"""Nodal polynomials, and the Shepard surface over them."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .core import code, core
from .search import empty_boxes
from .status import check
from .surface import MethodRecord
from .types import Floats, Ints


class Rule(IntEnum):
    """Ways to fit nodal functions."""

    FIXED_RADIUS = code("fixed_radius")
    RENKA = code("renka")
    MCLAIN = code("mclain")
    NEAREST = code("lagrange_nearest")
    CONSECUTIVE = code("lagrange_consecutive")


class RenkaCounts(NamedTuple):
    nq: int = 0
    nw: int = 0
    limit: int = 0  # the most neighbours that a fit may widen to


@dataclass(frozen=True)
class NodalFit:
    """Node k's function is values[k] plus a polynomial in (x - node) / units[k]."""

    degree: int
    values: Floats  # (m, fields)
    coefficients: Floats  # (m, fields, terms)
    units: Floats  # one, or one a node
    fewest: int  # neighbours in any node's system


@dataclass(frozen=True)
class ShepardFit:
    """The units of the nodal functions are the radii of their weights."""

    nodal: NodalFit
    spheres: Floats


@dataclass(frozen=True)
class ShepardSurface(MethodRecord):
    nodal: NodalFit
    spheres: Floats
    extrapolate: bool


def term_count(dims: int, degree: int) -> int:
    """The terms of a nodal polynomial, without its constant."""
    return int(core.core_term_count(dims=dims, degree=degree))


def renka_counts(dims: int, degree: int, nodes: int, nq: int | None, nw: int | None) -> RenkaCounts:
    """The counts with their defaults filled in."""
    return RenkaCounts(*core.core_renka_counts(dims=dims, degree=degree, nodes=nodes, nq=nq or 0, nw=nw or 0))


def franke_radii(x: Floats, counts: list[int], workers: int) -> list[float]:
    """Franke and Nielson's radii for about these many neighbours."""
    radii, *status = core.core_franke_radii(sorted=x.T, counts=counts, workers=workers)
    check(*status)
    return [float(radius) for radius in radii]


def fit_nodal(
    rule: Rule,
    x: Floats,
    values: Floats,
    workers: int,
    *,
    degree: int = 2,
    counts: RenkaCounts = RenkaCounts(),  # noqa: B008  (a tuple)
    radius: float = 0.0,
    unit: float = 1.0,
    fallback: str = "linear",
    alpha: float | None = None,
    successor: Ints | None = None,
) -> NodalFit:
    """Fit each node's polynomial, for (d, m) coordinates and (m, fields) values in spatial order."""
    dims, count = x.shape
    coefficients = np.empty((count, values.shape[1], term_count(dims, degree)))
    units = np.empty(1 if rule is Rule.FIXED_RADIUS else count)
    fewest, *status = core.core_fit_nodal(
        kind=rule,
        degree=degree,
        **counts._asdict(),
        radius=radius,
        unit=unit,
        constant_fallback=fallback == "constant",
        alpha=-1.0 if alpha is None else alpha,
        successor=[0] if successor is None else successor,  # f2py takes no empty arrays
        sorted=x.T,
        values=values.T,
        workers=workers,
        coefficients=coefficients.T,
        units=units,
    )
    check(*status)
    return NodalFit(degree, values, coefficients, units, fewest)


def index_spheres(x: Floats, nodal: NodalFit) -> ShepardFit:
    spheres = empty_boxes(x.shape[1], len(x))
    core.core_index_spheres(sorted=x.T, radius=nodal.units, bounds=spheres.T)
    return ShepardFit(nodal, spheres)
