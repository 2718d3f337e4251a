"""The steps of a tiled map as Dask's tasks. Nothing here computes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._inputs.optional import require
from ..._output.lazy import content_key
from . import cleaning, partitions, surfaces
from .choices import Choices, Sample, Settings, fit_sample
from .lattice import MARGIN, TILE, Lattice, Tile
from .rows import Rows

Key = Any
_MERGED_AT_ONCE = 8


class TiledGraph:
    """From a Dask DataFrame of x, y and the value. The tasks are one dictionary, since tiles may be very many."""

    def __init__(self, table: Any, lattice: Lattice, settings: Settings) -> None:
        self.tasks: dict[Key, Any] = {}
        self._lattice, self._settings = lattice, settings
        parts = self._include(table)
        self._token = content_key("", (parts, repr(lattice), repr(settings)))
        self._nodes = self._find_nodes(parts)
        self.sample = self._sample("sample", self._nodes)
        self.spline = self._add("choose", partial(fit_sample, lattice=lattice, settings=settings), self.sample)
        self._choices = self._add("choices", partial(Choices.of, settings=settings), self.spline)
        means = partial(_coarse_means, lattice=lattice)
        merged = self._merged("means", means, self._each("block_means", means, [[each] for each in self._nodes]))
        self._coarse = self._add("coarse", partial(surfaces.coarse_term, lattice=lattice), merged, self._choices)
        self._add_tiles(self._hull(parts) if settings.domain == "hull" else None)

    def as_array(self) -> Any:
        """The map, as [row, column]."""
        da = require("dask.array", "tiled_map")
        chunks = da.core.normalize_chunks(TILE, self._lattice.counts[::-1])
        return da.Array(self.tasks, self.chunk((0, 0))[0], chunks, meta=np.empty((0, 0)))

    def chunk(self, tile: Tile) -> Key:
        return self._key("tiled_map", *tile[::-1])

    def _key(self, step: str, *index: int) -> Key:
        return (step + self._token, *index)

    def _add(self, step: str, function: Callable[..., Any], *inputs: Any, index: tuple[int, ...] = (0,)) -> Key:
        self.tasks[key := self._key(step, *index)] = (function, *inputs)
        return key

    def _each(self, step: str, function: Callable[..., Any], parts: list[Any], *shared: Key) -> list[Key]:
        return [self._add(step, function, part, *shared, index=(at,)) for at, part in enumerate(parts)]

    def _merged(self, step: str, merge: Callable[..., Any], parts: list[Key]) -> Key:
        """A few at a time, so that no task holds them all."""
        while len(parts) > 1:
            groups = [parts[start : start + _MERGED_AT_ONCE] for start in range(0, len(parts), _MERGED_AT_ONCE)]
            parts = [self._add(step, merge, group, index=(len(parts), at)) for at, group in enumerate(groups)]
        return parts[0]

    def _include(self, table: Any) -> list[Key]:
        """Take over a DataFrame's tasks. It gives the keys of its partitions."""
        table = table.optimize()
        self.tasks.update(table.__dask_graph__())
        return list(table.__dask_keys__())

    def _as_table(self, frames: list[Key]) -> Any:
        dd = require("dask.dataframe", "tiled_map")
        return dd.from_graph({}, _no_rows(), (None,) * (len(frames) + 1), frames, "rows")

    def _shuffled(self, frames: list[Key], count: int) -> list[Key]:
        return self._include(self._as_table(frames).shuffle("key", ignore_index=True, npartitions=count))

    def _sample(self, step: str, nodes: list[Key]) -> Key:
        return self._merged(f"merge_{step}", Sample.merged, self._each(step, Sample.of, nodes))

    def _find_nodes(self, parts: list[Key]) -> list[Key]:
        """Rows in about as many parts as the table had. Each has whole blocks, averaged where they are dense."""
        lattice, settings = self._lattice, self._settings
        frames = self._each("for_blocks", partial(partitions.for_blocks, lattice=lattice, settings=settings), parts)
        nodes = self._each("nodes", partial(partitions.as_nodes, settings=settings), self._shuffled(frames, len(parts)))
        if not settings.drops_outliers:
            return nodes
        known = self._add("spikes", partial(cleaning.spikes_of_whole, lattice=lattice), self._sample("raw", nodes))
        frames = [*self._each("for_squares", cleaning.for_squares, nodes), self._add("await_spikes", _no_rows, known)]
        frames = self._shuffled(frames, max(len(parts), len(lattice.tiles(0))))
        nodes = self._each("clean", partial(cleaning.without_spikes, lattice=lattice), frames, known)
        return self._each("check", partial(partitions.within_bounds, lattice=lattice, settings=settings), nodes)

    def _hull(self, parts: list[Key]) -> Key:
        geographic = self._lattice.geographic
        corners = self._each("corners", partial(partitions.hull_of_partition, geographic=geographic), parts)
        merged = self._merged("merge_corners", partial(partitions.hull_corners, geographic=geographic), corners)
        return self._add("hull", partial(partitions.zero_in_hull, geographic=geographic), merged)

    def _nodes_of_tiles(self, level: int) -> list[Key]:
        lattice = self._lattice
        margin = MARGIN if level else surfaces.shuffled_margin(lattice, self._settings.max_distance)
        copy = partial(Rows.for_tiles, lattice=lattice, level=level, margin=margin)
        # An empty partition makes the shuffle wait for the coarse spline, so that the tiles' nodes do not pile up.
        frames = [*self._each(f"for_tiles_{level}", copy, self._nodes), self._add("await", _no_rows, self._coarse)]
        divisions = list(range(len(lattice.tiles(level)) + 1))
        return self._include(self._as_table(frames).set_index("key", divisions=divisions))

    def _coarser_terms(self, level: int, tile: Tile) -> list[Key]:
        lattice, box = self._lattice, self._lattice.box(level, tile, MARGIN)
        above = [
            (at, *each) for at in range(level + 1, lattice.levels) for each in lattice.tiles_with_weight_in(at, box)
        ]
        return [self._coarse, *(self._key("term", *index) for index in above)]

    def _add_tiles(self, hull: Key | None) -> None:
        lattice, settings = self._lattice, self._settings
        for level in range(lattice.levels):
            for tile, frame in zip(lattice.tiles(level), self._nodes_of_tiles(level), strict=True):
                inputs = frame, self._coarser_terms(level, tile), self._choices
                if level:
                    term = partial(surfaces.tile_term, lattice=lattice, level=level, tile=tile)
                    self._add("term", term, *inputs, index=(level, *tile))
                else:
                    piece = partial(surfaces.tile_piece, lattice=lattice, settings=settings, tile=tile)
                    self._add("piece", piece, *inputs, hull, index=tile)
        for tile in lattice.tiles(0):
            around = lattice.tiles_with_weight_in(0, lattice.box(0, tile))
            add = partial(surfaces.map_chunk, tiles=around, lattice=lattice, settings=settings, tile=tile)
            self.tasks[self.chunk(tile)] = (add, [self._key("piece", *each) for each in around])


def _coarse_means(parts: list[Rows], lattice: Lattice) -> Rows:
    return Rows.joined(parts).over_coarse_blocks(lattice)


def _no_rows(*after: Any) -> Any:
    return Rows.joined([]).as_frame(np.empty(0))
