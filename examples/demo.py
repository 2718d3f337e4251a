"""Grid Akima's waveform data and three surveys of real terrain, and save a picture of each.

Usage: demo.py FOLDER
"""

import sys
import warnings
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


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (waveform, terrain):
        draw().savefig(folder / f"{draw.__name__}.png", dpi=100)
        print(f"saved {folder / draw.__name__}.png")
