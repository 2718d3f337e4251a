"""Judge frames by how well a spline in each predicts the same held-out nodes.

A frame cannot be judged on hold-outs of its own, since a bad one would set itself easy questions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._native.adaptive import Fitter, Model, find_cells
from ..._native.search import order_points
from ..._native.status import CoreError
from ..._native.surface import Surface
from ..._native.types import Array, Floats
from .layout import group_by_cube, order_without_ties

_JUDGING_POWER = 2.0
_MOST_SCORED = 200
_CUBE_IN_GAPS = 3.0713
_PROBES = 64
_EXACT = 1e-9  # of the range: a smaller error is no better


@dataclass(frozen=True)
class HoldOut:
    kept: Array  # of the nodes' numbers
    scored: Array
    is_beside: bool = False  # the other of two levels, whose shape can be predicted but not its offset


def cubes(x: Floats, count: int, rng: np.random.Generator) -> Iterator[HoldOut]:
    """Up to `count` hold-outs of a tenth of the (d, m) nodes each, in cubes a few typical gaps wide."""
    nodes = x.shape[1]
    side = _CUBE_IN_GAPS * _typical_gap(x, rng)
    if not side > 0:
        return
    while (sizes := np.bincount(cube := group_by_cube(x, side))).max() > 0.4 * nodes + 1:
        side /= 2
    # Gaps lie among the nodes, so cubes on the rim go last.
    on_rim = ((x == x.min(axis=1)[:, None]) | (x == x.max(axis=1)[:, None])).any(axis=0)
    turn = rng.permutation(len(sizes))
    turn = turn[(np.bincount(cube, on_rim) > sizes / 2)[turn].argsort(kind="stable")]
    tenth = np.empty(len(sizes), int)
    tenth[turn] = np.unique((np.cumsum(sizes[turn]) - sizes[turn]) * 10 // nodes, return_inverse=True)[1]
    for number in range(min(count, tenth.max() + 1)):
        yield _holding_out(x, tenth[cube] == number, rng)


def levels(x: Floats, rng: np.random.Generator) -> Iterator[HoldOut]:
    """For each axis whose values repeat, as in a table, a hold-out of every third inner level; or of one of two."""
    for axis in x:
        distinct, level = np.unique(axis, return_inverse=True)
        if len(distinct) == 2:
            yield replace(_holding_out(x, level == 1, rng), is_beside=True)
        elif 2 < len(distinct) <= len(axis) / 3:
            yield _holding_out(x, (level % 3 == 1) & (level < len(distinct) - 1), rng)


def _typical_gap(x: Floats, rng: np.random.Generator) -> float:
    """The median distance to the nearest node, from places between two nodes."""
    ends = x[:, rng.integers(x.shape[1], size=(2, _PROBES))]
    probes = ends[:, 0] + rng.random(_PROBES) * (ends[:, 1] - ends[:, 0])
    squares = sum((axis - along[:, None]) ** 2 for axis, along in zip(x, probes, strict=True))
    return float(np.sqrt(np.median(np.min(squares, axis=1))))


def _holding_out(x: Floats, out: Array, rng: np.random.Generator) -> HoldOut:
    """The nodes that the others surround are scored, or else all."""
    kept = x[:, ~out]
    within = out & ((x >= kept.min(axis=1)[:, None]) & (x <= kept.max(axis=1)[:, None])).all(axis=0)
    scored = np.flatnonzero(within if within.any() else out)
    return HoldOut(np.flatnonzero(~out), np.sort(rng.permutation(scored)[:_MOST_SCORED]))


def predict(x: Floats, values: Floats, queries: Floats, model: Model, workers: int) -> Floats:
    """At (d, n) queries, from (d, m) nodes in any order. Only the cells that count at the queries are fitted."""
    order, ordered = loosely_ordered(x, workers)
    cells = find_cells(ordered, workers, wanted=queries)
    fields = values.shape[1]
    surface, results = Surface(ordered, fields), np.empty((queries.shape[1], fields))
    surface.lay_out(np.arange(fields), fields, len(x), np.nan, False)
    cells.attach_for_queries(surface)
    Fitter(cells, values[order], workers).fit(model).attach(surface)
    surface.at_points(np.ascontiguousarray(queries.T), False, workers, results.ravel())
    return results


def loosely_ordered(x: Floats, workers: int) -> tuple[Array, Floats]:
    order, ordered, _ = order_points(x.T, workers)
    again = order_without_ties(ordered, workers)
    return (order, ordered) if again is None else (order[again], ordered.take(again, axis=1))


def error(x: Floats, values: Floats, votes: Floats, hold_out: HoldOut, workers: int) -> Floats:
    """Each field's RMS error. Infinite if the frame is no place for these nodes."""
    kept, scored = hold_out.kept, hold_out.scored
    try:
        wrong = predict(x[:, kept], values[kept], x[:, scored], Model(_JUDGING_POWER), workers) - values[scored]
    except CoreError:
        return np.full(values.shape[1], np.inf)
    if hold_out.is_beside:
        wrong -= wrong.mean(axis=0)
    return np.asarray(np.sqrt(np.average(wrong**2, axis=0, weights=votes[scored])) + _EXACT)
