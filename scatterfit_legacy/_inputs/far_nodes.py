"""Find a few nodes that lie far from all the others, as when 1e20 stands for a missing coordinate.

Beside such a node the others are as good as one point, so a method may find them collinear or too close.
"""

import numpy as np

from .._native.types import Array, Floats
from .arrays import name_rows

_FAR = 1e4  # a far node's distance from the median, over the greatest of the others'
_MAX_FAR = 0.34  # the fraction of the nodes that may be far
_UNEQUAL = 1e3  # the ratio of two axes' squeezes that spoils the neighbourhoods

FAR_ADVICE = "If that stands for a missing coordinate, make it NaN and pass nan_policy='omit'"


def far_rows(points: Floats) -> Array:
    """A mask of the (m, d) points."""
    far = np.zeros(len(points), bool)
    for axis in points.T if len(points) > 3 else ():
        distances = np.abs(axis - np.median(axis))
        outer = np.sort(distances)[-1 - int(_MAX_FAR * len(axis)) :]
        (jumps,) = np.nonzero((outer[:-1] > 0) & (outer[1:] > _FAR * outer[:-1]))
        if jumps.size:
            far |= distances > outer[jumps[-1]]
    return far & (not far.all())


def squeezes_unequally(points: Floats, far: Array) -> bool:
    """Whether the far nodes set the extent of some axes alone, so that rescaling flattens the other nodes."""
    extents = np.ptp(points, axis=0)
    shares = np.ptp(points[~far], axis=0)[extents > 0] / extents[extents > 0]
    return bool(shares.size and shares.max() > _UNEQUAL * shares.min())


def describe_far_rows(points: Floats, rows: Array) -> str:
    place = ", ".join(f"{coordinate:.6g}" for coordinate in points[rows[0]])
    if len(rows) == 1:
        return f"the node in {name_rows(rows)}, at ({place}), lies very far from the others"
    return f"the nodes in {name_rows(rows)}, the first at ({place}), lie very far from the others"
