"""Find out whether many of the queries that got no value lie well inside the nodes' convex hull."""

import numpy as np

from .._inputs.queries import Queries
from .._native.types import Array, Floats

_MANY = 0.03  # of the queries that have a value or should have one
_MARGIN = 1.1  # a query is well inside if it would still be inside this much further from the centre
_QUERIES_BOXED, _QUERIES_TRIED, _NODES_TRIED, _STEPS = 16384, 128, 2048, 60


def inner_fraction(
    all_points: Floats, rows: Array, queries: Queries, undefined: Array, only_many: bool = True
) -> float:
    """About what fraction of the queries among these rows of the points is `undefined`; or 0, if that is not many."""
    holes = np.flatnonzero(undefined)
    defined = undefined.size - len(holes)
    if len(holes) < (max(3, _MANY * undefined.size) if only_many else 1):
        return 0.0
    nodes = all_points[_spread_out(rows, _NODES_TRIED)]
    points = queries.pick(_spread_out(holes, _QUERIES_BOXED))
    # No hull reaches beyond the box, which also rules out NaN.
    boxed = points[((points > nodes.min(axis=0)) & (points < nodes.max(axis=0))).all(axis=1)]
    if not boxed.size:
        return 0.0
    tried = _spread_out(boxed, _QUERIES_TRIED)
    inner = len(holes) * len(boxed) / len(points) * _count_inside(nodes, tried) / len(tried)
    if not inner or (only_many and inner < max(3, _MANY * (inner + defined))):
        return 0.0
    return inner / (inner + defined)


def _spread_out(items: Array, size: int) -> Array:
    """By the golden ratio, which falls in step with no grid's rows."""
    if len(items) <= size:
        return items
    return np.asarray(items[(np.arange(size) * 0.6180339887498949 % 1 * len(items)).astype(np.intp)])


def _count_inside(nodes: Floats, points: Floats) -> int:
    """Gilbert's iteration (1966): walk from the centre towards each point, always by a step towards some node.

    It stays in the hull, and finds a plane that parts the point from every node if there is one. It is quick
    in coordinates in which the nodes spread alike in all directions.
    """
    centre, extent = nodes.mean(axis=0), np.ptp(nodes, axis=0) + np.finfo(float).tiny
    round_nodes, widths, rotation = np.linalg.svd((nodes - centre) / extent, full_matrices=False)
    targets = _MARGIN * (points - centre) / extent @ rotation.T / np.maximum(widths, 1e-14)
    reached = np.zeros_like(targets)
    for _ in range(_STEPS):
        if not len(targets):
            break
        gaps = targets - reached
        furthest = round_nodes[(gaps @ round_nodes.T).argmax(axis=1)]
        maybe = (gaps * (furthest - targets)).sum(axis=1) >= 0
        targets, reached, gaps, steps = targets[maybe], reached[maybe], gaps[maybe], (furthest - reached)[maybe]
        fractions = (gaps * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), np.finfo(float).tiny)
        reached += steps * fractions.clip(0, 1)[:, None]
    return len(targets)
