"""The unit of a coordinate: Pint's, Astropy's, or NumPy's for times. Queries are converted to that of the nodes.

Only its name and its size are kept, so that a pickle needs neither package.
"""

import sys
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from .._native.types import Array, Floats

# Pint's errors derive from all three.
_CONVERSION_ERRORS = (TypeError, ValueError, AttributeError)


@dataclass(frozen=True)
class Unit:
    kind: str  # "pint", "astropy", "datetime64" or "timedelta64"
    name: str
    origin: int = 0  # times count from here, since 53 bits do not hold the nanoseconds since 1970
    # Of an Astropy unit that its name does not define, as def_unit's: so many of these irreducible units.
    definition: tuple[float, str] | None = None

    @property
    def is_time(self) -> bool:
        return self.kind in ("datetime64", "timedelta64")

    def start(self) -> Any:
        return np.array(self.origin, f"{self.kind}[{self.name}]")

    def size_in(self, symbol: str, name: str) -> float:
        """How many of "m", "s" or "rad" it is. `name` says, for an error, what needs to know."""
        try:
            if self.is_time and symbol == "s":
                return float(np.ones((), f"m8[{self.name}]") / np.timedelta64(1, "s"))
            if self.kind == "pint":
                return float(import_module("pint").Quantity(1.0, self.name).m_as(symbol))
            if self.kind == "astropy":
                scale, bases = self.definition or _definition(_astropy_unit(self.name))
                if bases == symbol:
                    return scale
        except _CONVERSION_ERRORS:
            pass
        raise ValueError(f"cannot convert {name} from {symbol!r} to the nodes' unit, {self.name!r}")

    def __str__(self) -> str:
        return f"{self.name} after {self.start()[()]}" if self.is_time else self.name


def quantity_parts(data: Any) -> tuple[Any, Any]:
    """The bare numbers of a Pint or Astropy object, and its own unit; anything else, and None."""
    if hasattr(type(data), "m_as"):
        return data.magnitude, data.units
    astropy = sys.modules.get("astropy.units")
    if astropy is not None and isinstance(getattr(data, "unit", None), astropy.UnitBase | astropy.FunctionUnitBase):
        return data.value if hasattr(data, "value") else np.asanyarray(data), data.unit
    return data, None


def named(own: Any) -> Unit:
    """From a package's own unit."""
    if not hasattr(own, "to_string"):
        return Unit("pint", format(own, "D"))
    name = own.to_string()
    if not hasattr(own, "bases") or (all(map(_is_astropys_own, own.bases)) and _astropy_unit(name) == own):
        return Unit("astropy", name)
    return Unit("astropy", name, definition=_definition(own))


def _is_astropys_own(base: Any) -> bool:
    modules = import_module("astropy.units"), import_module("astropy.units.imperial")
    return any(getattr(module, base.name, None) is base for module in modules)


@cache
def _astropy_unit(name: str) -> Any:
    units = import_module("astropy.units")
    try:
        return units.Unit(name)
    except ValueError:  # the parser does not know the imperial units unless they are enabled
        with import_module("astropy.units.imperial").enable():
            return units.Unit(name)


def _definition(own: Any) -> tuple[float, str]:
    parts = own.decompose()
    return float(parts.scale), import_module("astropy.units").CompositeUnit(1, parts.bases, parts.powers).to_string()


def converted(numbers: Array, own: Any, unit: Unit, name: str) -> Array:
    """Numbers in a package's `own` unit, in `unit`."""
    given = named(own)
    # Pickles before format "1.2" have no definitions.
    if (given.kind, given.name) == (unit.kind, unit.name) and unit.definition in (None, given.definition):
        return numbers
    numbers = numbers.astype(np.result_type(numbers, np.float64))
    try:
        if given.kind != unit.kind:
            raise ValueError(f"one is {given.kind}'s and the other {unit.kind}'s")
        if unit.kind == "pint":
            return np.asarray((1 * own).__class__(numbers, own).m_as(unit.name))
        if unit.definition is None:
            return np.asarray(own.to(_astropy_unit(unit.name), numbers))
        (scale, bases), (wanted_scale, wanted_bases) = _definition(own), unit.definition
        if bases != wanted_bases:
            raise ValueError(f"one measures {bases!r} and the other {wanted_bases!r}")
        return np.asarray(numbers * (scale / wanted_scale))
    except _CONVERSION_ERRORS as error:
        raise ValueError(f"cannot convert {name} from {given.name!r} to {unit.name!r}: {error}") from None


def time_unit(times: Array) -> Unit:
    """The array's own unit, counted from its first instant. Months and years differ in length, so they become days."""
    kind, _, name = times.dtype.name.rstrip("]").partition("[")
    if not name or (kind == "datetime64" and name[-1] in "MY"):
        name = "D"
    known = times[~np.isnat(times)]
    return Unit(kind, name, int(known.min().astype(f"{kind}[{name}]").astype(np.int64)) if known.size else 0)


def counted(times: Array, unit: Unit, name: str) -> Floats:
    """Times as so many of the unit after its origin. NaT becomes NaN."""
    if not times.dtype.name.startswith(unit.kind):
        raise TypeError(f"{name} must hold {unit.kind} where the nodes do, not {times.dtype}")
    start = unit.start()
    if times.dtype != start.dtype:
        times = times.astype(f"{unit.kind}[{time_unit(times.ravel()[:0]).name}]", copy=False)
    step, own_step = (np.ones((), array.dtype.str.replace("M8", "m8")) for array in (start, times))
    # NumPy would subtract in the finer unit, which silently overflows: nanoseconds span only 584 years.
    coarse, coarse_step = (times.dtype, own_step) if own_step > step else (start.dtype, step)
    whole, whole_start = times.astype(coarse), start.astype(coarse)
    rough = whole.astype(np.int64) - float(whole_start.astype(np.int64))
    steps = np.where(np.abs(rough) < 2.0**62, (whole - whole_start) / coarse_step, rough)
    return np.asarray(steps * (coarse_step / step) + ((times - whole) - (start - whole_start)) / step)
