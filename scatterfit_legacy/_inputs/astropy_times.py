"""Astropy's Time and TimeDelta, as NumPy's datetime64 and timedelta64."""

import sys
from typing import Any

import numpy as np

from .._native.types import Array

# Nanoseconds hold 292 years on either side of zero. Times beyond these many are counted in a coarser unit.
_YEARS_OF_NANOSECONDS = 290


def is_astropy_time(data: Any) -> bool:
    module = sys.modules.get("astropy.time")
    return module is not None and isinstance(data, module.TimeBase)


def as_numpy_times(times: Any) -> Array:
    """Instants in any scale become UTC, as timestamps in any zone do. Masked entries become NaT."""
    if not times.size:
        return np.empty(times.shape, "m8[ns]" if _is_duration(times) else "M8[ns]")
    mask = np.asarray(times.mask)
    if times.masked:
        times = times.unmasked
    if _is_duration(times):
        days = np.round(times.jd1)
        counts = _count(days, ((times.jd1 - days) + times.jd2) * 86400, mask)
    else:
        # By the calendar, since Astropy's Julian dates stretch a day that has a leap second.
        parts = (times if times.scale == "local" else times.utc).ymdhms
        months = np.asarray(12 * (parts["year"] - 1970) + parts["month"] - 1).astype("M8[M]")
        days = months.astype("M8[D]").astype(np.int64) + parts["day"] - 1
        counts = _count(days, 3600.0 * parts["hour"] + 60.0 * parts["minute"] + parts["second"], mask)
        counts = counts.view(counts.dtype.str.replace("m8", "M8"))
    return counts


def _is_duration(times: Any) -> bool:
    return isinstance(times, sys.modules["astropy.time"].TimeDelta)


def _count(days: Any, seconds: Any, mask: Array) -> Array:
    days, seconds = np.where(mask, 0, days), np.where(mask, 0, seconds)
    unit, per_second = ("ns", 10**9) if np.abs(days).max() < 365 * _YEARS_OF_NANOSECONDS else ("us", 10**6)
    if np.abs(days).max() >= 365_000 * _YEARS_OF_NANOSECONDS:
        unit, per_second = "s", 1
    counts = days.astype(np.int64) * 86400 * per_second + np.round(seconds * per_second).astype(np.int64)
    return np.where(mask, np.array("NaT", f"m8[{unit}]"), np.asarray(counts).astype(f"m8[{unit}]"))
