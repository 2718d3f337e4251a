"""Options that are lengths or places. A plain number is in the nodes' unit; a time or a quantity is converted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._native.types import Array
from .arrays import as_numbers, unwrapped
from .scalars import radius, real_number
from .space import Space
from .units import Unit, converted, counted, named


@dataclass(frozen=True)
class Ruler:
    """Measures distances between nodes, which run along all the axes at once."""

    space: Space
    rescaled: bool
    geographic: bool = False  # distances are degrees of arc

    def distance(self, name: str, given: Any) -> float | None:
        return None if given is None else real_number(name, self._plain(name, given), 0, np.inf)

    def radius(self, name: str, given: Any) -> float | None:
        return None if given is None else radius(name, self._plain(name, given))

    def _plain(self, name: str, given: Any) -> Any:
        if not has_unit(given):
            return given
        if self.geographic and (own := unwrapped(given, name)[1]) is not None:
            return length_along(name, given, Unit(named(own).kind, "deg"))
        units = [unit and replace(unit, origin=0) for unit in self.space.units]
        if len(set(units)) > 1:
            listed = ", ".join("plain numbers" if unit is None else unit.name for unit in units)
            raise ValueError(f"{name} has a unit, but the axes have no one unit ({listed}); pass a plain number")
        if self.rescaled:
            raise ValueError(f"{name} has a unit, but with rescale=True it is a share of the extents; pass a number")
        return length_along(name, given, units[0])


def has_unit(given: Any) -> bool:
    """Whether it is a duration, or a quantity that is not a pure number."""
    try:
        array, own = unwrapped(given, "an option")
    except (TypeError, ValueError):  # the option's own check says what is wrong with it
        return False
    return array.dtype.kind == "m" or (own is not None and named(own).name not in ("", "dimensionless"))


def length_along(name: str, given: Any, unit: Unit | None) -> Any:
    """A length on an axis that has this unit, as a plain number."""
    if not has_unit(given):
        return given
    if unit is None:
        raise ValueError(f"{name} has a unit, but the nodes are plain numbers; pass a number in their unit")
    array, own = unwrapped(given, name)
    if own is not None and unit.is_time:
        return converted(array, own, Unit(named(own).kind, "s"), name) / unit.size_in("s", name)
    if own is not None:  # the difference cancels the offset of a unit such as °C
        return converted(array, own, unit, name) - converted(np.zeros(()), own, unit, name)
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(f"{name} must be a duration of fixed length, such as days or hours, not {array.dtype}")
    if unit.is_time:
        return counted(array, Unit("timedelta64", unit.name), name)
    return counted(array, Unit("timedelta64", "s"), name) / unit.size_in("s", name)


def places_along(name: str, given: Any, unit: Unit | None) -> Array:
    """Coordinates on an axis that has this unit. Unlike queries, they may be plain numbers on an axis of times too."""
    array, own = unwrapped(given, name)
    return as_numbers(given, name, unit=unit if own is not None or array.dtype.kind in "mM" else None)
