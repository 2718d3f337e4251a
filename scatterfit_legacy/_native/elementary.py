"""The nearest-node and linear surfaces."""

from .core import core
from .search import empty_boxes
from .surface import Surface
from .types import Floats


def attach_nearest(surface: Surface, x: Floats) -> None:
    """Let the nearest node serve wherever nothing else does."""
    boxes = empty_boxes(x.shape[1], len(x))
    core.core_index_nodes(sorted=x.T, bounds=boxes.T)
    core.core_hold_node_boxes(surface.handle, bounds=surface.floats(boxes))


def attach_elementary(surface: Surface, values: Floats, linear: bool) -> None:
    """Call it after attaching the surface's mesh and nearest nodes, if it has any."""
    core.core_hold_elementary(surface.handle, values=surface.floats(values), linear=linear)
