"""An interpolator as a labelled array or as a picture."""

from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers, bare
from .._inputs.labels import axis_names
from .._inputs.optional import require
from .._inputs.space import Space
from .protocol import Interpolating


def labelled_grid(
    interpolator: Interpolating, given: list[Any], fields: dict[Any, Any], name: str | None, chunks: Any
) -> Any:
    xarray = require("xarray", "to_xarray")
    data = interpolator.grid(*given, chunks=chunks)
    axes = dict(zip(axis_names(interpolator.ndim), given, strict=True))
    coords = {label: (label, _coordinate(axis), getattr(axis, "attrs", {})) for label, axis in axes.items()}
    return xarray.DataArray(
        data,
        dims=[*axes, *fields],
        coords=coords | {label: index for label, index in fields.items() if index is not None},
        name=name,
        attrs={"interpolator": type(interpolator).__name__},
    )


def _coordinate(axis: Any) -> Any:
    array = np.atleast_1d(bare(axis, "a grid axis"))
    return array.copy() if array.dtype.kind in "mM" else array.astype(np.float64)


def one_field(values: Any, field: Any) -> Any:
    field = np.zeros(values.ndim - 1, int) if field is None else np.atleast_1d(field)
    if len(field) != values.ndim - 1:
        raise ValueError(f"field must pick one of the fields, whose shape is {values.shape[1:]}")
    return values[(slice(None), *field)]


def draw_contours(
    interpolator: Interpolating,
    space: Space,
    ax: Any,
    z: Any,
    resolution: int = 300,
    colorbar: bool = True,
    **options: Any,
) -> Any:
    """The interpolator has one field, takes plain numbers, and is NaN where undefined. `space` has the real units."""
    if z is not None:
        z = list(z) if isinstance(z, list | tuple) or getattr(z, "ndim", 0) > 0 else [z]
        if len(z) != max(0, space.dims - 2):
            raise ValueError(f"z picks a slice by a level on each axis beyond y, but the nodes are {space.dims}-D")
        z = [as_numbers(level, "z", unit=unit) for level, unit in zip(z, space.units[2:], strict=True)]
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    names = [
        name if unit is None else f"{name} ({unit})"
        for name, unit in zip(axis_names(space.dims), space.units, strict=True)
    ]
    present = ~np.isnan(interpolator.values) & ~np.isnan(interpolator.points).any(axis=1)
    points = interpolator.points[present]
    low, high = points.min(axis=0), points.max(axis=0)
    if interpolator.ndim == 1:
        x = np.linspace(low[0], high[0], resolution)
        ax.plot(x, interpolator.grid(x).real, **options)
        ax.plot(points[:, 0], interpolator.values[present].real, "k.")
        ax.set(xlabel=names[0], title=type(interpolator).__name__)
        return ax
    x, y = (np.linspace(low[axis], high[axis], resolution) for axis in (0, 1))
    levels = (low[2:] + high[2:]) / 2 if z is None else np.ravel(z)
    surface = interpolator.grid(x, y, *levels).real.reshape(resolution, resolution)
    contours = ax.contourf(x, y, surface.T, **{"levels": 20} | options)
    ax.plot(*points.T[:2], "k.", markersize=min(4.0, 60 / len(points) ** 0.5), markeredgewidth=0)
    place = ", ".join(f"{name} = {level:g}" for name, level in zip(names[2:], levels, strict=True))
    ax.set(xlabel=names[0], ylabel=names[1], title=type(interpolator).__name__ + (place and f" at {place}"))
    if colorbar:
        ax.figure.colorbar(contours, ax=ax)
    return ax
