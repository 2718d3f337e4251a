"""Where the options `domain` and `max_distance` let a surface have a value."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._inputs.nodes import Nodes, prepare_nodes
from .._inputs.options import Options
from .._inputs.polygons import Polygon
from .._inputs.queries import Grid, Queries
from .._inputs.reference_systems import as_system, is_in_degrees, transformed
from .._inputs.warn import warn
from .._native.elementary import ElementarySurface, node_boxes
from .._native.mesh import delaunay
from .._native.search import spanned_dimensions
from .._native.surface import Surface
from .._native.types import Array, Floats
from .sphere import gnomonic, hemisphere_axes, unit_vectors

_QUERIES_AT_ONCE = 2**16
_TINY = 1e-100
_NODES_TRIED = 1000
_ROUNDING_ON_SPHERE = 1e-14


class Domain:
    """It asks two helper surfaces, so it agrees to the bit with griddata's "linear" and "nearest"."""

    def __init__(self, nodes: Nodes, options: Options, geographic: bool = False) -> None:
        distance, is_hull = options.max_distance, options.domain == "hull"
        self._hull = _plane_on_hull(nodes, options.threads) if is_hull and not geographic else None
        self._spherical_hull = _SphericalHull(nodes, options.threads) if is_hull and geographic else None
        self._near = None if distance is None else _NearNodes(nodes, distance, options.rescale)

    def excludes(self, batch: Queries | Grid, workers: int) -> Array:
        """A mask of the queries."""
        outside = np.zeros(math.prod(batch.shape), bool) if self._near is None else self._near.excludes(batch, workers)
        if self._hull is not None:
            self._hull.evaluate(batch.for_core(), "value", workers, np.empty(len(outside)), outside)
        if self._spherical_hull is not None:
            outside |= self._spherical_hull.excludes(batch, workers)
        return outside


def _in_blocks(batch: Queries | Grid) -> Iterator[tuple[Array, Floats]]:
    """The queries' numbers and their places, a few at a time."""
    count = math.prod(batch.shape)
    for start in range(0, count, _QUERIES_AT_ONCE):
        yield (queries := np.arange(start, min(count, start + _QUERIES_AT_ONCE))), batch.pick(queries)


class PolygonDomain:
    """A polygon, for queries in the nodes' system. Unlike a hull it is the same for every field.

    Where the systems differ, the queries are converted. The polygon's edges would bend, and might cross the date line.
    """

    def __init__(self, polygon: Polygon, crs: str | None, geographic: bool) -> None:
        self._polygon, self._systems, self._in_degrees = polygon, (None, None), geographic
        if polygon.crs is not None and crs is not None:
            self._systems = as_system(crs), as_system(polygon.crs)
            self._in_degrees = is_in_degrees(self._systems[1])

    def _converted(self, places: Floats) -> tuple[Floats, Floats]:
        """A longitude goes round to within 180° of the polygon's middle."""
        x, y = transformed(places[:, 0], places[:, 1], *self._systems)
        if self._in_degrees:
            with np.errstate(invalid="ignore"):  # a query may be infinite
                x = x - 360 * np.round((x - self._polygon.box[:, 0].mean()) / 360)
        return x, y

    def excludes(self, batch: Queries | Grid) -> Array:
        outside = np.empty(math.prod(batch.shape), bool)
        for queries, places in _in_blocks(batch):
            outside[queries] = ~self._polygon.covers(*self._converted(places))
        return outside

    def warn_if_far_from(self, points: Floats) -> None:
        box, sample = self._polygon.box, self._converted(points[:: 1 + len(points) // _NODES_TRIED])
        low, high = np.fmin.reduce(sample, axis=1), np.fmax.reduce(sample, axis=1)
        if not np.maximum(low - box[1], box[0] - high).max() <= (high - low).max():
            (west, south), (east, north) = box
            warn(
                f"domain lies far from all the nodes, at x from {west:g} to {east:g} and y from {south:g} to "
                f"{north:g}. Are its axes swapped? If it is in another reference system, give both as GeoDataFrames"
            )


class _SphericalHull:
    """Its edges are great circles, which the gnomonic projection makes straight."""

    def __init__(self, nodes: Nodes, workers: int) -> None:
        vectors = unit_vectors(nodes.x.T)
        if (axes := hemisphere_axes(vectors)) is None:
            raise ValueError(
                "domain='hull' with geographic=True needs nodes in one hemisphere, but the hull of these is the whole "
                "globe; try max_distance or a polygon"
            )
        flat = prepare_nodes(
            gnomonic(vectors, axes),
            None,
            min_nodes=1,
            rescale=False,
            allow_flat=True,
            merge_close=True,
            workers=workers,
        )
        self._axes, self._plane = axes, _plane_on_hull(replace(flat, slack=flat.slack + _ROUNDING_ON_SPHERE), workers)

    def excludes(self, batch: Queries | Grid, workers: int) -> Array:
        outside = np.empty(math.prod(batch.shape), bool)
        for queries, places in _in_blocks(batch):
            flat, own = gnomonic(unit_vectors(places), self._axes), np.zeros(len(places), bool)
            self._plane.evaluate(flat, "value", workers, np.empty(len(places)), own)
            outside[queries] = own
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
        nearest = self._nearest.at(batch.for_core(), "value", workers)
        for queries, places in _in_blocks(batch):
            with np.errstate(over="ignore", invalid="ignore"):  # a query may be huge or infinite
                offsets = (places - self._origin) / self._extent - nearest[queries]
                outside[queries] = np.sqrt(sum(axis * axis for axis in offsets.T)) > self._distance
        return outside
