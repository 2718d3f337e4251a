"""The regridder against SciPy and the classes, on plain arrays."""

import numpy as np
import pytest
from scipy import interpolate, sparse, spatial

import scatterfit_legacy as sf

METHODS = ["nearest", "linear", "renka", "adaptive"]
RNG = np.random.default_rng(0)
POINTS, TARGET, STEPS = RNG.random((400, 2)), 0.1 + 0.8 * RNG.random((300, 2)), RNG.normal(size=(400, 37))


def smooth(points):
    return np.sin(2 * points[..., 0]) + np.cos(points.sum(axis=-1))


def tracks():
    """Lines with gaps between them, and one wide gap, which gives the spline coarse levels."""
    rng = np.random.default_rng(1)
    points = np.column_stack([rng.random(6000), rng.integers(0, 60, 6000) / 60 + 0.002 * rng.random(6000)])
    return points[np.hypot(*(points - 0.5).T) > 0.3]


def on_globe(count, seed):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))])


def vectors(degrees):
    lon, lat = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@pytest.mark.parametrize("dims", [1, 2, 3, 4])
@pytest.mark.parametrize("method", ["nearest", "linear"])
def test_scipys_numbers(method, dims):
    rng = np.random.default_rng(dims)
    points, target = rng.random((400, dims)), 0.02 + 0.96 * rng.random((500, dims))
    expected = interpolate.griddata(points.squeeze(), STEPS, target.squeeze(), method)
    np.testing.assert_allclose(sf.Regridder(points, target, method)(STEPS), expected, rtol=0, atol=1e-12)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("extrapolate", [False, True])
@pytest.mark.parametrize("layout", ["plane", "space", "lines"])
def test_renka_is_the_class(layout, extrapolate):
    rng = np.random.default_rng(2)
    points = rng.random((400, 3 if layout == "space" else 2))
    if layout == "lines":  # whose flat neighbourhoods need repair
        points[:, 1] = rng.integers(0, 3, 400) / 2
    target = np.vstack([points[:5], rng.uniform(-0.5, 1.5, (500, points.shape[1]))])
    expected = sf.RenkaShepard(points, STEPS, extrapolate=extrapolate)(target)
    found = sf.Regridder(points, target, "renka", extrapolate=extrapolate)(STEPS)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("power", [1, 1.5, 2, 3, 5])
@pytest.mark.parametrize("options", [{"rescale": False}, {"rescale": True, "extrapolate": True}, {"geographic": True}])
def test_adaptive_is_the_class_where_no_patch_falls_back(power, options):
    points = (np.mgrid[:20, :20].reshape(2, -1).T + 0.5 * POINTS) / 20
    target = np.vstack([points[:5], 1.1 * RNG.random((500, 2)) - 0.05])
    spline = sf.AdaptiveSpline(points, smooth(points), power=power, **options)
    found = sf.Regridder(points, target, "adaptive", power=power, **options)(smooth(points))
    assert np.quantile(np.abs(found - spline(target)), 0.9) < 1e-9


def test_adaptive_has_the_coarse_levels_and_works_in_batches():
    points, axis = tracks(), np.linspace(-0.1, 1.1, 190)
    values = np.random.default_rng(0).normal(size=len(points))
    spline = sf.AdaptiveSpline(points, values, power=1, rescale=False)
    assert len(spline._groups[0].fit) > 1
    r = sf.Regridder(points, (axis[:, None], axis), "adaptive", power=1, rescale=False)
    np.testing.assert_allclose(r(values), spline.grid(axis, axis), rtol=0, atol=1e-9)


def test_the_spline_is_chosen_from_the_sample_or_the_nodes():
    assert sf.Regridder(POINTS, TARGET, "adaptive", sample=smooth(POINTS)).power == 5
    assert sf.Regridder(POINTS, TARGET, "adaptive", sample=np.where(STEPS > 2, np.nan, STEPS)[:, :3]).power == 1
    assert sf.Regridder(np.mgrid[:20, :20].T / 19, TARGET, "adaptive").power == 3
    section = sf.Regridder(POINTS * [1e5, 1], TARGET * [1e5, 1], "adaptive")
    assert np.abs(section(smooth(POINTS)) - smooth(TARGET)).max() < 0.01


def test_close_nodes_lower_the_power_or_get_a_warning():
    points = np.vstack([POINTS, POINTS + 1e-6])
    assert abs(sf.Regridder(points, TARGET, "adaptive").weights).sum(axis=1).max() < 1000
    with pytest.warns(sf.AccuracyWarning, match="magnify noise"):
        sf.Regridder(points, TARGET, "adaptive", power=3)


@pytest.mark.parametrize("method", METHODS)
def test_it_is_its_weights_to_the_bit_in_any_layout(method):
    r = sf.Regridder(POINTS, TARGET, method)
    assert isinstance(r.weights, sparse.csr_array)
    assert r.weights.shape == (300, 400)
    results = r(STEPS)
    np.testing.assert_allclose(results, r.weights @ STEPS, rtol=0, atol=1e-12)
    np.testing.assert_allclose(r.weights.sum(axis=1), 1, rtol=0, atol=1e-10)
    for found in (r(np.asfortranarray(STEPS)), r(STEPS.T.copy(), axis=-1).T, r(STEPS.T, axis=1).T):
        np.testing.assert_array_equal(found, results)
    np.testing.assert_array_equal(r(STEPS[:, 5]), results[:, 5])
    np.testing.assert_array_equal(r(STEPS + 2j * STEPS), results + 2j * results)
    single = STEPS.astype(np.float32)
    np.testing.assert_array_equal(r(single), r(single.astype(float)).astype(np.float32), strict=True)
    assert r(STEPS[:, :0]).shape == (300, 0)
    for geographic in (False, True):
        assert sf.Regridder(POINTS, TARGET[:0], method, geographic=geographic)(STEPS).shape == (0, 37)


@pytest.mark.parametrize("method", METHODS)
def test_a_nan_reaches_just_what_depends_on_it(method):
    r, values = sf.Regridder(POINTS, np.vstack([POINTS, TARGET]), method), STEPS.copy()
    values[::40, 3] = np.nan
    np.testing.assert_array_equal(np.isnan(r(values)), (r.weights != 0) @ np.isnan(values))
    assert np.isnan(r(values)[:400]).sum() == 10


@pytest.mark.parametrize("method", ["nearest", "linear"])
def test_skipna_renormalises(method):
    r, values = sf.Regridder(POINTS, TARGET, method, skipna=True), np.ma.masked_greater(STEPS, 0.3)
    with np.errstate(invalid="ignore"):
        expected = (r.weights @ values.filled(0)) / (r.weights @ ~values.mask)
    np.testing.assert_allclose(r(values), expected, rtol=0, atol=1e-12)
    np.testing.assert_array_equal(r(values.T.copy(), axis=1).T, r(values))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [{"max_distance": 0.03}, {"domain": "hull"}])
def test_limits_are_those_of_the_classes(method, limit):
    target = np.vstack([1.4 * TARGET - 0.2, [[np.nan, 0.5]]])
    expected = np.isnan(sf.griddata(POINTS, smooth(POINTS), target, method, **limit))
    np.testing.assert_array_equal(
        sf.Regridder(POINTS, target, method, fill_value=-9, **limit)(smooth(POINTS)) == -9, expected
    )


@pytest.mark.parametrize("method", METHODS)
def test_repeated_and_missing_nodes(method):
    points, values = np.vstack([POINTS, POINTS[:50], [[np.nan, 0]]]), np.r_[STEPS[:, 0], STEPS[:50, 1], np.nan]
    options = {"power": 2, "rescale": False} if method == "adaptive" else {}
    plain, means = sf.Regridder(POINTS, TARGET, method, **options), np.r_[STEPS[:50, :2].mean(axis=1), STEPS[50:, 0]]
    for duplicates, expected in (("mean", means), ("first", STEPS[:, 0])):
        r = sf.Regridder(points, TARGET, method, nan_policy="omit", duplicates=duplicates, **options)
        np.testing.assert_allclose(r(values), plain(expected), rtol=0, atol=1e-10)


@pytest.mark.parametrize("dims", [2, 3])
def test_given_triangles_leave_their_holes(dims):
    points, target = np.split(np.random.default_rng(0).random((800, dims)), 2)
    mesh = spatial.Delaunay(points)
    expected = interpolate.LinearNDInterpolator(mesh, STEPS)(target)
    expected[mesh.find_simplex(target) % 2 == 1] = np.nan
    found = sf.Regridder(points, target, triangles=mesh.simplices[::2])(STEPS)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("method", "error"), list(zip(METHODS, [0.2, 0.02, 0.004, 0.004], strict=True)))
@pytest.mark.parametrize("layout", ["random", "lattice"])
def test_the_globe_has_no_seam_and_no_pole(method, error, layout):
    points = on_globe(3000, 0) if layout == "random" else np.mgrid[0:361:5, -90:91:5].reshape(2, -1).T
    target = np.vstack([on_globe(2000, 1) - [180, 0], [[0, 90], [10, -90], [180, 0], [-180, 5], [45, 0]]])
    found = sf.Regridder(points, target, method, geographic=True)(smooth(vectors(points) / 2))
    assert np.abs(found - smooth(vectors(target) / 2)).max() < error


@pytest.mark.parametrize("count", [12, 400])
def test_linear_on_the_globe_is_on_the_convex_hull(count):
    points, target = on_globe(count, 3), on_globe(500, 1)
    hull = spatial.ConvexHull(vectors(points))
    corners = hull.simplices[(vectors(target) @ hull.equations[:, :3].T / -hull.equations[:, 3]).argmax(axis=1)]
    weights = np.linalg.solve(vectors(points)[corners].transpose(0, 2, 1), vectors(target)[..., None])[..., 0]
    expected = (weights * STEPS[corners, 0]).sum(axis=1) / weights.sum(axis=1)
    for triangles in (None, hull.simplices):
        found = sf.Regridder(points, target, geographic=True, triangles=triangles)(STEPS[:count, 0])
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_a_region_across_the_date_line_has_no_value_beyond_its_hull():
    points = np.mgrid[170:191:2, 40:51:2].reshape(2, -1).T
    r = sf.Regridder(points, [[-175, 45], [170, 40], [160, 45], [0, -45]], geographic=True)
    np.testing.assert_allclose(r(points[:, 0]), [185, 170, np.nan, np.nan], atol=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.Regridder(POINTS, TARGET, "cubic"), "method must be"),
        (lambda: sf.Regridder(POINTS, TARGET, "renka", skipna=True), "both signs"),
        (lambda: sf.Regridder(POINTS, TARGET, power=2), 'power is for method="adaptive"'),
        (lambda: sf.Regridder(POINTS, np.ones((4, 3))), "the nodes are 2-D"),
        (lambda: sf.Regridder(POINTS, TARGET)(STEPS.T), "pass axis=-1"),
        (lambda: sf.Regridder(POINTS[[0, 1, 2, 1]], TARGET, duplicates="error"), "repeated in rows 1, 3"),
        (lambda: sf.Regridder(POINTS, TARGET, geographic=True, triangles=[[0, 1, 400]]), "indices from 0 to 399"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
