"""Evaluate a model's groups of fields in the core, and turn what it gives into the user's results."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._inputs.options import Options
from .._inputs.queries import Grid, Queries
from .._inputs.samples import Samples, real_table
from .._inputs.warn import OvershootWarning, warn
from .._native.surface import Findings, Quantity, Surface, SurfaceRecord
from .._native.types import Array, Floats
from .domain import Domain, PolygonDomain, has_domain
from .method import ErrorFunction, FieldGroup, Method
from .overshoot import Overshoot
from .overshoot_check import OvershootCheck, worst_of
from .progress import progress_bar


class Raw(NamedTuple):
    """Results that are not yet clipped or filled."""

    quantity: Quantity
    results: Array  # of shape queries + fields, and then (d,) for gradients; NaN where undefined
    undefined: Array | None = None  # a mask of shape queries + fields; None if all are defined
    overshoot: Overshoot | None = None  # the largest
    values: Array | None = None  # that go with gradients, if there are bounds
    finding: str | None = None  # a warning about the covariates


def finish(raw: Raw, options: Options) -> Array:
    """Warn of an overshoot, clip to the bounds, and fill in what is undefined. It changes `raw.results` in place."""
    results, bounds, fill = raw.results, options.bounds, options.fill_value
    if raw.overshoot is not None:
        warn(raw.overshoot.message(bounds), OvershootWarning)
    if raw.finding is not None:
        warn(raw.finding)
    if raw.quantity == "std":
        fill = fill.real
    elif bounds is not None and raw.values is not None:
        np.copyto(results, 0.0, where=((raw.values < bounds.low) | (raw.values > bounds.high))[..., None])
    elif bounds is not None:
        results.clip(bounds.low, bounds.high, out=results)
    if raw.undefined is not None and is_other_fill(fill, results.dtype):
        np.copyto(results, fill, where=raw.undefined[..., None] if raw.quantity == "gradient" else raw.undefined)
    return results


def is_other_fill(fill: complex, dtype: np.dtype[Any]) -> bool:
    """Whether it differs from the NaN that the core puts in each real number."""
    return fill == fill or dtype.kind == "c"


class GroupSurface:
    """One group of fields in the core. It writes its own columns of a table that all groups share."""

    def __init__(
        self,
        name: str,
        method: Method[Any, Any],
        options: Options,
        samples: Samples,
        group: FieldGroup[Any, Any],
    ) -> None:
        nodes = group.nodes
        self.dims, self.dtype, self.reals = len(nodes.x), samples.values.dtype, samples.values.itemsize // 8
        self.fields = group.columns if self.reals == 1 else group.columns[::2] // 2
        self.domain = Domain(nodes, options, method.geographic) if has_domain(options) else None
        self._check = OvershootCheck(name, method.overshoot_remedy(), samples, group) if method.overshoots else None
        own = method.record(group, options)
        self._find_standard_errors = partial(method.standard_errors, group, samples, options)
        width, limits = real_table(samples.values).shape[1], self._check.limits if self._check else None
        self.surface = Surface(
            SurfaceRecord(nodes.x, own, group.columns, width, self.reals, nodes.scaling, nodes.slack, limits)
        )

    @cached_property
    def _standard_errors(self) -> ErrorFunction:
        return self._find_standard_errors()

    def evaluate(
        self, batch: Queries | Grid, quantity: Quantity, workers: int, table: Floats, excluded: Array | bool
    ) -> tuple[Array | None, Overshoot | None]:
        """Write into the (n, reals) table. It gives a mask of the undefined queries, if any are, and any overshoot."""
        if quantity == "std":
            table[:, self.surface.record.columns] = errors = self._standard_errors(batch.for_core(), workers)
            undefined = np.isnan(errors[:, 0])
            findings = Findings(int(undefined.sum()), 0, 0.0)
        else:
            undefined = np.zeros(len(table), bool)
            findings = self.surface.evaluate(batch.for_core(), quantity, workers, table, undefined)
        if self.domain is not None:
            undefined |= (outside := self.domain.excludes(batch, workers) | excluded)
            results = table.view(self.dtype).reshape(len(table), self.surface.record.width // self.reals, -1)
            results[outside if len(self.fields) == results.shape[1] else np.ix_(outside, self.fields)] = np.nan
        overshoot = self._confirm(findings, batch, quantity, workers, table, undefined) if findings.element else None
        return undefined if findings.undefined or self.domain is not None else None, overshoot

    def _confirm(
        self, worst: Findings, batch: Queries | Grid, quantity: Quantity, workers: int, table: Floats, undefined: Array
    ) -> Overshoot | None:
        """The core reports only the largest overshoot.

        If that one is outside the domain, or explained by the data's trend, check the other results.
        """
        assert self._check is not None
        record = self.surface.record
        query, slot = divmod(worst.element - 1, table.shape[1])
        field = int(np.flatnonzero((record.gradient_columns if quantity == "gradient" else record.columns) == slot)[0])
        place, value = batch.pick(np.array([query])), np.array([worst.overshoot])
        if not undefined[query] and (found := self._check.unexplained(field, place, value)):
            return found
        if quantity == "gradient":
            self.surface.evaluate(batch.for_core(), "value", workers, table := np.empty((len(table), record.width)))
        return self._check.search(batch, table[:, record.columns], ~undefined)


def predict(
    surfaces: Sequence[GroupSurface],
    samples: Samples,
    queries: Queries | Grid,
    quantity: Quantity,
    workers: int,
    progress: bool,
    polygon: PolygonDomain | None,
) -> Raw:
    """In batches, so that the memory besides the results stays proportional to the nodes."""
    count, fields = math.prod(queries.shape), samples.values.shape[1:]
    shape = queries.shape + fields
    results = np.empty((*shape, samples.space.dims) if quantity == "gradient" else shape, samples.values.dtype)
    undefined, overshoots = None, []
    if results.size:
        # Fields that could not be fitted are in no group.
        if sum(len(surface.fields) for surface in surfaces) < math.prod(fields):
            results[...], undefined = np.nan, np.ones((count, math.prod(fields)), bool)
            for surface in surfaces:
                undefined[:, surface.fields] = False
        table = results.reshape(count, -1).view(np.float64)
        with progress_bar(progress, count * len(surfaces), unit="point") as bar:
            # A batch as dense as a few times the nodes is as fast as any.
            for rows, batch in queries.batches(min(max(5 * len(samples.points), 2**16), 2**21)):
                excluded = polygon is not None and polygon.excludes(batch)
                for surface in surfaces:
                    bar.begin(rows.stop - rows.start)
                    missing, overshoot = surface.evaluate(batch, quantity, workers, table[rows], excluded)
                    overshoots.append(overshoot)
                    if missing is not None:
                        undefined = np.zeros((count, math.prod(fields)), bool) if undefined is None else undefined
                        undefined[rows, surface.fields if len(surfaces) > 1 else slice(None)] |= missing[:, None]
    if quantity == "std" and results.dtype.kind == "c":  # that of the modulus of the error
        results = np.asarray(np.abs(results))
    return Raw(quantity, results, None if undefined is None else undefined.reshape(shape), worst_of(overshoots))
