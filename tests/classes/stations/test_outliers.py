"""Spikes are found and left out, and true features are not."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import close, inner_points, sample, surveys

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS, VALUES = sample(2, 400)
IS_SPIKE = np.arange(400) % 50 == 7
SPOILED = VALUES + 2 * IS_SPIKE * (-1) ** (np.arange(400) // 50)


def dropped(points, values, **options):
    return sf.AdaptiveSpline(points, values, outliers="drop", **options).outliers


def spoiled(values, rng):
    is_spike = rng.random(len(values)) < 0.02
    return values + is_spike * np.ptp(values) * rng.choice([-1, 1], len(values)) * rng.uniform(0.5, 3, len(values))


def test_the_surface_is_that_of_the_other_rows():
    f = sf.AdaptiveSpline(POINTS, SPOILED, outliers="drop")
    assert np.array_equal(f.outliers, IS_SPIKE)
    close(f(inner_points(2)), sf.AdaptiveSpline(POINTS[~IS_SPIKE], VALUES[~IS_SPIKE])(inner_points(2)))
    close(f.values, SPOILED, 0)
    assert "outliers='drop'" in repr(f)
    assert not f.with_values(VALUES).outliers.any()
    assert np.array_equal(sf.AdaptiveSpline(POINTS, SPOILED).outliers, np.zeros(400, bool))
    close(sf.griddata(POINTS, SPOILED, inner_points(2), outliers="drop"), f(inner_points(2)), 0)
    loaded = pickle.loads(pickle.dumps(f))
    assert np.array_equal([loaded.outliers, loaded.with_values(SPOILED).outliers], [IS_SPIKE] * 2)


@pytest.mark.parametrize(("dims", "count"), [(1, 500), (2, 2000), (3, 2000), (2, 40_000)])
def test_every_spike_and_nothing_else_is_found(dims, count):
    points, values = sample(dims, count)
    wrong = spoiled(values, np.random.default_rng(1))
    assert np.array_equal(dropped(points, wrong, power=2), wrong != values)


@pytest.mark.parametrize("layout", [surveys.tracks, surveys.drill_holes, surveys.rays, surveys.frame])
def test_uneven_surveys(layout):
    points, values, _ = layout(rng := np.random.default_rng(0))
    wrong = spoiled(values, rng)
    assert np.array_equal(dropped(points, wrong, rescale=False), wrong != values)


def test_a_section_whose_casts_differ():
    x, depth = np.meshgrid(np.arange(40.0), np.arange(0, 3000, 50.0))
    warmth = (10 + 8 * np.sin(x / 3)) * np.exp(-depth / 1500)
    is_spike = (x % 9 == 4) & (depth == 500)
    assert np.array_equal(dropped((x, depth), warmth + 9 * is_spike), is_spike)


FEATURES = {
    "cliff": lambda x, y, noise: 1.0 * (x + 0.3 * y > 0.6),
    "mesa": lambda x, y, noise: 5 * (np.hypot(x - 0.5, y - 0.5) < 0.25) + np.sin(3 * x) + 0.02 * noise,
    "island": lambda x, y, noise: 1.0 * (np.hypot(x - 0.5, y - 0.5) < 1.6 / len(x) ** 0.5),
    "steep corner": lambda x, y, noise: np.exp(3 * x + 2 * y),
    "noise": lambda x, y, noise: noise,
    "showers": lambda x, y, noise: np.maximum(0, np.sin(7 * x) * np.sin(5 * y) + 0.3 * noise - 0.4),
    "constant": lambda x, y, noise: (x + 0.1) - x,
}


@pytest.mark.parametrize("name", FEATURES)
@pytest.mark.parametrize("count", [600, 25_000])
def test_true_features_stay(name, count):
    points, noise = sample(2, count)[0], np.random.default_rng(3).normal(size=count)
    allowed = count // 1000 if name == "showers" else 0
    assert dropped(points, FEATURES[name](*points.T, noise), power=1).sum() <= allowed


def test_a_spike_of_a_few_standard_deviations_goes_if_it_is_also_extreme():
    noise = np.random.default_rng(0).uniform(-1, 1, 400)
    assert np.array_equal(dropped(POINTS, np.where(IS_SPIKE, 5, noise)), IS_SPIKE)


@pytest.mark.parametrize("wet", [0.1, 0.25, 0.45])
def test_on_a_mostly_dry_day_the_rain_stays(wet):
    rng = np.random.default_rng(0)
    rain = (rng.random(400) < wet) * rng.exponential(3, 400)
    assert np.flatnonzero(dropped(POINTS, np.where(np.arange(400) == 9, 300, rain))).tolist() == [9]


def test_a_small_spike_in_smooth_data_goes():
    points, values = sample(2, 10_000)
    assert np.flatnonzero(dropped(points, values + 0.3 * (np.arange(10_000) == 5), power=2)).tolist() == [5]


def test_among_many_spikes_some_that_lie_together_are_no_hill():
    points, values = sample(2, 3000)
    rng = np.random.default_rng(1)
    errors = (rng.random(3000) < 0.08) * rng.uniform(2, 20, 3000)
    assert np.array_equal(dropped(points, values + errors, power=2), errors != 0)


def test_no_data_codes_go_even_in_a_block_and_beyond_the_bounds():
    is_code = POINTS[:, 0] < 0.2
    assert np.array_equal(dropped(POINTS, np.where(is_code, -9999, VALUES), bounds=(-2, 2)), is_code)


def test_each_field_has_its_own():
    values = np.column_stack([SPOILED, VALUES, VALUES + 1j * SPOILED, np.where(POINTS[:, 0] < 0.5, np.nan, SPOILED)])
    expected = np.column_stack([IS_SPIKE, np.zeros(400, bool), IS_SPIKE, IS_SPIKE & (POINTS[:, 0] >= 0.5)])
    assert np.array_equal(dropped(POINTS, values, nan_policy="omit"), expected)


def test_of_repeated_readings_only_the_wrong_one_goes():
    values = np.concatenate([VALUES, SPOILED, VALUES]) + np.random.default_rng(0).normal(0, 0.02, 1200)
    assert np.array_equal(np.flatnonzero(dropped(np.tile(POINTS, (3, 1)), values)), 400 + np.flatnonzero(IS_SPIKE))


def test_near_repeats_do_not_make_the_noise_seem_small():
    rng = np.random.default_rng(0)
    rows = np.concatenate([np.arange(400), np.repeat(np.arange(30, 400), 4)])
    noise = np.where(np.arange(400) < 30, 2, 1) * rng.normal(size=400)
    assert not dropped(POINTS[rows] + rng.normal(0, 1e-7, (len(rows), 2)), noise[rows], rescale=False).any()


def test_a_reading_that_is_known_to_be_noisy_is_no_spike():
    assert not dropped(POINTS, SPOILED, weights=np.where(IS_SPIKE, 1e-8, 1), smoothing=0.01).any()


def test_a_mountain_is_no_spike_and_a_spike_spoils_no_slope():
    height = np.where(np.arange(400) % 40 == 3, 3000, 300 * np.random.default_rng(2).random(400))
    values = VALUES + np.where(np.arange(400) == 43, 5000, 2 * IS_SPIKE) - 0.006 * height
    f = sf.AdaptiveSpline(POINTS, values, covariates=height, outliers="drop")
    assert np.array_equal(f.outliers, IS_SPIKE | (np.arange(400) == 43))
    close(f.slopes, [-0.006], 3e-5)


def test_on_the_sphere_and_in_any_order():
    order = np.random.default_rng(0).permutation(400)
    degrees = (POINTS[order] * 40 + [340, 30]) % 360
    assert np.array_equal(dropped(degrees, SPOILED[order], geographic=True), IS_SPIKE[order])


def test_the_mask_is_arranged_as_the_values_were():
    assert np.array_equal(dropped(POINTS.reshape(20, 20, 2), SPOILED.reshape(20, 20)), IS_SPIKE.reshape(20, 20))
    assert np.array_equal(dropped(POINTS, pd.Series(SPOILED)), IS_SPIKE)
    x, y = (xr.DataArray(axis, {"station": np.arange(400)}) for axis in POINTS.T)
    values = xr.DataArray([VALUES, SPOILED], {"station": np.arange(400)}, ("day", "station"))[:, ::-1]
    assert np.array_equal(dropped((x, y), values), [np.zeros(400, bool), IS_SPIKE[::-1]])


@pytest.mark.parametrize("count", [1, 3, 8, 12])
def test_a_few_nodes_are_all_kept(count):
    assert not dropped(POINTS[:count], VALUES[:count]).any()


def test_another_word_is_refused():
    with pytest.raises(ValueError, match="outliers must be one of 'keep', 'drop'"):
        sf.AdaptiveSpline(POINTS, VALUES, outliers=True)
