"""Turn the arrays that users hold into plain NumPy ones, without changing them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ma  # NumPy would load it during a fit, where a memory cap then gives OSError

from .._native.types import Array
from .labels import aligned


def as_numbers(data: Any, name: str, *, allow_complex: bool = False) -> Array:
    """A numeric array, often a view of `data`. Masked and missing entries become NaN."""
    if isinstance(data, ma.MaskedArray):
        plain = as_numbers(data.data, name, allow_complex=allow_complex)
        return np.where(ma.getmaskarray(data), np.nan, plain) if ma.is_masked(data) else plain
    try:
        if isinstance(data, list | tuple) and any(isinstance(entry, ma.MaskedArray) for entry in data):
            data = [as_numbers(entry, name, allow_complex=allow_complex) for entry in data]
        array = np.asarray(data)
        if array.dtype == object:
            array = _from_objects(data, array)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    if array.dtype.kind not in ("biufc" if allow_complex else "biuf"):
        raise TypeError(f"{name} must hold {'' if allow_complex else 'real '}numbers, not {array.dtype}")
    return array


def _from_objects(data: Any, array: Array) -> Array:
    if hasattr(data, "isna"):
        array = np.where(np.asarray(data.isna()), np.nan, array)
    holds_complex = any(isinstance(entry, complex) for entry in array.flat)
    return array.astype(complex if holds_complex else float)


def broadcast(coordinates: Sequence[Any], name: str) -> list[Array]:
    arrays = [as_numbers(coordinate, name) for coordinate in aligned(coordinates)]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise ValueError(f"the coordinates of {name} have shapes {shapes}, which do not match") from None


def read_only(array: Array) -> Array:
    """A view through which `array` cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view


def name_rows(rows: Any, noun: str = "row") -> str:
    """For messages: 'row 3', 'rows 3, 8', or the first ten and how many more."""
    listed = ", ".join(str(int(row)) for row in rows[:10])
    more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
    return f"{noun}{'s' if len(rows) > 1 else ''} {listed}{more}"
