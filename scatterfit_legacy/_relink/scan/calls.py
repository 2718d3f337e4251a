"""The program's calls of our routines, and the form of the routine that each needs."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from ..copies import Copy, is_adapter
from ..old_packages import SHEPPACK_MODULES, family_of, looks_like_sheppack
from ..signatures import (
    RESULT,
    SHEPPACK,
    SHEPPACK_EXTERNALS,
    Argument,
    Match,
    forms_of,
    match,
    match_interface,
    signatures,
)
from ..source.expressions import Evaluator, UnknownError
from ..source.names import Meaning, Reference, definitions, look_up, procedures_meant, references_to
from ..source.text import KEYWORD, by_keyword
from ..source.tree import Tree
from ..source.units import Unit, Use
from .findings import Remark

# A module that is not in the tree, and is named like this, is taken to be the one that held the old routines.
_WRAPPER = re.compile(r"bivar|akima|shep|lotps|renka|^nag|toms|526|66[01]|790|905")


@dataclass(frozen=True, eq=False)
class Site(ABC):
    """A call in any language."""

    routine: str
    path: Path
    line: int
    copies: list[Copy]  # those in the tree that it may run

    @property
    def name(self) -> str:
        return self.copies[0].unit.name if self.copies else self.routine

    @property
    def needs_adapter(self) -> bool:
        return any(copy.needs_adapter for copy in self.copies[:1])

    def remark(self, message: str) -> Remark:
        return Remark(self.path, self.line, f"{self.name.upper()} {message}")

    def in_our_order(self, texts: list[str]) -> list[str] | None:
        """The arguments that a call passes to its copy, as ours takes them. None if they do not suit the copy."""
        copy = self.copies[0]
        dummies = copy.unit.arguments
        given = by_keyword(dummies, texts)
        optional = {name for name, symbol in copy.unit.symbols.items() if symbol.is_optional}
        if len(texts) > len(dummies) or not set(dummies) - optional <= set(given) <= set(dummies):
            return None
        return [given[name] for name in copy.arguments if name in given]

    @property
    @abstractmethod
    def language(self) -> str: ...

    @property
    @abstractmethod
    def arguments(self) -> list[str] | None:
        """As ours would get them. None if the routine is only passed to another."""

    @abstractmethod
    def match(self, evaluator: Evaluator) -> Match: ...


@dataclass(frozen=True, eq=False)
class Call(Site):
    """One in Fortran."""

    reference: Reference
    meaning: Meaning | None  # None for an external that nothing declares
    absent: list[Use]  # modules that are not in the tree, and might declare it
    beside_sheppack: bool  # whether the tree has another routine of its family, as an external of SHEPPACK's edition

    @property
    def language(self) -> str:
        return "Fortran"

    @property
    def absent_module(self) -> Use | None:
        """The USE of a module that supplies the routine, and whose source is not in the tree."""
        if self.meaning:
            return None if self.meaning.owner else self.meaning.use
        return None if self.copies else next((use for use in self.absent if _WRAPPER.search(use.module)), None)

    @property
    def sheppack_option(self) -> str:
        if self.copies:
            return self.copies[0].sheppack_option
        if self.meaning and self.meaning.owner and any(map(looks_like_sheppack, self.meaning.owner.outwards())):
            return SHEPPACK
        if self.absent_module:
            return SHEPPACK * (self.absent_module.module in SHEPPACK_MODULES)
        return SHEPPACK_EXTERNALS * self.beside_sheppack

    @property
    def interfaces(self) -> list[Unit]:
        """Its interface bodies, unless an adapter keeps them true."""
        procedures = self.meaning.procedures if self.meaning and not self.needs_adapter else []
        return [unit for unit in procedures if not unit.is_definition]

    @property
    def needs_adapter(self) -> bool:
        """A module that `config` writes has our names for the arguments, so other keywords need one too."""
        if super().needs_adapter or not (self.copies and self.copies[0].host):
            return super().needs_adapter
        keywords = {text.partition("=")[0] for text in self.reference.arguments or [] if KEYWORD.match(text)}
        ours = (set(form.arguments) for form in signatures()[self.routine])
        return not any(keywords <= names for names in ours)

    @property
    def arguments(self) -> list[str] | None:
        texts = self.reference.arguments
        return (self.in_our_order(texts) or texts) if texts and self.needs_adapter else texts

    def is_generic(self, tree: Tree) -> bool:
        meanings = look_up(tree, self.reference.unit, self.reference.name).meanings
        return any(len(part.specifics) + len(part.parts) > 1 for each in meanings for part in each.parts("interface"))

    def _match_arguments(self, evaluator: Evaluator, texts: list[str]) -> Match:
        unit, arguments = self.reference.unit, []
        for text in texts:
            keyword, text = text.split("=", 1) if KEYWORD.match(text) else ("", text)
            arguments.append(Argument(text, evaluator.attempt(evaluator.type_of, unit, text), keyword))
        result = None
        if not self.reference.is_call and not self.absent_module:
            result = evaluator.attempt(evaluator.type_of, unit, self.reference.name)
        # A function that a module supplies needs no declaration, so its type is not unknown for lack of one.
        return match(
            self.routine, arguments, None if isinstance(result, UnknownError) else result, self.sheppack_option
        )

    def match(self, evaluator: Evaluator) -> Match:
        """Where the call's own types leave a choice, its interface block or the old copy settles it."""
        texts, written = self.arguments, self.reference.arguments
        if self.needs_adapter and self.copies[0].obstacle:
            return Match(fault=f"is like {self.routine.upper()}, but {self.copies[0].obstacle}")
        if self.needs_adapter and written and self.in_our_order(written) is None:
            return Match(
                fault=f"has {len(written)} arguments, which do not suit its copy in {self.copies[0].unit.path}"
            )
        if texts is None:
            forms = forms_of(self.routine, self.sheppack_option)
            found = Match(forms, why_unknown="it is passed as an argument, and called elsewhere")
        else:
            found = self._match_arguments(evaluator, texts)
        if len(found.forms) > 1:
            declared = [match_interface(evaluator, body, self.sheppack_option) for body in self.interfaces]
            declared = declared or [copy.match(evaluator) for copy in self.copies]
            options = {form.option for each in declared for form in each.forms}
            found.forms = [form for form in found.forms if form.option in options] or found.forms
            found.integer_size = found.integer_size or max((each.integer_size for each in declared), default=0)
        return found


def find_calls(tree: Tree, copies: list[Copy]) -> list[Call]:
    calls, by_unit = [], {copy.unit: copy for copy in copies}
    externals = [copy.routine for copy in copies if copy.sheppack_option == SHEPPACK_EXTERNALS]
    sheppacks = {name for routine in externals for name in family_of(routine)}
    for reference in references_to(tree, {*signatures(), *(copy.unit.name for copy in copies)}):
        found = procedures_meant(tree, reference)
        if found is None:
            continue
        meanings: list[Meaning | None] = [*found.meanings] or [None]
        defined = definitions(tree, reference)
        reached = [by_unit[unit] for unit in defined if unit in by_unit]
        if not reached and any(map(is_adapter, defined)):
            continue
        for meaning in meanings:
            name = meaning.name if meaning else reference.name
            own = [copy for copy in reached if copy.unit.name == name]
            if own or name in signatures():
                routine = own[0].routine if own else name
                is_function = own[0].unit.kind == "function" if own else RESULT in signatures()[name][0].types
                if reference.is_bare or reference.is_call != is_function:
                    place = reference.statement.path, reference.line
                    calls.append(Call(routine, *place, own, reference, meaning, found.absent, routine in sheppacks))
    return calls
