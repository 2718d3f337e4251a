"""The coordinate transform from the nodes' axes to those in which the adaptive spline measures distance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .core import core
from .types import Floats, Ints


@dataclass(frozen=True)
class Transform:
    """Each axis is shifted by its origin or goes through a monotone warp, and then the matrix multiplies them all.

    A 3 × 3 matrix for two axes means longitude and latitude, which first become a point of the unit sphere.
    """

    origin: Floats
    knots: Floats  # of the warps: [knot, (given, warped, derivative)], axis after axis
    knots_before: Ints  # for each axis, and then the number of them all
    matrix: Floats
    rotation: Floats | None = None  # a matrix that comes first of all, where a warp runs along an oblique axis

    @classmethod
    def of(cls, origin: Floats, matrix: Floats, warps: Sequence[Floats | None] = ()) -> Self:
        tables = [np.empty((0, 3)) if warp is None else warp for warp in warps or [None] * len(origin)]
        return cls(origin, np.concatenate(tables), np.cumsum([0, *map(len, tables)], dtype=np.int32), matrix)

    @property
    def on_sphere(self) -> bool:
        return len(self.matrix) > len(self.origin)

    def scaled(self, factors: Floats) -> Self:
        """With each of the new axes stretched."""
        return replace(self, matrix=factors[:, None] * self.matrix)

    def after_mirroring(self, signs: Floats) -> Self:
        """The transform that takes x where this one takes signs * x."""
        if self.rotation is not None:
            return replace(self, rotation=self.rotation * signs)
        # A warp w must rise, so it becomes -w(-x), and the matrix takes the other sign.
        warps = np.split(self.knots, self.knots_before[1:-1])
        knots = [warp if sign > 0 else warp[::-1] * [-1, -1, 1] for warp, sign in zip(warps, signs, strict=True)]
        return replace(self, origin=self.origin * signs, knots=np.concatenate(knots), matrix=self.matrix * signs)

    def apply(self, x: Floats) -> Floats:
        """The new coordinates of (d, m) points."""
        rotation = np.empty((0, len(x))) if self.rotation is None else self.rotation
        u = core.core_apply_transform(x.T, self.origin, self.knots.T, self.knots_before, self.matrix.T, rotation.T)
        return np.asarray(u.T)
