"""Lines joined into statements, in lower case and without blanks, labels, comments or the contents of strings.

Fixed form ignores blanks, so dropping them in free form too lets one set of patterns serve both.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .macros import Branch, Place
from .preprocessor import Line
from .text import is_balanced

_LAST_COLUMN = 72
_SPECIAL = re.compile(r"""['"!]|(?:(?<=[(,/=])|(?<=\d\*)|^) *+(\d{1,4})[hH]""")  # the last is a Hollerith constant
_TAB_LABEL = re.compile(r"([ \d]{0,5})\t([1-9]?)")
_SEQUENCE_NUMBER = re.compile(r"[\w .-]{0,7}\d *")


@dataclass(slots=True, eq=False)
class Statement:
    text: str
    path: Path
    lines: list[tuple[int, int]]  # where each line starts in the text, and its number
    branches: tuple[Branch, ...]
    inner_branches: list[Branch] = field(default_factory=list)  # open branches that hold only a part of it

    @property
    def line(self) -> int:
        return self.lines[0][1]

    def line_at(self, position: int) -> int:
        return self.lines[bisect_right(self.lines, (position, math.inf)) - 1][1]


class _Draft:
    """A statement whose last line is still to come."""

    def __init__(self, code: str, line: Line) -> None:
        self._first, self._pieces, self._length = line, [code], len(code)
        self._lines = [(0, line.number)]
        self._inner: dict[Place, Branch] = {}

    def add(self, code: str, line: Line) -> None:
        """Of two alternatives for its continuation, a statement takes the first."""
        if line.branches != self._first.branches:
            own = {branch.directive: branch for branch in self._first.branches}
            taken = [self._inner.setdefault(each.directive, own.get(each.directive, each)) for each in line.branches]
            if tuple(taken) != line.branches:
                return
        self._lines.append((self._length, line.number if line.path == self._first.path else self._lines[-1][1]))
        self._pieces.append(code)
        self._length += len(code)

    def statements(self) -> Iterator[Statement]:
        """Semicolons divide a line into statements."""
        _, path, _, branches = self._first
        inner = [branch for branch in self._inner.values() if branch not in branches]
        whole = Statement("".join(self._pieces), path, self._lines, branches, inner)
        if ";" not in whole.text:
            yield from [whole] * bool(whole.text)
            return
        for found in re.finditer(r"[^;\d][^;]*", whole.text):
            start, end = found.span()
            later = self._lines[bisect_left(self._lines, (start + 1, 0)) : bisect_left(self._lines, (end, 0))]
            lines = [(0, whole.line_at(start)), *((at - start, number) for at, number in later)]
            yield Statement(found[0], path, lines, branches, inner)


def _code(text: str, quote: str) -> tuple[str, str]:
    """A line's code, and the quote that is open at its end, given that which is open at its start."""
    parts, position = [], 0
    while True:
        if quote:
            end = text.find(quote, position)
            if end < 0:
                break
            quote, position = "", end + 1
        found = _SPECIAL.search(text, position)
        parts.append(text[position : found.start() if found else None])
        if not found or found[0] == "!":
            break
        parts.append("''")
        quote, position = ("", found.end() + int(found[1])) if found[1] else (found[0], found.end())
    return "".join("".join(parts).lower().split()), quote


def free_form(lines: Iterable[Line]) -> Iterator[Statement]:
    statement, quote = None, ""
    for line in lines:
        text = line.text.strip()
        if not text or text[0] == "!":
            continue
        code, quote = _code(text.removeprefix("&") if statement else text.lstrip("0123456789"), quote)
        if statement:
            statement.add(code.removesuffix("&"), line)
        else:
            statement = _Draft(code.removesuffix("&"), line)
        if not (text if quote else code).endswith("&"):
            yield from statement.statements()
            statement, quote = None, ""
    yield from statement.statements() if statement else ()


def _is_comment(text: str) -> bool:
    """A D in the first column marks a line for debugging, which compilers leave out by default."""
    return text[:1] in "cC*dD!" or not text.strip() or (text.lstrip()[0] == "!" and text[:6] != "     !")


def fixed_form(lines: Iterable[Line]) -> Iterator[Statement]:
    statement, quote = None, ""
    for line in lines:
        text = line.text
        if _is_comment(text):
            continue
        if statement and (text[5:6] not in " 0" or text[0] == "&"):
            code, quote = _code(text[1:] if text[0] == "&" else text[6:], quote)
            statement.add(code.removesuffix("&"), line)
        else:
            yield from statement.statements() if statement else ()
            code, quote = _code(text[6:], "")
            statement = _Draft(code.removesuffix("&"), line)
    yield from statement.statements() if statement else ()


def _in_columns(text: str) -> str:
    """A tab after the label stands for the columns up to 6, and a digit after that tab marks a continuation."""
    found = _TAB_LABEL.match(text) if "\t" in text else None
    return f"{found[1]:5}{found[2] or ' '}{text[found.end() :]}" if found else text


def has_long_lines(texts: list[str]) -> bool:
    """Whether what follows column 72 is code, as with -ffixed-line-length-132, and not sequence numbers or remarks."""
    texts = [text for text in map(_in_columns, texts) if not _is_comment(text) and text[0] != "#"]
    long = [text for text in texts if len(text) > _LAST_COLUMN]
    tails = [text[_LAST_COLUMN:] for text in long if _code(text, "")[0] != _code(text[:_LAST_COLUMN], "")[0]]
    numbered = sum(bool(_SEQUENCE_NUMBER.fullmatch(tail)) for tail in tails)
    if numbered == len(tails):
        return False

    def faults(width: int | None) -> int:
        statements = fixed_form(Line(text[:width], Path(), 0, ()) for text in texts)
        return sum(not is_balanced(each.text) or each.text.endswith(",") for each in statements)

    cut, whole = faults(_LAST_COLUMN), faults(None)
    return whole < cut if whole != cut else sum("," in tail for tail in tails) > numbered


def within_columns(texts: list[str]) -> list[str]:
    """A fixed-form file's lines, as its compiler reads them."""
    width = None if has_long_lines(texts) else _LAST_COLUMN
    return [_in_columns(text)[:width] for text in texts]
