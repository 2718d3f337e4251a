"""The map from the nodes' coordinates to those in which the adaptive spline measures distance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .core import core
from .surface import Surface
from .types import Floats, Ints


@dataclass(frozen=True)
class Mapping:
    """Each axis loses its origin or goes through its curve, and then the matrix multiplies them all.

    A 3 × 3 matrix for two axes means longitude and latitude, which first become a point of the unit sphere.
    """

    origin: Floats
    knots: Floats  # [knot, (given, evened, rate)], axis after axis
    knots_before: Ints  # for each axis, and then the number of them all
    matrix: Floats

    @classmethod
    def of(cls, origin: Floats, matrix: Floats, curves: Sequence[Floats | None] = ()) -> Self:
        tables = [np.empty((0, 3)) if curve is None else curve for curve in curves or [None] * len(origin)]
        return cls(origin, np.concatenate(tables), np.cumsum([0, *map(len, tables)], dtype=np.int32), matrix)

    @property
    def on_sphere(self) -> bool:
        return len(self.matrix) > len(self.origin)

    def scaled(self, factors: Floats) -> Self:
        """With each of the frame's own axes stretched."""
        return replace(self, matrix=factors[:, None] * self.matrix)

    def place(self, x: Floats) -> Floats:
        """The (d, m) points in the frame."""
        u = core.core_place_in_frame(x.T, self.origin, self.knots.T, self.knots_before, self.matrix.T)
        return np.asarray(u.T)

    def attach(self, surface: Surface) -> None:
        """After the cells."""
        core.core_hold_frame(
            surface.handle,
            origin=surface.floats(self.origin),
            knot=surface.floats(self.knots),
            knots_before=surface.ints(self.knots_before),
            matrix=surface.floats(self.matrix),
        )
