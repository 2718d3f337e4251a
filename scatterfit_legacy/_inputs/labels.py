"""xarray objects are matched by the names of their dimensions, not by position."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def _is_labelled(data: Any) -> bool:
    return hasattr(data, "dims") and hasattr(data, "transpose")


def shared_dimensions(coordinates: Sequence[Any]) -> list[Any]:
    """The names of the labelled arrays' dimensions, in order of first appearance."""
    return list(dict.fromkeys(name for entry in coordinates if _is_labelled(entry) for name in entry.dims))


def aligned(coordinates: Sequence[Any]) -> list[Any]:
    """Replace labelled arrays by their data, arranged so that NumPy broadcasts them as xarray would."""
    names = shared_dimensions(coordinates)
    return [
        entry.transpose(*(name for name in names if name in entry.dims)).data[
            (*(slice(None) if name in entry.dims else None for name in names), ...)
        ]
        if _is_labelled(entry)
        else entry
        for entry in coordinates
    ]


def node_dimensions(points: Any) -> list[Any]:
    if isinstance(points, tuple):
        return shared_dimensions(points)
    return list(points.dims[:-1]) if _is_labelled(points) else []


def nodes_first(values: Any, names: list[Any]) -> Any:
    """Move the nodes' dimensions to the front, if the values have them all."""
    if names and _is_labelled(values) and set(names) <= set(values.dims):
        return values.transpose(*names, ...)
    return values


def field_labels(values: Any, fields: int) -> dict[Any, Any]:
    """The name of each of the last `fields` dimensions, with its coordinate or None."""
    if fields and _is_labelled(values):
        names = values.dims[-fields:]
        indexed = getattr(values, "indexes", ())
        if not {"x", "y", "z"} & set(names):
            return {name: np.array(values[name]) if name in indexed else None for name in names}
    return dict.fromkeys(["field"] if fields == 1 else [f"field_{index}" for index in range(fields)])
