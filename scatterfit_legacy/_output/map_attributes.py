"""The CF attributes by which GDAL, GMT and rioxarray place a map, and know its values."""

import unicodedata
from typing import Any

import numpy as np

from .._inputs.optional import require
from .._inputs.units import Unit
from .._native.types import Array, Floats

CONVENTIONS = "CF-1.8"


def grid_mapping(system: Any, axes: list[Floats], sizes: list[float]) -> tuple[Any, ...]:
    """The coordinate that carries the reference system, for xarray. The axes run eastward and southward."""
    try:
        attributes = system.to_cf() | {"crs_wkt": system.to_wkt("WKT1_GDAL", output_axis_rule=True)}
    except require("pyproj", "a map with a reference system").exceptions.CRSError:  # Some systems have only WKT2.
        attributes = system.to_cf()
    # GMT cannot open a file in which these are not ASCII, as WKT2's areas of use are not.
    attributes = {name: _as_ascii(each) if isinstance(each, str) else each for name, each in attributes.items()}
    attributes["spatial_ref"] = attributes["crs_wkt"]
    if min(map(len, axes)) == 1:  # Readers otherwise take the size of a cell from the coordinates.
        (x, y), (width, height) = axes, sizes
        attributes["GeoTransform"] = f"{x[0] - width / 2} {width} 0 {y[0] + height / 2} 0 {-height}"
    return (), 0, attributes


def _as_ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def coordinate(name: str, axis: Floats, unit: Unit | None, system: Any) -> tuple[Any, ...]:
    """Its dimension, its data, its attributes and its encoding. CF allows a coordinate no fill value."""
    if unit is not None and unit.is_time:
        return name, _as_times(axis, unit), {"axis": name.upper()}, {"_FillValue": None}
    # GMT tells from the range that the coordinates are the cells' centres.
    attributes: dict[str, Any] = {
        "standard_name": f"projection_{name}_coordinate",
        "long_name": f"{name} coordinate",
        "actual_range": np.array([axis.min(), axis.max()]),
    }
    # Without a system there is no `axis`: GDAL would take an x from 180 to 540 for a longitude, and move it by 360.
    if system is not None:
        attributes |= next((own for own in system.cs_to_cf() if own.get("axis") == name.upper()), {})
    elif unit is not None:
        attributes["units"] = unit.name
    return name, axis, attributes, {"_FillValue": None}


def _as_times(counts: Floats, unit: Unit) -> Array:
    step = np.ones((), f"m8[{unit.name}]")
    if (counts != counts.round()).any() and step > np.timedelta64(1, "us"):
        counts, step = counts * (step / np.timedelta64(1, "us")), np.ones((), "m8[us]")
    return np.asarray(unit.start() + counts.round().astype(np.int64) * step)


def value_attributes(grid: Any, fill_value: float) -> dict[str, Any]:
    """rioxarray looks for the no-data value among the attributes, and GMT shows the range that it finds there."""
    if grid.dtype.kind == "c":
        return {}
    attributes: dict[str, Any] = {"_FillValue": fill_value}
    if isinstance(grid, np.ndarray) and grid.ndim == 2:  # A lazy map's range is unknown, and each band has its own.
        defined = ~np.isnan(grid) & (grid != fill_value)
        if defined.any():
            low, high = grid.min(where=defined, initial=np.inf), grid.max(where=defined, initial=-np.inf)
            attributes["actual_range"] = np.array([low, high])
    return attributes
