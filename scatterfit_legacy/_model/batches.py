"""Queries that the core evaluates in one call: a block of points, or a whole grid."""

import math
from dataclasses import dataclass

import numpy as np

from .._native.types import Array, Floats


@dataclass(slots=True)
class Batch:
    queries: Floats | list[Floats]  # (n, d) points, or the axes of a grid
    workers: int

    def __len__(self) -> int:
        return math.prod(map(len, self.queries)) if isinstance(self.queries, list) else len(self.queries)

    def places(self, numbers: Array) -> Floats:
        """The (n, d) coordinates of the queries of these numbers."""
        if not isinstance(self.queries, list):
            return self.queries[numbers]
        indices = np.unravel_index(numbers, tuple(map(len, self.queries)))
        return np.stack([axis[index] for axis, index in zip(self.queries, indices, strict=True)], axis=1)
