"""Estimate the slopes of the covariates.

Each value, less the mean at its nearest neighbours, is regressed on the same differences of the covariates.
Differences keep regional trends out of the slopes: a plateau is not warm because it is high, but because it lies south.
Neighbours seldom lie evenly around a node, so a steep trend still shows in them. Then the coordinates' differences join
the regression, and the slopes are exact if the rest of the field is a plane.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._inputs.covariates import Covariates
from ..._inputs.options import Options
from ..._inputs.samples import Samples, group_fields, real_table
from ..._inputs.warn import warn
from ..._model.method import Method
from ..._model.regression import Regression
from ..._native.types import Array, Floats
from ..._validation.places import Places

_NEIGHBOURS = 6
_MAX_PLACES, _EXTREMES = 50_000, 1000
# A combination of covariates whose differences are under this fraction of the others' has no slope that can be told.
_INDEPENDENT = 1e-6
# The coordinates must lower the typical error to this fraction. For less, they only made real stations' slopes noisier.
_GAIN_OF_PLANE, _PLACES_PER_TERM = 0.7, 2
_ROUNDING = 1e-13
_ROBUST_STEPS = 30


class _Solution(NamedTuple):
    slopes: Floats  # [field, column of the design]
    covariance: Floats
    error: Floats  # each field's median residual
    undetermined: Array  # the columns whose slopes the differences do not determine


def fit_slopes(method: Method[Any, Any], options: Options, samples: Samples, robust: bool = False) -> Regression:
    """By least squares; or if `robust` by least absolute deviations, on which spikes have little effect."""
    covariates, table = samples.covariates, real_table(samples.values)
    assert covariates is not None
    count, reals = len(covariates), samples.values.itemsize // 8
    slopes, covariance = np.zeros((table.shape[1], count)), np.zeros((table.shape[1], count, count))
    used, faults = np.zeros(len(table), bool), []
    for columns, kept in group_fields(samples, options.nan_policy):
        if kept is not None and not kept.size:
            continue
        places = Places.among(samples.points, kept, method, options)
        used[places.rows] = True
        weights = np.ones(len(places.rows)) if samples.weights is None else samples.weights[places.rows]
        own = np.column_stack([covariates.table[places.rows], places.x.T[places.of_row]])
        design, targets = _differences(places, own, table[np.ix_(places.rows, columns)], weights / weights.max())
        design[:, np.abs(design).max(axis=0) <= _ROUNDING * np.abs(own).max(axis=0)] = 0
        plain, with_plane = _solve(design[:, :count], targets, robust), _solve(design, targets, robust)
        # A covariate may be a plane itself, as latitude is; or the places too few for both.
        has_plane = len(places) >= _PLACES_PER_TERM * design.shape[1] and (with_plane.undetermined >= count).all()
        is_better = has_plane & (with_plane.error < _GAIN_OF_PLANE * plain.error)[:, None]
        slopes[columns] = np.where(is_better, with_plane.slopes[:, :count], plain.slopes)
        covariance[columns] = np.where(is_better[..., None], with_plane.covariance[:, :count, :count], plain.covariance)
        faults.append(plain.undetermined)
    if not robust:
        _report(faults, covariates, is_first_fit=samples.omitted is None)
    fields = samples.values.shape[1:]
    slopes = np.ascontiguousarray(slopes.T).view(samples.values.dtype).T.reshape(*fields, count)
    covariance = covariance.reshape(*fields, reals, count, count).sum(axis=-3)
    known = covariates.table[used] if used.any() else np.zeros((1, count))
    return Regression(slopes, (known.min(axis=0) + known.max(axis=0)) / 2, covariance)


def _differences(places: Places, covariates: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For rows of the covariates and of the values, each less its neighbours' mean and times the root of its weight."""
    table = np.hstack([covariates, values])
    table = table - np.median(table[:: 1 + len(table) // _MAX_PLACES], axis=0)
    totals = np.bincount(places.of_row, weights)
    sums = np.column_stack([np.bincount(places.of_row, weights * column) for column in table.T])
    rows = _some_rows(places, covariates)
    tested, place = np.unique(places.of_row[rows], return_inverse=True)
    near = places.nearest(tested, _NEIGHBOURS) if len(places) > 1 else tested[:, None]
    # A place counts once however many readings it has. Most of a difference is the field's own roughness and not
    # noise, so no place counts for more than a typical one.
    trust = np.minimum(totals / np.bincount(places.of_row), np.median(weights))
    means = sum((trust / totals)[each, None] * sums[each] for each in near.T) / trust[near].sum(axis=1)[:, None]
    row_weights = (weights * (trust / totals)[places.of_row])[rows]
    differences = (table[rows] - means[place]) * np.sqrt(row_weights / row_weights.max())[:, None]
    return differences[:, : covariates.shape[1]], differences[:, covariates.shape[1] :]


def _some_rows(places: Places, covariates: Floats) -> Array:
    """An even sample of a large set, and each covariate's extremes, since one may be the same nearly everywhere."""
    if len(places) <= _MAX_PLACES:
        return np.arange(len(covariates))
    is_taken = np.zeros(len(places), bool)
    is_taken[np.arange(_MAX_PLACES) * len(places) // _MAX_PLACES] = True
    for column in covariates.T:
        low, high = np.partition(column, [_EXTREMES, -1 - _EXTREMES])[[_EXTREMES, -1 - _EXTREMES]]
        is_taken[places.of_row[(column < low) | (column > high)]] = True
    return np.flatnonzero(is_taken[places.of_row])


def _solve(design: Floats, targets: Floats, robust: bool) -> _Solution:
    sizes = np.hypot.reduce(design, axis=0)
    sizes[sizes == 0] = 1
    basis, widths, rotation = np.linalg.svd(design / sizes, full_matrices=False)
    rank = int(np.count_nonzero(widths > _INDEPENDENT))
    basis, to_slopes = basis[:, :rank], rotation[:rank] / widths[:rank, None] / sizes
    coefficients = targets.T @ basis
    for field, target in enumerate(targets.T) if robust and rank else ():
        coefficients[field] = _least_deviations(basis, target)
    residuals = targets - basis @ coefficients.T
    # The sandwich estimate, which allows for errors that are larger where the covariates differ more.
    squares = residuals**2 * len(design) / max(1, len(design) - rank)
    with np.errstate(over="ignore"):
        covariance = np.einsum("rf,ri,rj->fij", squares, *[basis @ to_slopes] * 2)
    undetermined = np.flatnonzero((rotation[:rank] ** 2).sum(axis=0) < 1 - _INDEPENDENT)
    return _Solution(coefficients @ to_slopes, covariance, np.median(np.abs(residuals), axis=0), undetermined)


def _least_deviations(basis: Floats, target: Floats) -> Floats:
    """By iteratively reweighted least squares, from slopes of 0, which no spike has moved."""
    coefficients = np.zeros(basis.shape[1])
    for _ in range(_ROBUST_STEPS):
        errors = np.abs(target - basis @ coefficients)
        floor = np.median(errors) or errors.mean() or 1.0
        roots = np.sqrt(floor / np.maximum(errors, floor))
        before, coefficients = coefficients, np.linalg.lstsq(basis * roots[:, None], target * roots, rcond=None)[0]
        if np.abs(basis @ (coefficients - before)).max() < 0.01 * floor:
            break
    return coefficients


def _report(faults: list[Array], covariates: Covariates, is_first_fit: bool) -> None:
    """An error if no field has all its slopes. Otherwise the smallest slopes that fit are taken."""
    if (fault := next((each for each in faults if each.size), None)) is None:
        return
    cause = "does not vary among neighbouring nodes" if len(fault) == 1 else "are constant or depend on each other"
    finding = f"{covariates.describe(fault)} {cause}"
    if is_first_fit and all(each.size for each in faults):
        raise ValueError(f"{finding}, so no slope can be found. Leave one out")
    warn(f"in the rows that some fields have, {finding}, so those fields' slopes are not determined")
