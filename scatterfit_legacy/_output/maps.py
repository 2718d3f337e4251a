"""A surface as a map: a labelled grid with the CF attributes by which GDAL places it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.optional import require
from .._inputs.samples import Samples
from .._inputs.units import Unit
from .._model.method import FieldGroup
from .._model.model import Model
from .._native.surface import Quantity
from .._native.types import Array, Floats
from .evaluation import on_grid
from .map_axes import cell_centres, cell_sizes, given_region, region_around

_GRID_MAPPING = "spatial_ref"  # rioxarray's name for the coordinate that carries the reference system


@dataclass(frozen=True)
class Plan:
    axes: list[Floats]  # x eastward and y southward, as plain numbers in the nodes' units
    coordinates: dict[str, Any]  # xarray's, for those axes and the reference system


def _plan_map(model: Model, spacing: Any, region: Any, crs: Any, in_memory: bool) -> Plan:
    """Everything that can be refused is refused here, before any value is computed."""
    samples, space, geographic = model.samples, model.samples.space, model.method.geographic
    if space.dims != 2:
        raise ValueError(f"to_map is for 2-D nodes, but these are {space.dims}-D; to_xarray serves in any dimension")
    require("xarray", "to_map")
    system = _reference_system("EPSG:4326" if crs is None and geographic else crs, geographic, space.has_time)
    points, sizes = _points_in_use(samples, model.groups), cell_sizes(spacing, space)
    factors = [_to_unit_of(system, unit) for unit in space.units]
    in_degrees = system is not None and system.is_geographic and system.axis_info[0].unit_name == "degree"
    if in_degrees and np.abs(points[:, 1]).max() * factors[1] > 90 + 1e-9:
        raise ValueError(f"crs {system.name!r} is in degrees, but the nodes' second coordinate goes beyond ±90")
    has_poles = geographic or (in_degrees and factors[1] == 1)
    box = region_around(points, sizes, space, geographic) if region is None else given_region(region, space, geographic)
    x, y = cell_centres(box, sizes, samples.values[0].nbytes * in_memory, has_poles)
    axes = [x, y[::-1].copy()]
    coordinates = {
        name: _coordinate(name, axis * factor, unit, system)
        for name, axis, factor, unit in zip("xy", axes, factors, space.units, strict=True)
    }
    if system is not None:
        attributes = system.to_cf() | {"spatial_ref": system.to_wkt()}
        if min(map(len, axes)) == 1:  # readers otherwise take the size of a cell from the coordinates
            (west, north), (width, height) = np.array([[x[0], y[-1]], sizes]) * factors
            attributes["GeoTransform"] = f"{west - width / 2} {width} 0 {north + height / 2} 0 {-height}"
        coordinates[_GRID_MAPPING] = ((), 0, attributes)
    return Plan(axes, coordinates)


def _points_in_use(samples: Samples, groups: Sequence[FieldGroup[Any, Any]]) -> Floats:
    used = np.zeros(len(samples.points), bool) if groups else np.asarray(np.isfinite(samples.points).all(axis=1))
    for group in groups:
        used[slice(None) if (kept := group.nodes.kept_rows()) is None else kept] = True
    if not used.any():
        raise ValueError("there are no nodes to map")
    return samples.points[used]


def _reference_system(crs: Any, geographic: bool, has_time: bool) -> Any:
    if crs is None:
        return None
    if has_time:
        raise ValueError("crs is for axes of space, but the nodes have an axis of times")
    pyproj = require("pyproj", "a map with a reference system")
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"crs must be something that pyproj takes, such as 'EPSG:32633': {error}") from None
    if geographic and not (system.is_geographic and system.axis_info[0].unit_name == "degree"):
        raise ValueError(
            f"the nodes are longitude and latitude in degrees, but crs {system.name!r} is not. It says what system "
            "they are in; for another, reproject the map, as with rioxarray's .rio.reproject"
        )
    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise ValueError(f"crs must have horizontal axes, but {system.name!r} is a {system.type_name}")
    return system


def _to_unit_of(system: Any, unit: Unit | None) -> float:
    """The factor for nodes that have a unit of their own, such as km in a system of metres."""
    if system is None or unit is None:
        return 1.0
    base = "rad" if system.is_geographic else "m"
    factor = unit.size_in(base, f"the axes of crs {system.name!r}") / system.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < 1e-12 else float(factor)


def _coordinate(name: str, axis: Floats, unit: Unit | None, system: Any) -> tuple[Any, ...]:
    """Its dimension, its data, its attributes and its encoding. CF allows a coordinate no fill value."""
    attributes = {"axis": name.upper()}
    if unit is not None and unit.is_time:
        return name, _as_times(axis, unit), attributes, {"_FillValue": None}
    attributes |= {"standard_name": f"projection_{name}_coordinate", "long_name": f"{name} coordinate"}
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


def labelled_map(
    model: Model, quantity: Quantity, owner: str, spacing: Any, region: Any, crs: Any, name: str, chunks: Any
) -> Any:
    plan, fields = _plan_map(model, spacing, region, crs, chunks is None), model.samples.field_labels
    grid = on_grid(model, plan.axes, quantity, chunks)
    # The grid is indexed [x, y, fields...]. GDAL wants the fields first, as its bands.
    labelled = require("xarray", "to_map").DataArray(
        grid.transpose(*range(2, grid.ndim), 1, 0),
        dims=[*fields, "y", "x"],
        coords=plan.coordinates | {label: index for label, index in fields.items() if index is not None},
        name=name,
        attrs={"interpolator": owner},
    )
    if _GRID_MAPPING in plan.coordinates:
        labelled.attrs["grid_mapping"] = _GRID_MAPPING
    if _marks_no_data(model):
        labelled.encoding["_FillValue"] = model.options.fill_value
    return labelled


def _marks_no_data(model: Model) -> bool:
    """NaN or -9999 does. A fill value that the surface could have, such as 0 for rain, is a value like any other."""
    fill, values = model.options.fill_value.real, model.samples.values
    if values.dtype.kind == "c" or not values.size:
        return False
    low, high = np.nanmin(values), np.nanmax(values)
    return not low - (high - low) <= fill <= high + (high - low)
