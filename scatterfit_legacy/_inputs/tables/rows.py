"""Turn the chosen columns into numbers, and account for every row that has none."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._native.types import Array, Floats
from ..warn import warn
from .columns import Choice, label
from .names import folded
from .numbers import parse_cells
from .table import Column, Table, name_places

_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|mean|average|avg|mittelwert|moyenne|median|min(?:imum)?|max(?:imum)?|count|"
    r"std?\.? ?(?:dev)?)[.:]?",
    re.IGNORECASE,
)
_LONGEST_SUMMARY = 10  # rows
_WORD = re.compile(r"[^\d\s]+|#div/0!")  # "<0.5" is not one: it is a measurement, which should not vanish.


@dataclass
class Rows:
    numbers: Array  # of the rows in the file
    columns: dict[int, Floats]  # NaN where there is no number
    # For each column and each reason why a number was set aside, the indices into `numbers`.
    set_aside: dict[int, dict[str, Array]] = field(default_factory=dict)
    left_out: dict[str, list[int]] = field(default_factory=dict)  # rows that are not among `numbers`, by reason


def read_rows(
    table: Table, choice: Choice, missing_words: Sequence[str], decimal: str | None, progress: Callable[[int], None]
) -> Rows:
    marks = {at: _thousands(table, at, decimal) for at in choice.all}
    numbers, first_cells, count = [np.empty(0, np.int64)], [], 0
    parts: dict[int, list[Floats]] = {at: [np.empty(0)] for at in choice.all}
    texts: dict[int, dict[int, str]] = {at: {} for at in choice.all}  # by column, and then by the index of the row
    left_out: dict[str, list[int]] = {}
    for batch in table.batches(sorted({*choice.all, 0} if table.typed_by_hand else choice.all)):
        for at in choice.all:
            parsed, words = parse_cells(batch.cells[at], marks[at], angles=at in (choice.x, choice.y))
            parts[at].append(parsed)
            texts[at].update((count + row, text) for row, text in words.items())
        if table.typed_by_hand:
            first_cells += batch.cells[0][-_LONGEST_SUMMARY:].to_pylist()
        for number, reason in batch.left_out.items():
            left_out.setdefault(reason, []).append(number)
        numbers.append(batch.rows)
        count += len(batch.rows)
        progress(count)
    rows = Rows(np.concatenate(numbers), {at: np.concatenate(parts.pop(at)) for at in choice.all}, left_out=left_out)
    if table.typed_by_hand and (other := _rows_without_data(table, rows, texts, first_cells)).any():
        places = np.cumsum(~other) - 1
        rows.numbers, rows.columns = rows.numbers[~other], {at: cells[~other] for at, cells in rows.columns.items()}
        texts = {at: {places[row]: text for row, text in texts[at].items() if not other[row]} for at in texts}
    for at in choice.all:
        rows.set_aside[at] = _set_words_aside(table, at, texts[at], rows, missing_words)
    return rows


def _thousands(table: Table, at: int, decimal: str | None) -> str:
    column = table.columns[at]
    if decimal is not None and not column.shows_decimal_mark:
        return "." if decimal == "," else ","
    if column.thousands is None:
        raise ValueError(
            f"column {label(table.columns, at)} has numbers such as {column.example!r}, whose mark may be a decimal "
            "mark or group thousands. Give the decimal mark, as decimal=',' or decimal='.'"
        )
    return column.thousands


def _rows_without_data(table: Table, rows: Rows, texts: dict[int, dict[int, str]], first_cells: list[str]) -> Array:
    """A mask of the repeats of the header, and of the footer. `first_cells` are those of the last few rows."""
    other = np.zeros(len(rows.numbers), bool)
    x, y = list(texts)[:2]
    for row in texts[x].keys() & texts[y].keys():
        other[row] = all(_is_heading(texts[at][row], table.columns[at]) for at in (x, y))
    # The footer ends at the last row that has two numbers, unless that is a row of totals or means.
    for row in reversed(range(len(other))):
        has_number = [not np.isnan(cells[row]) for cells in rows.columns.values()]
        start = first_cells[row - len(other)].strip() if len(other) - row <= _LONGEST_SUMMARY else ""
        is_summary = bool(_SUMMARY.fullmatch(start))
        if is_summary and all(has_number[:2]):
            warn(f"{table.row_noun} {rows.numbers[row]} starts with {start!r}, so it is left out as a footer")
        elif not is_summary and sum(has_number) > 1:
            break
        other[row] = is_summary or not any(has_number) or any(row in words for words in texts.values())
    # If no row has numbers, the wrong columns were chosen, and the error should show their text.
    return other & ~other.all()


def _is_heading(text: str, column: Column) -> bool:
    return folded(text).strip("()[]") in (folded(column.name).strip("()[]"), folded(column.unit))


def _set_words_aside(
    table: Table, at: int, texts: dict[int, str], rows: Rows, missing_words: Sequence[str]
) -> dict[str, Array]:
    """Text is an error, unless the user named it or it is one repeated word."""
    by_text: dict[str, list[int]] = {}
    for row, text in texts.items():
        by_text.setdefault(text, []).append(row)
    by_word: dict[str, list[int]] = {}  # whatever its case
    for text, indices in by_text.items():
        by_word.setdefault(folded(text), []).extend(indices)
    named = set(map(folded, missing_words))
    unnamed = sorted((word for word in by_word if word not in named), key=lambda word: len(by_word[word]))
    has_numbers = not np.isnan(rows.columns[at]).all()
    if unnamed and has_numbers and len(by_word[unnamed[-1]]) > 1 and _WORD.fullmatch(unnamed[-1]):
        unnamed.pop()
    if wrong := sorted(row for word in unnamed for row in by_word[word]):
        noun, text = table.row_noun, texts[wrong[0]][:60]
        others = f" There is more text in {name_places(noun, rows.numbers[wrong[1:]])}." if len(wrong) > 1 else ""
        raise ValueError(
            f"{noun} {rows.numbers[wrong[0]]} has {text!r} in column {label(table.columns, at)}, which is not a "
            f"finite number.{others} If it stands for no data, give nodata={text!r}"
        )
    return {repr(texts[indices[0]]): np.array(indices) for indices in by_word.values()}
