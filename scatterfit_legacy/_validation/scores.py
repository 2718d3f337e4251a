"""Errors at held-out nodes."""

from collections.abc import Callable, Iterable

import numpy as np

from .._native.types import Floats
from .folds import Fold

# From a fold's training nodes, the (n, fields) values at its test nodes.
Predictor = Callable[[Fold], Floats]

_MAX_RESIDUAL = 1e100  # so that its square is finite
_ENOUGH_TO_STOP = 100


def residuals(predict: Predictor, values: Floats, fold: Fold) -> Floats:
    """The (m, fields) values at the fold's test nodes, less their predictions."""
    return np.asarray(values[fold.test] - predict(fold))


def held_out_error(
    predict: Predictor, values: Floats, folds: Iterable[Fold], weights: Floats | None = None, negligible: float = 0.0
) -> Floats:
    """Each field's RMS residual over the folds, with each node counting by its weight.

    It stops early if enough nodes show that every field's is `negligible`.
    """
    squares: list[Floats] = []
    used: list[Floats] = []

    def pooled() -> Floats:
        return pooled_error(np.concatenate(squares), np.concatenate(used))

    for fold in folds:
        used.append(np.ones(len(fold.test)) if weights is None else weights[fold.test])
        squares.append(used[-1][:, None] * residuals(predict, values, fold).clip(-_MAX_RESIDUAL, _MAX_RESIDUAL) ** 2)
        if negligible and sum(map(len, used)) >= _ENOUGH_TO_STOP and (pooled() < negligible).all():
            break
    return pooled()


def pooled_error(squares: Floats, weights: Floats) -> Floats:
    """Each field's RMS error, from [any, field] weighted squares and their weights. NaN if no node was held out."""
    # A running sum adds in one order, however many fields there are.
    return np.asarray(np.sqrt(squares.cumsum(axis=0)[-1] / (weights.sum() or np.nan)))
