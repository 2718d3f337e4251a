"""How the lines of a text file divide into cells, and how to find that out."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .numbers import as_number, is_missing, is_numeric

BLANKS = " "  # as a separator: any run of spaces and tabs
MAX_LINES_IN_A_CELL = 20

# Comments, GMT's segment headers and Geosoft's line records. A spreadsheet's errors, such as #N/A, are cells.
COMMENT = re.compile(
    r'[ \t]*(?:"?#(?!N/A|[A-Z/0]+[!?])|[%!/>]+|;(?=[^;]*$)'
    r"|(?i:line|tie|trend|base|test|random|special)[ \t]+[^\s,;|]+[ \t]*$)"
)
RULE = re.compile(r"[-=_+|:*`~,;\s\"]*")  # a blank line, bare separators, or a line drawn under the names
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_WORD = re.compile(r'"[^"]*"(?!\S)|[^ \t]+')


@dataclass(frozen=True)
class Dialect:
    separator: str
    # For aligned text with empty cells, or blanks within cells: the characters that each column spans.
    spans: tuple[tuple[int, int], ...] = ()
    joins_words: bool = False  # Blanks separate the cells, but words side by side are one, as in New York.

    def split(self, line: str) -> list[str]:
        if self.spans:
            return self._by_position(line)
        if self.separator == BLANKS:
            cells = (
                [word.strip('"') for word in _WORD.findall(line)] if '"' in line or not line.isascii() else line.split()
            )
            return _with_words_joined(cells) if self.joins_words else cells
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def _by_position(self, line: str) -> list[str]:
        """Each word goes whole to the column that it overlaps most, so that no number is ever cut."""
        cells = [""] * len(self.spans)
        for word in _WORD.finditer(line):
            overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in self.spans]
            column = overlaps.index(max(overlaps))
            cells[column] = f"{cells[column]} {word[0]}".lstrip()
        return cells


def is_word(cell: str) -> bool:
    return not is_numeric(cell) and not is_missing(cell)


def _with_words_joined(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and is_word(cell) and is_word(joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def records(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A quoted cell may run over a few lines."""
    lines, at = text.split("\n"), 0
    while at < len(lines):
        line, count = lines[at], 1
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not COMMENT.match(line):
            following = lines[at + 1 : at + MAX_LINES_IN_A_CELL]
            count += next((more for more, each in enumerate(following, 1) if each.count('"') % 2), 0)
            line = " ".join(lines[at : at + count])
        if not RULE.fullmatch(line):
            yield first + at, line
        at += count


def holds_numbers(cells: Sequence[str]) -> bool:
    """Whether a row has the two numbers that a position takes."""
    numbers = filter(is_numeric, cells)
    return next(numbers, None) is not None and next(numbers, None) is not None


def usual_width(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """The commonest number of cells in the rows with numbers, and how many have it."""
    widths = Counter(len(row) for row in rows if holds_numbers(row))
    return max(widths.items(), key=lambda pair: pair[::-1], default=(0, 0))


def detect_dialect(lines: Sequence[str]) -> Dialect | None:
    """From lines that are not comments. None if no way of splitting them gives rows of numbers."""
    splits = {
        separator: [Dialect(separator).split(line) for line in lines if separator in line or separator == BLANKS]
        for separator in (";", "|", "\t", ",", BLANKS)
    }
    numeric = {separator: [row for row in rows if holds_numbers(row)] for separator, rows in splits.items()}
    most = max(map(len, numeric.values()))
    if not most:
        return None
    # A rarer character comes first: a file of semicolons has commas and blanks too, but not the other way round.
    for separator, rows in numeric.items():
        if separator != BLANKS and 2 * len(rows) > most and not _blanks_do_better(separator, rows, numeric[BLANKS]):
            return Dialect(separator)
    return _dialect_of_blanks([line for line in lines if holds_numbers(Dialect(BLANKS).split(line))])


def _blanks_do_better(separator: str, rows: list[list[str]], by_blanks: list[list[str]]) -> bool:
    if separator not in ",\t" or 2 * len(by_blanks) <= len(rows):
        return False
    if separator == ",":  # The commas may all be decimal marks, or lie within names.
        return all(as_number(cell) is not None for row in by_blanks for cell in row if re.search(r"\d,|,\d", cell))
    # Tabs may only pad the columns, or be mixed with spaces.
    holds_several = [
        any(not is_numeric(cell) and " " in cell and all(map(is_numeric, cell.split())) for cell in row) for row in rows
    ]
    return 2 * sum(holds_several) > len(rows) or usual_width(by_blanks)[1] > usual_width(rows)[1]


def _dialect_of_blanks(lines: list[str]) -> Dialect:
    plain, joining = Dialect(BLANKS), Dialect(BLANKS, joins_words=True)
    words = [plain.split(line) for line in lines]
    width, regular = usual_width(words)
    usual = [at for at, row in enumerate(words) if len(row) == width]
    has_title = all(
        is_word(row[0]) != is_word(words[usual[0]][0]) for row in words[: usual[0]] + words[usual[-1] + 1 :]
    )
    if usual[-1] - usual[0] < regular and has_title:  # Only a title or a footer, if anything, has another width.
        return plain
    # A title or a footer with numbers in it would hide the gaps between the columns.
    body = lines[len(lines) // 10 : len(lines) - len(lines) // 10]
    aligned = Dialect(BLANKS, _spans(body))
    rows = [aligned.split(line) for line in body]
    is_cut_well = not any(" " in cell and all(map(is_numeric, cell.split())) for row in rows for cell in row)
    if is_cut_well and min(width, 3) <= len(aligned.spans) <= max(map(len, words)) and all(map(holds_numbers, rows)):
        return aligned
    return joining if usual_width([joining.split(line) for line in lines])[1] > regular else plain


def _spans(lines: list[str]) -> tuple[tuple[int, int], ...]:
    """The runs of characters in which some line has text."""
    filled = np.zeros(max(map(len, lines)) + 2, bool)
    for line in lines:
        for word in _WORD.finditer(line):
            filled[word.start() + 1 : word.end() + 1] = True
    return tuple((start, end) for start, end in np.flatnonzero(np.diff(filled)).reshape(-1, 2).tolist())
