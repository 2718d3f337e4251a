"""The cells of the map: those that the user gives, or else a lattice's, a covariate's, or round ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._inputs.optional import require
from ..._inputs.raster_files import Raster
from ..._inputs.rasters import GRID_MAPPING
from ..._inputs.reference_systems import differ, is_in_degrees, transformed
from ..._inputs.space import Space
from ..._inputs.warn import warn
from ..._native.types import Floats
from ..._output.map_attributes import coordinate, grid_mapping
from ..._output.map_axes import map_axes, nodes_box, rounded_outward
from .request import Request
from .spacing import MAX_CELLS, Lattice, find_lattice, round_spacing
from .survey import Survey

_PLAIN = Space((None, None))
_BLOCKS = 6  # along each side of the map, to see how much of it the nodes cover


def choose_cells(
    request: Request, survey: Survey, outline: Any, covariates: Sequence[Raster], in_memory: bool = True
) -> tuple[list[Floats], list[float]]:
    """The centres, eastward and southward, and the spacing along each axis."""
    points, on_globe = survey.points, is_in_degrees(survey.system)
    if on_globe and np.ptp(points[:, 0]) > 180:  # The survey may span the seam of the longitudes.
        points = np.column_stack([_eastward_from(nodes_box(points, True)[0, 0], points[:, 0]), points[:, 1]])
    spacing, region = request.spacing, request.region
    if region is not None:
        box = np.reshape(region, (2, 2)).astype(float)
        box[0, 1] += 360 * (on_globe and box[0, 1] < box[0, 0])
    elif outline is not None:
        box = nodes_box(require("shapely", "an outline").get_coordinates(outline), on_globe)
    else:
        box = nodes_box(points, on_globe)
    if region is None or spacing is None:
        lattice = _covariates_lattice(covariates, survey.system, box) or find_lattice(points)
        if lattice is not None and (spacing is None or np.allclose(spacing, lattice.steps, rtol=1e-6, atol=0)):
            spacing, region = lattice.steps.tolist(), region or lattice.covering(box)
    if spacing is None:
        detail = min((_spacing_in(survey.system, raster) for raster in covariates), default=np.inf)
        spacing = round_spacing(points, box, survey.system is not None, detail)
    if region is None and outline is not None:
        region = rounded_outward(box, spacing, _PLAIN, on_globe).ravel().tolist()
        region[3] = min(region[3], 90) if on_globe else region[3]
    bytes_a_cell = 8 * in_memory * (len(survey.values) * (1 + request.std) + 4 * len(covariates))
    x, y = map_axes(points, _PLAIN, spacing, region, bytes_a_cell, on_globe, on_globe)
    return [x, y[::-1].copy()], spacing


def _eastward_from(west: float, longitudes: Floats) -> Floats:
    """The same meridians, within one turn east of this one."""
    return np.asarray(longitudes + 360 * (longitudes < west) - 360 * (longitudes > west + 360))


def _covariates_lattice(covariates: Sequence[Raster], system: Any, box: Floats) -> Lattice | None:
    """The first covariate's own cells, which need no resampling, if they are in this system and not too many."""
    if not covariates or differ(covariates[0].system, system):
        return None
    raster = covariates[0]
    lattice = Lattice(np.array([raster.x[0], raster.y[0]]), np.array(raster.spacing))
    return lattice if 100 <= np.prod(np.ptp(box, axis=1) / lattice.steps) <= MAX_CELLS else None


def _spacing_in(system: Any, raster: Raster) -> float:
    """The height of the raster's middle cell."""
    row, x = len(raster.y) // 2, np.full(2, raster.x[len(raster.x) // 2])
    height = float(np.hypot(*np.diff(transformed(x, raster.y[row - 1 : row + 1], raster.system, system)))[0])
    return height if height > 0 else np.inf


def warn_of_empty_ground(survey: Survey, axes: list[Floats]) -> None:
    """A survey along a valley or a coast fills little of its box, and the rest of the map looks as sure as that."""
    x, y = survey.points[:: 1 + len(survey.points) // 100_000].T
    if len(x) < 3 * _BLOCKS**2 or min(map(len, axes)) < _BLOCKS:
        return
    x = _eastward_from(axes[0][0], x) if is_in_degrees(survey.system) else x
    counts = np.histogram2d(x, y, _BLOCKS, [(axis.min(), axis.max()) for axis in axes])[0]
    if (share := np.mean(counts == 0)) > 0.5:
        warn(
            f"about {round(100 * share, -1):.0f}% of the map has no point near it, so its values there are guesses. "
            "max_distance= or clip= leaves those cells empty"
        )


def empty_raster(axes: list[Floats], spacing: list[float], system: Any) -> Any:
    """A DataArray with these cells, for `to_map(like=...)`. It takes no memory."""
    coordinates = {name: coordinate(name, axis, None, system) for name, axis in zip("xy", axes, strict=True)}
    if system is not None:
        coordinates[GRID_MAPPING] = grid_mapping(system, axes, spacing)
    nothing = np.broadcast_to(np.nan, (len(axes[1]), len(axes[0])))
    return require("xarray", "a map").DataArray(nothing, coordinates, ("y", "x"))
