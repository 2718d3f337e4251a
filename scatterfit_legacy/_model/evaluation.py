"""Evaluate the parts of a fit in the core, in bounded memory."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.queries import Queries
from .._inputs.samples import Samples
from .._native.types import Array, Floats
from .batches import Batch
from .common import Common
from .method import Method, Part
from .overshoot import Overshoot
from .part_surface import PartSurface
from .progress import progress_bar
from .watch import worst_of

# The results, and the value among them that strays furthest, if any does.
Evaluated = tuple[Array, Overshoot | None]


class Evaluator:
    """The parts as the core holds them. Each writes its own fields into results that all share."""

    def __init__(
        self, method: Method[Any, Any], common: Common, samples: Samples, parts: Sequence[Part[Any, Any]]
    ) -> None:
        values, dims = samples.values, samples.space.dims
        self._dims, self._fields, self._dtype = dims, values.shape[1:], values.dtype
        self._reals = values.itemsize // 8
        self._width = math.prod(self._fields) * self._reals
        # A batch as dense as a few times the nodes is as fast as any, and keeps memory proportional to them.
        self._batch = min(max(5 * len(values), 2**16), 2**21)
        # Fields that could not be fitted are in no part.
        self._fill = None if sum(len(part.columns) for part in parts) == self._width else common.fill_value
        self._surfaces = [PartSurface(method, common, samples, part) for part in parts]
        self._lone = (
            self._surfaces[0] if len(parts) == 1 and self._fill is None and not samples.space.has_time else None
        )

    def at_one_point(self, xi: tuple[Any, ...], gradient: bool) -> Array | None:
        """A short cut for one point of plain numbers, as optimisers and integrators ask. None if it does not serve."""
        if self._lone is None or not xi:
            return None
        shape = (*self._fields, self._dims) if gradient else self._fields
        point = xi[0] if len(xi) == 1 and self._dims > 1 else xi
        if type(point) is list and len(point) == 1 and type(point[0]) in _ROWS:
            point, shape = point[0], (1, *shape)
        if type(point) is np.ndarray:
            if point.size != self._dims or point.shape[-1] != self._dims or point.dtype.kind not in "fiu":
                return None
            if point.ndim > 1:
                point, shape = point.ravel(), point.shape[:-1] + shape
        elif type(point) in _ROWS and len(point) == self._dims and _NUMBERS.issuperset(map(type, point)):
            point = np.array(point, np.float64)
        else:
            return None
        results = np.empty(shape, self._dtype)
        reals = results if self._reals == 1 else results.ravel().view(np.float64)
        if self._lone.is_limited:
            batch = Batch(point.astype(np.float64, copy=False)[None], 1)
            return None if self._lone.evaluate(batch, reals.reshape(1, -1), gradient) else results
        return None if self._lone.surface.evaluate(point, 1, reals, gradient) else results

    def at_points(self, queries: Queries, gradient: bool, workers: int, progress: bool) -> Evaluated:
        results = self._new_results(queries.shape + self._fields + ((self._dims,) if gradient else ()))
        if not results.size:
            return results, None
        count = math.prod(queries.shape)
        rows = results.reshape(count, -1).view(np.float64)
        found = []
        with progress_bar(progress, count * len(self._surfaces), unit="point") as bar:
            for start in range(0, count, self._batch):
                stop = min(count, start + self._batch)
                batch = Batch(queries.take(start, stop), workers)
                for surface in self._surfaces:
                    bar.begin(stop - start)
                    found.append(surface.evaluate(batch, rows[start:stop], gradient))
        return results, worst_of(found)

    def on_grid(self, axes: Sequence[Floats], workers: int, progress: bool) -> Evaluated:
        results = self._new_results(tuple(map(len, axes)) + self._fields)
        if not results.size:
            return results, None
        batch, found = Batch(list(axes), workers), []
        with progress_bar(progress, len(batch) * len(self._surfaces), unit="point") as bar:
            for surface in self._surfaces:
                bar.begin(len(batch))
                found.append(surface.evaluate(batch, results.reshape(len(batch), -1).view(np.float64), False))
        return results, worst_of(found)

    def _new_results(self, shape: tuple[int, ...]) -> Array:
        return np.empty(shape, self._dtype) if self._fill is None else np.full(shape, self._fill, self._dtype)


_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64})
_ROWS = (list, tuple, np.ndarray)
