"""Predict each value from a fit that has not seen it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._inputs.queries import Queries
from .._inputs.samples import Samples
from .._inputs.warn import quietly, warn
from .._model.model import Keep, Model
from .._model.prediction import finish
from .._native.types import Array
from .folds import Fold
from .places import Places
from .row_folds import DEFAULT_FOLDS, dealt, row_folds

# `estimated_rmse` makes all its folds up to the first number of rows, and fits about the second beyond that.
_MAX_FOR_ALL_FOLDS, _SAMPLE_SIZE = 5_000, 300_000
_RUN_LENGTH = 8192  # so long that few of a run's nodes lie on its boundary
_FIELDS_SHOWN = 6


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """What `Interpolator.cross_validate` gives. Print it for a summary.

    Attributes
    ----------
    residuals : ndarray, or a pandas or xarray object as the values were
        Each value less its prediction from the other folds, in the shape and the order given. It is NaN where the
        prediction is undefined, and for a value that the fit leaves out, such as an outlier.
    rmse : float, or ndarray of shape ``values.shape[1:]``
        The root mean square of each field's residuals, without those that are NaN.
    folds : int
        How many there were.
    """

    residuals: Any
    rmse: Any
    folds: int

    def __repr__(self) -> str:
        scored, errors = np.count_nonzero(~np.isnan(np.asarray(self.residuals))), np.ravel(self.rmse)
        listed = ", ".join(f"{error:.4g}" for error in errors)
        if len(errors) > _FIELDS_SHOWN:
            listed = f"{np.fmin.reduce(errors):.4g} to {np.fmax.reduce(errors):.4g} in {len(errors)} fields"
        counts = f"{scored:,} of {np.size(self.residuals):,} values in {self.folds} fold{'s' * (self.folds != 1)}"
        return f"<CrossValidation: RMS error {listed}, from {counts}>"


def cross_validate(model: Model, folds: Any, groups: Any) -> CrossValidation:
    """Each fold makes every automatic choice afresh, since one made with the held-out values would flatter itself."""
    chosen = row_folds(model.samples, _places(model), DEFAULT_FOLDS if folds is None else folds, groups)
    residuals, count = _residuals(model, chosen, "nothing")
    if residuals.size and np.isnan(residuals).all():
        warn("cross_validate scored no value: the surface is undefined at all that were held out")
    return CrossValidation(model.samples.as_given(residuals), _rms(residuals), count)


def estimated_rmse(model: Model) -> Any:
    """Each field's, at a cost that stops growing with the nodes: one fold of compact runs of the spatial order."""
    if len(model.samples.points) <= _MAX_FOR_ALL_FOLDS:
        # A search for the frame in each fold takes up to 15 times as long, and moves the error by about 1%.
        folds = row_folds(model.samples, _places(model), DEFAULT_FOLDS, None)
        return _rms(_residuals(model, folds, "geometry")[0])
    nodes = max((group.nodes for group in model.groups), key=lambda each: len(each.rows))
    node = nodes.node_of_each_row()
    places = Places(nodes.x, rows := np.flatnonzero(node >= 0), node[rows])
    starts = places.run_starts(_RUN_LENGTH)
    is_taken = np.random.default_rng(0).permutation(len(starts) - 1) * starts[1] < _SAMPLE_SIZE
    rows = rows[np.repeat(is_taken, np.diff(starts))[places.of_row]]
    is_tested = dealt(np.unique(node[rows], return_inverse=True)[1], DEFAULT_FOLDS) == 0
    return _rms(_residuals(model, [Fold(rows[~is_tested], rows[is_tested])], "hyperparameters")[0])


def predicted(model: Model, fold: Fold, keep: Keep) -> Array:
    """At the fold's test rows, from a refit of its training rows: clipped, NaN where undefined, and with no warning."""
    samples, train = model.samples, np.zeros(len(model.samples.points), bool)
    train[fold.train] = True
    covariates = None if samples.covariates is None else list(samples.covariates.table[fold.test].T)
    with quietly():
        queries = Queries((len(fold.test),), samples.points[fold.test])
        raw = model.refit(rows=train, keep=keep).predict(queries, covariates=covariates)
    return finish(raw._replace(overshoot=None), replace(model.options, fill_value=np.nan))


def _places(model: Model) -> Places:
    samples = model.samples
    usable = np.isfinite(samples.points).all(axis=1)
    if (left_out := samples.left_out()) is not None:
        usable &= ~left_out
    return Places.among(samples.points, None if usable.all() else np.flatnonzero(usable), model.method, model.options)


def _residuals(model: Model, folds: Iterable[Fold], keep: Keep) -> tuple[Array, int]:
    """With the number of folds. A value that several folds test gets the mean of its residuals."""
    samples, refusals, count = model.samples, [], 0
    sums, times = np.zeros_like(samples.values), np.zeros(samples.values.shape, np.int32)
    for count, fold in enumerate(folds, 1):
        try:
            errors = samples.values[fold.test] - predicted(model, fold, keep)
        except ValueError as error:
            refusals.append(f"fold {count} cannot be fitted {error}")
            continue
        sums[fold.test] += np.where(np.isnan(errors), 0, errors)
        times[fold.test] += ~np.isnan(errors)
    if len(refusals) == count:
        raise ValueError(refusals[0] if refusals else "folds gives no fold")
    if refusals:
        warn(f"{len(refusals)} of {count} folds have no residuals: {refusals[0]}")
    return np.where(_is_scored(samples, times), sums / np.maximum(times, 1), np.nan), count


def _is_scored(samples: Samples, times: Array) -> Array:
    return np.asarray(times > 0 if samples.outliers is None else (times > 0) & ~samples.outliers)


def _rms(residuals: Array) -> Any:
    sizes, counts = np.nan_to_num(np.abs(residuals)), np.count_nonzero(~np.isnan(residuals), axis=0)
    return (np.hypot.reduce(sizes, axis=0) / np.sqrt(np.where(counts, counts, np.nan)))[()]
