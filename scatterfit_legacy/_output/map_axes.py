"""The cell centres of a map, from a spacing and a region."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.lengths import length_along, places_along
from .._inputs.samples import MAX_MAGNITUDE
from .._inputs.scalars import real_number
from .._inputs.space import Space
from .._inputs.units import Unit
from .._native.types import Floats

_ROUNDING = 1e-9  # of a cell: 0.3 / 0.1 is three cells
_MAX_CELLS_ON_AN_AXIS = 100_000_000
_METRES_IN_A_DEGREE = 111_195
# The limits that a container sets, by control groups of either version.
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class MapTooLargeError(MemoryError, ValueError):
    """A spacing that is far too fine. It is both a bad argument and a lack of memory."""


def cell_sizes(spacing: Any, space: Space) -> list[float]:
    sizes = list(spacing) if isinstance(spacing, list | tuple) or np.ndim(spacing) else [spacing] * 2
    if len(sizes) != 2:
        raise ValueError(f"spacing must be one number, or one for x and one for y, not {spacing!r}")
    return [
        real_number("spacing", length_along("spacing", size, unit), 1e-300, MAX_MAGNITUDE)
        for size, unit in zip(sizes, space.units, strict=True)
    ]


def map_axes(
    points: Floats, space: Space, sizes: list[float], region: Any, bytes_a_cell: int, geographic: bool, in_degrees: bool
) -> list[Floats]:
    """The centres, eastward and northward. A lazy map takes 0 bytes a cell."""
    around = nodes_box(points, geographic)
    box = None if region is None else _given_region(region, space, geographic, around)
    if in_degrees:
        _check_degrees(sizes, max(np.ptp(around, axis=1).max(), 0 if box is None else np.ptp(box, axis=1).max()))
    box = rounded_outward(around, sizes, space, geographic) if box is None else box
    return _cell_centres(box, sizes, bytes_a_cell, in_degrees)


def _check_degrees(sizes: list[float], extent: float) -> None:
    """A cell of a degree or two may be meant even for a small survey."""
    if max(sizes) > min(90, max(2, extent)):
        metres = max(sizes) / _METRES_IN_A_DEGREE
        raise ValueError(
            f"the spacing is in degrees, as the nodes are, and {max(sizes):g}° is too wide for a map of {extent:.3g}°. "
            f"If it is meant as metres, give {metres:.2g}; if as km, {1000 * metres:.2g}"
        )


def _given_region(region: Any, space: Space, geographic: bool, around: Floats) -> Floats:
    """[axis, first or last centre]. `around` is the nodes' box."""
    if isinstance(region, str) or not hasattr(region, "__len__") or len(region) != 4:
        raise ValueError(f"region must be (west, east, south, north), not {region!r}")
    sides = [places_along("region", side, space.units[number // 2]) for number, side in enumerate(region)]
    if any(side.ndim or not abs(float(side)) <= MAX_MAGNITUDE for side in sides):
        raise ValueError(f"region must be four finite numbers, (west, east, south, north), not {region!r}")
    box = np.array(sides, np.float64).reshape(2, 2)
    if _is_in_the_order_of_bounds(box, around):
        raise ValueError(
            f"region is (west, east, south, north), but {tuple(box.ravel().tolist())} seems to be (west, south, east, "
            "north), as GeoPandas' total_bounds and rasterio's bounds are. Swap the two in the middle"
        )
    if geographic and box[0, 1] < box[0, 0]:  # across the antimeridian
        box[0, 1] += 360
    if (box[:, 1] < box[:, 0]).any():
        raise ValueError(f"region is (west, east, south, north), with west <= east and south <= north, not {region!r}")
    if geographic and np.abs(box[1]).max() > 90:
        raise ValueError(f"region is (west, east, south, north), with latitudes within ±90°, not {region!r}")
    return box


def _is_in_the_order_of_bounds(box: Floats, around: Floats) -> bool:
    """Whether the region suits the nodes far better when it is read as (west, south, east, north)."""
    as_given, as_bounds = _likeness(box, around), _likeness(box.T, around)
    if as_bounds <= 2 * as_given:
        return False
    # A small region may be a tile at a corner of the survey, unless it is the nodes' very box.
    excess = np.inf if (np.diff(box) < 0).any() else np.prod(np.diff(box)) / np.prod(np.diff(box.T))
    return bool(as_bounds > (0.001 if excess > 100 else 0.5 if excess > 1 else 0.999))


def _likeness(first: Floats, second: Floats) -> float:
    """The area that two boxes share, over the area that they cover. It is 0 if either is inside out."""
    shared = np.prod((np.minimum(first, second)[:, 1] - np.maximum(first, second)[:, 0]).clip(0))
    return float(shared and shared / (np.prod(np.diff(first)) + np.prod(np.diff(second)) - shared))


def nodes_box(points: Floats, geographic: bool) -> Floats:
    """[axis, low or high], of (m, 2) points."""
    box = np.array([[axis.min(), axis.max()] for axis in points.T])
    if geographic and np.ptp(box[0]) > 180:
        box[0] = _shortest_arc(points[:, 0])
    return box


def rounded_outward(box: Floats, sizes: list[float], space: Space, geographic: bool) -> Floats:
    """To multiples of the spacing."""
    box = box.copy()
    for sides, size, unit in zip(box, sizes, space.units, strict=True):
        shift = _past_a_multiple(unit, size)
        with np.errstate(over="ignore"):
            low, high = (sides + shift) / size
        if max(-low, high) < 2**53:  # a finer spacing is about to be refused
            sides[:] = np.array([math.floor(low + _ROUNDING), math.ceil(high - _ROUNDING)]) * size - shift
    if geographic and box[1, 0] < -90:
        box[1, 0] = min(box[1, 0] + sizes[1], box[1, 1]) if box[1, 0] < -90 - _ROUNDING * sizes[1] else -90
    return box


def _past_a_multiple(unit: Unit | None, size: float) -> float:
    """Times count from the earliest node, but a day's cells should lie at midnight."""
    return 0.0 if unit is None else unit.origin % (int(size) if size.is_integer() else size)


def _shortest_arc(longitudes: Floats) -> tuple[float, float]:
    """Their range; or if they lie on both sides of their convention's seam, the short way across it."""
    ordered = np.unique(longitudes)
    gaps = np.diff(ordered)
    if not gaps.size or gaps.max() <= 180 or np.ptp(ordered) > 360:
        return ordered[0], ordered[-1]
    west, east = ordered[gaps.argmax() + 1], ordered[gaps.argmax()] + 360
    return (west - 360, east - 360) if west > 180 else (west, east)


def _cell_centres(box: Floats, sizes: list[float], bytes_a_cell: int, geographic: bool) -> list[Floats]:
    steps = [(float(last) - float(first)) / size for (first, last), size in zip(box, sizes, strict=True)]
    needed = (steps[0] + 1) * (steps[1] + 1) * bytes_a_cell
    # Writing a map takes a copy of it.
    if max(steps) > _MAX_CELLS_ON_AN_AXIS or 2 * needed > memory_bytes():
        raise MapTooLargeError(
            f"this spacing gives {steps[0] + 1:.4g} × {steps[1] + 1:.4g} cells, which would not fit in memory. "
            "The spacing is in the unit of the nodes: pass a larger one, a smaller region, or chunks for a lazy map"
        )
    axes = []
    for (first, last), size, count in zip(box, sizes, steps, strict=True):
        rounding = _ROUNDING + 4 * np.spacing(max(-first, last)) / size
        if rounding > 0.1:
            raise ValueError(f"spacing {size:g} is finer than the rounding of coordinates near {last:g}")
        cells = max(0, math.ceil(count - rounding))
        axes.append(np.linspace(first, last if cells - count <= rounding else first + cells * size, cells + 1))
    if geographic:
        axes[1] = axes[1][axes[1] <= 90 + _ROUNDING * sizes[1]].clip(-90, 90)
    return axes


def memory_bytes() -> float:
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError):  # Windows has no `ulimit -v`.
        import resource

        limits.append(limit if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0 else math.inf)
    for path in _MEMORY_LIMITS:
        with suppress(ValueError, OSError):  # it is absent, or says "max"
            limits.append(int(Path(path).read_text()))
    return min(limits)
