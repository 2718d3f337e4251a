"""Fit a method to every field, sharing what the fields with the same rows can share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .._inputs.arrays import name_rows
from .._inputs.nodes import Nodes, prepare_nodes
from .._inputs.samples import Samples, group_fields, real_table
from .._native.status import CoreError
from .._native.types import Array, Floats
from .common import Common
from .method import Fit, Geometry, Method, Part, Task


def fit_parts(
    method: Method[Geometry, Fit], common: Common, samples: Samples, earlier: Sequence[Part[Geometry, Fit]]
) -> list[Part[Geometry, Fit]]:
    """`earlier` parts, fitted to the same points, lend their geometry."""
    if isinstance(common.fill_value, complex) and samples.values.dtype.kind != "c":
        raise TypeError("fill_value is complex, but the values are real")
    table = real_table(samples.values)
    known = {_kept_rows(part.nodes): part for part in earlier}
    groups = list(group_fields(samples.points, samples.values, common.nan_policy))
    tasks = []
    for columns, kept in groups:
        reusable = known.get(None if kept is None else kept.tobytes())
        with _naming_fields(samples, columns, kept):
            nodes = reusable.nodes if reusable else _prepare(method, common, samples.points, kept)
            values = nodes.merged_values(table if len(groups) == 1 else table[:, columns], common.duplicates)
            with _naming_rows(nodes):
                tasks.append(
                    Task(nodes, reusable.geometry if reusable else method.build_geometry(nodes, common), values)
                )
    method = method.settled(tasks, common)
    parts = []
    for (columns, kept), task in zip(groups, tasks, strict=True):
        with _naming_fields(samples, columns, kept), _naming_rows(task.nodes):
            fit = method.fit(task.nodes, task.geometry, task.values, common)
        parts.append(Part(columns, task.nodes, task.geometry, fit))
    return parts


def _prepare(method: Method[Geometry, Fit], common: Common, points: Floats, kept: Array | None) -> Nodes:
    return prepare_nodes(
        points,
        kept,
        least=method.least_nodes(points.shape[1]),
        rescale=common.rescale and method.rescales,
        allow_flat=method.allows_flat,
        merge_close=method.merges_close_nodes or common.duplicates != "error",
        workers=common.threads,
    )


@contextmanager
def _naming_fields(samples: Samples, columns: Array, kept: Array | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if kept is None:
            raise
        whole = len(columns) == real_table(samples.values).shape[1]
        fields = name_rows(np.unique(columns // (samples.values.itemsize // 8)), "field")
        raise ValueError(f"without the NaN rows{'' if whole else ' of ' + fields}: {error}") from None


@contextmanager
def _naming_rows(nodes: Nodes) -> Iterator[None]:
    try:
        yield
    except CoreError as error:
        rows = name_rows(sorted(nodes.rows[item - 1] for item in error.items)) if "{rows}" in str(error) else ""
        raise ValueError(str(error).format(rows=rows)) from None


def _kept_rows(nodes: Nodes) -> bytes | None:
    if nodes.owner is None or nodes.owner.min() >= 0:
        return None
    return np.flatnonzero(nodes.owner >= 0).tobytes()
