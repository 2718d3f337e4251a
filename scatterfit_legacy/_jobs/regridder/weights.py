"""The weights of "nearest", "linear" and "renka" in flat space, and the steps that all the methods share.

Each matrix here has a row for each of some (n, d) places, and a column for each distinct node, in spatial order.
The row of a place that has no value is empty.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._inputs.nodes import Nodes
from ..._inputs.optional import require
from ..._methods.elementary import in_safe_range
from ..._native.elementary import ElementarySurface, node_boxes
from ..._native.heartbeat import interruptibly
from ..._native.mesh import Mesh
from ..._native.nodal import RenkaCounts
from ..._native.search import order_points
from ..._native.surface import Surface
from ..._native.types import INT32_MAX, Array, Floats
from ..._native.weights import boxes_at, cardinal_quadratics

Matrix = Any  # a scipy.sparse.csr_array

_PLACES_AT_ONCE = 2**15  # Their work space is a few kilobytes each.
_CONTACT = 1e-60  # in radii: a place this near a node takes its value, and its weight does not overflow


def sparse() -> Any:
    return require("scipy.sparse", "Regridder")


def from_rows(columns: Array, weights: Floats, width: int) -> Matrix:
    """From (n, k) arrays. NaN counts as no weight."""
    with np.errstate(invalid="ignore"):  # The column of a NaN is dropped with it.
        entries = np.array(weights).ravel(), columns.astype(np.int32).ravel()
    entries[0][np.isnan(entries[0])] = 0
    starts = np.arange(0, weights.size + 1, weights.shape[1], dtype=np.int32 if weights.size <= INT32_MAX else np.int64)
    matrix = sparse().csr_array((*entries, starts), shape=(len(weights), width))
    matrix.eliminate_zeros()
    return matrix


def from_pairs(rows: Array, columns: Array, weights: Floats, shape: tuple[int, int]) -> Matrix:
    return sparse().csr_array((weights, (rows, columns)), shape=shape)


def spread(matrix: Matrix, picked: Array, factors: Floats | None = None) -> Matrix:
    """With its rows, times any factors, at the places that the mask picks, and with empty rows between."""
    if factors is None and picked.all():
        return matrix
    counts, lengths = np.zeros(len(picked) + 1, np.int64), np.diff(matrix.indptr)
    counts[1:][picked] = lengths
    weights = matrix.data if factors is None else matrix.data * np.repeat(factors, lengths)
    return sparse().csr_array((weights, matrix.indices, counts.cumsum()), shape=(len(picked), matrix.shape[1]))


def averaging(group: Array) -> Matrix:
    """It takes the mean of each group. An item whose group is -1 has no weight."""
    items = np.flatnonzero(group >= 0)
    counts = np.bincount(group[items])
    return from_pairs(group[items], items, 1 / counts[group[items]], (len(counts), len(group)))


def in_batches(weigh: Callable[[Floats], Matrix], places: Floats, width: int, workers: int) -> Matrix:
    """Each batch is compact in space, so that few local functions serve more than one."""
    if len(places) <= _PLACES_AT_ONCE:
        return weigh(places) if len(places) else sparse().csr_array((0, width))
    order = order_points(places.clip(-1e150, 1e150), workers)[0]
    batches = np.array_split(order, -(-len(order) // _PLACES_AT_ONCE))
    return sparse().vstack([weigh(places[batch]) for batch in batches], format="csr")[order.argsort()]


def corners_at(x: Floats, record: ElementarySurface, places: Floats, workers: int, **rest: Any) -> tuple[Array, Floats]:
    """The (n, k) nodes and weights of a surface that has no values. They are NaN where it is undefined."""
    table = np.empty((len(places), 2 * (len(x) + 1 if record.linear else 1)))
    if len(places):
        Surface.alone(x, record, table.shape[1], **rest).evaluate(places, "value", workers, table)
    return table[:, ::2] - 1, table[:, 1::2]


def nearest(x: Floats, places: Floats, workers: int) -> Matrix:
    return from_rows(*corners_at(x, ElementarySurface(None, node_boxes=node_boxes(x)), places, workers), x.shape[1])


def or_nearest(matrix: Matrix, x: Floats, places: Floats, workers: int) -> Matrix:
    """With the nearest node in each row that was empty."""
    empty = np.diff(matrix.indptr) == 0
    return matrix + spread(nearest(x, places[empty], workers), empty)


def linear(nodes: Nodes, mesh: Mesh | None, places: Floats, workers: int) -> Matrix:
    """On the core's simplices, or on a line. The places are in the units of the points."""
    record = ElementarySurface(None, True, mesh)
    found = corners_at(nodes.x, record, places, workers, scaling=nodes.scaling, slack=nodes.slack)
    return from_rows(*found, len(nodes.rows))


def linear_through_scipy(nodes: Nodes, places: Floats) -> Matrix:
    """Beyond two dimensions, as griddata does."""
    order = nodes.rows.argsort()  # Qhull settles ties by the order of the input.
    points, places = in_safe_range(nodes.x.T[order], places)
    mesh = interruptibly(lambda: require("scipy.spatial", "Regridder").Delaunay(points))
    simplex = mesh.find_simplex(places)
    affine = mesh.transform[simplex]
    weights = np.einsum("nij,nj->ni", affine[:, :-1], places - affine[:, -1])
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
    # A place on a face does not depend on the opposite corner, whatever rounding says.
    weights[(simplex < 0)[:, None] | (weights < 4 * np.finfo(float).eps)] = 0
    return from_rows(order[mesh.simplices[simplex]], weights, len(order))


def renka(x: Floats, rule: RenkaCounts, places: Floats, extrapolate: bool, workers: int) -> Matrix:
    """Σ Wₖ Qₖ / Σ Wₖ with Wₖ = ((Rₖ − d)₊ / (Rₖ d))², where each quadratic Qₖ is a sum over the nodes of its fit."""
    fits, (dims, count) = cardinal_quadratics(x, rule), x.shape
    terms, owner = fits.coefficients.shape[1], np.repeat(np.arange(count), fits.counts)
    # This takes the values to each node's own value and the coefficients of its other terms.
    rows = (owner[:, None] * (terms + 1) + np.arange(1, terms + 1)).ravel()
    shape = (count * (terms + 1), count)
    to_coefficients = (
        from_pairs(np.arange(count) * (terms + 1), np.arange(count), np.ones(count), shape)
        + from_pairs(rows, fits.neighbours.repeat(terms), fits.coefficients.ravel(), shape)
        - from_pairs(rows, owner.repeat(terms), fits.coefficients.ravel(), shape)
    )
    boxes = np.stack([x.T - fits.radius[:, None], x.T + fits.radius[:, None]], axis=1)
    later, earlier = np.tril_indices(dims)

    def weigh(batch: Floats) -> Matrix:
        place, node = boxes_at(boxes, batch, 2 * rule.nw)
        distance = np.linalg.norm((batch[place] - x.T[node]) / fits.radius[node, None], axis=1)
        place, node, distance = place[distance < 1], node[distance < 1], distance[distance < 1]
        weight = ((1 - distance) / np.maximum(distance, _CONTACT) * (fits.radius.min() / fits.radius[node])) ** 2
        weight[np.isin(place, place[distance <= _CONTACT]) & (distance > _CONTACT)] = 0
        blend = from_pairs(place, node, weight / np.bincount(place, weight)[place], (len(batch), count))
        blend = (or_nearest(blend, x, batch, workers) if extrapolate else blend).tocoo()
        offset = (batch[blend.row] - x.T[blend.col]) / fits.radius[blend.col, None]
        monomials = np.column_stack([np.ones(len(offset)), offset, offset[:, later] * offset[:, earlier]])
        columns = blend.col[:, None].astype(np.int64) * (terms + 1) + np.arange(terms + 1)
        starts = np.searchsorted(blend.row, np.arange(len(batch) + 1)) * (terms + 1)
        entries = ((monomials * blend.data[:, None]).ravel(), columns.ravel(), starts)
        return sparse().csr_array(entries, shape=(len(batch), shape[0])) @ to_coefficients

    return in_batches(weigh, places, count, workers)


def over_input_rows(matrix: Matrix, nodes: Nodes, row_count: int, duplicates: str) -> Matrix:
    """With a column for each row of the points. Repeated rows share their node's weight, unless the first takes it."""
    owner = nodes.node_of_each_row()
    if duplicates != "first" and np.count_nonzero(owner >= 0) > len(nodes.rows):
        matrix = matrix @ averaging(owner)
    else:
        entries = (matrix.data, nodes.rows.take(matrix.indices), matrix.indptr)
        matrix = sparse().csr_array(entries, shape=(matrix.shape[0], row_count))
    matrix.eliminate_zeros()
    matrix.sum_duplicates()
    return matrix
