"""Franke's rectangles, and their thin plate splines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .core import core
from .status import check
from .surface import MethodRecord, Surface
from .types import INT32_MAX, Floats, Ints


@dataclass(frozen=True)
class Rectangles:
    x_lines: Floats
    y_lines: Floats
    start: Ints  # of each rectangle's list, x fastest
    member: Ints


@dataclass(frozen=True)
class Splines:
    planes: Floats
    weights: Floats


@dataclass(frozen=True)
class LotpsSurface(MethodRecord):
    rectangles: Rectangles
    planes: Floats
    weights: Floats

    @classmethod
    def of(cls, rectangles: Rectangles, splines: Splines) -> Self:
        """The splines' flat arrays become tables, so that each extent fits in 32 bits."""
        planes = splines.planes.reshape(-1, len(rectangles.start) - 1)
        weights = splines.weights.reshape(-1, len(rectangles.member))
        return cls(rectangles, planes, weights, cost=(rectangles.start[1:] - rectangles.start[:-1]).max())


def automatic_lines(x: Floats, nppr: int, workers: int) -> list[Floats]:
    lines = np.empty((2, core.core_line_count(nodes=x.shape[1], nppr=nppr) + 2))
    check(*core.core_grid_lines(sorted=x.T, workers=workers, lines=lines.T))
    return list(lines)


def list_rectangles(x: Floats, lines: Sequence[Floats], repair: bool, workers: int) -> Rectangles:
    x_lines, y_lines = lines
    start = np.empty((len(x_lines) - 2) * (len(y_lines) - 2) + 1, np.int32)
    # An even set's nodes are each in six lists. With space to spare, the core need not count them first.
    capacity = min(8 * x.shape[1], INT32_MAX)
    while True:
        member = np.empty(capacity, np.int32)
        check(*core.core_list_rectangles(x.T, x_lines, y_lines, repair, workers, start=start, member=member))
        capacity = start[-1] - 1
        if capacity <= len(member):
            break
    member.resize(capacity, refcheck=False)
    return Rectangles(x_lines, y_lines, start, member)


def fit_splines(x: Floats, rectangles: Rectangles, values: Floats, workers: int) -> Splines:
    fields = values.shape[1]
    splines = Splines(np.empty(3 * (len(rectangles.start) - 1) * fields), np.empty(len(rectangles.member) * fields))
    surface = Surface.alone(x, LotpsSurface.of(rectangles, splines), fields)
    check(*core.core_fit_splines(surface.handle, values=np.asfortranarray(values), workers=workers))
    return splines
