"""A fitted adaptive spline: the surface through the nodes, and then any coarser ones for wide gaps."""

from dataclasses import dataclass
from typing import Self

from ..._native.adaptive import Cells, CellSplines, Fitter, Model
from ..._native.types import Floats, Ints


@dataclass(frozen=True)
class Cover:
    """How a coarser layer's nodes stand for those of the layer before it, and where it takes over."""

    block: Ints  # for each finer node, the coarser one that it counts for
    radius: Floats  # of a ball around each coarser node, in which the finer layer holds
    shell: float  # the width around each ball across which it hands over


@dataclass(frozen=True)
class Layer:
    cells: Cells
    values: Floats  # (m, fields), in the order of the cells' nodes
    model: Model
    splines: CellSplines
    cover: Cover | None = None  # for all but the finest

    @classmethod
    def fitted(cls, cells: Cells, values: Floats, model: Model, workers: int) -> Self:
        return cls(cells, values, model, Fitter(cells, values, workers).fit(model))


@dataclass(frozen=True)
class SplineFit:
    layers: tuple[Layer, ...]

    @property
    def finest(self) -> Layer:
        return self.layers[0]
