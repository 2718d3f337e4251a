"""The cells of a map for which the user gives no spacing."""

import math
from dataclasses import dataclass

import numpy as np

from ..._native.types import Floats

MAX_CELLS = 4_500_000
_MIN_CELLS_ALONG = 100  # the longer side
_NODES_A_BLOCK = 16  # enough that a block within the survey is seldom empty by chance
_MAX_ASPECT = 50  # Beyond it the axes are taken to have different units, as on a section.
_SAMPLE = 200_000
_OFF_LATTICE = 0.02  # of a step, for coordinates that were rounded when they were written


@dataclass(frozen=True)
class Lattice:
    origin: Floats  # one of its points
    steps: Floats

    def covering(self, box: Floats) -> list[float]:
        """The region of the cells that hold this box, [axis, low or high]."""
        counts = (box - self.origin[:, None]) / self.steps[:, None]
        whole = np.column_stack([np.floor(counts[:, 0] + 0.5), np.ceil(counts[:, 1] - 0.5)])
        return [float(side) for side in (self.origin[:, None] + whole * self.steps[:, None]).ravel()]


def find_lattice(points: Floats) -> Lattice | None:
    """The lattice that the (m, 2) points lie on, in any order and with gaps.

    Rounded coordinates lie on a lattice too, so most points must have a neighbour one step along each axis.
    """
    if any(_step_along(axis[:_SAMPLE], len(points)) is None for axis in points.T) and len(points) > 5 * _SAMPLE:
        return None  # That was quicker than sorting them all.
    steps = [_step_along(axis, len(points)) for axis in points.T]
    if steps[0] is None or steps[1] is None:
        return None
    lattice = Lattice(np.array([axis.min() for axis in points.T]), np.array(steps))
    column, row = (np.rint((points[:, at] - lattice.origin[at]) / steps[at]).astype(np.int64) for at in (0, 1))
    if min(column.max(), row.max()) < 2:  # The corners of a plot are no lattice.
        return None
    if (column.max() + 1) * (row.max() + 1) > max(10 * len(points), min(100 * len(points), MAX_CELLS)):
        return None
    filled = np.zeros((column.max() + 1, row.max() + 1), bool)
    filled[column, row] = True
    pairs = min(np.count_nonzero(filled[1:] & filled[:-1]), np.count_nonzero(filled[:, 1:] & filled[:, :-1]))
    return lattice if 3 * pairs > np.count_nonzero(filled) else None


def _step_along(axis: Floats, count: int) -> float | None:
    levels = np.unique(axis)
    gaps = np.diff(levels)
    gaps = gaps[gaps > 1e-9 * np.ptp(levels)]  # Smaller ones are the noise of arithmetic.
    if not gaps.size:
        return math.inf if len(axis) < count else None
    multiples = np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum()
    step = float(np.ptp(levels) / multiples)
    offsets = (levels - levels[0]) / step
    return step if multiples < count and np.abs(offsets - np.rint(offsets)).max() <= _OFF_LATTICE else None


def round_spacing(points: Floats, box: Floats, has_one_unit: bool, finest_detail: float = math.inf) -> list[float]:
    """About half the nodes' own spacing, as 1, 2 or 5 times a power of ten, for a map of this box.

    `finest_detail` is the spacing of a covariate, which the map should show too.
    """
    extents = np.ptp(box, axis=1)
    if not extents.any():
        raise ValueError("the map would cover only one place: all the rows lie there, or region= has no extent")
    if not has_one_unit and extents.max() > _MAX_ASPECT * extents.min() > 0:
        share = _nodes_spacing(points / extents) / 2
        share = min(max(share, 2.5 / math.sqrt(MAX_CELLS)), 1 / _MIN_CELLS_ALONG)
        return [_round_numbers_around(share * extent)[0] for extent in extents]
    wanted = min(_nodes_spacing(points) / 2 or math.inf, finest_detail, extents.max() / _MIN_CELLS_ALONG)
    least = max(math.sqrt(extents.prod() / MAX_CELLS), extents.max() / 20_000)
    return [max(_round_numbers_around(wanted)[0], _round_numbers_around(least)[1])] * 2


def _nodes_spacing(points: Floats) -> float:
    """The side of the square that each place has, counting only the area that the survey covers. 0 on a line."""
    sample = points[:: 1 + len(points) // _SAMPLE]
    places = np.unique(sample[:, 0] + 1j * sample[:, 1])
    area = np.ptp(places.real) * np.ptp(places.imag)
    if not area:
        return 0.0
    side = math.sqrt(area * _NODES_A_BLOCK / len(places))
    blocks = np.unique((places.real - places.real.min()) // side + 1j * ((places.imag - places.imag.min()) // side))
    return math.sqrt(min(area, len(blocks) * side**2) / (len(places) * len(points) / len(sample)))


def _round_numbers_around(length: float) -> tuple[float, float]:
    exponent = math.floor(math.log10(length))
    numbers = [float(f"{digit}e{exponent + more}") for more in (-1, 0, 1) for digit in (1, 2, 5)]
    return max(each for each in numbers if each <= length * (1 + 1e-9)), min(each for each in numbers if each >= length)
