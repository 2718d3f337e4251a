"""The patches' splines, their blend, and the choice of power and smoothing."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from support import central_differences, close, inner_points, lattice, polynomial, rms, sample, smooth, surveys
from support.reference import adaptive as reference

import scatterfit_legacy as sf
from scatterfit_legacy import golden

every_power = pytest.mark.parametrize("power", reference.POWERS)


def noisy_franke(count, noise, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 2))
    return points, golden.franke(*points.T) + rng.normal(0, noise, count)


@every_power
@pytest.mark.parametrize("smoothing", [0, 0.3])
@pytest.mark.parametrize("dims", [1, 2, 3, 5])
def test_agrees_with_brute_force(dims, power, smoothing):
    points, values = sample(dims, 250)
    if dims == 1:  # random nodes on a line crowd so that the dense solution loses its digits
        points = np.linspace(0, 1, 60)[:, None] + points[:60] / 200
        values = smooth(points)
    queries = np.random.default_rng(1).uniform(-0.05, 1.05, (100, dims))
    f = sf.AdaptiveSpline(points, values, power=power, smoothing=smoothing)
    close(f(queries), reference.surface(f, queries), 1e-8)
    close(f.gradient(queries), central_differences(f, queries), 1e-5)


@pytest.mark.parametrize("power", ["auto", 2, 5])
@pytest.mark.parametrize("layout", surveys.LAYOUTS)
def test_stays_near_the_range_of_measured_data(layout, power):
    points, values, queries = layout(np.random.default_rng(0))
    f = sf.AdaptiveSpline(points, values, power=power)
    assert surveys.excess(f(queries), values) < 0.25
    if layout is not surveys.rays:  # its seam merges
        close(f(points), values, 1e-6 * np.ptp(values))


@pytest.mark.parametrize("power", ["auto", 1.5, 2, 3, 5])
def test_close_pairs_do_not_make_it_swing_at_any_separation(power):
    rng = np.random.default_rng(0)
    for separation in [0, *np.geomspace(1e-16, 0.1, 31)]:
        points, values, queries = surveys.rays(rng, 10 * separation)
        assert surveys.excess(sf.AdaptiveSpline(points, values, power=power)(queries), values) < 0.05
        points = np.vstack([[0.5, 0.5], 0.5 + separation * rng.normal(size=2), rng.random((80, 2))])
        f = sf.AdaptiveSpline(points, points[:, 1] + 0.1 * (np.arange(82) == 1), power=power)
        queries = np.vstack([inner_points(2, 300), 0.5 + rng.normal(0, 2 * separation, (50, 2))]).clip(0.1, 0.9)
        close(f(queries), queries[:, 1], 0.25)


@pytest.mark.parametrize("count", [20, 500])
@pytest.mark.parametrize("far", [1e3, 1e13, 1e20, 1e149])
def test_a_far_outlier_costs_the_other_nodes_nothing(count, far):
    points, values = sample(2, count)
    f = sf.AdaptiveSpline(np.vstack([points, [far, far]]), np.append(values, 0))
    close(f(f.points), f.values, 1e-6)
    close(f(inner_points(2)), smooth(inner_points(2)), 0.3 if count == 20 else 0.01)


def test_smooth_data_trip_no_guard_and_earn_the_stiffest_power():
    f, queries = sf.AdaptiveSpline(*noisy_franke(5000, 0)), np.random.default_rng(1).random((5000, 2))
    assert f.power == 5
    assert (f.__getstate__()["parts"][0]["fit"]["kernel"] == 5).all()
    assert rms(f(queries) - golden.franke(*queries.T)) < 1e-5


def test_smoothing_removes_noise_and_its_choices_can_be_passed_back():
    points, values = noisy_franke(5000, 0.02)
    f, queries = sf.AdaptiveSpline(points, values, smoothing="auto"), np.random.default_rng(1).random((5000, 2))
    assert rms(f(queries) - golden.franke(*queries.T)) < 0.006
    assert f.cv_error == pytest.approx(0.02, rel=0.1)
    close(sf.AdaptiveSpline(points, values, power=f.power, smoothing=f.smoothing)(queries), f(queries), 0)
    assert (sf.AdaptiveSpline(points, values).power, sf.AdaptiveSpline(points, values).smoothing) == (1, 0)
    assert sf.AdaptiveSpline(*noisy_franke(1000, 0), smoothing="auto").smoothing < 1e-3


def test_terrain():
    assert golden.score_on(sf.AdaptiveSpline, *golden.terrain_sample()).rms < 11.9


def test_one_power_serves_all_fields_and_the_roughest_decides():
    points, exact = noisy_franke(1000, 0)
    noisy = 1e-6 * noisy_franke(1000, 0.05)[1]
    holed = np.where(np.arange(1000) % 3, noisy, np.nan)
    f = sf.AdaptiveSpline(points, np.column_stack([exact, noisy, holed, 0 * exact]), nan_policy="omit")
    assert f.power < sf.AdaptiveSpline(points, exact).power == f.with_values(exact).power
    alone = sf.AdaptiveSpline(points, holed, power=f.power, nan_policy="omit")
    close(f(points + 0.01)[:, 2], alone(points + 0.01), 0)
    assert f.cv_error.shape == (4,)
    close(f.cv_error[1], sf.AdaptiveSpline(points, noisy, power=f.power).cv_error, 0)
    assert f.cv_error[3] == 0


def test_a_plot_of_one_field_shows_the_surface_of_the_joint_fit():
    x, rough = np.linspace(0, 1, 40), np.random.default_rng(0).normal(size=40)
    f = sf.AdaptiveSpline(x, np.column_stack([np.sin(9 * x), rough]))
    assert f.power < f.with_values(f.values[:, 0]).power
    across, up = f.plot(Figure().subplots(), field=0).lines[0].get_data()
    close(up, f(across)[:, 0], 0)


def test_cv_error_of_a_small_set_leaves_out_one_node_at_a_time():
    points, values = sample(2, 30)
    errors = [
        reference.spline(np.delete(points, i, 0), np.delete(values, i), points[[i]], 1)[0] - values[i]
        for i in range(30)
    ]
    f = sf.AdaptiveSpline(points, values * (3 + 4j), power=1)
    close(f.cv_error, 5 * rms(np.array(errors)))
    close(pickle.loads(pickle.dumps(f)).cv_error, f.cv_error, 0)


def test_power_one_is_linear_in_the_values():
    points, fields = sample(2)[0], np.random.default_rng(1).normal(size=(200, 2))
    together, apart = (sf.AdaptiveSpline(points, v, power=1)(inner_points(2)) for v in (fields @ [2, -3], fields))
    close(together, apart @ [2, -3], 1e-10)


@pytest.mark.parametrize("dims", [1, 2, 3, 4, 6, 8, 10])
def test_finds_a_quadratic_in_any_dimension(dims):
    points, _ = sample(dims, 400)
    f = sf.AdaptiveSpline(points, polynomial(points, 2))
    close(f(inner_points(dims)), polynomial(inner_points(dims), 2), 1e-9)


@every_power
@pytest.mark.parametrize("shape", ["line", "axis", "plane", "circle", "sphere"])
def test_nodes_that_do_not_span_their_space(shape, power):
    rng = np.random.default_rng(0)
    points = {
        "line": lambda: np.outer(rng.random(900), [1, 2, -1, 3]) / 4,
        "axis": lambda: rng.random((900, 2)) * [1, 0],
        "plane": lambda: rng.random((900, 2)) @ [[1, 0, 0.5], [0, 1, -0.5]],
        "circle": lambda: rng.normal(size=(900, 2)),
        "sphere": lambda: rng.normal(size=(900, 3)),
    }[shape]()
    if shape in ("circle", "sphere"):
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    values = smooth(points)
    f = sf.AdaptiveSpline(points[:800], values[:800], power=power)
    close(f(points[:800]), values[:800], 1e-8)
    assert rms(f(points[800:]) - values[800:]) < (0.03 if power < 3 else 0.003)
    assert surveys.excess(f(points + rng.normal(0, 0.02, points.shape)), values) < 0.25


def test_the_smallest_sets():
    close(sf.AdaptiveSpline([[1, 2]], [3])([[1, 2], [50, 0]]), 3.0)
    close(sf.AdaptiveSpline([0, 2], [1, 5])([0, 0.5, 2, 3]), [1, 2, 5, 5])
    close(sf.AdaptiveSpline([[0, 0], [2, 2]], [1, 5])([[0, 0], [1, 1], [2, 0]]), [1, 3, 3])
    close(sf.AdaptiveSpline(lattice(2, 2), [0, 1, 1, 2])(0.25, 0.5), 0.75)


def test_nodes_equal_to_rounding_are_one_node():
    points, values = sample(2)
    points[9] = np.nextafter(points[4], 2)
    close(sf.AdaptiveSpline(points, values)(points[4]), values[[4, 9]].mean())
    with pytest.raises(ValueError, match="rows 4, 9"):
        sf.AdaptiveSpline(points, values, duplicates="error")


@pytest.mark.parametrize("power", [1, 3])
def test_is_c1_across_patches_and_the_bounding_box(power):
    points, values = noisy_franke(500, 0.01)
    f = sf.AdaptiveSpline(points, values, power=power)
    path = np.outer(np.linspace(-1.5, 2.5, 400_001), [1, 0.9]) - np.array([0, -0.05])
    away = KDTree(points).query(path[1:])[0] > 0.003
    assert np.abs(np.diff(f(path))).max() < 2e-4
    assert np.abs(np.diff(f.gradient(path), axis=0))[away].max() < 0.01


def test_levels_off_far_away():
    points, values = sample(2)
    far = np.outer([1e3, 1e9, 1e300], [1, -2])
    results = sf.AdaptiveSpline(points, values)(far)
    close(results, results[-1], 0.01)
    assert surveys.excess(results, values) < 10


@pytest.mark.parametrize("dims", [1, 2, 4])
def test_max_distance(dims):
    points, values = sample(dims, 100)
    queries = np.random.default_rng(1).uniform(-0.2, 1.2, (3000, dims))
    distance = KDTree(points).query(queries)[0]
    reach = np.sort(distance)[1000:1002].mean()
    f = sf.AdaptiveSpline(points, values, max_distance=reach, fill_value=-9)
    close(f(queries), np.where(distance > reach, -9, sf.AdaptiveSpline(points, values)(queries)), 0)
    assert (f.gradient(queries)[distance > reach] == -9).all()
    close(pickle.loads(pickle.dumps(f))(queries), f(queries), 0)
    close(sf.AdaptiveSpline(points, values, max_distance=0)(points), values, 1e-9)


def test_automatic_choices_ignore_threads_and_the_order_of_the_nodes():
    points, values = noisy_franke(3000, 0.01)
    order = np.random.default_rng(1).permutation(3000)
    one = sf.AdaptiveSpline(points, values, smoothing="auto", workers=1)
    three = sf.AdaptiveSpline(points[order], values[order], smoothing="auto", workers=3)
    close(three(points), one(points), 0)
    close(three.cv_error, one.cv_error, 0)


@pytest.mark.parametrize(
    "options",
    [{"power": 4}, {"power": "best"}, {"power": True}, {"smoothing": -1}, {"smoothing": "yes"}, {"max_distance": -1}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        sf.AdaptiveSpline(*sample(2), **options)
