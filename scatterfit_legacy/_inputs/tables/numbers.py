"""The number that a cell's text stands for, in the notations that people use."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._native.types import Floats
from ..optional import require

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "+nan", "null", "none", "\\n"}
_PLACEHOLDER = re.compile(r"[-–—.?]{1,3}|\*+")  # Fortran fills a field with asterisks, and Geosoft writes one.
_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_UNGROUPED = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234 may be a thousand, or little over one.
_PART = r"[0-9]+(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? *(?P<sign>[+-])?(?P<degrees>{_PART})"
    rf"(?:(?: *[°d:] *| +|-(?=.*[NSEW]))(?P<minutes>{_PART})"
    rf"(?:(?: *['′’m:] *| +|-)(?P<seconds>{_PART}) *(?:[\"”s]|''|′′|’’)?| *['′’])?| *°)? *(?P<after>[NSEW])?"
)


def _normalised(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text))
        text = re.sub("[−–‐]", "-", text)
    return text.strip()


def is_missing(text: str) -> bool:
    text = text.strip()
    return text.lower() in _MISSING or bool(_PLACEHOLDER.fullmatch(text))


def as_number(text: str, thousands: str = "") -> float | None:
    """None for what is not a number. `thousands` is the mark, if any, that makes 1,234 or 1.234 a whole number."""
    text = _normalised(text)
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[1] == thousands or not _EITHER_WAY.fullmatch(text)):
        text = text.replace(grouped[1], "")
    if not _UNGROUPED.fullmatch(text):
        return None
    return float(text.replace(",", ".").lower().replace("d", "e"))


def as_angle(text: str) -> float | None:
    """Degrees, from such as 13°28'57.0"E, W 4 30.5 or -13:28:57."""
    match = _ANGLE.fullmatch(_normalised(text))
    if not match or (match["before"] and match["after"]):
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(3, 4, 5))
    hemisphere = match["before"] or match["after"]
    if max(minutes, seconds) > 60 or degrees > 360 or (minutes and degrees % 1) or (seconds and minutes % 1):
        return None
    if match["sign"] == "-" and hemisphere in ("N", "E"):
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if match["sign"] == "-" or hemisphere in ("S", "W") else 1)


@lru_cache(maxsize=2**15)
def is_numeric(text: str) -> bool:
    """Whether it is a number or an angle."""
    return bool(_UNGROUPED.fullmatch(text)) or as_number(text) is not None or as_angle(text) is not None


class Marks(NamedTuple):
    """What some numbers show of how points and commas are used."""

    decimal: set[str]
    grouping: set[str]
    doubtful: set[str]  # as in 1,234


def marks_in(cells: Iterable[str]) -> Marks:
    marks = Marks(set(), set(), set())
    for text in map(_normalised, cells):
        used = {".", ","} & set(text)
        if _EITHER_WAY.fullmatch(text):
            marks.doubtful.update(used)
        elif grouped := _GROUPED.fullmatch(text):
            marks.grouping.update(used & {grouped[1]})
            marks.decimal.update(used - {grouped[1]})
        elif _UNGROUPED.fullmatch(text):
            marks.decimal.update(used)
    return marks


def thousands_mark(cells: list[str], of_file: Marks, separator: str) -> str | None:
    """The mark that groups thousands in a column: "" for none, and None if its numbers can be read in two ways.

    The column's own numbers decide, then the other columns', and last the custom that goes with the separator.
    """
    own = marks_in(cells)
    if own.grouping or own.decimal:
        return min(own.grouping or {".", ","} - own.decimal, default="")
    if not own.doubtful:  # This serves only for rows beyond the sample.
        return "," if separator != ";" and "," not in of_file.decimal else ""
    if len(own.doubtful) > 1:
        return None
    (mark,) = own.doubtful
    if (mark in of_file.grouping) != (mark in of_file.decimal):
        return mark if mark in of_file.grouping else ""
    if not (of_file.decimal or of_file.grouping) and (mark == "." or separator == ";"):
        return ""
    # Small whole numbers among them, as in 987 and 1,234, show that the mark groups thousands.
    return mark if any(re.fullmatch(r"[+-]?[0-9]{1,3}", cell) for cell in cells) else None


def parse_cells(cells: Any, thousands: str, angles: bool) -> tuple[Floats, dict[int, str]]:
    """The numbers in an Arrow array, with NaN for the rest; and the text of each cell that is not merely missing."""
    arrow = require("pyarrow", "reading points")
    if arrow.types.is_string(cells.type) or arrow.types.is_large_string(cells.type):
        numbers, others = _plain_numbers(cells.fill_null(""), thousands)
    else:
        numbers, others = _as_floats(cells), np.zeros(len(cells), bool)
    rows = np.flatnonzero(others | np.isinf(numbers))
    texts: dict[int, str] = {}
    meanings: dict[str, float | None] = {}
    for row, text in zip(rows.tolist(), map(str, cells.take(rows).to_pylist()), strict=True):
        if text not in meanings:
            meanings[text] = math.nan if is_missing(text) else as_number(text, thousands)
            if meanings[text] is None and angles:
                meanings[text] = as_angle(text)
        number = meanings[text]
        if number is None or math.isinf(number):
            number, texts[row] = math.nan, text.strip()
        numbers[row] = number
    return numbers, texts


def _as_floats(cells: Any) -> Floats:
    return np.array(cells.cast("float64", safe=False).to_numpy(zero_copy_only=False))


def _plain_numbers(cells: Any, thousands: str) -> tuple[Floats, Any]:
    """What Arrow can convert, 50 times as fast as `as_number`; and a mask of the cells that are left."""
    compute = require("pyarrow.compute", "reading points")
    if thousands != ".":
        try:
            return _as_floats(cells), np.zeros(len(cells), bool)
        except ValueError:
            pass
    cells = compute.ascii_trim_whitespace(cells)
    if thousands == ".":  # Points must not reach Arrow, which would take them for decimal marks.
        cells = compute.replace_substring(cells, ".", "'")
    if thousands != ",":
        cells = compute.replace_substring(cells, ",", ".")
    plain = compute.match_substring_regex(cells, f"^{_PLAIN}$")
    return _as_floats(compute.if_else(plain, cells, None)), ~plain.to_numpy(zero_copy_only=False)
