"""Check the points and values that an interpolator is given, and group fields by their gaps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._native.core import MAX_DIMS
from .._native.types import Array, Floats
from .arrangement import Labels, arrangement_of, as_given
from .arrays import as_numbers, broadcast, name_rows, time_columns, unwrapped, with_unit
from .covariates import Covariates, take_covariates
from .geometries import is_geometry_table, node_coordinates
from .labels import (
    aligned,
    coordinate_names,
    description,
    field_labels,
    matched,
    node_dimensions,
    nodes_first,
    point_indexes,
)
from .lazy_inputs import warn_if_loading
from .nodes import spans_space
from .queries import shape_of
from .space import Space
from .units import Unit, named
from .warn import warn

MAX_MAGNITUDE = 1e150
MAX_NODES = 100_000_000

# The nan_policy of SciPy's "nearest" and "linear", which carry any value to the queries beside it.
PROPAGATE = "propagate"

# Some columns of the real table, and the rows in which they have values (None for all).
Pattern = tuple[Array, Array | None]


@dataclass(frozen=True)
class Samples:
    """Private copies of the points and values, and how the user had arranged and named them."""

    points: Floats  # (m, d)
    layout: tuple[int, ...]  # the shape in which the m points came
    node_dimensions: list[Any]  # xarray's names for that shape
    values: Array  # (m, ...), float64 or complex128
    field_labels: dict[Any, Array | None]  # the name of each further dimension, and its coordinate
    space: Space
    weights: Floats | None = None  # of each row; with 0 it is left out
    value_unit: Unit | None = None  # if the values came as quantities
    description: dict[str, str] = field(default_factory=dict)  # the values' name, units and the like, for maps
    omitted: Array | None = None  # a mask of the rows that a refit leaves out
    arrangement: Labels = field(default_factory=dict)  # the shape and the labels in which the values came
    covariates: Covariates | None = None
    outliers: Array | None = None  # a mask of the values, if spikes were looked for

    def restricted(self, rows: Array) -> Self:
        """Without the rows that this mask does not pick."""
        return replace(self, omitted=~rows if self.omitted is None else self.omitted | ~rows)

    def left_out(self) -> Array | None:
        """A mask of the rows that are omitted or have no weight; None if there are none."""
        if self.weights is None or self.weights.all():
            return self.omitted
        return np.asarray((self.weights == 0) | (False if self.omitted is None else self.omitted))

    def as_given(self, table: Array) -> Any:
        """An array of the shape of `values`, arranged and labelled as the user gave those."""
        return as_given(table, self.arrangement, self.node_dimensions, self.space.indexes)

    def with_covariates(self, covariates: Any) -> Self:
        return replace(self, covariates=take_covariates(covariates, self.layout, self.node_dimensions, self.space))

    def with_values(self, given: Any) -> Self:
        values = matched(nodes_first(given, self.node_dimensions), self.space.indexes, "the points and the values")
        array, unit = _own_values(values, len(self.points), self.layout)
        labels = field_labels(values, array.ndim - 1, self.space.dims)
        described = description(values) | ({} if unit is None else {"units": unit.name})
        return replace(
            self,
            values=array,
            field_labels=labels,
            value_unit=unit,
            description=described,
            arrangement=arrangement_of(given, self.layout),
            outliers=None,
        )

    def with_weights(self, weights: Any) -> Self:
        """They are arranged and labelled as the values of one field are."""
        weights = matched(nodes_first(weights, self.node_dimensions), self.space.indexes, "the points and the weights")
        array, count = as_numbers(weights, "weights"), len(self.points)
        if array.shape not in (self.layout, (count,)):
            raise ValueError(f"there are {count} points, so weights must have shape ({count},), not {array.shape}")
        array = np.array(array, np.float64).ravel()
        for fault, wrong in (
            ("NaN or masked", np.isnan(array)),
            ("negative", array < 0),
            ("infinite", array == np.inf),
        ):
            if wrong.any():
                raise ValueError(f"weights are {fault} in {name_rows(np.flatnonzero(wrong))}; 0 leaves a row out")
        if count and not array.any():
            raise ValueError("weights are all 0, which leaves no node")
        return replace(self, weights=array)


def is_triangulation(points: Any) -> bool:
    """Whether it is a ``scipy.spatial.Delaunay``."""
    return hasattr(type(points), "find_simplex")


def take_samples(points: Any, values: Any, dimensions: range, method: str) -> Samples:
    """Samples that were taken already may stand for the points, so that several methods can try them."""
    if isinstance(points, Samples):
        _check_shape(points.points, dimensions, method)
        return points
    has_warned = warn_if_loading(points, values)
    nodes = take_points(points, dimensions, method, values)
    if not has_warned:
        warn_if_loading(points, values, rows=len(nodes.points))
    return nodes.with_values(values)


def take_points(points: Any, dimensions: range, method: str, values: Any = ()) -> Samples:
    """Samples that have no values yet. Any `values` only help to tell a table's axes from coordinates."""
    points, crs = node_coordinates(points) if is_geometry_table(points) else (points, None)
    array, space = _own_points(points.points if is_triangulation(points) else points, values)
    if array.ndim == 1 and 1 in dimensions:
        array = array[:, None]
    _check_shape(array, dimensions, method)
    units = space.units if len(space.units) == array.shape[-1] else space.units * array.shape[-1]
    indexes = {name: labels.copy() for name, labels in space.indexes.items()}
    names = coordinate_names(points) if array.shape[-1] == 2 else ()
    flat, space = array.reshape(-1, array.shape[-1]), Space(units, indexes, crs=crs, names=names)
    return Samples(flat, array.shape[:-1], node_dimensions(points), np.empty(0), {}, space)


def _own_points(points: Any, values: Any) -> tuple[Floats, Space]:
    """A private copy of the points. One array has one unit, for all its axes."""
    columns = time_columns(points)
    if columns is points and not _is_coordinate_tuple(points):
        given, unit = with_unit(points, "points")
        if given.ndim >= 2:
            _check_count(given.size // max(given.shape[-1], 1))
        if given.dtype.kind in "iu":
            _check_exact([given] if given.ndim < 2 else list(np.moveaxis(given, -1, 0)))
        return np.array(given, np.float64, order="C"), Space((unit,), point_indexes(points))
    entries, indexes = aligned(columns, "points")
    arrays, units = zip(*(with_unit(entry, "points") for entry in entries), strict=True)
    _check_not_axes(arrays, values)
    spread = broadcast(arrays, "points")
    _check_count(spread[0].size)
    _check_exact(spread)
    return np.stack(spread, axis=-1, dtype=np.float64), Space(units, point_indexes(points) or indexes)


def _check_exact(axes: Sequence[Array]) -> None:
    """Integers beyond 2⁵³, such as times in nanoseconds, are rounded. That must not make one node of two."""
    if not any(axis.dtype.kind in "iu" and axis.size and np.abs(axis, dtype=float).max() > 2**53 for axis in axes):
        return
    exact, rounded = [axis.ravel() for axis in axes], [axis.ravel().astype(np.float64) for axis in axes]
    order = np.lexsort(exact + rounded)
    differ, differ_rounded = (
        np.any([axis[order[1:]] != axis[order[:-1]] for axis in columns], axis=0) for columns in (exact, rounded)
    )
    if (merged := np.flatnonzero(differ & ~differ_rounded)).size:
        raise ValueError(
            f"points are integers too large for double precision to tell apart in "
            f"{name_rows(np.union1d(order[merged], order[merged + 1]))}; shift them, or pass times as datetime64"
        )


def _check_not_axes(arrays: Sequence[Array], values: Any) -> None:
    """The axes of a table of values, as scipy.interpolate.interpn takes them, are not the coordinates of its nodes."""
    lengths = [array.size for array in arrays]
    if len(arrays) < 2 or min(lengths) < 2 or any(array.ndim != 1 for array in arrays):
        return
    shape = list(shape_of(values))
    is_table = lengths in (shape[: len(arrays)], shape[: len(arrays)][::-1])
    if not is_table and shape[:1] != [np.prod(lengths, dtype=float)]:
        return
    advice = (
        f"the coordinates of points are 1-D, of lengths {tuple(lengths)}, and values has shape {tuple(shape)}. If they "
        "are the axes of a table, the coordinates need np.meshgrid: pass tuple(np.meshgrid(x, y, indexing='ij')) "
        "for values[i, j] at (x[i], y[j])"
    )
    if not is_table or len(set(lengths)) > 1:
        raise ValueError(advice)
    # Equal lengths could also be n nodes with n fields.
    points = np.stack(arrays, axis=-1, dtype=np.float64)
    steps = np.diff(points, axis=0)
    if ((steps > 0).all(axis=0) | (steps < 0).all(axis=0)).all() and np.abs(points).max() <= MAX_MAGNITUDE:
        if not spans_space(points):
            raise ValueError(f"{advice}. As they stand, the nodes are collinear")
        warn(f"{advice}. They are fitted as {lengths[0]} nodes with many fields; pass one array of points to mean that")


def _check_shape(array: Array, dimensions: range, method: str) -> None:
    if array.ndim < 2 or array.shape[-1] not in dimensions:
        shapes = " or ".join(f"(m, {dims})" for dims in dimensions)
        if len(dimensions) > 2:
            shapes = f"(m, d) with d from {dimensions[0]} to {dimensions[-1]}"
        raise ValueError(
            f"{method} takes points of shape {shapes}, or a tuple of coordinate arrays; got shape {array.shape}"
        )


def _is_coordinate_tuple(points: Any) -> bool:
    """A tuple of more rows than each has numbers is a list of points, which the other reading could not fit."""
    if not isinstance(points, tuple) or not points:
        return False
    shapes = {shape_of(entry) for entry in points[: MAX_DIMS + 1]}
    return len(shapes) > 1 or not any(len(shape) < 2 and sum(shape) < len(points) for shape in shapes)


def _check_count(count: int) -> None:
    if count > MAX_NODES:
        raise ValueError(f"{count:,} nodes are too many: 32-bit indices limit a fit to {MAX_NODES:,}")


def _own_values(values: Any, count: int, layout: tuple[int, ...]) -> tuple[Array, Unit | None]:
    """A private float64 or complex128 copy of the values, of shape (m, ...); and their unit."""
    array, own = unwrapped(values, "values")
    array = as_numbers(array, "values", allow_complex=True)
    if array.shape[: len(layout)] == layout:
        array = array.reshape(count, *array.shape[len(layout) :])
    if array.shape[:1] != (count,):
        raise ValueError(f"there are {count} points, so values must have shape ({count}, ...), not {array.shape}")
    copy = np.array(array, np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    return copy, None if own is None else named(own)


def real_table(values: Array) -> Floats:
    """The values as (m, real fields): a complex field is two neighbouring columns."""
    return values.reshape(len(values), math.prod(values.shape[1:])).view(np.float64)


def group_fields(samples: Samples, nan_policy: str) -> Iterator[Pattern]:
    points, values, table = samples.points, samples.values, real_table(samples.values)
    dropped = None if (left_out := samples.left_out()) is None else left_out[:, None]
    if dropped is not None:  # whatever such rows hold does not matter
        points, table = np.where(dropped, 0, points), np.where(dropped, 0, table)
    no_place = _find_gaps(points, "points", nan_policy)
    if samples.covariates is not None:
        known = samples.covariates.table if dropped is None else np.where(dropped, 0, samples.covariates.table)
        if (gaps := _find_gaps(known, "covariates", nan_policy)) is not None:
            no_place = gaps if no_place is None else np.hstack([no_place, gaps])
    no_value = None if nan_policy == PROPAGATE else _find_gaps(table, "values", nan_policy)
    if samples.outliers is not None and samples.outliers.any():
        spikes = samples.outliers.reshape(len(table), -1).repeat(values.itemsize // 8, axis=1)
        no_value = spikes if no_value is None else no_value | spikes
    columns = np.arange(table.shape[1])
    if not columns.size:
        return
    if no_place is None and no_value is None and dropped is None:
        yield columns, None
        return
    missing = np.zeros(table.shape, bool) if no_value is None else no_value
    if no_place is not None:
        missing |= no_place.any(axis=1, keepdims=True)
    if dropped is not None:
        missing |= dropped
    if values.dtype.kind == "c":
        missing = np.repeat(missing[:, ::2] | missing[:, 1::2], 2, axis=1)
    groups: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.packbits(missing.T, axis=1)):
        groups.setdefault(pattern.tobytes(), []).append(column)
    for group in groups.values():
        gaps = missing[:, group[0]]
        yield np.array(group), np.flatnonzero(~gaps) if gaps.any() else None


def _find_gaps(table: Floats, name: str, nan_policy: str) -> NDArray[np.bool_] | None:
    """Where NaN stands, or None if nowhere. Raises for entries that cannot be used or left out."""
    if not table.size or (table.min() >= -MAX_MAGNITUDE and table.max() <= MAX_MAGNITUDE):
        return None
    for fault, wrong in (
        ("infinite", np.isinf(table)),
        (f"too large (over {MAX_MAGNITUDE:g} in magnitude)", np.abs(table) > MAX_MAGNITUDE),
    ):
        if wrong.any():
            raise ValueError(f"{name} are {fault} in {name_rows(np.flatnonzero(wrong.any(axis=1)))}")
    gaps = np.isnan(table)
    if nan_policy != "omit":
        raise ValueError(
            f"{name} are NaN or masked in {name_rows(np.flatnonzero(gaps.any(axis=1)))}; "
            "pass nan_policy='omit' to leave them out"
        )
    return gaps
