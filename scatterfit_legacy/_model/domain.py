"""Where the options `domain` and `max_distance` let a surface have a value."""

import math

import numpy as np

from .._inputs.nodes import Nodes
from .._inputs.options import Options
from .._inputs.queries import Grid, Queries
from .._native.elementary import ElementarySurface, node_boxes
from .._native.mesh import delaunay
from .._native.search import spanned_dimensions
from .._native.surface import Surface
from .._native.types import Array

_QUERIES_AT_ONCE = 2**16
_TINY = 1e-100


class Domain:
    """It asks two helper surfaces, so it agrees to the bit with griddata's "linear" and "nearest"."""

    def __init__(self, nodes: Nodes, options: Options) -> None:
        distance = options.max_distance
        self._hull = _plane_on_hull(nodes, options.threads) if options.domain == "hull" else None
        self._near = None if distance is None else _NearNodes(nodes, distance, options.rescale)

    def excludes(self, batch: Queries | Grid, workers: int) -> Array:
        """A mask of the queries."""
        outside = np.zeros(math.prod(batch.shape), bool) if self._near is None else self._near.excludes(batch, workers)
        if self._hull is not None:
            self._hull.evaluate(batch.for_core(), "value", workers, np.empty(len(outside)), outside)
        return outside


def has_domain(options: Options) -> bool:
    return options.domain is not None or options.max_distance is not None


def _plane_on_hull(nodes: Nodes, workers: int) -> Surface:
    """It is 0 on the nodes' triangles, and undefined elsewhere."""
    x, slack, scaling = nodes.x, nodes.slack, nodes.scaling
    if 0 < (size := np.ptp(x, axis=1).max()) < _TINY:  # areas would underflow; a power of 2 changes no digit
        unit = np.ldexp(1.0, np.frexp(size)[1])
        x, slack, scaling = x / unit, slack / unit, np.array([[0, 0], [unit, unit]])
    if spanned_dimensions(np.ascontiguousarray(x.T), x.min(axis=1), x.max(axis=1)) < 2:
        raise ValueError("domain='hull' needs a hull with an area, but the nodes are collinear; try max_distance")
    plane = ElementarySurface(np.zeros((x.shape[1], 1)), linear=True, mesh=delaunay(x, workers))
    return Surface.alone(x, plane, 1, scaling=scaling, slack=slack)


class _NearNodes:
    """The places within a distance of some node."""

    def __init__(self, nodes: Nodes, distance: float, rescale: bool) -> None:
        x, scaling, self._distance = nodes.x, nodes.scaling, distance
        if rescale and scaling is None:  # the method itself had no need to
            extent = np.ptp(x, axis=1)
            scaling = np.array([x.min(axis=1), np.where(extent > 0, extent, 1.0)])
            x = (x - scaling[0, :, None]) / scaling[1, :, None]
        self._origin = np.zeros(len(x)) if scaling is None else scaling[0]
        self._extent = np.ones(len(x)) if scaling is None else scaling[1]
        # Its fields are the coordinates of the nearest node.
        self._nearest = Surface.alone(x, ElementarySurface(x.T, node_boxes=node_boxes(x)), len(x), scaling=scaling)

    def excludes(self, batch: Queries | Grid, workers: int) -> Array:
        outside = np.empty(math.prod(batch.shape), bool)
        nearest = np.empty((len(outside), len(self._origin)))
        self._nearest.evaluate(batch.for_core(), "value", workers, nearest)
        for start in range(0, len(outside), _QUERIES_AT_ONCE):
            queries = np.arange(start, min(len(outside), start + _QUERIES_AT_ONCE))
            with np.errstate(over="ignore", invalid="ignore"):  # a query may be huge or infinite
                offsets = (batch.pick(queries) - self._origin) / self._extent - nearest[queries]
                outside[queries] = np.sqrt(sum(axis * axis for axis in offsets.T)) > self._distance
        return outside
