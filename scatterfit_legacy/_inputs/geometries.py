"""GeoPandas' points, as coordinates."""

import sys
from typing import Any

import numpy as np

from .._native.types import Array
from .arrays import name_rows
from .reference_systems import as_system, transformed
from .warn import warn

_MISSING, _POINT = -1, 0  # Shapely's numbers for the types of geometry


def is_geometry_table(data: Any) -> bool:
    """Whether it is a GeoDataFrame, a GeoSeries, or the array that ``points_from_xy`` gives."""
    return hasattr(type(data), "to_crs") and hasattr(type(data), "geom_type")


def shapes_of(table: Any) -> Array:
    return np.asarray(getattr(table, "geometry", table))


def node_coordinates(points: Any) -> tuple[tuple[Any, ...], str | None]:
    """A Series each for x and y, and the reference system as WKT. A height is no coordinate of a map."""
    table = _coordinates(points, "points")
    if np.nanmax(table[:, 2], initial=-np.inf) > np.nanmin(table[:, 2], initial=np.inf):
        ordered = table[np.lexsort(table.T[::-1])]
        if ((np.diff(ordered[:, :2], axis=0) == 0).all(axis=1) & (np.diff(ordered[:, 2]) > 0)).any():
            warn("some points differ only in z, which is ignored; for 3-D nodes pass .get_coordinates(include_z=True)")
    return _as_series(table.T[:2], points), None if points.crs is None else points.crs.to_wkt()


def query_coordinates(queries: Any, crs: str | None, dims: int) -> tuple[Any, ...]:
    """A Series for each axis, in the nodes' system if both have one."""
    x, y, z = _coordinates(queries, "the queries").T
    if dims != 2 and (dims != 3 or np.isnan(z).all()):
        raise ValueError(f"the nodes are {dims}-D, but the queries are points in the plane")
    if queries.crs is not None:
        x, y = transformed(x, y, queries.crs, as_system(crs))
    return _as_series([x, y, z][:dims], queries)


def _coordinates(table: Any, name: str) -> Any:
    """[row, x or y or z], with NaN for a point that is missing or empty."""
    shapely, shapes = sys.modules["shapely"], shapes_of(table)
    kinds = shapely.get_type_id(shapes)
    if (wrong := np.flatnonzero((kinds != _POINT) & (kinds != _MISSING) & ~shapely.is_empty(shapes))).size:
        raise TypeError(
            f"{name} must be single points, but there is a {shapes[wrong[0]].geom_type} in {name_rows(wrong)}; "
            "try .centroid or .explode()"
        )
    coordinates = np.full((len(shapes), 3), np.nan)
    known, rows = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    coordinates[rows] = known
    return coordinates


def _as_series(axes: Any, table: Any) -> tuple[Any, ...]:
    return tuple(sys.modules["pandas"].Series(axis, getattr(table, "index", None)) for axis in axes)
