"""Check the legacy calls' arguments before Fortran sees them. Arrays of the right type are not copied."""

import operator
from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers
from .._native.types import INT32_MAX, Array, Ints

_NO_MEMORY = -999


def fortran_integer(name: str, value: Any) -> int:
    """Out-of-range values saturate, so that Fortran refuses them rather than their low bits."""
    try:
        return max(-INT32_MAX, min(INT32_MAX, operator.index(value)))
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None


def real_vector(name: str, data: Any, dtype: Any = np.float64) -> Array:
    array = as_numbers(data, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be 1-D, not of shape {array.shape}")
    if len(array) > INT32_MAX:
        raise ValueError(f"{name} is too large: a 32-bit INTEGER cannot hold its length")
    # An array too long for any workspace is about to be refused, so it is not worth converting.
    if array.dtype == dtype or 4 * len(array) > INT32_MAX:
        return array
    with np.errstate(over="ignore"):
        return array.astype(dtype)


def node_arrays(dtype: Any = np.float64, /, **arrays: Any) -> list[Array]:
    vectors = [real_vector(name, data, dtype) for name, data in arrays.items()]
    if len({len(vector) for vector in vectors}) > 1:
        lengths = ", ".join(f"{name} has {len(vector)}" for name, vector in zip(arrays, vectors, strict=True))
        raise ValueError(f"the arrays must have the same length, but {lengths}")
    return vectors


def point_arrays(**arrays: Any) -> tuple[list[Array], tuple[int, ...]]:
    """Flat coordinate arrays, and the shape in which they came. A scalar serves every point."""
    given = [as_numbers(data, name) for name, data in arrays.items()]
    shapes = {array.shape for array in given if array.ndim}
    if len(shapes) > 1:
        listed = ", ".join(f"{name} has {array.shape}" for name, array in zip(arrays, given, strict=True))
        raise ValueError(f"the arrays must have the same length and shape, but {listed}")
    shape = shapes.pop() if shapes else ()
    flat = [(array if array.shape == shape else np.full(shape, array)).reshape(-1) for array in given]
    return [real_vector(name, array) for name, array in zip(arrays, flat, strict=True)], shape


def nodes_in_columns(x: Any, f: Any, dims: int | None = None) -> tuple[Array, Array]:
    """For the routines that take all the coordinates in one array."""
    x, f = as_numbers(x, "x"), real_vector("f", f)
    if x.ndim != 2 or x.shape[1] != len(f) or dims not in (None, len(x)):
        raise ValueError(f"x must have shape ({dims or 'd'}, {len(f)}), with a column for each node, not {x.shape}")
    return x, f


def points_in_columns(name: str, data: Any, dims: int) -> Array:
    """The points of shape (d, ...), with their coordinates moved to the last axis."""
    array = as_numbers(data, name)
    if array.shape[:1] != (dims,):
        raise ValueError(f"{name} must have shape ({dims}, n), with a column for each point, not {array.shape}")
    return np.moveaxis(array, 0, -1)


def check_memory(codes: Any) -> None:
    """For the routines that have IER in place of IFAIL."""
    if np.any(codes == _NO_MEMORY):
        raise MemoryError("scatterfit_legacy could not allocate its work space")


def integer_workspace(iq: Any) -> Ints:
    array = as_numbers(iq, "iq")
    if array.ndim != 1:
        raise ValueError(f"iq must be 1-D, not of shape {array.shape}")
    if array.dtype != np.int32:
        array = np.clip(np.nan_to_num(array), -INT32_MAX - 1, INT32_MAX).astype(np.int32)
    return array[:INT32_MAX]


def in_place(name: str, array: Any, dtypes: tuple[Any, ...], *, written: bool) -> Array:
    usable = (
        isinstance(array, np.ndarray)
        and array.dtype in dtypes
        and array.ndim == 1
        and array.flags.c_contiguous
        and array.flags.aligned
        and (array.flags.writeable or not written)
    )
    if not usable:
        kinds = " or ".join(np.dtype(dtype).name for dtype in dtypes)
        raise TypeError(f"{name} is filled in place, so it must be a writable, contiguous 1-D array of {kinds}")
    return np.asarray(array)[:INT32_MAX]
