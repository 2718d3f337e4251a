"""Find the points that are equal to rounding, as at 0° and 360° of a polar scan.

Two coordinates are equal to rounding if they differ in their last few bits, or by a trace of the spread
of their axis. The spread leaves out the outer tenths, so that a far outlier does not merge the rest.
A group merges only if it stands alone: in a fine ladder of coordinates, such as microsecond times or a logarithmic
axis, the steps are meant. Nor does an axis of whole numbers have any rounding.
Nothing depends on the order of the points, or on the unit of any axis.
"""

import numpy as np

from .._native.types import Array, Floats

_OF_MAGNITUDE = 4 * np.finfo(float).eps
_OF_SPREAD = 256 * np.finfo(float).eps  # the error of an angle or of a sum, which its result need not show
# In units of that tolerance: the most that a group may span, and the least gap around it.
_WIDEST, _CLEARANCE = 8, 64
_EXACT_INTEGERS = 2.0**53


def snapped(points: Floats) -> Floats:
    """The (m, d) points with each close group moved onto one of its members; themselves if none moves."""
    rows = _suspects(points)
    if not rows.size:
        return points
    tolerances = [_tolerance(axis) for axis in points.T]
    rows, group = _groups(points, rows, [_CLEARANCE * tolerance for tolerance in tolerances])
    if not rows.size:
        return points
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    is_tight = np.ones(len(starts), bool)
    for axis, tolerance in zip(points.T, tolerances, strict=True):
        width = np.maximum.reduceat(axis[rows], starts) - np.minimum.reduceat(axis[rows], starts)
        is_tight &= width <= _WIDEST * tolerance[rows[starts]]
    rows, group = _groups(points, rows[np.repeat(is_tight, np.diff(starts, append=len(rows)))], tolerances)
    leaders = rows[np.searchsorted(group, group)]
    if np.array_equal(points[rows], points[leaders]):
        return points
    moved = points.copy()
    moved[rows] = points[leaders]
    return moved


def _tolerance(axis: Floats) -> Floats:
    if np.abs(axis).max() <= _EXACT_INTEGERS and (axis == np.rint(axis)).all():
        return np.zeros(len(axis))
    return np.asarray(np.maximum(_OF_SPREAD * _spread(axis), _OF_MAGNITUDE * np.abs(axis)))


def _groups(points: Floats, rows: Array, tolerances: list[Floats]) -> tuple[Array, Array]:
    """The rows that steps within the tolerances chain to another, group by group; and their groups."""
    group = np.zeros(len(rows), np.intp)
    # A group that one axis splits may have been all that held a chain together on another.
    while rows.size:
        rows_before, last_group_before = len(rows), group[-1]
        for axis, tolerance in zip(points.T, tolerances, strict=True):
            rows, group = _split(rows, group, axis, tolerance)
        if len(rows) == rows_before and group[-1] == last_group_before:
            break
    return rows, group


def _suspects(points: Floats) -> Array:
    """The rows with a close neighbour along one oblique direction. Most sets have none, which one sort shows."""
    shadow, tolerance = np.zeros(len(points)), 0.0
    for number, axis in enumerate(points.T):
        low, high = axis.min(), axis.max()
        if high > low:
            weight = np.exp(number / points.shape[1])  # no lattice has a row across this direction
            shadow += (axis - low) / (high - low) * weight
            tolerance += 2 * _CLEARANCE * weight * max(_OF_SPREAD, _OF_MAGNITUDE * max(-low, high) / (high - low))
    rising = np.sort(shadow)
    close = rising[_in_runs(np.diff(rising) <= tolerance)]
    if not close.size:
        return np.empty(0, np.intp)
    # Among millions a few are close by chance. A table of their bins finds them five times as fast as `argsort`.
    per_unit = len(shadow) / max(rising[-1], 1)
    has_close = np.zeros(len(shadow) + 1, bool)
    has_close[(close * per_unit).astype(np.intp)] = True
    rows = np.flatnonzero(has_close[(shadow * per_unit).astype(np.intp)])
    rows = rows[shadow[rows].argsort()]
    return np.asarray(rows[_in_runs(np.diff(shadow[rows]) <= tolerance)])


def _spread(axis: Floats) -> float:
    distinct = np.unique(axis)
    outer = (len(distinct) + 6) // 10
    return float(distinct[-1 - outer] - distinct[outer])


def _split(rows: Array, group: Array, axis: Floats, tolerance: Floats) -> tuple[Array, Array]:
    """Cut the groups at each gap along the axis, and drop the rows that are left alone."""
    order = np.lexsort((axis[rows], group))
    rows, group = rows[order], group[order]
    joined = (group[1:] == group[:-1]) & (np.diff(axis[rows]) <= tolerance[rows[1:]])
    kept = _in_runs(joined)[: len(rows)]
    return rows[kept], np.append(0, np.cumsum(~joined))[: len(rows)][kept]


def _in_runs(joined: Array) -> Array:
    """Which entries are joined to the one before or the one after."""
    return np.asarray(np.append(joined, False) | np.append(False, joined))
