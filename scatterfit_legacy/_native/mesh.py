"""Triangles and tetrahedra, with the indexes that find a point's."""

from dataclasses import dataclass

import numpy as np

from .core import core
from .nodal import NodalFit
from .search import empty_boxes, stored_frame
from .status import check
from .surface import MethodRecord
from .types import Array, Floats, Ints


@dataclass(frozen=True)
class LocationIndex:
    """Where walks start in a Delaunay mesh: see fortran/core/mesh/location_index.f90."""

    corner: Floats
    side: float
    cuts: Floats
    entries: Ints


@dataclass(frozen=True)
class Boundary:
    """A mesh's boundary: each edge's nodes and the edges before and after it, or in 3-D nodes."""

    pieces: Ints
    boxes: Floats


@dataclass(frozen=True)
class Mesh:
    simplices: Ints  # a row has the corners; with a location index, then the triangles opposite them
    locator: LocationIndex | Floats  # for Delaunay's triangles, or boxes around any simplices
    boundary: Boundary | None = None  # to extrapolate
    listed: Ints | None = None  # the simplices in the order and orientation in which they came


@dataclass(frozen=True)
class BlendSurface(MethodRecord):
    """The nodal functions of each simplex's corners, blended."""

    nodal: NodalFit
    mesh: Mesh
    mclain_power: float | None  # None for Franke and Nielson's weights


def delaunay(x: Floats, workers: int) -> Mesh:
    count = x.shape[1]
    entry_count, cut_count = core.core_location_index_sizes(nodes=count)
    mesh, cuts, entries = np.empty((2 * count, 6), np.int32), np.empty(cut_count), np.empty(entry_count, np.int32)
    triangles, corner, side, *status = core.core_triangulate(
        sorted=x.T, workers=workers, mesh=mesh.T, cuts=cuts, entries=entries
    )
    check(*status)
    return Mesh(mesh[:triangles], LocationIndex(corner, side, cuts, entries))


def packed_location_index(index: LocationIndex) -> tuple[Ints, Floats]:
    """The point-location index as the integers that stored formats hold, and their frame."""
    entries = index.entries.copy()
    per_step = core.core_pack_location_index(corner=index.corner, side=index.side, cuts=index.cuts, entries=entries)
    return entries, stored_frame(index.corner, per_step)


def unpacked_location_index(x: Floats, packed: Ints) -> LocationIndex:
    cuts, entries = np.empty(core.core_location_index_sizes(nodes=x.shape[1])[1]), np.array(packed, np.int32)
    corner, side, *status = core.core_unpack_location_index(sorted=x.T, cuts=cuts, entries=entries)
    check(*status)
    return LocationIndex(corner, side, cuts, entries)


def orient_simplices(x: Floats, simplices: Ints) -> Array:
    """Make each simplex positively oriented, in place. Returns which have no area or volume."""
    return np.asarray(core.core_orient_simplices(sorted=x.T, simplex=simplices.T), bool)


def sliver_sides(x: Floats, delaunay_mesh: Ints, min_rounding: Floats) -> Ints:
    """For each triangle that is a sliver, the corner (from 1) opposite its longest edge; otherwise 0."""
    return np.asarray(core.core_sliver_sides(sorted=x.T, mesh=delaunay_mesh.T, min_rounding=min_rounding))


def simplex_boxes(x: Floats, corners: Ints, slack: Floats) -> Floats:
    """The box tree over simplices of any dimension that are in spatial order."""
    boxes = empty_boxes(len(corners), len(x))
    core.core_index_simplices(sorted=x.T, simplex=corners.T, slack=slack[: len(x)], bounds=boxes.T)
    return boxes
