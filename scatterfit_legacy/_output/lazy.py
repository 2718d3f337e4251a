"""Lazy evaluation with Dask. The model is one task of the graph, so each worker receives it once."""

import sys
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers, is_dask
from .._inputs.labels import axis_names, is_labelled
from .._inputs.optional import require
from .._inputs.queries import Grid, as_queries, check_point_shape, split_arguments
from .._inputs.space import Space
from .._inputs.units import Unit, quantity_parts
from .._model.model import Model
from .._model.prediction import finish
from .._native.surface import Quantity
from .._native.types import Array, Floats

# A key comes from the model's content, so that equal calls share their tasks. It is worked out once.
_keys: "weakref.WeakKeyDictionary[Model, str]" = weakref.WeakKeyDictionary()
# The lazy calls of which some block has warned, so that a call warns once in each process.
_warned: "weakref.WeakKeyDictionary[Model, dict[str, object]]" = weakref.WeakKeyDictionary()


def content_key(name: str, content: Any) -> str:
    """A key for a task, from built-in types and arrays."""
    return f"{name}-{require('dask.base', 'a lazy result').tokenize(content)}"


def holds_dask(xi: Sequence[Any]) -> bool:
    if "dask.array" not in sys.modules:
        return False
    arrays = xi[0] if len(xi) == 1 and isinstance(xi[0], tuple) else xi
    return any(is_dask(quantity_parts(entry.data if is_labelled(entry) else entry)[0]) for entry in arrays)


def on_grid(model: Model, axes: list[Floats], quantity: Quantity, chunks: Any, covariates: Sequence[Any]) -> Any:
    da = require("dask.array", "grid(..., chunks=...)")
    dims, fields = len(axes), model.samples.values.shape[1:]
    columns = _lazy_covariates(model, covariates, tuple(map(len, axes)))
    if chunks is None:  # it is lazy because a covariate is
        chunks = max((column.chunks for column in columns), key=lambda own: sum(map(len, own)))
    wanted = _chunks_of_each(chunks, axis_names(dims), list(model.samples.field_labels))
    # A task works out every field, so "auto" must count them all.
    shape = tuple(len(axis) for axis in axes) + fields
    blocks = da.core.normalize_chunks(wanted[:dims] + (-1,) * len(fields), shape, dtype=model.samples.values.dtype)
    arguments = []
    for index, axis in enumerate(axes):
        arguments += [da.from_array(axis, chunks=(blocks[index],)), (index,)]
    arguments += [entry for column in columns for entry in (column.rechunk(blocks[:dims]), tuple(range(dims)))]
    lazy = _blockwise(model, quantity, True, arguments, dims)
    return lazy.rechunk(blocks[:dims] + wanted[dims:]) if any(entry != -1 for entry in wanted[dims:]) else lazy


def _chunks_of_each(chunks: Any, axes: list[str], fields: list[Any]) -> tuple[Any, ...]:
    """Dask's `chunks` for each of the axes and then the fields. A dimension that is not mentioned stays whole."""
    names = axes + fields
    if isinstance(chunks, dict):
        wanted: list[Any] = [-1] * len(names)
        for key, entry in chunks.items():
            if key not in names and key not in range(-len(names), len(names)):
                raise ValueError(f"chunks names {key!r}, but the dimensions are {', '.join(map(repr, names))}")
            wanted[names.index(key) if key in names else key] = entry
    elif np.isscalar(chunks):
        wanted = [chunks] * len(axes)
    else:
        wanted = list(chunks)
    if len(wanted) not in (len(axes), len(names)):
        raise ValueError(f"chunks must have an entry for each of the {len(axes)} axes, not {len(wanted)}")
    if np.isscalar(chunks) and chunks == 0:
        raise ValueError("chunks must not be 0")
    return (*wanted, *[-1] * (len(names) - len(wanted)))


def coordinates(xi: Sequence[Any], space: Space) -> list[Any]:
    """A Dask array of plain numbers for each axis, all with the same chunks."""
    da = require("dask.array", "evaluating Dask arrays")
    given, are_coordinates = split_arguments(xi, space)
    if not are_coordinates:
        check_point_shape(given[0].shape, space.dims)
        given = [given[0][..., axis] for axis in range(space.dims)]
    arrays = [_lazy_numbers(entry, unit) for entry, unit in zip(given, space.units, strict=True)]
    if unknown := [array for array in arrays if np.isnan(array.shape).any()]:
        arrays = [_beside(array, unknown[0]) for array in arrays]
    if len({str(array.chunks) for array in arrays}) > 1:  # as text, unknown sizes (NaN) compare equal
        arrays = da.broadcast_arrays(*arrays)
    return list(arrays)


def _beside(array: Any, other: Any) -> Any:
    """One number, repeated in the blocks of the other array. Dask cannot broadcast to blocks of unknown size."""
    if array.size != 1 or array.ndim > other.ndim:
        return array
    return other.map_blocks(np.full_like, array.reshape(()), meta=np.empty((0,) * other.ndim))


def _lazy_covariates(model: Model, covariates: Sequence[Any], shape: tuple[int, ...]) -> list[Any]:
    units = model.samples.covariates.units if model.samples.covariates else ()
    arrays = [_lazy_numbers(each, unit, "covariates") for each, unit in zip(covariates, units, strict=True)]
    return [each if np.isnan(shape).any() else sys.modules["dask.array"].broadcast_to(each, shape) for each in arrays]


def at_points(model: Model, xi: Sequence[Any], quantity: Quantity, covariates: Sequence[Any] = ()) -> Any:
    if not holds_dask(xi):  # only a covariate is lazy
        queries = as_queries(xi, model.samples.space)
        axes = queries.coordinates if queries.points is None else np.moveaxis(queries.points, -1, 0)
        arrays = coordinates([tuple(axes)], model.samples.space.plain())
    else:
        arrays = coordinates(xi, model.samples.space)
    if covariates:
        arrays += [_beside(each, arrays[0]) for each in _lazy_covariates(model, covariates, arrays[0].shape)]
        chunks = max((array.chunks for array in arrays), key=lambda own: sum(map(len, own)))
        arrays = [array if str(array.chunks) == str(chunks) else array.rechunk(chunks) for array in arrays]
    rank = arrays[0].ndim
    arguments = [entry for array in arrays for entry in (array, tuple(range(rank)))]
    return _blockwise(model, quantity, False, arguments, rank)


def _lazy_numbers(data: Any, unit: Unit | None, name: str = "the queries") -> Any:
    """A Dask array of plain numbers in the nodes' unit, with NaN where the data are masked."""
    array, own = quantity_parts(data)
    if not is_dask(array):
        return sys.modules["dask.array"].from_array(as_numbers(data, name, unit=unit))
    if own is not None and unit is not None:  # Pint's, which converts lazily
        as_numbers(1.0 * own, name, unit=unit)  # for its error, if it cannot
        array = data.m_as(unit.name)
    return array.map_blocks(_block_numbers, unit, name, meta=np.empty((0,) * array.ndim))


def _block_numbers(block: Any, unit: Unit | None, name: str) -> Floats:
    return as_numbers(block, name, unit=unit).astype(np.float64, copy=False)


def _blockwise(model: Model, quantity: Quantity, on_grid: bool, arguments: list[Any], rank: int) -> Any:
    values = model.samples.values
    trailing = values.shape[1:] + ((model.samples.space.dims,) if quantity == "gradient" else ())
    key = _keys.get(model) or _keys.setdefault(model, content_key(model.name, model.stored()))
    call = content_key(key, (quantity, on_grid, arguments))
    _warned.get(model, {}).pop(call, None)  # An equal call warns again.
    indices = tuple(range(rank + len(trailing)))
    return sys.modules["dask.array"].blockwise(
        _evaluate_block,
        indices,
        *(sys.modules["dask"].delayed(model, name=key, traverse=False), None),
        *arguments,
        quantity=quantity,
        on_grid=on_grid,
        call=call,
        new_axes=dict(zip(indices[rank:], trailing, strict=True)),
        align_arrays=False,
        meta=np.empty((0,) * len(indices), np.float64 if quantity == "std" else values.dtype),
    )


def _evaluate_block(model: Model, *arrays: Array, quantity: Quantity, on_grid: bool, call: str) -> Array:
    """One task of a lazy `call`, on plain numbers. Dask has its own threads, so by default this uses one."""
    axes, covariates = arrays[: model.samples.space.dims], arrays[model.samples.space.dims :]
    queries = Grid(list(axes)) if on_grid else as_queries([axes], model.samples.space.plain())
    raw = model.predict(queries, quantity, None if model.options.workers else 1, covariates=covariates or None)
    mine = object()
    if (raw.overshoot or raw.finding) and _warned.setdefault(model, {}).setdefault(call, mine) is not mine:
        raw = raw._replace(overshoot=None, finding=None)
    return finish(raw, model.options)
