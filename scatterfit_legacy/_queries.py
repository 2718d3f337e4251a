"""Run an evaluation in the core: in bounded memory, and in slices between which Ctrl-C is heard."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import INT32_MAX, Array, Floats, Ints, as_numbers, broadcast
from ._kernels import core
from ._nodes import Nodes
from ._optional import require
from ._status import check

SECONDS_PER_SLICE = 0.15

Advance = Callable[[float], Any]


def as_query_points(coordinates: Sequence[Any], dims: int) -> list[Array]:
    """One array of shape (..., d), or d arrays of one shape."""
    if len(coordinates) == 1 and isinstance(coordinates[0], tuple) and len(coordinates[0]) == dims:
        coordinates = coordinates[0]
    if len(coordinates) == dims:
        return broadcast(coordinates, "the queries")
    if len(coordinates) != 1:
        raise ValueError(f"expected one array of points or {dims} coordinate arrays, not {len(coordinates)} arrays")
    points = as_numbers(coordinates[0], "the queries")
    if points.shape == (0,):
        points = points.reshape(0, dims)
    check_point_shape(points.shape, dims)
    return [points]


def check_point_shape(shape: tuple[int, ...], dims: int) -> None:
    if shape[-1:] != (dims,):
        raise ValueError(f"the nodes are {dims}-D, so the queries must have shape (..., {dims}), not {shape}")


def query_shape(points: list[Array]) -> tuple[int, ...]:
    return points[0].shape[:-1] if len(points) == 1 else points[0].shape


def as_grid_axes(axes: Sequence[Any], dims: int) -> list[Floats]:
    if len(axes) != dims:
        raise ValueError(f"the nodes are {dims}-D, so a grid needs {dims} axes, not {len(axes)}")
    arrays = [np.atleast_1d(as_numbers(axis, "a grid axis")) for axis in axes]
    if any(array.ndim != 1 for array in arrays):
        raise ValueError("grid axes must be 1-D; for arrays of coordinates, call the interpolator itself")
    if sum(array.size for array in arrays) > INT32_MAX:
        raise ValueError("the grid's axes are too long for 32-bit indices")
    return [array.astype(np.float64) for array in arrays]


@contextmanager
def progress_bar(wanted: bool, total: int) -> Iterator[Advance]:
    """Yield a function that counts finished queries."""
    if not wanted:
        yield lambda queries: None
        return
    with require("tqdm", "progress=True").tqdm(total=total, unit="point", unit_scale=True) as bar:
        yield bar.update


@dataclass
class Request:
    """The evaluation of some fields, into a flat array that all the fields share."""

    evaluate: Callable[..., Ints]
    nodes: Nodes
    slots: Ints  # where each field starts among a query's results
    width: int  # the results of one query
    axis_stride: int  # between the components of a gradient; 0 for values
    fill: tuple[float, float]  # for even and odd fields
    workers: int
    advance: Advance

    def on_grid(self, axes: list[Floats], results: Floats) -> None:
        order = np.concatenate([axis.argsort(kind="stable") for axis in axes], dtype=np.int32, casting="unsafe")
        self._run(np.concatenate(axes), order + 1, [len(axis) for axis in axes], results)

    def at_points(self, points: list[Array], results: Floats) -> None:
        dims, nodes = self.nodes.x.shape
        extent = np.ones(dims) if self.nodes.extent is None else self.nodes.extent
        # A batch as dense as a few times the nodes is as fast as any, and keeps memory proportional to them.
        batch = min(max(5 * nodes, 2**16), 2**21)
        count = math.prod(query_shape(points))
        for start in range(0, count, batch):
            block = _take(points, start, min(count, start + batch))
            order = np.empty(len(block), np.int32)
            check(core.core_order_queries(block.T, extent, self.workers, order))
            self._run(block.reshape(-1), order, [len(block)], results[start * self.width :])

    def _run(self, x: Floats, order: Ints, lengths: list[int], results: Floats) -> None:
        """The layout of `counts` and `settings` is that of fortran/bindings/requests.f90."""
        dims = len(self.nodes.x)
        rescaled = self.nodes.extent is not None
        flags = [len(lengths) > 1, self.axis_stride > 0, self.workers, rescaled]
        counts = np.array([dims, *(*lengths, 1, 1)[:3], *flags, self.width, self.axis_stride, 0, 1], np.int64)
        settings = np.array([*self.fill, SECONDS_PER_SLICE, 0, 0, 0, 1, 1, 1])
        if rescaled:
            settings[3 : 3 + dims] = self.nodes.origin
            settings[6 : 6 + dims] = self.nodes.extent
        queries, finished = math.prod(lengths), 0
        while finished < queries:
            check(self.evaluate(x, order, self.slots, counts, settings, results))
            before, finished = finished, queries * int(counts[-2]) // int(counts[-1])
            self.advance(finished - before)


def _take(points: list[Array], start: int, stop: int) -> Floats:
    """Queries `start` to `stop` as a C-ordered (n, d) array, converting no others."""
    if len(points) == 1:
        array = points[0]
        if array.ndim <= 2 or array.flags.c_contiguous:
            return np.ascontiguousarray(array.reshape(-1, array.shape[-1])[start:stop], np.float64)
        points = list(np.moveaxis(array, -1, 0))
    block = np.empty((stop - start, len(points)))
    for axis, array in enumerate(points):
        is_flat = array.ndim <= 1 or array.flags.c_contiguous
        block[:, axis] = (array.reshape(-1) if is_flat else array.flat)[start:stop]
    return block
