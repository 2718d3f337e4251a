"""The nearest-node and linear surfaces."""

from dataclasses import dataclass

import numpy as np

from .mesh import Mesh, simplex_boxes
from .surface import MethodRecord
from .types import Floats


@dataclass(frozen=True)
class ElementarySurface(MethodRecord):
    values: Floats | None  # (m, fields); without them the results are pairs of a node, from 1, and its weight
    linear: bool = False
    mesh: Mesh | None = None  # of a linear surface in the plane or in space
    node_boxes: Floats | None = None  # with them, the nearest node serves wherever nothing else does


def node_boxes(x: Floats) -> Floats:
    """The box tree over (d, m) nodes in spatial order."""
    return simplex_boxes(x, np.arange(1, x.shape[1] + 1, dtype=np.int32)[:, None], np.zeros(len(x)))
