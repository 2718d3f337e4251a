"""How the user had arranged and labelled the values, so that results for each value can be given in the same way.

It holds only built-in types and arrays, which a pickle stores as they are.
"""

from importlib import import_module
from typing import Any

import numpy as np

from .._native.types import Array
from .arrays import is_dask
from .labels import Indexes, is_labelled, is_pandas, matched, nodes_first
from .queries import shape_of
from .warn import quietly

Labels = dict[str, Any]


def arrangement_of(values: Any, layout: tuple[int, ...]) -> Labels:
    """It is empty for a plain array with a row for each of the points, which came in this `layout`."""
    if is_pandas(values):
        return {"package": "pandas", "name": _name(values), "axes": list(map(_store_index, values.axes))}
    if not (is_labelled(values) and hasattr(values, "coords")):
        return {"shape": shape_of(values)} if len(layout) > 1 else {}
    levels = {name: list(values.indexes[name].names) for name in values.dims if _has_levels(values, name)}
    coords = {
        name: (each.dims, np.array(each))
        for name, each in values.coords.items()
        if name not in levels and each.ndim <= 1 and not is_dask(each.data)
    }
    sizes = dict(values.sizes)
    return {"package": "xarray", "name": _name(values), "sizes": sizes, "coords": coords, "levels": levels}


def _name(values: Any) -> Any:
    return values.name if hasattr(type(values), "name") else None


def _has_levels(values: Any, name: Any) -> bool:
    return name in values.indexes and values.indexes[name].nlevels > 1


def _store_index(index: Any) -> Labels:
    if type(index).__name__ == "RangeIndex":
        return {"names": [index.name], "range": (index.start, index.stop, index.step)}
    return {"names": list(index.names), "levels": [np.array(index.get_level_values(at)) for at in range(index.nlevels)]}


def _load_index(stored: Labels, pandas: Any) -> Any:
    if "range" in stored:
        return pandas.RangeIndex(*stored["range"], name=stored["names"][0])
    if len(stored["levels"]) > 1:
        return pandas.MultiIndex.from_arrays(stored["levels"], names=stored["names"])
    return pandas.Index(stored["levels"][0], name=stored["names"][0], tupleize_cols=False)


def as_given(table: Array, labels: Labels, dimensions: list[Any], indexes: Indexes) -> Any:
    """From one entry for each value, in the order of the nodes. Those have these `dimensions` and `indexes`."""
    if "package" not in labels:
        return table.reshape(labels.get("shape", table.shape))
    package = import_module(labels["package"])
    if labels["package"] == "pandas":
        axes = [_load_index(axis, package) for axis in labels["axes"]]
        table = table.reshape([len(axis) for axis in axes])
        return package.Series(table, *axes, name=labels["name"]) if len(axes) == 1 else package.DataFrame(table, *axes)
    # The values' own numbers go the way that the values went, which shows where each entry came from.
    numbers = np.arange(table.size).reshape(list(labels["sizes"].values()))
    given = package.DataArray(numbers, labels["coords"], list(labels["sizes"]), labels["name"])
    given = given.set_index(labels["levels"])
    with quietly():
        sources = np.asarray(matched(nodes_first(given, dimensions), indexes, "the points and the values"))
    entries = np.empty(table.size, table.dtype)
    entries[sources.ravel()] = table.ravel()
    return given.copy(data=entries.reshape(given.shape))
