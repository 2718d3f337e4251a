"""Redraw the papers' figures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import golden
from .._inputs.optional import require
from .._methods.shepard import FrankeNielsonShepard
from .._methods.thin_plate import LocalThinPlate
from .._methods.triangles import FrankeNielsonTriangle
from .._native.types import Floats

_UNIT = np.linspace(0, 1, 33)

Surfaces = dict[str, Floats]


def draw_figures(folder: Path) -> list[Path]:
    figures = {
        "franke_nielson_figure2": _node_sets(),
        "franke_nielson_figure3": _perspectives("Method I", _test_surfaces(FrankeNielsonShepard)),
        "franke_nielson_figure4": _perspectives("Method II", _test_surfaces(FrankeNielsonTriangle)),
        "franke_nielson_figure5": _waveform(),
        "franke_1982_cardinal": _perspectives(
            "Local thin plate splines",
            {"Cardinal function": LocalThinPlate(*golden.data("lotps_cardinal_12")).grid(_UNIT, _UNIT)},
        ),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=90)
    return [folder / f"{name}.png" for name in figures]


def _new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "verify --plot").Figure(figsize=(width, height), layout="constrained")


def _node_sets() -> Any:
    figure = _new_figure(11, 3.9)
    for number, (ax, name) in enumerate(zip(figure.subplots(1, 3), golden.NODE_SETS, strict=True), start=1):
        ax.plot(*golden.nodes(name).T, "k+")
        ax.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], color="grey", linewidth=0.5)
        ax.set(title=f"Data set {number} ({name})", aspect="equal", xlim=(-0.15, 1.15), ylim=(-0.15, 1.15))
    return figure


def _test_surfaces(method: Callable[..., Any]) -> Surfaces:
    """As in the paper, a surface is 0 where it is undefined."""
    surfaces = {"(a) Test surface": golden.franke(_UNIT[:, None], _UNIT)}
    for number, (letter, name) in enumerate(zip("bcd", golden.NODE_SETS, strict=True), start=1):
        fallback = "constant" if name == "franke_33" else "linear"
        fitted = method(*golden.data(name), fallback=fallback, fill_value=0)
        surfaces[f"({letter}) Data set {number}"] = fitted.grid(_UNIT, _UNIT)
    return surfaces


def _waveform() -> Any:
    points, values = golden.data("akima_50")
    x, y = _UNIT * 25, _UNIT * 20
    surfaces = {}
    for left, right, nq in zip("ace", "bdf", (12, 18, 24), strict=True):
        shepard = FrankeNielsonShepard(points, values, nq=nq, nw=nq // 2, fill_value=0)
        surfaces[f"({left}) Method I: Nq = {nq}, Nw = {nq // 2}"] = shepard.grid(x, y)
        triangle = FrankeNielsonTriangle(points, values, nq=nq, fill_value=0)
        surfaces[f"({right}) Method II: Nq = {nq}"] = triangle.grid(x, y)
    return _perspectives("Akima's waveform distortion data", surfaces, x, y, columns=2)


def _perspectives(title: str, surfaces: Surfaces, x: Floats = _UNIT, y: Floats = _UNIT, columns: int = 4) -> Any:
    columns = min(columns, len(surfaces))
    rows = len(surfaces) // columns
    figure = _new_figure(max(3.4 * columns, 5), max(3.3 * rows, 3.5))
    figure.suptitle(title)
    low, high = np.min(list(surfaces.values())), np.max(list(surfaces.values()))
    for place, (label, surface) in enumerate(surfaces.items(), start=1):
        ax = figure.add_subplot(rows, columns, place, projection="3d", elev=25, azim=30)
        style = {"cmap": "viridis", "vmin": low, "vmax": high, "edgecolor": "k", "linewidth": 0.15}
        ax.plot_surface(*np.meshgrid(x, y, indexing="ij"), surface, **style)
        ax.set(title=label, xlabel="x", ylabel="y", zlim=(low, high))
        ax.locator_params(nbins=3)
        ax.set_box_aspect(None, zoom=0.9)
    return figure
