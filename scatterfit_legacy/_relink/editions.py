"""Whether a copy of QSHEP2, QSHEP3 or CSHEP2 is ACM's or SHEPPACK's, from its body.

They have the same arguments. ACM's accepts a fit whose conditioning is at least 0.01, and SHEPPACK's one whose
conditioning is at least the square root of the machine's epsilon.
"""

import re
from typing import Literal

from .old_packages import reached_from
from .source.names import look_up
from .source.text import NAME
from .source.tree import Tree
from .source.units import Unit

Edition = Literal["acm", "sheppack"]

_EPSILON = r"(?:epsilon\(|d1mach\([34]\)|dlamch\(|dpmpar\(1\)|spacing\(1|2\.2204\d*+[ed]-16)"
_LITERAL = re.compile(r"(?<![\w.])(\d*+\.\d*+|\d++(?=[ed]))(?:[ed]([-+]?\d{1,3}))?")
_ROOT_OF_EPSILON = 2.0**-26


def _definitions(tree: Tree, unit: Unit) -> dict[str, str]:
    """The names that a procedure uses, with the values that it, its host or a module gives them."""
    found: dict[str, str] = {}
    waiting = [(unit, word) for part in unit.walk() for word in part.statements_by_word]
    for scope, name in waiting:
        for owner, remote in ((each.owner, each.name) for each in look_up(tree, scope, name).meanings if each.owner):
            texts = [*owner.symbols[remote].values, owner.data.get(remote, "")] if remote in owner.symbols else []
            if name not in found and any(texts):
                found[name] = ",".join(texts)
                waiting += [(owner, word) for word in re.findall(NAME, found[name])]
    return found


def _marks(tree: Tree, unit: Unit) -> set[Edition]:
    statements = [each.text for part in unit.walk() for each in (*part.specification, *part.body)]
    text = "\n".join([*statements, *(f"{name}={value}" for name, value in _definitions(tree, unit).items())])
    numbers = [float(f"0{digits}e{exponent or 0}") for digits, exponent in _LITERAL.findall(text)]
    epsilons = set(re.findall(rf"(?<![\w$])({NAME})={_EPSILON}", text))
    rooted = re.findall(rf"sqrt\(({NAME})\)|(?<![\w$])({NAME})\*\*\(?0?\.5", text)
    has_root = re.search(rf"sqrt\({_EPSILON}|{_EPSILON}[^\n*]{{0,40}}\*\*\(?0?\.5", text)
    marks: set[Edition] = {"acm"} if 0.01 in numbers else set()
    if has_root or epsilons & set(map("".join, rooted)) or any(abs(x / _ROOT_OF_EPSILON - 1) < 0.01 for x in numbers):
        marks.add("sheppack")
    return marks


def edition_of(tree: Tree, fit: Unit) -> Edition | None:
    """None if the tolerance is neither's, or both are there. Without either, the fit's helpers may hold it."""
    marks = _marks(tree, fit) or set().union(*(_marks(tree, helper) for helper in reached_from(tree, [fit])))
    return marks.pop() if len(marks) == 1 else None
