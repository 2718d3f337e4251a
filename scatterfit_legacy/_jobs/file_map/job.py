"""Read the points, choose the cells, and map each column of values."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.optional import require
from ..._inputs.outline_files import Outline, read_outline
from ..._inputs.raster_files import Raster, open_raster
from ..._inputs.reference_systems import as_system, is_in_degrees
from ..._inputs.tables.points import read_points
from ..._inputs.warn import warn
from ..._native.types import Array, Floats
from ..._output.map_attributes import CONVENTIONS
from ..._output.maps import variable_name
from .block_means import averaged
from .cells import choose_cells, empty_raster, warn_of_empty_ground
from .request import Request
from .surfaces import Surface, map_surface
from .survey import Survey, as_survey, check_strays


@dataclass(frozen=True)
class Result:
    maps: Any  # a Dataset, with a variable for each value and then for each standard error
    spacing: list[float]
    system: Any
    points: Floats  # the nodes, in the map's system
    outliers: Array  # a mask of them
    report: dict[str, Any]  # plain data, for JSON


def map_file(request: Request, tell: Callable[[str], None]) -> Result:
    """`tell` is called with each stage of the work, as it begins."""
    with ExitStack() as files:
        # The small files come first, so that a slip in their names does not wait for a long read.
        target = as_system(request.to_crs, "--to-crs")
        outline = None if request.clip in (None, "hull") else read_outline(str(request.clip))
        like = None if request.like is None else files.enter_context(open_raster(request.like))
        rasters = {name: files.enter_context(open_raster(path, name)) for name, path in request.covariates.items()}
        survey, taken = _read_survey(request, target, like, rasters, tell)
        tell("choosing the cells")
        check_strays(survey, sets_region=request.region is None and like is None and outline is None)
        polygon = None if outline is None else placed(outline, survey)
        if like is not None:
            axes, spacing = [like.x, like.y], like.spacing
        else:
            axes, spacing = choose_cells(request, survey, polygon, list(rasters.values()))
        cells = empty_raster(axes, spacing, survey.system)
        covariates = _covariates_at(axes, survey, rasters) if rasters else None
    if request.method != "adaptive" and is_in_degrees(survey.system):
        warn(f"the method {request.method} takes degrees as if they were a plane. Give to_crs= to fit in a projection")
    domain = request.clip if polygon is None else polygon
    surfaces, is_used, is_outlier = [], np.zeros(len(survey.points), bool), np.zeros(len(survey.points), bool)
    for name, column in survey.values.items():
        present = ~np.isnan(column)
        if not present.any():
            raise ValueError(f"column {name!r} has no value in any row that has a position")
        nodes = replace(survey, values={name: column})
        nodes = nodes if present.all() else nodes.subset(present)
        # A mean would hide a spike.
        nodes = nodes if request.outliers == "drop" else averaged(nodes, axes, spacing)
        surface = map_surface(request, nodes, taken["units"].get(name), domain, cells, covariates, tell)
        dropped = np.flatnonzero(present)[surface.outliers] if surface.outliers.any() else np.empty(0, int)
        present[dropped], is_outlier[dropped] = False, True
        is_used |= present
        surface.facts.update(
            used=int(present.sum()), outliers=[] if survey.rows is None else survey.rows[dropped].tolist()
        )
        surfaces.append(surface)
    maps = _as_dataset(surfaces)
    if request.clip is None and request.max_distance is None:
        warn_of_empty_ground(survey, axes)
    grid = describe_grid(maps, spacing, survey.system)
    grid["empty"] = int(np.isnan(next(iter(maps.data_vars.values())).values).sum())
    report = _report(request, taken, survey, is_used, surfaces) | {"grid": grid}
    return Result(maps, spacing, survey.system, survey.points, is_outlier, report)


def _read_survey(
    request: Request, target: Any, like: Raster | None, rasters: dict[str, Raster], tell: Callable[[str], None]
) -> tuple[Survey, dict[str, Any]]:
    """The survey, and the reader's account of the columns that it took."""
    tell("reading")
    table = read_points(
        request.path,
        covariates=list(rasters),
        progress=lambda count: tell(f"reading: {count:,} rows"),
        **request.reading,
    )
    return as_survey(table, *systems_of(table.attrs["crs"], target, like, rasters), rasters), table.attrs


def systems_of(crs: Any, target: Any, like: Raster | None, rasters: dict[str, Raster]) -> tuple[Any, Any]:
    """That of the points, and that of the map."""
    source = as_system(crs)
    if source is None and target is not None:
        raise ValueError("--to-crs needs to know the system that the points are in. Give that as crs=")
    if source is None:
        source = next((each.system for each in (like, *rasters.values()) if each and each.system is not None), None)
        if source is not None:
            warn(f"the points name no reference system, so they are taken to be in the raster's, {source.name}")
    if like is not None:
        target = like.system
    return source, source if target is None else target


def placed(outline: Outline, survey: Survey) -> Any:
    polygon = outline.in_system(survey.system)
    (west, south, east, north), (x, y) = polygon.bounds, survey.points.T
    margin = max(east - west, north - south, np.ptp(x), np.ptp(y))
    is_apart = south - y.max() > margin or y.min() - north > margin
    if is_apart or (not is_in_degrees(survey.system) and (west - x.max() > margin or x.min() - east > margin)):
        raise ValueError(
            f"the outline of --clip, around ({west:.7g}, {south:.7g}), lies far from the points, around "
            f"({x.min():.7g}, {y.min():.7g}). Give the system that the points are in as crs="
        )
    return polygon


def _covariates_at(axes: list[Floats], survey: Survey, rasters: dict[str, Raster]) -> Any:
    """A DataArray [y, x, covariate]."""
    x, y = np.meshgrid(*axes)
    layers = [raster.at(x, y, survey.system) for raster in rasters.values()]
    for name, layer in zip(rasters, layers, strict=True):
        if np.isnan(layer).all():
            raise ValueError(f"the raster of {name!r} has no value in any cell of the map. Is crs= the points' system?")
        low, high = survey.covariates[name].min(), survey.covariates[name].max()
        if np.nanmin(layer) < low - 3 * (high - low) or np.nanmax(layer) > high + 3 * (high - low):
            warn(
                f"the raster of {name!r} goes from {np.nanmin(layer):g} to {np.nanmax(layer):g}, far beyond its "
                f"{low:g} to {high:g} at the points. Has it a no-data code that it does not declare?"
            )
    xarray = require("xarray", "a map")
    return xarray.DataArray(np.stack(layers, axis=-1), {"x": axes[0], "y": axes[1]}, ("y", "x", "covariate"))


def _as_dataset(surfaces: list[Surface]) -> Any:
    variables: dict[str, Any] = {}
    for at, ending in enumerate(["", "_std"][: len(surfaces[0].maps)]):
        for surface in surfaces:
            name = variable_name(surface.facts["name"]) + ending
            while name in variables:
                name += "_"
            variables[name] = surface.maps[at]
    for name, each in variables.items():
        del each.attrs["Conventions"]  # It belongs to the file.
        if "actual_range" not in each.attrs:
            raise ValueError(f"no cell of the map has a value of {name!r}. Check region=, clip= and max_distance=")
    return require("xarray", "a map").Dataset(variables, attrs={"Conventions": CONVENTIONS})


def _report(
    request: Request, taken: dict[str, Any], survey: Survey, is_used: Array, surfaces: list[Surface]
) -> dict[str, Any]:
    outliers = int(np.count_nonzero(~is_used))
    reasons = survey.reasons | ({"an outlier": outliers} if outliers else {})
    errors = [surface.facts["rmse"] for surface in surfaces]
    return {
        "x": taken["x"],
        "y": taken["y"],
        "value": taken["value"],
        "covariates": list(survey.covariates),
        "used": int(is_used.sum()),
        "skipped": sum(reasons.values()),
        "reasons": reasons,
        "row_noun": survey.row_noun,
        "method": request.method,
        "rmse": errors if len(errors) > 1 else errors[0],
        "fields": [surface.facts for surface in surfaces],
    }


def describe_grid(maps: Any, spacing: list[float], system: Any) -> dict[str, Any]:
    x, y = maps["x"].values, maps["y"].values
    authority = None if system is None else system.to_authority(min_confidence=90)
    return {
        "columns": len(x),
        "rows": len(y),
        "spacing": list(spacing),
        "region": [float(side) for side in (x[0], x[-1], y[-1], y[0])],
        "unit": None if system is None else system.axis_info[0].unit_name,
        "crs": None if system is None else ":".join(authority) if authority else system.to_wkt(),
        "crs_name": None if system is None else system.name,
        "bands": list(maps.data_vars),
    }
