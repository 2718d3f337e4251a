"""Numbers that stand for no data, such as -9999."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._native.types import Array, Floats

_NINES = [whole + part for whole in (99, 999, 9999, 99999) for part in (0, 0.9, 0.99, 0.999, 0.9999)]
_EITHER_SIGN = [*_NINES, *(10.0**digits - 1 for digits in range(6, 11)), 32767, 2147483647, 1e10]
_USUAL = np.array([*_EITHER_SIGN, *np.negative(_EITHER_SIGN), 65535, -32768, -2147483648, -999.25, -8888, -888])
_ROUNDED = frozenset(f"{code:.6g}" for code in _USUAL)
_HUGE = 1e20  # From here on every number is a code: 1e30, Geosoft's -1e32, the largest of single precision.
_SINGLE_ROUNDING = 1e-7  # A code may have been stored in single precision.


def equals(column: Floats, code: float) -> Array:
    tolerance = 0.0 if code == round(code) and abs(code) < 2**24 else _SINGLE_ROUNDING * abs(code)
    return np.asarray((column >= code - tolerance) & (column <= code + tolerance))


def usual_codes_in(column: Floats) -> list[float]:
    """The distinct numbers of the column that are usual codes, far from the others or not."""
    low, high = np.fmin.reduce(column, initial=np.inf), np.fmax.reduce(column, initial=-np.inf)
    possible = _USUAL[(low - 1 <= _USUAL) & (high + 1 >= _USUAL)]
    huge = np.unique(column[np.abs(column) >= _HUGE]) if max(-low, high) >= _HUGE else np.empty(0)
    # Many different huge numbers are measurements, such as electrons in a cubic metre.
    return [
        *(float(code) for code in possible if equals(column, code).any()),
        *(huge.tolist() if len(huge) < 4 else []),
    ]


def far_codes(column: Floats, codes: Sequence[float], is_coordinate: bool) -> list[float]:
    """Those of the codes that lie far from the column's other numbers."""
    if not codes:
        return []
    others = column[~np.isnan(column) & ~np.any([equals(column, code) for code in codes], axis=0)]
    if not others.size or (is_coordinate and np.ptp(others) == 0):
        return [code for code in codes if not is_coordinate and abs(code) >= 999]
    low, high = others.min(), others.max()
    far = []
    for code in codes:
        gap = max(low - code, code - high)
        if is_coordinate:  # A longitude of -99 is in Texas.
            is_far = gap > 3 * (high - low) and not 99 <= abs(code) < 100
        elif code > 0:  # Skewed data have true spikes, which a meter may cut off at 999 or 9999.
            is_far = gap > 2 * (high - low)
        else:  # Heights up to 3,000 m hardly go below 0, so there -999 is far too.
            is_far = gap > high - low or code < 10 * min(low, 0) <= 0 < gap
        if is_far:
            far.append(code)
    return far


def may_be_code(number: float) -> bool:
    """A quick test, for the least or the greatest number of a column."""
    return abs(number) >= _HUGE or f"{number:.6g}" in _ROUNDED


def rows_with_codes(table: Floats) -> Iterator[tuple[int, Array]]:
    """Each column in which a minority of the numbers are usual codes far from the others, and the rows of those."""
    if table.shape[1] < 16:  # NumPy is slow to reduce short rows
        table = np.asfortranarray(table)
    extremes = (extreme.reduce(table, axis=0, initial=np.nan).tolist() for extreme in (np.fmin, np.fmax))
    for at, (low, high) in enumerate(zip(*extremes, strict=True)):
        if may_be_code(low) or may_be_code(high):
            codes = far_codes(column := table[:, at], usual_codes_in(column), is_coordinate=False)
            rows = np.flatnonzero(np.any([equals(column, code) for code in codes], axis=0))
            if 0 < 2 * len(rows) < np.count_nonzero(~np.isnan(column)):
                yield at, rows


def suspected_code(column: Floats) -> float | None:
    """A least or greatest number that looks like a code, but is too near the others to be sure of."""
    for extreme in (np.fmin.reduce(column, initial=np.inf), np.fmax.reduce(column, initial=-np.inf)):
        if extreme not in _USUAL and extreme != -9:
            continue
        others = column[~np.isnan(column) & (column != extreme)]
        if others.size:
            gap = max(others.min() - extreme, extreme - others.max())
            is_repeated = np.count_nonzero(column == extreme) > 1
            if gap > (0.1 if is_repeated else 1) * np.ptp(others) or (is_repeated and extreme < 0 <= others.min()):
                return float(extreme)
    return None
