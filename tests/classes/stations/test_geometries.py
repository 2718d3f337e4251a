"""Polygons as domains, the hull on the sphere, and GeoPandas' points."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import rioxarray  # noqa: F401  It adds `.rio` to every DataArray.
import shapely
from support import close, for_methods, sample
from support.methods import METHODS

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS, VALUES = sample(2)
RING, SQUARE = shapely.box(0.2, 0.2, 0.6, 0.8) - shapely.box(0.3, 0.3, 0.5, 0.5), shapely.box(0.7, 0.4, 0.8, 0.6)
SHAPE = RING | SQUARE
AXIS = np.arange(0.125, 0.9, 0.05)
INSIDE = shapely.contains_xy(SHAPE, AXIS[:, None], AXIS)
UTM = [500_000, 4_000_000] + 10_000 * POINTS
STATIONS = gpd.GeoDataFrame({"height": VALUES**2}, geometry=gpd.points_from_xy(*UTM.T), crs=32633)


@for_methods(only=[method.name for method in METHODS if method.dims == 2])
def test_outside_a_polygon_is_the_fill_value(method):
    f = method(POINTS, VALUES, domain=SHAPE, fill_value=-5)
    close(f.grid(AXIS, AXIS), np.where(INSIDE, method(POINTS, VALUES).grid(AXIS, AXIS), -5), 0)
    assert (f(0.4, 0.4), f.gradient(0.4, 0.4).tolist(), f(0.2, 0.2) != -5, f(np.nan, np.inf)) == (
        -5,
        [-5, -5],
        True,
        -5,
    )


@pytest.mark.parametrize(
    "domain",
    [
        gpd.GeoDataFrame(geometry=[RING, None, SQUARE, SQUARE]),
        gpd.GeoSeries([RING, SQUARE], crs=32633),
        SimpleNamespace(__geo_interface__=SHAPE.__geo_interface__),
        gpd.GeoSeries([RING, SQUARE]).__geo_interface__,
        [RING, SQUARE],
        shapely.GeometryCollection([SHAPE, shapely.Point(0.125, 0.125)]),
        shapely.MultiPolygon([RING, SQUARE, SQUARE]),
    ],
    ids=range(7),
)
def test_every_form_of_a_polygon(domain):
    f = pickle.loads(pickle.dumps(sf.AdaptiveSpline(POINTS, VALUES, domain=domain)))
    assert np.array_equal(np.isfinite(f.grid(AXIS, AXIS)), INSIDE)


def test_a_polygon_with_gaps_dask_threads_std_and_griddata():
    values = np.column_stack([VALUES, np.where(POINTS[:, 0] < 0.1, np.nan, 1j * VALUES)])
    f = sf.AdaptiveSpline(POINTS, values, domain=SHAPE, nan_policy="omit")
    with ThreadPoolExecutor(4) as pool:
        rows = np.array(list(pool.map(lambda x: f(x, AXIS), AXIS)))
    for grid in (rows, f.grid(AXIS, AXIS, chunks=5).compute(), f.std.grid(AXIS, AXIS)):
        assert np.array_equal(np.isfinite(grid), np.dstack([INSIDE] * 2))
    for method in (None, "renka", "linear", "nearest"):
        grid = sf.griddata(POINTS, VALUES, (AXIS[:, None], AXIS), method, domain=SHAPE)
        assert np.array_equal(np.isfinite(grid), INSIDE)
    assert np.array_equal(np.isfinite(f.cross_validate(2).residuals[:, 0]), shapely.contains_xy(SHAPE, POINTS))


def test_a_polygon_on_the_globe_takes_any_convention_of_longitude():
    degrees = POINTS * 40 + [160, -20]
    parts = shapely.box(170, -5, 180, 5) | shapely.box(-180, -5, -170, 5)
    for domain in (
        shapely.box(170, -5, 190, 5),
        parts,
        gpd.GeoSeries([shapely.box(170, -5, 190, 5)], crs=4326).to_crs(3832),
    ):
        f = sf.AdaptiveSpline(degrees, VALUES, geographic=True, domain=domain)
        assert np.isfinite(f([175, 180, -180, 185, -175, 535, 165, -165, 0], 0)).tolist() == [True] * 6 + [False] * 3


def test_a_polygon_around_the_pole():
    cap = gpd.GeoSeries([shapely.Point(0, 0).buffer(1e6)], crs=3031)
    f = sf.AdaptiveSpline(POINTS * [360, 30] - [0, 90], VALUES, geographic=True, domain=cap)
    assert (np.isfinite(f.grid([0, 90, 180, 300], [-90, -82, -80])) == [True, True, False]).all()


def test_the_hull_on_the_sphere_has_great_circles_for_edges():
    corners = np.array([[140, 50], [-140, 50], [140, 10], [-140, 10]])
    f = pickle.loads(pickle.dumps(sf.AdaptiveSpline(corners, [1, 2, 3, 4], geographic=True, domain="hull")))
    # Half way along, the edges reach 57.3° and 13.0°.
    assert np.isfinite(f(180, [58, 57, 14, 12])).tolist() == [False, True, True, False]
    assert np.isnan(f([0, 0, np.inf], [-30, 30, 0])).all()
    close(f(corners + np.array([360, 0])), [1, 2, 3, 4], 1e-9)


@pytest.mark.parametrize("south", [0, 0.5, 60])
def test_a_hull_around_the_pole_holds_the_pole_and_every_node(south):
    degrees = np.vstack([POINTS * [360, 80 - south] + [0, south], [[0, south], [120, south], [240, south]]])
    f = sf.AdaptiveSpline(degrees, np.ones(203), geographic=True, domain="hull")
    close(f(np.vstack([degrees, [0, 90]])), 1.0)
    assert np.isnan(f(33, south - 1))


def test_the_hull_of_a_lopsided_hemisphere_is_found():
    degrees = np.vstack([POINTS * 10 + [-85, -5], [[88, 0], [0, 80], [0, -80]]])
    assert np.isfinite(
        sf.AdaptiveSpline(degrees, np.ones(203), geographic=True, domain="hull")([80, 100], 0)
    ).tolist() == [True, False]


def test_points_carry_their_system_to_queries_polygons_and_maps():
    plain = sf.AdaptiveSpline(UTM, VALUES)
    outline = gpd.GeoSeries([shapely.box(502_050, 4_002_050, 507_050, 4_008_050)], crs=32633)
    f = pickle.loads(pickle.dumps(sf.AdaptiveSpline(STATIONS, VALUES, domain=outline.to_crs(4326))))
    close(f(STATIONS.to_crs(3857)), np.where(STATIONS.within(outline[0]), VALUES, np.nan), 1e-7)
    mapped = f.with_values(VALUES).to_map(500)
    assert mapped.rio.crs == 32633
    close(mapped, plain.to_map(500).where(shapely.contains_xy(outline[0], *np.meshgrid(mapped.x, mapped.y))), 0)
    close(sf.griddata(STATIONS.geometry, VALUES, STATIONS.geometry.to_crs(4326), "nearest"), VALUES, 0)
    with pytest.raises(ValueError, match=r"they came in .*UTM zone 33N"):
        f.to_map(500, crs=32632)


def test_a_geographic_fit_converts_projected_queries():
    degrees = STATIONS.to_crs(4326)
    for points in (degrees, degrees.geometry.array, degrees.get_coordinates().to_numpy()):
        close(sf.AdaptiveSpline(points, VALUES, geographic=True)(STATIONS), VALUES, 1e-7)
    with pytest.raises(ValueError, match="to_crs"):
        sf.AdaptiveSpline(STATIONS, VALUES, geographic=True)


def test_covariates_on_a_raster_in_another_system():
    f = sf.AdaptiveSpline(STATIONS, 2 * STATIONS.height, covariates="height")
    close(f(STATIONS.to_crs(4326), covariates="height"), 2 * STATIONS.height, 1e-9)
    raster = sf.AdaptiveSpline(STATIONS.to_crs(4326), VALUES).to_map(0.01)
    for given in (raster, raster.T.chunk(4)):
        close(f.to_map(like=raster, covariates=given), 2 * raster, 1e-9)


def test_missing_points_count_as_nan_and_heights_are_ignored():
    points = gpd.GeoSeries(gpd.points_from_xy(*POINTS.T, VALUES))
    points[3], points[4] = None, shapely.Point()
    with pytest.raises(ValueError, match="points are NaN or masked in rows 3, 4"):
        sf.RenkaShepard(points, VALUES)
    close(
        sf.RenkaShepard(points, VALUES, nan_policy="omit")(points),
        np.where(np.isin(range(200), [3, 4]), np.nan, VALUES),
    )
    with pytest.warns(UserWarning, match="differ only in z"):
        sf.AdaptiveSpline(gpd.GeoSeries(gpd.points_from_xy([0, 0], [0, 0], [1, 2])), [1, 2])


def test_a_polygon_far_from_the_nodes_is_reported():
    with pytest.warns(UserWarning, match="domain lies far from all the nodes"):
        sf.RenkaShepard(UTM, VALUES, domain=SHAPE)


def test_bad_geometries_are_refused():
    for arguments, options, cause in (
        ((POINTS, VALUES), {"domain": SHAPE.boundary}, "polygon with an area, but it holds LineString"),
        ((POINTS, VALUES), {"domain": shapely.Polygon()}, "holds nothing"),
        ((POINTS, VALUES), {"domain": {"type": "Blob"}}, "not a geometry"),
        ((POINTS, VALUES), {"domain": [[0, 0], [1, 0], [0, 1]]}, "or a polygon"),
        (sample(3), {"domain": SHAPE}, "for 2-D nodes"),
        ((POINTS * [360, 160] - 80, VALUES), {"domain": "hull", "geographic": True}, "one hemisphere"),
        ((STATIONS.buffer(1), VALUES), {}, "single points, but there is a Polygon in rows 0, 1"),
    ):
        with pytest.raises((ValueError, TypeError), match=cause):
            sf.AdaptiveSpline(*arguments, **options)
