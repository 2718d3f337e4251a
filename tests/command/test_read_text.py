"""read_points on text files as people save them. Each holds the same points, and must give them back."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pytest

import scatterfit_legacy as sf
from scatterfit_legacy._inputs.tables import text

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS = (np.random.default_rng(0).random((30, 3)) * [4000, 9000, 60] + [500_000, 1000, -20]).round(2)
PLACES = ["Oslo", "New York", "São João do Sul"]


def rows(form, points=POINTS):
    return "".join(
        form.format(x=x, y=y, z=z, n=n + 1, place=PLACES[n % 3]) + "\n" for n, (x, y, z) in enumerate(points.tolist())
    )


def with_commas(content):
    return content.replace(",", "\0").replace(".", ",").replace("\0", ".")


def inserted(content, line, extra):
    lines = content.splitlines(keepends=True)
    return "".join([*lines[: line - 1], extra + "\n", *lines[line - 1 :]])


def read(content, *arguments, **options):
    return sf.read_points(io.BytesIO(content.encode() if isinstance(content, str) else content), *arguments, **options)


BODY, ALIGNED = rows("{x},{y},{z}"), rows("{x:12.2f}{y:10.2f}{z:8.2f} ")
CSV = "x,y,z\n" + BODY
FILES = {
    "clean": CSV,
    "no names": BODY,
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bars": "| x | y | z |\n|---|---|---|\n" + rows("| {x} | {y} | {z} |"),
    "blanks after commas": CSV.replace(",", ", "),
    "quoted": '"x","y","z"\n' + rows('"{x}","{y}","{z}"'),
    "quoted after blanks": '"x", "y", "z"\n' + rows('"{x}", "{y}", "{z}"'),
    "decimal commas": "x;y;z\n" + with_commas(rows("{x};{y};{z}")),
    "decimal commas, no names": with_commas(rows("{x};{y};{z}")),
    "decimal commas and blanks": with_commas(ALIGNED),
    "decimal commas and tabs": "x\ty\tz\n" + with_commas(rows("{x}\t{y}\t{z}")),
    "decimal commas in quotes": "x,y,z\n" + re.sub(r"\.", ",", rows('"{x}","{y}","{z}"')),
    "both decimal marks": "x;y;z\n" + re.sub(r"\.(\d+)\n", r",\1\n", rows("{x};{y};{z}")),
    "thousands commas": "x,y,z\n" + rows('"{x:,}","{y:,}",{z}'),
    "thousands points": "x;y;z\n" + with_commas(rows("{x:,};{y:,};{z}")),
    "thousands blanks": "x;y;z\n" + with_commas(rows("{x:,};{y:,};{z}")).replace(".", "\u202f"),
    "thousands blanks and tabs": "x\ty\tz\n" + rows("{x:,}\t{y:,}\t{z}").replace(",", " "),
    "thousands apostrophes": "x;y;z\n" + rows("{x:,};{y:,};{z}").replace(",", "'"),
    "fortran exponents": rows("{x:.8E} {y:.8E} {z:+.8E}").replace("E", "D"),
    "typographic minus": CSV.replace("-", "−"),
    "windows": CSV.replace("\n", "\r\n") + "\x1a",
    "old mac": CSV.replace("\n", "\r"),
    "doubled line ends": CSV.replace("\n", "\r\r\n"),
    "no last line end": CSV.rstrip(),
    "blank rows": "\n\n" + inserted(inserted(CSV, 9, ",,"), 2, "  ") + ",,\n\n",
    "trailing separator": CSV.replace("\n", ",\n"),
    "trailing separator on the rows": "x,y,z\n" + BODY.replace("\n", ",\n"),
    "trailing separator on the names": "x,y,z,\n" + BODY,
    "leading separator": ",x,y,z\n" + rows(",{x},{y},{z}"),
    "excel's hint": "sep=;\n" + CSV.replace(",", ";"),
    "code fence": f"```csv\n{CSV}```\n",
    "title": "Survey of 12 May 2021, sheet 3\n\n" + CSV,
    "title of three words": "Lake depth survey\n\n" + ALIGNED,
    "details like rows": "Survey,,\nOrigin,500000,1000\nScale,1,1\n,,\n" + CSV,
    "more details than rows": "key,1,2.5,a\n" * 60 + "z,y,x\n" + rows("{z},{y},{x}"),
    "title with numbers": "Survey 2021 block 3 4\n" + rows("{x} {y} {z}"),
    "count under the names": "//X,Y,Z\n30\n" + BODY,
    "semicolons as comments": "; y x z\n" + inserted(rows("{y} {x} {z}"), 9, "; second day"),
    "whole lines quoted": '"x,y,z"\n' + rows('"{x},{y},{z}"'),
    "printed by pandas": "    x  y  z\n" + rows("{n} {x} {y} {z}") + "\n[30 rows x 3 columns]\n",
    "geoeas": "Wells\n3\nNorthing   feet\nEasting    feet\nLead       ppm\n" + rows("{y} {x} {z}"),
    "count of rows": "30\n" + ALIGNED,
    "units": inserted(CSV, 2, "m,m,°C"),
    "units and types": inserted(CSV, 2, "float,float,float\n[m],[m],[mm]"),
    "groups above the names": "Position,,Reading\n" + CSV,
    "footer": CSV + "\nSource: the survey, 2021, sheet 3, all rights reserved\nEND\n",
    "footer of totals": CSV + "Total,,123.5\n30 rows\n",
    "footer under blanks": ALIGNED + "Written on 5 March 2021 at 12\n(30 rows)\n",
    "rule among the rows": inserted(ALIGNED, 9, "----- ----- -----"),
    "header again": inserted(CSV, 12, "x,y,z"),
    "comments": "# made by hand, in 2021, 2022\n" + inserted(CSV, 7, "# second day"),
    "remark after a row": ALIGNED.replace("\n", " # checked twice\n", 3),
    "names in a comment": "# a survey\n# y, x, z\n" + rows("{y} {x} {z}"),
    "labelled names in a comment": "% Columns: northing easting depth (m)\n% by hand\n" + rows("{y} {x} {z}"),
    "comment of three words": "# lake depth survey\n" + ALIGNED,
    "gmt segments": "> first\n" + inserted(ALIGNED, 9, "> -Z3 4"),
    "geosoft": "/ Export\n/  Y  X  MAG\n/=== === ===\nLine 10\n" + inserted(rows("{y} {x} {z}"), 9, "Tie 20.1"),
    "gslib": "Wells, 2021\n3\nDepth to base\nNorth\nEast\n" + rows("{z} {y} {x}"),
    "gslib with sizes": "Wells\n3 30 1 1\nX\nY\nZ\n" + ALIGNED,
    "aligned": ALIGNED,
    "aligned with names": "     Easting  Northing  Depth (m)\n  ----------  --------  ------\n" + ALIGNED,
    "aligned with places": f"{'Station name':20}{'Y':>10}{'X':>12}{'Z':>8}\n" + rows("{place:20}{y:10}{x:12}{z:8}"),
    "places between blanks": "place x y z\n" + rows("{place} {x} {y} {z}"),
    "places in quotes": "place x y z\n" + rows('"{place}" {x} {y} {z}'),
    "places last": rows("{x} {y} {z} {place}"),
    "tabs and blanks": rows("{x}\t {y}  {z}"),
    "padding tabs": "x\t\ty\t\tz\n" + rows("{x}\t{y}\t{z}"),
    "numbered places and tabs": "site\tx\ty\tz\n" + rows("Site {n}\t{x}\t{y}\t{z}"),
    "numbered places and commas": "site,x,y,z\n" + rows("Site {n} of 30 here,{x},{y},{z}"),
    "separator in quotes": "site,x,y,z\n" + rows('"{place}, {n}; b",{x},{y},{z}'),
    "line breaks in quotes": 'site,x,y,"z\n(m)"\n' + rows('"{place}\nroad",{x},{y},{z}'),
    "commas in a last remark": "x,y,z,remark\n" + rows("{x},{y},{z},dry").replace("dry", "wet, cold", 2),
    "absent last remarks": "x,y,z,remark\n" + BODY.replace("\n", ",dry\n", 2),
    "times": "time,x,y,z\n" + rows("2021-05-12 10:{n:02},{x},{y},{z}"),
    "times of day": "x y time z\n" + rows("{x} {y} 10:{n:02}:00 {z}"),
    "pandas index": ",x,y,z\n" + rows("{n},{x},{y},{z}"),
    "r row names": '"x" "y" "z"\n' + rows('"{n}" {x} {y} {z}'),
    "reversed": "Z,Y,X\n" + rows("{z},{y},{x}"),
    "utf-8 with a mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "shift-jis": ("地点,x,y,深さ\n" + rows("東京,{x},{y},{z}")).encode("shift-jis"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode(), 1),
    "xz": lzma.compress(CSV.encode()),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_points(name):
    table = read(FILES[name])
    np.testing.assert_array_equal(table, POINTS)
    assert (table.attrs["skipped"], table.attrs["crs"]) == (0, None)


@pytest.mark.parametrize("name", ["clean", "aligned", "blank rows", "line breaks in quotes", "geosoft", "footer"])
def test_the_size_of_a_block_changes_nothing(name, monkeypatch):
    whole = read(FILES[name])
    monkeypatch.setattr(text, "_BLOCK", 200)
    assert read(FILES[name]).equals(whole)


def test_an_archive_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "points.zip", "w") as archive:
        archive.writestr("survey/points.csv", CSV)
    np.testing.assert_array_equal(sf.read_points(tmp_path / "points.zip"), POINTS)


@pytest.mark.parametrize(
    "names",
    ["Easting,Northing", "EAST,NORTH", "x (m),y (m)", "X_COORD,Y_COORD", "utmE,utmN", "POINT_X,POINT_Y", "E,N",
     "Rechtswert,Hochwert", "Xcoord,Ycoord", "x_utm33,y_utm33"],
)  # fmt: skip
def test_the_usual_names_of_a_plane(names):
    x, y = names.split(",")
    table = read(f"depth,{y},{x}\n" + rows("{z},{y},{x}"))
    assert list(table) == [x, y, "depth"]
    np.testing.assert_array_equal(table, POINTS)


@pytest.mark.parametrize(
    "names",
    ["lon,lat", "LONGITUDE,LATITUDE", "lng,lat", "Long.,Lat.", "decimalLongitude,decimalLatitude", "lon_dd,lat_dd",
     "Longitude (°E),Latitude (°N)", "station_lon,station_lat", "geoLaenge,geoBreite", "Längengrad,Breitengrad"],
)  # fmt: skip
def test_the_usual_names_of_the_globe(names):
    x, y = names.split(",")
    table = read(f"{y},{x},N\n60,5,1\n61,7,2\n63,6,3\n")
    assert (table[x].tolist(), table.attrs["crs"], table.attrs["value"]) == ([5, 7, 6], "EPSG:4326", "N")


def test_names_of_the_globe_need_numbers_in_range():
    with pytest.warns(UserWarning, match="out of their range, so they are taken to lie in a plane"):
        assert read("lon,lat,z\n" + BODY).attrs["crs"] is None
    degrees = "lon,lat,z\n" + rows("{n},{z},{z}")
    with pytest.raises(ValueError, match="out of their range in line 5"):
        read(inserted(degrees, 5, "5,95,1"))
    assert [read(degrees, crs=crs).attrs["crs"] for crs in ("none", 27700)] == [None, 27700]
    with pytest.warns(UserWarning, match="x is a latitude"):
        assert read(degrees, "lat", "lon").attrs["crs"] is None


@pytest.mark.parametrize(
    "position",
    ["13°28'57.0\"W,38°30'09\"N", "W13°28′57″,N38°30′09″", "13 28 57 W,38 30 09 N", "-13:28:57,38:30:09",
     "13° 28.95' W,38° 30.15' N", "13.4825W,38.5025N", "-13.4825°,38.5025°", "13-28-57W,38-30-09N",
     "\"13º28'57\"\"W\",38d30m09sN"],
)  # fmt: skip
def test_degrees_minutes_and_seconds(position):
    table = read("name,lon,lat,h\n" + f"a,{position},1\n" * 3)
    np.testing.assert_allclose(table, [[-13.4825, 38.5025, 1]] * 3, rtol=1e-14)


def test_hemispheres_tell_the_order_of_columns_without_names():
    table = read("38°30'N 13°15'W 1\n0°30'S 2°45'E 2\n".encode("cp1252"))
    assert (table.to_numpy().tolist(), table.attrs["crs"]) == ([[-13.25, 38.5, 1], [2.75, -0.5, 2]], "EPSG:4326")


@pytest.mark.parametrize(
    ("content", "warning", "first_row"),
    [
        ("Lat,Longitude (°W),z\n60,5,1\n", "counts degrees west", [-5, 60, 1]),
        ("lat,NS,lon,z\n60,S,5,1\n", "the next says south", [5, 60, 1]),
        ("# Latitude and longitude of each station\n60 5 1\n", "give x=2 and y=1", [60, 5, 1]),
        ("7,8,9\nx,y,z\n1,2,3\n", "the numbers in line 1 are left out", [1, 2, 3]),
        ("station_id,x,y,depth\n7,1,2,3 m\n", "may be only a label", [1, 2, 7]),
    ],
)
def test_a_reading_that_may_be_wrong_is_told(content, warning, first_row):
    with pytest.warns(UserWarning, match=warning):
        assert read(content).iloc[0].tolist() == first_row


def test_names_units_and_encodings():
    content = "x;y;Température (°C);Höhe\n;;;m\n" + rows("{x};{y};{z};{n}")
    table = read(content.encode("cp1252"), value=["temperature", 4])
    assert table.attrs["units"] == {"Température (°C)": "°C", "Höhe": "m"}
    assert list(read(("x,y,глубина\n" + BODY).encode("cp1251"), encoding="cp1251"))[2] == "глубина"


def test_names_may_be_numbers():
    table = read("east_m,north_m,2019,2020\n" + rows("{x},{y},{n},{z}"), value="2020")
    np.testing.assert_array_equal(table, POINTS)


def test_unusual_names_under_a_title_and_above_units():
    content = "Section,of,May\nstation,pressure,oxygen\nkm,dbar,umol/kg\n" + BODY
    for columns in (("station", "pressure"), (1, 2)):
        assert list(read(content, *columns)) == ["station", "pressure", "oxygen"]


def test_an_aligned_column_may_have_empty_cells():
    content = "           x         y       a       z\n" + rows("{x:12}{y:10}{n:8}{z:8}").replace("       7", " " * 8)
    np.testing.assert_array_equal(read(content, value="z"), POINTS)
    assert read(content, value="a").attrs["skipped"] == 1


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("id,x,y,z\n" + rows("{n},{x},{y},{z}"), {}, r"(?s)2 columns could be the value.*1  id  numbers.*4  z "),
        (rows("{x} {y} {z} {n}"), {}, "2 columns could be the value"),
        ("a,b,c\n" + BODY, {}, "do not say which columns are x and y"),
        ("x,y,lon,lat,z\n" + rows("{x},{y},{n},{n},{z}"), {"value": "z"}, "may be 'lon' and 'lat', or 'x' and 'y'"),
        (rows("P{n} {x} {y} {z}"), {}, "the first two do not both hold numbers"),
        ("x,y,place\n" + rows("{x},{y},{place}"), {}, "no value to map"),
        ("x,y,z,z\n" + rows("{x},{y},{z},{n}"), {"value": "z"}, "2 columns are named 'z'"),
        (CSV, {"value": "depth"}, "no column is named 'depth'"),
        (CSV, {"value": 0}, "count from 1 to 3"),
        (CSV, {"x": 1, "y": 2, "value": 2}, "taken twice"),
        ("x,y,place\n" + rows("{x},{y},{place}"), {"value": 3}, "line 2 has 'Oslo' in column 'place'"),
        (inserted(CSV, 9, "1,2,about 3"), {}, "line 9 has 'about 3' in column 'z'"),
        (inserted(CSV, 2, "about 1,2,3"), {}, "line 2 has 'about 1' in column 'x'"),
        (inserted(CSV, 2, "1,2,MISS"), {}, "line 2 has 'MISS'.*give nodata='MISS'"),
        (inserted(CSV, 9, "1,2,MISS\n1,2,MISS\n1,2,MIST"), {}, "line 11 has 'MIST'"),
        (inserted(CSV, 9, "1,2,<0.5\n1,2,<0.5"), {}, "line 9 has '<0.5'"),
        (inserted(CSV, 9, "#REF!,2,3"), {}, "line 9 has '#REF!'"),
        (inserted(CSV, 9, "1,2,inf"), {}, "line 9 has 'inf'"),
        (inserted(CSV, 9, "1,2,inf\n1,2,inf\n1,2,1e999"), {}, "line 11 has '1e999'"),
        (CSV + "1,2,3x\n", {}, "line 32 has '3x'"),
        (inserted(CSV, 9, "1,2,3,5"), {}, "line 9 has 4 cells, but the table has 3 columns"),
        (CSV + "1,2,3,5\n", {}, "line 32 has 4 cells"),
        (CSV.replace(".", ","), {}, "line 1 has 3 names, but the rows have 6 cells. Do its numbers have decimal"),
        ("x\ty\tz\n1,234\t2,345\t3,456\n", {}, "may be a decimal mark or group thousands"),
        ("x,y,z\n", {}, "no rows with two or more numbers"),
        ("x,y,z\n1,2,\n3,4,NA\n", {}, "no row has both a position and a value; 2 with an empty or NA cell"),
        ("", {}, "it is empty"),
        (bytes(range(256)) * 9, {}, "neither text nor"),
        (gzip.compress(CSV.encode())[:-30], {}, "cannot be read"),
        (CSV, {"encoding": "runes"}, "encoding must be"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 80 else "",
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(content, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, **options)


def test_a_mark_that_can_be_read_in_two_ways():
    doubtful = "x\ty\tz\n1\t2\t3,456\n"
    assert [read(doubtful, decimal=mark).iloc[0, 2] for mark in ",."] == [3.456, 3456]
    assert read(doubtful + "1\t2\t3,5\n").iloc[0, 2] == 3.456
    assert read(doubtful + "1\t2\t987\n").iloc[0, 2] == 3456
    assert read("x;y;z\n637.320;6.885.305;7,5\n").iloc[0].tolist() == [637_320, 6_885_305, 7.5]
    with pytest.raises(ValueError, match="'637,320', whose mark may be"):
        read("x;y;z\n637,320;6,885,305;7,5\n")
    assert read("x;y;z\n1,5;2;3.456\n1;2;987\n").iloc[0, 2] == 3456
    assert read("x;y;z\n1.5;2;3,456\n1.234;2;3,456\n", decimal=",").iloc[1].tolist() == [1.234, 2, 3.456]


def test_rows_without_a_number_are_left_out_and_counted():
    extra = "1,2,\n1,2,NA\n1,2,#N/A\n1,2,-\n1,2\n,2,3\nnan,2,MISS\n1,2,MISS\n1,2,MISS\n#1,2,3"
    table = read(inserted(CSV, 3, extra))
    np.testing.assert_array_equal(table, POINTS)
    assert (table.index.name, table.index[:2].tolist(), table.attrs["skipped"]) == ("line", [2, 13], 10)
    assert table.attrs["reasons"] == {
        "commented out": 1,
        "an empty or NA cell in column 'x'": 2,
        "'MISS' in column 'z'": 2,
        "an empty or NA cell in column 'z'": 5,
    }
    assert read(inserted(ALIGNED, 5, "1 2")).attrs["skipped"] == 1
    assert read("site,x,y,z\nOslo,NA,NA,NA\n" + rows("{place},{x},{y},{z}")).attrs["skipped"] == 1
    assert read(CSV + "1,2,\n").attrs["skipped"] == 1


def test_a_row_of_means_is_not_a_point():
    with pytest.warns(UserWarning, match="line 32 starts with 'Mean'"):
        table = read("site,x,y,z\n" + rows("{place},{x},{y},{z}") + "Mean,502000,5000,10\n")
    np.testing.assert_array_equal(table, POINTS)


def test_a_row_stays_if_it_has_one_of_several_values():
    table = read("x,y,a,b\n1,2,3,\n4,5,,6\n7,8,,\n", value=["a", "b"])
    np.testing.assert_array_equal(table, [[1, 2, 3, np.nan], [4, 5, np.nan, 6]])


@pytest.mark.parametrize(
    ("low", "high", "code"),
    [(0, 30, "-9999"), (150, 220, "-999.000"), (0, 3000, "9999"), (0, 3000, "-999"), (0, 9, "1e30"),
     (-5, 5, "-3.4028235e+38"), (0, 500, "-99.9"), (-30, 30, "-999.25"), (0, 30, "999.9"), (0, 900, "-32768")],
)  # fmt: skip
def test_a_usual_code_far_from_the_values_is_left_out_with_a_warning(low, high, code):
    content = inserted("x,y,z\n" + rows("{n},{n},{z}", np.linspace([low] * 3, high, 30)), 4, f"1,2,{code}")
    with pytest.warns(UserWarning, match="taken for no data: line 4"):
        assert read(content).attrs["skipped"] == 1
    assert read(content, nodata="none").attrs["skipped"] == 0


@pytest.mark.parametrize(("low", "high", "number"), [(-7700, 0, -999), (0, 600, 999), (0, 60, 99), (-9000, 0, -9999)])
def test_such_a_number_near_the_values_is_a_value(low, high, number):
    content = "x,y,z\n" + rows("{n},{n},{z}", np.linspace([low] * 3, high, 30)) + f"1,2,{number}\n"
    assert read(content).attrs["skipped"] == 0


def test_a_code_that_may_be_a_spike_is_kept_with_a_warning():
    content = "x,y,z\n" + rows("{n},{n},{z}", np.linspace([3800] * 3, 6200, 30)) + "1,2,9999\n"
    with pytest.warns(UserWarning, match="kept: line 32. If it stands for no data, give nodata=9999"):
        assert len(read(content)) == 31


def test_other_codes_are_named_and_spare_the_coordinates():
    content = "x,y,z\n-9,1,5\n-7,2,-9\n-8,3,-9.0\n-6,4,bdl\n-5,5,7\n"
    assert read(content, nodata=[-9, "BDL"]).to_numpy().tolist() == [[-9, 1, 5], [-5, 5, 7]]
    with pytest.warns(UserWarning, match="-9 in column 'z' looks like a code.* kept: lines 3 and 4"):
        assert len(read(content, nodata="bdl")) == 4


def test_a_code_in_place_of_a_position():
    with pytest.warns(UserWarning, match="-999 in column 'l.*' is far"):
        table = read("lon,lat,z\n-99,30,1\n-97.5,31,2\n-999,-999,3\n-97.4,32,4\n")
    assert (table.index.tolist(), table.attrs["crs"]) == ([2, 3, 5], "EPSG:4326")
