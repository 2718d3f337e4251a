"""Covariates at the queries, arranged as the results are."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import Array, Floats
from .arrays import as_numbers, is_dask
from .covariates import Covariates, along_last_axis, named_columns, names_of
from .labels import Indexes, aligned, axis_names, indexes_of, is_labelled, is_pandas, matched, shared_dimensions
from .queries import Queries, shape_of
from .rasters import raster_cells
from .space import Space
from .units import quantity_parts

# A raster's cell is a grid's if their centres agree to this fraction of a cell, as in single precision.
_SAME_CELL = 0.02


@dataclass(frozen=True)
class Target:
    """The queries' shape, and the names and labels of their dimensions where they have any."""

    shape: tuple[int, ...]
    dims: Sequence[Any] = ()
    indexes: Indexes | None = None
    axes: Sequence[Floats] = ()  # of a grid, as plain numbers
    space: Space | None = None  # of a grid
    x_first: bool = True  # false for a map's rows and columns
    mesh: "Target | None" = None  # the grid that queries without labels may be, as from np.meshgrid

    @classmethod
    def of_call(cls, xi: Sequence[Any], shape: tuple[int, ...], queries: Queries | None) -> "Target":
        """The `queries` are None if they are lazy."""
        arrays = xi[0] if len(xi) == 1 and isinstance(xi[0], tuple) else xi
        dims, indexes = shared_dimensions(arrays), aligned(arrays, "the queries")[1]
        if len(arrays) == 1 and len(shape_of(arrays[0])) > len(shape):  # its last dimension holds the coordinates
            indexes.pop(dims.pop() if dims else len(shape), None)
        return cls(
            shape,
            dims if len(dims) == len(shape) else (),
            indexes,
            mesh=None if queries is None else cls._of_mesh(queries),
        )

    @classmethod
    def _of_mesh(cls, queries: Queries) -> "Target | None":
        coordinates = queries.coordinates if queries.points is None else np.moveaxis(queries.points, -1, 0)
        if len(coordinates) != 2 or len(queries.shape) != 2 or min(queries.shape) < 2:
            return None
        for step in (1, -1):
            down, across = coordinates[::step]
            if (down[:, 0] == down[:, -1]).all() and (across[0] == across[-1]).all():
                return cls(queries.shape, "xy"[::step], None, (down[:, 0], across[0]), Space((None, None)), step == 1)
        return None

    @classmethod
    def of_grid(cls, given: Sequence[Any], axes: Sequence[Floats], space: Space) -> "Target":
        """An axis that is a DataArray has its own dimension's name, and any other that of `to_xarray`."""
        pairs = zip(given, axis_names(len(axes)), strict=True)
        dims = [axis.dims[0] if is_labelled(axis) and axis.dims else name for axis, name in pairs]
        return cls(tuple(map(len, axes)), dims, None, axes, space)


def check_given(given: Any, fitted: Covariates | None) -> None:
    if fitted is None and given is not None:
        raise ValueError("covariates are given at the queries, but the surface was fitted without any")
    if fitted is not None and given is None:
        which = f"{len(fitted)} covariate{'s' * (len(fitted) > 1)}" if fitted.names is None else fitted.describe()
        raise ValueError(f"the surface was fitted with {which}, so it needs covariates= at the queries too")


def at_queries(given: Any, fitted: Covariates, target: Target) -> list[Any]:
    """An array for each covariate, in its own unit, that broadcasts to the target. One that is Dask's stays lazy."""
    return [_arranged(column, target) for column in _columns(given, fitted, target)]


def in_memory(columns: Sequence[Any], fitted: Covariates | None, shape: tuple[int, ...]) -> list[Array] | None:
    """Those as plain numbers, in the units of the nodes' covariates."""
    if fitted is None:
        return None
    pairs = zip(columns, fitted.units, strict=True)
    return [np.broadcast_to(as_numbers(column, "covariates", unit=unit), shape) for column, unit in pairs]


def _columns(given: Any, fitted: Covariates, target: Target) -> list[Any]:
    count, (columns, names) = len(fitted), named_columns(given)
    if columns is None and isinstance(given, list | tuple) and _holds_columns(given, count):
        columns, names = list(given), names_of(given)
    elif columns is None and (last := _with_covariates_last(given, count, target)) is not None:
        columns, names = along_last_axis(last)
    elif columns is None:
        columns = [given]
    if names is not None and fitted.names is not None:
        if absent := [name for name in fitted.names if name not in names]:
            raise ValueError(f"covariates lacks {absent[0]!r}, which the fit has; it has only {list(names)}")
        return [columns[names.index(name)] for name in fitted.names]
    if len(columns) != count:
        raise ValueError(
            f"the surface was fitted with {count} covariate{'s' * (count > 1)}, but {len(columns)} are given at the "
            f"queries. These have shape {target.shape}, so covariates must have shape {(*target.shape, count)}"
        )
    return columns


def _holds_columns(given: Sequence[Any], count: int) -> bool:
    """Where a list could be either, it is an array whose last axis counts the covariates."""
    if len(given) != count:
        return False
    if isinstance(given, tuple) or all(is_labelled(entry) or is_pandas(entry) for entry in given):
        return True
    return any(shape_of(entry)[-1:] not in ((), (count,)) for entry in given)


def _with_covariates_last(given: Any, count: int, target: Target) -> Any:
    """The array, if one of its dimensions counts the covariates; else None."""
    shape = shape_of(given)
    if (
        is_labelled(given)
        and not target.dims
        and target.mesh
        and set(_own_dimensions(given, target.mesh)) <= set(given.dims)
    ):
        target = target.mesh
    if is_labelled(given) and target.dims:
        others = [name for name in given.dims if name not in _own_dimensions(given, target)]
        if len(others) == 1 and (len(shape) > 1 or count > 1):
            return given.transpose(..., others[0])
    is_plain = count > 1 or not (is_labelled(given) and target.dims)
    return given if is_plain and (len(shape) > len(target.shape) or (count > 1 and len(shape) == 1)) else None


def _own_dimensions(array: Any, target: Target) -> list[Any]:
    """The names that a DataArray has for the target's dimensions. A raster may call x and y lon and lat."""
    dims = list(target.dims)
    if len(target.axes) >= 2 and not set(dims[:2]) <= set(array.dims):
        with suppress(ValueError):
            dims[:2] = raster_cells(array, "covariates").dims[:: 1 if target.x_first else -1]
    return dims


def _arranged(column: Any, target: Target) -> Any:
    if is_labelled(column) and target.dims and (column.ndim != 1 or len(target.dims) != 1 or target.axes):
        column = _by_names(column, target)
    elif is_labelled(column) and target.mesh is not None:
        with suppress(ValueError, TypeError):  # it is paired by position if its labels are not the mesh's
            column = _by_names(column, target.mesh)
    elif target.indexes:
        column = matched(column, target.indexes, "the queries and the covariates")
    column = column.data if is_labelled(column) else column
    shape = shape_of(column)
    # Sizes that Dask does not know yet are NaN.
    fits = all(own in (1, size) or own != own or size != size for own, size in zip(shape, target.shape, strict=False))
    if shape and (len(shape) != len(target.shape) or not fits):
        advice = "; is it transposed?" if shape[::-1] == target.shape else ""
        raise ValueError(f"the queries have shape {target.shape}, but a covariate has shape {shape}{advice}")
    return column


def _by_names(column: Any, target: Target) -> Any:
    dims = _own_dimensions(column, target)
    column = column.squeeze([name for name in column.dims if name not in dims and column.sizes[name] == 1])
    if not set(column.dims) <= set(dims):
        raise ValueError(f"covariates has the dimensions {column.dims}, but the queries have {tuple(dims)}")
    own = indexes_of(column)
    if target.space is not None:
        for name, axis, unit in zip(dims, target.axes, target.space.units, strict=True):
            if name in own:
                column = column.isel({name: _cells(as_numbers(own[name], "covariates", unit=unit), axis, name)})
    else:
        shared = {name: labels for name, labels in (target.indexes or {}).items() if name in own}
        for name in shared:
            column = matched(column, {name: shared[name]}, "the queries and the covariates")
            if not np.array_equal(np.asarray(column[name]), shared[name]) and shared[name].dtype.kind == "f":
                column = column.isel({name: _cells(np.asarray(column[name]), shared[name], name)})
    spread = tuple(slice(None) if name in column.dims else None for name in dims)
    return column.transpose(*(name for name in dims if name in column.dims)).data[(*spread, ...)]


def _cells(centres: Array, wanted: Array, name: Any) -> Array | slice:
    """Which of a raster's cells, along one dimension, are at the wanted coordinates."""
    if np.array_equal(centres, wanted):
        return slice(None)
    order = centres.argsort()
    rising = centres[order].astype(np.float64)
    nearest = np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)
    tolerance = _SAME_CELL * np.diff(rising).min() if len(rising) > 1 else 1e-6 * np.abs(rising).sum()
    if not rising.size or (np.abs(rising[nearest] - wanted) > tolerance).any():
        raise ValueError(
            f"covariates has other coordinates along {name!r} than the queries. Take its own cells, as with "
            "to_map(like=raster); or resample it, as with its .interp or .rio.reproject_match"
        )
    return np.asarray(order[nearest])


def any_lazy(columns: Sequence[Any]) -> bool:
    return "dask.array" in sys.modules and any(is_dask(quantity_parts(column)[0]) for column in columns)
