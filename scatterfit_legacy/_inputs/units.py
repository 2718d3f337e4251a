"""The unit of a coordinate: Pint's, Astropy's, or NumPy's for times. Queries are converted to that of the nodes.

Only its name is kept, so that a pickle needs neither package.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import Array, Floats


@dataclass(frozen=True)
class Unit:
    kind: str  # "pint", "astropy", "datetime64" or "timedelta64"
    name: str
    origin: int = 0  # times count from here, since 53 bits do not hold the nanoseconds since 1970

    @property
    def is_time(self) -> bool:
        return self.kind in ("datetime64", "timedelta64")

    def start(self) -> Any:
        return np.array(self.origin, f"{self.kind}[{self.name}]")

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
    return Unit("astropy", own.to_string()) if hasattr(own, "to_string") else Unit("pint", format(own, "D"))


def converted(numbers: Array, own: Any, unit: Unit, name: str) -> Array:
    """Numbers in a package's `own` unit, in `unit`."""
    given = named(own)
    if given == unit:
        return numbers
    numbers = numbers.astype(np.result_type(numbers, np.float64))
    try:
        if given.kind != unit.kind:
            raise ValueError(f"one is {given.kind}'s and the other {unit.kind}'s")
        if unit.kind == "pint":
            return np.asarray((1 * own).__class__(numbers, own).m_as(unit.name))
        # Astropy's parser does not know the imperial units unless they are enabled.
        imperial = sys.modules.get("astropy.units.imperial")
        return np.asarray(own.to(getattr(imperial, unit.name, unit.name), numbers))
    except (TypeError, ValueError, AttributeError) as error:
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
