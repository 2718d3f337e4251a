"""Where the options `domain` and `max_distance` let a surface have a value."""

import math

import numpy as np

from .._inputs.nodes import Nodes
from .._native.elementary import attach_elementary, attach_nearest
from .._native.mesh import delaunay
from .._native.search import spanned_dimensions
from .._native.surface import Surface
from .._native.types import Array, Floats
from .batches import Batch
from .common import Common

_QUERIES_AT_ONCE = 2**16
_TINY = 1e-100


class Domain:
    """It asks two helper surfaces, so it agrees to the bit with griddata's "linear" and "nearest"."""

    def __init__(self, nodes: Nodes, common: Common) -> None:
        self._hull = _plane_on_hull(nodes, common.threads) if common.domain == "hull" else None
        self._reach = None if common.max_distance is None else _Reach(nodes, common.max_distance, common.rescale)

    def excludes(self, batch: Batch) -> Array:
        """A mask of the queries."""
        outside = np.zeros(len(batch), bool) if self._reach is None else self._reach.excludes(batch)
        if self._hull is not None:
            self._hull.evaluate(batch.queries, batch.workers, heights := np.empty(len(batch)))
            outside |= np.isnan(heights)
        return outside


def has_domain(common: Common) -> bool:
    return common.domain is not None or common.max_distance is not None


def _helper(x: Floats, fields: int, origin: Floats | None, extent: Floats | None) -> Surface:
    surface = Surface(x, fields)
    if origin is not None and extent is not None:
        surface.rescale(origin, extent)
    surface.lay_out(np.arange(fields), fields, len(x), complex(math.nan), False)
    return surface


def _plane_on_hull(nodes: Nodes, workers: int) -> Surface:
    """It is 0 on the nodes' triangles, and NaN elsewhere."""
    x, slack, origin, extent = nodes.x, nodes.slack, nodes.origin, nodes.extent
    if 0 < (size := np.ptp(x, axis=1).max()) < _TINY:  # areas would underflow; a power of 2 changes no digit
        unit = np.ldexp(1.0, np.frexp(size)[1])
        x, slack, origin, extent = x / unit, slack / unit, np.zeros(2), np.full(2, unit)
    if spanned_dimensions(np.ascontiguousarray(x.T), x.min(axis=1), x.max(axis=1)) < 2:
        raise ValueError("domain='hull' needs a hull with an area, but the nodes are collinear; try max_distance")
    surface = _helper(x, 1, origin, extent)
    delaunay(x, workers).attach(surface, slack, nodes.extent is not None)
    attach_elementary(surface, np.zeros((x.shape[1], 1)), linear=True)
    return surface


class _Reach:
    """The places within a distance of some node."""

    def __init__(self, nodes: Nodes, distance: float, rescale: bool) -> None:
        x, self._distance = nodes.x, distance
        self._origin = np.zeros(len(x)) if nodes.origin is None else nodes.origin
        self._extent = np.ones(len(x)) if nodes.extent is None else nodes.extent
        if rescale and nodes.extent is None:  # the method itself had no need to
            self._origin, extent = x.min(axis=1), np.ptp(x, axis=1)
            self._extent = np.where(extent > 0, extent, 1.0)
            x = (x - self._origin[:, None]) / self._extent[:, None]
        # Its fields are the coordinates of the nearest node.
        self._nearest = _helper(x, len(x), self._origin, self._extent)
        attach_nearest(self._nearest, x)
        attach_elementary(self._nearest, x.T, linear=False)

    def excludes(self, batch: Batch) -> Array:
        self._nearest.evaluate(batch.queries, batch.workers, nearest := np.empty((len(batch), len(self._origin))))
        outside = np.empty(len(batch), bool)
        for start in range(0, len(batch), _QUERIES_AT_ONCE):
            queries = np.arange(start, min(len(batch), start + _QUERIES_AT_ONCE))
            with np.errstate(over="ignore", invalid="ignore"):  # a query may be huge or infinite
                offsets = (batch.places(queries) - self._origin) / self._extent - nearest[queries]
                outside[queries] = np.sqrt(sum(axis * axis for axis in offsets.T)) > self._distance
        return outside
