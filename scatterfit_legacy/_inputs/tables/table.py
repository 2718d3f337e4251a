"""What every format gives: a description of its columns, and then their cells in batches."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..._native.types import Array
from ..optional import require
from .names import split_unit
from .numbers import as_angle, as_number, is_missing, marks_in, thousands_mark

SAMPLE_ROWS = 600

# "sexagesimal" is such as 13:28:57, which may be an angle or a time of day.
Kind = Literal["number", "angle", "sexagesimal", "text", "empty"]


@dataclass(frozen=True)
class Column:
    name: str  # "" if it has none
    kind: Kind
    example: str = ""
    unit: str = ""
    thousands: str | None = ""  # as `thousands_mark` gives it
    shows_decimal_mark: bool = False
    numbers_rows: bool = False  # It has no name and counts the rows, as pandas and R write their index.


@dataclass(frozen=True)
class Batch:
    rows: Array  # the number of each row in the file, from 1
    cells: dict[int, Any]  # an Arrow array of numbers or strings, for each column that was asked for
    left_out: dict[int, str] = field(default_factory=dict)  # the reason for each row that is not among `rows`


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    batches: Callable[[Sequence[int]], Iterator[Batch]]  # of these columns
    row_noun: str  # "line", "row", "feature" or "point"
    typed_by_hand: bool = False  # It may have a footer, or repeat its header.
    geometry: tuple[int, int] | None = None  # the columns that the format itself makes x and y
    value: int | None = None  # and the value
    crs: Any = None  # of the geometry


def spread_sample(count: int) -> Array:
    """The indices of a few rows from all over a table."""
    return np.linspace(0, count - 1, min(count, SAMPLE_ROWS)).astype(np.int64)


def kind_of(cells: Sequence[str]) -> Kind:
    """Numbers must outnumber other texts. The commonest text counts once, as it may stand for a missing value."""
    present = [cell for cell in cells if not is_missing(cell)]
    others = [cell for cell in present if as_number(cell) is None]
    angles = [cell for cell in others if as_angle(cell) is not None]
    texts = sorted(Counter(cell for cell in others if as_angle(cell) is None).values())
    if not present:
        return "empty"
    if len(present) - sum(texts) < sum(texts[:-1]) + bool(texts):
        return "text"
    if 2 * len(angles) <= len(present) - sum(texts):
        return "number"
    return "angle" if re.search("[°º˚NSEW]", angles[0]) else "sexagesimal"


def describe_texts(names: Sequence[str], samples: Sequence[list[str]], separator: str = "") -> list[Column]:
    """From a sample of each column's cells."""
    kinds = [kind_of(cells) for cells in samples]
    marks = marks_in(cell for cells, kind in zip(samples, kinds, strict=True) if kind == "number" for cell in cells)
    return [
        Column(
            name,
            kind,
            next((cell for cell in cells if not is_missing(cell)), ""),
            split_unit(name)[1],
            thousands_mark(cells, marks, separator),
            bool(marks_in(cells).decimal),
        )
        for name, kind, cells in zip(names, kinds, samples, strict=True)
    ]


def describe_arrays(names: Sequence[str], arrays: Sequence[Any]) -> list[Column]:
    """From Arrow arrays. Strings may hold numbers, as they often do in GeoJSON."""
    types = require("pyarrow", "reading points").types
    columns = []
    for name, array in zip(names, map(plain_array, arrays), strict=True):
        present = array.drop_null()
        if types.is_string(array.type) or types.is_large_string(array.type):
            columns += describe_texts([name], [present.take(spread_sample(len(present))).to_pylist()])
            continue
        numeric = types.is_integer(array.type) or types.is_floating(array.type) or types.is_decimal(array.type)
        kind: Kind = "empty" if not len(present) else "number" if numeric else "text"
        columns.append(Column(name, kind, str(present[0]) if len(present) else "", split_unit(name)[1]))
    return columns


def plain_array(array: Any) -> Any:
    """One Arrow array, without chunks or a dictionary."""
    array = array.combine_chunks() if hasattr(array, "chunks") else array
    return array.dictionary_decode() if hasattr(array, "dictionary_decode") else array


def name_places(noun: str, numbers: Sequence[int] | Array) -> str:
    """Such as "line 9", or "lines 3, 4, 8, 15, 16 and 20 more"."""
    shown = [str(number) for number in numbers[:5]]
    if len(numbers) == 1:
        return f"{noun} {shown[0]}"
    last = f"{len(numbers) - 5:,} more" if len(numbers) > 5 else shown.pop()
    return f"{noun}s {', '.join(shown)} and {last}"
