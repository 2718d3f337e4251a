"""Turn the arrays that users hold into plain NumPy ones, without changing them."""

import datetime
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy import ma  # NumPy would load it during a fit, where a memory cap then gives OSError

from .._native.types import Array
from .astropy_times import as_numpy_times, is_astropy_time
from .labels import is_labelled, is_pandas
from .units import Unit, converted, counted, named, quantity_parts, time_unit

_PLAIN = {float, int, bool, complex, np.float64, np.float32, np.int64, np.ndarray}


def as_numbers(data: Any, name: str, *, allow_complex: bool = False, unit: Unit | None = None) -> Array:
    """A numeric array, often a view of `data`, in the `unit` if both have one. Masked and missing entries are NaN."""
    return _in_unit(*unwrapped(data, name), unit, name, allow_complex)


def with_unit(data: Any, name: str) -> tuple[Array, Unit | None]:
    """As `as_numbers`, for coordinates in whatever unit they have."""
    array, own = unwrapped(data, name)
    unit = time_unit(array) if array.dtype.kind in "mM" else None if own is None else named(own)
    return _in_unit(array, own, unit, name, False), unit


def bare(data: Any, name: str) -> Array:
    """The numbers or the times, without conversion."""
    return unwrapped(data, name)[0]


def _in_unit(array: Array, own: Any, unit: Unit | None, name: str, allow_complex: bool) -> Array:
    if unit is not None and unit.is_time:
        return counted(array, unit, name) if array.size else np.empty(array.shape)
    if array.dtype.kind not in ("biufc" if allow_complex else "biuf"):
        raise TypeError(f"{name} must hold {'' if allow_complex else 'real '}numbers, not {array.dtype}")
    return array if own is None or unit is None else converted(array, own, unit, name)


def is_dask(data: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(data, module.Array)


def unwrapped(data: Any, name: str) -> tuple[Array, Any]:
    """The plain array inside any nest of wrappers, with NaN or NaT where one masks it, and its own unit if any."""
    if type(data) in _PLAIN and (array := np.asarray(data)).dtype != object:
        return array, None
    if is_labelled(data):
        return unwrapped(data.data, name)
    if is_dask(data):
        return unwrapped(data.compute(), name)
    if is_astropy_time(data):
        return as_numpy_times(data), None
    numbers, own = quantity_parts(data)
    if own is not None:
        return unwrapped(numbers, name)[0], own
    if isinstance(data, list | tuple) and _holds_wrappers(data):
        return _from_entries(data, name)
    if hasattr(type(data), "unmasked"):  # Astropy's
        if type(data.unmasked) is type(data):
            raise TypeError(f"{name} must hold numbers or times, not a {type(data).__name__}; pass its components")
        return _masked(unwrapped(data.unmasked, name)[0], data.mask), None
    try:
        array = np.asanyarray(data)
        mask, array = ma.getmask(array), np.asarray(array)
        if array.dtype == object:
            array = _from_objects(np.where(mask, np.array(None), array))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    return _masked(array, mask), None


def _masked(array: Array, mask: Any) -> Array:
    if array.dtype.kind not in "biufcmM" or not np.any(mask):
        return array
    return np.where(mask, np.array("NaT", array.dtype) if array.dtype.kind in "mM" else np.nan, array)


def _holds_wrappers(entries: Sequence[Any]) -> bool:
    """Whether NumPy would drop a mask or a unit, somewhere in nested lists."""
    kinds = set(map(type, entries)) - _PLAIN
    if kinds <= {list, tuple}:
        return bool(kinds) and _holds_wrappers([inner for row in entries if type(row) in kinds for inner in row])
    return any(hasattr(kind, "__array_ufunc__") or hasattr(kind, "mask") for kind in kinds)


def _from_entries(entries: Sequence[Any], name: str) -> tuple[Array, Any]:
    pairs = [unwrapped(entry, name) for entry in entries]
    first = next((own for _, own in pairs if own is not None), None)
    arrays = [array if own is None else converted(array, own, named(first), name) for array, own in pairs]
    return unwrapped(arrays, name)[0], first


def _from_objects(array: Array) -> Array:
    pandas = sys.modules.get("pandas")
    missing = np.equal(array, np.array(None)) if pandas is None else np.asarray(pandas.isna(array))
    entries = array[~missing]
    if entries.size and all(map(_is_time, entries)):
        known = np.array([_as_time(entry) for entry in entries])
    else:
        known = entries.astype(complex if any(isinstance(entry, complex) for entry in entries) else float)
    result = np.zeros(array.shape, known.dtype)
    result[~missing] = known
    return _masked(result, missing)


def _is_time(entry: Any) -> bool:
    return isinstance(entry, datetime.date | datetime.timedelta) or is_astropy_time(entry)


def _as_time(entry: Any) -> Any:
    if is_astropy_time(entry):
        return as_numpy_times(entry)
    if hasattr(entry, "to_numpy"):  # pandas' have nanoseconds
        return entry.to_numpy()
    if getattr(entry, "tzinfo", None) is not None:
        entry = entry.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.timedelta64(entry) if isinstance(entry, datetime.timedelta) else np.datetime64(entry)


def time_columns(data: Any) -> Any:
    """A table with a column of times is a tuple of coordinates, since no one array can hold it."""
    if is_pandas(data) and data.ndim == 2 and any(dtype.kind in "mM" for dtype in data.dtypes):
        return tuple(column for _, column in data.items())
    return data


def broadcast(arrays: Sequence[Array], name: str) -> list[Array]:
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
