"""The points and grids at which a surface is wanted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import INT32_MAX, Array, Floats
from .arrays import as_numbers, bare, broadcast, time_columns
from .labels import aligned, with_axes_matched
from .space import Space


@dataclass(frozen=True)
class Queries:
    """Points in the caller's own arrays, which may be too large to convert all at once."""

    shape: tuple[int, ...]
    points: Array | None = None  # (..., d)
    coordinates: Sequence[Array] = ()  # or d arrays of that shape

    def batches(self, size: int) -> Iterator[tuple[slice, "Queries"]]:
        """Runs of the queries, each converted to one plain array."""
        count = math.prod(self.shape)
        for start in range(0, count, size):
            stop = min(count, start + size)
            yield slice(start, stop), Queries((stop - start,), self.take(start, stop))

    def for_core(self) -> Floats:
        return self.take(0, math.prod(self.shape))

    def take(self, start: int, stop: int) -> Floats:
        """Queries `start` to `stop` as a C-ordered (n, d) array, converting no others."""
        coordinates = self.coordinates
        if (array := self.points) is not None:
            if array.ndim <= 2 or array.flags.c_contiguous:
                return np.ascontiguousarray(array.reshape(-1, array.shape[-1])[start:stop], np.float64)
            coordinates = list(np.moveaxis(array, -1, 0))
        block = np.empty((stop - start, len(coordinates)))
        for axis, array in enumerate(coordinates):
            is_flat = array.ndim <= 1 or array.flags.c_contiguous
            block[:, axis] = (array.reshape(-1) if is_flat else array.flat)[start:stop]
        return block

    def pick(self, numbers: Array) -> Floats:
        """The queries of these flat numbers, as an (n, d) array."""
        if self.points is not None and self.points.ndim == 2:
            return np.asarray(self.points[numbers], np.float64)
        coordinates = self.coordinates if self.points is None else np.moveaxis(self.points, -1, 0)
        return np.stack([np.asarray(array).flat[numbers] for array in coordinates], axis=-1, dtype=np.float64)


@dataclass(frozen=True)
class Grid:
    """The points of a grid, which are never built. Its methods are those of `Queries`."""

    axes: list[Floats]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def batches(self, size: int) -> Iterator[tuple[slice, "Grid"]]:
        yield slice(0, math.prod(self.shape)), self

    def for_core(self) -> list[Floats]:
        return self.axes

    def pick(self, numbers: Array) -> Floats:
        indices = np.unravel_index(numbers, self.shape)
        return np.stack([axis[index] for axis, index in zip(self.axes, indices, strict=True)], axis=1)


def split_arguments(xi: Sequence[Any], space: Space) -> tuple[Sequence[Any], bool]:
    """The arrays of a call, matched by their labels, and whether they are coordinates or one array of points."""
    dims = space.dims
    if len(xi) == 1 and not isinstance(xi[0], tuple):
        xi = [time_columns(with_axes_matched(xi[0], space.indexes))]
    if len(xi) == 1 and isinstance(xi[0], tuple) and len(xi[0]) == dims:
        return aligned(xi[0], "the queries")[0], True
    if len(xi) not in (1, dims):
        raise ValueError(f"expected one array of points or {dims} coordinate arrays, not {len(xi)} arrays")
    if dims == 1:
        shape = shape_of(xi[0])
        return aligned(xi, "the queries")[0], len(shape) < 2 or shape[-1] != 1
    return aligned(xi, "the queries")[0], len(xi) == dims


def shape_of(data: Any) -> tuple[int, ...]:
    """Without computing a lazy array, or stripping a list of quantities."""
    return tuple(data.shape) if hasattr(data, "shape") else bare(data, "the coordinates").shape


def as_queries(xi: Sequence[Any], space: Space) -> Queries:
    arrays, are_coordinates = split_arguments(xi, space)
    if are_coordinates:
        pairs = zip(arrays, space.units, strict=True)
        coordinates = broadcast([as_numbers(array, "the queries", unit=unit) for array, unit in pairs], "the queries")
        return Queries(coordinates[0].shape, coordinates=coordinates)
    in_unit = {unit: as_numbers(arrays[0], "the queries", unit=unit) for unit in dict.fromkeys(space.units)}
    points = in_unit[space.units[0]]
    if points.shape == (0,):
        return Queries((0,), points.reshape(0, space.dims))
    check_point_shape(points.shape, space.dims)
    if len(in_unit) > 1:
        return Queries(points.shape[:-1], None, [in_unit[unit][..., axis] for axis, unit in enumerate(space.units)])
    return Queries(points.shape[:-1], points)


def check_point_shape(shape: tuple[int, ...], dims: int) -> None:
    if shape[-1:] != (dims,):
        raise ValueError(f"the nodes are {dims}-D, so the queries must have shape (..., {dims}), not {shape}")


def collect_axes(positional: Sequence[Any], x: Any, y: Any, z: Any) -> list[Any]:
    """A grid's axes, of which the first three may come by name."""
    axes = list(positional)
    for place, (name, axis) in enumerate(zip("xyz", (x, y, z), strict=True)):
        if axis is not None and place != len(axes):
            fault = "twice" if place < len(axes) else "without those before it"
            raise TypeError(f"the axis {name} is given {fault}")
        if axis is not None:
            axes.append(axis)
    return axes[:2] if len(axes) == 3 and axes[2] is None else axes


def as_grid_axes(axes: Sequence[Any], space: Space) -> list[Floats]:
    if len(axes) != (dims := space.dims):
        raise ValueError(f"the nodes are {dims}-D, so a grid needs {dims} axes, not {len(axes)}")
    pairs = zip(axes, space.units, strict=True)
    arrays = [np.atleast_1d(as_numbers(axis, "a grid axis", unit=unit)) for axis, unit in pairs]
    if any(array.ndim != 1 for array in arrays):
        raise ValueError("grid axes must be 1-D; for arrays of coordinates, call the interpolator itself")
    if sum(array.size for array in arrays) > INT32_MAX:
        raise ValueError("the grid's axes are too long for 32-bit indices")
    return [array.astype(np.float64) for array in arrays]
