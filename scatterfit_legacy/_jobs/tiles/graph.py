"""The steps of a tiled map as Dask's tasks. Nothing here computes."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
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
        table = table.optimize()
        self.tasks.update(table.__dask_graph__())
        parts = list(table.__dask_keys__())
        self._token = content_key("", (parts, repr(lattice), repr(settings)))
        self._coarse = self._key("coarse", 0)
        self._hull = self._key("hull", 0) if settings.domain == "hull" else None
        nodes = self._find_nodes(parts)
        frames, sent = zip(*(self._shuffle_to_tiles(nodes, level) for level in range(lattice.levels)), strict=True)
        summaries = self._once_sent("summary", partial(_summary, lattice=lattice), nodes, *sent)
        summary = self._merged("merge_summary", partial(_merged_summary, lattice=lattice), summaries)
        self.sample, means = self._add("sample", itemgetter(0), summary), self._add("means", itemgetter(1), summary)
        self.spline = self._add("choose", partial(fit_sample, lattice=lattice, settings=settings), self.sample)
        self._choices = self._add("choices", partial(Choices.of, settings=settings), self.spline)
        self._add("coarse", partial(surfaces.coarse_term, lattice=lattice), means, self._choices)
        for level, own in enumerate(frames):
            self._add_tiles(level, own)
        self._add_chunks()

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

    def _shuffled(self, frames: list[Key], shuffle: Callable[[Any], Any], awaited: Key) -> tuple[list[Key], list[Key]]:
        """The shuffle's partitions, and for each frame the task that hands it to the shuffle.

        An empty frame makes the shuffle wait for the `awaited` task, so that its partitions do not pile up before that.
        """
        dask, dd = require("dask", "tiled_map"), require("dask.dataframe", "tiled_map")
        self.tasks[last := (f"await_{frames[0][0]}", 0)] = (_no_rows, awaited)
        table = shuffle(dd.from_graph({}, _no_rows(), (None,) * (len(frames) + 2), [*frames, last], "rows")).optimize()
        self.tasks.update(own := dict(table.__dask_graph__()))
        for task in own.values():  # Dask's shuffle through files would first keep up to 2 GB of them in memory.
            if isinstance(task, tuple) and type(task[0]).__name__ == "maybe_buffered_partd":
                task[0].buffer = False
        dependents = dask.core.get_deps(own | dict.fromkeys([*frames, last]))[1]
        waiting, reached = set(), {last}
        while reached:
            waiting |= reached
            reached = set().union(*(dependents[key] for key in reached)) - waiting
        sent = []
        for key in frames:
            while len(dependents[key]) == 1 and not dependents[key] & waiting:
                (key,) = dependents[key]
            sent.append(key)
        return list(table.__dask_keys__()), sent

    def _once_sent(self, step: str, function: Callable[..., Any], parts: list[Key], *sent: list[Key]) -> list[Key]:
        """A small result of each part, which waits until the part has gone into its shuffles.

        Otherwise Dask would work out all of these first, and meanwhile keep every part in memory.
        """
        inputs = enumerate(zip(parts, *sent, strict=True))
        return [self._add(step, partial(_of_first, function), *own, index=(at,)) for at, own in inputs]

    def _find_nodes(self, parts: list[Key]) -> list[Key]:
        """Rows in about as many parts as the table had. Each has whole blocks, averaged where they are dense."""
        lattice, settings = self._lattice, self._settings
        frames = self._each("for_blocks", partial(partitions.for_blocks, lattice=lattice, settings=settings), parts)
        frames, sent = self._shuffled(frames, partial(_by_hash, count=len(parts)), self._hull)
        if self._hull is not None:
            self._add_hull(parts, sent)
        nodes = self._each("nodes", partial(partitions.as_nodes, settings=settings), frames)
        if not settings.drops_outliers:
            return nodes
        frames, count = self._each("for_squares", cleaning.for_squares, nodes), max(len(parts), len(lattice.tiles(0)))
        frames, sent = self._shuffled(frames, partial(_by_hash, count=count), self._key("spikes", 0))
        sample = self._merged("merge_raw", Sample.merged, self._once_sent("raw", Sample.of, nodes, sent))
        known = self._add("spikes", partial(cleaning.spikes_of_whole, lattice=lattice), sample)
        nodes = self._each("clean", partial(cleaning.without_spikes, lattice=lattice), frames, known)
        return self._each("check", partial(partitions.within_bounds, lattice=lattice, settings=settings), nodes)

    def _add_hull(self, parts: list[Key], sent: list[Key]) -> None:
        geographic = self._lattice.geographic
        corners = self._once_sent("corners", partial(partitions.hull_of_partition, geographic=geographic), parts, sent)
        merged = self._merged("merge_corners", partial(partitions.hull_corners, geographic=geographic), corners)
        self._add("hull", partial(partitions.zero_in_hull, geographic=geographic), merged)

    def _shuffle_to_tiles(self, nodes: list[Key], level: int) -> tuple[list[Key], list[Key]]:
        lattice = self._lattice
        margin = MARGIN if level else surfaces.shuffled_margin(lattice, self._settings.max_distance)
        copy = partial(Rows.for_tiles, lattice=lattice, level=level, margin=margin)
        frames, divisions = self._each(f"for_tiles_{level}", copy, nodes), list(range(len(lattice.tiles(level)) + 1))
        return self._shuffled(frames, lambda table: table.set_index("key", divisions=divisions), self._coarse)

    def _coarser_terms(self, level: int, tile: Tile) -> list[Key]:
        lattice, box = self._lattice, self._lattice.box(level, tile, MARGIN)
        above = [
            (at, *each) for at in range(level + 1, lattice.levels) for each in lattice.tiles_with_weight_in(at, box)
        ]
        return [self._coarse, *(self._key("term", *index) for index in above)]

    def _add_tiles(self, level: int, frames: list[Key]) -> None:
        lattice, settings = self._lattice, self._settings
        for tile, frame in zip(lattice.tiles(level), frames, strict=True):
            inputs = frame, self._coarser_terms(level, tile), self._choices
            if level:
                term = partial(surfaces.tile_term, lattice=lattice, level=level, tile=tile)
                self._add("term", term, *inputs, index=(level, *tile))
            else:
                piece = partial(surfaces.tile_piece, lattice=lattice, settings=settings, tile=tile)
                self._add("piece", piece, *inputs, self._hull, index=tile)

    def _add_chunks(self) -> None:
        lattice, settings = self._lattice, self._settings
        for tile in lattice.tiles(0):
            around = lattice.tiles_with_weight_in(0, lattice.box(0, tile))
            add = partial(surfaces.map_chunk, tiles=around, lattice=lattice, settings=settings, tile=tile)
            self.tasks[self.chunk(tile)] = (add, [self._key("piece", *each) for each in around])


def _by_hash(table: Any, count: int) -> Any:
    return table.shuffle("key", ignore_index=True, npartitions=count)


def _of_first(function: Callable[..., Any], first: Any, *after: Any) -> Any:
    return function(first)


def _summary(nodes: Rows, lattice: Lattice) -> tuple[Sample, Rows]:
    """What the choices and the coarse spline need."""
    return Sample.of(nodes), nodes.over_coarse_blocks(lattice)


def _merged_summary(parts: list[tuple[Sample, Rows]], lattice: Lattice) -> tuple[Sample, Rows]:
    samples, means = zip(*parts, strict=True)
    return Sample.merged(list(samples)), Rows.joined(list(means)).over_coarse_blocks(lattice)


def _no_rows(*after: Any) -> Any:
    return Rows.joined([]).as_frame(np.empty(0))
