"""A model's results at the user's queries: at once, or lazily if they are Dask's or come with `chunks`."""

from typing import Any

from .._inputs.queries import Grid, as_queries
from .._inputs.scalars import flag
from .._model.model import Model
from .._native.surface import Quantity
from .._native.types import Floats
from . import lazy


def at_points(model: Model, xi: tuple[Any, ...], quantity: Quantity, progress: bool | None) -> Any:
    is_quiet = progress is False or (progress is None and not model.options.progress)
    if is_quiet and (results := model.evaluate_one(xi, quantity)) is not None:
        return results
    if lazy.holds_dask(xi):
        return lazy.at_points(model, xi, quantity)
    return model.evaluate(as_queries(xi, model.samples.space), quantity, _shows_progress(model, progress))


def on_grid(model: Model, axes: list[Floats], quantity: Quantity, chunks: Any, progress: bool | None = None) -> Any:
    if chunks is not None:
        return lazy.on_grid(model, axes, quantity, chunks)
    return model.evaluate(Grid(axes), quantity, _shows_progress(model, progress))


def _shows_progress(model: Model, progress: bool | None) -> bool:
    return model.options.progress if progress is None else flag("progress", progress)
