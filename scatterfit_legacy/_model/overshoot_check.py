"""Decide whether a group's values overshoot its data.

The core compares each value with its field's limits as it stores it, and reports the worst. Only then is the data's
trend fitted here, to see whether the surface merely follows that.
"""

from typing import Any

import numpy as np

from .._inputs.queries import Grid, Queries
from .._inputs.samples import Samples, real_table
from .._native.surface import OvershootLimits
from .._native.types import Array, Floats
from .method import FieldGroup
from .overshoot import Overshoot, data_ranges
from .trend import Trend

_RANGES_BEYOND = 2.0
_ROUNDING = 1e-12  # of the values' magnitude, so that data constant to rounding pass
# A value that follows the trend may leave the data's range by this many times as much as the trend does.
_TIMES_THE_TREND = 1.5
_QUERIES_AT_ONCE = 2**14


class OvershootCheck:
    """Its fields are the group's own columns, counted from 0. The `owner` and the `remedy` are for the warning."""

    def __init__(self, owner: str, remedy: str, samples: Samples, group: FieldGroup[Any, Any]) -> None:
        self._owner, self._remedy, self._samples, self._group = owner, remedy, samples, group
        self._low, self._high, self._span, magnitude = data_ranges(samples, group)
        self._centre = (self._low + self._high) / 2
        radius = (self._high - self._low) / 2 + _RANGES_BEYOND * self._span + _ROUNDING * magnitude
        self._radius = np.where(self._span > 0, radius, 1e200)
        self._trends: dict[int, Trend] = {}
        box = np.array([group.nodes.x.min(axis=1), group.nodes.x.max(axis=1)])
        self.limits = OvershootLimits(np.array([self._centre, self._radius]).T, box)

    def unexplained(self, field: int, places: Floats, values: Floats) -> Overshoot | None:
        """Of these values beyond the limits, the worst that the trend does not explain."""
        low, high, tolerance = self._low[field], self._high[field], _RANGES_BEYOND * self._span[field]
        overshoots = np.ones(len(values), bool)
        if high > low:
            lowest, highest = self._trend(field).certain_range(places)
            overshoots = values < np.maximum(lowest - tolerance, low + _TIMES_THE_TREND * (lowest - low))
            overshoots |= values > np.minimum(highest + tolerance, high + _TIMES_THE_TREND * (highest - high))
        if not overshoots.any():
            return None
        departures = np.where(overshoots, np.abs(values - self._centre[field]), 0)
        worst, column = departures.argmax(), int(self._group.columns[field])
        size = float(departures[worst]) / float(self._radius[field])
        value = float(values[worst])
        return Overshoot(self._owner, self._samples, self._group, column, places[worst], value, size, self._remedy)

    def search(self, batch: Queries | Grid, values: Floats, defined: Array) -> Overshoot | None:
        """Among all the (n, fields) values of a batch, at the queries that the mask picks."""
        beyond = defined[:, None] & (np.abs(values - self._centre) > self._radius)
        found = []
        for field in np.flatnonzero(beyond.any(axis=0)):
            queries = np.flatnonzero(beyond[:, field])
            for block in np.array_split(queries, -(-len(queries) // _QUERIES_AT_ONCE)):
                places = batch.pick(block)
                if (inside := self._in_box(places)).any():
                    found.append(self.unexplained(int(field), places[inside], values[block[inside], field]))
        return worst_of(found)

    def _in_box(self, places: Floats) -> Array:
        with np.errstate(over="ignore"):
            scaled = self._group.nodes.scaled(places)
        return np.asarray(((scaled >= self.limits.box[0]) & (scaled <= self.limits.box[1])).all(axis=1))

    def _trend(self, field: int) -> Trend:
        if field not in self._trends:
            kept = self._group.nodes.kept_rows()
            rows = slice(None) if kept is None else kept
            values = real_table(self._samples.values)[rows, self._group.columns[field]]
            self._trends[field] = Trend(self._samples.points[rows], values)
        return self._trends[field]


def worst_of(found: list[Overshoot | None]) -> Overshoot | None:
    return max(filter(None, found), key=lambda overshoot: overshoot.size) if any(found) else None
