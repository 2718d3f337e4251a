"""A polygon as the option `domain`. Shapely has the geometry."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._native.types import Array, Floats
from .geometries import is_geometry_table, shapes_of
from .optional import require
from .reference_systems import as_system

_PURPOSE = "a polygon as domain"
_POLYGON = 3  # Shapely's number for the type


@dataclass(frozen=True)
class Polygon:
    """It may have holes and several parts. Its edges are straight in its own system, and count as inside."""

    wkb: bytes
    crs: str | None  # as WKT

    @property
    def box(self) -> Floats:
        """[low or high, axis]."""
        return np.reshape(self._shape().bounds, (2, 2))

    def covers(self, x: Floats, y: Floats) -> Array:
        """A mask of these places, which are in its own system."""
        (west, south), (east, north) = self.box
        covered = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        covered[covered] = require("shapely", _PURPOSE).intersects_xy(self._shape(), x[covered], y[covered])
        return np.asarray(covered)

    @cached_property
    def _threads(self) -> threading.local:
        return threading.local()

    def _shape(self) -> Any:
        """Each thread has its own, since GEOS builds the index of a prepared geometry while it is being asked."""
        if not hasattr(self._threads, "shape"):
            shapely = require("shapely", _PURPOSE)
            self._threads.shape = shapely.from_wkb(self.wkb)
            shapely.prepare(self._threads.shape)
        return self._threads.shape


def is_geometry(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return bool(given) and all(map(is_geometry, given))
    if isinstance(given, Mapping):
        return "type" in given
    return is_geometry_table(given) or hasattr(given, "__geo_interface__")


def as_polygon(given: Any) -> Polygon:
    """The union of all its polygons."""
    shapely = require("shapely", _PURPOSE)
    try:
        shapes = np.array(_shapes(given, shapely), object)
    except (KeyError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise ValueError(f"domain is not a geometry that Shapely can read: {error!r}") from None
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise ValueError("domain has coordinates that are not finite")
    # Parts may overlap, so they are mended one by one. That turns a ring that crosses itself into several.
    parts = _single_parts(shapely.make_valid(_single_parts(shapely.force_2d(shapes), shapely)), shapely)
    polygons = parts[(shapely.get_type_id(parts) == _POLYGON) & (shapely.area(parts) > 0)]
    if not polygons.size:
        kinds = ", ".join(sorted({part.geom_type for part in parts if not part.is_empty})) or "nothing"
        raise ValueError(f"domain must hold a polygon with an area, but it holds {kinds}")
    crs = getattr(given, "crs", None)
    return Polygon(shapely.to_wkb(shapely.union_all(polygons)), None if crs is None else as_system(crs).to_wkt())


def _shapes(given: Any, shapely: Any) -> list[Any]:
    if given is None or isinstance(given, shapely.Geometry):
        return [given]
    if is_geometry_table(given):
        return list(shapes_of(given))
    if isinstance(given, list | tuple):
        return [shape for entry in given for shape in _shapes(entry, shapely)]
    mapping = getattr(given, "__geo_interface__", given)
    if mapping["type"] in ("Feature", "FeatureCollection"):
        return _shapes(mapping["geometry" if mapping["type"] == "Feature" else "features"], shapely)
    return [shapely.geometry.shape(mapping)]


def _single_parts(shapes: Array, shapely: Any) -> Array:
    while (shapely.get_type_id(shapes := shapely.get_parts(shapes)) > _POLYGON).any():
        pass
    return shapes
