"""Find the table in the start of a text file: its dialect, its header, its columns, and where its rows begin."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .dialect import BLANKS, COMMENT, Dialect, detect_dialect, holds_numbers, records, usual_width
from .header import MAX_LINES_ABOVE, HeaderFinder, gslib_header
from .names import coordinate_pairs
from .numbers import is_missing
from .table import Column, describe_texts, spread_sample


class NoTableError(ValueError):
    """The text has no rows of numbers."""


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    columns: list[Column]
    first_line: int  # The rows start here, counting from 1.


def detect_layout(head: str, asked_names: Sequence[str] = (), dialect: Dialect | None = None) -> Layout:
    """`asked_names` are those that the user gave for columns. They help to tell the header from a title."""
    lines = list(records(head))
    names, first_line = gslib_header(head)
    lines = [line for line in lines if line[0] >= first_line]
    plain = [text for _, text in lines if not COMMENT.match(text)]
    plain = plain[_start_of_named_table(plain) :]
    sample = [plain[at] for at in spread_sample(len(plain))]
    dialect = dialect or detect_dialect(sample)
    rows = [dialect.split(text) for text in sample] if dialect else []
    width = usual_width(rows)[0]
    if dialect is None or not width:
        start = f"; it starts with {lines[0][1][:60]!r}" if lines else ""
        raise NoTableError(f"it has no rows with two or more numbers{start}" if head.strip() else "it is empty")
    units: list[str] = []
    if not names:
        finder = HeaderFinder(dialect, [row for row in rows if len(row) == width and holds_numbers(row)], asked_names)
        names, units, first_line = finder.find(lines[:MAX_LINES_ABOVE])
    body = [text for number, text in lines if number >= first_line and not COMMENT.match(text)]
    return Layout(dialect, _describe(body, dialect, names or [""] * width, units), first_line)


def _start_of_named_table(lines: list[str]) -> int:
    """Details above a short table may outnumber its rows, and must not decide its dialect. 0 without usual names."""
    cells = [re.split(r'[,;|\s"]+', line) for line in lines[:MAX_LINES_ABOVE]]
    has_numbers = list(map(holds_numbers, cells))
    for at, names in enumerate(cells[:-1]):
        if not has_numbers[at] and all(has_numbers[at + 1 : at + 4]) and coordinate_pairs(names):
            return at
    return 0


def _describe(body: list[str], dialect: Dialect, names: list[str], units: list[str]) -> list[Column]:
    rows = [dialect.split(body[at]) for at in spread_sample(len(body))]
    rows = [row for row in rows if holds_numbers(row) and (dialect.separator != BLANKS or len(row) >= len(names))]
    samples = [[row[at] for row in rows if at < len(row)] for at in range(len(names))]
    columns = describe_texts(names, samples, dialect.separator)
    for at, unit in enumerate(units):
        columns[at] = replace(columns[at], unit=unit or columns[at].unit)
    if any(names) and not names[0]:
        counts = [int(cell) for cell in samples[0] if cell.isdecimal()]
        is_index = len(counts) == sum(not is_missing(cell) for cell in samples[0]) == len(set(counts))
        columns[0] = replace(columns[0], numbers_rows=is_index)
    return columns
