"""geographic=True."""

import pickle

import numpy as np
import pytest
from support import central_differences, close, rms, sample, stretched

import scatterfit_legacy as sf


def unit_vectors(points):
    east, north = np.radians(points).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def field(points):
    x, y, z = unit_vectors(points).T
    return np.sin(2 * x + y) * np.cos(2 * z - y)


def globe(count, seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(-180, 180, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))])


@pytest.fixture(scope="module")
def f():
    return sf.AdaptiveSpline(globe(1500), field(globe(1500)), geographic=True)


def test_has_no_seam_and_one_value_at_each_pole(f):
    latitude = np.linspace(-90, 90, 50)
    for longitude in (180, 0):
        close(f(longitude - 360, latitude), f(longitude, latitude), 0)
        close(f(longitude - 1e-9, latitude), f(longitude + 1e-9, latitude), 1e-9)
        close(f.gradient(longitude - 1e-9, latitude), f.gradient(longitude + 1e-9, latitude), 1e-9)
    for pole in (90, -90):
        assert np.ptp(f(np.linspace(-400, 400, 33), pole)) == 0


def test_errs_alike_everywhere(f):
    queries = globe(40_000, 1)
    errors = f(queries) - field(queries)
    assert rms(errors) < 1e-4
    for zone in (np.abs(queries[:, 1]) > 70, np.abs(queries[:, 0]) > 170, np.abs(queries[:, 0]) < 10):
        assert rms(errors[zone]) < 3 * rms(errors)


def test_gradients_are_per_degree(f):
    queries = globe(100, 1)
    close(f.gradient(queries), central_differences(f, queries, 1e-5), 1e-7)


def test_any_convention_gives_the_same_surface(f):
    points, queries = globe(1500), globe(100, 1)
    east = sf.AdaptiveSpline((points[:, 0] % 360, points[:, 1]), field(points), geographic=True, workers=3)
    close(east(queries + np.array([720, 0])), f(queries), 1e-9)
    close(pickle.loads(pickle.dumps(f)).with_values(f.values)(queries), f(queries), 0)
    close(sf.griddata(points, f.values, queries, geographic=True, rescale=f.frame), f(queries), 0)
    close(f.std(points), 0.0, 0)


def test_a_lattice_repeats_its_poles_and_its_seam():
    points, queries = stretched.table(np.arange(0, 361, 7.5), np.arange(-90, 91, 7.5)), globe(2000, 1)
    f = sf.AdaptiveSpline(points, field(points), geographic=True)
    close(f(points), field(points), 1e-9)
    close(f(queries), field(queries), 2e-3)
    with pytest.raises(ValueError, match="rows 0, 1"):
        sf.AdaptiveSpline([[10, 90], [50, 90], [0, 0]], [1, 2, 3], geographic=True, duplicates="error")


@pytest.mark.parametrize("centre", [(180, 0), (0, 60), (-70, -35)])
@pytest.mark.parametrize("width", [1e-4, 1, 20])
def test_a_region_is_fitted_as_well_as_in_the_plane(centre, width):
    (plan, values), (inner, right) = sample(2, 500), sample(2, 300, seed=1)
    size = width * np.array([1 / np.cos(np.radians(centre[1])), 1])
    f = sf.AdaptiveSpline(centre + size * (plan - 0.5), values, geographic=True)
    assert rms(f(centre + size * (inner - 0.5)) - right) < 3 * rms(sf.AdaptiveSpline(plan, values)(inner) - right)


def test_max_distance_is_in_degrees_of_arc():
    points, queries = globe(100), globe(2000, 1)
    arc = np.degrees(np.arccos((unit_vectors(queries) @ unit_vectors(points).T).max(axis=1)))
    f = sf.AdaptiveSpline(points, field(points), geographic=True, max_distance=10)
    assert (np.isnan(f(queries)) == (arc > 10)).all()
    assert np.isfinite(sf.AdaptiveSpline([[0, 0]], [1], geographic=True, max_distance=180)(180, 0))


def test_rough_data_on_continents_with_every_other_option():
    points = globe(12_000)
    points = points[np.cos(np.radians(2 * points[:, 0])) > 0.3]
    rng, queries = np.random.default_rng(1), globe(2000, 2)
    readings = field(points) + rng.normal(0, 0.05, len(points))
    f = sf.AdaptiveSpline(points, readings, geographic=True, anisotropy="local", weights=1 + rng.random(len(points)))
    close(f(points), readings, 1e-9)
    assert np.abs(f(queries)).max() < 1.25
    close(f.gradient(queries[:200]), central_differences(f, queries[:200]), 1e-4)
    assert f.std(90, 0) > 2 * f.std(0, 0)


def test_latitudes_beyond_the_poles_are_refused(f):
    with pytest.raises(ValueError, match=r"beyond ±90° in rows 1, 2.*swapped"):
        sf.AdaptiveSpline([[0, 10], [40, -120], [45, 91]], [1, 2, 3], geographic=True)
    for call in (f, f.gradient, f.grid, f.std):
        with pytest.raises(ValueError, match=r"beyond ±90°.*swapped"):
            call(40, -120)
    assert np.isnan(f(0, np.nan))


@pytest.mark.parametrize(
    ("dims", "options", "cause"),
    [
        (3, {"geographic": True}, "3-D"),
        (2, {"geographic": "yes"}, "True or False"),
        (2, {"geographic": True, "rescale": True}, "sphere"),
    ],
)
def test_bad_options_are_named(dims, options, cause):
    with pytest.raises((ValueError, TypeError), match=f"geographic.*{cause}"):
        sf.AdaptiveSpline(*sample(dims), **options)
