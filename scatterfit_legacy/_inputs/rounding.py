"""Find the points that are equal to rounding, as at 0° and 360° of a polar scan.

Two coordinates are equal to rounding if they differ in their last few bits, or by a trace of the spread
of their axis. The spread leaves out the outer tenths, so that a far outlier does not merge the rest.
Nothing depends on the order of the points, or on the unit of any axis.
"""

import numpy as np

from .._native.types import Array, Floats

_OF_MAGNITUDE = 4 * np.finfo(float).eps
_OF_SPREAD = 256 * np.finfo(float).eps  # the error of an angle or of a sum, which its result need not show


def snapped(points: Floats) -> Floats:
    """The (m, d) points with each close group moved onto one of its members; themselves if none moves."""
    rows = _suspects(points)
    if not rows.size:
        return points
    floors = [_OF_SPREAD * _spread(axis) for axis in points.T]
    group, settled = np.zeros(len(rows), np.intp), None
    # A group that one axis splits may have been all that held a chain together on another.
    while rows.size and settled != (settled := (len(rows), group[-1])):
        for axis, floor in zip(points.T, floors, strict=True):
            rows, group = _split(rows, group, axis[rows], floor)
    leaders = rows[np.searchsorted(group, group)]
    if np.array_equal(points[rows], points[leaders]):
        return points
    moved = points.copy()
    moved[rows] = points[leaders]
    return moved


def _suspects(points: Floats) -> Array:
    """The rows with a close neighbour along one oblique direction. Most sets have none, which one sort shows."""
    shadow, reach = np.zeros(len(points)), 0.0
    for number, axis in enumerate(points.T):
        low, high = axis.min(), axis.max()
        if high > low:
            weight = np.exp(number / points.shape[1])  # no lattice has a row across this direction
            shadow += (axis - low) / (high - low) * weight
            reach += 2 * weight * max(_OF_SPREAD, _OF_MAGNITUDE * max(-low, high) / (high - low))
    if not (np.diff(np.sort(shadow)) <= reach).any():
        return np.empty(0, np.intp)
    order = shadow.argsort()
    return np.asarray(order[_in_runs(np.diff(shadow[order]) <= reach)])


def _spread(axis: Floats) -> float:
    distinct = np.unique(axis)
    outer = (len(distinct) + 6) // 10
    return float(distinct[-1 - outer] - distinct[outer])


def _split(rows: Array, group: Array, x: Floats, floor: float) -> tuple[Array, Array]:
    """Cut the groups at each gap in their coordinates x, and drop the rows that are left alone."""
    order = np.lexsort((x, group))
    rows, group, x = rows[order], group[order], x[order]
    joined = (group[1:] == group[:-1]) & (np.diff(x) <= np.maximum(floor, _OF_MAGNITUDE * np.abs(x[1:])))
    kept = _in_runs(joined)[: len(rows)]
    return rows[kept], np.append(0, np.cumsum(~joined))[: len(rows)][kept]


def _in_runs(joined: Array) -> Array:
    """Which entries are joined to the one before or the one after."""
    return np.asarray(np.append(joined, False) | np.append(False, joined))
