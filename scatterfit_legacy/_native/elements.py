"""Finite elements over triangles: each node's neighbours, and the derivatives that they give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .core import core
from .mesh import Mesh
from .status import Status, check
from .surface import MethodRecord
from .types import INT32_MAX, Floats, Ints


class Lists(NamedTuple):
    """Packed lists of neighbours, counted from 1: see fortran/core/mesh/adjacency.f90."""

    first: Ints
    nodes: Ints


@dataclass(frozen=True)
class Jets:
    terms: Floats  # (m, fields, 3) for f, fx and fy; or 6, with fxx, fxy and fyy
    unit: float = 1.0  # of the lengths in the derivatives


@dataclass(frozen=True)
class ElementSurface(MethodRecord):
    mesh: Mesh
    jets: Jets
    peeled: Ints | None  # for Akima's quintics: see `peel`
    extrapolate: bool


def peel(x: Floats, delaunay_mesh: Ints) -> Ints:
    """For each triangle that Akima's rule peels off, the corner (from 1) opposite its outer edge; otherwise 0."""
    peeled = np.empty(len(delaunay_mesh), np.int32)
    check(*core.core_peel_mesh(sorted=x.T, mesh=delaunay_mesh.T, peeled=peeled))
    return peeled


def adjacency_lists(count: int, delaunay_mesh: Ints, peeled: Ints | None, workers: int) -> Lists:
    first, nodes = np.empty(count + 1, np.int32), np.empty(6 * count, np.int32)
    marks = np.empty(0, np.int32) if peeled is None else peeled
    check(*core.core_list_adjacency(mesh=delaunay_mesh.T, peeled=marks, workers=workers, first=first, list=nodes))
    return Lists(first, nodes[: first[-1] - 1])


def akima_neighbours(x: Floats, each: int, min_rounding: Floats, workers: int) -> Lists:
    count = x.shape[1]
    if count * each >= INT32_MAX:
        check(Status.TOO_LARGE)
    nodes = np.empty((count, each), np.int32)
    check(*core.core_list_akima_neighbours(sorted=x.T, min_rounding=min_rounding, workers=workers, list=nodes.T))
    return Lists(np.arange(1, nodes.size + 2, each, dtype=np.int32), nodes.ravel())


def fit_network(x: Floats, lists: Lists, values: Floats, workers: int) -> Jets:
    terms = np.empty((*values.shape, 3))
    status = core.core_fit_network(
        sorted=x.T, first=lists.first, list=lists.nodes, values=values.T, workers=workers, jets=terms.T
    )
    check(*status)
    return Jets(terms)


def fit_akima(x: Floats, lists: Lists, in_adjacency: bool, min_rounding: Floats, values: Floats, workers: int) -> Jets:
    terms = np.empty((*values.shape, 6))
    unit, *status = core.core_fit_akima(
        sorted=x.T,
        first=lists.first,
        list=lists.nodes,
        in_adjacency=in_adjacency,
        min_rounding=min_rounding,
        values=values.T,
        workers=workers,
        jets=terms.T,
    )
    check(*status)
    return Jets(terms, unit)


class AkimaRun(NamedTuple):
    """Nodes are rows of the input, counted from 1."""

    values: Floats
    triangles: Ints
    neighbours: Ints  # (m, ncp)


def run_idbvip(ncp: int, x: Floats, y: Floats, values: Floats, u: Floats, v: Floats) -> AkimaRun:
    """The old routine in double precision, with its own rules for ties. An `ncp` of 0 selects NCAR's edition."""
    m = len(x)
    results, iwk = np.empty(len(u)), np.empty(max(31, 27 + ncp) * m, np.int32)
    corners, neighbours = np.zeros((2 * m, 3), np.int32), np.zeros(max(1, ncp * m), np.int32)
    code, message = core.legacy_akima(ncp, x, y, values, u, v, results, iwk, corners.T, neighbours)
    if code:
        raise ValueError(message.decode().strip())
    return AkimaRun(results, corners[corners[:, 0] > 0], neighbours[: ncp * m].reshape(m, ncp))
