"""Parse a text file whose layout is known, a block of lines at a time."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO

import numpy as np

from ..optional import require
from .dialect import BLANKS, COMMENT, MAX_LINES_IN_A_CELL, RULE, Dialect, holds_numbers, is_word, records
from .layout import Layout, detect_layout
from .source import Source, detect_encoding, repaired
from .table import Batch, Table

_BLOCK = 2**21  # characters
_COMMENT_OR_RULE = re.compile(rf'\n(?!\d)(?:[ \t"]*[#%!/>;]|{RULE.pattern}\n)')
_QUOTED_LINES = re.compile(r'(?:"[^"\n]*"\n*+)++')  # as Excel saves a CSV that it has opened as one column
_REMARK = re.compile(r'(?m)(?<=\d)[ \t]+#(?![\d]|N/A|[A-Z/0]+[!?]|.*[,;\t]-?\d)[^"\n]*$')  # after a row's last number


def open_text(
    source: Source, asked_names: Sequence[str], encoding: str | None = None, dialect: Dialect | None = None
) -> Table:
    encoding = encoding or detect_encoding(source)
    with source.open_text(encoding) as stream:
        head = _next_block(stream)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head[:4096])) > 8:
        raise ValueError("it is neither text nor Excel, Parquet, GeoPackage, a shapefile, LAS or LAZ")
    layout = detect_layout(head, asked_names, dialect)
    return Table(layout.columns, partial(text_batches, source, encoding, layout), "line", typed_by_hand=True)


def text_batches(source: Source, encoding: str, layout: Layout, wanted: Sequence[int]) -> Iterator[Batch]:
    with source.open_text(encoding) as stream:
        for _ in range(layout.first_line - 1):
            stream.readline()
        line = layout.first_line
        while block := _next_block(stream):
            yield parse_block(block, line, layout, wanted)
            line += block.count("\n")


def _next_block(stream: IO[str]) -> str:
    """Whole lines, which do not end within a quoted cell."""
    block = stream.read(_BLOCK) + stream.readline()
    for _ in range(MAX_LINES_IN_A_CELL):
        if '"' not in block or block.count('"') % 2 == 0:
            break
        block += stream.readline()
    if _QUOTED_LINES.fullmatch(block):
        block = block.replace('"', "")
    return repaired(_REMARK.sub("", block) if "#" in block else block)


def parse_block(block: str, first_line: int, layout: Layout, wanted: Sequence[int]) -> Batch:
    return _regular_block(block, first_line, layout, wanted) or _line_by_line(block, first_line, layout, wanted)


def _regular_block(block: str, first_line: int, layout: Layout, wanted: Sequence[int]) -> Batch | None:
    """Arrow is 15 times as fast as `_line_by_line`, if every line is a row with a cell for each column."""
    arrow, csv = require("pyarrow", "reading points"), require("pyarrow.csv", "reading points")
    dialect = layout.dialect
    if dialect.spans or dialect.joins_words or _COMMENT_OR_RULE.search(f"\n{block.rstrip()}\n"):
        return None
    content = block.rstrip("\n").encode()
    names = [str(at) for at in range(len(layout.columns))]
    try:
        table = csv.read_csv(
            arrow.py_buffer(_with_single_blanks(content) if dialect.separator == BLANKS else content),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            csv.ParseOptions(delimiter=dialect.separator),
            csv.ConvertOptions(
                include_columns=[names[at] for at in wanted], column_types=dict.fromkeys(names, arrow.string())
            ),
        )
    except arrow.ArrowInvalid:
        return None
    # Arrow passes over blank lines, and keeps the quotes of a cell that starts with a blank.
    if len(table) != content.count(b"\n") + 1 or ('"' in block and dialect.separator != BLANKS and ' "' in block):
        return None
    return Batch(first_line + np.arange(len(table)), {at: table[names[at]].combine_chunks() for at in wanted})


def _with_single_blanks(content: bytes) -> bytes:
    """One space between cells, and none at either end of a line."""
    codes = np.frombuffer(b"\n" + content.replace(b"\t", b" "), np.uint8)
    follows_gap = (codes[:-1] == ord(" ")) | (codes[:-1] == ord("\n"))
    return bytes(codes[1:][~(follows_gap & (codes[1:] == ord(" ")))]).replace(b" \n", b"\n").rstrip(b" ")


def _line_by_line(block: str, first_line: int, layout: Layout, wanted: Sequence[int]) -> Batch:
    arrow = require("pyarrow", "reading points")
    dialect, width = layout.dialect, len(layout.columns)
    by_blanks = dialect.separator == BLANKS
    # Remarks at the end of a row may be absent, or have any number of words.
    needed = 1 + max(at for at, column in enumerate(layout.columns) if column.kind != "text" or at in wanted)
    first_number = next((at for at, column in enumerate(layout.columns) if column.kind not in ("text", "empty")), 0)
    numbers, rows, left_out = [], [], {}
    for number, line in records(block, first_line):
        if comment := COMMENT.match(line):
            cells = dialect.split(line[comment.end() :])
            if len(cells) == width and holds_numbers(cells) and comment[0].strip() != ">":
                left_out[number] = "commented out"
            continue
        cells = dialect.split(line)
        # A word in place of the first number is dealt with later, as a footer or as an error.
        is_too_long = any(cells[width:]) and not is_word(cells[first_number])
        if is_too_long and not (needed < width and is_word(cells[needed])):
            raise ValueError(f"line {number} has {len(cells)} cells, but the table has {width} columns: {line[:80]!r}")
        if by_blanks and len(cells) < needed and holds_numbers(cells):
            left_out[number] = "too few cells"  # Nothing shows which is absent.
            continue
        numbers.append(number)
        rows.append(cells + [""] * (width - len(cells)))
    columns = {at: arrow.array([row[at] for row in rows], arrow.string()) for at in wanted}
    return Batch(np.array(numbers, np.int64), columns, left_out)
