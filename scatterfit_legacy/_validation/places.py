"""The distinct places among some rows of the samples, and each one's nearest neighbours."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._inputs.nodes import prepare_nodes
from .._inputs.options import Options
from .._model.method import Method
from .._model.sphere import unit_vectors
from .._native.types import Array, Floats
from .sampling import run_count

_MIN_LEAF = 8
# The search keeps this many boxes on each level of the tree. In the plane, 30 neighbours seldom lie in more.
_BOXES_KEPT = 10
_PLACES_AT_ONCE = 2048
# Places of one site are nearer to each other than this fraction of the distance to the last of so many neighbours.
_CLOSE, _SITE_NEIGHBOURS = 0.01, 16


@dataclass(frozen=True)
class Places:
    x: Floats  # (d, n) in spatial order, which the order of the rows does not change; unit vectors on the sphere
    rows: Array  # of the samples
    of_row: Array  # the place of each of those

    @classmethod
    def among(cls, points: Floats, kept: Array | None, method: Method[Any, Any], options: Options) -> Self:
        """Of the `kept` rows of the points, or of all."""
        rows = np.arange(len(points)) if kept is None else kept
        if method.geographic:
            usable = np.zeros_like(points)
            usable[rows] = points[rows]
            points = unit_vectors(method.canonical(usable))
        nodes = prepare_nodes(
            points,
            kept,
            min_nodes=1,
            rescale=options.rescale,
            allow_flat=True,
            merge_close=True,
            workers=options.threads,
        )
        return cls(nodes.x, rows, nodes.node_of_each_row()[rows])

    def __len__(self) -> int:
        return int(self.x.shape[1])

    def run_starts(self, min_length: int) -> Array:
        """Where compact runs of the spatial order start, and then where the last one ends."""
        count = max(1, run_count(len(self), min_length))
        return np.arange(count + 1) * len(self) // count

    def sites(self) -> Array:
        """A number for each place, which it shares with any that are far nearer to it than its other neighbours."""
        own = np.arange(len(self))
        near = self.nearest(own, _SITE_NEIGHBOURS)
        squares = sum((axis[near] - axis[:, None]) ** 2 for axis in self.x)
        is_close = squares < _CLOSE**2 * np.max(squares, axis=1, keepdims=True)
        return np.unique(np.minimum(own, np.where(is_close, near, len(self)).min(axis=1)), return_inverse=True)[1]

    def nearest(self, which: Array, count: int) -> Array:
        """For each of these places up to `count` others, the nearest first. The cost is bounded in any dimension."""
        count = min(count, len(self) - 1)
        found = np.empty((len(which), count), np.intp)
        for start in range(0, len(which), _PLACES_AT_ONCE):
            own = which[start : start + _PLACES_AT_ONCE, None]
            candidates = self._leaves[self._nearest_leaves(own)].reshape(len(own), -1)
            squares = sum((axis[candidates] - axis[own]) ** 2 for axis in self.x)
            squares = np.where((candidates == own) | (candidates < 0), np.inf, squares)
            order = squares.argsort(axis=1, kind="stable")[:, :count]
            found[start : start + len(own)] = np.take_along_axis(candidates, order, 1)
        return found

    def _nearest_leaves(self, own: Array) -> Array:
        boxes = np.zeros_like(own)
        for low, high in self._tree:
            boxes = np.hstack([2 * boxes, 2 * boxes + 1])
            if boxes.shape[1] > _BOXES_KEPT:
                gaps = np.zeros(boxes.shape)
                for axis, least, most in zip(self.x, low, high, strict=True):
                    gaps += (axis[own].clip(least[boxes], most[boxes]) - axis[own]) ** 2
                boxes = np.take_along_axis(boxes, gaps.argsort(axis=1, kind="stable")[:, :_BOXES_KEPT], 1)
        return boxes

    @cached_property
    def _leaves(self) -> Array:
        """The places of each leaf, padded with -1."""
        starts = self.run_starts(_MIN_LEAF)
        places = starts[:-1, None] + np.arange(np.diff(starts).max())
        return np.where(places < starts[1:, None], places, -1)

    @cached_property
    def _tree(self) -> list[tuple[Floats, Floats]]:
        """For each level below the root, the [axis, box] low and high corners."""
        starts = self.run_starts(_MIN_LEAF)[:-1]
        low, high = np.minimum.reduceat(self.x, starts, axis=1), np.maximum.reduceat(self.x, starts, axis=1)
        levels = []
        while low.shape[1] > 1:
            levels.append((low, high))
            low, high = np.minimum(low[:, ::2], low[:, 1::2]), np.maximum(high[:, ::2], high[:, 1::2])
        return levels[::-1]
