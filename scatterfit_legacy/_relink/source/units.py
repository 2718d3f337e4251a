"""Programs, modules, procedures and their other parts, with what each declares."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from .statements import Statement

Kind = Literal["file", "program", "module", "subroutine", "function", "blockdata", "interface", "type", "block"]


@dataclass
class Symbol:
    """Lists hold the alternatives that open branches of the preprocessor give."""

    types: list[str] = field(default_factory=list)  # as written, such as real*8 or type(grid)
    values: list[str] = field(default_factory=list)
    bounds: str = ""
    is_external: bool = False
    is_optional: bool = False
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
    entries: list[str] = field(default_factory=list)
    parts: list[Unit] = field(default_factory=list)
    symbols: dict[str, Symbol] = field(default_factory=dict)
    uses: list[Use] = field(default_factory=list)
    implicit: dict[str, list[str]] = field(default_factory=dict)  # from a letter to its types; "" for NONE
    access: dict[str, str] = field(default_factory=dict)  # public or private; the default is under ""
    specifics: list[str] = field(default_factory=list)  # an interface's MODULE PROCEDURE names
    parent_type: str = ""
    missing_includes: list[str] = field(default_factory=list)
    specification: list[Statement] = field(default_factory=list)
    body: list[Statement] = field(default_factory=list)
    takes_procedures: bool = False

    @property
    def path(self) -> Path:
        return self.first.path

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
        yield self
        for part in self.parts:
            yield from part.walk()

    def outwards(self) -> Iterator[Unit]:
        """Itself, and each that encloses it, short of the file."""
        if self.host:
            yield self
            yield from self.host.outwards()

    def symbol(self, name: str) -> Symbol:
        return self.symbols.setdefault(name, Symbol())


def usual_type(name: str) -> str:
    return "integer" if "i" <= name[0] <= "n" else "real"
