"""The adaptive spline warns of common slips, and keeps its numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import close, sample

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS, VALUES = sample(2, 150)
IS_WRONG = np.isin(range(150), [4, 70, 99])
UTM = [500_000, 4_000_000] + 15_000 * POINTS


def warned(match, *arguments, **options):
    with pytest.warns(sf.AccuracyWarning, match=match) as caught:
        f = sf.AdaptiveSpline(*arguments, **options)
    assert [each.filename for each in caught if match in str(each.message)] == [__file__]
    return f


@pytest.mark.parametrize("code", [-9999, -999, 9999, -99.9, 1e30, -32768, np.float32(-999.9), np.finfo("f4").min])
def test_no_data_codes(code):
    f = warned("in rows 4, 70, 99, far from the others", POINTS, values := np.where(IS_WRONG, code, VALUES))
    close(f(POINTS[IS_WRONG]) / values[IS_WRONG], 1.0, 1e-9)
    f.cross_validate(2)
    sf.AdaptiveSpline(POINTS, values, outliers="drop")
    sf.AdaptiveSpline(POINTS, values, weights=~IS_WRONG)


def test_codes_in_one_field_in_new_values_and_in_a_covariate():
    wrong = np.where(IS_WRONG, -9999, VALUES)
    fields = np.column_stack([1e5 * VALUES, np.where(np.arange(150) == 2, np.nan, wrong)])
    warned("values of field 1 are -9999 in rows 4, 70, 99", POINTS, fields + 0j, nan_policy="omit")
    warned("covariate 'h' is -9999 in rows 4, 70, 99", POINTS, VALUES, covariates={"h": wrong})
    f = sf.AdaptiveSpline(POINTS, VALUES)
    with pytest.warns(UserWarning, match="rows 4, 70, 99"):
        f.with_values(wrong)


def test_true_values_are_not_taken_for_codes():
    for values in (np.minimum(900 + 100 * VALUES, 999), np.full(150, 9999), 1e30 * VALUES, 500.0 * IS_WRONG):
        sf.AdaptiveSpline(POINTS, values)


def test_far_nodes():
    warned("rows 4, 70, 99, the first at", np.where(IS_WRONG[:, None], 0, UTM), VALUES, rescale=False)
    town = np.where(np.arange(150)[:, None] == 8, 0, [11, 48] + 0.2 * POINTS)
    warned("the node in row 8", town, VALUES, geographic=True)


def test_islands_and_the_date_line_are_not_far_nodes():
    sf.AdaptiveSpline(POINTS + 1000 * (np.arange(150) % 2)[:, None], VALUES, rescale=False)
    sf.AdaptiveSpline(POINTS + 20 * IS_WRONG[:, None], VALUES, rescale=False)
    sf.AdaptiveSpline((POINTS + np.array([359.05, 180])) % 360 - 180, VALUES, geographic=True)


@pytest.mark.parametrize(
    "names", [("lat", "lon"), ("Latitude", "Longitude"), ("decimalLatitude", "b"), ("LAT_DD", "LNG")]
)
def test_latitude_first(names):
    table = pd.DataFrame(POINTS, columns=names)
    series = tuple(table[name] for name in names)
    for points in (table, series, tuple(map(xr.DataArray, series))):
        warned("the first is taken for the longitude", points, VALUES, geographic=True)
    sf.AdaptiveSpline(table, VALUES)
    sf.AdaptiveSpline(series[::-1], VALUES, geographic=True)
    sf.AdaptiveSpline(table.set_axis(["plate", "along"], axis=1), VALUES, geographic=True)
