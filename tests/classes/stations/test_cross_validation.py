"""Each value less its prediction from the other folds."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, RepeatedKFold, ShuffleSplit
from support import close, every_method, rms, sample

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS, VALUES = sample(2, 120)
NOISE = np.random.default_rng(1).normal(size=120)
F = sf.AdaptiveSpline(POINTS, VALUES)


@every_method
def test_it_is_what_fits_of_the_other_rows_give(method):
    points, values = sample(method.dims, 120)
    expected = np.empty(120)
    with warnings.catch_warnings(action="ignore"):
        for train, test in KFold(3).split(points):
            expected[test] = values[test] - method(points[train], values[train])(points[test])
    scores = method(points, values, fill_value=5).cross_validate(KFold(3))
    close(scores.residuals, expected, 1e-9)
    close(scores.rmse, np.sqrt(np.nanmean(expected**2)), 1e-9)


def test_every_choice_is_made_afresh_also_after_a_pickle():
    points, values = POINTS * [1e4, 1], VALUES + 0.05 * NOISE + NOISE[::-1] + 9 * (np.arange(120) == 100)
    options = {"smoothing": "auto", "outliers": "drop", "bounds": (-3, 20)}
    f = sf.AdaptiveSpline(points, values, covariates=NOISE[::-1], **options)
    for rescale, g in (
        ("auto", f),
        (f.frame, sf.AdaptiveSpline(points, values, covariates=NOISE[::-1], rescale=f.frame, **options)),
    ):
        rest = sf.AdaptiveSpline(points[40:], values[40:], covariates=NOISE[::-1][40:], rescale=rescale, **options)
        for each in (g, pickle.loads(pickle.dumps(g))):
            residuals = each.cross_validate(KFold(3)).residuals
            close(residuals[:40], values[:40] - rest(points[:40], covariates=NOISE[::-1][:40]), 1e-9)
            assert np.flatnonzero(np.isnan(residuals)).tolist() == [100]


def test_it_is_deterministic_whatever_the_order_and_prints_a_summary():
    scores = F.cross_validate()
    close(sf.AdaptiveSpline(POINTS[::-1], VALUES[::-1]).cross_validate().residuals, scores.residuals[::-1], 0)
    assert (
        str(scores) == f"<CrossValidation: RMS error {rms(scores.residuals):.4g}, from 120 of 120 values in 10 folds>"
    )
    assert len(str(F.with_values(np.outer(VALUES, range(50))).cross_validate(2))) < 120


@pytest.mark.parametrize("folds", [5, KFold(5, shuffle=True, random_state=0)], ids=["number", "splitter"])
def test_repeats_of_a_place_stay_together(folds):
    degrees = np.vstack([POINTS, POINTS + np.array([360, 0])])
    for f in (
        sf.AdaptiveSpline(np.vstack([POINTS, POINTS]), np.tile(NOISE, 2)),
        sf.AdaptiveSpline(degrees.round(3), np.tile(NOISE, 2), geographic=True),
    ):
        assert np.abs(f.cross_validate(folds).residuals).min() > 1e-4


@pytest.mark.parametrize(
    "folds", [10, 2, GroupKFold(3), list(KFold(6).split(POINTS))], ids=["many", "few", "GroupKFold", "pairs"]
)
def test_rows_of_a_group_stay_together(folds):
    strip = (6 * (points := POINTS[POINTS[:, 0].argsort()])[:, 0]).astype(int)
    f = sf.AdaptiveSpline(points, 1.0 * (strip == 2), power=1)
    close(f.cross_validate(folds, pd.Series(strip).map("strip {}".format)).residuals[strip == 2], 1.0)


def test_groups_that_share_a_place_stay_together():
    rows, groups = np.r_[:120, 0, 20], np.r_[np.arange(120) // 20, 1, 2]
    assert sf.AdaptiveSpline(POINTS[rows], VALUES[rows]).cross_validate(groups=groups).folds == 4


def test_splitters_that_test_a_row_never_or_twice():
    assert np.isnan(F.cross_validate(ShuffleSplit(1, test_size=20, random_state=0)).residuals).sum() == 100
    pairs = list(RepeatedKFold(n_splits=2, n_repeats=2, random_state=0).split(POINTS))
    close(
        2 * F.cross_validate(pairs).residuals, sum(F.cross_validate(half).residuals for half in (pairs[:2], pairs[2:]))
    )
    few = sf.AdaptiveSpline(POINTS[:9], VALUES[:9])
    close(few.cross_validate().residuals, few.cross_validate(LeaveOneOut()).residuals, 0)


def test_fields_gaps_weights_and_complex_values():
    values, points = np.column_stack([VALUES, 1j * VALUES + NOISE]), POINTS.copy()
    values[3, 0] = points[5] = np.nan
    scores = sf.AdaptiveSpline(points, values, nan_policy="omit", weights=np.arange(120) != 9).cross_validate(4)
    assert np.argwhere(np.isnan(scores.residuals)).tolist() == [[3, 0], [5, 0], [5, 1], [9, 0], [9, 1]]
    close(scores.rmse, np.sqrt(np.nanmean(np.abs(scores.residuals) ** 2, axis=0)))


def test_pandas_labels():
    expected = F.cross_validate(3).residuals
    days = pd.date_range("2024-01-01", periods=120, tz="Europe/Oslo", name="day")
    for index in (None, days, pd.MultiIndex.from_product([list("ab"), range(60)], names=["net", "id"])):
        f = pickle.loads(pickle.dumps(F.with_values(pd.Series(VALUES, index, name="t"))))
        pd.testing.assert_series_equal(
            f.cross_validate(3).residuals, pd.Series(expected, index, name="t"), check_freq=False
        )
    table = pd.DataFrame({"name": VALUES, "b": VALUES}, np.arange(120)[::-1])
    pd.testing.assert_frame_equal(F.with_values(table).cross_validate(3).residuals, 0 * table + expected[:, None])


def test_xarray_labels_and_the_shape_given():
    expected, stations = F.cross_validate(3).residuals, {"station": [f"s{row}" for row in range(120)]}
    x, y, values, labelled = (xr.DataArray(each, stations) for each in (*POINTS.T, VALUES, expected))
    factors = xr.DataArray([1, 2], {"day": [5, 6]})
    given, wanted = ((factors * each).assign_coords(east=x).rename("t")[:, ::-1] for each in (values, labelled))
    f = pickle.loads(pickle.dumps(sf.AdaptiveSpline((x, y), given)))
    xr.testing.assert_allclose(f.cross_validate(3).residuals, wanted)
    stacked = xr.DataArray(VALUES.reshape(10, 12), {"a": range(10), "b": range(12)}).stack(node=("a", "b"))
    close(F.with_values(stacked).cross_validate(3).residuals.unstack(), expected.reshape(10, 12), 0)
    table = sf.AdaptiveSpline(POINTS.reshape(10, 12, 2), VALUES.reshape(10, 12))
    close(table.cross_validate(3).residuals, expected.reshape(10, 12), 0)


def test_the_fits_warnings_are_not_repeated():
    with pytest.warns(UserWarning, match="cannot be fitted"):
        f = sf.RenkaShepard(POINTS, np.column_stack([VALUES, np.nan * VALUES]), nan_policy="omit")
    assert np.isnan(f.cross_validate().rmse).tolist() == [False, True]


def test_a_fold_that_cannot_be_fitted_is_reported():
    f = sf.RenkaShepard(POINTS, VALUES)
    with pytest.warns(UserWarning, match="1 of 2 folds have no residuals.*at least"):
        assert np.isnan(f.cross_validate(groups=np.arange(120) < 3).residuals[3:]).all()
    with pytest.raises(ValueError, match="cannot be fitted without the rows that are held out"):
        sf.RenkaShepard(POINTS[:8], VALUES[:8]).cross_validate(2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1,), "from 2 to 120"),
        ((121,), "from 2 to 120"),
        ((2.5,), "must be an integer"),
        (("ten",), "must be an integer"),
        (([([0, 1], [500])],), "pairs of rows"),
        ((5, np.arange(7)), r"groups must have shape \(120,\)"),
        ((5, np.zeros(120)), "only one group"),
        ((5, np.where(np.arange(120) == 2, np.nan, 1)), "no label in row 2"),
        ((list(KFold(2).split(POINTS)), np.arange(120) % 3), "GroupKFold"),
    ],
    ids=range(9),
)
def test_bad_folds_and_groups_are_refused(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        F.cross_validate(*arguments)
