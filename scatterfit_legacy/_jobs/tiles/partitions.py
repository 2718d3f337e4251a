"""What is done with one partition of the user's table, whose columns are x, y and the value."""

from typing import Any

import numpy as np

from ..._inputs.optional import require
from ..._inputs.samples import MAX_MAGNITUDE
from ..._inputs.warn import quietly, warn
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._model.model import Model
from ..._model.sphere import gnomonic, hemisphere_axes, unit_vectors
from ..._native.types import Array, Floats
from .choices import Settings
from .cleaning import without_dense_spikes
from .lattice import BLOCK, Lattice, square_keys
from .rows import Rows

ROWS_A_PARTITION = 500_000  # where the partitions are ours to make


def usable_rows(partition: Any, geographic: bool) -> Floats:
    """(n, 3), without the rows that have a gap."""
    table = partition.to_numpy(np.float64, na_value=np.nan)
    _refuse(partition, (np.abs(table) > MAX_MAGNITUDE).any(axis=1), "a number is infinite or too large")
    if geographic:
        _refuse(partition, np.abs(table[:, 1]) > 90 + 1e-9, "y is a latitude, but is beyond ±90°")
    if (gaps := np.isnan(table).any(axis=1)).any():
        warn("tiled_map leaves out the rows that lack x, y or the value. Call .dropna() first to do so without warning")
    return np.asarray(table[~gaps] if gaps.any() else table)


def _refuse(partition: Any, wrong: Array, fault: str) -> None:
    if wrong.any():
        first = partition[wrong].head(1)
        raise ValueError(f"{fault} in the row with the index {first.index[0]}: {first.to_numpy().tolist()[0]}")


def for_blocks(partition: Any, lattice: Lattice, settings: Settings) -> Any:
    """A frame for the shuffle that brings each block's rows together."""
    table = usable_rows(partition, lattice.geographic)
    rows = Rows.of(lattice.in_cells(table[:, :2]), table[:, 2])
    if not settings.drops_outliers:
        rows = within_bounds(rows, lattice, settings).averaged_where_dense()
    return rows.as_frame(square_keys(rows.places, BLOCK))


def as_nodes(frame: Any, settings: Settings) -> Rows:
    """From whole blocks."""
    rows = Rows.from_frame(frame)
    return (without_dense_spikes(rows) if settings.drops_outliers else rows).averaged_where_dense()


def within_bounds(rows: Rows, lattice: Lattice, settings: Settings) -> Rows:
    """As for the classes, a value outside the bounds is an error. Single precision may have rounded it past one."""
    if (bounds := settings.bounds) is not None:
        values = rows.values
        wrong = np.flatnonzero(np.abs(values - values.clip(bounds.low, bounds.high)) > 1e-7 * np.abs(values))
        if wrong.size:
            x, y = lattice.as_points(rows.places[wrong[:1]])[0]
            raise ValueError(f"values are outside the bounds: {float(values[wrong[0]])!r} at ({x:.10g}, {y:.10g})")
    return rows


def extremes_of_partition(partition: Any, geographic: bool) -> Floats:
    return extremes(usable_rows(partition, geographic)[:, :2], geographic)


def extremes(points: Floats, geographic: bool) -> Floats:
    """A few of the points that have the same box; on the globe, in any convention of longitude."""
    if not len(points):
        return np.asarray(points)
    chosen = [points.argmin(axis=0), points.argmax(axis=0)]
    if geographic:  # the first and the last in each ten degrees
        order = points[:, 0].argsort()
        ends = np.flatnonzero(np.diff(points[order, 0] // 10))
        chosen += [order[ends], order[ends + 1]]
    return np.asarray(points[np.concatenate(chosen)])


def hull_of_partition(partition: Any, geographic: bool) -> Floats:
    with quietly():
        return hull_corners([usable_rows(partition, geographic)[:, :2]], geographic)


def hull_corners(parts: list[Floats], geographic: bool) -> Floats:
    spatial, points = require("scipy.spatial", "a tiled map with domain='hull'"), np.concatenate(parts)
    if len(points) < 3:
        return np.asarray(points)
    flat = points - points[0]
    if geographic:
        if (axes := hemisphere_axes(vectors := unit_vectors(points))) is None:
            raise ValueError("domain='hull' on the globe needs nodes in one hemisphere; try max_distance or a polygon")
        flat = gnomonic(vectors, axes)
    try:
        return np.asarray(points[spatial.ConvexHull(flat).vertices])
    except spatial.QhullError:  # They lie on a line.
        return np.asarray(points[np.concatenate([flat.argmin(axis=0), flat.argmax(axis=0)])])


def zero_in_hull(corners: Floats, geographic: bool) -> Model:
    """It is NaN outside."""
    options: Any = {"power": 1, "rescale": False, "geographic": geographic, "domain": "hull", "workers": 1}
    with quietly():
        return AdaptiveSpline(corners, np.zeros(len(corners)), **options)._model
