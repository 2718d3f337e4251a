"""The adaptive spline as a scikit-learn estimator. It needs the extra ``sklearn``.

>>> import numpy as np
>>> X = np.random.default_rng(0).random((200, 2))
>>> SplineRegressor().fit(X, X[:, 0] * X[:, 1]).predict([[0.5, 0.4]]).round(6)
array([0.2])
"""

import math
from typing import Any, Self

import numpy as np

from ._inputs.optional import require
from ._methods.adaptive.spline import AdaptiveSpline
from ._native.adaptive import MAX_SPLINE_DIMS

require("sklearn", "scatterfit_legacy.sklearn")

from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["SplineRegressor"]


class SplineRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`~scatterfit_legacy.AdaptiveSpline` for pipelines and searches. The columns of X are its 1 to 10 coordinates.

    Parameters
    ----------
    covariates : sequence of int or str, optional
        The columns of X that are covariates and not coordinates, by their numbers or their names.
    power, smoothing, max_distance, rescale, anisotropy, geographic, outliers : optional
        As for the spline.
    bounds, domain, fill_value, extrapolate, duplicates, nan_policy, workers, progress : optional
        Likewise.

    Attributes
    ----------
    spline_ : AdaptiveSpline
        The fit, with its choices and its slopes.
    n_features_in_, feature_names_in_
        As for every estimator.
    """

    def __init__(
        self,
        *,
        power: Any = "auto",
        smoothing: Any = 0.0,
        max_distance: Any = None,
        rescale: Any = "auto",
        anisotropy: Any = None,
        geographic: bool = False,
        covariates: Any = None,
        outliers: Any = "keep",
        bounds: Any = None,
        domain: Any = None,
        fill_value: float = math.nan,
        extrapolate: bool = False,
        duplicates: str = "mean",
        nan_policy: str = "raise",
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        self.power = power
        self.smoothing = smoothing
        self.max_distance = max_distance
        self.rescale = rescale
        self.anisotropy = anisotropy
        self.geographic = geographic
        self.covariates = covariates
        self.outliers = outliers
        self.bounds = bounds
        self.domain = domain
        self.fill_value = fill_value
        self.extrapolate = extrapolate
        self.duplicates = duplicates
        self.nan_policy = nan_policy
        self.workers = workers
        self.progress = progress

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit y of shape (m,) or (m, outputs) at X of shape (m, features). `sample_weight` is its `weights`."""
        if self.nan_policy == "omit" and y is not None:  # a joint check would refuse NaN in y
            checks = self._checks(), self._checks() | {"ensure_2d": False}
            X, y = validate_data(self, X, y, validate_separately=checks)
        else:
            X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **self._checks())
        if sample_weight is not None:
            sample_weight = np.full(len(X), sample_weight) if np.isscalar(sample_weight) else np.asarray(sample_weight)
            if sample_weight.size and not sample_weight.any():
                raise ValueError("sample_weight must have at least one weight that is not zero")
        self._covariate_columns = self._find_covariates()
        points, covariates = self._split(X)
        if not 1 <= points.shape[1] <= MAX_SPLINE_DIMS:
            raise ValueError(
                f"SplineRegressor takes 1 to {MAX_SPLINE_DIMS} features as coordinates, but X has {points.shape[1]}"
            )
        options = self.get_params(deep=False) | {"covariates": covariates, "weights": sample_weight}
        self.spline_ = AdaptiveSpline(points, y, **options)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The values at X; with `return_std`, a pair of those and their standard errors."""
        check_is_fitted(self, "spline_")
        points, covariates = self._split(validate_data(self, X, reset=False, **self._checks()))
        values = self.spline_(points, covariates=covariates)
        return (values, self.spline_.std(points, covariates=covariates)) if return_std else values

    def _checks(self) -> dict[str, Any]:
        return {"dtype": np.float64, "ensure_all_finite": "allow-nan" if self.nan_policy == "omit" else True}

    def _find_covariates(self) -> list[int]:
        names, count = list(getattr(self, "feature_names_in_", ())), self.n_features_in_
        columns = []
        for key in [] if self.covariates is None else np.atleast_1d(np.asarray(self.covariates, object)):
            is_number = isinstance(key, int | np.integer) and not isinstance(key, bool) and -count <= key < count
            if not is_number and not (isinstance(key, str) and key in names):
                raise ValueError(f"covariates must be columns of X, which has {names or count}, but one is {key!r}")
            columns.append(int(key) % count if is_number else names.index(key))
        return columns

    def _split(self, X: Any) -> tuple[Any, Any]:
        columns = self._covariate_columns
        return (np.delete(X, columns, axis=1), X[:, columns]) if columns else (X, None)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags
