"""Checks on scalar arguments."""

import math
import numbers
from typing import Any

import numpy as np

from ._arrays import INT32_MAX


def whole_number(name: str, value: Any, least: int = 1, most: int = INT32_MAX) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        allowed = f"at least {least}" if most == INT32_MAX and value < least else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def real_number(name: str, value: Any, least: float, most: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, not {value!r}") from None
    if math.isnan(number) or not least <= number <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return number


def radius(name: str, value: Any) -> float | None:
    return None if value is None else real_number(name, value, 1e-140, 1e150)


def one_of(name: str, value: Any, *choices: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def common_options(
    fill_value: Any,
    extrapolate: Any,
    duplicates: Any,
    nan_policy: Any,
    rescale: Any,
    workers: Any,
    progress: Any,
) -> dict[str, Any]:
    """The options that every class takes."""
    if not isinstance(fill_value, numbers.Number) and getattr(fill_value, "ndim", None) != 0:
        raise TypeError(f"fill_value must be a number, not {fill_value!r}")
    fill = complex(math.nan if np.ma.is_masked(fill_value) else fill_value)
    if workers is not None and workers != -1:
        workers = whole_number("workers, if not None or -1,", workers)
    return {
        "fill_value": fill if fill.imag else fill.real,
        "extrapolate": bool(extrapolate),
        "duplicates": one_of("duplicates", duplicates, "error", "mean", "first"),
        "nan_policy": one_of("nan_policy", nan_policy, "raise", "omit"),
        "rescale": bool(rescale),
        "workers": workers,
        "progress": bool(progress),
    }
