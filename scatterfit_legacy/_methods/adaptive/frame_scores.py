"""How well a frame suits the values: at held-out nodes, in the gaps between the nodes, and by likelihood."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import numpy as np

from ..._native.adaptive import POWERS
from ..._native.frame_trials import fold_errors, folds_at_once, roles_in_fold, stretched_likelihoods
from ..._native.search import order_points
from ..._native.status import CoreError
from ..._native.transform import Transform
from ..._native.types import Array, Floats
from ..._validation.folds import Fold
from ..._validation.gaps import between_nodes, quadratic_trend
from .likelihood import STEP, TRIAL_POWER, derivatives, deviance_from
from .patches import keys_without_ties

_SCORING_POWER = 2.0
# Power 2 would be no test in the gaps, since it gives a plane exactly from almost any nodes.
_GAP_POWER = 1.0
# The gaps are tested at this many places. Even in a good frame, power 1 may miss by this fraction of the range.
_GAP_PLACES, _GAP_ALLOWANCE = 200, 0.005
# The rest counts this many times, since the values themselves are harder to interpolate than their trend.
_GAP_WEIGHT = 3.0
# On a full table the highest power gives the trend exactly, unless an axis is warped or some patch sees only two
# of the planes, and so cannot tell a slope from a curvature. The score of a frame that loses this is multiplied so.
_INEXACT_PENALTY = 1.5
# A frame is dropped after the first round of folds if it is this many times too wrong to win.
_EARLY_STOP = 1.15
_EXACT = 1e-9  # of the range: a smaller error is no better
_PATCHES_FOR_SCALES, _NEWTON_STEPS, _SMALL_STEP = 60, 6, 0.2


@dataclass
class Candidate:
    transform: Transform | None  # None for the axes as given
    x: Floats  # (d, m): the nodes in this frame
    keys: Floats  # likewise, for their spatial order
    errors: dict[int, Floats] = field(default_factory=dict)  # each field's, by the numbers of the folds tried so far
    gap_error: Floats | None = None
    penalty: float | None = None


class FrameScores:
    """A frame's score is its mean RMS error over the folds and its error in the gaps, added in quadrature.

    Held-out nodes lie on the same lines as the others, so they may be predicted well by patches that each see one
    line alone. The gaps are therefore tested too, on a function that is known there: the values' quadratic trend.

    All candidates are scored on the same folds. Folds are spatial blocks, so folds built in each candidate's own
    coordinates would not be comparable.
    """

    def __init__(
        self, x: Floats, values: Floats, weights: Floats, folds: Sequence[Sequence[Fold]], is_table: bool, workers: int
    ) -> None:
        """The (m, fields) values have ranges of 1. `folds` has some of each kind; the first of each screen frames."""
        self._x, self._values, self._weights, self._workers = x, np.asfortranarray(values), weights, workers
        self._is_table = is_table
        self._folds = [
            roles_in_fold(len(values), fold.train, fold.test) for fold in chain(*zip_longest(*folds)) if fold
        ]
        self._first_round = sum(map(bool, folds))
        self._at_once = folds_at_once(len(values), workers)
        # The gaps are a fold too, whose points are the nodes and then the places.
        self._places = order_points(between_nodes(x, _GAP_PLACES, np.random.default_rng(0)).T, workers)[1]
        self._trend = np.asfortranarray(np.vstack(quadratic_trend(x, values, self._places)))
        self._gaps = roles_in_fold(len(self._trend), slice(len(values)), slice(len(values), None))

    def candidate(self, transform: Transform | None) -> Candidate:
        x = self._x if transform is None else transform.apply(self._x)
        return Candidate(transform, x, keys_without_ties(x))

    def beats(self, candidate: Candidate, best: Candidate, fraction: float) -> bool:
        """Whether its score is under this fraction of the other's."""
        for count, leeway in ((self._first_round, _EARLY_STOP), (len(self._folds), 1)):
            limit = leeway * fraction * self._score(best, range(count))
            # The folds that are hardest for one frame show soonest that another is no better.
            hardest_first = sorted(range(count), key=lambda fold: -sum(best.errors.get(fold, ())))
            if not self._score(candidate, hardest_first, limit) < limit:
                return False
        return True

    def beats_steadily(self, candidate: Candidate, other: Candidate, fraction: float) -> bool:
        """Whether it wins even if its best fold counts as a tie, since one wild value may decide that."""
        folds = range(len(self._folds))
        limit = fraction * self._score(other, folds)
        if not self._score(candidate, folds) < limit:
            return False
        if len(folds) < 2 or limit == np.inf:
            return True
        luckiest = max(folds, key=lambda fold: (other.errors[fold] - candidate.errors[fold]).sum())
        tied = replace(candidate, errors=candidate.errors | {luckiest: other.errors[luckiest]})
        return self._score(tied, folds) < limit

    def _score(self, candidate: Candidate, folds: Sequence[int], limit: float = np.inf) -> float:
        """On these folds, tried in this order. It is infinite as soon as it is sure to reach the limit."""
        try:
            while untried := [fold for fold in folds if fold not in candidate.errors]:
                # Without a limit every fold is needed. With one, more than the threads take at once might be wasted.
                self._try_folds(candidate, untried if limit == np.inf else untried[: self._at_once])
                if _over_fields(self._mean_errors(candidate, folds)) >= limit:
                    return np.inf
            errors = self._mean_errors(candidate, folds)
            if candidate.gap_error is None:
                candidate.gap_error = np.maximum(self._gap_error(candidate, _GAP_POWER) - _GAP_ALLOWANCE, 0)
            score = _over_fields(np.hypot(errors, _GAP_WEIGHT * candidate.gap_error))
            if self._is_table and score < limit and candidate.penalty is None:
                candidate.penalty = _INEXACT_PENALTY if self._gap_error(candidate, POWERS[-1]).max() > _EXACT else 1.0
        except CoreError:  # some nodes coincide in this frame
            return np.inf
        return score * (candidate.penalty or 1.0)

    def _mean_errors(self, candidate: Candidate, folds: Sequence[int]) -> Floats:
        """Each field's. A fold that is yet to be tried counts as exact."""
        tried = [candidate.errors[fold] for fold in folds if fold in candidate.errors]
        return np.asarray(_EXACT + sum(tried, np.zeros(self._values.shape[1])) / max(1, len(folds)))

    def _try_folds(self, candidate: Candidate, folds: Sequence[int]) -> None:
        x, keys, roles = candidate.x, candidate.keys, [self._folds[fold] for fold in folds]
        errors = fold_errors(x, keys, self._values, self._weights, roles, _SCORING_POWER, self._workers)
        candidate.errors.update(zip(folds, errors, strict=True))

    def _gap_error(self, candidate: Candidate, power: float) -> Floats:
        places = self._places if candidate.transform is None else candidate.transform.apply(self._places)
        x, keys = np.hstack([candidate.x, places]), np.hstack([candidate.keys, places])
        return np.asarray(fold_errors(x, keys, self._trend, np.ones(x.shape[1]), [self._gaps], power, self._workers)[0])


def _over_fields(errors: Floats) -> float:
    """The mean of order 1/2. A field of noise would swamp the plain mean, and one that is exact the geometric mean."""
    return (sum(map(math.sqrt, errors.tolist())) / len(errors)) ** 2


def likeliest_scales(x: Floats, values: Floats, probes: Array, workers: int) -> Floats:
    """The factors for the axes of (d, m) nodes under which the patches at some of them find their values likeliest."""
    # Each direction stretches one axis against the others, and keeps volumes. In 2-D the two are opposite.
    dims = len(x)
    directions = (np.eye(dims) - 1 / dims)[: 1 if dims == 2 else dims] * np.sqrt(2 * dims / (dims - 1))
    metrics = np.exp(STEP * np.vstack([np.zeros(dims), -directions, directions]))[..., None] * np.eye(dims)
    logs = np.zeros(dims)
    with suppress(CoreError):  # some nodes coincide at these scales
        for _ in range(_NEWTON_STEPS):
            scaled = x * np.exp(logs)[:, None]
            sums = stretched_likelihoods(
                scaled, keys_without_ties(scaled), values, probes, metrics, TRIAL_POWER, _PATCHES_FOR_SCALES, workers
            )
            step = _newton_steps(deviance_from(sums).mean(axis=1)) @ directions * (2 / dims)
            logs += step
            if np.abs(step).max() < _SMALL_STEP:
                break
    return np.asarray(np.exp(logs))


def _newton_steps(deviances: Floats) -> Floats:
    """At most 1 along each direction, from the deviance here, those a step down each, and those a step up each."""
    down, up = deviances[1:].reshape(2, -1)
    slopes, curvatures = derivatives(down, deviances[0], up)
    return np.asarray(np.clip(-slopes / (np.maximum(curvatures, 0) + 1), -1, 1))
