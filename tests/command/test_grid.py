"""The `grid` command: its maps as GDAL and GMT read them, its options, its report and its failures."""

import gzip
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from manual import example
from PIL import Image
from support import ROOT, close

import scatterfit_legacy as sf
from scatterfit_legacy._cli import grid as command
from scatterfit_legacy._cli import grid_report, main
from scatterfit_legacy._jobs.file_map import block_means
from scatterfit_legacy._jobs.griddata import METHODS

UNIT_SQUARE = np.random.default_rng(0).random((150, 2))
X, Y = ([500_000, 4_000_000] + UNIT_SQUARE * [2000, 1000]).T
TO_DEGREES = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
LON, LAT = TO_DEGREES(X, Y)


def plane(x, y):
    return 10 + (x - 500_000) / 1000 + 3 * (y - 4_000_000) / 1000


def hills(x, y):
    return 500 + 300 * np.sin(x / 37) * np.cos(y / 23)


WAVES = np.sin(X / 300) * np.cos(Y / 400)


def save(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)


@pytest.fixture(autouse=True)
def _in_a_folder_with_points(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("plane.csv", x=X, y=Y, z=plane(X, Y))
    save("waves.csv", x=X, y=Y, **{"depth (m)": WAVES})
    save("globe.csv", lat=LAT, lon=LON, z=plane(X, Y))


@pytest.fixture
def grid(capsys):
    """Runs the command, and gives its report."""

    def run(arguments):
        status = main(["grid", *arguments.split(), "--json"])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return run


@pytest.fixture
def refusal(capsys):
    """Runs a command that must fail and leave the folder as it was, and gives its message."""

    def run(arguments):
        before = {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}
        try:
            status = main(["grid", *arguments.split()])
        except SystemExit as stop:
            status = stop.code
        assert status == 2
        assert {path: path.is_file() and path.read_bytes() for path in Path().iterdir()} == before
        return capsys.readouterr().err

    return run


def cells_of(path):
    """The centres and the bands as GDAL reads them, and the EPSG code."""
    with rasterio.open(path) as raster:
        x, y = np.reshape(raster.xy(*np.indices(raster.shape)), (2, *raster.shape))
        return x, y, raster.read(masked=True).astype(float).filled(np.nan), raster.crs and raster.crs.to_epsg()


def write_raster(path, x, y, values, crs):
    transform = rasterio.Affine(x[1] - x[0], 0, 1.5 * x[0] - x[1] / 2, 0, y[1] - y[0], 1.5 * y[0] - y[1] / 2)
    with rasterio.open(path, "w", "GTiff", len(x), len(y), 1, crs, transform, "float64", -9999) as raster:
        raster.write(np.broadcast_to(values, (len(y), len(x))), 1)


def write_hills(path="dem.tif"):
    x, y = np.arange(499_905, 502_100, 10.0), np.arange(4_001_095, 3_999_900, -10.0)
    write_raster(path, x, y, hills(x, y[:, None]), 32633)


@pytest.mark.parametrize("suffix", ["tif", "nc", "xyz", "TIFF"])
def test_the_map_is_the_python_apis_and_gdal_places_it(suffix, grid):
    report = grid(f"waves.csv map.{suffix} --crs EPSG:32633 --spacing 100/50")
    f = sf.AdaptiveSpline((X, Y), WAVES)
    x, y, (values,), code = cells_of(f"map.{suffix}")
    close(values, f(x, y), 1e-6 if suffix == "xyz" else 1e-9)
    assert (x[0, 0], x[0, -1], y[-1, 0], y[0, 0]) == (500_000, 502_000, 4_000_000, 4_001_000)
    assert code == (None if suffix == "xyz" else 32633)
    assert [report[key] for key in ("x", "y", "value", "used", "skipped")] == ["x", "y", "depth (m)", 150, 0]
    assert report["rmse"] == pytest.approx(f.cross_validate().rmse)
    assert (report["grid"]["columns"], report["grid"]["rows"], report["warnings"]) == (21, 21, [])


@pytest.mark.skipif(not (shutil.which("gmt") and shutil.which("gdallocationinfo")), reason="GMT or GDAL is missing")
@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_gmt_and_gdals_own_tools_find_the_values(suffix, grid):
    grid(f"plane.csv map.{suffix} --crs EPSG:32633 --region 500050/501950/4000050/4000950 --spacing 100")
    for tool in (f"gmt grdtrack -Gmap.{suffix} -Z -nn", f"gdallocationinfo -geoloc -valonly map.{suffix}"):
        done = subprocess.run(tool.split(), input="500350 4000750\n", capture_output=True, text=True, check=True)
        assert (float(done.stdout), done.stderr) == (pytest.approx(plane(500_350, 4_000_750)), "")


def test_several_values_with_their_standard_errors(grid):
    save("two.csv", x=X, y=Y, **{"Pb (mg/kg)": np.where(np.arange(150) < 5, np.nan, WAVES), "z": plane(X, Y)})
    for suffix in ("tif", "nc", "xyz"):
        report = grid(f"two.csv map.{suffix} --value pb --value 4 --std --spacing 100")
    assert (report["value"], [field["used"] for field in report["fields"]]) == (["Pb (mg/kg)", "z"], [145, 150])
    f = sf.AdaptiveSpline((X[5:], Y[5:]), WAVES[5:])
    x, y, bands, _ = cells_of("map.tif")
    close(bands[:3], [f(x, y), plane(x, y), f.std(x, y)], 1e-8)
    close(np.loadtxt("map.xyz").T[2:], bands.reshape(4, -1), 0)
    maps = xr.load_dataset("map.nc")
    close(maps.to_dataarray(), bands, 0)
    assert list(maps) == ["Pb (mg_kg)", "z", "Pb (mg_kg)_std", "z_std"]
    assert (maps.Conventions, maps["Pb (mg_kg)_std"].units) == ("CF-1.8", "mg/kg")
    with rasterio.open("map.tif") as raster:
        assert (raster.descriptions[3], raster.units[0]) == ("standard error of z", "mg/kg")


def test_longitude_and_latitude_are_fitted_on_the_globe_unless_crs_says_otherwise(grid):
    lon, lat = (170 + 20 * UNIT_SQUARE[:, 0] + 180) % 360 - 180, 60 + 10 * UNIT_SQUARE[:, 1]
    save("pacific.csv", lat=lat, lon=lon, z=WAVES)
    assert grid("pacific.csv map.tif")["grid"]["region"] == pytest.approx([170, 190, 60, 70], abs=0.25)
    x, y, (values,), code = cells_of("map.tif")
    close(values, sf.AdaptiveSpline((lon, lat), WAVES, geographic=True)(x, y), 1e-8)
    assert code == 4326
    assert grid("pacific.csv west.tif --region -175/-171/62/64 --spacing 1")["grid"]["region"] == [-175, -171, 62, 64]
    assert grid("pacific.csv both.tif --region 175/-175/62/64")["grid"]["region"] == [175, 185, 62, 64]
    assert grid("pacific.csv plane.tif --crs none")["grid"]["crs"] is None


def test_to_crs_converts_the_points(grid):
    grid("globe.csv map.tif --to-crs EPSG:32633 --spacing 100")
    x, y, (values,), code = cells_of("map.tif")
    close(values, plane(x, y), 1e-7)
    assert code == 32633


@pytest.mark.parametrize("points", ["plane.csv", "globe.csv"])
@pytest.mark.parametrize("like", ["like.tif", "like.nc"])
def test_like_takes_a_rasters_cells_and_system(points, like, grid):
    x, y = 500_303 + 70.0 * np.arange(9), 4_000_207 + 60.0 * np.arange(9)
    write_raster("like.tif", x, y[::-1], 0, 32633)
    system = {"crs": ((), 0, pyproj.CRS(32633).to_cf())}
    xr.Dataset({"h": (("easting", "northing"), np.zeros((9, 9)))} | system, {"easting": x, "northing": y}).to_netcdf(
        "like.nc"
    )
    grid(f"{points} map.tif --like {like}")
    with rasterio.open("map.tif") as mapped, rasterio.open("like.tif") as raster:
        assert (mapped.transform, mapped.crs) == (raster.transform, raster.crs)
        close(mapped.read(1), plane(x, y[::-1, None]), 1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(method, grid):
    grid(f"waves.csv map.tif --method {method} --spacing 100")
    x, y, (values,), _ = cells_of("map.tif")
    close(values, sf.griddata((X, Y), WAVES, (x, y), method), 1e-9)


def test_power_smoothing_bounds_and_max_distance_reach_the_spline(grid):
    rain = np.maximum(0, WAVES)
    save("rain.csv", x=X, y=Y, rain=rain)
    assert "--bounds 0/" in grid("rain.csv free.tif")["warnings"][0]
    report = grid("rain.csv map.tif --power 2 --smoothing 0.1 --bounds 0/ --max-distance 60 --spacing 20")
    x, y, (values,), _ = cells_of("map.tif")
    close(
        values, sf.AdaptiveSpline((X, Y), rain, power=2, smoothing=0.1, bounds=(0, None), max_distance=60)(x, y), 1e-9
    )
    assert report["grid"]["empty"] == np.isnan(values).sum() > 0


def test_outliers_are_dropped_and_named_by_their_lines(grid):
    spiked = WAVES + 30 * (np.arange(150) == 40)
    save("spiked.csv", x=X, y=Y, z=np.where(np.arange(150) == 3, np.nan, spiked))
    report = grid("spiked.csv map.tif --outliers drop --plot map.png")
    assert (report["fields"][0]["outliers"], report["used"], report["reasons"]["an outlier"]) == ([42], 148, 1)
    assert cells_of("map.tif")[2].max() < 2


@pytest.mark.parametrize("has_column", [True, False])
def test_a_covariate_comes_from_its_column_or_its_raster(has_column, grid):
    write_hills()
    columns = {"height": hills(X, Y)} if has_column else {}
    save("stations.csv", x=X, y=Y, t=plane(X, Y) - 0.0065 * hills(X, Y), **columns)
    report = grid("stations.csv map.tif --crs EPSG:32633 --covariate height=dem.tif --std")
    x, y, (values, _), _ = cells_of("map.tif")
    assert (report["grid"]["spacing"], x[0, 0] % 10) == ([10, 10], 5)
    assert report["fields"][0]["slopes"]["height"] == pytest.approx(-0.0065, rel=0.05)
    assert np.abs(values - (plane(x, y) - 0.0065 * hills(x, y))).max() < 0.25
    assert len(report["warnings"]) == (not has_column)


def test_a_covariate_in_another_system_with_a_hole_or_in_another_unit(grid):
    x, y = np.arange(499_905, 502_100, 10.0), np.arange(4_001_095, 3_999_900, -10.0)
    write_raster("dem.tif", x, y, np.where(x > 501_500, -9999, hills(x, y[:, None])), 32633)
    save("stations.csv", lon=LON, lat=LAT, t=20 - 0.0065 * hills(X, Y), m=hills(X, Y), ft=hills(X, Y) / 0.3048)
    assert grid("stations.csv map.tif --value t --covariate m=dem.tif")["warnings"] == []
    lon, lat, (values,), _ = cells_of("map.tif")
    east, north = TO_DEGREES(lon, lat, direction="INVERSE")
    assert (np.isnan(values) == (east > 501_500)).all()
    assert np.nanmax(np.abs(values - (20 - 0.0065 * hills(east, north)))) < 0.3
    assert "same unit" in grid("stations.csv feet.tif --value t --covariate ft=dem.tif")["warnings"][0]


@pytest.mark.parametrize(("name", "crs"), [("state.gpkg", 32633), ("state.geojson", 4326), ("state.shp", 3857)])
def test_clip_takes_holes_parts_and_any_system(name, crs, grid):
    ring = shapely.Point(500_600, 4_000_500).buffer(433) - shapely.Point(500_600, 4_000_500).buffer(111)
    parts = [ring, shapely.box(501_510, 4_000_210, 502_290, 4_000_690)]
    gpd.GeoSeries(parts, crs=32633).to_crs(crs).to_file(name)
    report = grid(f"plane.csv map.tif --crs EPSG:32633 --clip {name} --spacing 50")
    x, y, (values,), _ = cells_of("map.tif")
    assert (np.isnan(values) != shapely.contains_xy(shapely.union_all(parts), x, y)).all()
    assert report["grid"]["region"] == [500_150, 502_300, 4_000_050, 4_000_950]


def test_a_survey_that_fills_little_of_its_box_is_told_of_the_hull(grid):
    save("valley.csv", x=X, y=X + 100 * UNIT_SQUARE[:, 1], z=X)
    assert "--max-distance or --clip" in grid("valley.csv all.tif")["warnings"][0]
    report = grid("valley.csv hull.tif --clip hull")
    assert (report["warnings"], report["grid"]["empty"] > 0.9 * cells_of("hull.tif")[0].size) == ([], True)


@pytest.mark.parametrize(
    ("origin", "steps", "digits"),
    [((412_000.5, 5_790_000.5), (1, 1), 2), ((330, 17), (50, 200), 0), ((10, 45), (1 / 120, 1 / 120), 5)],
)
def test_the_cells_of_a_shuffled_lattice_with_gaps_are_its_own(origin, steps, digits, grid):
    rng = np.random.default_rng(1)
    column, row = rng.permutation(np.indices((24, 15)).reshape(2, -1).T)[:300].T
    x, y, z = (origin[0] + column * steps[0]).round(digits), (origin[1] + row * steps[1]).round(digits), rng.random(300)
    save("lattice.csv", x=x, y=y, z=z)
    grid("lattice.csv map.tif")
    centres_x, centres_y, (values,), _ = cells_of("map.tif")
    assert values.shape == (15, 24)
    np.testing.assert_allclose([centres_x[14 - row, column], centres_y[14 - row, column]], [x, y], rtol=0, atol=1e-5)
    close(values[14 - row, column], z, 1e-2 if digits == 5 else 1e-8)


@pytest.mark.parametrize(
    ("count", "extents", "spacing"),
    [
        (150, (2000, 1000), [10, 10]),
        (25_000, (1000, 1000), [2, 2]),
        (150, (0.15, 1300), [0.001, 10]),
        (4, (90, 90), [0.5, 0.5]),
    ],
    ids=["few", "many", "a section", "four"],
)
def test_the_default_spacing_is_round_and_follows_the_nodes(count, extents, spacing, grid):
    x, y = (np.random.default_rng(2).random((count, 2)) * extents).round(4 if extents[0] < 1 else 0).T
    save("points.csv", x=x, y=y, z=x + y)
    report = grid("points.csv map.tif")
    assert report["grid"]["spacing"] == spacing
    assert report["rmse"] is not None or count == 4


def test_a_lattice_may_span_the_antimeridian_but_four_corners_are_none(grid):
    lon, lat = (each.ravel() for each in np.meshgrid([170, 175, -180, -175], [0, 5, 10]))
    save("seam.csv", lon=lon, lat=lat, z=lat)
    assert grid("seam.csv seam.nc")["grid"]["region"] == [170, 185, 0, 10]
    assert xr.load_dataset("seam.nc").z.shape == (3, 4)
    save("corners.csv", x=[0, 100, 0, 100], y=[0, 0, 100, 100], z=[1, 2, 3, 4])
    assert grid("corners.csv corners.nc")["grid"]["spacing"] == [1, 1]


def test_dense_rows_are_averaged_first(grid, monkeypatch):
    monkeypatch.setattr(block_means, "MIN_ROWS", 1000)
    monkeypatch.setattr(block_means, "_MIN_BLOCKS", 400)
    x, y = ([500_000, 4_000_000] + 1000 * np.random.default_rng(3).random((5000, 2))).T
    save("dense.csv", x=x, y=y, z=np.random.default_rng(4).normal(plane(x, y), 0.1))
    report = grid("dense.csv map.tif --spacing 100 --region 500100/500900/4000100/4000900")
    x, y, (values,), _ = cells_of("map.tif")
    assert (report["used"], report["fields"][0]["nodes"] < 1000) == (5000, True)
    assert np.std(values - plane(x, y)) < 0.06


def test_standard_input_may_be_gzipped(grid, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(Path("plane.csv").read_bytes()))))
    assert grid("- map.nc")["used"] == 150


def test_the_report_in_words(capsys):
    Path("gaps.txt").write_text(
        "".join(f"{x} {y} {z}\n" for x, y, z in zip(X, Y, [-9, "NaN", *WAVES[2:]], strict=True)), encoding="utf-8"
    )
    assert main(["grid", "gaps.txt", "map.nc", "--nodata", "-9", "--nodata", "-1e30"]) == 0
    printed = capsys.readouterr().out
    for words in (
        "value = column 3",
        "148 used, 2 left out",
        "1: the no-data code -9",
        "cells of 10",
        "RMS, cross-validated",
    ):
        assert words in printed


def test_the_picture_shows_the_map_whatever_the_names(grid):
    save("odd.csv", x=X, y=Y, **{r"$\price$": plane(X, Y)})
    grid("odd.csv map.nc --plot map.png --std")
    assert len(Image.open("map.png").getcolors(10**6)) > 200


def test_a_long_job_shows_its_stages(capsys, monkeypatch):
    monkeypatch.setattr(grid_report, "QUIET_SECONDS", 0)
    with grid_report.showing_progress() as tell:
        tell("reading")
        time.sleep(0.2)
    assert capsys.readouterr().err.split()[1:] in (["s", "reading"], ["s", "starting"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv map.tif", "there is no file absent.csv"),
        (". map.tif", "but the first file has"),
        ("dem.tif map.tif", "not a table of points"),
        ("plane.csv map.png", "must end in .tif, .nc or .xyz"),
        ("plane.csv absent/map.tif", "cannot write absent/map.tif"),
        ("plane.csv dem.tif", "dem.tif exists. Give --overwrite"),
        ("plane.csv dem.tif --overwrite --covariate h=dem.tif", "is an input"),
        ("plane.csv map.tif --plot map.tif", "both map.tif"),
        ("plane.csv map.tif --plot map.doc", "must end in such as .png"),
        ("plane.csv dem.tif --overwrite --value w", "no column is named 'w'"),
        ("stray.csv map.tif", "the position in line 9, (0, 0)"),
        ("stray.csv map.tif --spacing 10", "the position in line 9, (0, 0)"),
        ("plane.csv map.tif --spacing 1e-4", "would not fit in memory"),
        ("plane.csv map.tif --spacing 5km", "a plain number in the map's unit"),
        ("plane.csv map.tif --spacing -5", "above 0"),
        ("globe.csv map.tif --spacing 1000", "spacing is in degrees"),
        ("globe.csv map.tif --crs EPSG:32633", "seem to be longitude and latitude"),
        ("plane.csv map.tif --crs EPSG:4326", "is in degrees, but"),
        ("plane.csv map.tif --crs nowhere", "something that pyproj takes"),
        ("plane.csv map.tif --to-crs EPSG:4326", "Give that as --crs"),
        ("plane.csv map.tif --region 1/2/3", "four numbers"),
        ("plane.csv map.tif --region 500000/4000000/502000/4001000", "(west, south, east, north)"),
        ("plane.csv map.tif --region 2/1/4/3", "west <= east"),
        ("plane.csv map.tif --like dem.tif --spacing 5", "does not go with --spacing"),
        ("plane.csv map.tif --like plane.csv", "plane.csv"),
        ("plane.csv map.tif --method akima --std", "--std is for the method adaptive"),
        ("stray.csv map.tif --region 500000/502000/4000000/4001000 --bounds -5/7.5", "outside the bounds in line 10:"),
        ("plane.csv map.tif --max-distance 1e-6", "no cell of the map has a value"),
        ("plane.csv map.tif --clip plane.csv", "it has no polygons"),
        ("plane.csv map.tif --clip far.geojson", "lies far from the points"),
        ("plane.csv map.tif --covariate dem.tif", "must be COLUMN=RASTER"),
        ("plane.csv map.tif --crs EPSG:32634 --covariate h=dem.tif", "no value in the raster of 'h'"),
        ("one.csv map.tif", "all the rows lie there"),
    ],
)
def test_a_failure_names_its_cause_and_changes_no_file(arguments, cause, refusal):
    write_hills()
    Path("far.geojson").write_text(shapely.to_geojson(shapely.box(0, 0, 1, 1)), encoding="utf-8")
    save("stray.csv", x=np.insert(X, 7, 0), y=np.insert(Y, 7, 0), z=8.0 * (np.arange(151) == 8))
    save("one.csv", x=[1, 1], y=[2, 2], z=[3, 4])
    assert cause in refusal(arguments)


def test_a_late_failure_keeps_the_old_map_and_overwrite_replaces_it(grid, refusal, monkeypatch):
    grid("plane.csv map.tif")

    def fill_the_disk(*arguments):
        arguments[-1].write_bytes(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(command, "draw_maps", fill_the_disk)
    assert "No space left" in refusal("waves.csv map.tif --overwrite --plot map.png")
    grid("waves.csv map.tif --overwrite")
    assert cells_of("map.tif")[2].max() < 2


@pytest.mark.parametrize(
    ("package", "arguments"),
    [("rasterio", "map.tif"), ("netCDF4", "map.nc"), ("xarray", "map.xyz"), ("matplotlib", "map.nc --plot map.png")],
)
def test_a_missing_package_names_the_extra(package, arguments, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    assert "scatterfit-legacy[grid]" in refusal(f"plane.csv {arguments}")


@pytest.mark.own_process
@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_a_killed_job_leaves_nothing():
    before = set(Path().iterdir())
    arguments = [sys.executable, "-m", "scatterfit_legacy", "grid", "-", "map.xyz"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "s  " in process.stderr.readline()  # It shows its progress, and waits for its input.
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert set(Path().iterdir()) == before


@pytest.mark.skipif(os.name != "posix", reason="the pages are for a Unix shell")
def test_the_manuals_commands():
    def shell(block):
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        return subprocess.check_output(["sh", "-ec", block.text], env=os.environ | {"PATH": path}, text=True)

    Path("examples").mkdir()
    shutil.copy(ROOT / "examples" / "spot_heights.csv", "examples")
    reports = shell(example("docs/grid.md", "csv height.tif")), example("docs/grid.md", "1,500 used").text
    printed, shown = (re.split(r"([\d.]+) m RMS", report) for report in reports)
    assert (printed[::2], float(printed[1])) == (shown[::2], pytest.approx(float(shown[1]), rel=0.05))
    Path("height.tif").unlink()
    assert "height.tif and height.png" in shell(example("README.md", "legacy grid"))
    assert json.loads(shell(example("docs/grid.md", "gzip -c")))["grid"]["spacing"] == [100, 100]
    write_hills()
    stations = {
        "name": "a",
        "lon": LON,
        "lat": LAT,
        "elevation": hills(X, Y),
        "tmin": 0,
        "tmax": 20 - hills(X, Y) / 100,
    }
    pd.DataFrame(stations).to_excel("stations.xlsx", index=False)
    gpd.GeoSeries([shapely.Point(501_000, 4_000_500).buffer(450)], crs=32633).to_file("state.gpkg")
    assert "-0.01 for each unit of elevation" in shell(example("docs/grid.md", "stations.xlsx"))
