"""Curves that spread the values of one axis evenly."""

import numpy as np

from ..._native.types import Floats

# An axis is uneven if its spacing varies by more than the first factor; one of scattered values, the second.
# The stations of an ordinary map thin out up to tenfold towards its corners.
_UNEVEN, _UNEVEN_IF_SCATTERED = 8, 20
# A logarithm is preferred to a curve of the values' own if it leaves no more than this.
_EVEN_ENOUGH = 3
# Each level of a table is a knot, up to the first number. Scattered values show only their broad density.
_MOST_LEVELS, _QUANTILES = 64, 9
# With fewer than this many scattered values between two knots, chance alone makes the spacing vary more.
_AMPLE = 16
_FEWEST_KNOTS = 4
_ROUNDING = 64 * np.finfo(float).eps
_KNOTS_PER_E_FOLD, _MOST_KNOTS = 8, 1000


def levels_of(values: Floats) -> Floats:
    """The distinct values in rising order. Of those that are equal but for rounding, the least stands for all."""
    rising = np.sort(values)
    return np.asarray(rising[np.concatenate([[True], rising[1:] - rising[:-1] > _ROUNDING * np.abs(rising[1:])])])


def evening_curve(values: Floats) -> Floats | None:
    """Knots [knot, (given, evened, rate)] of a curve from 0 to 1; None if the values are nearly even as they are."""
    levels = levels_of(values)
    if len(levels) < _FEWEST_KNOTS:
        return None
    count, uneven = min(len(levels), _MOST_LEVELS), float(_UNEVEN)
    if 3 * len(levels) > len(values):
        count = min(_QUANTILES, max(_FEWEST_KNOTS, 1 + len(levels) // _AMPLE))
        uneven = _UNEVEN_IF_SCATTERED * max(1, _AMPLE * (count - 1) / len(levels)) ** 3
    ranks = (np.arange(count) * (len(levels) - 1) + (count - 1) // 2) // (count - 1)
    knots, evened = levels[ranks], ranks / ranks[-1]
    if _unevenness(knots, evened) <= uneven or np.diff(knots).min() < 1e-290:
        return None
    if (knots[0] > 0 or knots[-1] < 0) and _unevenness(np.log(np.abs(knots)), evened) <= _EVEN_ENOUGH:
        return _logarithm(knots[0], knots[-1])
    for _ in range(2):
        knots, evened = _halved(knots, evened)
        if not (np.diff(knots) > 0).all():
            return None
    log_rate = np.log(np.diff(evened) / np.diff(knots))
    beyond = np.pad(log_rate, 1, mode="reflect", reflect_type="odd")
    return np.column_stack([knots, evened, np.exp((beyond[1:] + beyond[:-1]) / 2)])


def _unevenness(knots: Floats, evened: Floats) -> float:
    spacing = np.abs(knots[1:] - knots[:-1]) / (evened[1:] - evened[:-1])
    return float(spacing.max()) / float(spacing.min()) if spacing.min() > 0 else np.inf


def _logarithm(first: float, last: float) -> Floats:
    e_folds = np.log(abs(last)) - np.log(abs(first))
    knots = np.geomspace(first, last, min(_MOST_KNOTS, 2 + int(_KNOTS_PER_E_FOLD * abs(e_folds) + 0.37)))
    return np.column_stack([knots, np.linspace(0, 1, len(knots)), 1 / (knots * e_folds)])


def _halved(knots: Floats, evened: Floats) -> tuple[Floats, Floats]:
    """Put a knot in each interval, as if the spacing grew geometrically there. A mesh's mostly does."""
    width, step = np.diff(knots), np.diff(evened)
    growth = np.gradient(np.log(width / step), evened[:-1] + step / 2) * step
    middle = knots[:-1] + width / (1 + np.exp(growth.clip(-8, 8) / 2))
    places = np.arange(1, len(knots))
    return np.insert(knots, places, middle), np.insert(evened, places, evened[:-1] + step / 2)
