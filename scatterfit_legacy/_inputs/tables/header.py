"""Tell the names and the units of a text file's columns from its title, its comments and its rows."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..warn import warn
from .dialect import BLANKS, COMMENT, Dialect, holds_numbers, is_word
from .names import coordinate_pairs, looks_like_unit, matching
from .numbers import is_numeric
from .table import kind_of, name_places

MAX_LINES_ABOVE = 1000  # the lines that may stand above the first row
_MAX_LINES_UNDER_NAMES = 4
Line = tuple[int, str]  # its number in the file, and its text


def gslib_header(head: str) -> tuple[list[str], int]:
    """GSLIB has a title, the number of columns, and then one name a line. Gives the names and the line after them."""
    lines = head.split("\n", MAX_LINES_ABOVE)
    match = re.fullmatch(r"\s*([0-9]{1,3})(\s.*)?", lines[1]) if len(lines) > 2 else None
    count = int(match[1]) if match else 0
    # GeoEAS puts a unit some way after the name.
    names = [" ".join(re.sub(r"(?<=\S)\s{2,}([^\s(]+)\s*$", r" (\1)", line).split()) for line in lines[2 : 2 + count]]
    first = next((line for line in lines[2 + count :] if line.strip()), "").replace(",", " ").split()
    if count < 3 or not holds_numbers(first) or not all(name and is_word(name.split()[0]) for name in names):
        return [], 1
    return ([], 1) if any(holds_numbers(name.split()) for name in names[:2]) else (names, count + 3)


class HeaderFinder:
    """It knows a sample of the `rows`, all of the usual width, and so which columns hold numbers."""

    def __init__(self, dialect: Dialect, rows: list[list[str]], asked_names: Sequence[str]) -> None:
        self._dialect, self._asked = dialect, asked_names
        self._width = len(rows[0])
        self._kinds = [kind_of(cells) for cells in zip(*rows, strict=True)]
        counts = [int(row[0]) for row in rows if row[0].isdecimal()]
        counts_rows = (
            dialect.separator != "," and len(counts) == len(rows) and counts[0] < 2 and sorted(set(counts)) == counts
        )
        self._starts_with_labels = self._kinds[0] == "text" or counts_rows
        self._numeric = [at for at, kind in enumerate(self._kinds) if kind not in ("text", "empty")]

    def find(self, lines: list[Line]) -> tuple[list[str], list[str], int]:
        """The names and the units, either of which may be absent, and the line on which the rows start."""
        is_row = [self._is_row(text) for _, text in lines]
        first_row = is_row.index(True) if any(is_row) else len(lines)
        last_row = len(lines) - is_row[::-1].index(True) if any(is_row) else len(lines)
        headers = {at: names for at in range(last_row) if not is_row[at] and (names := self._names(lines[at][1]))}
        known = [at for at, names in headers.items() if self._has_known_names(names)]
        if known:
            # Details above the table may look like rows, and a comment may repeat the names.
            below = next((at for at in range(known[0], len(lines)) if is_row[at]), len(lines))
            at = max((at for at in known if at < below), key=lambda at: (not COMMENT.match(lines[at][1]), -at))
        elif (found := self._unknown_header(lines, headers, first_row)) is not None:
            at = found
        else:
            self._refuse_unmatched_names(lines[:first_row])
            return [], [], lines[first_row][0] if any(is_row) else 1
        if passed := [number for number, text in lines[:at] if self._is_all_numbers(text)]:
            warn(f"the names are in line {lines[at][0]}, so the numbers in {name_places('line', passed)} are left out")
        return headers[at], *self._under_names(lines[at:], len(headers[at]))

    def _under_names(self, lines: list[Line], width: int) -> tuple[list[str], int]:
        """Pass over units, types, descriptions or a count of the rows. Gives the units, and the first row's line."""
        units: list[str] = []
        first_line = lines[1][0]
        for (number, text), (following, _) in pairwise(lines[1 : _MAX_LINES_UNDER_NAMES + 2]):
            cells = self._dialect.split(_uncommented(text))
            is_count = text.strip().isdecimal() and number == lines[0][0] + 1
            describes = not holds_numbers(cells) and any(is_word(cells[at]) for at in self._numeric if at < len(cells))
            if describes and not units and len(cells) == width and any(map(looks_like_unit, cells)):
                units = [cell.strip("()[]") if is_word(cell) else "" for cell in cells]
            elif not is_count and (not describes or any(map(is_numeric, cells))):
                break
            first_line = following
        return units, first_line

    def _is_all_numbers(self, text: str) -> bool:
        cells = self._dialect.split(text)
        return len(cells) == self._width and all(is_numeric(cells[at]) for at in self._numeric)

    def _is_row(self, text: str) -> bool:
        if COMMENT.match(text):
            return False
        cells = self._dialect.split(text)
        numeric = [cells[at] for at in self._numeric if at < len(cells)]
        words = [cell for cell in numeric if is_word(cell)]
        # Names may be numbers, as in x, y, 2019, 2020.
        if len(words) > 1 and (words[:2] == numeric[:2] or self._has_known_names(cells)):
            return False
        return holds_numbers(numeric) and (len(cells) == self._width or not words)

    def _has_known_names(self, names: list[str]) -> bool:
        asked = [name for name in self._asked if not name.isdecimal()]
        return bool(coordinate_pairs(names) or (asked and all(matching(names, name) for name in asked)))

    def _names(self, text: str) -> list[str] | None:
        """The line as one name for each column, if it can be read so. It may be separated otherwise than the rows."""
        is_comment, text = bool(COMMENT.match(text)), _uncommented(text)
        own = self._dialect.split(text)
        unlabelled = re.sub(r"^\s*[\w ]+[:=]", "", text)  # as in "Columns: x y z"
        readings = [] if is_comment and self._dialect.spans else [own]
        for each in (unlabelled, text):
            readings += [[cell for cell in Dialect(mark).split(each) if cell] for mark in ",;\t"]
            readings += [re.split(r"\s{2,}", each.strip()), re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", each)]
        if self._dialect.separator == BLANKS:  # A reading that leaves commas on the names is the last resort.
            readings.sort(key=lambda names: any(name.endswith((",", ";")) for name in names))
        if not is_comment and (text.lstrip().startswith('"') or self._starts_with_labels):
            readings.append(["", *own])  # R and pandas give their row labels no name.
        readings = [names for names in readings if len(names) == self._width]
        # Rows may stop short of the last names, or go on beyond them with empty cells.
        if not is_comment and self._dialect.separator != BLANKS and set(self._kinds[len(own) :]) <= {"empty"}:
            readings.insert(0 if len(own) < self._width else len(readings), own + [""] * (self._width - len(own)))
        for names in readings:
            if sum(bool(names[at]) and not is_numeric(names[at]) for at in self._numeric) >= 2:
                return [" ".join(name.split()) for name in names]
        return None

    def _unknown_header(self, lines: list[Line], headers: dict[int, list[str]], first_row: int) -> int | None:
        """The line just above the rows, or the one above that if the first holds units."""
        at = first_row - 1
        if at not in headers or first_row == len(lines) or COMMENT.match(lines[at][1]):
            return None
        if self._dialect.separator == BLANKS and lines[at][0] + 1 < lines[first_row][0]:
            return None  # a title that happens to have a word for each column
        units = sum(map(looks_like_unit, headers[at]))
        return at - 1 if at - 1 in headers and 2 * units >= len(self._numeric) else at

    def _refuse_unmatched_names(self, above: list[Line]) -> None:
        """To take the first two columns in spite of a header could swap latitude and longitude."""
        are_all_numbered = len(self._asked) > 2 and all(name.isdecimal() for name in self._asked)
        for number, text in above[-2:]:
            names = Dialect(self._dialect.separator).split(text)
            if coordinate_pairs(names) and not COMMENT.match(text) and not are_all_numbered:
                cause = ". Do its numbers have decimal commas?" if self._dialect.separator == "," else ""
                raise ValueError(
                    f"line {number} has {len(names)} names, but the rows have {self._width} cells{cause or '.'} "
                    "Mend the file, or give x=, y= and value= as numbers"
                )
        for number, text in above if len(self._asked) < 2 else ():
            if re.match(r"(?i)(?:(?!\blon).)*\blat(itude)?\b.*\blon(g|gitude)?\b", text):
                warn(f"line {number} mentions latitude before longitude. If the columns come so, give x=2 and y=1")


def _uncommented(text: str) -> str:
    return re.sub(r"^\s*([#%!/]+|;(?=[^;]*$))", lambda marks: " " * len(marks[0]), text)
