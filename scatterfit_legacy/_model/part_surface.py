"""One part of a fit as the core holds it, with what follows its evaluation: the domain, the watch and the bounds."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.samples import Samples, real_table
from .._native.surface import Stray, Surface
from .._native.types import Array, Floats
from .batches import Batch
from .common import Common
from .domain import Domain, has_domain
from .method import Method, Part
from .overshoot import Overshoot
from .watch import Watch

# Stands for `fill_value` until the bounds are applied. No surface has this value, whereas one may well have the
# user's fill value, or NaN if that was among the data.
UNDEFINED = -1.2345678987654321e308


class PartSurface:
    """It writes its own fields into a table that all parts share, with a row of reals for each query."""

    def __init__(self, method: Method[Any, Any], common: Common, samples: Samples, part: Part[Any, Any]) -> None:
        nodes, self._columns, self._dtype = part.nodes, part.columns, samples.values.dtype
        self._bounds, self._fill = common.bounds, common.fill_value
        self._dims, self._reals, self._width = (
            len(nodes.x),
            self._dtype.itemsize // 8,
            real_table(samples.values).shape[1],
        )
        self._core_fill = complex(common.fill_value if common.bounds is None else UNDEFINED)
        self.surface = Surface(nodes.x, len(part.columns))
        if nodes.origin is not None and nodes.extent is not None:
            self.surface.rescale(nodes.origin, nodes.extent)
        self.surface.lay_out(part.columns, self._width, self._dims, self._core_fill, self._reals == 2)
        self._watch = Watch(samples, part, self.surface) if method.overshoots else None
        method.attach(self.surface, part, common)
        self._domain = Domain(nodes, common) if has_domain(common) else None
        self.is_limited = self._domain is not None or self._bounds is not None
        # The fields of the table that are this part's. A slice spares a copy.
        self._fields = slice(None) if len(part.columns) == self._width else part.columns[:: self._reals] // self._reals

    def evaluate(self, batch: Batch, table: Floats, gradient: bool) -> Overshoot | None:
        stray = self.surface.evaluate(batch.queries, batch.workers, table, gradient)
        if stray is None and not self.is_limited:
            return None
        outside = None if self._domain is None else self._domain.excludes(batch)
        overshoot = None if stray is None else self._judge(stray, batch, table, gradient, outside)
        results = table.view(self._dtype).reshape(len(batch), self._width // self._reals, -1)
        own = results[:, self._fields]
        if self._bounds is not None:
            values = self._values(batch, table, gradient)[:, self._fields, None]
            undefined = values == UNDEFINED
            if gradient:
                np.copyto(own, 0.0, where=(values < self._bounds.low) | (values > self._bounds.high))
            else:
                own.clip(self._bounds.low, self._bounds.high, out=own)
            np.copyto(own, self._fill, where=undefined)
        if outside is not None:
            own[outside] = self._fill
        if not isinstance(self._fields, slice):
            results[:, self._fields] = own
        return overshoot

    def _values(self, batch: Batch, table: Floats, gradient: bool) -> Floats:
        """The table of values that goes with a table of results."""
        if gradient:
            self.surface.evaluate(batch.queries, batch.workers, table := np.empty((len(batch), self._width)))
        return table

    def _judge(
        self, stray: Stray, batch: Batch, table: Floats, gradient: bool, outside: Array | None
    ) -> Overshoot | None:
        """The core's worst stray mostly stands. If it is excused, a lesser one may still be wild."""
        assert self._watch is not None
        element, value = stray
        query, slot = divmod(element, table.shape[1])
        column = slot // (self._reals * (self._dims if gradient else 1)) * self._reals + slot % self._reals
        field = int(np.flatnonzero(self._columns == column)[0])
        found = None
        if outside is None or not outside[query]:
            found = self._watch.judge(field, batch.places(np.array([query])), np.array([value]))
        if found is None:
            values = self._values(batch, table, gradient)[:, self._columns]
            counts = values != np.where(self._columns % self._reals, self._core_fill.imag, self._core_fill.real)
            found = self._watch.search(batch, values, counts if outside is None else counts & ~outside[:, None])
        if found is None or self._bounds is None:
            return found
        return replace(found, clipped=not self._bounds.low <= found.value <= self._bounds.high)
