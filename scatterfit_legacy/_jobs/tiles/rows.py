"""The rows that Dask shuffles. Each stands for some of the table's: it has their count, and the sums of their columns.

Positions are rounded to a small fraction of a cell before they are summed. Their sums are then exact, so no mean's
position depends on how the rows were partitioned, and neither does any tie among the nodes.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._inputs.optional import require
from ..._native.types import Array, Floats
from .lattice import BLOCK, TILE, Lattice, square_keys, squares_near

# A block that has more rows than it has squares of this side, in cells, is averaged over those squares.
_AVERAGED_SIDE = 0.5
_DENSE = (BLOCK / _AVERAGED_SIDE) ** 2
_POSITION_STEP = 2.0**-24
_COLUMNS = ["column", "row", "value", "count"]
# Beyond this many blocks from the map, the coarse spline's blocks double in size with each doubling of the distance.
_NEAR_BLOCKS = 16


@dataclass(frozen=True)
class Rows:
    table: Floats  # (n, 4), with the _COLUMNS; each is contiguous, since NumPy is slow along so short a row

    @classmethod
    def of(cls, places: Floats, values: Floats) -> Self:
        return cls(np.array([*places.T, values, np.ones(len(values))]).T)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(np.hstack([np.empty((4, 0)), *(part.table.T for part in parts)]).T)

    @classmethod
    def from_frame(cls, frame: Any) -> Self:
        return cls(np.array([frame[name].to_numpy() for name in _COLUMNS]).T)

    def as_frame(self, keys: Array) -> Any:
        """For a shuffle by the `keys`."""
        columns = dict(zip(_COLUMNS, self.table.T, strict=True)) | {"key": np.asarray(keys, np.int64)}
        return require("pandas", "tiled_map").DataFrame(columns, copy=False)

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, chosen: Array) -> Self:
        return type(self)(self.table.T.take(np.flatnonzero(chosen) if chosen.dtype == bool else chosen, axis=1).T)

    def __sizeof__(self) -> int:
        return self.table.nbytes

    @property
    def places(self) -> Floats:
        return self.table[:, :2] / self.table[:, 3:]

    @property
    def values(self) -> Floats:
        return self.table[:, 2] / self.table[:, 3]

    @property
    def counts(self) -> Floats:
        return self.table[:, 3]

    def summed(self, keys: Array) -> Self:
        """A row for each key, in the keys' order. The order in which a shuffle has left the rows changes no bit."""
        if not len(self):
            return self
        group, order = _numbered(keys, in_order=True), self.table[:, 2].argsort()
        positions = [np.bincount(group, np.floor(axis / _POSITION_STEP)) * _POSITION_STEP for axis in self.table.T[:2]]
        values = np.bincount(group[order], self.table[:, 2][order])
        return type(self)(np.array([*positions, values, np.bincount(group, self.counts)]).T)

    def over_squares(self, side: float) -> Self:
        return self.summed(square_keys(self.places, side))

    def in_dense_blocks(self) -> Array:
        """A mask. A block that is dense in one partition is so in the whole table."""
        block = _numbered(square_keys(self.places, BLOCK), in_order=False)
        return np.asarray((np.bincount(block, self.counts) > _DENSE)[block])

    def averaged_where_dense(self) -> Self:
        dense = self.in_dense_blocks()
        if dense.all():
            return self.over_squares(_AVERAGED_SIDE)
        return self.joined([self[~dense], self[dense].over_squares(_AVERAGED_SIDE)]) if dense.any() else self

    def over_coarse_blocks(self, lattice: Lattice) -> Self:
        """Those of the one coarse spline. Their number is bounded, however far the survey reaches beyond the map."""
        side = BLOCK**lattice.levels
        places = (blocks := self.over_squares(side)).places
        centres = (np.floor(places / side) + 0.5) * side
        beyond = np.maximum(-centres, centres - lattice.counts).max(axis=1, initial=_NEAR_BLOCKS * side)
        sides = side * 2 ** np.ceil(np.log2(beyond / (_NEAR_BLOCKS * side)))[:, None]
        # Squares of different sizes never share a centre.
        centres = (np.floor(places / sides) + 0.5) * sides
        return blocks.summed(np.unique(centres[:, 0] + 1j * centres[:, 1], return_inverse=True)[1])

    def for_tiles(self, lattice: Lattice, level: int, margin: float) -> Any:
        """A frame with a copy of each row for each tile that it is near, under that tile's number."""
        rows = self.over_squares(BLOCK**level) if level else self
        counts, parts, keys = lattice.tile_counts(level), [], []
        for chosen, tiles in squares_near(rows.places / BLOCK**level, TILE, margin):
            column, row = tiles.T
            exists = (column >= 0) & (column < counts[0]) & (row >= 0) & (row < counts[1])
            parts.append(rows[chosen[exists]])
            keys.append((column + counts[0] * row)[exists])
        return self.joined(parts).as_frame(np.concatenate(keys))


def _numbered(keys: Array, in_order: bool) -> Array:
    """The number of each key among the distinct ones. Hashing is several times as fast as NumPy's sort."""
    return np.asarray(require("pandas", "tiled_map").factorize(keys, sort=in_order)[0])
