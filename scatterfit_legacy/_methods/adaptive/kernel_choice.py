"""Choose the kernel's power and the smoothing by cross-validation within the patches."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ..._native.adaptive import POWERS, Fitter, Kernel
from ..._native.types import Floats
from ..._validation.scores import pooled_error

# Too high a power costs far more than too low. So one must lower the error to this fraction of the best lower one's.
_GAIN = 0.97
_GAIN_OF_HIGHEST = 0.5
_GAIN_OF_HIGHEST_IF_TRANSFORMED = 0.8
# Ample smoothing damps any power. And then most of the error is the noise itself, which no choice can lower.
_AMPLE_SMOOTHING = 0.1
_GAIN_IF_SMOOTHED = 0.995
_SMOOTHINGS = (1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
# An error under this fraction of a field's range is rounding, and no reason to go on.
_EXACT = 1e-13
# A few oscillating patches decide between the lower powers, so it takes a large sample to meet enough of them.
TRIED_PATCHES = 2000
# But only exact samples of a smooth function earn the highest power, and a small sample shows that as well.
_PILOT_PATCHES = 250


def choose(
    fitters: Sequence[tuple[Fitter, Floats | None]],
    patch_count: int,
    power: float | None,
    smoothing: float | None,
    is_transformed: bool,
) -> tuple[float, float]:
    """Fill in what is None, for all the fields. Each fitter comes with its nodes' variances.

    Nodes that needed a transform mostly lie in lines or tables. There the patches at the ends of the lines dominate
    the errors and hide the gain of a high power. So every power is tried, and the highest needs a smaller gain.
    """

    def errors(sample_size: int, power: float, smoothing: float) -> Floats:
        sums = [fitter.held_out_squares(Kernel(power, smoothing, noise), sample_size) for fitter, noise in fitters]
        return np.concatenate([pooled_error(*each) for each in sums])

    if power is None and smoothing == 0 and patch_count > 4 * _PILOT_PATCHES:
        pilot = _search(partial(errors, _PILOT_PATCHES), power, smoothing, is_transformed)
        if pilot[0] == POWERS[-1]:
            return pilot
    return _search(partial(errors, TRIED_PATCHES), power, smoothing, is_transformed)


def _search(
    errors: Callable[[float, float], Floats], power: float | None, smoothing: float | None, is_transformed: bool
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
        if candidate == powers[0] or score(*trial) < _gain(*trial, is_transformed) * score(*best):
            best = trial
        elif is_transformed:
            continue
        elif score(*trial) * _GAIN > score(*best) and powers.index(candidate) > powers.index(best[0]) + 1:
            break  # two have failed, and a higher one would be worse still
    return best


def _gain(power: float, smoothing: float, is_transformed: bool) -> float:
    if smoothing >= _AMPLE_SMOOTHING:
        return _GAIN_IF_SMOOTHED
    if power < POWERS[-1]:
        return _GAIN
    return _GAIN_OF_HIGHEST_IF_TRANSFORMED if is_transformed else _GAIN_OF_HIGHEST


def _best_smoothing(score: Callable[[float, float], float], power: float) -> float:
    """Walk downhill from the middle of the list. None at all wins unless some is clearly better."""
    place = _SMOOTHINGS.index(0.01)
    for step in (1, -1):
        while 0 <= place + step < len(_SMOOTHINGS) and (
            score(power, _SMOOTHINGS[place + step]) < score(power, _SMOOTHINGS[place])
        ):
            place += step
    return _SMOOTHINGS[place] if score(power, _SMOOTHINGS[place]) < 0.99 * score(power, 0.0) else 0.0
