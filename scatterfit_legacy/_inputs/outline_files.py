"""The polygons of a GIS file, as one outline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .optional import require
from .reference_systems import as_system, differ, is_in_degrees, transformed
from .tables.features import read_layer
from .tables.source import as_source, naming_the_file

_PIECES = 200  # A side of the outline's whole length is cut into so many, since it bends in another system.


@dataclass(frozen=True)
class Outline:
    shape: Any  # Shapely's
    system: Any  # a pyproj.CRS, or None

    def in_system(self, system: Any) -> Any:
        if not differ(self.system, system):
            return self.shape
        shapely = require("shapely", "an outline")
        west, south, east, north = self.shape.bounds
        fine = shapely.segmentize(self.shape, max(east - west, north - south) / _PIECES)
        x, y = shapely.get_coordinates(fine).T
        x, y = transformed(x, y, self.system, system)
        if np.isnan(x).any():
            raise ValueError(f"the outline reaches beyond what crs {system.name!r} can show")
        return shapely.set_coordinates(fine, np.column_stack([x, y]))


def read_outline(path: str) -> Outline:
    shapely, source = require("shapely", "an outline"), as_source(path)
    with naming_the_file(source.name):
        _, _, shapes, crs = read_layer(source, None, "Polygon")
        parts = shapely.get_parts(shapely.make_valid(shapely.force_2d([] if shapes is None else shapes)))
        polygons = parts[shapely.area(parts) > 0]
        if not polygons.size:
            raise ValueError("it has no polygons")
        shape, system = shapely.union_all(polygons), as_system(crs)
    # GeoJSON that names no system counts as degrees, whatever its numbers are.
    is_mislabelled = is_in_degrees(system) and (np.abs(shape.bounds) > [361, 91, 361, 91]).any()
    return Outline(shape, None if is_mislabelled else system)
