"""The many small fits that a search for a frame makes, each in one call of the core."""

from collections.abc import Sequence

import numpy as np

from .adaptive import POWERS, Likelihood
from .core import core
from .status import check
from .types import Array, Floats

_FITTED, _TESTED = 1, 2


def roles_in_fold(count: int, train: Array | slice, test: Array | slice) -> Array:
    """What each of so many points is used for, as `fold_errors` takes it."""
    roles = np.zeros(count, np.int8)
    roles[train], roles[test] = _FITTED, _TESTED
    return roles


def folds_at_once(points: int, workers: int) -> int:
    """How many folds of so many points the threads can take side by side."""
    return int(core.core_folds_at_once(points, workers))


def fold_errors(
    x: Floats, keys: Floats, values: Floats, weights: Floats, folds: Sequence[Array], power: float, workers: int
) -> Floats:
    """The [fold, field] weighted RMS errors at each fold's tested points, of the spline through its fitted ones.

    Each fold is the (d, m) points' `roles_in_fold`. Their spatial order is taken from the `keys`, of the same shape.
    """
    roles, kernel = np.array(folds).T, POWERS.index(power) + 1
    errors, status = core.core_measure_fold_errors(x.T, keys.T, values, weights, roles, kernel, workers)
    check(status)
    return np.asarray(errors.T)


def stretched_likelihoods(
    x: Floats, keys: Floats, values: Floats, probes: Array, metrics: Floats, power: float, patches: int, workers: int
) -> Likelihood:
    """Under each [metric, row, column], in at most so many `patches` at the nodes `probes`. Sums are [metric, ...]."""
    *sums, sampled, status = core.core_measure_stretched_likelihoods(
        x.T, keys.T, values, probes + 1, metrics.T, POWERS.index(power) + 1, workers, patches
    )
    check(status)
    return Likelihood(*(array.T[:, :sampled] for array in sums))
