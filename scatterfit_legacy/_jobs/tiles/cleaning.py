"""Drop the spikes of a tiled map, before any mean can hide them."""

from typing import Any

import numpy as np

from ..._inputs.warn import quietly
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._native.types import Array, Floats
from .choices import Sample
from .lattice import BLOCK, TILE, Lattice, square_keys, squares_near
from .rows import Rows

_MARGIN = 3 * BLOCK  # in cells, around a square that is searched
# Among dense rows, a spike lies this many times as far from its cell's median as nine in ten of its block's rows do.
_FAR = 6.0


def without_dense_spikes(rows: Rows) -> Rows:
    """For whole blocks of the table's own rows. Those of a dense block are about to be averaged."""
    dense = np.flatnonzero(rows.in_dense_blocks())
    places, values = rows.places[dense], rows.values[dense]
    departures = np.abs(values - _quantile_in_groups(values, square_keys(places, 1), 0.5))
    usual = _quantile_in_groups(departures, square_keys(places, BLOCK), 0.9)
    # Where nearly all the values are equal, as on a lake, a departure is more likely its shore.
    return Rows(np.delete(rows.table, dense[(departures > _FAR * usual) & (usual > 0)], axis=0))


def _quantile_in_groups(numbers: Floats, keys: Array, fraction: float) -> Floats:
    """For each number, that of its group."""
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    places = np.cumsum(counts) - counts + (fraction * (counts - 1)).astype(int)
    return np.asarray(numbers[np.lexsort((numbers, group))][places][group])


def _are_spikes(rows: Rows, lattice: Lattice) -> Array:
    order, spikes = np.lexsort(rows.table.T), np.zeros(len(rows), bool)
    points, values = lattice.as_points(rows.places[order]), rows.values[order]
    with quietly():
        options: Any = {"power": 1, "rescale": False, "geographic": lattice.geographic, "workers": 1}
        spikes[order] = AdaptiveSpline(points, values, outliers="drop", **options).outliers
    return spikes


def spikes_of_whole(sample: Sample, lattice: Lattice) -> Rows | None:
    """If the sample has all the nodes. They may then be too sparse for a search in each square."""
    return sample.rows[_are_spikes(sample.rows, lattice)] if sample.is_whole and sample.total else None


def for_squares(rows: Rows) -> Any:
    """A frame with a copy of each row for each square that it is near. Unlike tiles, they go on beyond the map."""
    found = list(squares_near(rows.places, TILE, _MARGIN))
    keys = np.concatenate([square_keys(squares, 1) for _, squares in found])
    return Rows.joined([rows[chosen] for chosen, _ in found]).as_frame(keys)


def without_spikes(frame: Any, known: Rows | None, lattice: Lattice) -> Rows:
    """The rows that the frame's squares own, less the `known` spikes, or else those that a search finds."""
    kept = []
    for key, square in frame.groupby("key"):
        rows = Rows.from_frame(square)
        if (own := square_keys(rows.places, TILE) == key).any():
            spikes = _are_spikes(rows, lattice) if known is None else np.isin(_as_items(rows), _as_items(known))
            kept.append(rows[own & ~spikes])
    return Rows.joined(kept)


def _as_items(rows: Rows) -> Array:
    return np.ascontiguousarray(rows.table).view(f"V{rows.table.itemsize * 4}").ravel()
