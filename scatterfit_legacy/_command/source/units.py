"""A file's statements, sorted into programs, modules and procedures, with what each declares."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from .preprocessor import UNKNOWN
from .statements import Statement
from .text import NAME, closing, is_balanced, masked, split

Kind = Literal["file", "program", "module", "subroutine", "function", "blockdata", "interface", "type", "block"]

_TYPE = re.compile(
    r"(?:real|integer|logical|complex|character)(?:\*\d+|\*(?=\()|\*\?)?|double(?:precision|complex)|byte"
    r"|(?:type|class|procedure)(?=\()|\?"
)
_PREFIX = re.compile(r"(?:recursive|non_recursive|pure|impure|elemental|module|attributes\(\w*\))*")
_HEADING = re.compile(rf"(subroutine|function)({NAME})(?:\*\d+)?(?:\((.*?)\)|$|(?=bind))(.*)")
_UNIT_START = re.compile(r"program|module|submodule\(|blockdata|[\w*()=]*(subroutine\w|function\w+\()")
_END = re.compile(rf"end(?:(?:subroutine|function|program|module|submodule|procedure|blockdata)(?:{NAME})?)?")
_END_OF_PART = re.compile(r"end(interface|type|structure|block|associate|select)")
_USE = re.compile(rf"use(?:,\w+)?(?:::)?({NAME})(?:,(only:)?(.*))?")
_CONSTRUCT = re.compile(rf"(?:{NAME}:)?(?:block|(?:associate|select(?:type|rank|case))\((.*)\))")
_LIST = re.compile(r"(dimension|common|external|allocatable|pointer|target|public|private|parameter)(?:::)?(.*)")
# The headers of common libraries declare none of a program's own names.
_FOREIGN_HEADER = re.compile(r"mpif.*|netcdf.*|pnetcdf.*|omp_lib.*|fftw.*|petsc.*")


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


def _type_at_start(text: str) -> tuple[str, str]:
    """The type that a text begins with, or "", and the rest."""
    found = _TYPE.match(text)
    if not found:
        return "", text
    end = closing(text, found.end()) if text[found.end() :].startswith("(") else found.end()
    return text[:end], text[end:]


def _declare(unit: Unit, type_: str, attributes: list[str], entities: str) -> None:
    # DEC's form of a starting value, X /1.0, 2.0/, has commas of its own.
    for entity in split(entities if "=" in entities else re.sub(r"/[^/()]*/(?=,|$)", "", entities)):
        if found := re.match(rf"({NAME})(\*\d+)?", entity):
            symbol, rest = unit.symbol(found[1]), entity[found.end() :]
            if rest.startswith("("):
                symbol.bounds, rest = rest[: closing(rest, 0)], rest[closing(rest, 0) :]
            length = found[2] or re.split("[=/]", rest)[0]
            if type_:
                symbol.types.append(re.split(r"[*(]", type_)[0] + length if length.startswith("*") else type_)
            if "parameter" in attributes:
                symbol.values.append(rest.partition("=")[2])
            symbol.is_external |= "external" in attributes or type_.startswith("procedure")
            symbol.is_optional |= "optional" in attributes
            for attribute in attributes:
                if attribute in ("public", "private"):
                    unit.access[found[1]] = attribute
                elif attribute.startswith("dimension("):
                    symbol.bounds = symbol.bounds or attribute.removeprefix("dimension")


def _declare_implicit(unit: Unit, statement: Statement) -> None:
    for rule in split(statement.text.removeprefix("implicit")):
        none = rule.startswith(("none", "undefined"))
        type_, _, letters = ("", "", "a-z") if none else rule.rpartition("(")
        for first, last in re.findall(r"([a-z])(?:-([a-z]))?", letters):
            for letter in map(chr, range(ord(first), ord(last or first) + 1)):
                # A first branch that may be left out leaves the letter's usual type as an alternative.
                usual = [usual_type(letter)] * (bool(statement.branches) and not none)
                earlier = unit.implicit.get(letter)
                unit.implicit[letter] = [type_, *(usual if earlier is None else earlier[:1])]


def usual_type(name: str) -> str:
    return "integer" if "i" <= name[0] <= "n" else "real"


def _specify(unit: Unit, statement: Statement, outline: str) -> bool:
    """Record a statement if it declares something."""
    text = statement.text
    type_, rest = _type_at_start(text)
    if found := _USE.fullmatch(text):
        pairs = [item.partition("=>") for item in split(found[3] or "")]
        unit.uses.append(Use(found[1], bool(found[2]), {new: old or new for new, _, old in pairs}, statement))
    elif text.startswith("implicit"):
        _declare_implicit(unit, statement)
    elif found := _LIST.fullmatch(text):
        word, listed = found.groups()
        if word in ("public", "private"):
            unit.access |= dict.fromkeys(split(listed) or [""], word)
        elif word == "parameter":
            _declare(unit, "", [word], listed[1:-1] if listed.startswith("(") else listed)
        else:
            _declare(unit, "", [word], re.sub(r",?/\w*/", ",", listed) if word == "common" else listed)
    elif "::" in outline and not text.startswith(("import", "save", "intent", "optional", "generic", "final")):
        # Whatever else stands before :: is a macro for a type.
        attributes = split(text[: outline.index("::")]) or [""]
        _declare(unit, type_ or UNKNOWN, attributes[1:], text[outline.index("::") + 2 :])
    elif type_:
        _declare(unit, type_, [], rest.removeprefix(","))
    else:
        return False
    return True


class _Parser:
    def __init__(self, path: Path) -> None:
        self.file = self.unit = Unit("file", "", None, Statement("", path, [(0, 1)], ()), takes_procedures=True)

    def open(self, kind: Kind, name: str, statement: Statement) -> Unit:
        unit = Unit(kind, name, self.unit, statement, takes_procedures=kind == "interface")
        self.unit.parts.append(unit)
        self.unit = unit
        return unit

    def close(self, statement: Statement, *kinds: str) -> None:
        unit = next((unit for unit in self.unit.outwards() if unit.kind in kinds), None)
        if unit and unit.host:
            unit.last, self.unit = statement, unit.host

    def take(self, statement: Statement) -> None:
        text = statement.text
        if text.startswith(f"{UNKNOWN}include"):
            name = text.removeprefix(f"{UNKNOWN}include")
            self.unit.missing_includes += [name] * (not _FOREIGN_HEADER.fullmatch(name))
            return
        outline = masked(text) if "=" in text or "::" in text else text
        assigns = "=" in outline and "::" not in outline and not re.match(r"use.*,.*=>|parameter[^(=]", outline)
        if not assigns and _UNIT_START.match(text):
            self.drop_stray_text()
        if not assigns and (self.ends(statement) or self.begins(statement)):
            return
        self.inside_a_unit(statement)
        if found := _CONSTRUCT.fullmatch(text) if not assigns else None:
            self.unit.body.append(statement)
            block = self.open("block", "", statement)
            for name, _, selector in (item.partition("=>") for item in split(found[1] or "") if "=>" in item):
                block.symbol(name).selector = selector
        elif not assigns and _specify(self.unit, statement, outline):
            self.unit.specification.append(statement)
        else:
            self.unit.body.append(statement)

    def drop_stray_text(self) -> None:
        """A macro or a remark between two units looks at first like a main program without a PROGRAM statement."""
        unit = self.unit
        is_bare = (unit.kind, unit.name) == ("program", "") and not (unit.specification or unit.takes_procedures)
        if is_bare and not any(statement.text.startswith("call") for statement in unit.body):
            self.unit = self.file
            self.file.parts.pop()

    def ends(self, statement: Statement) -> bool:
        text = statement.text
        if text == "contains":
            self.unit.takes_procedures = self.unit.kind != "type"
        elif _END.fullmatch(text) and not (self.unit.kind == "block" and text.startswith("endblock")):
            self.close(statement, "program", "module", "subroutine", "function", "blockdata")
        elif found := _END_OF_PART.match(text):
            self.close(
                statement, {"interface": "interface", "type": "type", "structure": "type"}.get(found[1], "block")
            )
        else:
            return False
        return True

    def begins(self, statement: Statement) -> bool:
        text, unit = statement.text, self.unit
        # Open branches may give a unit two headings. The first counts.
        repeated = bool(statement.branches and unit.first.branches and not unit.specification and not unit.body)
        if unit is self.file and (found := re.fullmatch(rf"(program|module|blockdata)({NAME})?(\(.*\))?", text)):
            self.open(found[1], found[2] or "", statement)  # type: ignore[arg-type]
        elif unit is self.file and (found := re.fullmatch(rf"submodule\(({NAME}).*\)({NAME})", text)):
            self.open("module", found[2], statement).uses.append(Use(found[1], False, {}, statement))
        elif unit.kind == "interface" and (found := re.fullmatch(r"(?:module)?procedure(?:::)?([\w$,]+)", text)):
            unit.specifics += split(found[1])
        elif unit.takes_procedures and (found := re.fullmatch(rf"moduleprocedure({NAME})", text)):
            self.open("subroutine", found[1], statement)
        elif found := re.fullmatch(rf"(?:abstract)?interface({NAME})?(\(.*\))?", text):
            self.inside_a_unit(statement).open("interface", found[1] or "", statement)
        elif found := re.fullmatch(rf"type(?:(,.*)?::)?({NAME})|structure/({NAME})/.*", text):
            parent = re.search(r"extends\((\w+)\)", found[1] or "")
            self.inside_a_unit(statement).open("type", found[2] or found[3], statement)
            self.unit.parent_type = parent[1] if parent else ""
            for word in {"public", "private"}.intersection(split(found[1] or "")):
                unit.access[found[2]] = word
        elif unit.is_procedure and (found := re.fullmatch(rf"entry({NAME})(\(.*)?", text)):
            unit.entries.append(found[1])
        elif unit.takes_procedures or repeated:
            return self.begins_procedure(statement)
        else:
            return False
        return True

    def inside_a_unit(self, statement: Statement) -> _Parser:
        """A main program needs no PROGRAM statement."""
        if self.unit is self.file:
            self.open("program", "", statement)
        return self

    def begins_procedure(self, statement: Statement) -> bool:
        type_, rest = _type_at_start(_PREFIX.sub("", statement.text, count=1))
        found = _HEADING.fullmatch(_PREFIX.sub("", rest, count=1))
        found = found if found and (found[1] == "subroutine" or found[3] is not None) else None
        if found and self.unit.takes_procedures:
            unit = self.open("function" if found[1] == "function" else "subroutine", found[2], statement)
            result = re.search(rf"result\(({NAME})\)", found[4])
            unit.arguments, unit.binds_to_c = split(found[3] or ""), "bind(" in found[4]
            unit.result = result[1] if result else unit.name
        if found and type_:
            self.unit.symbol(self.unit.result).types.append(type_)
        return bool(found)


class Fault(NamedTuple):
    path: Path
    line: int
    message: str
    statement: str = ""  # if the fault is confined to one


def parse(path: Path, statements: Iterable[Statement]) -> tuple[Unit, list[Fault]]:
    """The unit that stands for the whole file, and what could not be read."""
    parser, faults = _Parser(path), []
    for statement in statements:
        if re.search(r"[\x00-\x08]", statement.text):
            return parser.file, [Fault(statement.path, statement.line, "this is not text")]
        if not is_balanced(statement.text) and not statement.branches and not statement.text.startswith("format"):
            faults.append(Fault(statement.path, statement.line, "the brackets here do not match", statement.text))
        parser.take(statement)
    if len(parser.file.parts) > 1:
        parser.drop_stray_text()
    for unit in list(parser.unit.outwards())[-1:]:
        faults.append(Fault(unit.path, unit.first.line, f"the {unit.kind} that starts here has no END"))
    return parser.file, faults
