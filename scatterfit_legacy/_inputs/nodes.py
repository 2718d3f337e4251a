"""The distinct nodes of a fit, in spatial order, and how the input rows map onto them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._native.search import order_points, rounding_slack, spanned_dimensions
from .._native.types import Array, Floats, Ints
from .arrays import name_rows
from .far_nodes import FAR_ADVICE, describe_far_rows, far_rows
from .rounding import snapped


class DuplicateNodesError(ValueError):
    """Different values at one place."""


@dataclass(frozen=True)
class Nodes:
    x: Floats  # (d, m), rescaled if `extent` is given
    rows: Ints  # the first input row of each node
    owner: Ints | None  # the node of each input row, or -1; None if every row is a node
    origin: Floats | None
    extent: Floats | None
    slack: Floats  # the rounding of each input coordinate, in the units of x; at least three long
    weights: Floats | None = None  # of each node, as fractions of the greatest row's

    @property
    def scaling(self) -> Floats | None:
        return None if self.extent is None else np.array([self.origin, self.extent])

    def scaled(self, places: Floats) -> Floats:
        """Places of shape (..., d), in the units of x."""
        return places if self.origin is None or self.extent is None else (places - self.origin) / self.extent

    def node_of_each_row(self) -> Ints:
        if self.owner is not None:
            return self.owner
        owner = np.empty_like(self.rows)
        owner[self.rows] = np.arange(len(self.rows))
        return owner

    def kept_rows(self) -> Array | None:
        """The input rows that were not left out; None for all."""
        return None if self.owner is None or self.owner.min() >= 0 else np.flatnonzero(self.owner >= 0)

    def weighted(self, weights: Floats, duplicates: str) -> Self:
        """A node has the weights of all the input rows that count for its value."""
        weights = _as_fractions(weights)
        if self.owner is None or duplicates == "first":
            return replace(self, weights=weights[self.rows])
        rows = np.flatnonzero(self.owner >= 0)
        rows = rows[weights[rows].argsort()]  # so that not even a sum's rounding depends on the order of the rows
        return replace(self, weights=np.asarray(np.bincount(self.owner[rows], weights[rows]), float))

    def merged_values(self, table: Floats, duplicates: str, weights: Floats | None = None) -> Floats:
        """One row of values a node, from a table with one an input row, and the weights of those rows."""
        values = table.take(self.rows, axis=0)
        if self.owner is None or duplicates == "first":
            return values
        rows = np.flatnonzero(self.owner >= 0)
        nodes = self.owner[rows]
        own, first = table[rows], values[nodes]
        conflicts = np.unique(nodes[((own != first) & ~(np.isnan(own) & np.isnan(first))).any(axis=1)])
        if not conflicts.size:
            return values
        if duplicates == "error":
            raise DuplicateNodesError(self._describe_conflicts(rows, conflicts))
        counts = np.bincount(nodes)
        by_node, start = rows[nodes.argsort()], np.cumsum(counts) - counts
        fractions = None if weights is None else _as_fractions(weights)
        for count in np.unique(counts[conflicts]):
            chosen = conflicts[counts[conflicts] == count]
            repeats = by_node[start[chosen, None] + np.arange(count)]
            values[chosen] = _mean(table[repeats], np.ones(repeats.shape) if fractions is None else fractions[repeats])
        return values

    def scatter_of_repeats(self, table: Floats, duplicates: str, weights: Floats | None) -> Floats | None:
        """[node, field]: the variance of a new reading about each node's value, from its repeats; None if all agree."""
        if self.owner is None:
            return None
        rows = np.flatnonzero(self.owner >= 0)
        nodes, counts = self.owner[rows], np.bincount(self.owner[rows])[:, None]
        squares = (table[rows] - self.merged_values(table, "mean", weights)[nodes]) ** 2
        if not squares.any():
            return None
        if weights is not None:  # as for a reading of typical weight
            squares *= (weights[rows] / np.exp(np.log(weights[rows]).mean()))[:, None]
        sums = np.column_stack([np.bincount(nodes, column) for column in squares.T])
        # The node's value has an error of its own: that of a mean, or that of the first reading.
        return np.asarray(sums / np.maximum(counts - 1, 1) * (1 + (1 / counts if duplicates == "mean" else 1)))

    def _describe_conflicts(self, rows: Array, nodes: Array) -> str:
        owner = self.node_of_each_row()[rows]
        first = nodes[np.argsort(self.rows[nodes])[:5]]
        places = "; ".join(name_rows(rows[owner == node]) for node in first)
        more = f"; and at {len(nodes) - len(first)} more places" if len(nodes) > len(first) else ""
        return (
            f"duplicate nodes have different values ({places}{more}). "
            "Pass duplicates='mean' or duplicates='first' to resolve them."
        )


def _as_fractions(weights: Floats) -> Floats:
    return np.asarray(np.maximum(weights / weights.max(), np.finfo(float).tiny))


def _mean(readings: Floats, weights: Floats) -> Floats:
    """Of [node, repeat, field] readings. They are sorted, so that not even the rounding depends on the rows' order."""
    weights = np.broadcast_to((weights / weights.max(axis=1, keepdims=True))[..., None], readings.shape)
    order = np.lexsort((weights, readings), axis=1)
    readings, weights = np.take_along_axis(readings, order, 1), np.take_along_axis(weights, order, 1)
    least = np.where(np.isfinite(readings[:, :1]), readings[:, :1], 0)  # "nearest" and "linear" take infinities
    with np.errstate(invalid="ignore"):
        excess = (weights * (readings - least)).cumsum(axis=1)[:, -1]
    return np.asarray(least[:, 0] + excess / weights.cumsum(axis=1)[:, -1])


def prepare_nodes(
    points: Floats,
    kept: Array | None,
    *,
    min_nodes: int,
    rescale: bool,
    allow_flat: bool,
    merge_close: bool,
    workers: int,
) -> Nodes:
    """Order the `kept` rows of the points, merge repeats, and refuse sets that determine no surface."""
    given = points if kept is None else points[kept]
    _check_enough(len(given), min_nodes)
    dims = points.shape[1]
    shift = np.zeros(max(3, dims))
    if merge_close and (moved := snapped(given)) is not given:
        shift[:dims] = np.abs(moved - given).max(axis=0)
        given = moved
    order, x, repeats = order_points(given, workers)
    low, high = x.min(axis=1), x.max(axis=1)
    magnitude = np.zeros(max(3, dims))
    magnitude[:dims] = np.maximum(-low, high)
    if not allow_flat and spanned_dimensions(given, low, high) < dims:
        if (far := far_rows(given)).any() and spans_space(given[~far]):
            raise ValueError(
                f"{describe_far_rows(points, np.flatnonzero(far) if kept is None else kept[far])}, too far for this "
                f"method to tell them apart. {FAR_ADVICE}"
            )
        flat = {2: "collinear", 3: "coplanar"}.get(dims, "in one hyperplane")
        raise ValueError(f"all the nodes are {flat}, so they do not determine a surface")
    origin = extent = None
    if rescale:
        origin, extent = low, np.where(high > low, high - low, 1.0)
        given = (given - origin) / extent
        magnitude[:dims] /= extent
        shift[:dims] /= extent
        order, x, repeats = order_points(given, workers)

    owner = None
    if repeats or kept is not None:
        rows = np.arange(len(points)) if kept is None else kept
        first, group = _find_repeats(given) if repeats else (np.arange(len(given)),) * 2
        _check_enough(len(first), min_nodes)
        if repeats:
            order, x, _ = order_points(given[first], workers)
        owner = np.full(len(points), -1, np.int32)
        owner[rows] = np.argsort(order)[group]
        order = rows[first[order]].astype(np.int32)
    # In 3-D it must also span the gaps that Qhull's own tolerance and its flat tetrahedra leave.
    slack = rounding_slack(magnitude) * (64 if dims == 3 else 1)
    # A row that was merged into a node on the hull stays inside it.
    return Nodes(x, order, owner, origin, extent, slack + shift)


def spans_space(points: Floats) -> bool:
    return spanned_dimensions(points, points.min(axis=0), points.max(axis=0)) == len(points.T)


def _find_repeats(points: Floats) -> tuple[Array, Array]:
    """The first row at each distinct place, and the place of each row."""
    by_place = np.lexsort(points.T)
    ordered = points[by_place]
    is_first = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    group = np.empty(len(points), np.intp)
    group[by_place] = np.cumsum(is_first) - 1
    return by_place[is_first], group


def _check_enough(count: int, min_nodes: int) -> None:
    if count < min_nodes:
        raise ValueError(f"at least {min_nodes} distinct nodes are needed, but there are {count}")
