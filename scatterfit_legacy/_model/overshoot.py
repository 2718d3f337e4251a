"""Tell the user of an overshoot, with a likely cause that is sought among the nodes around its worst value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.arrays import name_rows
from .._inputs.bounds import Bounds
from .._inputs.rounding import snapped
from .._inputs.samples import Samples, real_table
from .._native.types import Array, Floats
from .method import FieldGroup

_NODES_SEARCHED = 200
_CLOSE = 0.03  # a close pair's distance, over that to their eighth neighbour
_THIN = 0.2  # the width of nodes along a line, over their length
_UNEQUAL = 30  # the ratio of two axes' extents that suggests different units


def data_ranges(samples: Samples, group: FieldGroup[Any, Any]) -> tuple[Floats, Floats, Floats, Floats]:
    """For each of the group's columns, its least and greatest value; and its field's range and magnitude."""
    table, kept = real_table(samples.values), group.nodes.kept_rows()
    if len(group.columns) < table.shape[1]:
        table = table[:, group.columns]
    if kept is not None:
        table = table[kept]
    if table.shape[1] < 16:  # NumPy is slow to reduce short rows
        table = np.asfortranarray(table)
    low, high = table.min(axis=0), table.max(axis=0)
    span, magnitude = high - low, np.maximum(-low, high)
    if samples.values.dtype.kind == "c":  # one part of a complex field may be mere rounding of the other
        span, magnitude = (np.repeat(np.maximum(array[::2], array[1::2]), 2) for array in (span, magnitude))
    return low, high, span, magnitude


@dataclass(frozen=True)
class Overshoot:
    """A value far beyond the range of the data."""

    owner: str  # the method's name
    samples: Samples
    group: FieldGroup[Any, Any]
    column: int  # in the real table
    place: Floats
    value: float
    size: float = 1.0  # its distance from its field's centre, over the distance that is allowed
    remedy: str = ""  # one that the method always has

    def message(self, bounds: Bounds | None) -> str:
        finding, remedies = self.diagnose(clipped=bounds is not None and not bounds.low <= self.value <= bounds.high)
        return f"{finding}. To mend it, {'; or '.join([*remedies, self.remedy])}."

    def diagnose(self, clipped: bool = False) -> tuple[str, list[str]]:
        """What happened and where, and why if that can be told; and the remedies for that cause."""
        samples, nodes = self.samples, self.group.nodes
        data = real_table(samples.values)[:, self.column]
        kept = data if (rows := nodes.kept_rows()) is None else data[rows]
        place = ", ".join(
            f"{coordinate:.9g}{'' if unit is None else f' {unit}'}"
            for coordinate, unit in zip(self.place, samples.space.units, strict=True)
        )
        finding = (
            f"{self.owner} gives {self.value:.6g} at ({place}){self._field()}"
            f"{' before the bounds clip it' * clipped}, "
            f"though the data run only from {kept.min():.6g} to {kept.max():.6g}"
        )
        point = nodes.scaled(self.place)
        squares = sum((axis - coordinate) ** 2 for axis, coordinate in zip(nodes.x, point, strict=True))
        near = np.argpartition(squares, min(_NODES_SEARCHED, len(nodes.rows)) - 1)[:_NODES_SEARCHED]
        around = _Neighbourhood(nodes.x, near[np.argsort(np.asarray(squares)[near], kind="stable")], point)
        causes, remedies = [], []
        if (pair := around.close_pair(data[nodes.rows], float(np.ptp(kept)))) is not None:
            rows = np.sort(nodes.rows[pair])
            gap = np.linalg.norm(np.diff(samples.points[rows], axis=0))
            causes.append(
                f"the nodes in {name_rows(rows)} are only {gap:.3g} apart, "
                f"but their values differ by {np.ptp(data[rows]):.3g}"
            )
            merges = np.array_equal(*snapped(samples.points[nodes.rows])[pair])
            remedies.append("pass duplicates='mean', which merges them" if merges else "average such close nodes")
        extents = np.ptp(nodes.x, axis=1)
        if extents.max() > _UNEQUAL * extents.min() > 0:
            causes.append(f"one axis spans {float(extents.max()) / float(extents.min()):.3g} times as much as another")
            remedies.append("pass rescale=True, if the axes have different units")
        if (thin := around.thin_group()) is not None:
            shape = "along a line" if thin[1] == 1 else "in a plane"
            causes.append(
                f"the nodes nearby ({name_rows(np.sort(nodes.rows[thin[0]]))}) lie {shape}, "
                "which leaves the slope across it to their noise"
            )
        cause = "; and ".join(causes) or "noise or a sharp change in the data, carried across a gap between the nodes"
        return f"{finding}. Likely cause: {cause}", remedies

    def _field(self) -> str:
        values = self.samples.values
        field, imaginary = divmod(self.column, values.itemsize // 8)
        index = ", ".join(str(int(number)) for number in np.unravel_index(field, values.shape[1:] or (1,)))
        words = [f"the {'imaginary' if imaginary else 'real'} part"] if values.dtype.kind == "c" else []
        words += [f"field {index}"] if values.ndim > 1 else []
        return f" in {' of '.join(words)}" if words else ""


class _Neighbourhood:
    """The nodes around a point, nearest first."""

    def __init__(self, x: Floats, near: Array, point: Floats) -> None:
        self.near, self.offsets = near, x[:, near].T - point
        self.distances = np.sqrt(sum((axis - axis[:, None]) ** 2 for axis in self.offsets.T))

    def close_pair(self, values: Floats, span: float) -> Array | None:
        """Two nodes far closer than their neighbours, whose slope would carry the surface out of its range."""
        count = len(self.near)
        spacing = np.sort(self.distances, axis=1)[:, min(8, count - 1), None]
        distance = np.maximum(spacing, np.linalg.norm(self.offsets, axis=1)[:, None])
        rise = np.abs(values[self.near] - values[self.near, None]) / span
        too_steep = (self.distances < _CLOSE * spacing) & (rise * distance > self.distances)
        if not too_steep.any():
            return None
        # The steepest and nearest. Logarithms, since the slope itself may overflow.
        first, second = np.nonzero(too_steep)
        steepness = (
            np.log(rise[too_steep]) - np.log(self.distances[too_steep] + 1e-300) - 2 * np.log(distance[first, 0])
        )
        return np.asarray(self.near[[first[steepness.argmax()], second[steepness.argmax()]]])

    def thin_group(self) -> tuple[Array, int] | None:
        """One of the nearest nodes with its own neighbours, if they span too few dimensions; and how many."""
        dims = self.offsets.shape[1]
        for distances in self.distances[:8]:
            group = np.argsort(distances, kind="stable")[: 4 * dims + 1]
            widths = np.linalg.svd(self.offsets[group] - self.offsets[group].mean(axis=0), compute_uv=False)
            if (spanned := int((widths >= _THIN * widths[0]).sum())) < min(dims, 3):
                return self.near[group], spanned
        return None
