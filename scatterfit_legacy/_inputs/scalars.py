"""Checks on scalar arguments."""

import math
import numbers
from typing import Any

import numpy as np

from .._native.types import INT32_MAX


def whole_number(name: str, value: Any, low: int = 1, high: int = INT32_MAX) -> int:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not low <= int(value) <= high:
        allowed = f"at least {low}" if high == INT32_MAX and value < low else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def real_number(name: str, value: Any, low: float, high: float) -> float:
    try:
        if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M"):
            raise TypeError("float() would drop the unit of a time")
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, not {value!r}") from None
    if math.isnan(number) or not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return number


def radius(name: str, value: Any) -> float:
    return real_number(name, value, 1e-140, 1e150)


class _NotAFlagError(TypeError, ValueError):
    """Released programs catch the one for `geographic`, and the other for `rescale`."""


def flag(name: str, value: Any, hint: str = "") -> bool:
    """Numbers pass for what they mean to Python, but a word such as "False" must not pass for True."""
    if not isinstance(value, numbers.Number | np.bool_ | np.ndarray) or np.asarray(value).dtype.kind not in "biuf":
        raise _NotAFlagError(f"{name} must be True or False, not {value!r}{hint}")
    return bool(value)


def one_of(name: str, value: Any, *choices: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
