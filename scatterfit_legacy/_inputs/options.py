"""Checks on scalar arguments."""

import math
import numbers
from typing import Any

import numpy as np

from .._native.types import INT32_MAX


def whole_number(name: str, value: Any, least: int = 1, most: int = INT32_MAX) -> int:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        allowed = f"at least {least}" if most == INT32_MAX and value < least else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float) -> float:
    try:
        if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M"):
            raise TypeError("float() would drop the unit of a time")
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, not {value!r}") from None
    if math.isnan(number) or not least <= number <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return number


def radius(name: str, value: Any) -> float:
    return real_number(name, value, 1e-140, 1e150)


def true_or_false(name: str, value: Any, hint: str) -> bool:
    """Numbers and None pass for what they mean to Python, but a word or an object must not pass for True."""
    if value is not None and not isinstance(value, numbers.Number | np.bool_ | np.ndarray):
        raise ValueError(f"{name} must be True or False, not {value!r}: {hint}")
    return bool(value)


def one_of(name: str, value: Any, *choices: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
