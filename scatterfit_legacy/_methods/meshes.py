"""Build the triangles or tetrahedra of a surface, with the indexes that evaluation needs."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers, name_rows, read_only
from .._inputs.nodes import Nodes
from .._inputs.optional import require
from .._model.method import Stored
from .._native.heartbeat import interruptibly
from .._native.mesh import (
    Boundary,
    LocationIndex,
    Mesh,
    delaunay,
    orient_simplices,
    packed_location_index,
    simplex_boxes,
    sliver_sides,
    unpacked_location_index,
)
from .._native.search import order_points, packed_boxes
from .._native.types import Array, Floats, Ints


def own_simplices(triangles: Any) -> Array | None:
    """A private copy of the user's `triangles=`."""
    if triangles is None:
        return None
    given = as_numbers(triangles, "triangles")
    if given.ndim != 2 or not len(given):
        raise ValueError(f"triangles must have shape (n, 3), or (n, 4) in 3-D, with n >= 1; got {given.shape}")
    _refuse(~((given == np.round(given)) & (np.abs(given) < 2.0**62)), "must hold integer indices")
    return given.astype(np.int64)


def build_mesh(nodes: Nodes, given: Array | None, extrapolate: bool, workers: int) -> Mesh:
    mesh = delaunay(nodes.x, workers) if given is None and len(nodes.x) == 2 else _boxed_mesh(nodes, given, workers)
    return replace(mesh, boundary=_build_boundary(nodes, mesh, workers)) if extrapolate else mesh


def corner_rows(nodes: Nodes, mesh: Mesh, peeled: Ints | None = None) -> Ints:
    """Each simplex's corners, as rows of the input."""
    corners = mesh.simplices[:, : len(nodes.x) + 1] if mesh.listed is None else mesh.listed
    return read_only(nodes.rows[(corners if peeled is None else corners[peeled == 0]) - 1])


def least_rounding(nodes: Nodes) -> Floats:
    """Of each coordinate, if it was rounded before it was rescaled."""
    return nodes.slack * (nodes.extent is not None)


def joined_nodes(count: int, triangles: Ints) -> tuple[Ints, Ints]:
    """The nodes that share an edge with each node, in packed lists, and first where each list starts, from 1."""
    start, end = _edges(triangles)
    keys = np.sort(np.concatenate([_edge_keys(start, end), _edge_keys(end, start)]))
    keys = keys[np.diff(keys, prepend=0) != 0]
    first = 1 + np.searchsorted(keys >> 32, np.arange(1, count + 2))
    return first.astype(np.int32), keys.astype(np.int32)


def store_mesh(mesh: Mesh) -> Stored:
    if isinstance(mesh.locator, LocationIndex):
        entries, frame = packed_location_index(mesh.locator)
        stored = {"mesh": mesh.simplices, "locator": entries[:, None], "frame": frame}
    else:
        bounds, frame = packed_boxes(mesh.locator)
        stored = {"given": mesh.listed, "mesh": mesh.simplices, "locator": bounds, "frame": frame}
    absent = np.zeros((1, 1), np.int32)  # the format's sign for no boundary
    bounds, frame = (absent, np.zeros(4)) if mesh.boundary is None else packed_boxes(mesh.boundary.boxes)
    return stored | {
        "rim": absent if mesh.boundary is None else mesh.boundary.pieces,
        "rim_bounds": bounds,
        "rim_frame": frame,
    }


def load_mesh(nodes: Nodes, stored: Stored) -> Mesh:
    """The stored boxes have only 30 bits, so they are made again from the nodes."""
    simplices, pieces = stored["mesh"], stored["rim"]
    boundary = Boundary(pieces, simplex_boxes(nodes.x, pieces[:, :2], nodes.slack)) if len(pieces) > 1 else None
    if "given" in stored:
        return Mesh(simplices, simplex_boxes(nodes.x, simplices, nodes.slack), boundary, stored["given"])
    return Mesh(simplices, unpacked_location_index(nodes.x, stored["locator"][:, 0]), boundary)


def _boxed_mesh(nodes: Nodes, given: Array | None, workers: int) -> Mesh:
    listed = _scipy_tetrahedra(nodes) if given is None else _renumbered(nodes, given)
    # Sorting first frees the result of the order in which the corners came.
    simplices = np.sort(listed, axis=1)
    flat = orient_simplices(nodes.x, simplices)
    if given is None:
        simplices = listed = simplices[~flat]
        _check_all_used(nodes, simplices)
    else:
        _check_shapes(nodes, given, simplices, flat)
    simplices = _in_spatial_order(nodes, simplices, workers)
    return Mesh(simplices, simplex_boxes(nodes.x, simplices, nodes.slack), listed=listed)


def _refuse(wrong: Array, fault: str) -> None:
    rows = np.flatnonzero(wrong.reshape(len(wrong), -1).any(axis=1))
    if rows.size:
        raise ValueError(f"triangles {fault}: see {name_rows(rows)} of triangles")


def _complete(nodes: Nodes, given: Array) -> Array:
    """Which simplices have all their corners: one that touches a row left out becomes a hole."""
    return np.asarray((nodes.node_of_each_row()[given] >= 0).all(axis=1))


def _renumbered(nodes: Nodes, given: Array) -> Ints:
    owner, corners = nodes.node_of_each_row(), len(nodes.x) + 1
    if given.shape[1] != corners:
        raise ValueError(f"in {corners - 1}-D, triangles must have shape (n, {corners}), not {given.shape}")
    _refuse((given < 0) | (given >= len(owner)), f"must hold indices from 0 to {len(owner) - 1}")
    simplices = owner[given[_complete(nodes, given)]] + 1
    if not len(simplices):
        raise ValueError("none of the triangles is left")
    return np.ascontiguousarray(simplices, np.int32)


def _check_shapes(nodes: Nodes, given: Array, simplices: Ints, flat: Array) -> None:
    complete = _complete(nodes, given)
    wrong = np.zeros(len(given), bool)
    wrong[complete] = flat
    _refuse(wrong, f"must not have zero {'area' if len(nodes.x) == 2 else 'volume'}")
    if len(nodes.x) == 2:
        _, edge, uses = np.unique(_edge_keys(*_edges(simplices)), return_inverse=True, return_counts=True)
        wrong[complete] = (uses[edge] > 1).reshape(-1, 3).any(axis=1)
        _refuse(wrong, "must not overlap")


def _scipy_tetrahedra(nodes: Nodes) -> Ints:
    spatial = require("scipy.spatial", "McLainTriangle in 3-D, without triangles=,")
    centred = nodes.x.T - (nodes.x.min(axis=1) + nodes.x.max(axis=1)) / 2
    try:
        scaled = np.ldexp(centred, -np.frexp(np.abs(centred).max())[1])
        simplices = interruptibly(lambda: spatial.Delaunay(scaled)).simplices
    except spatial.QhullError as error:
        raise ValueError("SciPy finds the nodes coplanar; try rescale=True, or pass triangles=") from error
    return np.ascontiguousarray(simplices + 1, np.int32)


def _check_all_used(nodes: Nodes, simplices: Ints) -> None:
    unused = np.bincount(simplices.ravel(), minlength=len(nodes.rows) + 1)[1:] == 0
    if unused.any():
        raise ValueError(
            f"SciPy's tetrahedra leave out the nodes in {name_rows(np.sort(nodes.rows[unused]))}, which are too "
            "close to others; remove them, try rescale=True, or pass triangles="
        )


def _in_spatial_order(nodes: Nodes, pieces: Ints, workers: int) -> Ints:
    centres = np.stack([axis[pieces - 1].mean(axis=1) for axis in nodes.x], axis=1)
    return pieces[order_points(centres, workers)[0]]


def _edges(triangles: Ints) -> tuple[Array, Array]:
    """The start and the end of each anticlockwise triangle's edges."""
    return triangles[:, [1, 2, 0]].ravel(), triangles[:, [2, 0, 1]].ravel()


def _edge_keys(start: Array, end: Array) -> Array:
    return np.asarray(start.astype(np.int64) << 32 | end)


def _outer_edges(nodes: Nodes, mesh: Ints) -> Array:
    """Which edges of a Delaunay mesh bound it, once the slivers on its hull are peeled off."""
    side = sliver_sides(nodes.x, mesh, least_rounding(nodes))
    slivers = np.flatnonzero(side)
    beyond = mesh[slivers, 2 + side[slivers]]
    present = np.arange(len(mesh) + 1) > 0  # triangle 0 is the outside
    while len(slivers) < len(mesh) and (peeled := present[slivers + 1] & ~present[beyond]).any():
        present[slivers[peeled] + 1] = False
    return np.ravel(present[1:, None] & ~present[mesh[:, 3:]])


def _build_boundary(nodes: Nodes, mesh: Mesh, workers: int) -> Boundary:
    if len(nodes.x) == 3:
        pieces = np.unique(mesh.simplices)[:, None]
    else:
        start, end = _edges(mesh.simplices)
        if isinstance(mesh.locator, LocationIndex):
            on_boundary = _outer_edges(nodes, mesh.simplices)
        else:
            on_boundary = ~np.isin(_edge_keys(start, end), _edge_keys(end, start))
        pieces = np.stack([start[on_boundary], end[on_boundary]], axis=1)
    pieces = _in_spatial_order(nodes, pieces, workers)
    boxes = simplex_boxes(nodes.x, pieces, nodes.slack)
    if len(nodes.x) == 2:
        leaving, arriving = np.zeros((2, len(nodes.rows) + 1), np.int32)
        leaving[pieces[:, 0]] = arriving[pieces[:, 1]] = np.arange(1, len(pieces) + 1)
        pieces = np.column_stack([pieces, arriving[pieces[:, 0]], leaving[pieces[:, 1]]])
    return Boundary(pieces, boxes)
