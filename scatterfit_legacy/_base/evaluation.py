"""Evaluate the parts of a fit in the core, in bounded memory."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.queries import Queries
from .._native.surface import Surface
from .._native.types import Array, Floats
from .common import Common
from .method import Method, Part
from .progress import progress_bar


class Evaluator:
    """The parts as the core holds them. Each writes its own fields into results that all share."""

    def __init__(
        self, method: Method[Any, Any], common: Common, values: Array, dims: int, parts: Sequence[Part[Any, Any]]
    ) -> None:
        self._dims, self._fields, self._dtype = dims, values.shape[1:], values.dtype
        self._width = math.prod(self._fields) * values.itemsize // 8
        # A batch as dense as a few times the nodes is as fast as any, and keeps memory proportional to them.
        self._batch = min(max(5 * len(values), 2**16), 2**21)
        self._surfaces = []
        for part in parts:
            surface = Surface(part.nodes.x, len(part.columns))
            if part.nodes.origin is not None and part.nodes.extent is not None:
                surface.rescale(part.nodes.origin, part.nodes.extent)
            surface.lay_out(part.columns, self._width, dims, complex(common.fill_value), values.dtype.kind == "c")
            method.attach(surface, part, common)
            self._surfaces.append(surface)

    def at_points(self, queries: Queries, gradient: bool, workers: int, progress: bool) -> Array:
        results = np.empty(queries.shape + self._fields + ((self._dims,) if gradient else ()), self._dtype)
        if not results.size:
            return results
        count = math.prod(queries.shape)
        rows = results.reshape(count, -1).view(np.float64)
        with progress_bar(progress, count * len(self._surfaces), unit="point") as bar:
            for start in range(0, count, self._batch):
                block = queries.take(start, min(count, start + self._batch))
                for surface in self._surfaces:
                    bar.begin(len(block))
                    surface.at_points(block, gradient, workers, rows[start : start + len(block)].reshape(-1))
        return results

    def on_grid(self, axes: Sequence[Floats], workers: int, progress: bool) -> Array:
        shape = tuple(len(axis) for axis in axes)
        results = np.empty(shape + self._fields, self._dtype)
        if not results.size:
            return results
        with progress_bar(progress, math.prod(shape) * len(self._surfaces), unit="point") as bar:
            for surface in self._surfaces:
                bar.begin(math.prod(shape))
                surface.on_grid(axes, workers, results.reshape(-1).view(np.float64))
        return results
