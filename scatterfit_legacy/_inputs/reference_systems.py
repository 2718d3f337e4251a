"""Coordinate reference systems, through pyproj. In all of them x is eastward and y northward."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._native.types import Floats
from .optional import require


def as_system(crs: Any, name: str = "crs") -> Any:
    """A ``pyproj.CRS`` with horizontal axes, or None."""
    if crs is None:
        return None
    pyproj = require("pyproj", "a map with a reference system")
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"{name} must be something that pyproj takes, such as 'EPSG:32633': {error}") from None
    if not (system.is_geographic or system.is_projected or system.is_engineering):
        raise ValueError(f"{name} must have horizontal axes, but {system.name!r} is a {system.type_name}")
    return system


def is_in_degrees(system: Any) -> bool:
    return bool(system is not None and system.is_geographic and system.axis_info[0].unit_name == "degree")


def differ(first: Any, second: Any) -> bool:
    """Whether coordinates need converting. A system that is not known is taken to be the other one."""
    return first is not None and second is not None and not first.equals(second, ignore_axis_order=True)


def transformed(x: Floats, y: Floats, source: Any, target: Any) -> tuple[Floats, Floats]:
    """The same places in the target system, and NaN for those that it cannot show."""
    if not differ(source, target):
        return x, y
    x, y = _transformer(source, target).transform(x, y)
    shown = np.isfinite(x) & np.isfinite(y)
    return np.where(shown, x, np.nan), np.where(shown, y, np.nan)


@lru_cache(maxsize=8)
def _transformer(source: Any, target: Any) -> Any:
    pyproj = require("pyproj", "converting coordinates")
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"there is no conversion from crs {source.name!r} to {target.name!r}") from None


def check_points_suit(system: Any, points: Floats) -> None:
    """Refuse (m, 2) points, in the system's unit, that are metres labelled as degrees or degrees labelled as metres."""
    if system is None:
        return
    largest = np.abs(points).max(axis=0)
    if is_in_degrees(system) and largest[1] > 90 + 1e-9:
        raise ValueError(f"crs {system.name!r} is in degrees, but the nodes' second coordinate goes beyond ±90")
    # A site's own projection has no area of use. The others have their origin far from any survey, or at a pole.
    if system.is_projected and system.area_of_use is not None and (largest <= [360, 90]).all():
        _, latitude = transformed(np.zeros(1), np.zeros(1), system, system.geodetic_crs)
        if not abs(latitude[0]) > 89:
            raise ValueError(
                f"crs {system.name!r} has the unit {system.axis_info[0].unit_name}, but the nodes all lie within 360 "
                "by 90 of its origin, so they seem to be longitude and latitude. The crs is the system that they are "
                "in, such as 'EPSG:4326', and not the one that you want the map in"
            )
