"""A map in tiles against one fit, and against itself with other partitions."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from distributed import Client

import scatterfit_legacy as sf
from scatterfit_legacy._jobs.tiles import choices, lattice

REGION = (0, 1, 0, 0.3)
SPACING = 1 / 300  # two tiles


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set({"scheduler": "synchronous", "dataframe.shuffle.method": "tasks"}):
        yield


def terrain(x, y):
    return np.sin(9 * x) * np.cos(14 * y) + 0.2 * np.sin(40 * x + 25 * y)


def survey(count=4000, dense=0, noise=0.0):
    """With a wide gap across the tiles' edge, and any dense rows in a small square on that edge."""
    rng = np.random.default_rng(0)
    x, y = rng.random(count), 0.3 * rng.random(count)
    kept = np.hypot(x - 0.85, y - 0.2) > 0.09
    x, y = np.r_[x[kept], 0.82 + 0.06 * rng.random(dense)], np.r_[y[kept], 0.02 + 0.06 * rng.random(dense)]
    return pd.DataFrame({"x": x, "y": y, "z": terrain(x, y) + noise * rng.normal(size=len(x))})


def tiled(table, spacing=SPACING, region=REGION, **options):
    return sf.tiled_map(table, "x", "y", "z", spacing, region, **options)


def one_fit(table, spacing=SPACING, region=REGION, crs=None, **options):
    return sf.AdaptiveSpline(table[["x", "y"]].to_numpy(), table.z, **options).to_map(spacing, region, crs)


def error(found):
    """Away from the gap."""
    return float(np.sqrt(((found - terrain(found.x, found.y)).sel(x=slice(0, 0.7)) ** 2).mean()))


def test_it_is_lazy_and_labelled_like_to_map():
    table = survey(300).assign(x=lambda own: 5e5 + 1000 * own.x, y=lambda own: 5e6 + 1000 * own.y)
    found, expected = tiled(table, 20, None, crs=32633), one_fit(table, 20, None, 32633)
    del expected.attrs["actual_range"]
    xr.testing.assert_identical(found.copy(data=expected.data), expected)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        assert tiled(survey()).chunks == ((91,), (256, 45))
    assert tiled(survey()).data.name == tiled(survey()).data.name != tiled(survey(), power=1).data.name


@pytest.mark.parametrize("levels", [1, 2])
def test_it_is_as_good_as_one_fit_and_has_no_seam(levels, monkeypatch):
    if levels == 2:  # with two tiles in the middle level too
        monkeypatch.setattr(lattice, "MAX_COARSE_BLOCKS", 300)
    spacing, edge = (SPACING, 256) if levels == 1 else (1 / 2400, 2048)
    region = REGION if levels == 1 else (0, 1, 0.18, 0.22)
    found = tiled(survey(), spacing, region, power=3).compute()
    assert error(found) < 1.2 * error(one_fit(survey(), spacing, region, power=3))
    bends = np.abs(np.diff(found, 2, axis=1)).max(axis=0)
    assert bends[edge - 10 : edge + 10].max() < np.delete(bends, np.s_[edge - 10 : edge + 10]).max()


def test_a_plane_is_exact_in_gaps_and_far_from_the_region():
    table = survey(dense=5000).assign(z=lambda own: own.x - 2 * own.y)
    found = tiled(table, 0.001, (0.8, 0.9, 0.05, 0.25), power=2).compute()
    assert abs(found - (found.x - 2 * found.y)).max() < 1e-8


@pytest.mark.parametrize("options", [{}, {"outliers": "drop", "smoothing": "auto", "domain": "hull"}], ids=str)
def test_neither_the_partitions_nor_the_order_matter(options, monkeypatch):
    monkeypatch.setattr(choices, "MAX_SAMPLE", 1500)
    table = survey(dense=8000, noise=0.01)
    expected = tiled(table, **options).compute()
    for other, count in ((table.sample(frac=1, random_state=0), 9), (table.sort_values("x"), 3)):
        found = tiled(dd.from_pandas(other, npartitions=count, sort=False), **options)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


def test_a_cluster_gives_the_same_map():
    table = dd.from_pandas(survey(), npartitions=3)
    expected = tiled(table, power=2).compute()
    with (
        dask.config.set({"dataframe.shuffle.method": None}),
        Client(n_workers=2, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp"),
    ):
        np.testing.assert_array_equal(tiled(table, power=2), expected)


@pytest.mark.parametrize(
    "options",
    [
        {"max_distance": 0.01},
        {"max_distance": 0.2},
        {"max_distance": 0.02, "geographic": True},
        {"domain": "hull"},
        {"domain": shapely.Point(0.8, 0.1).buffer(0.15)},
    ],
    ids=lambda options: str(options)[:30],
)
def test_the_same_cells_are_empty(options):
    table = survey(600).query("x < 0.7")
    np.testing.assert_array_equal(tiled(table, power=1, **options).isnull(), one_fit(table, **options).isnull())


def test_bounds_clip_the_map_and_refuse_values_beyond_them():
    table = survey(1000).assign(z=lambda own: own.z.clip(0))
    assert tiled(table, power=3, bounds=(0, None)).min() == 0
    with pytest.raises(ValueError, match="outside the bounds"):
        tiled(table, bounds=(0, 1)).compute()


@pytest.mark.parametrize(("count", "noise"), [(1500, 0.1), (60_000, 0.5)])
def test_smoothing_is_about_as_good_as_in_one_fit(count, noise):
    table = survey(count, noise=noise)
    assert error(tiled(table, smoothing="auto").compute()) < 1.15 * error(one_fit(table, smoothing="auto"))


@pytest.mark.parametrize("sample", [1500, 150_000])
def test_spikes_are_dropped_among_sparse_and_dense_rows(sample, monkeypatch):
    monkeypatch.setattr(choices, "MAX_SAMPLE", sample)
    table = survey(dense=8000, noise=0.001)
    spoiled = table.assign(z=table.z + 30.0 * (table.index % 97 == 0))
    assert abs(tiled(spoiled, outliers="drop", power=2) - tiled(table, power=2)).max() < 0.2


def test_a_survey_across_the_date_line():
    table = survey(500).assign(x=lambda own: (179.5 + own.x + 180) % 360 - 180)
    found, expected = (each(table, 0.01, None, geographic=True, power=2) for each in (tiled, one_fit))
    np.testing.assert_array_equal(found.x, expected.x)
    assert np.median(abs(found - expected).values) < 1e-3


@pytest.mark.parametrize("sample", [1500, 150_000])
def test_a_code_for_no_data_gets_a_warning_without_the_samples_row_numbers(sample, monkeypatch):
    monkeypatch.setattr(choices, "MAX_SAMPLE", sample)
    table = survey().assign(z=lambda own: own.z.mask(own.index % 200 == 0, -9999))
    with pytest.warns(UserWarning, match="-9999.* in the table"):
        tiled(table.set_index([table.x > 0, table.y > 0]), 0.002, (0, 0.1, 0, 0.1), power=1).compute()


def test_rows_with_gaps_are_left_out_with_a_warning():
    table = survey(300)
    with pytest.warns(UserWarning, match="leaves out the rows"):
        found = tiled(pd.concat([table, pd.DataFrame({"x": [np.nan, 0.5], "y": 0.1, "z": [1, np.nan]})])).compute()
    xr.testing.assert_identical(found, tiled(table).compute())


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (survey(9).to_numpy(), {}, "Dask or pandas DataFrame"),
        (survey(9).rename(columns={"z": "h"}), {}, "no columns named 'z'; its columns are 'x', 'y', 'h'"),
        (survey(9).assign(z="a"), {}, "column 'z' must hold real numbers"),
        (survey(9).assign(z=np.inf), {}, "infinite or too large in the row with the index 0"),
        (survey(0), {}, "no row"),
        (survey(9), {"power": 4}, "power must be"),
        (survey(9), {"region": (0, 1)}, "region must be four"),
        (survey(9), {"spacing": 1e-6}, "too many even for tiles"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tiled(table, **options).compute()
