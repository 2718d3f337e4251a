"""The weights of "nearest", "linear" and "renka" on the globe. Nodes and places are (n, 3) unit vectors."""

from typing import Any

import numpy as np

from ..._inputs.arrays import name_rows
from ..._inputs.nodes import Nodes
from ..._methods.meshes import own_simplices
from ..._methods.renka import RenkaShepard
from ..._native.elementary import ElementarySurface
from ..._native.mesh import Mesh, delaunay, orient_simplices, simplex_boxes
from ..._native.search import order_points
from ..._native.types import Array, Floats
from . import weights
from .weights import Matrix

_SLACK = np.full(3, 1e-14)  # the rounding of a unit vector, with room to spare
# The corners of a triangle whose edges are shorter chords than this are all well in front of any face of the cube that
# the triangle meets.
_MAX_CHORD, _MIN_HEIGHT = 0.3, 0.25
# Renka's two charts are blended where the height above their common equator is less than this.
_BLEND = 0.2
_LOWEST_IN_CHART = -0.95


def nearest(nodes: Floats, places: Floats, workers: int) -> Matrix:
    order, x, _ = order_points(nodes, workers)
    return _renumbered(weights.nearest(x, places, workers), order, len(nodes))


def _renumbered(matrix: Matrix, node: Array, width: int) -> Matrix:
    entries = (matrix.data, node[matrix.indices], matrix.indptr)
    return weights.sparse().csr_array(entries, shape=(matrix.shape[0], width))


def given_triangles(triangles: Any, nodes: Nodes) -> Array:
    """As numbers of distinct nodes. One that touches a row left out becomes a hole."""
    given, owner = np.asarray(own_simplices(triangles)), nodes.node_of_each_row()
    if given.shape[1] != 3:
        raise ValueError(f"on the sphere, triangles must have shape (n, 3), not {given.shape}")
    if (wrong := np.flatnonzero(((given < 0) | (given >= len(owner))).any(axis=1))).size:
        raise ValueError(f"triangles must hold indices from 0 to {len(owner) - 1}: see {name_rows(wrong)} of triangles")
    return np.asarray(owner[given][(owner[given] >= 0).all(axis=1)])


def linear(nodes: Floats, triangles: Array | None, places: Floats, workers: int) -> Matrix:
    """The barycentric coordinates of the point where a place's radius meets the flat triangle under it."""
    if triangles is None:
        triangles = _delaunay(nodes, workers)
    corners = nodes[triangles]
    # This drops the flat triangles, and those of Delaunay's that close the hull of a region from below.
    volume, sides = _volumes(corners), np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2)
    kept = np.abs(volume) > _SLACK[0] * sides.max(axis=1)
    if not kept.any():
        raise ValueError("the nodes lie on one great circle, so they do not determine a surface")
    triangles, corners = triangles[kept], corners[kept]
    found = _locate(corners, places, workers)
    inside = found >= 0
    offsets = corners[found[inside]] - places[inside, None]
    areas = np.einsum("nkd,nd->nk", np.cross(offsets[:, [1, 2, 0]], offsets[:, [2, 0, 1]]), places[inside])
    areas /= areas.sum(axis=1, keepdims=True)
    # A place on an edge does not depend on the opposite corner, whatever rounding says.
    areas[areas * sides[kept][found[inside]].min(axis=1, keepdims=True) < _SLACK[0] / 10] = 0
    areas /= areas.sum(axis=1, keepdims=True)
    return weights.spread(weights.from_rows(triangles[found[inside]], areas, len(nodes)), inside)


def _volumes(corners: Floats) -> Floats:
    """Positive for a triangle that is anticlockwise from outside the sphere."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return np.asarray(np.einsum("nd,nd->n", normals, corners[:, 0]))


def _stereographic(vectors: Floats, centre: Floats) -> Floats:
    """The conformal projection from the point opposite `centre`, as it is seen from outside the sphere."""
    east = np.cross(np.eye(3)[np.abs(centre).argmin()], centre)
    east /= np.linalg.norm(east)
    away = vectors + centre
    return np.asarray(away @ np.array([east, np.cross(centre, east)]).T / (away**2).sum(axis=1, keepdims=True))


def _delaunay(nodes: Floats, workers: int) -> Array:
    """The projection from the last node keeps circles. The hull of the others is then joined to that node."""
    if len(nodes) < 4:
        return np.resize(np.arange(len(nodes)), (1, 3))
    order, x, _ = order_points(_stereographic(nodes[:-1], -nodes[-1]), workers)
    # Nodes on one circle of the sphere fall on a line. Any fan of triangles is then Delaunay's.
    if np.linalg.matrix_rank(nodes - nodes[0], tol=1e-12) < 3:
        ring = order[x[np.ptp(x, axis=1).argmax()].argsort()]
        return np.column_stack([ring[:-1], ring[1:], np.full(len(ring) - 1, len(order))])
    mesh = delaunay(x, workers).simplices
    inner = order[mesh[:, :3] - 1]
    triangle, corner = np.nonzero(mesh[:, 3:] == 0)
    hull = [inner[triangle, (corner + 2) % 3], inner[triangle, (corner + 1) % 3], np.full(len(corner), len(order))]
    triangles = np.concatenate([inner, np.column_stack(hull)])
    return np.asarray(triangles[_volumes(nodes[triangles]) > 0])


def _locate(corners: Floats, places: Floats, workers: int) -> Array:
    """The triangle of each place, or -1. Seen from the centre on a face of the cube, great circles are straight."""
    corners, parent = _cut_small(corners)
    found, facing = np.full(len(places), -1), np.abs(places).argmax(axis=1)
    for axis in range(3):
        across = [(axis + 1) % 3, (axis + 2) % 3]
        for sign in (1, -1):
            asked = np.flatnonzero((facing == axis) & (sign * places[:, axis] > 0))
            front = np.flatnonzero((sign * corners[:, :, axis] > _MIN_HEIGHT).all(axis=1))
            if asked.size and front.size:
                flat = corners[front][:, :, across] / corners[front, :, axis, None]
                own = _locate_in_plane(flat, places[asked][:, across] / places[asked, axis, None], workers)
                found[asked[own >= 0]] = parent[front[own[own >= 0]]]
    return found


def _cut_small(corners: Floats) -> tuple[Floats, Array]:
    """Halve each triangle's longest edge until all are short. It gives the pieces, and the triangle of each."""
    parent, pieces, parents = np.arange(len(corners)), [], []
    while len(corners):
        opposite = np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=2)
        small = opposite.max(axis=1) <= _MAX_CHORD
        pieces.append(corners[small])
        parents.append(parent[small])
        turned = (opposite[~small].argmax(axis=1)[:, None] + np.arange(3)) % 3
        apex, first, second = np.take_along_axis(corners[~small], turned[:, :, None], axis=1).transpose(1, 0, 2)
        middle = (first + second) / np.linalg.norm(first + second, axis=1, keepdims=True)
        corners = np.concatenate([np.stack([apex, first, middle], axis=1), np.stack([apex, middle, second], axis=1)])
        parent = np.tile(parent[~small], 2)
    return np.concatenate(pieces), np.concatenate(parents)


def _locate_in_plane(corners: Floats, places: Floats, workers: int) -> Array:
    """Among (t, 3, 2) triangles. Each gets nodes of its own, so that a node's number tells its triangle."""
    x = np.ascontiguousarray(corners.reshape(-1, 2).T)
    order = order_points(corners.mean(axis=1), workers)[0]
    simplices = np.asarray(1 + 3 * order[:, None] + np.arange(3), np.int32)
    simplices = simplices[~orient_simplices(x, simplices)]
    if not len(simplices):
        return np.full(len(places), -1)
    record = ElementarySurface(None, True, Mesh(simplices, simplex_boxes(x, simplices, _SLACK)))
    node = weights.corners_at(x, record, np.ascontiguousarray(places), workers, slack=_SLACK)[0][:, 0]
    return np.asarray(np.nan_to_num(node, nan=-1).astype(np.int64) // 3)


def renka(nodes: Floats, places: Floats, counts: dict[str, int], extrapolate: bool, workers: int) -> Matrix:
    """In the stereographic chart around the nodes' middle, blended with the opposite one if they reach that far."""
    middle = nodes.mean(axis=0)
    centre = middle / length if (length := np.linalg.norm(middle)) > 0.1 else np.array([0.0, 0.0, 1.0])
    height = places @ centre
    if (nodes @ centre).min() > -0.5:
        charts = [(centre, (height > _LOWEST_IN_CHART) * 1.0)]
    else:
        t = (0.5 + height / (2 * _BLEND)).clip(0, 1)
        charts = [(centre, t * t * (3 - 2 * t)), (-centre, 1 - t * t * (3 - 2 * t))]
    total, covered = weights.sparse().csr_array((len(places), len(nodes))), np.zeros(len(places))
    for pole, share in charts:
        shown, used = np.flatnonzero(nodes @ pole > _LOWEST_IN_CHART), share > 0
        group = RenkaShepard(
            _stereographic(nodes[shown], pole), np.zeros(len(shown)), nq=counts.get("nq"), nw=counts.get("nw")
        )._groups[0]
        own = weights.renka(group.nodes.x, group.geometry, _stereographic(places[used], pole), extrapolate, workers)
        part = weights.spread(_renumbered(own, shown[group.nodes.rows], len(nodes)), used, share[used])
        total, covered = total + part, covered + share * (np.diff(part.indptr) > 0)
    # Near the edge of the nodes' reach, only one chart may have a value.
    return weights.spread(total, np.ones(len(places), bool), 1 / np.where(covered > 0, covered, 1))
