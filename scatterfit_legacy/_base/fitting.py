"""Fit a method to every field, sharing what the fields with the same rows can share."""

from collections.abc import Sequence

import numpy as np

from .._inputs.arrays import name_rows
from .._inputs.nodes import Nodes, prepare_nodes
from .._inputs.samples import Samples, group_fields, real_table
from .._native.status import CoreError
from .._native.types import Array, Floats
from .common import Common
from .method import Fit, Geometry, Method, Part


def fit_parts(
    method: Method[Geometry, Fit], common: Common, samples: Samples, earlier: Sequence[Part[Geometry, Fit]]
) -> list[Part[Geometry, Fit]]:
    """`earlier` parts, fitted to the same points, lend their geometry."""
    if isinstance(common.fill_value, complex) and samples.values.dtype.kind != "c":
        raise TypeError("fill_value is complex, but the values are real")
    table = real_table(samples.values)
    known = {_kept_rows(part.nodes): part for part in earlier}
    parts = []
    for columns, kept in group_fields(samples.points, samples.values, common.nan_policy):
        whole = len(columns) == table.shape[1]
        reusable = known.get(None if kept is None else kept.tobytes())
        try:
            nodes = reusable.nodes if reusable else _prepare(method, common, samples.points, kept)
            parts.append(_fit_part(method, common, nodes, table if whole else table[:, columns], columns, reusable))
        except ValueError as error:
            if kept is None:
                raise
            fields = name_rows(np.unique(columns // (samples.values.itemsize // 8)), "field")
            raise ValueError(f"without the NaN rows{'' if whole else ' of ' + fields}: {error}") from None
    return parts


def _prepare(method: Method[Geometry, Fit], common: Common, points: Floats, kept: Array | None) -> Nodes:
    least = method.least_nodes(points.shape[1])
    return prepare_nodes(points, kept, least, common.rescale and method.rescales, common.threads)


def _fit_part(
    method: Method[Geometry, Fit],
    common: Common,
    nodes: Nodes,
    table: Floats,
    columns: Array,
    reusable: Part[Geometry, Fit] | None,
) -> Part[Geometry, Fit]:
    values = nodes.merged_values(table, common.duplicates)
    try:
        geometry = reusable.geometry if reusable else method.build_geometry(nodes, common)
        return Part(columns, nodes, geometry, method.fit(nodes, geometry, values, common))
    except CoreError as error:
        rows = name_rows(sorted(nodes.rows[item - 1] for item in error.items)) if "{rows}" in str(error) else ""
        raise ValueError(str(error).format(rows=rows)) from None


def _kept_rows(nodes: Nodes) -> bytes | None:
    if nodes.owner is None or nodes.owner.min() >= 0:
        return None
    return np.flatnonzero(nodes.owner >= 0).tobytes()
