"""The option `bounds`: the least and the greatest value that a result may have."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import Array
from .arrays import as_numbers, name_rows
from .lengths import has_unit
from .samples import Samples, real_table
from .scalars import real_number
from .units import Unit


@dataclass(frozen=True)
class Bounds:
    low: float  # infinite for none
    high: float
    unit: Unit | None = None  # of the values, if the bounds came as quantities and were converted to it

    def as_pair(self) -> tuple[float | None, float | None]:
        return None if self.low == -math.inf else self.low, None if self.high == math.inf else self.high

    def check(self, samples: Samples, columns: Array, kept: Array | None) -> None:
        """Refuse data outside the bounds, in these columns of the real table and these rows (None for all)."""
        if samples.values.dtype.kind == "c":
            raise TypeError("bounds are for real values, but these are complex")
        if self.unit is not None and samples.value_unit not in (None, self.unit):
            raise ValueError(f"the bounds are in {self.unit}, but these values are in {samples.value_unit}")
        table = real_table(samples.values)[:, columns]
        for side, bound, wrong in (("below", self.low, table < self.low), ("above", self.high, table > self.high)):
            # Single-precision data that were clipped to the bound lie a hair off it.
            if abs(bound) < float(np.finfo(np.float32).max):
                wrong = wrong & (table != float(np.float32(bound)))
            rows = np.flatnonzero(wrong.any(axis=1))
            if (rows := rows if kept is None else np.intersect1d(rows, kept)).size:
                first = table[rows[0], wrong[rows[0]]][0]
                raise ValueError(
                    f"values are outside the bounds in {name_rows(rows)}: {float(first)!r} is {side} {bound!r}"
                )


def as_bounds(given: Any, value_unit: Unit | None) -> Bounds | None:
    if given is None:
        return None
    try:
        low, high = given
    except (TypeError, ValueError) as error:
        raise type(error)(f"bounds must be a pair (low, high), either of which may be None, not {given!r}") from None
    are_quantities = has_unit(low) or has_unit(high)
    if are_quantities and value_unit is None:
        raise ValueError("bounds have a unit, but the values are plain numbers; pass numbers in their unit")
    bounds = Bounds(
        _bound(low, -math.inf, value_unit), _bound(high, math.inf, value_unit), value_unit if are_quantities else None
    )
    if bounds.low > bounds.high:
        raise ValueError(f"bounds must be (low, high) with low <= high, not {given!r}")
    return None if bounds.as_pair() == (None, None) else bounds


def _bound(given: Any, absent: float, unit: Unit | None) -> float:
    if given is None:
        return absent
    if isinstance(given, str | bytes | bool | complex) or np.ndim(given):
        raise TypeError(f"each of the bounds must be one real number or None, not {given!r}")
    plain = as_numbers(given, "bounds", unit=unit) if has_unit(given) else given
    return real_number("each of the bounds", plain, -math.inf, math.inf)
