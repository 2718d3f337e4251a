"""Grid Akima's waveform data, three surveys of real terrain and an ocean section, and make a map. Save pictures.

Usage: demo.py FOLDER
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import scatterfit_legacy as sf
from scatterfit_legacy import golden


def waveform() -> Figure:
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    figure.suptitle("Akima's waveform distortion data")
    methods = (sf.FrankeNielsonShepard, sf.FrankeNielsonTriangle, sf.RenkaShepard)
    for ax, method in zip(figure.subplots(1, 3), methods, strict=True):
        method(*golden.data("akima_50")).plot(ax, levels=np.arange(-4, 66, 4), extend="both")
    return figure


def surveys(heights: np.ndarray) -> dict[str, np.ndarray]:
    """Three ways to survey a map, each as (x, y) in cells."""
    rng = np.random.default_rng(0)
    rows, columns = heights.shape
    lines = np.mgrid[0:columns:10, 0:rows:0.5].reshape(2, -1).T
    tracer = Figure().subplots()
    contours = tracer.contour(heights, levels=np.arange(300, 1100, 100)).get_paths()
    return {
        "scattered": rng.random((20_000, 2)) * [columns - 1, rows - 1],
        "flight lines": (lines + rng.normal(0, 0.02, lines.shape)).clip(0, [columns - 1, rows - 1]),
        "contours": np.unique(np.vstack([contour.vertices for contour in contours]).round(3), axis=0),
    }


def terrain() -> Figure:
    points, sampled, cells, others = golden.terrain_sample()
    x, y = (np.arange(last + 1) for last in cells.max(axis=0))
    heights = np.empty((len(y), len(x)))
    for places, values in ((points, sampled), (cells, others)):
        heights[tuple(places.astype(int).T[::-1])] = values
    ground = sf.AdaptiveSpline(tuple(np.meshgrid(x, y)), heights, power=3)
    figure = Figure(figsize=(13, 10), layout="constrained")
    figure.suptitle("Jacksboro fault: the height in m, from three surveys")
    style = {"cmap": "terrain", "vmin": 100, "vmax": 1100}
    panels = figure.subplots(3, 3, sharex=True, sharey=True)
    for axes, (name, nodes) in zip(panels, surveys(heights).items(), strict=True):
        readings = ground(nodes).round()
        axes[0].scatter(*nodes.T, c=readings, s=1, linewidths=0, **style)
        axes[0].set(title=f"{name}: {len(nodes):,} nodes", aspect="equal")
        for ax, method in zip(axes[1:], (sf.AdaptiveSpline, sf.RenkaShepard), strict=True):
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("always")
                surface = method(nodes, readings, extrapolate=True).grid(x, y).T
            error = np.sqrt(np.mean((surface - heights) ** 2))
            ax.set(title=f"{method.__name__}: RMS error {error:,.1f} m{', and it warns' if warned else ''}")
            image = ax.imshow(surface, **style)
            print(f"{name}, {ax.get_title()}")
    figure.colorbar(image, ax=panels, shrink=0.5)
    return figure


def section() -> Figure:
    """Nine casts, 40 km apart, with a reading at every metre of depth."""

    def temperature(x: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return 12 - 8 * np.tanh((depth - 110 - 35 * np.sin(x / 60e3)) / 40)

    casts = tuple(np.meshgrid(np.arange(9) * 40e3, np.arange(250.0)))
    x, depth = np.linspace(0, 320e3, 300), np.arange(250.0)
    truth = temperature(x, depth[:, None])
    figure = Figure(figsize=(13, 3.8), layout="constrained")
    figure.suptitle("An ocean section: the temperature in °C, with both axes in metres")
    panels = figure.subplots(1, 2, sharey=True)
    for ax, rescale in zip(panels, ("auto", False), strict=True):
        f = sf.AdaptiveSpline(casts, temperature(*casts), rescale=rescale)
        surface = f.grid(x, depth).T
        image = ax.contourf(x, depth, surface, levels=np.arange(3, 22), cmap="RdYlBu_r")
        ax.vlines(casts[0][0], 0, 249, colors="k", linewidths=0.6)
        ax.set(title=f"rescale={rescale!r}: RMS error {np.sqrt(np.mean((surface - truth) ** 2)):.2f}", ylim=(249, 0))
        print(f"section, {ax.get_title()}, with {f.frame}")
    figure.colorbar(image, ax=panels)
    return figure


def survey_map(folder: Path) -> Figure:
    """Spot heights with a gap among them, as a map with its uncertainty, and as a file for a GIS."""
    cells, heights, *_ = golden.terrain_sample()
    surveyed = (np.arange(len(cells)) % 4 == 0) & (np.hypot(*(cells - [280, 120]).T) > 45)
    # The terrain's cells are 3 seconds of arc, counted from its north-west corner in Tennessee.
    places = np.array([-84.41333, 36.7325]) + cells[surveyed] * [1, -1] / 1200
    f = sf.AdaptiveSpline(places, heights[surveyed], geographic=True, anisotropy="local")
    grids = {"height": f.to_map(0.001), "standard_error": f.std.to_map(0.001)}
    figure = Figure(figsize=(13, 5.5), layout="constrained")
    figure.suptitle(f"A map from {len(places):,} spot heights, in m")
    for ax, (name, grid), colours in zip(figure.subplots(1, 2), grids.items(), ("terrain", "magma"), strict=True):
        grid.rename(name).plot(ax=ax, cmap=colours, robust=True)
        ax.set(title=name.replace("_", " "), aspect=1 / np.cos(np.radians(36.6)))
        grid.rename(name).to_netcdf(folder / f"{name}.nc")
        print(f"saved {folder / name}.nc, which a GIS opens")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    pictures = {"waveform": waveform, "terrain": terrain, "section": section, "map": partial(survey_map, folder)}
    for name, draw in pictures.items():
        draw().savefig(folder / f"{name}.png", dpi=100)
        print(f"saved {folder / name}.png")
