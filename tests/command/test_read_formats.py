"""read_points on workbooks, Parquet, GIS files and point clouds."""

import gzip
import io
import json
import sys
import zipfile

import geopandas as gpd
import laspy
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS = (np.random.default_rng(0).random((30, 3)) * [4000, 9000, 60] + [500_000, 4_000_000, -20]).round(3)
FRAME = pd.DataFrame({"site": "a", "depth": POINTS[:, 2], "northing": POINTS[:, 1], "easting": POINTS[:, 0]})
FEATURES = gpd.GeoDataFrame(FRAME, geometry=shapely.points(POINTS[:, :2]), crs=32633)


def write_cloud(path, classes=0, withheld=0):
    header = laspy.LasHeader(point_format=6)
    header.scales, header.offsets = [0.001] * 3, [500_000, 4_000_000, 0]
    header.add_crs(pyproj.CRS("EPSG:32633+5773"))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = POINTS.T
    cloud.intensity = np.arange(30)
    cloud.classification, cloud.withheld = np.zeros(30, int) + classes, np.zeros(30, int) + withheld
    cloud.write(path)


WRITERS = {
    "points.xlsx": lambda path: FRAME.to_excel(path),
    "points.parquet": lambda path: FRAME.iloc[[*range(30)]].set_axis(np.arange(30) ** 2).to_parquet(path),
    "strings.parquet": lambda path: FRAME.astype(str).astype({"depth": "category"}).to_parquet(path),
    "geo.parquet": FEATURES.to_parquet,
    "points.geojson": FEATURES.to_file,
    "points.gpkg": FEATURES.to_file,
    "points.shp": FEATURES.to_file,
    "points.las": write_cloud,
    "points.laz": write_cloud,
}
WITHOUT_SYSTEM = ["points.xlsx", "points.parquet", "strings.parquet"]


@pytest.fixture(params=WRITERS)
def path(request, tmp_path):
    WRITERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


def test_every_format_gives_the_points_and_their_system(path):
    table = sf.read_points(path)
    np.testing.assert_allclose(table, POINTS, rtol=1e-13)
    assert table.attrs["crs"] == (None if path.name in WITHOUT_SYSTEM else "EPSG:32633")
    if path.suffix != ".shp":
        assert sf.read_points(io.BytesIO(gzip.compress(path.read_bytes()))).equals(table)


def test_a_file_that_is_cut_short_is_refused_by_name(path):
    path.write_bytes(
        path.read_bytes()[: -min(600, path.stat().st_size // 2)] if path.suffix != ".gpkg" else b"SQLite format 3"
    )
    with pytest.raises(ValueError, match=path.name):
        sf.read_points(path)


@pytest.mark.parametrize(
    ("name", "package"),
    [("points.xlsx", "openpyxl"), ("points.parquet", "pyarrow"), ("points.gpkg", "pyogrio"), ("points.las", "laspy"),
     ("points.laz", "lazrs"), ("points.las", "pandas")],
)  # fmt: skip
def test_a_missing_package_says_how_to_install_it(name, package, tmp_path, monkeypatch):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"needs {package}.*scatterfit-legacy\[grid\]"):
        sf.read_points(tmp_path / name)


def test_a_workbook_with_notes_a_title_units_typed_numbers_and_a_footer(tmp_path):
    rows = [["Survey of May"], [], [None, "x", "y", "depth\nbelow datum"], [None, "m", "m", "cm"]]
    rows += [[None, *point] for point in POINTS.tolist()] + [[None, 1, 2, "n/a"], [], ["Mean", None, None, 3.5]]
    rows[7][3] = f"{POINTS[3, 2]:.4f}".replace(".", ",")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, cells in {"Notes": [["Read me"]], "May": rows, "June": rows[:9]}.items():
            pd.DataFrame([row + [None] * (4 - len(row)) for row in cells]).to_excel(
                book, sheet_name=name, header=False, index=False
            )
    with pytest.warns(UserWarning, match="'May', 'June' all hold tables. The first is read"):
        table = sf.read_points(tmp_path / "book.xlsx")
    np.testing.assert_array_equal(table, POINTS)
    assert (table.index[0], table.attrs["units"]["depth below datum"], table.attrs["skipped"]) == (5, "cm", 1)
    assert [len(sf.read_points(tmp_path / "book.xlsx", layer=sheet)) for sheet in ("june", 2)] == [5, 30]
    with pytest.raises(ValueError, match="no sheet 'July', but only 'Notes', 'May', 'June'"):
        sf.read_points(tmp_path / "book.xlsx", layer="July")


def test_the_layer_of_points_is_found_among_others(tmp_path):
    FEATURES.buffer(10).to_file(tmp_path / "all.gpkg", layer="plots")
    FEATURES.to_file(tmp_path / "all.gpkg", layer="wells")
    np.testing.assert_array_equal(sf.read_points(tmp_path / "all.gpkg"), POINTS)
    with pytest.raises(ValueError, match="holds polygons"):
        sf.read_points(tmp_path / "all.gpkg", layer="plots")


def test_a_zipped_shapefile(tmp_path):
    FEATURES.to_file(tmp_path / "wells.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("wells.*"):
            archive.write(part, f"survey/{part.name}")
    np.testing.assert_array_equal(sf.read_points(tmp_path / "all.zip"), POINTS)


def geojson(*features):
    listed = [
        {"type": "Feature", "properties": properties, "geometry": kind and {"type": kind, "coordinates": coordinates}}
        for kind, coordinates, properties in features
    ]
    return io.StringIO(json.dumps({"type": "FeatureCollection", "features": listed}))


def test_geojson_with_numbers_as_strings_and_features_without_a_place():
    table = sf.read_points(
        geojson(
            ("Point", [5, 60, 0], {"name": "a", "height": "60.25"}),
            (None, None, {"name": "b", "height": "3"}),
            ("Point", [6, 61, 0], {"name": "c", "height": None}),
            ("Point", [7, 62, 0], {"name": "d", "height": 8}),
        )
    )
    assert table.to_numpy().tolist() == [[5, 60, 60.25], [7, 62, 8]]
    assert (table.index.tolist(), table.attrs["crs"], table.attrs["skipped"]) == ([1, 4], "EPSG:4326", 2)


def test_the_value_may_be_a_height_and_the_nodes_a_contour():
    assert sf.read_points(geojson(("Point", [5, 60, 7], {}))).to_numpy().tolist() == [[5, 60, 7]]
    table = sf.read_points(geojson(("LineString", [[5, 60], [6, 61]], {"level": 100})))
    assert table.to_numpy().tolist() == [[5, 60, 100], [6, 61, 100]]
    with pytest.raises(ValueError, match="2 columns could be the value"):
        sf.read_points(geojson(("Point", [5, 60, 7], {"level": 100})))


def test_a_feature_that_gdal_passes_over_is_told():
    content = geojson(*[("Point", [5, 60], {"z": 1})] * 3).read().replace('"Feature"', '"feature"', 1)
    with pytest.warns(UserWarning, match="1 of the features are not valid GeoJSON"):
        assert len(sf.read_points(io.StringIO(content))) == 2


def test_geojson_in_metres_is_not_on_the_globe():
    with pytest.warns(UserWarning, match="the file says that it holds longitude and latitude, but"):
        assert sf.read_points(geojson(("Point", [5e5, 4e6], {"z": 1}))).attrs["crs"] is None


def test_a_point_cloud_has_other_fields_classes_and_withheld_points(tmp_path):
    write_cloud(tmp_path / "cloud.laz", classes=np.arange(30) % 3, withheld=np.arange(30) == 4)
    with pytest.warns(UserWarning, match="only 10 of the 30 points are classed as ground"):
        table = sf.read_points(tmp_path / "cloud.laz", value="intensity")
    assert (table.intensity.tolist(), table.attrs["skipped"]) == ([*range(4), *range(5, 30)], 1)


def test_nulls_and_infinities_in_typed_columns(tmp_path):
    pd.DataFrame({"x": [1, 2, 3], "y": [4, 5, 7], "z": [1, None, np.inf]}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(ValueError, match="row 3 has 'inf' in column 'z'"):
        sf.read_points(tmp_path / "a.parquet")
    assert sf.read_points(tmp_path / "a.parquet", nodata="inf").attrs["skipped"] == 2
