"""The cells of a map, and the blocks and tiles that group them.

Places are counted in cells from the map's north-west corner, so that cell (i, j) covers [i, i + 1) × [j, j + 1).
The cells of level k are BLOCK ** k of the map's own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..._native.types import Array, Floats

# In cells. A tile's weight falls from 1 to 0 between OVERLAP inside its edge and OVERLAP outside.
BLOCK, TILE, OVERLAP = 8, 256, 8
# A tile fits the nodes within MARGIN of it, and zeros at the block means out to RING.
MARGIN, RING = OVERLAP + 4 * BLOCK, OVERLAP + 12 * BLOCK
MAX_COARSE_BLOCKS = 100_000

Tile = tuple[int, int]  # its column and its row


@dataclass(frozen=True)
class Lattice:
    first: tuple[float, float]  # the centre of the north-west cell
    steps: tuple[float, float]  # eastward and southward, so the second is negative
    counts: tuple[int, int]  # of columns and rows
    geographic: bool

    def in_cells(self, points: Floats) -> Floats:
        """A longitude goes round to within 180° of the map's middle."""
        if self.geographic:
            middle = self.first[0] + self.steps[0] * (self.counts[0] - 1) / 2
            points = np.column_stack([points[:, 0] - 360 * np.round((points[:, 0] - middle) / 360), points[:, 1]])
        return np.asarray((points - self.first) / self.steps + 0.5)

    def as_points(self, places: Floats) -> Floats:
        points = (places - 0.5) * self.steps + self.first
        if self.geographic:
            points[:, 1] = points[:, 1].clip(-90, 90)
        return np.asarray(points)

    @property
    def levels(self) -> int:
        """Those that are fitted in tiles. The next is the one coarse spline."""
        level = 1
        while math.prod(-(-count // BLOCK**level) for count in self.counts) > MAX_COARSE_BLOCKS:
            level += 1
        return level

    def tile_counts(self, level: int) -> tuple[int, int]:
        columns, rows = (-(-count // (TILE * BLOCK**level)) for count in self.counts)
        return columns, rows

    def tiles(self, level: int) -> list[Tile]:
        """Row after row."""
        columns, rows = self.tile_counts(level)
        return [(column, row) for row in range(rows) for column in range(columns)]

    def box(self, level: int, tile: Tile, margin: float = 0) -> Floats:
        """[low or high, axis], with a margin in that level's cells."""
        return np.asarray((TILE * np.add(tile, [[0], [1]]) + np.array([[-margin], [margin]])) * BLOCK**level, float)

    def tiles_with_weight_in(self, level: int, box: Floats) -> list[Tile]:
        ends = (box / BLOCK**level + np.array([[-OVERLAP], [OVERLAP]])) // TILE
        low, high = ends.clip(0, np.subtract(self.tile_counts(level), 1)).astype(int).tolist()
        return list(product(range(low[0], high[0] + 1), range(low[1], high[1] + 1)))

    def weight(self, level: int, tile: Tile, places: Floats) -> Floats:
        """The weights of a level's tiles sum to 1 everywhere, since they do not fall towards the map's edge."""
        weight, (low, high) = np.ones(len(places)), self.box(level, tile)
        for axis, count in enumerate(self.tile_counts(level)):
            if tile[axis] > 0:
                weight *= smoothstep(0.5 + (places[:, axis] - low[axis]) / (2 * OVERLAP * BLOCK**level))
            if tile[axis] < count - 1:
                weight *= smoothstep(0.5 + (high[axis] - places[:, axis]) / (2 * OVERLAP * BLOCK**level))
        return weight

    def cells(self, tile: Tile, margin: int) -> tuple[range, range]:
        """The columns and the rows of the map that lie within a margin of one of the finest tiles."""
        columns, rows = (
            range(max(0, at * TILE - margin), min(count, (at + 1) * TILE + margin))
            for at, count in zip(tile, self.counts, strict=True)
        )
        return columns, rows


def smoothstep(t: Floats) -> Floats:
    t = t.clip(0, 1)
    return t * t * (3 - 2 * t)


def within(box: Floats, places: Floats) -> Array:
    return np.asarray(((places >= box[0]) & (places < box[1])).all(axis=1))


def square_keys(places: Floats, side: float) -> Array:
    """One integer for each square of this side. Squares a thousand million sides away are not told apart."""
    squares = places / side
    column, row = np.floor(squares, out=squares).clip(-(2**30), 2**30 - 1, out=squares).astype(np.int64).T
    row *= 2**31
    return np.asarray(row + column)


def squares_near(places: Floats, side: float, margin: float) -> Iterator[tuple[Array, Floats]]:
    """The places that lie within a margin of a square, and its column and row. The margin is at most half a side."""
    low = np.floor((places - margin) / side)
    across, down = (places + margin >= (low + 1) * side).T
    yield np.arange(len(places)), low
    for step, reaches in (((1, 0), across), ((0, 1), down), ((1, 1), across & down)):
        yield (chosen := np.flatnonzero(reaches)), low[chosen] + step
