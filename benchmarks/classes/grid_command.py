"""`scatterfit-legacy grid` on ten million rows of CSV, beside GMT's `blockmean` and `surface` (Linux only)."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow
import pyarrow.csv
import xarray
from support.timing import at_most, duration, row, table

ROWS, WIDTH = 10_000_000, 10_000
REGION = f"0/{WIDTH}/0/{WIDTH}"
GRID = f"'{sys.executable}' -m scatterfit_legacy grid"


class Cost(NamedTuple):
    wall: float
    cpu: float
    gigabytes: float  # the peak of the largest process


def cost_of(script: str, folder: Path) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen(script, shell=True, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, script)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)


def seabed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return -200 + 100 * np.sin(x / 900) * np.cos(y / 1300) + 5 * np.sin(x / 40 + y / 70)


def write_soundings(path: Path, count: int) -> None:
    """With noise of 0.1 m. They are made a part at a time, since a child's peak memory starts from its parent's."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(b"x,y,depth\n")
        for start in range(0, count, 100_000):
            x, y = (WIDTH * rng.random((2, min(100_000, count - start)))).round(2)
            part = pyarrow.table({"x": x, "y": y, "depth": rng.normal(seabed(x, y), 0.1).round(3)})
            pyarrow.csv.write_csv(part, file, pyarrow.csv.WriteOptions(include_header=False))


def rms_error(path: Path) -> str:
    depths = next(each for each in xarray.load_dataset(path).data_vars.values() if each.ndim == 2)
    return f"{float(np.sqrt(((depths - seabed(depths.x, depths.y)) ** 2).mean())):.3f} m"


def grid_command() -> None:
    table("From CSV to netCDF", "Job", "RMS error", "CPU", "Wall", "Memory", "Target", "Over GMT's time", "Target")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_soundings(folder / "few.csv", 500)
        write_soundings(folder / "many.csv", ROWS)
        small = min(cost_of(f"{GRID} few.csv few.nc --overwrite", folder) for _ in range(3))
        row("500 rows", "", duration(small.cpu), ", ".join(at_most(small.wall, 2, " s")), "", "", "", "")
        for spacing in (10, 5):
            job = f"{ROWS:,} rows onto {WIDTH // spacing + 1:,}² cells"
            ours = cost_of(f"{GRID} many.csv ours.nc --region {REGION} --spacing {spacing} --overwrite", folder)
            ratio = ("", "GMT is not installed")
            if shutil.which("gmt"):
                # The means pass in binary, which is GMT's fastest way.
                cells = f"-R{REGION} -I{spacing}"
                gmt = cost_of(f"gmt blockmean many.csv -hi1 {cells} -bo3d | gmt surface -bi3d {cells} -Ggmt.nc", folder)
                figures = (duration(gmt.cpu), duration(gmt.wall), f"{gmt.gigabytes:.2f} GB")
                row(f"GMT, {job}", rms_error(folder / "gmt.nc"), *figures, "", "", "")
                ratio = at_most(ours.wall / gmt.wall, 1.5)
            memory = at_most(ours.gigabytes, 3, " GB")
            row(f"Ours, {job}", rms_error(folder / "ours.nc"), duration(ours.cpu), duration(ours.wall), *memory, *ratio)


SECTIONS = [grid_command]
