"""The points and grids at which a surface is wanted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import INT32_MAX, Array, Floats
from .arrays import as_numbers, broadcast


@dataclass(frozen=True)
class Queries:
    """Points in the caller's own arrays, which may be too large to convert all at once."""

    shape: tuple[int, ...]
    points: Array | None = None  # (..., d)
    coordinates: Sequence[Array] = ()  # or d arrays of that shape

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


def split_arguments(xi: Sequence[Any], dims: int) -> tuple[Sequence[Any], bool]:
    """The arrays of a call, and whether they are coordinates rather than one array of points."""
    if len(xi) == 1 and isinstance(xi[0], tuple) and len(xi[0]) == dims:
        return xi[0], True
    if len(xi) not in (1, dims):
        raise ValueError(f"expected one array of points or {dims} coordinate arrays, not {len(xi)} arrays")
    if dims == 1:
        shape = np.shape(xi[0])
        return xi, len(shape) < 2 or shape[-1] != 1
    return xi, len(xi) == dims


def as_queries(xi: Sequence[Any], dims: int) -> Queries:
    arrays, are_coordinates = split_arguments(xi, dims)
    if are_coordinates:
        coordinates = broadcast(arrays, "the queries")
        return Queries(coordinates[0].shape, coordinates=coordinates)
    points = as_numbers(arrays[0], "the queries")
    if points.shape == (0,):
        points = points.reshape(0, dims)
    check_point_shape(points.shape, dims)
    return Queries(points.shape[:-1], points)


def check_point_shape(shape: tuple[int, ...], dims: int) -> None:
    if shape[-1:] != (dims,):
        raise ValueError(f"the nodes are {dims}-D, so the queries must have shape (..., {dims}), not {shape}")


def axis_names(dims: int) -> list[str]:
    return list("xyz"[:dims]) if dims <= 3 else [f"x{number}" for number in range(1, dims + 1)]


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


def as_grid_axes(axes: Sequence[Any], dims: int) -> list[Floats]:
    if len(axes) != dims:
        raise ValueError(f"the nodes are {dims}-D, so a grid needs {dims} axes, not {len(axes)}")
    arrays = [np.atleast_1d(as_numbers(axis, "a grid axis")) for axis in axes]
    if any(array.ndim != 1 for array in arrays):
        raise ValueError("grid axes must be 1-D; for arrays of coordinates, call the interpolator itself")
    if sum(array.size for array in arrays) > INT32_MAX:
        raise ValueError("the grid's axes are too long for 32-bit indices")
    return [array.astype(np.float64) for array in arrays]
