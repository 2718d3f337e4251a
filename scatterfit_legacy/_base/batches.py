"""Queries that the core evaluates in one call: a block of points, or a whole grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._native.surface import Stray, Surface
from .._native.types import Array, Floats


@dataclass(slots=True)
class PointBatch:
    points: Floats  # (n, d)
    workers: int

    def __len__(self) -> int:
        return len(self.points)

    def evaluate(self, surface: Surface, results: Floats, gradient: bool = False) -> Stray | None:
        return surface.at_points(self.points, gradient, self.workers, results.reshape(-1))

    def places(self, queries: Array) -> Floats:
        """The (n, d) coordinates of the queries of these numbers."""
        return self.points[queries]


@dataclass(slots=True)
class GridBatch:
    axes: Sequence[Floats]
    workers: int

    def __len__(self) -> int:
        return math.prod(map(len, self.axes))

    def evaluate(self, surface: Surface, results: Floats, gradient: bool = False) -> Stray | None:
        assert not gradient, "a grid has values only"
        return surface.on_grid(self.axes, self.workers, results.reshape(-1))

    def places(self, queries: Array) -> Floats:
        indices = np.unravel_index(queries, tuple(map(len, self.axes)))
        return np.stack([axis[index] for axis, index in zip(self.axes, indices, strict=True)], axis=1)


Batch = PointBatch | GridBatch
