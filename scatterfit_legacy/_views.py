"""An interpolator as a labelled array or as a picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._optional import require
from ._queries import as_grid_axes

if TYPE_CHECKING:
    from ._interpolator import Interpolator


def labelled_grid(
    interpolator: "Interpolator", axes: dict[str, Any], fields: dict[Any, Any], name: str | None, chunks: Any
) -> Any:
    xarray = require("xarray", "to_xarray")
    arrays = as_grid_axes(list(axes.values()), interpolator.ndim)
    coords = {
        label: (label, array, getattr(axes[label], "attrs", {})) for label, array in zip(axes, arrays, strict=True)
    }
    return xarray.DataArray(
        interpolator.grid(*arrays, chunks=chunks),
        dims=[*axes, *fields],
        coords=coords | {label: index for label, index in fields.items() if index is not None},
        name=name,
        attrs={"interpolator": type(interpolator).__name__},
    )


def draw_contours(
    interpolator: "Interpolator",
    ax: Any,
    field: Any,
    z: float | None,
    resolution: int = 300,
    colorbar: bool = True,
    **options: Any,
) -> Any:
    values = interpolator.values
    field = np.zeros(values.ndim - 1, int) if field is None else np.atleast_1d(field)
    if len(field) != values.ndim - 1:
        raise ValueError(f"field must pick one of the fields, whose shape is {values.shape[1:]}")
    if z is not None and interpolator.ndim == 2:
        raise ValueError("z picks a slice of a 3-D surface, but the nodes are 2-D")
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if values.ndim > 1:
        interpolator = interpolator.with_values(values[(slice(None), *field)])
    points = interpolator.points[~np.isnan(interpolator.values) & ~np.isnan(interpolator.points).any(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    x, y = (np.linspace(low[axis], high[axis], resolution) for axis in (0, 1))
    if interpolator.ndim == 3 and z is None:
        z = (low[2] + high[2]) / 2
    surface = interpolator.grid(x, y, z).real.reshape(resolution, resolution)
    contours = ax.contourf(x, y, surface.T, **{"levels": 20} | options)
    ax.plot(*points.T[:2], "k.", markersize=min(4.0, 60 / len(points) ** 0.5), markeredgewidth=0)
    ax.set(xlabel="x", ylabel="y", title=type(interpolator).__name__ + ("" if z is None else f" at z = {z:g}"))
    if colorbar:
        ax.figure.colorbar(contours, ax=ax)
    return ax
