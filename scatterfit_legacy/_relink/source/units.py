"""Programs, modules, procedures and their other parts, with what each declares."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from .statements import Statement
from .text import NAME

Kind = Literal["file", "program", "module", "subroutine", "function", "blockdata", "interface", "type", "block"]

_WORD = re.compile(NAME)
_LOOP = re.compile(rf"(?:{NAME}:)?do\d*+,?({NAME})=")


@dataclass
class Symbol:
    """Lists hold the alternatives that open branches of the preprocessor give."""

    types: list[str] = field(default_factory=list)  # as written, such as real*8 or type(grid)
    values: list[str] = field(default_factory=list)
    bounds: str = ""
    is_external: bool = False
    is_optional: bool = False
    by_value: bool = False
    is_shared: bool = False  # in COMMON
    selector: str = ""  # what ASSOCIATE or SELECT TYPE binds it to


class Use(NamedTuple):
    module: str
    only: bool
    names: dict[str, str]  # from the local name to the module's
    statement: Statement

    def remote(self, name: str) -> str | None:
        """The module's name for a local one, if this statement can supply it."""
        return self.names.get(name) or (None if self.only or name in self.names.values() else name)


@dataclass(eq=False)
class Unit:
    kind: Kind
    name: str
    host: Unit | None = field(repr=False)
    first: Statement
    last: Statement | None = None  # None if its END is missing
    arguments: list[str] = field(default_factory=list)
    result: str = ""
    binds_to_c: bool = False
    is_pure: bool = False
    entries: list[str] = field(default_factory=list)
    parts: list[Unit] = field(default_factory=list)
    symbols: dict[str, Symbol] = field(default_factory=dict)
    data: dict[str, str] = field(default_factory=dict)  # variables' starting values
    uses: list[Use] = field(default_factory=list)
    implicit: dict[str, list[str]] = field(default_factory=dict)  # from a letter to its types; "" for NONE
    access: dict[str, str] = field(default_factory=dict)  # public or private; the default is under ""
    specifics: list[str] = field(default_factory=list)  # an interface's MODULE PROCEDURE names
    parent_type: str = ""
    missing_includes: list[str] = field(default_factory=list)
    specification: list[Statement] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    takes_procedures: bool = False
    depth: int = 0  # the count of the units around it

    @property
    def path(self) -> Path:
        return self.first.path

    @property
    def place(self) -> tuple[Path, int, str]:
        """A file that several others include gives each its own units, with the same places."""
        return self.path, self.first.line, self.name

    @cached_property
    def named_parts(self) -> dict[str, list[Unit]]:
        """Its parts and its interfaces' bodies, under their names and those of their entries."""
        named: dict[str, list[Unit]] = {}
        for part in self.parts:
            for unit in (part, *part.parts) if part.kind == "interface" else (part,):
                for name in {unit.name, *unit.entries}:
                    named.setdefault(name, []).append(unit)
        return named

    @cached_property
    def statements_by_word(self) -> dict[str, list[Statement]]:
        """Those of its body. Blanks are gone, so the variable of `DO 10 K = 1, N` is also listed by its own name."""
        found: dict[str, list[Statement]] = {}
        for statement in self.body:
            counter = _LOOP.match(statement.text)
            for word in {*_WORD.findall(statement.text), *(counter.groups() if counter else ())}:
                found.setdefault(word, []).append(statement)
        return found

    @property
    def is_procedure(self) -> bool:
        return self.kind in ("subroutine", "function")

    @property
    def is_definition(self) -> bool:
        return self.is_procedure and self.host is not None and self.host.kind != "interface"

    @property
    def lines(self) -> range:
        """In its own file, where an included END does not count."""
        last = self.last if self.last and self.last.path == self.path else self.first
        return range(self.first.line, last.lines[-1][1] + 1)

    def walk(self) -> Iterator[Unit]:
        waiting = [self]
        while waiting:
            yield (unit := waiting.pop())
            waiting += reversed(unit.parts)

    def outwards(self) -> Iterator[Unit]:
        """Itself, and each that encloses it, short of the file."""
        unit = self
        while unit.host:
            yield unit
            unit = unit.host

    def bounds_of(self, name: str) -> str:
        return self.symbols[name].bounds if name in self.symbols else ""

    def symbol(self, name: str) -> Symbol:
        return self.symbols.setdefault(name, Symbol())


def usual_type(name: str) -> str:
    return "integer" if "i" <= name[0] <= "n" else "real"
