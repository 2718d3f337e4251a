"""to_map, and what GDAL makes of its files."""

import astropy.units as u
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401  It adds `.rio` to every DataArray.
import xarray as xr
from support import METHODS, close, for_methods, sample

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


def test_a_fill_value_among_the_data_is_not_marked_as_missing():
    assert "_FillValue" not in sf.RenkaShepard(*sample(2), fill_value=0).to_map(0.5).encoding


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
