"""Choose the kernel's power and the smoothing by cross-validation within the patches.

There are two ways to hold nodes out. Those of a whole box together show the error in a gap, which is what a map between
tracks has. Single nodes show the error among the others.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ..._native.adaptive import POWERS, Fitter, Kernel
from ..._native.types import Floats
from ..._validation.scores import pooled_error
from .readings import Readings

# Smaller sets are left out one node at a time, since a whole box would be much of them.
FEW_NODES = 200
# Too high a power costs far more than too low. So one must lower the error to this fraction of the best lower one's.
_GAIN = 0.97
_GAIN_OF_HIGHEST = 0.5
_GAIN_OF_HIGHEST_IF_TRANSFORMED = 0.8
# Ample smoothing damps any power. And then most of the error is the noise itself, which no choice can lower.
_AMPLE_SMOOTHING = 0.1
_GAIN_IF_SMOOTHED = 0.995
_SMOOTHINGS = (1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
# A smoothing that helps in gaps is refused if it multiplies the error at single nodes by more than this.
_MAX_LOSS_AT_NODES = 1.05
# An error under this fraction of a field's range is rounding, and no reason to go on.
_EXACT = 1e-13
# A few oscillating patches decide between the lower powers, so it takes a large sample to meet enough of them.
_TRIED_PATCHES = 2000
# But only exact samples of a smooth function earn the highest power, and a small sample shows that as well.
_PILOT_PATCHES = 250

# From a power and a smoothing, each field's error over its range; or one score for all the fields.
Errors = Callable[[float, float], Floats]
Score = Callable[[float, float], float]


def relative_errors(fitter: Fitter, kernel: Kernel, singly: bool = False, sample_size: int = _TRIED_PATCHES) -> Floats:
    """Each field's RMS error at held-out nodes, over its range."""
    return pooled_error(*fitter.held_out_squares(kernel, sample_size, singly or fitter.node_count < FEW_NODES))


def choose(
    groups: Sequence[Readings], power: float | None, smoothing: float | None, is_transformed: bool
) -> tuple[float, float]:
    """Fill in what is None, for all the fields, by the error in gaps.

    Nodes that needed a transform mostly lie in lines or tables. There the patches at the ends of the lines dominate
    the errors and hide the gain of a high power. So every power is tried, and the highest needs a smaller gain.
    """
    errors, powers = _errors_of(groups), POWERS if power is None else (power,)
    start = powers[0], smoothing or 0.0
    if power is None and smoothing == 0 and max(len(each.patches) for each in groups) > 4 * _PILOT_PATCHES:
        pilot = _search(_scores(partial(errors, sample_size=_PILOT_PATCHES), start), powers, smoothing, is_transformed)
        if pilot[0] == POWERS[-1]:
            return pilot
    return _search(_scores(errors, start), powers, smoothing, is_transformed)


def harms_single_nodes(groups: Sequence[Readings], choice: tuple[float, float], other: tuple[float, float]) -> bool:
    """Whether a power and a smoothing predict single nodes clearly worse than the `other` pair does."""
    return _scores(partial(_errors_of(groups), singly=True), other)(*choice) > _MAX_LOSS_AT_NODES


def choose_singly(
    groups: Sequence[Readings], power: float | None, smoothing: float | None = None
) -> tuple[float, float]:
    """By the error at single nodes, which suits those that lie evenly, as the means of blocks do."""
    powers = POWERS if power is None else (power,)
    at_nodes = _scores(partial(_errors_of(groups), singly=True, sample_size=_PILOT_PATCHES), (powers[0], 0.0))
    trials = [(each, _best_smoothing(at_nodes, each) if smoothing is None else smoothing) for each in powers]
    return min(trials, key=lambda trial: at_nodes(*trial))


def _errors_of(groups: Sequence[Readings]) -> Callable[..., Floats]:
    fitters = [(Fitter(each.patches, each.values, each.workers), each.noise) for each in groups]

    def errors(power: float, smoothing: float, **how: Any) -> Floats:
        return np.concatenate(
            [relative_errors(fitter, Kernel(power, smoothing, noise), **how) for fitter, noise in fitters]
        )

    return errors


def _scores(errors: Errors, start: tuple[float, float]) -> Score:
    """Errors over those of `start`. Every field counts alike, whatever its unit and however well it is predicted."""
    known = cache(lambda *trial: np.fmax(errors(*trial), 0) + _EXACT)  # a single node has NaN

    @cache
    def score(*trial: float) -> float:
        ratios = known(*trial) / known(*start)
        return math.sqrt((ratios * ratios).sum() / len(ratios))

    return score


def _search(
    score: Score, powers: Sequence[float], smoothing: float | None, is_transformed: bool
) -> tuple[float, float]:
    best = powers[0], smoothing or 0.0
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


def _best_smoothing(score: Score, power: float) -> float:
    """Walk downhill from the middle of the list. None at all wins unless some is clearly better."""
    place = _SMOOTHINGS.index(0.01)
    for step in (1, -1):
        while 0 <= place + step < len(_SMOOTHINGS) and (
            score(power, _SMOOTHINGS[place + step]) < score(power, _SMOOTHINGS[place])
        ):
            place += step
    return _SMOOTHINGS[place] if score(power, _SMOOTHINGS[place]) < 0.99 * score(power, 0.0) else 0.0
