"""xarray objects are matched by the names of their dimensions, and then by their labels, not by position.

Where two indexes hold the same labels in another order, xarray objects are aligned. pandas objects keep their
positions, with a warning, since either reading may be meant. Indexes that merely differ pair by position.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._native.types import Array
from .warn import warn

# The labels along each dimension: xarray's under its name, pandas' under its number.
Indexes = dict[Any, Array]

# Stands for the dimension of an array of points along which a point's coordinates lie.
AXES = -1


def is_labelled(data: Any) -> bool:
    kind = type(data)
    return kind is not np.ndarray and hasattr(kind, "dims") and hasattr(kind, "transpose") and hasattr(kind, "data")


def is_pandas(data: Any) -> bool:
    return hasattr(type(data), "iloc")


def axis_names(dims: int) -> list[str]:
    return list("xyz"[:dims]) if dims <= 3 else [f"x{number}" for number in range(1, dims + 1)]


def _dimensions(data: Any) -> list[Any]:
    return list(data.dims) if is_labelled(data) else list(range(data.ndim)) if is_pandas(data) else []


def indexes_of(data: Any) -> Indexes:
    if type(data) is np.ndarray:
        return {}
    if is_pandas(data):
        return {number: np.asarray(index) for number, index in enumerate(data.axes)}
    indexed = getattr(data, "indexes", ()) if is_labelled(data) else ()
    return {name: np.asarray(data[name]) for name in _dimensions(data) if name in indexed}


def point_indexes(points: Any) -> Indexes:
    """Those of an array of points, whose last dimension is AXES."""
    indexes = indexes_of(points)
    if len(names := _dimensions(points)) > 1 and names[-1] in indexes:
        indexes[AXES] = indexes.pop(names[-1])
    return indexes


def _reordering(labels: Array, wanted: Array) -> Array | None:
    """The order that turns the labels into those wanted, if they are the same ones in another order."""
    if labels.shape != wanted.shape or (labels.dtype == wanted.dtype != object and (labels == wanted).all()):
        return None
    pandas = sys.modules["pandas"]
    both = [labels, wanted] if labels.dtype.kind == wanted.dtype.kind else [labels.astype(object), wanted]
    codes, wanted_codes = np.split(pandas.factorize(np.concatenate(both))[0], 2)
    order, wanted_order = codes.argsort(kind="stable"), wanted_codes.argsort(kind="stable")
    if (codes == wanted_codes).all() or (codes[order] != wanted_codes[wanted_order]).any():
        return None
    return np.asarray(order[wanted_order.argsort()])


def _in_order(data: Any, dimension: Any, labels: Array, wanted: Array, may_align: bool, what: str) -> Any:
    order = _reordering(labels, wanted)
    if order is None:
        return data
    if may_align and is_labelled(data) and sys.modules["pandas"].Index(labels).is_unique:
        return data.isel({dimension: order})
    warn(
        f"{what} have the same labels in another order, and are paired by position. To pair them by label, "
        "reindex one like the other; to keep the positions without this warning, pass .to_numpy()"
    )
    return data


def matched(data: Any, wanted: Indexes, what: str) -> Any:
    """The data, in the order of the wanted labels."""
    own = indexes_of(data)
    rows = {name: labels for name, labels in wanted.items() if name != AXES}
    shared = [name for name in own if name in rows]
    for name in shared:
        data = _in_order(data, name, own[name], rows[name], True, what)
    if not shared and len(rows) == 1 and own and (first := _dimensions(data)[0]) in own:
        _in_order(data, first, own[first], next(iter(rows.values())), False, what)
    return data


def with_axes_matched(points: Any, wanted: Indexes) -> Any:
    """An array of queries, with its coordinates in the order of the nodes'."""
    if AXES not in wanted or not _dimensions(points):
        return points
    last = _dimensions(points)[-1]
    labels = np.asarray(points.axes[-1]) if is_pandas(points) else indexes_of(points).get(last)
    what = "the columns of the nodes and of the queries"
    return points if labels is None else _in_order(points, last, labels, wanted[AXES], True, what)


def shared_dimensions(coordinates: Sequence[Any]) -> list[Any]:
    """The names of the labelled arrays' dimensions, in order of first appearance."""
    return list(dict.fromkeys(name for entry in coordinates if is_labelled(entry) for name in entry.dims))


def aligned(coordinates: Sequence[Any], name: str) -> tuple[list[Any], Indexes]:
    """The coordinates, arranged so that NumPy broadcasts them as xarray would; and the labels that they then have."""
    names = shared_dimensions(coordinates)
    arrays: list[Any] = []
    indexes: Indexes = {}
    for entry in coordinates:
        if is_labelled(entry) or is_pandas(entry):
            # Coordinates along dimensions of different names are not paired at all.
            wanted = {key: labels for key, labels in indexes.items() if key not in names or key in _dimensions(entry)}
            entry = matched(entry, indexes if is_pandas(entry) else wanted, f"the coordinates of {name}")
            indexes = indexes_of(entry) | indexes
        if is_labelled(entry):
            spread = (*(slice(None) if key in entry.dims else None for key in names), ...)
            entry = entry.transpose(*(key for key in names if key in entry.dims)).data[spread]
        arrays.append(entry)
    return arrays, indexes


def node_dimensions(points: Any) -> list[Any]:
    if isinstance(points, tuple):
        return shared_dimensions(points)
    return list(points.dims[:-1] or points.dims) if is_labelled(points) else []


def coordinate_names(points: Any) -> tuple[str, ...]:
    """Those of a table's columns, or of a tuple's Series or DataArrays; "" for one that has none."""
    if isinstance(points, tuple):
        names = [entry.name if hasattr(type(entry), "name") else None for entry in points]
    else:
        names = list(points.columns if is_pandas(points) and points.ndim == 2 else point_indexes(points).get(AXES, ()))
    return tuple(str(name) if isinstance(name, str) else "" for name in names)


def nodes_first(values: Any, names: list[Any]) -> Any:
    """Move the nodes' dimensions to the front, if the values have them all."""
    if names and is_labelled(values) and set(names) <= set(values.dims):
        return values.transpose(*names, ...)
    return values


def field_labels(values: Any, fields: int, dims: int) -> dict[Any, Any]:
    """The name of each of the last `fields` dimensions, with its coordinate or None. A grid's axes keep their names."""
    spare = ["field"] if fields == 1 else [f"field_{index}" for index in range(fields)]
    if not fields or not is_labelled(values):
        return dict.fromkeys(spare)
    indexes = indexes_of(values)
    return {
        other if name in axis_names(dims) else name: indexes[name].copy() if name in indexes else None
        for name, other in zip(values.dims[-fields:], spare, strict=True)
    }


def description(values: Any) -> dict[str, str]:
    """The name of a Series or a DataArray, and the CF attributes that say what it holds."""
    if not (is_labelled(values) or (is_pandas(values) and values.ndim == 1)):
        return {}
    attributes = getattr(values, "attrs", {})
    found = {key: attributes.get(key) for key in ("long_name", "standard_name", "units")}
    found["name"] = getattr(values, "name", None)
    return {key: text for key, text in found.items() if isinstance(text, str) and text}
