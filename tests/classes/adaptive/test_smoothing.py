"""The automatic smoothing, and smoothing over the means of blocks."""

import pickle

import numpy as np
import pytest
from support import close, inner_points, rms

import scatterfit_legacy as sf
from scatterfit_legacy import golden


def noisy_franke(count, noise, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2))
    return points, golden.franke(*points.T) + rng.normal(0, noise, count)


@pytest.mark.parametrize(("count", "noise", "thin_plate"), [(1000, 0.1, 0.021), (10_000, 0.2, 0.016)])
def test_noise_is_averaged_as_well_as_by_one_thin_plate_spline(count, noise, thin_plate):
    """`thin_plate` is the error of one spline through all the nodes, with the best smoothing."""
    queries = np.random.default_rng(1).uniform(0.02, 0.98, (3000, 2))
    f = sf.AdaptiveSpline(*noisy_franke(count, noise), smoothing="auto")
    assert rms(f(queries) - golden.franke(*queries.T)) < 1.3 * thin_plate
    assert f.cv_error == pytest.approx(noise, rel=0.06)
    assert 0.9 * noise < np.median(f.std(queries)) < 1.3 * noise


def test_the_patches_do_not_show():
    """Their edges would be creases, with a far larger third difference than the function has."""
    f, axis = sf.AdaptiveSpline(*noisy_franke(10_000, 0.2), smoothing="auto"), np.linspace(0.05, 0.95, 200)
    exact = golden.franke(*np.meshgrid(axis, axis, indexing="ij"))
    assert rms(np.diff(f.grid(axis, axis), 3)) < 3 * rms(np.diff(exact, 3))


def test_the_choice_can_be_read_passed_back_and_stored():
    points, values = noisy_franke(2000, 0.2)
    f, queries = sf.AdaptiveSpline(points, values, smoothing="auto"), inner_points(2)
    assert isinstance(f.smoothing, sf.Smoothing)
    assert repr(f.smoothing) == f"Smoothing({float(f.smoothing)}, block={f.smoothing.block})"
    for smoothing in (f.smoothing, pickle.loads(pickle.dumps(f.smoothing)), eval(repr(f.smoothing), vars(sf))):
        given = sf.AdaptiveSpline(points, values, power=f.power, smoothing=smoothing)
        close(given(queries), f(queries), 0)
    for original in (f, given):
        stored = pickle.dumps(original)
        assert b"scatterfit_legacy._" not in stored
        loaded = pickle.loads(stored)
        assert loaded.smoothing.block == f.smoothing.block
        close(loaded.std(queries), f.std(queries), 0)
        close(loaded.with_values(values)(queries), f(queries), 0)


@pytest.mark.parametrize("block", [0, -1, np.nan, np.inf, "wide"])
def test_a_bad_block_is_refused(block):
    with pytest.raises((TypeError, ValueError), match="block must be"):
        sf.Smoothing(0.1, block)


@pytest.mark.parametrize("block", [1e-300, 0.1, 1e300])
def test_any_size_of_block_gives_a_surface(block):
    f = sf.AdaptiveSpline(*noisy_franke(300, 0.1), smoothing=sf.Smoothing(0.1, block))
    assert np.isfinite([f(inner_points(2)), f.std(inner_points(2))]).all()


def test_the_means_of_a_plane_give_the_plane():
    points, _ = noisy_franke(2000, 0)
    weights = np.random.default_rng(1).uniform(1, 9, 2000)
    f = sf.AdaptiveSpline(points, points @ [2, -3], power=2, smoothing=sf.Smoothing(0.1, 0.1), weights=weights)
    close(f(points), f.values, 1e-10)


def test_blocks_serve_fields_with_gaps_on_the_globe():
    points, values = noisy_franke(4000, 0.2)
    fields = np.column_stack([values, np.where(points[:, 0] > 0.7, np.nan, 1j * values)])
    f = sf.AdaptiveSpline(40 * points, fields, smoothing="auto", geographic=True, nan_policy="omit")
    queries = inner_points(2) * [0.7, 1]
    assert isinstance(f.smoothing, sf.Smoothing)
    assert rms(np.abs(f(40 * queries) - np.outer(golden.franke(*queries.T), [1, 1j]))) < 0.035
    assert 0.18 < np.median(f.std(40 * queries)) < 0.26


def mountain_rain(seed):
    """Exact readings: a gentle trend, and narrow peaks at which the stations cluster."""
    rng = np.random.default_rng(seed)
    peaks = rng.random((6, 2))
    points = np.vstack([rng.random((300, 2)), np.repeat(peaks, 25, axis=0) + rng.normal(0, 0.03, (150, 2))])
    distances = np.linalg.norm(points[:, None] - peaks, axis=2)
    return points, points[:, 0] + (rng.uniform(2, 20, 6) * np.exp(-((distances / 0.03) ** 2))).sum(axis=1)


@pytest.mark.parametrize("seed", range(6))
def test_a_few_hard_gaps_do_not_smooth_the_whole_map(seed):
    points, values = mountain_rain(seed)
    out = np.arange(len(values)) % 5 == 0
    plain, smoothed = (
        rms(sf.AdaptiveSpline(points[~out], values[~out], smoothing=smoothing)(points[out]) - values[out])
        for smoothing in (0, "auto")
    )
    assert smoothed < 1.1 * plain


@pytest.mark.parametrize(("noise", "smoothing"), [(0, 0), (0.02, "auto"), (0.2, "auto")])
def test_constant_fields_have_no_say(noise, smoothing):
    points, values = noisy_franke(1000, noise)
    alone, queries = sf.AdaptiveSpline(points, values, smoothing=smoothing), inner_points(2)
    rounded = (0.3 + points[:, 0]) - points[:, 0]
    among_dry_days = np.column_stack([np.zeros((1000, 100)), values, rounded])
    close(sf.AdaptiveSpline(points, among_dry_days, smoothing=smoothing)(queries)[:, 100], alone(queries), 0)
    close(sf.AdaptiveSpline(points, values + 0j, smoothing=smoothing)(queries).real, alone(queries), 0)
