"""The C preprocessor's macros and conditions.

A build's macros are not in its sources. So a condition on a macro that nothing defines is open: it is neither true nor
false, and all its branches are read.
"""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .limits import MAX_EXPANSION, MAX_NESTING, LimitError, too_deep

UNKNOWN = "?"  # stands for a macro that open branches define in several ways, and begins a line for a missing file
OPENMP = "_OPENMP"  # a flag defines it, not -D

Place = tuple[Path, int]

_WORD = re.compile(r"\b[A-Za-z_]\w*")
_DEFINED = re.compile(r"\bdefined\s*+(?:\(\s*+(\w++)\s*+\)|(\w+))")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
}


class Branch(NamedTuple):
    directive: Place  # where its #if stands
    arm: int
    condition: str


class _Definition(NamedTuple):
    inside: str | None  # its text within `branches`; None after #undef
    outside: str | None  # and elsewhere, where it may be UNKNOWN
    branches: tuple[Branch, ...] = ()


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
        case ast.Compare(left=left, ops=[sign], comparators=[right]) | ast.BinOp(left=left, op=sign, right=right):
            sides = _truth(left), _truth(right)
            return None if None in sides or type(sign) not in _OPERATORS else int(_OPERATORS[type(sign)](*sides))
    return None


class Macros:
    def __init__(self, given: Mapping[str, str | None], is_complete: bool) -> None:
        """`given` has None for a macro that is undefined. If it `is_complete`, the build defines no other."""
        self._definitions = {name: _Definition(text, text) for name, text in given.items()}
        self._is_complete = is_complete
        self.branches: tuple[Branch, ...] = ()  # the open ones around the present line

    def __contains__(self, name: str) -> bool:
        return name in self._definitions

    def _text(self, name: str) -> str | None:
        if name not in self._definitions:
            return None
        inside, outside, branches = self._definitions[name]
        return inside if self.branches[: len(branches)] == branches else outside

    def define(self, name: str, text: str | None, branches: tuple[Branch, ...]) -> None:
        """It is certain wherever the build takes these open branches."""
        unchanged = name in self and self._definitions[name].outside == text
        self._definitions[name] = _Definition(text, text if unchanged or not branches else UNKNOWN, branches)

    def is_defined(self, name: str) -> bool | None:
        if name not in self:
            return False if self._is_complete and name != OPENMP else None
        text = self._text(name)
        return None if text == UNKNOWN else text is not None

    def expanded(self, line: str, place: Place) -> str:
        within: set[str] = set()
        length = 0

        def replacement(found: re.Match[str]) -> str:
            nonlocal length
            name, text = found[0], self._text(found[0])
            if text is None or name in within or (not within and found.start() == 0 and name in "Cc"):
                return name
            length = length * bool(within) + len(text) + 1
            if length > MAX_EXPANSION:
                raise LimitError(*place, f"a macro expands to more than {MAX_EXPANSION} characters, which is the limit")
            if len(within) == MAX_NESTING:
                raise LimitError(*place, too_deep("macros"))
            within.add(name)
            text = _WORD.sub(replacement, text)
            within.remove(name)
            return text

        return _WORD.sub(replacement, line) if self._definitions else line

    def holds(self, condition: str, place: Place) -> bool | None:
        def spelled(name: str) -> str:
            return {True: " 1 ", False: " 0 ", None: f" {UNKNOWN} "}[self.is_defined(name)]

        condition = self.expanded(" " + _DEFINED.sub(lambda found: spelled(found[1] or found[2]), condition), place)
        condition = _WORD.sub(lambda found: spelled(found[0]), condition).replace(UNKNOWN, "unknown")
        # Python's ~ binds as tightly as C's !, which its `not` does not.
        condition = re.sub(r"!(?!=)", "~", condition).replace("&&", " and ").replace("||", " or ")
        try:
            with warnings.catch_warnings(action="ignore"):
                truth = _truth(ast.parse(condition.strip(), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError):  # the last two are how `ast` refuses depth
            return None
        return None if truth is None else bool(truth)
