"""The adaptive spline's cells, their splines, and their errors at nodes that they have not seen."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from typing import Any

import numpy as np

from .core import code, core
from .nodal import term_count
from .search import empty_boxes
from .status import check
from .surface import Surface
from .types import Floats, Ints

MAX_SPLINE_DIMS = code("max_spline_dims")
# The degree of the polynomial that goes with each power, softest first. The core numbers them from 1.
DEGREES: dict[float, int] = dict(takewhile(lambda kernel: kernel[0], map(core.core_kernel, count(1))))
POWERS = tuple(DEGREES)


@dataclass(frozen=True)
class Cells:
    box: Floats  # [cell, low or high, axis]
    margin: float
    member: Ints  # [cell, place], from 1
    members: Ints
    spaced: Ints
    owned: Ints  # the nodes in the cell itself
    scale: Floats

    def attach(self, surface: Surface) -> None:
        core.core_hold_cells(
            surface.handle,
            box=surface.floats(self.box),
            margin=self.margin,
            member=surface.ints(self.member),
            members=surface.ints(self.members),
            spaced=surface.ints(self.spaced),
            scale=surface.floats(self.scale),
        )

    @cached_property
    def typical_scale(self) -> float:
        scales = np.sort(self.scale[self.owned > 0])
        return float(scales[len(scales) // 2])

    def sample(self, most: int) -> Ints:
        """An even sample of the cells that hold nodes, from 1."""
        occupied = np.flatnonzero(self.owned)
        sample = min(len(occupied), most)
        return (occupied[np.arange(sample) * len(occupied) // sample] + 1).astype(np.int32)


@dataclass(frozen=True)
class CellSplines:
    kernel: Ints  # [cell, field]
    weights: Floats  # [cell, field, member]
    polynomial: Floats  # [cell, field, term]

    def attach(self, surface: Surface, cells: Cells) -> None:
        """After the cells."""
        core.core_hold_cell_splines(
            surface.handle,
            kernel=surface.ints(self.kernel),
            weights=surface.floats(self.weights),
            polynomial=surface.floats(self.polynomial),
            supports=surface.floats(empty_boxes(len(self.kernel), cells.box.shape[2])),
        )


def follow_trend(surface: Surface) -> None:
    core.core_hold_trend(surface.handle)


def limit_reach(surface: Surface, x: Floats, reach: float) -> None:
    core.core_hold_reach(surface.handle, reach=reach, bounds=surface.floats(empty_boxes(*x.shape[::-1])))


def find_cells(x: Floats, workers: int) -> Cells:
    dims, nodes = x.shape
    margin, most = core.core_cell_rule(dims=dims)
    needed = nodes // 3 + 64
    box = np.empty((0, 2, dims))
    while needed > len(box):
        box = np.empty((needed, 2, dims))
        needed, *status = core.core_divide_space(sorted=x.T, box=box.T)
        check(*status)
    members, spaced, owned = np.ones((3, needed), np.int32)
    member = np.ones((needed, min(most, nodes + -nodes % 4)), np.int32)
    cells = Cells(box[:needed].copy(), margin, member, members, spaced, owned, np.ones(needed))
    surface = Surface(x, 1)
    cells.attach(surface)
    check(*core.core_choose_members(surface.handle, workers=workers, owned=owned))
    return cells


class Fitter:
    """Fits (m, fields) values in spatial order, with one power and smoothing after another."""

    def __init__(self, x: Floats, cells: Cells, values: Floats, workers: int) -> None:
        self._cells, self._values, self._workers = cells, np.asfortranarray(values), workers
        self._span = np.asfortranarray([self._values.min(axis=0), self._values.max(axis=0)])
        self._surface = Surface(x, values.shape[1])
        cells.attach(self._surface)

    def _request(self, power: float, smoothing: float) -> dict[str, Any]:
        return {
            "handle": self._surface.handle,
            "values": self._values,
            "span": self._span,
            "kernel": POWERS.index(power) + 1,
            "smoothing": smoothing,
            "typical_scale": self._cells.typical_scale,
            "workers": self._workers,
        }

    def fit(self, power: float, smoothing: float) -> CellSplines:
        cells, width = self._cells.member.shape
        shape = cells, self._values.shape[1]
        terms = term_count(self._cells.box.shape[2], DEGREES[power]) + 1
        splines = CellSplines(np.ones(shape, np.int32), np.empty((*shape, width)), np.empty((*shape, terms)))
        splines.attach(self._surface, self._cells)
        check(*core.core_fit_cells(**self._request(power, smoothing)))
        return splines

    def relative_errors(self, power: float, smoothing: float, cells: int) -> Floats:
        """Each field's cross-validated RMS error, over its range. NaN if there is a single node."""
        tried = self._cells.sample(cells)
        squares, predicted = np.empty((len(tried), self._values.shape[1])), np.empty_like(tried)
        request = self._request(power, smoothing)
        check(*core.core_cross_validate(**request, tried=tried, squares=squares.T, predicted=predicted))
        # A running sum adds in one order, however many fields there are.
        return np.asarray(np.sqrt(squares.cumsum(axis=0)[-1] / (predicted.sum() or np.nan)))

    def errors(self, power: float, smoothing: float, cells: int) -> Floats:
        return np.asarray(self.relative_errors(power, smoothing, cells) * (self._span[1] - self._span[0]))
