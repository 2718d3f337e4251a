"""Choose the adaptive spline's power and smoothing from its cross-validated errors."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..._native.adaptive import POWERS
from ..._native.types import Floats

# Too stiff costs far more than too soft. So a power must lower the error to this share of the best softer one's.
_GAIN = 0.97
_GAIN_OF_STIFFEST, _GAIN_OF_STIFFEST_IF_FRAMED = 0.5, 0.8
# Ample smoothing tames any power. And then most of the error is the noise itself, which no choice can lower.
_AMPLE_SMOOTHING, _GAIN_IF_SMOOTHED = 0.1, 0.995
_SMOOTHINGS = (1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
# An error under this share of a field's range is rounding, and no reason to go on.
_EXACT = 1e-13
# A few wild cells decide between the softer powers, so it takes a large sample to meet enough of them.
# But only exact samples of a smooth function earn the stiffest, and a small sample shows that as well.
TRIED_CELLS, _PILOT_CELLS = 2000, 250


def choose(
    errors: Callable[[int, float, float], Floats],
    cells: int,
    power: float | None,
    smoothing: float | None,
    is_framed: bool,
) -> tuple[float, float]:
    """Fill in what is None. `errors` gives each field's error over its range, for a sample, power and smoothing.

    Nodes that needed a frame mostly lie in lines or tables. There the cells at the ends of the lines dominate the
    errors and hide the gain of stiffness. So every power is tried, and the stiffest needs a smaller gain.
    """
    if power is None and smoothing == 0 and cells > 4 * _PILOT_CELLS:
        pilot = _search(partial(errors, _PILOT_CELLS), power, smoothing, is_framed)
        if pilot[0] == POWERS[-1]:
            return pilot
    return _search(partial(errors, TRIED_CELLS), power, smoothing, is_framed)


def _search(
    errors: Callable[[float, float], Floats], power: float | None, smoothing: float | None, is_framed: bool
) -> tuple[float, float]:
    powers = POWERS if power is None else (power,)
    reference = np.nan_to_num(errors(powers[0], smoothing or 0.0)) + _EXACT

    @cache
    def score(power: float, smoothing: float) -> float:
        """Every field counts alike, whatever its unit and however well it can be predicted."""
        if (power, smoothing) == start:
            return 1.0
        return float(np.sqrt(np.mean(((np.nan_to_num(errors(power, smoothing)) + _EXACT) / reference) ** 2)))

    start = best = powers[0], smoothing or 0.0
    for candidate in powers:
        trial = candidate, _best_smoothing(score, candidate) if smoothing is None else smoothing
        if candidate == powers[0] or score(*trial) < _gain(*trial, is_framed) * score(*best):
            best = trial
        elif is_framed:
            continue
        elif score(*trial) * _GAIN > score(*best) and powers.index(candidate) > powers.index(best[0]) + 1:
            break  # two have failed, and a stiffer one would be worse still
    return best


def _gain(power: float, smoothing: float, is_framed: bool) -> float:
    if smoothing >= _AMPLE_SMOOTHING:
        return _GAIN_IF_SMOOTHED
    if power < POWERS[-1]:
        return _GAIN
    return _GAIN_OF_STIFFEST_IF_FRAMED if is_framed else _GAIN_OF_STIFFEST


def _best_smoothing(score: Callable[[float, float], float], power: float) -> float:
    """Walk downhill from the middle of the list. None at all wins unless some is clearly better."""
    place = _SMOOTHINGS.index(0.01)
    for step in (1, -1):
        while 0 <= place + step < len(_SMOOTHINGS) and (
            score(power, _SMOOTHINGS[place + step]) < score(power, _SMOOTHINGS[place])
        ):
            place += step
    return _SMOOTHINGS[place] if score(power, _SMOOTHINGS[place]) < 0.99 * score(power, 0.0) else 0.0
