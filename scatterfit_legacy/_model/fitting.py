"""Fit a method to every field. Fields with values at the same rows share their nodes and geometry."""

from collections.abc import Sequence

import numpy as np

from .._inputs.arrays import name_rows
from .._inputs.far_nodes import FAR_ADVICE, describe_far_rows, far_rows, squeezes_unequally
from .._inputs.nodes import DuplicateNodesError, Nodes, prepare_nodes
from .._inputs.options import Options
from .._inputs.samples import Pattern, Samples, group_fields, real_table
from .._inputs.warn import warn
from .._native.heartbeat import SECONDS_PER_BEAT
from .._native.status import CoreError
from .._native.types import Array, Floats
from .method import FieldGroup, Fit, Geometry, GroupData, Method
from .progress import progress_bar
from .regression import Regression

_SAMPLE_SIZE, _TINY_FRACTION = 64, 1e-3


def fit_groups(
    method: Method[Geometry, Fit],
    options: Options,
    samples: Samples,
    earlier_choice: Method[Geometry, Fit] | None = None,
    earlier_groups: Sequence[FieldGroup[Geometry, Fit]] = (),
    regression: Regression | None = None,
) -> tuple[Method[Geometry, Fit], list[FieldGroup[Geometry, Fit]]]:
    """The method with its hyperparameters chosen, and the fitted groups. An earlier fit lends its geometry."""
    patterns = list(group_fields(samples, options.nan_policy))
    _check_options(options, samples, patterns)
    refusals, reals = _Refusals(samples), samples.values.itemsize // 8
    # The delay keeps a short fit quiet.
    style = {"desc": "fitting", "unit": "node", "delay": SECONDS_PER_BEAT, "miniters": 0}
    with progress_bar(options.progress, len(patterns) * len(samples.points), **style) as bar:
        remainder = samples if regression is None else regression.remainder(samples)
        data = _gather(method, options, remainder, patterns, earlier_groups, refusals)
        chosen = method.select(data, options, earlier_choice)
        groups = []
        for each in data:
            kept = each.nodes.kept_rows()
            try:
                geometry = each.geometry or chosen.build_geometry(each.nodes, options)
            except ValueError as error:
                refusals.add(_naming_rows(error, samples.points, each.nodes), each.columns, kept)
                continue
            width = reals if method.fits_fields_apart else len(each.columns)
            for start in range(0, len(each.columns), width):
                columns, values = each.columns[start : start + width], each.values[:, start : start + width]
                bar.begin(len(samples.points) * width // len(each.columns))
                try:
                    groups.append(
                        FieldGroup(columns, each.nodes, geometry, chosen.fit(each.nodes, geometry, values, options))
                    )
                except ValueError as error:
                    raise _naming_fields(
                        _naming_rows(error, samples.points, each.nodes), samples, columns, kept
                    ) from None
        bar.begin(len(refusals.columns) * len(samples.points))
    refusals.report(all_refused=not groups)
    return chosen, groups


def _check_options(options: Options, samples: Samples, patterns: list[Pattern]) -> None:
    if isinstance(options.fill_value, complex) and samples.values.dtype.kind != "c":
        raise TypeError("fill_value is complex, but the values are real")
    if options.bounds is not None:
        for columns, kept in patterns:
            options.bounds.check(samples, columns, kept)


class _Refusals:
    """Fields whose gaps leave nodes that determine no surface are passed over with a warning, unless all are."""

    def __init__(self, samples: Samples) -> None:
        self._samples, self._first_cause = samples, ""
        self.columns: list[Array] = []

    def add(self, error: ValueError, columns: Array, kept: Array | None) -> None:
        """An error that gaps did not cause is raised."""
        error = _naming_fields(error, self._samples, columns, kept)
        if kept is None or isinstance(error, DuplicateNodesError):
            raise error from None
        self.columns.append(columns)
        self._first_cause = self._first_cause or str(error)

    def report(self, all_refused: bool) -> None:
        if self.columns and all_refused:
            raise ValueError(self._first_cause)
        if self.columns:
            fields = _name_fields(self._samples, np.concatenate(self.columns))
            warn(f"{fields} cannot be fitted, and will have fill_value everywhere: {self._first_cause}")


def _gather(
    method: Method[Geometry, Fit],
    options: Options,
    samples: Samples,
    patterns: list[Pattern],
    earlier: Sequence[FieldGroup[Geometry, Fit]],
    refusals: _Refusals,
) -> list[GroupData[Geometry]]:
    """For each pattern of gaps, its distinct nodes and their values."""
    table, points = real_table(samples.values), samples.points
    if (left_out := samples.left_out()) is not None:  # whatever such a row holds does not matter
        points = np.where(left_out[:, None], 0, points)
    points = method.canonical(points)
    known = {_as_key(group.nodes.kept_rows()): group for group in earlier}
    data = []
    for columns, kept in patterns:
        same = known.get(_as_key(kept))
        try:
            nodes = same.nodes if same else _prepare(method, options, points, kept, samples.weights)
            own = table if len(patterns) == 1 else table[:, columns]
            values = nodes.merged_values(own, options.duplicates, samples.weights)
            data.append(GroupData(columns, nodes, values, same.geometry if same else None))
        except ValueError as error:
            refusals.add(error, columns, kept)
    return data


def _prepare(
    method: Method[Geometry, Fit], options: Options, points: Floats, kept: Array | None, weights: Floats | None
) -> Nodes:
    nodes = prepare_nodes(
        points,
        kept,
        min_nodes=method.min_nodes(points.shape[1]),
        rescale=options.rescale and method.rescales,
        allow_flat=method.allows_flat,
        merge_close=method.merges_close_nodes or options.duplicates != "error",
        workers=options.threads,
    )
    if nodes.extent is not None:
        _warn_if_flattened(points, nodes)
    return nodes if weights is None else nodes.weighted(weights, options.duplicates)


def _warn_if_flattened(points: Floats, nodes: Nodes) -> None:
    # Most sets show at a glance that no node is far: a sample's middle half is not tiny beside the extent.
    sample = np.sort(nodes.x[:, :: 1 + len(nodes.rows) // _SAMPLE_SIZE], axis=1)
    quarter = sample.shape[1] // 4
    if (sample[:, -1 - quarter] - sample[:, quarter] > _TINY_FRACTION).all():
        return
    own = points[nodes.rows]
    if (far := far_rows(own)).any() and squeezes_unequally(own, far):
        finding = describe_far_rows(points, np.sort(nodes.rows[far]))
        warn(f"{finding}, so rescaling the axes to their extents flattens the rest. {FAR_ADVICE}")


def _naming_fields(error: ValueError, samples: Samples, columns: Array, kept: Array | None) -> ValueError:
    if kept is None:
        return error
    whole = len(columns) == real_table(samples.values).shape[1]
    which = "" if whole else f" of {_name_fields(samples, columns)}"
    rows = "NaN rows" if samples.weights is None else "rows that are NaN or have no weight"
    rows = rows if samples.omitted is None else "rows that are held out"
    kind = DuplicateNodesError if isinstance(error, DuplicateNodesError) else ValueError
    return kind(f"without the {rows}{which}: {error}")


def _name_fields(samples: Samples, columns: Array) -> str:
    return name_rows(np.unique(columns // (samples.values.itemsize // 8)), "field")


def _naming_rows(error: ValueError, points: Floats, nodes: Nodes) -> ValueError:
    """Put the input's rows in a method's refusal, and those of any far nodes, which are then its likely cause."""
    message = str(error)
    if isinstance(error, CoreError) and "{rows}" in message:
        message = message.format(rows=name_rows(sorted(nodes.rows[item - 1] for item in error.items)))
    if (far := np.sort(nodes.rows[far_rows(points[nodes.rows])])).size:
        return ValueError(f"{message}. Note that {describe_far_rows(points, far)}. {FAR_ADVICE}")
    return ValueError(message) if isinstance(error, CoreError) else error


def _as_key(kept: Array | None) -> bytes | None:
    return None if kept is None else kept.tobytes()
