"""The nearest-node and linear surfaces."""

import numpy as np

from .core import core
from .mesh import simplex_boxes
from .surface import Surface
from .types import Floats


def attach_nearest(surface: Surface, x: Floats) -> None:
    """Let the nearest node serve wherever nothing else does."""
    boxes = simplex_boxes(x, np.arange(1, x.shape[1] + 1, dtype=np.int32)[:, None], np.zeros(len(x)))
    core.core_hold_node_boxes(surface.handle, bounds=surface.floats(boxes))


def attach_elementary(surface: Surface, values: Floats, linear: bool) -> None:
    """Call it after attaching the surface's mesh and nearest nodes, if it has any."""
    core.core_hold_elementary(surface.handle, values=surface.floats(values), linear=linear)
