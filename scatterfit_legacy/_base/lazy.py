"""Lazy evaluation with Dask. The fit is one task of the graph, so each worker receives it once."""

import sys
import uuid
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers
from .._inputs.labels import aligned
from .._inputs.optional import require
from .._inputs.queries import check_point_shape, split_arguments
from .._native.types import Array, Floats
from .protocol import Interpolating

# An interpolator keeps its key from graph to graph, and no pickle carries the key along.
_keys: "weakref.WeakKeyDictionary[Interpolating, str]" = weakref.WeakKeyDictionary()


def holds_dask(xi: Sequence[Any]) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and any(isinstance(entry, module.Array) for entry in _unwrapped(xi))


def _unwrapped(xi: Sequence[Any]) -> list[Any]:
    """The arrays inside a tuple of coordinates, and inside xarray objects."""
    return aligned(xi[0] if len(xi) == 1 and isinstance(xi[0], tuple) else xi)


def on_grid(interpolator: Interpolating, axes: list[Floats], chunks: Any) -> Any:
    da = require("dask.array", "grid(..., chunks=...)")
    if np.isscalar(chunks) and chunks == 0:
        raise ValueError("chunks must not be 0")
    blocks = da.core.normalize_chunks(chunks, tuple(len(axis) for axis in axes), dtype=np.float64)
    arguments = []
    for index, axis in enumerate(axes):
        arguments += [da.from_array(axis, chunks=(blocks[index],)), (index,)]
    return _blockwise(_grid_block, interpolator, arguments, len(axes), interpolator.values.shape[1:])


def at_points(interpolator: Interpolating, xi: Sequence[Any], gradient: bool) -> Any:
    da = require("dask.array", "evaluating Dask arrays")
    dims = interpolator.ndim
    given, are_coordinates = split_arguments(xi, dims)
    arrays = [
        entry if isinstance(entry, da.Array) else da.from_array(as_numbers(entry, "the queries"))
        for entry in aligned(given)
    ]
    if not are_coordinates:
        check_point_shape(arrays[0].shape, dims)
        arrays = [arrays[0][..., axis] for axis in range(dims)]
    if len({str(array.chunks) for array in arrays}) > 1:  # as text, unknown sizes (NaN) compare equal
        arrays = da.broadcast_arrays(*arrays)
    rank = arrays[0].ndim
    arguments = [entry for array in arrays for entry in (array, tuple(range(rank)))]
    trailing = interpolator.values.shape[1:] + ((dims,) if gradient else ())
    return _blockwise(_gradient_block if gradient else _value_block, interpolator, arguments, rank, trailing)


def _blockwise(
    task: Any, interpolator: Interpolating, arguments: list[Any], rank: int, trailing: tuple[int, ...]
) -> Any:
    key = _keys.setdefault(interpolator, f"{type(interpolator).__name__}-{uuid.uuid4().hex}")
    fit = sys.modules["dask"].delayed(interpolator, name=key, traverse=False)
    indices = tuple(range(rank + len(trailing)))
    return sys.modules["dask.array"].blockwise(
        task,
        indices,
        *(fit, None),
        *arguments,
        new_axes=dict(zip(indices[rank:], trailing, strict=True)),
        align_arrays=False,
        meta=np.empty((0,) * len(indices), interpolator.values.dtype),
    )


def _grid_block(interpolator: Interpolating, *axes: Array) -> Any:
    return interpolator.grid(*axes, progress=False)


def _value_block(interpolator: Interpolating, *coordinates: Array) -> Any:
    return interpolator(coordinates, progress=False)


def _gradient_block(interpolator: Interpolating, *coordinates: Array) -> Any:
    return interpolator.gradient(coordinates, progress=False)
