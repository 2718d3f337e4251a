"""Sorts a file's statements into units. A statement that it does not know counts as executable."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from .declarations import specify, type_at_start
from .limits import MAX_NESTING, Fault, LimitError, too_deep
from .macros import UNKNOWN
from .statements import Statement
from .text import NAME, flattened, is_balanced, masked, split
from .units import Kind, Unit, Use

_PREFIX = re.compile(r"(?:recursive|non_recursive|pure|impure|elemental|module|attributes\(\w*\))*")
_HEADING = re.compile(rf"(subroutine|function)({NAME})(?:\*\d+)?(?:\((.*?)\)|$|(?=bind))(.*)")
_UNIT_START = re.compile(r"program|module|submodule\(|blockdata|[\w*()=]{0,200}(subroutine\w|function\w{1,64}\()")
_END = re.compile(rf"end(?:(?:subroutine|function|program|module|submodule|procedure|blockdata)(?:{NAME})?)?")
_END_OF_PART = re.compile(r"end(interface|type|structure|block|associate|select)")
_CONSTRUCT = re.compile(rf"(?:{NAME}:)?(?:block|(?:associate|select(?:type|rank|case))\((.*)\))")
# The headers of common libraries declare none of a program's own names.
_FOREIGN_HEADER = re.compile(r"mpif.*|netcdf.*|pnetcdf.*|omp_lib.*|fftw.*|petsc.*")


class _Parser:
    def __init__(self, path: Path) -> None:
        self.file = self.unit = Unit("file", "", None, Statement("", path, [(0, 1)], ()), takes_procedures=True)

    def open(self, kind: Kind, name: str, statement: Statement) -> Unit:
        if self.unit.depth == MAX_NESTING:
            raise LimitError(statement.path, statement.line, too_deep("constructs and procedures"))
        unit = Unit(kind, name, self.unit, statement, takes_procedures=kind == "interface", depth=self.unit.depth + 1)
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
        assigns = "=" in outline and "::" not in outline and not re.match(r"use[^,]*+,.*=>|parameter[^(=]", outline)
        if not assigns and _UNIT_START.match(text):
            self.drop_text_between_units()
        if not assigns and (self.ends(statement) or self.begins(statement)):
            return
        self.inside_a_unit(statement)
        if found := _CONSTRUCT.fullmatch(text) if not assigns else None:
            self.unit.body.append(statement)
            block = self.open("block", "", statement)
            for name, _, selector in (item.partition("=>") for item in split(found[1] or "") if "=>" in item):
                block.symbol(name).selector = selector
        elif not assigns and specify(self.unit, statement, outline):
            self.unit.specification.append(statement)
        else:
            self.unit.body.append(statement)

    def drop_text_between_units(self) -> None:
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
        elif unit is self.file and (found := re.fullmatch(rf"submodule\(({NAME})[^)]*+\)({NAME})", text)):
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
        type_, rest = type_at_start(_PREFIX.sub("", statement.text, count=1))
        found = _HEADING.fullmatch(_PREFIX.sub("", rest, count=1))
        found = found if found and (found[1] == "subroutine" or found[3] is not None) else None
        if found and self.unit.takes_procedures:
            unit = self.open("function" if found[1] == "function" else "subroutine", found[2], statement)
            result = re.search(rf"result\(({NAME})\)", found[4])
            unit.arguments, unit.binds_to_c = split(found[3] or ""), "bind(" in found[4]
            unit.result = result[1] if result else unit.name
            unit.is_pure = bool(re.search(r"(?<!im)pure", statement.text.partition(found[1] + found[2])[0]))
        if found and type_:
            self.unit.symbol(self.unit.result).types.append(type_)
        return bool(found)


def parse(path: Path, statements: Iterable[Statement]) -> tuple[Unit, list[Fault]]:
    """The unit that stands for the whole file, and what could not be read."""
    parser, faults = _Parser(path), []
    try:
        for statement in statements:
            text, place = statement.text, (statement.path, statement.line)
            if re.search(r"[\x00-\x08]", text):
                return parser.file, [Fault(*place, "this is not text")]
            statement.text = flattened(text, MAX_NESTING, UNKNOWN)
            if statement.text != text:
                faults.append(Fault(*place, too_deep("brackets"), text, is_limit=True))
            elif not is_balanced(text) and not statement.branches and not text.startswith("format"):
                faults.append(Fault(*place, "the brackets here do not match", text))
            parser.take(statement)
    except LimitError as error:
        return parser.file, [error.fault]
    if len(parser.file.parts) > 1:
        parser.drop_text_between_units()
    for unit in list(parser.unit.outwards())[-1:]:
        faults.append(Fault(unit.path, unit.first.line, f"the {unit.kind} that starts here has no END"))
    return parser.file, faults
