"""Draw the pictures in docs/images again, from the manual's own examples and from the gallery.

Usage: draw_pictures.py [FOLDER]
"""

import contextlib
import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from manual import ROOT, blocks
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

import scatterfit_legacy as sf


def run_page(page: str) -> dict[str, Any]:
    """The names that its examples define."""
    names: dict[str, Any] = {}
    with matplotlib.rc_context():
        exec("\n".join(block.text for block in blocks(page, "python")), names)
    return names


def patches() -> Figure:
    rng = np.random.default_rng(1)
    along, track = np.meshgrid(np.linspace(0, 1, 70), np.linspace(0.05, 0.95, 5))
    tracks = np.column_stack([along.ravel(), (track + 0.04 * np.sin(5 * along + 9 * track)).ravel()])
    points = np.vstack([tracks, rng.normal([0.75, 0.62], 0.06, (150, 2))])
    # No public name gives the patches.
    found = sf.AdaptiveSpline(points, points[:, 0], rescale=False)._groups[0].fit[0].patches
    shown = np.argmin(np.hypot(*(found.box.mean(axis=1) - [0.3, 0.45]).T))
    low, high = found.box[shown]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), sharey=True, layout="constrained")
    for corner, opposite in found.box:
        left.add_patch(Rectangle(corner, *(opposite - corner), fill=False, edgecolor="tab:blue"))
    left.plot(*found.x, "k.", markersize=2)
    left.set(title="The nodes, and the patches' boxes")

    # The weight along each axis, as in `weigh_axis` of fortran/methods/adaptive/patch_blend.f90.
    axis, margin = np.linspace(0, 1, 400), found.margin * (high - low)
    t = np.clip(np.minimum(axis[:, None] - low + margin, high + margin - axis[:, None]) / (2 * margin), 0, 1)
    weight = np.outer(*(3 * t**2 - 2 * t**3).T)
    figure.colorbar(right.pcolormesh(axis, axis, weight.T, cmap="Blues", vmin=0, vmax=1), label="weight")
    right.add_patch(Rectangle(low, *(high - low), fill=False, edgecolor="black"))
    right.plot(*found.x, ".", color="grey", markersize=2)
    right.plot(*found.x[:, found.nodes[shown, : found.node_count[shown]] - 1], ".", color="tab:orange")
    right.set(title="One patch: its weight, and its spline's nodes")
    for ax in (left, right):
        ax.set(aspect="equal", xticks=[], yticks=[], xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return figure


def noise() -> Figure:
    page = run_page("docs/noise.md")
    survey = (page["x"], page["y"]), page["soundings"]
    fits = {
        "The defaults": sf.AdaptiveSpline(*survey),
        'smoothing="auto"': sf.AdaptiveSpline(*survey, smoothing="auto"),
        'and outliers="drop"': page["f"],
    }
    figure, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
    axis = np.linspace(0, 100, 250)
    for ax, (title, fit) in zip(panels, fits.items(), strict=True):
        bands = ax.contourf(axis, axis, fit.grid(axis, axis).T, np.arange(-6, 7), cmap="YlGnBu_r", extend="both")
        ax.set(title=title, aspect="equal")
    figure.colorbar(bands, ax=panels, label="height of the bed", shrink=0.85)
    return figure


def section() -> Figure:
    page = run_page("docs/sections.md")
    casts = page["x"], page["depth"]
    fits = {
        "The chosen frame": page["section"],
        "rescale=False": sf.AdaptiveSpline(casts, page["temperature"], rescale=False),
    }
    figure, panels = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
    along, down = np.linspace(0, 150e3, 301), np.linspace(0, 199, 100)
    for ax, (title, fit) in zip(panels, fits.items(), strict=True):
        warmth = fit.grid(along, down).T
        bands = ax.contourf(along / 1000, down, warmth, np.arange(5, 20, 2), cmap="RdYlBu_r", extend="both")
        ax.plot(casts[0] / 1000, casts[1], "k", linewidth=0.8)
        ax.set(title=title, xlabel="km", ylim=(199, 0))
    panels[0].set(ylabel="depth, m")
    figure.colorbar(bands, ax=panels, label="°C")
    return figure


def draw_pictures(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        run_page("docs/tutorial-map.md")  # It saves its own.
        for name in ("tracks", "temperature"):
            runpy.run_path(str(ROOT / "examples" / "gallery" / f"{name}.py"))["figure"].savefig(f"{name}.png")
        for draw in (patches, noise, section):
            draw().savefig(f"{draw.__name__}.png")
        for picture in Path().glob("*.png"):
            # A palette makes the files much smaller.
            Image.open(picture).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
                folder / picture.name, optimize=True
            )


if __name__ == "__main__":
    matplotlib.use("agg")
    draw_pictures(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "docs" / "images")
