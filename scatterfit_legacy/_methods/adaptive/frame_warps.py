"""Monotone warps, which spread the values of a logarithmic or refined axis evenly."""

import numpy as np

from ..._native.types import Floats
from ..._validation.sampling import levels_of, repeats_levels

# An axis is uneven if its spacing varies by more than the first factor; one of scattered values, the second.
# The stations of an ordinary map thin out up to tenfold towards its corners.
_UNEVEN, _UNEVEN_IF_SCATTERED = 8, 20
# A logarithm is preferred to a warp of the values' own if it leaves no more than this.
_EVEN_ENOUGH = 3
# Each level of a table is a knot, up to the first number. Scattered values show only their broad density.
_MAX_LEVELS, _QUANTILES = 64, 9
# With fewer than this many scattered values between two knots, chance alone makes the spacing vary more.
_AMPLE = 16
_MIN_KNOTS = 4
# Von Neumann's ratio of the logarithms of the steps is about 2 for levels at random, and near 0 for a graded axis.
_GRADED = 1.0
_KNOTS_PER_E_FOLD, _MAX_KNOTS = 8, 1000


def monotone_warp(values: Floats) -> Floats | None:
    """Knots [knot, (given, warped, rate)] of a warp from 0 to 1; None if the values are nearly even as they are."""
    levels = levels_of(values)
    if len(levels) < _MIN_KNOTS:
        return None
    count, uneven = min(len(levels), _MAX_LEVELS), float(_UNEVEN)
    if not (is_tabular := repeats_levels(levels, values)):
        count = min(_QUANTILES, max(_MIN_KNOTS, 1 + len(levels) // _AMPLE))
        uneven = _UNEVEN_IF_SCATTERED * max(1, _AMPLE * (count - 1) / len(levels)) ** 3
    ranks = (np.arange(count) * (len(levels) - 1) + (count - 1) // 2) // (count - 1)
    knots, warped = levels[ranks], ranks / ranks[-1]
    if _unevenness(knots, warped) <= uneven or np.diff(knots).min() < 1e-290:
        return None
    if (knots[0] > 0 or knots[-1] < 0) and _unevenness(np.log(np.abs(knots)), warped) <= _EVEN_ENOUGH:
        return _logarithm(knots[0], knots[-1])
    if not _is_graded(levels if is_tabular else knots):
        return None
    for _ in range(2):
        knots, warped = _halved(knots, warped)
        if not (np.diff(knots) > 0).all():
            return None
    log_rate = np.log(np.diff(warped) / np.diff(knots))
    beyond = np.pad(log_rate, 1, mode="reflect", reflect_type="odd")
    return np.column_stack([knots, warped, np.exp((beyond[1:] + beyond[:-1]) / 2)])


def _unevenness(knots: Floats, warped: Floats) -> float:
    spacing = np.abs(knots[1:] - knots[:-1]) / (warped[1:] - warped[:-1])
    return float(spacing.max()) / float(spacing.min()) if spacing.min() > 0 else np.inf


def _is_graded(levels: Floats) -> bool:
    """Whether the steps change gradually. Those between a few boreholes differ by chance, and a warp would do harm."""
    log_steps = np.log(np.diff(levels))
    return bool((np.diff(log_steps) ** 2).sum() < _GRADED * ((log_steps - log_steps.mean()) ** 2).sum())


def _logarithm(first: float, last: float) -> Floats:
    e_folds = np.log(abs(last)) - np.log(abs(first))
    knots = np.geomspace(first, last, min(_MAX_KNOTS, 2 + int(_KNOTS_PER_E_FOLD * abs(e_folds) + 0.37)))
    return np.column_stack([knots, np.linspace(0, 1, len(knots)), 1 / (knots * e_folds)])


def _halved(knots: Floats, warped: Floats) -> tuple[Floats, Floats]:
    """Put a knot in each interval, as if the spacing grew geometrically there. A mesh's mostly does."""
    width, step = np.diff(knots), np.diff(warped)
    growth = np.gradient(np.log(width / step), warped[:-1] + step / 2) * step
    middle = knots[:-1] + width / (1 + np.exp(growth.clip(-8, 8) / 2))
    places = np.arange(1, len(knots))
    return np.insert(knots, places, middle), np.insert(warped, places, warped[:-1] + step / 2)
