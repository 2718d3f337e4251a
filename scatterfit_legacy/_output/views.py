"""A model as a labelled array or as a picture."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers, bare
from .._inputs.covariates import named_columns
from .._inputs.labels import axis_names, is_labelled
from .._inputs.optional import require
from .._inputs.queries import Grid
from .._inputs.query_covariates import Target, in_memory
from .._inputs.rasters import raster_cells
from .._inputs.scalars import flag
from .._model.model import Model
from .._model.prediction import finish
from .._native.surface import Quantity
from .evaluation import covariates_on, on_axes


def labelled_grid(
    model: Model, quantity: Quantity, owner: str, given: list[Any], name: str | None, chunks: Any, covariates: Any
) -> Any:
    xarray, fields = require("xarray", "to_xarray"), model.samples.field_labels
    data = on_axes(model, given, quantity, chunks, None, covariates)
    axes = dict(zip(axis_names(model.samples.space.dims), given, strict=True))
    coords = {label: (label, _coordinate(axis), getattr(axis, "attrs", {})) for label, axis in axes.items()}
    return xarray.DataArray(
        data,
        dims=[*axes, *fields],
        coords=coords | {label: index for label, index in fields.items() if index is not None},
        name=name,
        attrs={"interpolator": owner},
    )


def _coordinate(axis: Any) -> Any:
    array = np.atleast_1d(bare(axis, "a grid axis"))
    return array.copy() if array.dtype.kind in "mM" else array.astype(np.float64)


def _one_field(model: Model, field: Any) -> Model:
    """It comes out as it did among the other fields."""
    values = model.samples.values
    field = np.zeros(values.ndim - 1, int) if field is None else np.atleast_1d(field)
    if len(field) != values.ndim - 1:
        raise ValueError(f"field must pick one of the fields, whose shape is {values.shape[1:]}")
    return model if values.ndim == 1 else model.refit(values[(slice(None), *field)], keep="hyperparameters")


def draw_contours(
    model: Model,
    quantity: Quantity,
    owner: str,
    ax: Any,
    field: Any,
    z: Any,
    covariates: Any,
    resolution: int = 300,
    colorbar: bool = True,
    **options: Any,
) -> Any:
    model = _one_field(model, field)
    space, values = model.samples.space, model.samples.values

    if covariates is None and model.regression is not None:
        covariates = tuple(model.regression.centre)
        owner += f", with covariates at {', '.join(f'{centre:.4g}' for centre in covariates)}"

    def heights(*axes: Any) -> Any:
        grid = Grid([np.atleast_1d(axis).astype(float) for axis in axes])
        columns = covariates_on(model, covariates, Target.of_grid(axes, grid.axes, space))
        raw = model.predict(grid, quantity, covariates=in_memory(columns, model.samples.covariates, grid.shape))
        return finish(raw, replace(model.options, fill_value=np.nan)).real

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
    present = ~np.isnan(values) & ~np.isnan(model.samples.points).any(axis=1)
    present &= True if model.samples.outliers is None else ~model.samples.outliers
    points = model.samples.points[present]
    low, high = points.min(axis=0), points.max(axis=0)
    if space.dims == 1:
        x = np.linspace(low[0], high[0], resolution)
        ax.plot(x, heights(x), **options)
        ax.plot(points[:, 0], values[present].real, "k.")
        ax.set(xlabel=names[0], title=owner)
        return ax
    x, y = (np.linspace(low[axis], high[axis], resolution) for axis in (0, 1))
    rasters = [each for each in named_columns(covariates)[0] or [covariates] if is_labelled(each) and each.ndim > 1]
    if rasters:  # the surface is known only at their cells
        x, y = map(np.sort, raster_cells(rasters[0], "covariates").axes)
    levels = (low[2:] + high[2:]) / 2 if z is None else np.ravel(z)
    surface = heights(x, y, *levels).reshape(len(x), len(y))
    contours = ax.contourf(x, y, surface.T, **{"levels": 20} | options)
    ax.plot(*points.T[:2], "k.", markersize=min(4.0, 60 / len(points) ** 0.5), markeredgewidth=0)
    place = ", ".join(f"{name} = {level:g}" for name, level in zip(names[2:], levels, strict=True))
    ax.set(xlabel=names[0], ylabel=names[1], title=owner + (place and f" at {place}"))
    if flag("colorbar", True if colorbar is None else colorbar):
        ax.figure.colorbar(contours, ax=ax)
    return ax
