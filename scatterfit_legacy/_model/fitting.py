"""Fit a method to every field, sharing what the fields with the same rows can share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .._inputs.arrays import name_rows
from .._inputs.far_nodes import FAR_ADVICE, describe_far_rows, far_rows, squeezes_unequally
from .._inputs.nodes import DuplicateNodesError, Nodes, prepare_nodes
from .._inputs.samples import Samples, group_fields, real_table
from .._inputs.warn import warn
from .._native.heartbeat import SECONDS_PER_BEAT
from .._native.status import CoreError
from .._native.types import Array, Floats
from .common import Common
from .method import Fit, Geometry, Method, Part, Task
from .progress import progress_bar

_GLANCE, _TINY_SHARE = 64, 1e-3


def fit_parts(
    method: Method[Geometry, Fit], common: Common, samples: Samples, earlier: Sequence[Part[Geometry, Fit]]
) -> tuple[Method[Geometry, Fit], list[Part[Geometry, Fit]]]:
    """The method with its frame chosen, and the parts. `earlier` parts of the same points lend their geometry."""
    if isinstance(common.fill_value, complex) and samples.values.dtype.kind != "c":
        raise TypeError("fill_value is complex, but the values are real")
    if common.domain is not None and method.geographic:
        raise ValueError("domain='hull' is for planar nodes, and not for geographic=True; try max_distance")
    groups = list(group_fields(samples, common.nan_policy))
    if common.bounds is not None:
        for columns, kept in groups:
            common.bounds.check(samples, columns, kept)
    # The delay keeps a short fit quiet.
    style = {"desc": "fitting", "unit": "node", "delay": SECONDS_PER_BEAT, "miniters": 0}
    with progress_bar(common.progress, len(groups) * len(samples.points), **style) as bar:
        method, ready = _prepare_tasks(method, common, samples, groups, earlier)
        settled = method.settled([task for _, _, task in ready], common)
        bar.begin((len(groups) - len(ready)) * len(samples.points))
        parts = []
        for columns, kept, task in ready:
            width = samples.values.itemsize // 8 if method.fits_fields_apart else len(columns)
            for start in range(0, len(columns), width):
                own = slice(start, start + width)
                bar.begin(len(samples.points) * width // len(columns))
                with _naming_fields(samples, columns[own], kept), _naming_rows(samples.points, task.nodes):
                    fit = settled.fit(task.nodes, task.geometry, task.values[:, own], common)
                parts.append(Part(columns[own], task.nodes, task.geometry, fit))
    return method, parts


def _prepare_tasks(
    method: Method[Geometry, Fit],
    common: Common,
    samples: Samples,
    groups: list[tuple[Array, Array | None]],
    earlier: Sequence[Part[Geometry, Fit]],
) -> tuple[Method[Geometry, Fit], list[tuple[Array, Array | None, Task[Geometry]]]]:
    """Fields whose gaps leave nodes that determine no surface are passed over, unless all are."""
    table, points = real_table(samples.values), samples.points
    if samples.weights is not None:  # whatever a row of no weight holds does not matter
        points = np.where(samples.weights[:, None] > 0, points, 0)
    points = method.canonical(points)
    known = {_kept_rows(part.nodes): part for part in earlier}
    refused: list[tuple[Array, str]] = []

    @contextmanager
    def passing_over_refusals(columns: Array, kept: Array | None) -> Iterator[None]:
        try:
            with _naming_fields(samples, columns, kept):
                yield
        except ValueError as error:
            if kept is None or isinstance(error, DuplicateNodesError):
                raise
            refused.append((columns, str(error)))

    placed, ready = [], []
    for columns, kept in groups:
        reusable = known.get(None if kept is None else kept.tobytes())
        with passing_over_refusals(columns, kept):
            nodes = reusable.nodes if reusable else _prepare(method, common, points, kept, samples.weights)
            own = table if len(groups) == 1 else table[:, columns]
            placed.append(
                (columns, kept, reusable, nodes, nodes.merged_values(own, common.duplicates, samples.weights))
            )
    method = method.framed([(nodes, values) for *_, nodes, values in placed], common)
    for columns, kept, reusable, nodes, values in placed:
        with passing_over_refusals(columns, kept), _naming_rows(samples.points, nodes):
            geometry = reusable.geometry if reusable else method.build_geometry(nodes, common)
            ready.append((columns, kept, Task(nodes, geometry, values)))
    if refused and not ready:
        raise ValueError(refused[0][1])
    if refused:
        fields = _name_fields(samples, np.concatenate([columns for columns, _ in refused]))
        warn(f"{fields} cannot be fitted, and will have fill_value everywhere: {refused[0][1]}")
    return method, ready


def _prepare(
    method: Method[Geometry, Fit], common: Common, points: Floats, kept: Array | None, weights: Floats | None
) -> Nodes:
    nodes = prepare_nodes(
        points,
        kept,
        least=method.least_nodes(points.shape[1]),
        rescale=common.rescale and method.rescales,
        allow_flat=method.allows_flat,
        merge_close=method.merges_close_nodes or common.duplicates != "error",
        workers=common.threads,
    )
    if nodes.extent is not None:
        _warn_if_flattened(points, nodes)
    return nodes if weights is None else nodes.weighted(weights, common.duplicates)


def _warn_if_flattened(points: Floats, nodes: Nodes) -> None:
    # Most sets show at a glance that no node is far: a sample's middle half is not tiny beside the extent.
    sample = np.sort(nodes.x[:, :: 1 + len(nodes.rows) // _GLANCE], axis=1)
    quarter = sample.shape[1] // 4
    if (sample[:, -1 - quarter] - sample[:, quarter] > _TINY_SHARE).all():
        return
    own = points[nodes.rows]
    if (far := far_rows(own)).any() and squeezes_unequally(own, far):
        finding = describe_far_rows(points, np.sort(nodes.rows[far]))
        warn(f"{finding}, so rescaling the axes to their extents flattens the rest. {FAR_ADVICE}")


@contextmanager
def _naming_fields(samples: Samples, columns: Array, kept: Array | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if kept is None:
            raise
        whole = len(columns) == real_table(samples.values).shape[1]
        which = "" if whole else f" of {_name_fields(samples, columns)}"
        rows = "NaN rows" if samples.weights is None else "rows that are NaN or have no weight"
        kind = DuplicateNodesError if isinstance(error, DuplicateNodesError) else ValueError
        raise kind(f"without the {rows}{which}: {error}") from None


def _name_fields(samples: Samples, columns: Array) -> str:
    return name_rows(np.unique(columns // (samples.values.itemsize // 8)), "field")


@contextmanager
def _naming_rows(points: Floats, nodes: Nodes) -> Iterator[None]:
    """Put the input's rows in a method's refusal, and those of any far nodes, which are then its likely cause."""
    try:
        yield
    except ValueError as error:
        message = str(error)
        if isinstance(error, CoreError) and "{rows}" in message:
            message = message.format(rows=name_rows(sorted(nodes.rows[item - 1] for item in error.items)))
        if (far := np.sort(nodes.rows[far_rows(points[nodes.rows])])).size:
            message = f"{message}. Note that {describe_far_rows(points, far)}. {FAR_ADVICE}"
        elif not isinstance(error, CoreError):
            raise
        raise ValueError(message) from None


def _kept_rows(nodes: Nodes) -> bytes | None:
    kept = nodes.kept_rows()
    return None if kept is None else kept.tobytes()
