"""The spatial order, and trees of boxes over it."""

import numpy as np

from .core import core
from .status import Status, check
from .types import Floats, Ints


def order_points(points: Floats, workers: int) -> tuple[Ints, Floats, bool]:
    """The spatial order of (m, d) points, their (d, m) coordinates in it, and whether any coincide."""
    order = np.empty(len(points), np.int32)
    ordered = np.empty(points.shape[::-1])
    status, culprits = core.core_order_nodes(points=points.T, workers=workers, order=order, sorted=ordered.T)
    repeats = status == Status.COINCIDENT_NODES
    if not repeats:
        check(status, culprits)
    order -= 1
    return order, ordered, bool(repeats)


def spanned_dimensions(points: Floats, low: Floats, high: Floats) -> int:
    return int(core.core_spanned_dimensions(points=points.T, low=low, high=high))


def rounding_slack(magnitude: Floats) -> Floats:
    """How far rounding may move a point that was computed from coordinates of this magnitude."""
    return np.asarray(core.core_rounding_slack(magnitude=magnitude))


def empty_boxes(items: int, dims: int) -> Floats:
    """An array for a tree's boxes, indexed [cell, low or high, axis]."""
    return np.empty((core.core_tree_cells(items=items), 2, dims))


def stored_frame(corner: Floats, per_step: float) -> Floats:
    """How a stored index measures: a corner of at least three coordinates, then the steps in a unit."""
    return np.concatenate([corner, np.zeros(max(0, 3 - len(corner))), [per_step]])


def packed_boxes(boxes: Floats) -> tuple[Ints, Floats]:
    """The boxes as the 30-bit integers that stored formats hold, and their frame."""
    packed, corner, per_step = core.core_pack_boxes(bounds=boxes.T)
    return packed.T.reshape(len(boxes), -1), stored_frame(corner, per_step)
