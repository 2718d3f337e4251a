"""Warn of three common slips in measured data. Each check first rules its slip out at a glance."""

import re
from collections.abc import Callable

import numpy as np

from ..._inputs.arrays import name_rows
from ..._inputs.far_nodes import FAR_ADVICE, describe_far_rows
from ..._inputs.no_data import rows_with_codes
from ..._inputs.warn import AccuracyWarning, warn
from ..._model.method import FieldGroup
from ..._model.model import Model
from ..._model.sphere import unit_vectors
from ..._native.types import Array, Floats

_ADVICE = "If that stands for no data, make it NaN and pass nan_policy='omit'"
_FAR = 100  # a far node's distance from the others, over their width
_MAX_FAR = 0.2  # the fraction of the nodes that may be far
_GLANCE = 64  # nodes
_LATITUDE = re.compile(r"latit|(?<![a-z])x?lat(s|dd|deg)?(?![a-z])|^y$")
_LONGITUDE = re.compile(r"longit|(?<![a-z])x?(lon|long|lng)(s|dd|deg)?(?![a-z])|^x$")


def warn_of_slips(model: Model, is_new_layout: bool = True) -> None:
    """The nodes are checked only for a new layout, and so not again by `with_values`."""
    checks: list[Callable[[Model], str | None]] = [_no_data_in_values]
    checks += [_no_data_in_covariates, _far_nodes, _latitude_first] if is_new_layout else []
    for check in checks if model.groups else ():
        if finding := check(model):
            warn(finding, AccuracyWarning)


def _no_data_in_values(model: Model) -> str | None:
    values, found = model.samples.values, []
    table = values.real.reshape(len(values), -1)
    for group in model.groups:
        found += _codes(table, group, group.columns[:: values.itemsize // 8] // (values.itemsize // 8))
    if not found:
        return None
    field, finding = min(found)
    where = f" of field {', '.join(map(str, np.unravel_index(field, values.shape[1:])))}" if values.ndim > 1 else ""
    more = f", and likewise in {len(found) - 1} more of the fields" if len(found) > 1 else ""
    return f"values{where} are {finding}{more}. {_ADVICE}; or pass outliers='drop'"


def _no_data_in_covariates(model: Model) -> str | None:
    if (covariates := model.samples.covariates) is None:
        return None
    found = _codes(covariates.table, _largest_group(model), np.arange(len(covariates)))
    return f"{covariates.describe([found[0][0]])} is {found[0][1]}. {_ADVICE}" if found else None


def _codes(table: Floats, group: FieldGroup[object, object], columns: Array) -> list[tuple[int, str]]:
    """Those of the columns that have a no-data code in the group's rows, each with what was found."""
    kept = group.nodes.kept_rows()
    table = table if len(columns) == table.shape[1] else table[:, columns]
    table = table if kept is None else table[kept]
    found = []
    for at, rows in rows_with_codes(table):
        codes, others = " or ".join(f"{code:g}" for code in np.unique(table[rows, at])), np.delete(table[:, at], rows)
        where, span = name_rows(rows if kept is None else kept[rows]), f"{others.min():g} to {others.max():g}"
        found.append((int(columns[at]), f"{codes} in {where}, far from the others, which run from {span}"))
    return found


def _largest_group(model: Model) -> FieldGroup[object, object]:
    return max(model.groups, key=lambda group: len(group.nodes.rows))


def _far_nodes(model: Model) -> str | None:
    nodes = _largest_group(model).nodes
    x, count = nodes.x, len(nodes.rows)
    sample = np.sort(x[:, :: 1 + count // _GLANCE])
    quarter = sample.shape[1] // 4
    if count < 5 or _FAR * (sample[:, -1 - quarter] - sample[:, quarter]).max() > x.max() - x.min():
        return None
    x = unit_vectors(x.T).T if model.method.geographic else x
    centre = np.median(x[:, :: 1 + count // (16 * _GLANCE)], axis=1)
    distances = np.abs(x - centre[:, None]).max(axis=0)
    outer = np.sort(np.partition(distances, first := count - 1 - int(_MAX_FAR * count))[first:])
    for jump in np.flatnonzero(outer[1:] > _FAR * outer[:-1]):
        is_far = distances > outer[jump]
        if outer[jump + 1] > _FAR * np.ptp(x[:, ~is_far], axis=1).max():
            node = nodes.node_of_each_row()
            rows = np.flatnonzero(is_far[node] & (node >= 0))
            return f"{describe_far_rows(model.samples.points, rows)}. {FAR_ADVICE}"
    return None


def _latitude_first(model: Model) -> str | None:
    names = model.samples.space.names
    if not model.method.geographic or len(names) != 2:
        return None
    first, second = (re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in names)
    says_swapped = _LATITUDE.search(first) or _LONGITUDE.search(second)
    if not says_swapped or _LONGITUDE.search(first) or _LATITUDE.search(second):
        return None
    return (
        f"the points' columns are {names[0]!r} and {names[1]!r}, but with geographic=True the first is taken for the "
        "longitude and the second for the latitude, in all the rows. Swap them, and those of the queries"
    )
