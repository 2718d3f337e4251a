"""The adaptive spline as a scikit-learn estimator."""

import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator
from support import close, inner_points, sample

import scatterfit_legacy as sf
from scatterfit_legacy.sklearn import SplineRegressor

POINTS, VALUES = sample(2)
NOISE = np.random.default_rng(1).normal(size=200)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_only_checks_with_over_ten_features_fail():
    results = check_estimator(SplineRegressor(), on_fail=None)
    failures = {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"}
    assert {
        name: error for name, error in failures.items() if not str(error).startswith("SplineRegressor takes 1 to 10")
    } == {}
    assert sum(each["status"] == "passed" for each in results) > 45


def test_it_has_the_splines_options_and_their_defaults():
    spline = {name: each.default for name, each in inspect.signature(sf.AdaptiveSpline).parameters.items()}
    options = {name: default for name, default in spline.items() if name not in ("points", "values", "weights")}
    np.testing.assert_equal(SplineRegressor().get_params(), options)


def test_it_gives_the_splines_values_and_standard_errors():
    weights, queries = 1 + np.arange(200) % 3, inner_points(3)
    f = sf.AdaptiveSpline(POINTS, VALUES + NOISE, covariates=NOISE, weights=weights, smoothing=0.1)
    expected = [call(queries[:, 1:], covariates=queries[:, 0]) for call in (f, f.std)]
    table = pd.DataFrame(np.column_stack([NOISE, POINTS]), columns=["height", "x", "y"])
    for covariates in ([0], "height"):
        model = SplineRegressor(smoothing=0.1, covariates=covariates).fit(table, VALUES + NOISE, sample_weight=weights)
        close(model.predict(pd.DataFrame(queries, columns=table.columns), return_std=True), expected, 0)
    with pytest.raises(ValueError, match="columns of X"):
        SplineRegressor(covariates=[3]).fit(table, VALUES)


def test_outputs_may_have_gaps():
    values = np.column_stack([VALUES, np.where(NOISE > 1, np.nan, VALUES)])
    close(SplineRegressor(nan_policy="omit").fit(POINTS, values).predict(POINTS)[:, 0], VALUES, 1e-9)


def test_a_grid_search_finds_that_noise_wants_smoothing():
    search = GridSearchCV(SplineRegressor(power=2), {"smoothing": [0, 1]}, cv=3).fit(POINTS, VALUES + 0.3 * NOISE)
    assert search.best_params_ == {"smoothing": 1}
