"""Users' own jobs: a fit with the defaults and a square grid over the nodes' box, beside SciPy and GMT."""

import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import interpolate
from support import surveys
from support.timing import at_least, duration, least_times, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import golden

# The side of the grid, and the target for the speed-up over SciPy.
REAL_SURVEYS = {
    "a03_section": (300, 1),
    "california_gps": (200, 3),
    "glacier_contours": (1000, 5),
    "baja_ship": (1000, 10),
}


def random_nodes(count: int, noise: float = 0.0) -> surveys.Data:
    rng = np.random.default_rng(0)
    points = rng.random((count, 2))
    return points, golden.franke(*points.T) + rng.normal(0, noise, count)


def option_prices() -> surveys.Data:
    """Volatility at 40 strikes of its own for each of eight maturities."""
    strike = np.random.default_rng(1).uniform(3000, 4500, 320)
    years = np.repeat([0.05, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2], 40)
    return np.column_stack([strike, years]), 20 + 2 * years + 100 * np.log(strike / 3900) ** 2 / np.sqrt(years + 0.3)


def ocean_section() -> surveys.Data:
    """Twelve casts 35 km apart from a drifting ship, with a reading at each metre of depth."""
    rng, depth = np.random.default_rng(1), np.arange(400.0)
    x = (35e3 * np.arange(12) + rng.uniform(0, 2e4, 12))[:, None] + np.outer(rng.normal(0, 0.3, 12), depth)
    warmth = 12 - 8 * np.tanh((depth - 130 - 40 * np.sin(x / 7e4)) / 50)
    return np.column_stack([x.ravel(), np.tile(depth, 12)]), warmth.ravel()


def axes_over(points: np.ndarray, side: int) -> list[np.ndarray]:
    return list(np.linspace(points.min(axis=0), points.max(axis=0), side).T)


def spline_map(data: surveys.Data, axes: list[np.ndarray], smoothing: float | str = 0.0) -> np.ndarray:
    return sf.AdaptiveSpline(*data, smoothing=smoothing).grid(*axes)


def gmt_map(folder: Path, axes: list[np.ndarray]) -> None:
    """`gmt blockmean | gmt surface`, with its default settings, from nodes.bin to a binary grid."""
    x, y = (list(map(float, axis[[0, -1]])) for axis in axes)
    steps = "/".join(repr((high - low) / (len(axis) - 1)) for (low, high), axis in zip((x, y), axes, strict=True))
    grid = ["-bi3d", f"-R{x[0]!r}/{x[1]!r}/{y[0]!r}/{y[1]!r}", f"-I{steps}", "-Vq"]
    with subprocess.Popen(
        ["gmt", "blockmean", "nodes.bin", "-bo3d", *grid], cwd=folder, stdout=subprocess.PIPE
    ) as means:
        subprocess.run(["gmt", "surface", "-Gmap.grd=bd", *grid], cwd=folder, stdin=means.stdout, check=True)


def gmt_time(data: surveys.Data, axes: list[np.ndarray]) -> float | None:
    if shutil.which("gmt") is None:
        return None
    with tempfile.TemporaryDirectory() as name:
        np.column_stack(data).tofile(Path(name, "nodes.bin"))
        return least_times({"gmt": partial(gmt_map, Path(name), axes)})["gmt"]


def beside_cubic(
    title: str, data: surveys.Data, side: int, target: float, by_griddata: bool = False, with_gmt: bool = False
) -> None:
    axes = axes_over(data[0], side)
    xi = tuple(np.meshgrid(*axes, indexing="ij"))
    jobs = {
        "peer": partial(interpolate.griddata, *data, xi, "cubic"),
        "ours": partial(sf.griddata, *data, xi) if by_griddata else partial(spline_map, data, axes),
    }
    peer, ours = least_times(jobs).values()
    # GMT takes both axes to have one unit, so it is no peer on a section.
    gmt = gmt_time(data, axes) if with_gmt and "section" not in title else None
    row(
        title,
        f"{side}²",
        duration(peer),
        duration(ours),
        *at_least(peer / ours, target),
        f"{gmt / ours:.3g}×" if gmt else "",
    )


def users_jobs() -> None:
    table("Users' jobs", "Job", "Grid", "Clough–Tocher", "Ours", "Speed-up", "Target", "Speed-up over GMT")
    with warnings.catch_warnings(action="ignore"):
        beside_cubic("`AdaptiveSpline`, 100 random nodes", random_nodes(100), 33, 1.2)
        beside_cubic("Default `griddata`, 100 nodes", random_nodes(100), 33, 1, by_griddata=True)
        beside_cubic("The same, 500 nodes", random_nodes(500), 100, 3, by_griddata=True)
        beside_cubic("Option prices", option_prices(), 100, 0.5)
        beside_cubic("An ocean section", ocean_section(), 300, 2)
        for name, (side, target) in REAL_SURVEYS.items():
            if survey := surveys.load(name):
                beside_cubic(name, survey, side, target, with_gmt=True)
            else:
                row(name, "not in the folder `$SURVEYS`", *[""] * 5)


def noisy_cloud() -> None:
    table("Four million noisy points onto 1000²", "GMT", '`smoothing="auto"`', "Speed-up", "Target")
    data = random_nodes(4_000_000, 0.1)
    axes = axes_over(data[0], 1000)
    ours, gmt = least_times({"ours": partial(spline_map, data, axes, "auto")})["ours"], gmt_time(data, axes)
    row(duration(gmt) if gmt else "not installed", duration(ours), *(at_least(gmt / ours, 5) if gmt else ("", "")))


SECTIONS = [users_jobs, noisy_cloud]
