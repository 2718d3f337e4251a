"""Build the triangles or tetrahedra of a surface, with the indexes that evaluation needs."""

from typing import Any

import numpy as np

from ._arrays import Array, Floats, Ints, as_numbers, name_rows
from ._kernels import ABSENT, core, empty_boxes, order_points
from ._nodes import Nodes
from ._optional import require
from ._status import check


def own_simplices(triangles: Any) -> Array | None:
    """A private copy of the user's `triangles=`."""
    if triangles is None:
        return None
    given = as_numbers(triangles, "triangles")
    if given.ndim != 2 or not len(given):
        raise ValueError(f"triangles must have shape (n, 3), or (n, 4) in 3-D, with n >= 1; got {given.shape}")
    _refuse(~((given == np.round(given)) & (np.abs(given) < 2.0**62)), "must hold integer indices")
    return given.astype(np.int64)


def build_mesh(nodes: Nodes, given: Array | None, extrapolate: bool, workers: int) -> dict[str, Any]:
    """The arrays of fortran/methods/models.f90's triangle_surface; node numbers start at 1."""
    dims = len(nodes.x)
    if given is None and dims == 2:
        mesh = delaunay(nodes.x, workers)
    else:
        listed = _scipy_tetrahedra(nodes) if given is None else _renumbered(nodes, given)
        # Sorting first frees the result of the order in which the corners came.
        simplices = np.sort(listed, axis=1)
        flat = core.core_orient_simplices(nodes.x.T, simplices.T).astype(bool)
        if given is None:
            simplices = listed = simplices[~flat]
            _check_all_used(nodes, simplices)
        else:
            _check_shapes(nodes, given, simplices, flat)
        order, bounds, frame = _index(nodes, simplices, workers)
        mesh = {"given": listed, "mesh": simplices[order], "locator": bounds, "frame": frame}
    rim, rim_bounds, rim_frame = ABSENT, ABSENT, np.zeros(4)
    if extrapolate:
        rim, rim_bounds, rim_frame = _build_rim(nodes, mesh["mesh"], workers)
    return mesh | {"rim": rim, "rim_bounds": rim_bounds, "rim_frame": rim_frame}


def delaunay(x: Floats, workers: int) -> dict[str, Any]:
    count = x.shape[1]
    mesh = np.empty((2 * count, 6), np.int32)
    guide = np.empty((core.core_guide_length(count), 1), np.int32)
    triangles, frame, status = core.core_triangulate(x.T, workers, mesh.T, guide[:, 0])
    check(status)
    return {"mesh": mesh[:triangles], "locator": guide, "frame": frame}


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
        simplices = spatial.Delaunay(np.ldexp(centred, -np.frexp(np.abs(centred).max())[1])).simplices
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


def _index(nodes: Nodes, pieces: Ints, workers: int) -> tuple[Ints, Ints, Floats]:
    """A spatial order for simplices of any dimension, and the box tree over them in that order."""
    centres = np.stack([axis[pieces - 1].mean(axis=1) for axis in nodes.x], axis=1)
    order = order_points(centres, workers)[0]
    bounds = empty_boxes(len(pieces), len(nodes.x))
    frame, status = core.core_index_simplices(nodes.x.T, pieces[order].T, nodes.slack, bounds.T)
    check(status)
    return order, bounds, frame


def _edges(triangles: Ints) -> tuple[Array, Array]:
    """The start and the end of each anticlockwise triangle's edges."""
    return triangles[:, [1, 2, 0]].ravel(), triangles[:, [2, 0, 1]].ravel()


def _edge_keys(start: Array, end: Array) -> Array:
    return np.asarray(start.astype(np.int64) << 32 | end)


def _outer_edges(nodes: Nodes, mesh: Ints) -> Array:
    """Which edges of a Delaunay mesh bound it, once the slivers on its hull are peeled off."""
    side = core.core_sliver_sides(nodes.x.T, mesh.T, nodes.slack * (nodes.extent is not None))
    slivers = np.flatnonzero(side)
    beyond = mesh[slivers, 2 + side[slivers]]
    present = np.arange(len(mesh) + 1) > 0  # triangle 0 is the outside
    while len(slivers) < len(mesh) and (peeled := present[slivers + 1] & ~present[beyond]).any():
        present[slivers[peeled] + 1] = False
    return np.ravel(present[1:, None] & ~present[mesh[:, 3:]])


def _build_rim(nodes: Nodes, mesh: Ints, workers: int) -> tuple[Ints, Ints, Floats]:
    if len(nodes.x) == 3:
        pieces = np.unique(mesh)[:, None]
    else:
        start, end = _edges(mesh)
        if mesh.shape[1] == 6:
            on_boundary = _outer_edges(nodes, mesh)
        else:
            on_boundary = ~np.isin(_edge_keys(start, end), _edge_keys(end, start))
        pieces = np.stack([start[on_boundary], end[on_boundary]], axis=1)
    order, bounds, frame = _index(nodes, pieces, workers)
    rim = pieces[order]
    if len(nodes.x) == 2:
        leaving, arriving = np.zeros((2, len(nodes.rows) + 1), np.int32)
        leaving[rim[:, 0]] = arriving[rim[:, 1]] = np.arange(1, len(rim) + 1)
        rim = np.column_stack([rim, arriving[rim[:, 0]], leaving[rim[:, 1]]])
    return rim, bounds, frame
