"""A surface as a map: a labelled grid that a GIS can place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._inputs.arrays import as_numbers
from .._inputs.optional import require
from .._inputs.queries import as_grid_axes, shape_of
from .._inputs.query_covariates import Target
from .._inputs.rasters import GRID_MAPPING, raster_cells
from .._inputs.reference_systems import as_system, check_points_suit, differ, is_in_degrees, transformed
from .._inputs.space import Space
from .._inputs.units import Unit
from .._inputs.warn import warn
from .._model.model import Model
from .._native.surface import Quantity
from .._native.types import Floats
from .evaluation import at_points, covariates_on, on_grid
from .map_attributes import CONVENTIONS, coordinate, grid_mapping, value_attributes
from .map_axes import cell_sizes, map_axes


@dataclass(frozen=True)
class Cells:
    axes: list[Floats]  # x and y, as plain numbers in the nodes' units
    coordinates: dict[Any, Any]  # xarray's, for those axes and the reference system
    dims: tuple[Any, Any] = ("x", "y")
    x_first: bool = False
    grid_mapping: Any = None  # the name of the coordinate that has the reference system
    places: tuple[Floats, Floats] | None = None  # [x, y]: the centres in the nodes' system, if the map has another


def labelled_map(
    model: Model,
    quantity: Quantity,
    owner: str,
    spacing: Any,
    region: Any,
    crs: Any,
    like: Any,
    name: str | None,
    chunks: Any,
    covariates: Any,
) -> Any:
    cells = map_cells(model, spacing, region, crs, like, chunks is None)
    fields, fill_value = model.samples.field_labels, model.options.fill_value.real
    columns = _covariates_at(cells, model, covariates)
    if cells.places is None:
        grid = on_grid(model, cells.axes, quantity, chunks, None, columns)
    else:
        grid = at_points(model, _chunked(cells, chunks), quantity, None, tuple(columns) or None)
    if clashes := fields.keys() & set(cells.dims):
        raise ValueError(f"the values and like both have a dimension {clashes.pop()!r}; rename one")
    name, attributes = _description(model, quantity, name)
    attributes |= {"Conventions": CONVENTIONS, "interpolator": owner} | value_attributes(grid, fill_value)
    if cells.grid_mapping is not None:
        attributes["grid_mapping"] = cells.grid_mapping
    _warn_if_fill_hides_data(model, quantity)
    coordinates = cells.coordinates | {label: index for label, index in fields.items() if index is not None}
    labelled = require("xarray", "to_map").DataArray(grid, coordinates, [*cells.dims, *fields], name, attributes)
    # GDAL wants the fields first, as its bands.
    return labelled.transpose(*fields, *(cells.dims if cells.x_first else cells.dims[::-1]))


def _covariates_at(cells: Cells, model: Model, covariates: Any) -> list[Any]:
    """Each as [x, y]. One without labels is arranged as the map is."""
    step = 1 if cells.x_first else -1
    dims, space = cells.dims[::step], Space(model.samples.space.units[::step])
    axes = [cells.coordinates[name][1] for name in dims]
    target = Target.of_grid(axes, as_grid_axes(axes, space), space)
    columns = covariates_on(model, covariates, replace(target, dims=dims, x_first=cells.x_first))
    return [each if cells.x_first or not shape_of(each) else np.transpose(each) for each in columns]


def map_cells(model: Model, spacing: Any, region: Any, crs: Any, like: Any, in_memory: bool) -> Cells:
    """Everything that can be refused is refused here, before any value is computed."""
    space, geographic = model.samples.space, model.method.geographic
    if space.dims != 2:
        raise ValueError(f"to_map is for 2-D nodes, but these are {space.dims}-D; to_xarray serves in any dimension")
    require("xarray", "to_map")
    if like is None and spacing is None:
        raise TypeError("to_map needs the spacing of the cells, or a raster to take them from, as like")
    if like is not None and (spacing is not None or region is not None):
        raise TypeError("like gives the cells, so it does not go with spacing or region")
    system = nodes_system(model.crs if crs is None else crs, geographic, space.has_time)
    if differ(system, own := as_system(space.crs)):
        raise ValueError(
            f"crs says what system the nodes are in, but they came in {own.name!r} and not {system.name!r}. "
            "For a map in that one, pass a raster in it as like, or convert the points with .to_crs"
        )
    points = _points_in_use(model)
    if like is not None:
        return cells_like(like, points, space, system, geographic)
    return regular_cells(points, space, system, geographic, spacing, region, model.samples.values[0].nbytes * in_memory)


def regular_cells(
    points: Floats, space: Space, system: Any, geographic: bool, spacing: Any, region: Any, bytes_a_cell: int
) -> Cells:
    """With x eastward and y southward. `system` is that of the (m, 2) points."""
    sizes, factors = cell_sizes(spacing, space), [_to_unit_of(system, unit) for unit in space.units]
    check_points_suit(system, points * factors if any(space.units) else points)
    in_degrees = geographic or (is_in_degrees(system) and factors[1] == 1)
    x, y = map_axes(points, space, sizes, region, bytes_a_cell, geographic, in_degrees)
    axes = [x, y[::-1].copy()]
    scaled = [axis * factor for axis, factor in zip(axes, factors, strict=True)]
    coordinates = {name: coordinate(name, scaled[at], space.units[at], system) for at, name in enumerate("xy")}
    if system is None:
        return Cells(axes, coordinates)
    coordinates[GRID_MAPPING] = grid_mapping(system, scaled, np.multiply(sizes, factors).tolist())
    return Cells(axes, coordinates, grid_mapping=GRID_MAPPING)


def cells_like(like: Any, points: Floats, space: Space, system: Any, geographic: bool) -> Cells:
    raster = raster_cells(like, "like")
    own = raster.system
    if own is None and system is not None:
        own = as_system(4326) if raster.is_named_as_degrees and not is_in_degrees(system) else system
    system = own if system is None else system
    factors = [_to_unit_of(system, unit) for unit in space.units]
    check_points_suit(system, points * factors if any(space.units) else points)
    axes, coordinates = [], {}
    for name, dimension, centres, unit in zip("xy", raster.dims, raster.axes, space.units, strict=True):
        is_time = centres.dtype.kind in "mM"
        axes.append(np.asarray(as_numbers(centres, "like", unit=unit) if is_time else centres, np.float64))
        _, _, attributes, encoding = coordinate(name, axes[-1], unit, own)
        kept = {key: each for key, each in like[dimension].attrs.items() if key in ("long_name", "units")}
        coordinates[dimension] = (dimension, centres, attributes | kept if own is None else attributes, encoding)
    mapping = None if own is None else GRID_MAPPING if raster.grid_mapping is None else raster.grid_mapping.name
    if own is not None:
        _, _, attributes = coordinates[mapping] = grid_mapping(own, axes, [1.0, 1.0])
        attributes.pop("GeoTransform", None)
        if raster.grid_mapping is not None and "GeoTransform" in raster.grid_mapping.attrs:
            attributes["GeoTransform"] = raster.grid_mapping.attrs["GeoTransform"]
    places = None
    if differ(own, system):
        x, y = np.meshgrid(*axes, indexing="ij")
        x, y = transformed(x, y, own, system)
        places = (x / factors[0], y / factors[1])
    axes = [axis / factor for axis, factor in zip(axes, factors, strict=True)]
    if not geographic:
        _warn_if_apart(points, axes if places is None else list(places))
    x_first = list(like.dims).index(raster.dims[0]) < list(like.dims).index(raster.dims[1])
    return Cells(axes, coordinates, raster.dims, x_first and hasattr(like, "shape"), mapping, places)


def _warn_if_apart(points: Floats, cells: list[Floats]) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = (high - low).max()
    if not all(((low[at] - margin <= cells[at]) & (cells[at] <= high[at] + margin)).any() for at in (0, 1)):
        warn("the map's cells lie far from the nodes. If the two are in different systems, give the nodes' as crs")


def _chunked(cells: Cells, chunks: Any) -> tuple[Any, ...]:
    assert cells.places is not None
    if chunks is None:
        return cells.places
    if isinstance(chunks, dict):
        chunks = tuple(chunks.get(name, chunks.get(at, -1)) for at, name in enumerate("xy"))
    return tuple(require("dask.array", "to_map(..., chunks=...)").from_array(each, chunks) for each in cells.places)


def _points_in_use(model: Model) -> Floats:
    points = model.samples.points
    used = np.zeros(len(points), bool) if model.groups else np.asarray(np.isfinite(points).all(axis=1))
    for group in model.groups:
        used[slice(None) if (kept := group.nodes.kept_rows()) is None else kept] = True
    if not used.any():
        raise ValueError("there are no nodes to map")
    return points if used.all() else points[used]


def nodes_system(crs: Any, geographic: bool, has_time: bool) -> Any:
    if crs is not None and has_time:
        raise ValueError("crs is for axes of space, but the nodes have an axis of times")
    system = as_system(crs)
    if geographic and not is_in_degrees(system):
        raise ValueError(
            f"the nodes are longitude and latitude in degrees, but crs {system.name!r} is not. It says what system "
            "they are in; for another, pass a raster in it as like, or reproject the map with rioxarray"
        )
    return system


def _to_unit_of(system: Any, unit: Unit | None) -> float:
    """The factor for nodes that have a unit of their own, such as km in a system of metres."""
    if system is None or unit is None:
        return 1.0
    base = "rad" if system.is_geographic else "m"
    factor = unit.size_in(base, f"the axes of crs {system.name!r}") / system.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < 1e-12 else float(factor)


def _description(model: Model, quantity: Quantity, name: str | None) -> tuple[str, dict[str, Any]]:
    """The map's name, and the attributes that say what it shows. They are the values' own, where those had any."""
    attributes: dict[str, Any] = dict(model.samples.description)
    own_name = attributes.pop("name", None)
    if quantity == "std":
        subject = attributes.get("long_name", own_name)
        attributes["long_name"] = f"standard error of {subject}" if subject else "standard error"
        own_name = own_name and f"{own_name}_std"
        if "standard_name" in attributes:
            attributes["standard_name"] += " standard_error"
    attributes.setdefault("long_name", name or own_name or "value")
    return name or variable_name(own_name or "value"), attributes


def variable_name(name: str) -> str:
    """A name that netCDF allows: it starts with a letter or a digit, and has no slash."""
    legal = "".join(letter if letter.isprintable() and letter != "/" else "_" for letter in name).strip()[:60]
    legal = legal if legal[:1].isalnum() else f"_{legal}"
    return f"{legal}_value" if legal in ("x", "y", GRID_MAPPING) else legal.strip()


def _warn_if_fill_hides_data(model: Model, quantity: Quantity) -> None:
    fill, values = model.options.fill_value.real, model.samples.values
    if quantity == "value" and values.dtype.kind != "c" and (values == fill).any():
        warn(
            f"fill_value {fill:g} is the map's no-data value, but the data have it too, so a GIS will hide the cells "
            "that truly have it. Leave fill_value as NaN, and call .fillna on the map"
        )
