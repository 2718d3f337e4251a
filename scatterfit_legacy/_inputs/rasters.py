"""Which dimensions of an xarray raster are x and y, and which reference system it is in."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import Floats
from .optional import require
from .reference_systems import as_system

GRID_MAPPING = "spatial_ref"  # rioxarray's name for the coordinate that carries the reference system
# The names of each axis, and its standard names in the CF conventions.
_NAMES = (
    "x|xc|r?lon|long|(grid_)?longitude|east(ing)?|projection_x_coordinate",
    "y|yc|r?lat|(grid_)?latitude|north(ing)?|projection_y_coordinate",
)


@dataclass(frozen=True)
class RasterCells:
    dims: tuple[Any, Any]  # the names of x and y
    axes: tuple[Floats, Floats]  # the cells' centres, in the raster's order
    system: Any  # a pyproj.CRS, or None
    grid_mapping: Any  # the coordinate that declares the system, or None

    @property
    def is_named_as_degrees(self) -> bool:
        return str(self.dims[0]).lower().startswith("lon") and str(self.dims[1]).lower().startswith("lat")


def raster_cells(raster: Any, name: str) -> RasterCells:
    """Of a DataArray or a Dataset. The axes are told by their names and attributes, and never by their order."""
    if not (hasattr(raster, "coords") and hasattr(raster, "dims")):
        raise TypeError(f"{name} must be an xarray.DataArray, not {type(raster).__name__}")
    x, y = (_dimension(raster, axis, name) for axis in (0, 1))
    for dimension in (x, y):
        centres = raster[dimension].values
        if dimension not in raster.coords or centres.dtype.kind not in "iufmM" or not np.isfinite(centres).all():
            raise ValueError(f"{name} needs finite coordinates along {dimension!r}, to say where its cells are")
    mapping = _grid_mapping(raster)
    return RasterCells((x, y), (raster[x].values, raster[y].values), _system(raster, mapping, name), mapping)


def _dimension(raster: Any, axis: int, name: str) -> Any:
    def is_this_axis(dimension: Any) -> bool:
        attributes = raster[dimension].attrs
        names = (str(dimension), str(attributes.get("standard_name")), str(attributes.get("axis")))
        return any(re.fullmatch(_NAMES[axis], each, re.IGNORECASE) for each in names)

    found = list(filter(is_this_axis, raster.dims))
    if len(found) != 1:
        raise ValueError(
            f"{name} has the dimensions {tuple(raster.dims)}, which do not say which one is {'xy'[axis]}. "
            "Rename them to x and y, or to lon and lat"
        )
    return found[0]


def grid_mapping_name(variable: Any) -> Any:
    """The name of the variable that holds its reference system, by the CF conventions; or None."""
    return variable.attrs.get("grid_mapping") or variable.encoding.get("grid_mapping")


def _grid_mapping(raster: Any) -> Any:
    variables = [raster, *getattr(raster, "data_vars", {}).values()]
    names = [grid_mapping_name(each) for each in variables]
    present = {*raster.coords, *getattr(raster, "data_vars", ())}
    return next((raster[name] for name in [*names, GRID_MAPPING, "crs"] if name in present), None)


def _system(raster: Any, mapping: Any, name: str) -> Any:
    attributes = {} if mapping is None else mapping.attrs
    crs = attributes.get("crs_wkt") or attributes.get("spatial_ref") or raster.attrs.get("crs")
    if not crs and "grid_mapping_name" in attributes:
        crs = require("pyproj", "a map with a reference system").CRS.from_cf(attributes)
    return as_system(crs or None, f"the crs of {name}")
