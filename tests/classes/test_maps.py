"""to_map, and what GDAL makes of its files."""

import itertools
import json
import pickle
import shutil
import subprocess

import astropy.units as u
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr
from support import METHODS, close, for_methods, sample
from support.linking import output_of

import scatterfit_legacy as sf

UNIT_SQUARE = sample(2)[0]
UTM = [500_000, 4_000_000] + UNIT_SQUARE * [2000, 1000]
DEGREES = [10, 40] + UNIT_SQUARE * [20, 10]


@for_methods(only=[method.name for method in METHODS if method.dims == 2])
def test_a_map_is_the_grid_with_north_at_the_top(method):
    f = method(*sample(2))
    mapped = f.to_map(0.1)
    assert mapped.dims == ("y", "x")
    close(mapped.x, np.arange(11) / 10)
    close(mapped.y, np.arange(11)[::-1] / 10)
    close(mapped, f.grid(mapped.x, mapped.y).T, 0)
    assert "grid_mapping" not in mapped.attrs


def test_a_region_gives_the_outermost_centres():
    f = sf.LocalThinPlate(*sample(2))
    mapped = f.to_map((0.1, 0.25), (0.3, 0.6, -1, -0.4))
    assert (mapped.x[0], mapped.x[-1], mapped.x.size) == (0.3, 0.6, 4)
    close(mapped.y, [-0.25, -0.5, -0.75, -1])
    assert sf.LocalThinPlate([[0.3, 0.7], [0.6, 0.7], [0.3, 1.1]], [1, 2, 3]).to_map(0.1).shape == (5, 4)


def written(mapped, path):
    (mapped.to_netcdf if path.suffix == ".nc" else mapped.rio.to_raster)(path)
    return rasterio.open(path)


@pytest.mark.parametrize("suffix", ["nc", "tif"])
@pytest.mark.parametrize(
    ("points", "options", "spacing", "crs", "epsg"),
    [
        (UTM, {}, (100, 50), "EPSG:32633", 32633),
        (UTM, {"fill_value": -9999, "domain": "hull"}, 100, pyproj.CRS(3035), 3035),  # its first axis is northward
        (UTM / 1000 * u.km, {}, 100 * u.m, 32633, 32633),
        (DEGREES, {"geographic": True}, 1, None, 4326),
        (DEGREES, {}, 1, "EPSG:4269", 4269),
    ],
    ids=["utm", "no data", "km", "geographic", "planar degrees"],
)
def test_gdal_reads_the_system_the_orientation_and_the_values(points, options, spacing, crs, epsg, suffix, tmp_path):
    f = sf.AdaptiveSpline(points, sample(2)[1], **options)
    with written(f.to_map(spacing, crs=crs), tmp_path / f"map.{suffix}") as raster:
        assert raster.crs.to_epsg() == epsg
        assert raster.transform.a > 0 > raster.transform.e
        x, y = np.reshape(raster.xy(*np.indices(raster.shape)), (2, *raster.shape))
        expected = f(x * u.m, y * u.m) if hasattr(points, "unit") else f(x, y)
        close(raster.read(1), expected, 1e-9)
        assert (raster.read(1, masked=True).mask == (expected == -9999)).all()


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_fields_become_bands(suffix, tmp_path):
    values = xr.DataArray(sample(2)[1], dims="node") * xr.DataArray([1, 2, 3], {"day": [5, 6, 7]})
    f = sf.RenkaShepard(UTM, values, bounds=(-9, 9))
    mapped = f.to_map(100, crs=32633, name="rain")
    assert (mapped.dims, mapped.day.values.tolist()) == (("day", "y", "x"), [5, 6, 7])
    lazy = f.to_map(100, crs=32633, name="rain", chunks={"x": 8})
    assert lazy.chunksizes["x"] == (8, 8, 5)
    xr.testing.assert_identical(lazy.compute(), mapped)
    with written(mapped, tmp_path / f"map.{suffix}") as raster:
        close(raster.read(), mapped, 0)


def test_xarray_reads_a_map_back_and_one_row_keeps_its_cells(tmp_path):
    mapped = sf.AdaptiveSpline(UTM, sample(2)[1]).to_map(100, (500_000, 501_000, 4_000_500, 4_000_500), 32633)
    mapped.to_netcdf(tmp_path / "map.nc")
    xr.testing.assert_equal(xr.load_dataarray(tmp_path / "map.nc"), mapped)
    with written(mapped, tmp_path / "map.tif") as raster:
        assert tuple(raster.bounds) == (499_950, 4_000_450, 501_050, 4_000_550)


def test_the_fill_value_is_no_data_for_rioxarray_even_near_the_data():
    f = sf.AdaptiveSpline(UTM, -7700 * UNIT_SQUARE[:, 0], fill_value=-9999, max_distance=60)
    mapped = f.to_map(20, crs=32633)
    assert mapped.rio.nodata == -9999
    moved = mapped.rio.reproject(4326, resampling=rasterio.enums.Resampling.bilinear).values
    assert (moved == -9999).any()
    assert moved[moved != -9999].min() >= mapped.actual_range[0] > -8000


def test_a_fill_value_that_the_data_have_is_warned_of():
    with pytest.warns(UserWarning, match="fill_value 0 is the map's no-data value"):
        sf.RenkaShepard(UNIT_SQUARE, sample(2)[1].round(), fill_value=0).to_map(0.5)


def test_the_values_name_and_units_go_on_to_the_map(tmp_path):
    described = {"units": "K", "long_name": "Air temperature", "standard_name": "air_temperature"}
    f = sf.AdaptiveSpline(UTM, xr.DataArray(sample(2)[1], dims="node", name="tas", attrs=described))
    pickle.loads(pickle.dumps(f)).to_map(100).to_netcdf(tmp_path / "map.nc")
    mapped, errors = xr.load_dataarray(tmp_path / "map.nc"), f.std.to_map(100)
    assert (mapped.name, mapped.Conventions) == ("tas", "CF-1.8")
    assert mapped.attrs.items() >= described.items()
    assert (errors.name, errors.units, errors.long_name) == ("tas_std", "K", "standard error of Air temperature")
    assert f.with_values(sample(2)[1] * u.mm).to_map(100).units == "mm"
    plain = f.with_values(sample(2)[1]).to_map(100)
    assert (plain.name, plain.long_name, "units" in plain.attrs) == ("value", "value", False)
    for name, legal in (("Pb mg/kg", "Pb mg_kg"), ("x", "x_value"), ("% clay", "_% clay")):
        mapped = f.with_values(pd.Series(sample(2)[1], name=name)).to_map(100)
        mapped.to_netcdf(tmp_path / "named.nc")
        assert (mapped.name, mapped.long_name) == (legal, name)


@pytest.mark.parametrize("crs", [None, "EPSG:2263", "EPSG:27700"])
def test_gdal_does_not_take_x_for_a_longitude(crs, tmp_path):
    mapped = sf.AdaptiveSpline([200, 600] + 100 * UNIT_SQUARE, sample(2)[1]).to_map(10, crs=crs)
    with written(mapped, tmp_path / "map.nc") as raster:
        assert tuple(raster.bounds) == (195, 595, 305, 705)
    if shutil.which("gdalinfo"):
        assert json.loads(output_of("gdalinfo", "-json", tmp_path / "map.nc"))["geoTransform"][0] == 195


@pytest.mark.skipif(not shutil.which("gmt"), reason="GMT is not installed")
@pytest.mark.parametrize("crs", [None, 32633, 27700, 2154, 3035, 8857, 4326])
def test_gmt_reads_the_region_the_registration_and_the_range(crs, tmp_path):
    points, spacing = (DEGREES, 1) if crs == 4326 else (UTM, 100)
    region = np.array([points.min(axis=0), points.max(axis=0)]).T.ravel() // spacing * spacing + spacing / 2
    mapped = sf.AdaptiveSpline(points, sample(2)[1], fill_value=-9999, max_distance=spacing).to_map(
        spacing, region, crs
    )
    mapped.to_netcdf(tmp_path / "map.nc")
    done = subprocess.run(["gmt", "grdinfo", "-Cn", "map.nc"], cwd=tmp_path, capture_output=True, text=True, check=True)
    defined = mapped.values[mapped.values != -9999]
    expected = [*region, defined.min(), defined.max(), spacing, spacing, *mapped.shape[::-1], 0, crs == 4326]
    close(np.array(done.stdout.split(), float), expected, 1e-6)
    assert done.stderr == ""


def plane(x, y):
    return (x - 500_000) / 1000 + 3 * (y - 4_000_000) / 1000


PLANE = sf.AdaptiveSpline(UTM, plane(*UTM.T), power=2)
EAST, NORTH = 500_500 + 100.0 * np.arange(6), 4_000_200 + 100.0 * np.arange(6)


@pytest.mark.parametrize("names", [("x", "y"), ("easting", "northing"), ("X", "Y")])
@pytest.mark.parametrize("x_first", [False, True])
@pytest.mark.parametrize("north", [NORTH, NORTH[::-1]], ids=["northward", "southward"])
def test_a_map_like_a_square_raster_is_never_transposed(names, x_first, north):
    like = xr.DataArray(np.zeros((6, 6)), dict(zip(names, (EAST, north), strict=True)), names[:: 1 if x_first else -1])
    mapped = PLANE.to_map(like=like)
    assert mapped.dims == like.dims
    xr.testing.assert_allclose(mapped, plane(like[names[0]], like[names[1]]).transpose(*like.dims))


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_a_map_like_a_file_has_its_cells_and_system(suffix, tmp_path):
    PLANE.to_map((100, 50), crs=32633).rio.to_raster(tmp_path / "like.tif")
    with rioxarray.open_rasterio(tmp_path / "like.tif") as like:
        mapped = PLANE.to_map(like=like)
        with written(mapped, tmp_path / f"map.{suffix}") as raster:
            assert (raster.crs, raster.transform, mapped.dims) == (like.rio.crs, like.rio.transform(), ("y", "x"))
            close(raster.read(), like, 1e-12)


@pytest.mark.parametrize("chunks", [None, {"x": 2}])
def test_a_raster_in_another_system_is_evaluated_at_its_true_places(chunks):
    like = xr.Dataset(coords={"lon": np.linspace(15.005, 15.015, 5), "lat": np.linspace(36.147, 36.151, 4)})
    mapped = PLANE.with_values(np.outer(plane(*UTM.T), [1, 2])).to_map(like=like, crs=32633, chunks=chunks)
    x, y = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(*np.meshgrid(like.lon, like.lat))
    assert (mapped.dims, mapped.rio.crs, bool(mapped.chunks)) == (("field", "lat", "lon"), 4326, bool(chunks))
    close(mapped, [plane(x, y), 2 * plane(x, y)], 1e-9)
    with pytest.warns(UserWarning, match="lie far from the nodes"):
        PLANE.to_map(like=like)


def test_a_raster_that_does_not_say_where_its_cells_are_is_refused():
    like = xr.DataArray(np.zeros((6, 6)), {"y": NORTH, "x": EAST})
    for wrong, cause in (
        (like.rename(x="a", y="b"), "do not say which one is x"),
        (like.drop_vars("y"), "needs finite coordinates along 'y'"),
        (like.values, "must be an xarray.DataArray"),
        (None, "needs the spacing"),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            PLANE.to_map(like=wrong)
    with pytest.raises(TypeError, match="does not go with spacing"):
        PLANE.to_map(100, like=like)


@pytest.mark.parametrize("options", [{"geographic": True}, {}], ids=["sphere", "plane"])
def test_a_spacing_in_metres_is_refused_for_degrees(options):
    f = sf.AdaptiveSpline(DEGREES, sample(2)[1], **options)
    for spacing, advice in ((20_000, "0.18"), (30, "0.00027")):
        with pytest.raises(ValueError, match=f"spacing is in degrees.* as metres, give {advice}"):
            f.to_map(spacing, crs=4326)


def test_degrees_are_refused_under_a_projected_system_unless_its_origin_is_a_site():
    f = sf.AdaptiveSpline(DEGREES, sample(2)[1])
    for crs in (32633, 32733, 27700, 3857):
        with pytest.raises(ValueError, match="seem to be longitude and latitude"):
            f.to_map(1, crs=crs)
    for crs in ("+proj=aeqd +lat_0=50 +lon_0=8", 3031):
        assert f.to_map(1, crs=crs).shape == (11, 21)


@pytest.mark.parametrize("points", [UTM, DEGREES, DEGREES - [110, 0], DEGREES - [0, 33], UNIT_SQUARE], ids=range(5))
def test_a_region_in_the_order_of_total_bounds_is_named_as_such(points):
    f = sf.AdaptiveSpline(points, sample(2)[1], geographic=bool(1 < points.max() < 100))
    low, high = points.min(axis=0), points.max(axis=0)
    for margin in (0, 0.1 * (high - low) * (points is not UNIT_SQUARE)):
        with pytest.raises(ValueError, match="total_bounds"):
            f.to_map(np.ptp(points[:, 0]) / 10, np.concatenate([low - margin, high + margin]))


def test_every_tile_in_and_around_a_survey_is_a_region():
    f = sf.RenkaShepard(*sample(2))
    for size, west, south in itertools.product((0.2, 1), range(-2, 6), range(-2, 6)):
        assert f.to_map(size, size * np.array([west, west + 1, south, south + 1])).shape == (2, 2)


def test_a_geographic_map_stays_between_the_poles_and_near_its_nodes():
    def mapped(longitudes, *arguments):
        points = np.column_stack([longitudes, 179 * UNIT_SQUARE[:, 1] - 89.5])
        return sf.AdaptiveSpline(points, UNIT_SQUARE[:, 1], geographic=True).std.to_map(*arguments)

    east = 20 * UNIT_SQUARE[:, 0]
    close(mapped(east, 7).y[[0, -1]], [84, -84])
    close(mapped(east, 5).y[[0, -1]], [90, -90])
    close(mapped((east - 10) % 360, 5).x, [-10, -5, 0, 5, 10])
    close(mapped((east + 350) % 360 - 180, 5).x, [170, 175, 180, 185, 190])
    close(mapped(east, 5, (175, -175, 0, 5)).x, [175, 180, 185])
    with pytest.raises(ValueError, match="latitudes within"):
        mapped(east, 5, (0, 5, 0, 95))
    with pytest.raises(ValueError, match="reproject"):
        mapped(east, 5, None, 32633)


def test_a_section_in_time():
    times = np.datetime64("2024-03-01T05") + (UNIT_SQUARE[:, 0] * 60).astype(int)
    f = sf.LocalThinPlate((times, UNIT_SQUARE[:, 1]), sample(2)[1])
    mapped = f.to_map((np.timedelta64(1, "D"), 0.5))
    assert (mapped.x == np.arange("2024-03-01", "2024-03-05", dtype="M8[D]")).all()
    close(mapped, f.grid(mapped.x, mapped.y).T)
    fine = f.to_map((np.timedelta64(30, "m"), 0.5), (np.datetime64("2024-03-02"), np.datetime64("2024-03-02T01"), 0, 1))
    assert fine.x[1] == np.datetime64("2024-03-02T00:30")


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ((1e-4,), MemoryError, "would not fit in memory"),
        ((1e-300,), ValueError, "would not fit in memory"),
        ((1e-11, (5e5, 5e5 + 1e-9, 4e6, 4e6)), ValueError, "finer than the rounding"),
        ((0,), ValueError, "spacing must be from"),
        ((np.nan,), ValueError, "spacing must be from"),
        (("fine",), TypeError, "spacing must be a number"),
        (((1, 2, 3),), ValueError, "one for x and one for y"),
        ((100 * u.m,), ValueError, "nodes are plain numbers"),
        ((100, (0, 1, 2)), ValueError, "west, east, south, north"),
        ((100, (1, 0, 0, 1)), ValueError, "west <= east"),
        ((100, (0, np.inf, 0, 1)), ValueError, "four finite numbers"),
        ((100, None, "nowhere"), ValueError, "something that pyproj takes"),
        ((100, None, 4326), ValueError, "is in degrees, but"),
        ((100, None, 4978), ValueError, "horizontal axes"),
    ],
    ids=str,
)
def test_bad_arguments_name_their_cause(arguments, error, cause):
    with pytest.raises(error, match=cause):
        sf.RenkaShepard(UTM, sample(2)[1]).to_map(*arguments)


def test_only_2d_nodes_make_a_map():
    with pytest.raises(ValueError, match="these are 3-D"):
        sf.RenkaShepard(*sample(3)).to_map(0.1)
