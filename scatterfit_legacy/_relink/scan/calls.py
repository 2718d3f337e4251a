"""The program's calls of our routines, and the form of the routine that each needs."""

import re
from dataclasses import dataclass

from ..old_packages import SHEPPACK_MODULES, in_sheppack
from ..signatures import RESULT, SHEPPACK, Argument, Match, match, match_declaration, signatures
from ..source.expressions import Evaluator, UnknownError
from ..source.names import Meaning, Reference, definitions, look_up, procedures_meant, references_to
from ..source.text import KEYWORD
from ..source.tree import Tree
from ..source.units import Unit, Use
from .findings import Remark

# A module that is not in the tree, and is named like this, is taken to be the one that held the old routines.
_WRAPPER = re.compile(r"bivar|akima|shep|lotps|renka|^nag|toms|526|66[01]|790|905")


@dataclass(frozen=True)
class Call:
    routine: str
    reference: Reference
    meaning: Meaning | None  # None for an external that nothing declares
    absent: list[Use]  # modules that are not in the tree, and might declare it

    def remark(self, message: str) -> Remark:
        return Remark(self.reference.statement.path, self.reference.line, f"{self.routine.upper()} {message}")

    @property
    def absent_module(self) -> Use | None:
        """The USE of a module that supplies the routine, and whose source is not in the tree."""
        if self.meaning:
            return None if self.meaning.owner else self.meaning.use
        return next((use for use in self.absent if _WRAPPER.search(use.module)), None)

    @property
    def from_sheppack(self) -> bool:
        if self.meaning and self.meaning.owner:
            return in_sheppack(self.meaning.owner)
        return bool(self.absent_module and self.absent_module.module in SHEPPACK_MODULES)

    @property
    def interfaces(self) -> list[Unit]:
        return [unit for unit in (self.meaning.procedures if self.meaning else []) if not unit.is_definition]

    def is_generic(self, tree: Tree) -> bool:
        meanings = look_up(tree, self.reference.unit, self.reference.name).meanings
        return any(len(part.specifics) + len(part.parts) > 1 for each in meanings for part in each.parts("interface"))

    def copies(self, tree: Tree) -> list[Unit]:
        return [unit for unit in definitions(tree, self.reference) if unit.name == self.routine]


def find_calls(tree: Tree) -> list[Call]:
    calls = []
    for reference in references_to(tree, signatures()):
        found = procedures_meant(tree, reference)
        if found is None:
            continue
        meanings: list[Meaning | None] = [*found.meanings] or [None]
        for meaning in meanings:
            name = meaning.name if meaning else reference.name
            if name in signatures():
                is_function = RESULT in signatures()[name][0].types
                if reference.arguments is None or reference.is_call != is_function:
                    calls.append(Call(name, reference, meaning, found.absent))
    return calls


def _match_arguments(evaluator: Evaluator, call: Call, texts: list[str]) -> Match:
    unit, arguments = call.reference.unit, []
    for text in texts:
        keyword, text = text.split("=", 1) if KEYWORD.match(text) else ("", text)
        arguments.append(Argument(text, evaluator.attempt(evaluator.type_of, unit, text), keyword))
    result = None
    if not call.reference.is_call and not call.absent_module:
        result = evaluator.attempt(evaluator.type_of, unit, call.reference.name)
    # A function that a module supplies needs no declaration, so there is no doubt in lacking one.
    return match(call.routine, arguments, None if isinstance(result, UnknownError) else result, call.from_sheppack)


def match_call(evaluator: Evaluator, call: Call) -> Match:
    """Where the call's own types leave a choice, its interface block or the old copy settles it."""
    texts = call.reference.arguments
    if texts is None:
        forms = [form for form in signatures()[call.routine] if (form.option == SHEPPACK) == call.from_sheppack]
        found = Match(forms, doubt="it is passed as an argument, and called elsewhere")
    else:
        found = _match_arguments(evaluator, call, texts)
    if len(found.forms) > 1:
        declarations = call.interfaces or call.copies(evaluator.tree)
        declared = [match_declaration(evaluator, unit, call.from_sheppack) for unit in declarations]
        options = {form.option for each in declared for form in each.forms}
        found.forms = [form for form in found.forms if form.option in options] or found.forms
        found.integer_size = found.integer_size or max((each.integer_size for each in declared), default=0)
    return found
