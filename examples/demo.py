"""Grid Akima's waveform data and a sample of real terrain, and save a picture of each.

Usage: demo.py FOLDER
"""

import sys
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


def terrain() -> Figure:
    points, heights, cells, truth = golden.terrain_sample()
    x, y = (np.arange(last + 1) for last in cells.max(axis=0))
    figure = Figure(figsize=(13, 4), layout="constrained")
    figure.suptitle(f"Jacksboro fault, from {len(points):,} of its {len(x) * len(y):,} cells")
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    style = {"cmap": "terrain", "vmin": 100, "vmax": 1100}
    axes[0].scatter(*points.T, c=heights, s=1, linewidths=0, **style)
    axes[0].set(title="The sample", aspect="equal")
    for ax, method in zip(axes[1:], (sf.RenkaShepard, sf.LocalThinPlate), strict=True):
        f = method(points, heights, extrapolate=True)
        title = f"{method.__name__}: RMS error {np.sqrt(np.mean((f(cells) - truth) ** 2)):.1f} m"
        image = ax.imshow(f.grid(x, y).T, **style)
        ax.set(title=title)
        print(title)
    figure.colorbar(image, ax=axes, label="height (m)")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (waveform, terrain):
        draw().savefig(folder / f"{draw.__name__}.png", dpi=100)
        print(f"saved {folder / draw.__name__}.png")
