"""The coarse spline, the tiles' splines of what it leaves, and the chunks of the map that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.polygons import Polygon
from ..._inputs.queries import Queries
from ..._methods.adaptive.frame import chord
from ..._methods.elementary import Nearest
from ..._model.domain import PolygonDomain
from ..._model.model import Model
from ..._model.sphere import unit_vectors
from ..._native.types import Array, Floats
from .choices import Choices, Settings
from .lattice import BLOCK, MARGIN, OVERLAP, RING, TILE, Lattice, Tile, smoothstep, square_keys, within
from .rows import Rows

# A tile's spline fades out between these distances from its nearest node, in cells.
_FADE_FROM, _FADE_TO = 0.5 * BLOCK, 2 * BLOCK


@dataclass(frozen=True)
class Term:
    """One spline in the sum that is the surface: the coarse one, which has no `tile`, or a tile's."""

    level: int
    tile: Tile | None
    nodes: Floats  # in cells
    spline: Model | None  # None if there are no nodes

    def __call__(self, lattice: Lattice, places: Floats) -> Floats:
        weight = np.ones(len(places)) if self.tile is None else lattice.weight(self.level, self.tile, places)
        if self.spline is None or not (used := weight > 0).any():
            return np.zeros(len(places))
        if self.tile is not None:
            distance = _distances(self.nodes, places[used]) / BLOCK**self.level
            weight[used] *= 1 - smoothstep((distance - _FADE_FROM) / (_FADE_TO - _FADE_FROM))
            used = weight > 0
        weight[used] *= self.spline.predict(_queries(lattice, places[used])).results
        return weight

    def __sizeof__(self) -> int:
        return self.nodes.nbytes + self.spline.__sizeof__()


def _queries(lattice: Lattice, places: Floats) -> Queries:
    return Queries((len(places),), lattice.as_points(places))


def _distances(nodes: Floats, places: Floats) -> Floats:
    return np.asarray(np.linalg.norm(Nearest(nodes, nodes, duplicates="first", workers=1)(places) - places, axis=1))


def _sum(terms: Sequence[Term], lattice: Lattice, places: Floats) -> Floats:
    return np.asarray(sum(term(lattice, places) for term in terms))


def coarse_term(means: Rows, choices: Choices, lattice: Lattice) -> Term:
    return Term(lattice.levels, None, means.places, choices.fit(lattice, means.places, means.values, means.counts))


def tile_term(frame: Any, coarser: list[Term], choices: Choices, lattice: Lattice, level: int, tile: Tile) -> Term:
    """The spline of what the `coarser` terms leave at the nodes in and around a tile."""
    rows, near = Rows.from_frame(frame), lattice.box(level, tile, MARGIN)
    rows = rows.over_squares(BLOCK**level) if level else rows[within(near, rows.places)]
    places, block = rows.places, BLOCK ** (level + 1)
    if not len(rows):
        return Term(level, tile, places, None)
    residuals = rows.values - _sum(coarser, lattice, places)
    if choices.smoothing:  # What the coarser level has smoothed away is noise, and must not come back.
        means, own = rows.over_squares(block), np.unique(square_keys(places, block), return_inverse=True)[1]
        residuals -= (means.values - _sum(coarser, lattice, means.places))[own]
    ring = np.concatenate([term.nodes for term in coarser if term.level == level + 1])
    ring = np.unique(ring[within(lattice.box(level, tile, RING), ring) & ~within(near, ring)], axis=0)
    values, counts = np.r_[residuals, np.zeros(len(ring))], np.r_[rows.counts, np.ones(len(ring))]
    return Term(level, tile, places, choices.fit(lattice, np.vstack([places, ring]), values, counts))


def shuffled_margin(lattice: Lattice, max_distance: float | None) -> float:
    """In cells. Up to half a tile it covers `max_distance`; beyond that, the means of blocks stand for the nodes."""
    width, height = np.abs(lattice.steps)
    if lattice.geographic:
        width *= max(
            np.cos(np.radians(np.abs(lattice.first[1] - np.array([0, height * lattice.counts[1]])).max())), 1e-9
        )
    return float(np.clip((max_distance or 0) / min(width, height), MARGIN, TILE / 2))


def _centres(columns: range, rows: range) -> Floats:
    return np.asarray(np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2) + 0.5)


def tile_piece(
    frame: Any,
    coarser: list[Term],
    choices: Choices,
    hull: Model | None,
    lattice: Lattice,
    settings: Settings,
    tile: Tile,
) -> Floats:
    """What one of the finest tiles adds to the cells that it overlaps, as [row, column].

    In its own cells that includes the coarser terms, and NaN outside the domain.
    """
    columns, rows = lattice.cells(tile, OVERLAP)
    places = _centres(columns, rows)
    piece = tile_term(frame, coarser, choices, lattice, 0, tile)(lattice, places)
    own = np.flatnonzero(within(lattice.box(0, tile), places))
    piece[own] += _sum(coarser, lattice, places[own])
    queries = _queries(lattice, places[own])
    if hull is not None:
        piece[own] += hull.predict(queries).results
    if isinstance(settings.domain, Polygon):
        piece[own[PolygonDomain(settings.domain, settings.crs, lattice.geographic).excludes(queries)]] = np.nan
    if settings.max_distance is not None:
        nodes, reach = (
            Rows.from_frame(frame).places,
            lattice.box(0, tile, shuffled_margin(lattice, settings.max_distance)),
        )
        for term in sorted(coarser, key=lambda term: term.level):  # Each level's means stand in beyond the last one's.
            inner = reach if term.level == 1 else lattice.box(0, tile, (MARGIN - OVERLAP) * BLOCK ** (term.level - 1))
            nodes = np.vstack([nodes, term.nodes[~within(inner, term.nodes)]])
        piece[own[_are_far(lattice, nodes, places[own], settings.max_distance)]] = np.nan
    return piece.reshape(len(rows), len(columns))


def _are_far(lattice: Lattice, nodes: Floats, places: Floats, limit: float) -> Array:
    if not len(nodes):
        return np.ones(len(places), bool)
    nodes, places = lattice.as_points(nodes), lattice.as_points(places)
    if lattice.geographic:
        return _distances(unit_vectors(nodes), unit_vectors(places)) > chord(limit)
    return _distances(nodes, places) > limit


def map_chunk(pieces: list[Floats], tiles: list[Tile], lattice: Lattice, settings: Settings, tile: Tile) -> Floats:
    """A tile's own cells, from its piece and those of its neighbours."""
    own = lattice.cells(tile, 0)[::-1]
    chunk = np.zeros([len(axis) for axis in own])
    for piece, other in zip(pieces, tiles, strict=True):
        theirs = lattice.cells(other, OVERLAP)[::-1]
        shared = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(own, theirs, strict=True)]
        here, there = (
            tuple(
                slice(start - axis.start, stop - axis.start) for (start, stop), axis in zip(shared, axes, strict=True)
            )
            for axes in (own, theirs)
        )
        chunk[here] += piece[there]
    return chunk if settings.bounds is None else chunk.clip(settings.bounds.low, settings.bounds.high)
