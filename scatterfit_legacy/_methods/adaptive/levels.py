"""A fitted adaptive spline: the surface through the nodes, and then any coarser ones for wide gaps."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..._native.adaptive import Cells, CellSplines, Fitter, Model
from ..._native.types import Floats


@dataclass(frozen=True)
class Level:
    cells: Cells
    values: Floats  # (m, fields), in the order of the cells' nodes
    model: Model
    splines: CellSplines
    # A coarser level takes over from the one before it beyond `radius` from each of its nodes, across a shell.
    radius: Floats = field(default_factory=lambda: np.empty(0))
    shell: float = 0.0

    @classmethod
    def fitted(cls, cells: Cells, values: Floats, model: Model, workers: int) -> Self:
        return cls(cells, values, model, Fitter(cells, values, workers).fit(model))


@dataclass(frozen=True)
class SplineFit:
    levels: tuple[Level, ...]

    @property
    def finest(self) -> Level:
        return self.levels[0]
