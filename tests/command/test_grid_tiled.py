"""`grid` in tiles: many files, each format of map, a cluster, and the switch that it makes by itself."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr
from distributed import LocalCluster
from manual import example

import scatterfit_legacy as sf
from scatterfit_legacy._cli import main
from scatterfit_legacy._inputs.tables import text
from scatterfit_legacy._jobs.file_map import many_files
from scatterfit_legacy._output import map_axes

X, Y = (np.random.default_rng(0).random((2, 3000)) * [[600], [100]]).round(2)
TABLE = pd.DataFrame({"x": 5e5 + X, "y": 5e6 + Y, "z": (np.sin(X / 50) * Y).round(2)})
OPTIONS = "--spacing 2 --power 2 --crs EPSG:32633"


@pytest.fixture(scope="module")
def expected():
    return sf.tiled_map(TABLE, "x", "y", "z", 2, crs=32633, power=2).compute()


@pytest.fixture
def grid(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("survey").mkdir()
    TABLE.to_csv("all.csv", index=False)
    TABLE[:1000].to_csv("survey/a.csv", index=False)
    TABLE[1000:2000].to_parquet("survey/b.parquet")
    cloud = laspy.create()
    cloud.header.offsets = [5e5, 5e6, 0]
    cloud.x, cloud.y, cloud.z = TABLE[2000:].to_numpy().T
    cloud.write("survey/c.laz")
    Path("survey/README.md").write_text("notes", encoding="utf-8")

    def run(arguments):
        main(["grid", *shlex.split(arguments), "--json"])
        assert not list(Path().glob(".partial*"))
        return json.loads(capsys.readouterr().out)

    return run


def check(path, expected):
    with rioxarray.open_rasterio(path) if path.endswith(".tif") else xr.open_dataset(path) as opened:
        found = opened[0] if path.endswith(".tif") else opened.z
        assert found.rio.crs.to_epsg() == 32633
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)
        np.testing.assert_allclose(np.r_[found.x, found.y], np.r_[expected.x, expected.y], rtol=0, atol=1e-6)


@pytest.mark.parametrize(("points", "path"), [("survey", "a.tif"), ("survey/?.*", "a.zarr"), ("survey", "a.nc")])
def test_many_files_give_the_map_of_tiled_map(grid, expected, points, path):
    report = grid(f"{points} {path} {OPTIONS}")
    assert (report["used"], report["files"], report["tiles"]) == (3000, 3, 2)
    check(path, expected)
    assert "--overwrite" in grid(f"{points} {path} {OPTIONS}")["error"]
    assert grid(f"{points} {path} --spacing 20 --overwrite")["grid"]["columns"] == 31


def test_one_large_file_is_read_in_pieces_and_tiled_unasked(grid, expected, monkeypatch):
    assert "tiles" not in grid(f"all.csv whole.tif {OPTIONS}")
    monkeypatch.setattr(many_files, "memory_bytes", lambda: 500_000)
    monkeypatch.setattr(many_files, "ROWS_A_PARTITION", 700)
    monkeypatch.setattr(text, "_BLOCK", 5000)
    assert grid(f"all.csv a.tif {OPTIONS}")["warnings"] == [
        "one fit would not fit in memory, so the map is made in tiles"
    ]
    check("a.tif", expected)


def test_a_map_too_large_for_memory_is_tiled_unasked(grid, expected, monkeypatch):
    monkeypatch.setattr(map_axes, "memory_bytes", lambda: 100_000)
    assert grid(f"all.csv a.tif {OPTIONS}")["tiles"] == 2
    check("a.tif", expected)


def test_an_existing_cluster(grid, expected):
    with LocalCluster(
        n_workers=2, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp"
    ) as cluster:
        grid(f"survey a.tif {OPTIONS} --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 10
    check("a.tif", expected)


def test_several_values_and_outliers(grid):
    TABLE.assign(w=np.where(TABLE.index == 7, 1e4, X), z=TABLE.z.where(X > 100)).to_csv("two.csv", index=False)
    report = grid("two.csv a.nc --tiled --value z --value w --spacing 10 --outliers --clip hull")
    assert [field["used"] for field in report["fields"]] == [(X > 100).sum(), 2999]
    with xr.open_dataset("a.nc") as maps:
        assert abs(maps.w - (maps.x - 5e5)).max() < 1e-3
        assert maps.z.sel(x=500_050).isnull().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("all.csv a.tif --tiled --std", "does not go with --std"),
        ("survey a.xyz", "write .tif, .zarr or .nc"),
        ("'none*.csv' a.tif", "no file of points like none*.csv"),
        ("'*.csv' a.tif", "has the values ['depth'], but the first file has ['z']"),
        ("survey survey.zarr --overwrite", "is not a file"),
    ],
)
def test_refusals_write_nothing(grid, arguments, message):
    TABLE.rename(columns={"z": "depth"}).to_csv("other.csv", index=False)
    Path("survey.zarr").mkdir()
    assert message in grid(arguments)["error"]
    assert not list(Path().glob("a.*"))


def test_the_manuals_command_in_a_process_of_its_own(grid):
    _, *arguments = shlex.split(example("docs/large-jobs.md", "scatterfit-legacy grid").text)
    done = subprocess.run([sys.executable, "-m", "scatterfit_legacy", *arguments], capture_output=True, text=True)
    assert (done.returncode, "in 2 tiles" in done.stdout) == (0, True), done.stderr
    assert Path("height.zarr/z").is_dir()
