"""The choice of frame."""

import pickle

import numpy as np
import pytest
from scipy import interpolate
from support import central_differences, close, inner_points, lattice, rms, sample, stretched

import scatterfit_legacy as sf

every_layout = pytest.mark.parametrize("layout", stretched.LAYOUTS)


def test_six_casts_in_metres():
    x, z = np.meshgrid(np.arange(6) * 30e3, np.arange(200.0))
    f = sf.AdaptiveSpline((x, z), 12 - 8 * np.tanh((z - 70) / 30))
    close(f(45e3, [0, 70, 199]), [19.85, 12, 4], 0.01)


@every_layout
def test_has_under_half_the_error_of_linear_interpolation(layout):
    nodes, true, queries = layout(np.random.default_rng(0))
    values, right = true(*nodes.T), true(*queries.T)
    linear = interpolate.griddata(nodes, values, queries, rescale=True)
    inside = np.isfinite(linear)
    assert rms((sf.AdaptiveSpline(nodes, values)(queries) - right)[inside]) < 0.5 * rms((linear - right)[inside])


@every_layout
def test_a_frame_repeats_the_surface_without_a_search(layout):
    nodes, values, queries = stretched.sampled(layout)
    f = sf.AdaptiveSpline(nodes, values)
    assert f.frame != sf.AdaptiveSpline(nodes, values, rescale=False).frame
    close(f(nodes), values, 1e-8)
    stored = pickle.loads(pickle.dumps(f))
    close(stored(queries), f(queries), 0)
    close(sf.AdaptiveSpline(nodes, values, rescale=pickle.loads(pickle.dumps(f.frame)))(queries), f(queries), 0)
    close(sf.griddata(nodes, values, queries, rescale=f.frame), f(queries), 0)
    holed = np.where(np.arange(len(values)) % 7, np.random.default_rng(0).random(len(values)), np.nan)
    assert stored.with_values(-values).frame == f.frame
    assert sf.AdaptiveSpline(nodes, values, rescale=f.frame, nan_policy="omit").with_values(holed).frame == f.frame


@every_layout
def test_gradients_are_in_the_given_units(layout):
    nodes, values, queries = stretched.sampled(layout)
    f = sf.AdaptiveSpline(nodes, values)
    # Steps from query to query suit each layout's own scales. The last few end far outside.
    queries = np.vstack([queries[:50], 3 * queries[50:55] - 2 * nodes.mean(axis=0)])
    steps = 1e-7 * np.minimum(np.abs(queries - np.roll(queries, 1, axis=0)), np.abs(queries))
    change = (f(queries + steps) - f(queries - steps)) / 2
    np.testing.assert_allclose((f.gradient(queries) * steps).sum(axis=1), change, rtol=2e-3, atol=2e-11)


def test_an_evened_axis_is_c1_and_goes_on_beyond_the_nodes():
    nodes = stretched.table(np.linspace(0, 1, 20), np.expm1(np.linspace(0, 8, 30)))
    f = sf.AdaptiveSpline(nodes, np.log1p(nodes[:, 1]) + np.sin(3 * nodes[:, 0]))
    assert "evened y" in str(f.frame)
    y = np.expm1(np.linspace(-0.1, 8.1, 100_001))
    relative_slope = f.gradient(0.51, y)[:, 1] * (1 + y)
    close(relative_slope, 1.0, 0.15)
    assert np.abs(np.diff(relative_slope)).max() < 1e-3
    assert np.isfinite(f([[0.5, 1e300], [-1e300, -1e300]])).all()


def test_max_distance_is_in_the_given_units():
    nodes = stretched.table(np.arange(6) * 30e3, range(200))
    f = sf.AdaptiveSpline(nodes, np.tanh(nodes[:, 1] / 30), max_distance=1000)
    assert np.isnan(f([30e3, 30.9e3, 31.1e3, 30e3], [1100, 50, 50, 1300])).tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    "points",
    [*(sample(dims, count)[0] for dims in (2, 3, 6) for count in (12, 40, 300, 3000)), lattice(30, 45) / [30, 45]],
    ids=lambda points: str(points.shape),
)
def test_evenly_spread_nodes_need_no_search(points):
    values, queries = np.sin(20 * points[:, 0]), inner_points(points.shape[1])
    f = sf.AdaptiveSpline(points, values)
    assert str(f.frame) == "the axes as given"
    close(f(queries), sf.AdaptiveSpline(points, values, rescale=False)(queries), 0)
    assert sf.AdaptiveSpline(np.vstack([points, 1e6 + points[0]]), [*values, 0]).frame == f.frame


def test_a_long_valley_and_narrow_lines_keep_their_axes():
    points = np.random.default_rng(0).uniform(0, [600, 20], (1500, 2))
    assert (
        str(sf.AdaptiveSpline(points, np.sin(points[:, 0] / 6) * np.cos(points[:, 1] / 7)).frame) == "the axes as given"
    )
    spectra = stretched.table(np.linspace(4000, 5000, 250), [0.1, 0.3, 0.5, 0.8, 1.2])

    def true(wavelength, depth):
        return 1 - depth * np.exp(-(((wavelength - 4500) / 20) ** 2))

    wavelength = np.linspace(4400, 4600, 100)
    close(sf.AdaptiveSpline(spectra, true(*spectra.T))(wavelength, 0.65), true(wavelength, 0.65), 0.01)


def test_true_and_false_keep_their_meaning():
    nodes, values, queries = stretched.sampled(stretched.section)
    low, extent = nodes.min(axis=0), np.ptp(nodes, axis=0)
    f = sf.AdaptiveSpline(nodes, values, rescale=True, max_distance=0.05)
    by_hand = sf.AdaptiveSpline((nodes - low) / extent, values, rescale=False, max_distance=0.05)
    close(f(queries), by_hand((queries - low) / extent))
    assert repr(f.frame) == "<AxisFrame: each axis over its extent>"
    close(sf.AdaptiveSpline(nodes, values, rescale=f.frame, max_distance=0.05)(queries), f(queries), 0)


def test_a_frame_prints_its_axes():
    turned = sf.AdaptiveSpline(*stretched.sampled(stretched.turned_section)[:2]).frame
    assert str(turned).count(" x ") == 2
    f = sf.AdaptiveSpline(*stretched.sampled(stretched.wall_mesh)[:2])
    assert str(f.frame).startswith("distances in (x / ")
    assert repr(f).endswith("rescale=...>")


def test_the_choice_ignores_threads_the_order_of_the_nodes_and_the_values_unit():
    nodes, values, queries = stretched.sampled(stretched.section)
    order = np.random.default_rng(1).permutation(len(nodes))
    one, three = sf.AdaptiveSpline(nodes, values, workers=1), sf.AdaptiveSpline(nodes[order], values[order], workers=3)
    close(three(queries), one(queries), 0)
    close(sf.AdaptiveSpline(nodes, 1e-100 * values)(queries) * 1e100, one(queries), 1e-7)


def test_times_are_searched_from_their_extents():
    nodes, values, queries = stretched.sampled(stretched.section)

    def dated(points):
        return np.datetime64("2020-01-01") + (1e3 * points[:, 0]).astype("m8[ms]"), points[:, 1]

    f = sf.AdaptiveSpline(dated(nodes), values)
    assert str(f.frame).startswith("each axis over its extent")
    close(f(dated(queries)), sf.AdaptiveSpline(nodes, values)(queries), 0.05)
    close(sf.AdaptiveSpline(dated(nodes), values, rescale=f.frame)(dated(queries)), f(dated(queries)), 0)


def test_a_gradient_in_a_turned_frame_by_differences():
    nodes, values, queries = stretched.sampled(stretched.oblique_lines)
    f = sf.AdaptiveSpline(nodes, np.column_stack([values, 1j * values]))
    close(f.gradient(queries), central_differences(f, queries, 1e-4), 1e-6)


@pytest.mark.parametrize(
    ("rescale", "cause"),
    [("best", "'auto', True, False"), ([1, 2], "'auto', True, False"), (sf.AdaptiveSpline(*sample(3)).frame, "3-D")],
)
def test_a_bad_rescale_is_named(rescale, cause):
    with pytest.raises(ValueError, match=f"rescale.*{cause}"):
        sf.AdaptiveSpline(*sample(2), rescale=rescale)


def test_a_round_wall_in_polar_coordinates():
    """The manual's remedy for a dense direction that turns. The radii are equal only to rounding."""

    def polar(places):
        return np.angle(places), np.abs(places)

    nodes = np.outer(np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32), 1 + 1e-4 * (1.3 ** np.arange(30) - 1)).ravel()
    queries = np.exp(1j * np.linspace(-3, 3, 200)) * np.linspace(1.002, 1.05, 200)
    values, right = (np.tanh((np.abs(places) - 1) / 0.02) * np.sin(np.angle(places)) for places in (nodes, queries))
    close(sf.AdaptiveSpline(polar(nodes), values)(polar(queries)), right, 2e-3)


@pytest.mark.parametrize("fields", [3, 8, 50])
def test_imaginary_parts_have_their_say(fields):
    x, z = stretched.table(np.arange(6) * 30e3, range(200)).T
    f = sf.AdaptiveSpline((x, z), np.outer(x / 1e5 + 1j * np.tanh((z - 70) / 30), np.ones(fields)))
    close(f(45e3, [40, 100])[:, 0].imag, np.tanh([-1, 1]), 0.01)


@pytest.mark.parametrize("degrees", [0.5, 3, 87, -10])
def test_a_section_that_is_turned_a_little(degrees):
    def placed(unit):
        turned = (unit @ [3000, 100j]) * np.exp(1j * np.radians(degrees))
        return turned.real, turned.imag

    def true(unit):
        return np.sin(3 * unit[:, 0]) * np.cos(2 * unit[:, 1]) + np.tanh(5 * unit[:, 1] - 2.5)

    nodes, queries = stretched.table(np.linspace(0, 1, 8), np.linspace(0, 1, 120)), inner_points(2)
    assert rms(sf.AdaptiveSpline(placed(nodes), true(nodes))(placed(queries)) - true(queries)) < 0.004


def test_stations_that_thin_out_towards_one_side_need_no_search():
    """A search would stretch the axes, since the values vary along one alone."""
    points, _ = sample(2, 400)
    points[:, 0] = np.expm1(2.7 * points[:, 0]) / np.expm1(2.7)
    assert str(sf.AdaptiveSpline(points, np.abs(np.sin(20 * points[:, 1]))).frame) == "the axes as given"
