"""Which nodes to hold out. Nodes are (d, m) arrays here."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._native.elementary import ElementarySurface, node_boxes
from .._native.surface import Surface
from .._native.types import Array, Floats
from .gaps import between_nodes
from .sampling import block_numbers, levels_of, repeats_levels

_MAX_TESTED = 200
_GAPS_PER_BLOCK = 3.0713  # not a round number, so that no lattice lies on the blocks' faces
_PROBES = 64


@dataclass(frozen=True)
class Fold:
    train: Array  # the nodes' numbers
    test: Array


def random_folds(x: Floats, enough: int) -> Iterator[Fold]:
    """Of a tenth of the nodes each, until `enough` are tested. Those on the hull stay, since queries lie inside it."""
    rng, (dims, count) = np.random.default_rng(0), x.shape
    directions = rng.normal(size=(16, dims)) / np.maximum(np.ptp(x, axis=1), np.finfo(float).tiny)
    heights = np.einsum("ka,am->km", directions, x - x[:, :1])
    inner = rng.permutation(np.setdiff1d(np.arange(count), [heights.argmin(axis=1), heights.argmax(axis=1)]))
    size = max(1, count // 10)
    for start in range(0, min(len(inner), enough), size):
        yield Fold(np.delete(np.arange(count), test := inner[start : start + size]), test)


def block_folds(x: Floats, count: int, rng: np.random.Generator, max_tested: int = _MAX_TESTED) -> Iterator[Fold]:
    """Up to `count` folds of a tenth of the nodes each, in spatial blocks a few typical gaps wide."""
    nodes = x.shape[1]
    side = _GAPS_PER_BLOCK * _typical_gap(x, rng)
    if not side > 1e-15 * np.ptp(x, axis=1).max() / nodes:  # the nodes are nearly all at one place
        return
    while (sizes := np.bincount(block := block_numbers(x, side))).max() > 0.4 * nodes + 1:
        side /= 2
    # Gaps lie among the nodes, so blocks on the boundary go last.
    on_boundary = ((x == x.min(axis=1)[:, None]) | (x == x.max(axis=1)[:, None])).any(axis=0)
    order = rng.permutation(len(sizes))
    order = order[(np.bincount(block, on_boundary) > sizes / 2)[order].argsort(kind="stable")]
    tenth = np.empty(len(sizes), int)
    tenth[order] = np.unique((np.cumsum(sizes[order]) - sizes[order]) * 10 // nodes, return_inverse=True)[1]
    for number in range(min(count, tenth.max() + 1)):
        yield _holding_out(x, tenth[block] == number, rng, max_tested)


def plane_folds(x: Floats, count: int, rng: np.random.Generator) -> Iterator[Fold]:
    """Across each axis whose values repeat as in a table, up to `count` folds that leave out every third inner plane.

    Three folds leave out each inner plane once.
    """
    for axis in x:
        if repeats_levels(distinct := levels_of(axis), axis):
            plane, last = distinct.searchsorted(axis, side="right") - 1, len(distinct) - 1
            for first in range(1, min(count + 1, last)):
                yield _holding_out(x, np.isin(plane, np.arange(first, last, 3)), rng)


def _typical_gap(x: Floats, rng: np.random.Generator) -> float:
    """The median distance to the nearest node, from places between two nodes."""
    probes = between_nodes(x, _PROBES, rng)
    nearest = Surface.alone(x, ElementarySurface(x.T, node_boxes=node_boxes(x)), len(x)).at(probes.T, "value", 1)
    return float(np.sqrt(np.median(((nearest - probes.T) ** 2).sum(axis=1))))


def _holding_out(x: Floats, out: Array, rng: np.random.Generator, max_tested: int = _MAX_TESTED) -> Fold:
    """Of the nodes that are `out`, the ones that the rest surround are tested; or else all."""
    train = x[:, ~out]
    within = out & ((x >= train.min(axis=1)[:, None]) & (x <= train.max(axis=1)[:, None])).all(axis=0)
    test = np.flatnonzero(within if within.any() else out)
    return Fold(np.flatnonzero(~out), np.sort(rng.permutation(test)[:max_tested]))
