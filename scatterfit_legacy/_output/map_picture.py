"""A picture of maps, with their nodes."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.optional import require
from .._inputs.reference_systems import is_in_degrees
from .._native.types import Array, Floats

_MAX_NODES_SHOWN = 20_000  # More would hide the map.
_PANEL = 5.5  # inches along the longer side


def check_picture_path(path: Path) -> None:
    formats = require("matplotlib.backend_bases", "--plot").FigureCanvasBase.get_supported_filetypes()
    if path.suffix.lower()[1:] not in formats:
        raise ValueError(f"the picture's suffix gives its format, so {path} must end in such as .png, .pdf or .svg")


def draw_maps(
    maps: Any, spacing: list[float], system: Any, points: Floats, outliers: Array, names: list[str], path: Path
) -> None:
    """`names` are those of the axes, for a map without a reference system."""
    x, y = maps["x"].values, maps["y"].values
    extent = [x[0] - spacing[0] / 2, x[-1] + spacing[0] / 2, y[-1] - spacing[1] / 2, y[0] + spacing[1] / 2]
    aspect = 1 / math.cos(math.radians(min(80, abs(y.mean())))) if is_in_degrees(system) else 1.0
    shape = aspect * (extent[3] - extent[2]) / (extent[1] - extent[0])
    is_to_scale = 0.1 < shape < 10
    shape = shape if is_to_scale else 0.7
    across = min(len(maps), 2)
    down = math.ceil(len(maps) / across)
    size = (across * (_PANEL * min(1, max(1 / shape, 0.5)) + 2), down * (_PANEL * min(1, max(shape, 0.3)) + 1))
    if is_in_degrees(system):
        points = np.column_stack([(points[:, 0] - extent[0]) % 360 + extent[0], points[:, 1]])
    labels = names if system is None else [f"{maps[axis].long_name} ({maps[axis].units})" for axis in "xy"]
    with require("matplotlib", "--plot").rc_context({"text.parse_math": False}):  # A name may have dollar signs.
        figure = require("matplotlib.figure", "--plot").Figure(figsize=size, layout="compressed")
        for number, band in enumerate(maps.data_vars.values(), 1):
            ax = figure.add_subplot(down, across, number)
            colours = "magma" if band.long_name.startswith("standard error") else "viridis"
            image = ax.imshow(band.values, colours, extent=extent, aspect=aspect if is_to_scale else "auto")
            figure.colorbar(image, ax=ax, label=band.attrs.get("units", ""))
            if len(points) <= _MAX_NODES_SHOWN:
                ax.plot(*points.T, "k.", markersize=min(4.0, 70 / math.sqrt(len(points))), markeredgewidth=0)
            ax.plot(*points[outliers].T, "rx", markersize=5)
            ax.set(title=band.long_name, xlabel=labels[0], ylabel=labels[1], xlim=extent[:2], ylim=extent[2:])
            ax.ticklabel_format(useOffset=False, scilimits=(-5, 9))
            ax.locator_params(nbins=4 if shape > 1.3 else 6)
        figure.savefig(path, dpi=130)
