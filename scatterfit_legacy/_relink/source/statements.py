"""Lines joined into statements, in lower case and without blanks, labels, comments or the contents of strings.

Fixed form ignores blanks, so dropping them in free form too lets one set of patterns serve both.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .preprocessor import Branch, Line
from .text import is_balanced

_LAST_COLUMN = 72
_SPECIAL = re.compile(r"""['"!]|(?:(?<=[(,/=])|(?<=\d\*)|^) *(\d+)[hH]""")  # the last is a Hollerith constant
_TAB_LABEL = re.compile(r"([ \d]{0,5})\t([1-9]?)")
_SEQUENCE_NUMBER = re.compile(r"[\w .-]{0,7}\d *")


@dataclass(slots=True)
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
        return next(number for start, number in reversed(self.lines) if start <= position)

    def add(self, code: str, line: Line) -> None:
        """Of two alternatives for its continuation, a statement takes the first."""
        arms = {branch.directive: branch.arm for branch in (*self.branches, *self.inner_branches)}
        self.inner_branches += [branch for branch in line.branches if branch not in self.branches]
        if all(arms.get(branch.directive, branch.arm) == branch.arm for branch in line.branches):
            self.lines.append((len(self.text), line.number if line.path == self.path else self.lines[-1][1]))
            self.text += code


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


def _parts(statement: Statement | None) -> Iterator[Statement]:
    """Semicolons divide a line into statements."""
    if statement is None or ";" not in statement.text:
        yield from [statement] if statement and statement.text else []
        return
    for found in re.finditer(r"[^;\d][^;]*", statement.text):
        lines = [(0, statement.line_at(found.start()))]
        lines += [(at - found.start(), number) for at, number in statement.lines if found.start() < at < found.end()]
        yield Statement(found[0], statement.path, lines, statement.branches, statement.inner_branches)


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
            statement = Statement(code.removesuffix("&"), line.path, [(0, line.number)], line.branches)
        if not (text if quote else code).endswith("&"):
            yield from _parts(statement)
            statement, quote = None, ""
    yield from _parts(statement)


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
            yield from _parts(statement)
            code, quote = _code(text[6:], "")
            statement = Statement(code.removesuffix("&"), line.path, [(0, line.number)], line.branches)
    yield from _parts(statement)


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
