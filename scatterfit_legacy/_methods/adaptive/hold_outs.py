"""Which nodes to hold out, so that predicting them is like predicting in the gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._native.types import Array, Floats
from .evening import levels_of
from .layout import group_by_cube

_MOST_SCORED = 200
_CUBE_IN_GAPS = 3.0713  # odd, so that no lattice lies on the cubes' faces
_PROBES = 64


@dataclass(frozen=True)
class HoldOut:
    kept: Array  # of the nodes' numbers
    scored: Array
    is_beside: bool = False  # the other of two levels, whose shape can be predicted but not its offset


def cubes(x: Floats, count: int, rng: np.random.Generator) -> Iterator[HoldOut]:
    """Up to `count` hold-outs of a tenth of the (d, m) nodes each, in cubes a few typical gaps wide."""
    nodes = x.shape[1]
    side = _CUBE_IN_GAPS * _typical_gap(x, rng)
    if not side > 1e-15 * np.ptp(x, axis=1).max() / nodes:  # the nodes are nearly all in one speck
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
        yield _holding_out(x, tenth[cube] == number, tenth[cube] == number, rng)


def levels(x: Floats, rng: np.random.Generator) -> tuple[list[HoldOut], list[HoldOut]]:
    """Hold-outs of every third inner level, on the axes whose values repeat as in a table.

    The first list has one for each such axis. Its nodes lie on the lines of the other axes, which flatters a frame
    that crowds them. So the second has one for all the axes at once, if there are several.
    """
    each, off_level = [], []
    for axis in x:
        distinct = levels_of(axis)
        level = distinct.searchsorted(axis, side="right") - 1
        if len(distinct) == 2:
            each.append(replace(_holding_out(x, level == 1, level == 1, rng), is_beside=True))
        elif 2 < len(distinct) <= len(axis) / 3:
            off_level.append((level % 3 == 1) & (level < len(distinct) - 1))
            each.append(_holding_out(x, off_level[-1], off_level[-1], rng))
    axes_off = np.sum(off_level, axis=0)
    if len(off_level) < 2 or axes_off.min() > 0:
        return each, []
    return each, [_holding_out(x, axes_off > 0, axes_off == axes_off.max(), rng)]


def _typical_gap(x: Floats, rng: np.random.Generator) -> float:
    """The median distance to the nearest node, from places between two nodes."""
    ends = x[:, rng.integers(x.shape[1], size=(2, _PROBES))]
    probes = ends[:, 0] + rng.random(_PROBES) * (ends[:, 1] - ends[:, 0])
    squares = sum((axis - along[:, None]) ** 2 for axis, along in zip(x, probes, strict=True))
    return float(np.sqrt(np.median(np.min(squares, axis=1))))


def _holding_out(x: Floats, out: Array, wanted: Array, rng: np.random.Generator) -> HoldOut:
    """Of the `wanted` nodes among those that are `out`, the ones that the kept surround are scored; or else all."""
    kept = x[:, ~out]
    within = wanted & ((x >= kept.min(axis=1)[:, None]) & (x <= kept.max(axis=1)[:, None])).all(axis=0)
    scored = np.flatnonzero(within if within.any() else wanted)
    return HoldOut(np.flatnonzero(~out), np.sort(rng.permutation(scored)[:_MOST_SCORED]))
