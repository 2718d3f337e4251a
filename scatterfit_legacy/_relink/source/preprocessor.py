"""The lines of a file after INCLUDE and the C preprocessor's directives.

A build's macros are not in its sources. So a condition on a macro that nothing defines is open: all its branches are
read, and each line records the open branches that it is in.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .text import read_text

UNKNOWN = "?"  # stands for a macro that open branches define in several ways, and begins a line for a missing file

_DIRECTIVE = re.compile(r"\s*#\s*(\w*)\s*(.*)")
_INCLUDE = re.compile(r"""(?i)[\s$]*i *n *c *l *u *d *e[\s:]*['"]([^'"]+)['"]""")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Branch(NamedTuple):
    directive: tuple[Path, int]  # where its #if stands
    arm: int
    condition: str


class Line(NamedTuple):
    text: str
    path: Path
    number: int
    branches: tuple[Branch, ...]


class Inclusion(NamedTuple):
    path: Path
    line: int
    target: Path


@dataclass
class _Conditional:
    branch: Branch
    live: bool | None  # None if it depends on the build
    taken: bool | None  # whether this arm or an earlier one is live
    supplies_default: bool  # as #ifndef does, round a #define


def _truth(node: ast.expr) -> int | None:
    """A condition's value, or None if it depends on a name."""
    match node:
        case ast.Constant(value=int(number)):
            return number
        case ast.UnaryOp(op=ast.Invert(), operand=operand):
            inner = _truth(operand)
            return None if inner is None else not inner
        case ast.BoolOp(op=joint, values=operands):
            deciding, truths = isinstance(joint, ast.Or), [_truth(operand) for operand in operands]
            if any(truth is not None and bool(truth) == deciding for truth in truths):
                return deciding
            return None if None in truths else not deciding
        case ast.Compare(left=left, ops=[relation], comparators=[right]) if type(relation) in _OPERATORS:
            sides = _truth(left), _truth(right)
            return None if None in sides else int(_OPERATORS[type(relation)](*sides))
    return None


@dataclass
class Preprocessor:
    """For one file and all that it includes."""

    locate: Callable[[str, Path], Path | None]
    given: Mapping[str, str | None]  # from -D, and None from -U. If there are any, no other macro comes from the build
    trim: Callable[[list[str]], list[str]]  # applied to each file's lines before macros change their lengths
    inclusions: list[Inclusion] = field(default_factory=list)
    has_directives: bool = False

    def __post_init__(self) -> None:
        self._macros = dict(self.given)
        self._conditionals: list[_Conditional] = []
        self._live = True
        self._branches: tuple[Branch, ...] = ()

    def lines(self, path: Path, includers: tuple[Path, ...] = ()) -> Iterator[Line]:
        raw = read_text(path).split("\n")
        numbered = enumerate(self.trim(raw), 1)
        for number, text in numbered:
            included = None
            if "#" in text and text[:6] != "     #" and (directive := _DIRECTIVE.match(raw[number - 1])):
                word, rest = directive.groups()
                while rest.endswith("\\") and (following := next(numbered, None)):
                    rest = rest[:-1] + raw[following[0] - 1]
                self.has_directives = True
                self._obey(word, re.sub(r"/\*.*?(\*/|$)", "", rest).strip(), (path, number))
                included = re.match(r"""["<'](.+?)[">']""", rest) if word == "include" else None
                text = ""
            if not self._live:
                continue
            if included := included or _INCLUDE.match(raw[number - 1]):
                target = self.locate(included[1], path)
                if target is None:
                    yield Line(f"      {UNKNOWN}include {Path(included[1]).name}", path, number, self._branches)
                elif target not in (path, *includers):
                    self.inclusions.append(Inclusion(path, number, target))
                    yield from self.lines(target, (path, *includers))
            elif text:
                yield Line(self._expanded(text) if self._macros else text, path, number, self._branches)

    def _expanded(self, text: str, within: tuple[str, ...] = ()) -> str:
        def replacement(found: re.Match[str]) -> str:
            value = self._macros.get(found[0])
            if value is None or found[0] in within or (found.start() == 0 and found[0] in "Cc"):
                return found[0]
            return self._expanded(value, (*within, found[0]))

        return re.sub(r"\b[A-Za-z_]\w*", replacement, text)

    def _obey(self, word: str, rest: str, place: tuple[Path, int]) -> None:
        if word in ("if", "ifdef", "ifndef"):
            condition = {"if": rest, "ifdef": f"defined({rest})", "ifndef": f"!defined({rest})"}[word]
            live, branch = self._holds(condition), Branch(place, 0, f"#{word} {rest}")
            self._conditionals.append(_Conditional(branch, live, live, bool(re.match(r"! *defined", condition))))
        elif word in ("elif", "else") and self._conditionals:
            last, holds = self._conditionals[-1], word == "else" or self._holds(rest)
            last.live = False if last.taken or holds is False else holds if last.taken is False else None
            last.taken = last.taken or holds or (None if None in (last.taken, holds) else False)
            last.branch, last.supplies_default = last.branch._replace(arm=last.branch.arm + 1), False
        elif word == "endif" and self._conditionals:
            self._conditionals.pop()
        elif word in ("define", "undef") and self._live and (found := re.match(r"(\w+)(?![\w(])\s*(.*)", rest)):
            name, value = found[1], found[2] if word == "define" else None
            certain = all(
                each.live or (each.supplies_default and name not in self._macros) for each in self._conditionals
            )
            self._macros[name] = value if certain or self._macros.get(name, UNKNOWN) == value else UNKNOWN
        self._live = all(each.live is not False for each in self._conditionals)
        self._branches = tuple(each.branch for each in self._conditionals if each.live is None)

    def _holds(self, condition: str) -> bool | None:
        unset = "0" if self.given else "unknown"

        def defined(found: re.Match[str]) -> str:
            value = self._macros.get(found[1] or found[2], False)
            return unset if value is False else "unknown" if value == UNKNOWN else str(int(value is not None))

        condition = self._expanded(" " + re.sub(r"defined\s*(?:\(\s*(\w+)\s*\)|(\w+))", defined, condition))
        condition = re.sub(r"\b(?!unknown\b)[A-Za-z_]\w*", unset, condition).replace(UNKNOWN, "unknown")
        # Python's ~ binds as tightly as C's !, which its `not` does not.
        condition = re.sub(r"!(?!=)", "~", condition).replace("&&", " and ").replace("||", " or ")
        try:
            truth = _truth(ast.parse(condition.strip(), mode="eval").body)
        except (SyntaxError, ValueError):
            return None
        return None if truth is None else bool(truth)
