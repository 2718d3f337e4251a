"""What a unit does with a scalar variable: whether it always has one value, and whether anything reads it."""

import re
from collections.abc import Container, Iterator

from .expressions import Evaluator, UnknownError
from .names import definitions, look_up, references_to
from .statements import Statement
from .text import NAME, by_keyword, closing
from .tree import Tree
from .units import Unit

# Statements that only read the variables in them. An IF's condition is taken off first.
_READS_ONLY = re.compile(r"write\(|print|(else)?if\(|then$|selectcase\(|dowhile\(|allocate\(|goto")


def action(statement: Statement) -> str:
    """A logical IF's statement, or any other whole."""
    text = statement.text
    return text[closing(text, 2) :] if text.startswith("if(") else text


def scope_of(tree: Tree, unit: Unit, name: str) -> Unit | None:
    """The unit whose variable it is, or None if that is not in the tree."""
    found = look_up(tree, unit, name)
    if found.meanings or found.absent:
        return found.meanings[0].owner if len(found.meanings) == 1 else None
    return next(scope for scope in unit.outwards() if scope.kind != "block")


def _statements_with(tree: Tree, scope: Unit, name: str) -> Iterator[tuple[Unit, Statement]]:
    """Other files can reach a variable in a module or in COMMON, and are taken to do so by the same name."""
    is_global = scope.kind == "module" or (name in scope.symbols and scope.symbols[name].is_shared)
    for unit in tree.units_in(tree.index.containing([name])) if is_global else scope.walk():
        yield from ((unit, statement) for statement in unit.statements_by_word.get(name, []))


def assigned(statement: Statement, name: str) -> str | None:
    """The expression that the statement gives to the variable."""
    text = action(statement)
    return text[len(name) + 1 :] if text.startswith(f"{name}=") else None


class Constants:
    """The values of integer arguments, where the source fixes them."""

    def __init__(self, evaluator: Evaluator, readers: Container[Statement]) -> None:
        """The `readers` are calls that leave their counts alone."""
        self._evaluator, self._readers = evaluator, readers
        self._variables: dict[tuple[Unit, str], int | None] = {}

    def value_of(self, unit: Unit, text: str) -> int | None:
        """A constant expression's value, or that of a variable that is only ever given one."""
        value = self._evaluator.attempt(self._evaluator.value_of, unit, text)
        if not isinstance(value, UnknownError):
            return value
        scope = scope_of(self._evaluator.tree, unit, text) if re.fullmatch(NAME, text) else None
        if scope is None or text in scope.arguments:
            return None
        if (scope, text) not in self._variables:
            self._variables[scope, text] = self._only_value(scope, text)
        return self._variables[scope, text]

    def _only_value(self, scope: Unit, name: str) -> int | None:
        if name in scope.symbols and scope.symbols[name].is_shared:  # other units may know it by other names
            return None
        givens = [(scope, scope.data[name])] if name in scope.data else []
        for user, statement in _statements_with(self._evaluator.tree, scope, name):
            text = action(statement)
            if (expression := assigned(statement, name)) is not None:
                givens.append((user, expression))
            elif not (statement in self._readers or _READS_ONLY.match(text) or _assigns_another(text, name)):
                return None
        values = {self._evaluator.attempt(self._evaluator.value_of, *given) for given in givens}
        return value if len(values) == 1 and isinstance(value := values.pop(), int) else None


def _assigns_another(text: str, name: str) -> bool:
    """It may also start a loop, unless the loop counts with this variable."""
    target = re.match(r"[\w$,:]*+(?:\([^=]*+)?(?==)", text)
    return bool(target and not text.startswith(("call", "read")) and not target[0].endswith(name))


def is_read(tree: Tree, unit: Unit, text: str, setters: Container[Statement]) -> bool:
    """Whether anything may look at what the `setters` leave in an argument.

    A procedure that hands the variable back reads it only if one of its own callers does.
    """
    waiting = {(unit, text): None}
    calls: set[Statement] = set()
    while waiting:
        (unit, text), _ = waiting.popitem()
        name = text.partition("(")[0]
        scope = scope_of(tree, unit, name) if re.fullmatch(NAME, name) else unit
        if scope is None or "%" in text or name == scope.result:
            return True
        word = re.compile(rf"(?<![\w$%]){re.escape(name)}(?![\w$]|=[^=])")  # but not as a target or a keyword
        for _, statement in _statements_with(tree, scope, name):
            if len(word.findall(statement.text)) > (statement in setters or statement in calls):
                return True
        if name in scope.arguments:
            callers = [each for each in references_to(tree, [scope.name]) if scope in definitions(tree, each)]
            if not callers:
                return True
            for caller in (each for each in callers if each.statement not in calls):
                calls.add(caller.statement)
                waiting[caller.unit, by_keyword(scope.arguments, caller.arguments or []).get(name, "0")] = None
    return False
