"""The linear terms of the covariates. A model's method is fitted to what they leave of the values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .._inputs.no_data import may_be_code
from .._inputs.samples import Samples
from .._native.types import Array, Floats


@dataclass(frozen=True)
class Regression:
    slopes: Array  # of shape fields + (k,), and complex if the values are
    centre: Floats  # (k,): the covariates at which the terms are 0
    covariance: Floats  # of the slopes' errors, of shape fields + (k, k)

    def terms(self, covariates: Sequence[Array]) -> Array:
        """Their sum, from k arrays of one shape. It has that shape and then the fields'."""
        with np.errstate(over="ignore", invalid="ignore"):  # the caller masks what is not finite
            offsets = (
                np.subtract(each, centre, dtype=float) for each, centre in zip(covariates, self.centre, strict=True)
            )
            return np.asarray(sum(np.multiply.outer(each, self.slopes[..., at]) for at, each in enumerate(offsets)))

    def remainder(self, samples: Samples) -> Samples:
        """The samples without covariates, and with what those leave of the values."""
        assert samples.covariates is not None
        with np.errstate(invalid="ignore"):  # a row that is left out may hold anything
            values = samples.values - self.terms(list(samples.covariates.table.T))
        return replace(samples, values=values, covariates=None)

    def standard_error(self, covariates: Sequence[Array], expected: Floats) -> Floats:
        """That of the terms, where the covariates' own surfaces have the `expected` values, of shape (..., k)."""
        with np.errstate(over="ignore", invalid="ignore"):
            departures = [each - expected[..., at] for at, each in enumerate(covariates)]
            pairs = product(enumerate(departures), repeat=2)
            variance = sum(np.multiply.outer(one * other, self.covariance[..., i, j]) for (i, one), (j, other) in pairs)
            return np.asarray(np.sqrt(np.maximum(variance, 0)))


def no_data_finding(samples: Samples, covariates: Sequence[Array]) -> str | None:
    """A raster's no-data code is no elevation, but would give a result all the same."""
    assert samples.covariates is not None
    for at, column in enumerate(covariates):
        for extreme in (np.fmin, np.fmax) if column.size else ():
            if not (np.isfinite(code := float(extreme.reduce(column, axis=None))) and may_be_code(code)):
                continue
            known = samples.covariates.table[:, at]
            low, high = np.nanmin(known), np.nanmax(known)
            if max(low - code, code - high) > 2 * (high - low):
                return (
                    f"{samples.covariates.describe([at])} is {code:g} at some queries, but runs from {low:g} to "
                    f"{high:g} at the nodes. If that stands for no data, make it NaN, which gives fill_value"
                )
    return None
