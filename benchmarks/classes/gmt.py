"""The headline job beside GMT's `surface`, the fastest gridder that we know of. It is skipped if GMT is missing."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from support.jobs import Problem
from support.timing import at_least, duration, medians, output_of, row, table

import scatterfit_legacy as sf


def run_surface(folder: Path, name: str, side: int) -> None:
    """Binary files go in and out, so no text is timed."""
    step = 1 / (side - 1)
    command = ["gmt", "surface", f"{name}.bin", "-bi3d", "-R0/1/0/1", f"-I{step!r}", f"-G{name}.grd=bd", "-Vq"]
    subprocess.run(command, cwd=folder, check=True)


def beside_gmt() -> None:
    if shutil.which("gmt") is None:
        print("\nGMT is not installed, so beside_gmt is skipped. Debian and conda-forge have it, as gmt.")
        return
    version = output_of("gmt", "--version").strip()
    table(f"The headline job beside GMT {version}", "Gridder", "RMS error", "Time", "Speed-up", "Target")
    problem, least = Problem(2), Problem(2, 20)
    side = len(problem.axes[0])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.column_stack([problem.points, problem.values]).tofile(folder / "nodes.bin")
        np.column_stack([least.points, least.values]).tofile(folder / "least.bin")
        jobs = {
            "gmt": partial(run_surface, folder, "nodes", side),
            "start": partial(run_surface, folder, "least", 5),
            "ours": partial(problem.on_grid, sf.AdaptiveSpline),
        }
        whole, start, ours = medians(jobs).values()
        # The values follow a header, row by row from the north.
        grid = np.frombuffer((folder / "nodes.grd").read_bytes()[-8 * side * side :]).reshape(side, side)[::-1].T
    row("GMT `surface`, less the time to start it", problem.rms_error(grid), duration(whole - start), "", "")
    row("AdaptiveSpline", problem.rms_error(jobs["ours"]()), duration(ours), *at_least((whole - start) / ours, 2.8))


SECTIONS = [beside_gmt]
