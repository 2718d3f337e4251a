"""The trend of a field's data: a plane or a quadratic, fitted by least squares.

Where the nodes fill only a band of their box, a sound surface leaves the data's range in the box's corners. What the
trend surely does there is no overshoot.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from .._native.types import Floats

_MAX_NODES, _MAX_TERMS = 4096, 66
_STANDARD_ERRORS = 5  # by which a trend may be mistaken, if the nodes are many
_MAX_NOISE = 0.1  # of the data's range
_ROUNDING = 1e-15


class Trend:
    def __init__(self, points: Floats, values: Floats) -> None:
        """For (m, d) points, and (m,) values that vary."""
        step = -(-len(points) // _MAX_NODES)
        self._origin, extent = points.min(axis=0), np.ptp(points, axis=0)
        self._extent = np.where(extent > 0, extent, 1)
        self._low, self._span = values.min(), np.ptp(values)
        x, f = self._scaled(points[::step]), (values[::step] - self._low) / self._span
        dims = points.shape[1]
        fits = [
            _least_squares(x, f, degree)
            for degree, terms in ((1, dims + 1), (2, (dims + 1) * (dims + 2) // 2))
            if terms <= _MAX_TERMS and len(x) > degree * terms
        ]
        self._fits = list(filter(None, fits))

    def _scaled(self, points: Floats) -> Floats:
        return np.asarray(2 * (points - self._origin) / self._extent - 1)

    def certain_range(self, places: Floats) -> tuple[Floats, Floats]:
        """At (n, d) places in the nodes' box: a value that it surely falls to, and one that it surely rises to."""
        x = self._scaled(places)
        lowest, highest = np.zeros(len(x)), np.ones(len(x))
        for fit in self._fits:
            terms = _monomials(x, fit.degree)
            value, error = terms @ fit.coefficients, np.linalg.norm(terms @ fit.error_factor, axis=1)
            lowest, highest = np.minimum(lowest, value + error), np.maximum(highest, value - error)
        return self._low + self._span * lowest, self._low + self._span * highest


@dataclass(frozen=True)
class _Polynomial:
    degree: int
    coefficients: Floats
    error_factor: Floats  # a square root of the coefficients' covariance, times the number of standard errors allowed


def _least_squares(x: Floats, f: Floats, degree: int) -> _Polynomial | None:
    """None unless it predicts each node from the others: one that bends to a lone far node shows no trend."""
    left, widths, right = np.linalg.svd(_monomials(x, degree), full_matrices=False)
    inverse = right.T / np.maximum(widths, _ROUNDING * widths[0])
    projections = left.T @ f
    rounding = _ROUNDING * widths[0]
    # A node's residual, over one less its leverage, is what a fit without it would miss it by.
    residuals = np.maximum(np.abs(f - left @ projections), rounding) / np.maximum(1 - (left**2).sum(axis=1), _ROUNDING)
    noise = float(np.sqrt(np.mean(residuals**2)))
    if noise > _MAX_NOISE:
        return None
    # Few spare nodes may understate the noise by far, as Student's distribution has it.
    return _Polynomial(
        degree, inverse @ projections, inverse * noise * _STANDARD_ERRORS * 1000 ** (1 / (len(f) - len(projections)))
    )


def _monomials(x: Floats, degree: int) -> Floats:
    factors = [np.ones(len(x)), *x.T]
    return np.stack([np.prod(chosen, axis=0) for chosen in combinations_with_replacement(factors, degree)], axis=1)
