"""The adaptive spline's cells, their splines, and how well they suit the values."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, takewhile
from typing import Any, Self

import numpy as np

from .core import code, core
from .nodal import term_count
from .search import empty_boxes
from .status import check
from .surface import Surface
from .types import Floats, Ints

MAX_SPLINE_DIMS = code("max_spline_dims")
GREATEST_VOTE = code("greatest_vote")
# The degree of the polynomial that goes with each power, softest first. The core numbers them from 1.
DEGREES: dict[float, int] = dict(takewhile(lambda kernel: kernel[0], map(core.core_kernel, count(1))))
POWERS = tuple(DEGREES)


@dataclass(frozen=True)
class Cells:
    x: Floats  # (d, m): the nodes in the spline's frame, in spatial order
    whole: Floats  # [low or high, axis]: their bounding box
    on_sphere: bool
    box: Floats  # [cell, low or high, axis]
    margin: float
    member: Ints  # [cell, place], from 1
    members: Ints
    spaced: Ints  # the members that keep their distance, which come first
    owned: Ints  # the nodes in the cell itself
    scale: Floats
    metric: Floats | None = None  # [cell, row, column], for a spline that follows the grain

    def __len__(self) -> int:
        return len(self.scale)

    def taken(self, chosen: Ints) -> Self:
        """Some of the cells, counted from 0."""
        per_cell = ("box", "member", "members", "spaced", "owned", "scale")
        return replace(self, **{name: getattr(self, name)[chosen] for name in per_cell})

    def attach(self, surface: Surface) -> None:
        core.core_hold_cells(
            surface.handle,
            x=surface.floats(self.x),
            whole=self.whole.T,
            on_sphere=self.on_sphere,
            box=surface.floats(self.box),
            margin=self.margin,
            member=surface.ints(self.member),
            members=surface.ints(self.members),
            spaced=surface.ints(self.spaced),
            scale=surface.floats(self.scale),
        )
        if self.metric is not None:
            core.core_hold_metric(surface.handle, metric=surface.floats(self.metric))

    def attach_for_queries(self, surface: Surface) -> None:
        self.attach(surface)
        core.core_hold_supports(surface.handle, bounds=surface.floats(empty_boxes(len(self), len(self.x))))

    def typical(self, lengths: Floats) -> float:
        """The median of a length of each cell, over the cells that hold nodes."""
        occupied = np.sort(lengths[self.owned > 0] if self.owned.any() else lengths)
        return float(occupied[len(occupied) // 2])

    @cached_property
    def typical_scale(self) -> float:
        return self.typical(self.scale)

    def sample(self, most: int) -> Ints:
        """An even sample of the cells that hold nodes, from 1."""
        occupied = self._occupied
        return occupied if len(occupied) <= most else occupied[np.arange(most) * len(occupied) // most]

    @cached_property
    def _occupied(self) -> Ints:
        return (np.flatnonzero(self.owned) + 1).astype(np.int32)


@dataclass(frozen=True)
class Model:
    """The equations that each cell sets up."""

    power: float
    smoothing: float = 0.0
    noise: Floats | None = None  # each node's variance, over a typical node's

    def attach(self, surface: Surface, cells: Cells) -> None:
        """After the cells."""
        core.core_hold_model(
            surface.handle,
            kernel=POWERS.index(self.power) + 1,
            smoothing=self.smoothing,
            typical_scale=cells.typical_scale if self.smoothing else 1.0,
            noise=surface.floats(np.empty(0) if self.noise is None else self.noise),
        )


@dataclass(frozen=True)
class CellSplines:
    kernel: Ints  # [cell, field]
    weights: Floats  # [cell, field, member]
    polynomial: Floats  # [cell, field, term]

    def attach(self, surface: Surface) -> None:
        """After the cells."""
        core.core_hold_cell_splines(
            surface.handle,
            kernel=surface.ints(self.kernel),
            weights=surface.floats(self.weights),
            polynomial=surface.floats(self.polynomial),
        )


@dataclass(frozen=True)
class Likelihood:
    """The sums of fortran/methods/adaptive/cell_likelihood.f90."""

    squares: Floats  # [cell, field]
    log_variances: Floats
    counted: Ints


def give_standard_errors(surface: Surface, roughness: Floats) -> None:
    """In place of the splines. `roughness` [cell, field] multiplies the root of a cell's kriging variance."""
    core.core_hold_roughness(surface.handle, roughness=surface.floats(roughness))


def follow_trend(surface: Surface) -> None:
    core.core_hold_trend(surface.handle)


def limit_reach(surface: Surface, x: Floats, reach: float) -> None:
    bounds = surface.floats(empty_boxes(*x.shape[::-1]))
    core.core_hold_reach(surface.handle, x=surface.floats(x), reach=reach, bounds=bounds)


def hand_over(surface: Surface, coarser: Surface, dims: int, radius: Floats, width: float) -> None:
    """Let a coarser surface take over beyond `radius` from each of its nodes, across a shell of this width."""
    surface.depend_on(coarser)
    bounds = surface.floats(empty_boxes(len(radius), dims))
    core.core_hold_coarser(surface.handle, coarser.handle, radius=surface.floats(radius), width=width, bounds=bounds)


def bounding_box(x: Floats) -> Floats:
    return np.array([x.min(axis=1), x.max(axis=1)])


def find_cells(x: Floats, workers: int, *, on_sphere: bool = False, wanted: Floats | None = None) -> Cells:
    """With (d, n) `wanted` points, only the cells that count at one of those."""
    dims, nodes = x.shape
    whole = bounding_box(x)
    points = np.empty((0, dims)) if wanted is None else wanted.T.clip(*whole)
    margin, most = core.core_cell_rule(dims=dims)
    needed = nodes // 3 + 64
    room = 0
    while needed > room:
        room = needed
        box, piece = np.empty((room, 2, dims)), np.empty(room, np.int32)
        needed, *status = core.core_divide_space(x.T, whole.T, points, workers, box.T, piece)
        check(*status)
    box = box.take(piece[:needed].argsort(kind="stable"), axis=0)
    members, spaced, owned = np.ones((3, needed), np.int32)
    member = np.ones((needed, min(most, nodes + -nodes % 4)), np.int32)
    cells = Cells(x, whole, on_sphere, box, margin, member, members, spaced, owned, np.ones(needed))
    surface = Surface(x, 1)
    cells.attach(surface)
    check(*core.core_choose_members(surface.handle, workers=workers, owned=owned))
    return cells


class Fitter:
    """Fits (m, fields) values, in the order of the cells' nodes, with one model after another."""

    def __init__(self, cells: Cells, values: Floats, workers: int) -> None:
        self._cells, self._values, self._workers = cells, np.asfortranarray(values), workers
        self._span = np.asfortranarray([self._values.min(axis=0), self._values.max(axis=0)])
        self._surface = Surface(cells.x, values.shape[1])
        cells.attach(self._surface)

    @property
    def ranges(self) -> Floats:
        return np.asarray(self._span[1] - self._span[0])

    def _request(self, model: Model) -> dict[str, Any]:
        model.attach(self._surface, self._cells)
        return {"handle": self._surface.handle, "values": self._values, "span": self._span, "workers": self._workers}

    def fit(self, model: Model) -> CellSplines:
        cells, width = self._cells.member.shape
        shape = cells, self._values.shape[1]
        terms = term_count(len(self._cells.x), DEGREES[model.power]) + 1
        splines = CellSplines(np.ones(shape, np.int32), np.empty((*shape, width)), np.empty((*shape, terms)))
        splines.attach(self._surface)
        check(*core.core_fit_cells(**self._request(model)))
        return splines

    def relative_errors(self, model: Model, cells: int) -> Floats:
        """Each field's cross-validated RMS error, over its range. NaN if there is a single node."""
        squares, votes, *status = core.core_cross_validate(**self._request(model), tried=self._cells.sample(cells))
        check(*status)
        # A running sum adds in one order, however many fields there are.
        return np.asarray(np.sqrt(squares.cumsum(axis=1)[:, -1] / (votes.sum() or np.nan)))

    def likelihood(self, model: Model) -> Likelihood:
        *sums, status, culprits = core.core_measure_likelihood(**self._request(model), cells=len(self._cells))
        check(status, culprits)
        return Likelihood(*(array.T for array in sums))
