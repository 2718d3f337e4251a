"""A model's results at the user's queries: at once, or lazily if they are Dask's or come with `chunks`."""

from collections.abc import Sequence
from typing import Any

from .._inputs.covariates import from_own_columns
from .._inputs.geometries import is_geometry_table, query_coordinates
from .._inputs.queries import Grid, as_grid_axes, as_queries
from .._inputs.query_covariates import Target, any_lazy, at_queries, check_given, in_memory
from .._inputs.scalars import flag
from .._model.model import Model
from .._native.surface import Quantity
from .._native.types import Floats
from . import lazy


def at_points(
    model: Model, xi: tuple[Any, ...], quantity: Quantity, progress: bool | None, covariates: Any = None
) -> Any:
    if progress is None and covariates is None and (short := model.one_point) is not None:
        results = short.evaluate(xi, quantity)
        if results is not None:
            return results
    space, fitted = model.samples.space, model.samples.covariates
    check_given(covariates, fitted)
    if len(xi) == 1:
        table, covariates = from_own_columns(xi[0], covariates)
        xi = (query_coordinates(table, model.crs, space.dims) if is_geometry_table(table) else table,)
    queries = None if lazy.holds_dask(xi) else as_queries(xi, space)
    columns = []
    if fitted is not None:
        shape = lazy.coordinates(xi, space)[0].shape if queries is None else queries.shape
        columns = at_queries(covariates, fitted, Target.of_call(xi, shape, queries))
    if queries is None or any_lazy(columns):
        return lazy.at_points(model, xi, quantity, columns)
    return model.evaluate(
        queries, quantity, _shows_progress(model, progress), in_memory(columns, fitted, queries.shape)
    )


def on_axes(
    model: Model, given: list[Any], quantity: Quantity, chunks: Any, progress: bool | None, covariates: Any
) -> Any:
    """On the grid of the user's own axes."""
    axes = as_grid_axes(given, model.samples.space)
    columns = covariates_on(model, covariates, Target.of_grid(given, axes, model.samples.space))
    return on_grid(model, axes, quantity, chunks, progress, columns)


def covariates_on(model: Model, covariates: Any, target: Target) -> list[Any]:
    """An array for each of the model's covariates."""
    check_given(covariates, fitted := model.samples.covariates)
    return [] if fitted is None else at_queries(covariates, fitted, target)


def on_grid(
    model: Model,
    axes: list[Floats],
    quantity: Quantity,
    chunks: Any,
    progress: bool | None = None,
    columns: Sequence[Any] = (),
) -> Any:
    """The `columns` are those of `covariates_on`."""
    if chunks is not None or any_lazy(columns):
        return lazy.on_grid(model, axes, quantity, chunks, columns)
    covariates = in_memory(columns, model.samples.covariates, (grid := Grid(axes)).shape)
    return model.evaluate(grid, quantity, _shows_progress(model, progress), covariates)


def _shows_progress(model: Model, progress: bool | None) -> bool:
    return model.options.progress if progress is None else flag("progress", progress)
