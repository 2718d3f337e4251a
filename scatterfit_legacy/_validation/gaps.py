"""Places in the gaps between (d, m) nodes, and what a surface should be like there."""

import numpy as np

from .._native.elementary import ElementarySurface, node_boxes
from .._native.search import order_points
from .._native.surface import Surface
from .._native.types import Array, Floats

# A node lies in a simplex's plane if it is off it by less than this angle.
_COPLANAR = 1e-7


def between_nodes(x: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(d, count) places, each on the segment between two random nodes."""
    ends = x[:, rng.integers(x.shape[1], size=(2, count))]
    return np.asarray(ends[:, 0] + rng.random(count) * (ends[:, 1] - ends[:, 0]))


def quadratic_trend(x: Floats, values: Floats, places: Floats) -> tuple[Floats, Floats]:
    """The least-squares quadratic of each of the (m, fields) values: at the nodes, and at the (d, n) places."""
    points, extents = np.hstack([x, places]), np.ptp(x, axis=1)[:, None]
    linear = np.vstack([np.ones(points.shape[1]), (points - x.mean(axis=1)[:, None]) / np.where(extents, extents, 1)])
    first, second = np.triu_indices(len(linear))
    terms = (linear[first] * linear[second]).T
    # By the normal equations and `einsum`: BLAS would wake threads that then compete with the core's, at a cost of 30%.
    at_nodes = terms[: len(values)]
    inverse = np.linalg.pinv(np.einsum("mi,mj->ij", at_nodes, at_nodes), 1e-12, hermitian=True)
    trend = np.einsum("mi,if->mf", terms, inverse @ np.einsum("mi,mf->if", at_nodes, values))
    return trend[: len(values)], trend[len(values) :]


def random_simplices(x: Floats, count: int, workers: int) -> Array:
    """The (count, d + 1) corners of some of Delaunay's simplices, found without triangulating all the nodes.

    An empty ball starts at a random node. Its centre moves in a random direction, square to the corners so far so that
    they stay on its surface, until it meets the next corner. If it leaves the nodes instead, the first corner stands
    in for that one.
    """
    order, ordered, _ = order_points(x.T, workers)
    dims, nodes, rng = len(x), ordered.T, np.random.default_rng(0)
    numbers = np.arange(len(nodes), dtype=float)[:, None]
    nearest = Surface.alone(ordered, ElementarySurface(numbers, node_boxes=node_boxes(ordered)), 1)
    corners = np.tile(rng.integers(len(nodes), size=(count, 1)), dims + 1)
    first = nodes[corners[:, 0]]
    centres, spanned = np.zeros((count, dims)), np.zeros((count, dims, dims))  # from the first corner; orthonormal rows
    for corner in range(1, dims + 1):
        directions = _unit_across(rng.normal(size=(count, dims)), spanned)
        distances, moving = np.full(count, np.ptp(x, axis=1).max() / 2), np.arange(count)
        # While the node nearest to the moved centre is inside the ball, move less far, so that the ball just meets it.
        while moving.size:
            centre, direction = centres[moving], directions[moving]
            moved = first[moving] + centre + distances[moving, None] * direction
            found = nearest.at(moved, "value", workers)[:, 0].astype(int)
            edges = nodes[found] - first[moving]
            heights, powers = _dot(edges, direction), _dot(edges, edges - 2 * centre)
            is_inside = heights > _COPLANAR * np.sqrt(_dot(edges, edges))
            meeting = powers / np.where(is_inside, 2 * heights, 1)
            is_inside &= meeting < distances[moving]
            moving = moving[is_inside]
            distances[moving], corners[moving, corner] = meeting[is_inside], found[is_inside]
        centres += np.where(corners[:, corner] != corners[:, 0], distances, 0)[:, None] * directions
        spanned[:, corner - 1] = _unit_across(nodes[corners[:, corner]] - first, spanned)
    return np.asarray(order[corners])


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("na,na->n", a, b))


def _unit_across(vectors: Floats, spanned: Floats) -> Floats:
    """What is left of each vector across its own orthonormal rows, with length 1 or 0."""
    across = vectors - np.einsum("nka,nk->na", spanned, np.einsum("nka,na->nk", spanned, vectors))
    return np.asarray(across / np.maximum(np.sqrt(_dot(across, across)), 1e-300)[:, None])
