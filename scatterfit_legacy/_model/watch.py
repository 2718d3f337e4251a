"""Decide whether a part's values stray from its data.

The core compares each value with its field's limits as it stores it, and reports the worst. Only then is the data's
trend fitted here, to see whether the surface merely follows that.
"""

from typing import Any

import numpy as np

from .._inputs.samples import Samples, real_table
from .._native.surface import Surface
from .._native.types import Array, Floats
from .batches import Batch
from .method import Part
from .overshoot import Overshoot, data_ranges
from .trend import Trend

_RANGES_BEYOND = 2.0
_ROUNDING = 1e-12  # of the values' magnitude, so that data constant to rounding pass
# A value that follows the trend may leave the data's range by this many times as much as the trend does.
_TIMES_THE_TREND = 1.5
_QUERIES_AT_ONCE = 2**14


class Watch:
    """Its fields are the part's own columns, counted from 0."""

    def __init__(self, samples: Samples, part: Part[Any, Any], surface: Surface) -> None:
        self._samples, self._part = samples, part
        self._low, self._high, self._span, magnitude = data_ranges(samples, part)
        self._centre = (self._low + self._high) / 2
        reach = (self._high - self._low) / 2 + _RANGES_BEYOND * self._span + _ROUNDING * magnitude
        self._reach = np.where(self._span > 0, reach, 1e200)
        self._box = np.array([part.nodes.x.min(axis=1), part.nodes.x.max(axis=1)])
        self._trends: dict[int, Trend] = {}
        surface.watch(np.array([self._centre, self._reach]).T, self._box)

    def judge(self, field: int, places: Floats, values: Floats) -> Overshoot | None:
        """The worst of these strays, of those that the trend does not explain."""
        low, high, room = self._low[field], self._high[field], _RANGES_BEYOND * self._span[field]
        wild = np.ones(len(values), bool)
        if high > low:
            lowest, highest = self._trend(field).sure_reach(places)
            wild = values < np.maximum(lowest - room, low + _TIMES_THE_TREND * (lowest - low))
            wild |= values > np.minimum(highest + room, high + _TIMES_THE_TREND * (highest - high))
        if not wild.any():
            return None
        departures = np.where(wild, np.abs(values - self._centre[field]), 0)
        worst, column = departures.argmax(), int(self._part.columns[field])
        reaches = float(departures[worst]) / float(self._reach[field])
        return Overshoot(self._part, column, places[worst], float(values[worst]), reaches)

    def search(self, batch: Batch, values: Floats, counts: Array) -> Overshoot | None:
        """Among all the (n, fields) values of a batch, where the mask `counts` is true."""
        strays = counts & (np.abs(values - self._centre) > self._reach)
        found = []
        for field in np.flatnonzero(strays.any(axis=0)):
            queries = np.flatnonzero(strays[:, field])
            for block in np.array_split(queries, -(-len(queries) // _QUERIES_AT_ONCE)):
                places = batch.places(block)
                if (inside := self._in_box(places)).any():
                    found.append(self.judge(int(field), places[inside], values[block[inside], field]))
        return worst_of(found)

    def _in_box(self, places: Floats) -> Array:
        with np.errstate(over="ignore"):
            scaled = self._part.nodes.scaled(places)
        return np.asarray(((scaled >= self._box[0]) & (scaled <= self._box[1])).all(axis=1))

    def _trend(self, field: int) -> Trend:
        if field not in self._trends:
            kept = self._part.nodes.kept_rows()
            rows = slice(None) if kept is None else kept
            values = real_table(self._samples.values)[rows, self._part.columns[field]]
            self._trends[field] = Trend(self._samples.points[rows], values)
        return self._trends[field]


def worst_of(found: list[Overshoot | None]) -> Overshoot | None:
    return max(filter(None, found), key=lambda overshoot: overshoot.reaches) if any(found) else None
