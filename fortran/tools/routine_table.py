"""The entry points and the libraries that hold them, as read from the tables in fortran/legacy and the sources.

Usage: routine_table.py TABLE...   prints the plan of the build, for Meson.

An entry point's file opens with a `!>` comment and holds one external procedure. It declares its arguments as
integer(ik), logical(ik), and real(dp) or real(rk);
ik and rk come from sf_caller_kinds, which each variant replaces.
"""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

NAG_GROUPS = ("nag", "support")
LINKED_GROUPS = (*NAG_GROUPS, "standard")
SHEPPACK, SHEPPACK_EXTERNALS = "sheppack", "qshep-sheppack"
DECLARATION = re.compile(r"(integer|logical|real)\b\s*(?:\((\w+)\))?(.*?)::(.*)")
KINDS = {("integer", "ik"), ("logical", "ik"), ("real", "dp"), ("real", "rk")}


class Declaration(NamedTuple):
    type: str
    kind: str
    intent: str
    optional: bool
    entities: dict[str, str]  # from each name to its bounds, with their brackets


@dataclass(frozen=True)
class Routine:
    name: str
    group: str
    path: Path
    source: str
    purpose: str
    long_names: tuple[str, ...]
    arguments: tuple[str, ...]
    declarations: tuple[Declaration, ...]  # of the arguments
    result_kind: str | None  # a function's
    further_copies: tuple[str, ...] = ()  # the row's words after a plus

    @property
    def form(self) -> str:
        return "function" if self.result_kind else "subroutine"

    @property
    def definition(self) -> Path:
        """The file that holds its code."""
        return self.path.with_suffix(".c") if self.group == "support" else self.path

    @property
    def kinds(self) -> set[str]:
        return {kind for kind in (self.result_kind, *(line.kind for line in self.declarations)) if kind}


@dataclass(frozen=True)
class Variant:
    """One library of entry points."""

    integer8: bool
    option: str  # "", "real8", or as in `config --with`
    routines: tuple[Routine, ...]
    written_modules: tuple[Path, ...] = ()  # which the build copies, beside those that it generates

    @property
    def prefix(self) -> str:
        """Of the names by which its routines are linked."""
        return f"{SHEPPACK}_" if self.option == SHEPPACK else ""

    @property
    def externals(self) -> tuple[Routine, ...]:
        """Its routines as they are linked."""
        return tuple(map(_sheppacks_edition, self.routines)) if self.option == SHEPPACK else self.routines

    @property
    def with_status(self) -> list[Routine]:
        return [routine for routine in self.routines if "status" in routine.further_copies]

    @property
    def choices(self) -> list[str]:
        return ["integer8"] * self.integer8 + [self.option] * bool(self.option)

    @property
    def library(self) -> str:
        return "_".join(["scatterfit", *self.choices]).replace("-", "_")

    @property
    def folder(self) -> str:
        """Of its modules, within that of the header."""
        return "/".join(self.choices)

    @property
    def on_request(self) -> bool:
        return self.option not in ("", "real8")

    @property
    def double(self) -> bool:
        return self.option.endswith(("real8", "-double", SHEPPACK))

    @property
    def modules(self) -> list[str]:
        generated = [f"scatterfit_{self.subject}"] if self.on_request else ["nag_library", "scatterfit"]
        return generated + [path.stem for path in self.written_modules]

    @property
    def macros(self) -> list[str]:
        """Those that select it in the C header."""
        return [f"SCATTERFIT_{choice.upper().replace('-', '_')}" for choice in self.choices]

    @property
    def subject(self) -> str:
        """Options with one subject define the same names, so a program takes only one of them."""
        return "lotps" if self.option == "real8" else self.option.split("-")[0]

    def file(self, name: str) -> str:
        return f"{self.library}_{name}"

    @property
    def files(self) -> list[str]:
        own = [routine.name + routine.definition.suffix for routine in self.externals]
        own += [f"{routine.name}_with_status.f90" for routine in self.with_status]
        if not self.option:
            own += ["long_names.f90", "support.c"]
        if self.choices:
            own.append("guard.c")
        return [self.file(name) for name in own]


def _entities(text: str) -> dict[str, str]:
    entities, depth, start = {}, 0, 0
    for position, character in enumerate(text + ","):
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            name, bracket, bounds = text[start:position].strip().partition("(")
            entities[name] = bracket + bounds
            start = position + 1
    return entities


def parse(path: Path, source: str, group: str, long_names: list[str]) -> Routine:
    purpose = re.match(r"(!>.*\n)+", source)
    code = re.sub(r"&\s*\n\s*", "", re.sub(r"!.*", "", source)).split("\ncontains")[0]
    head = re.search(r"(?m)^(?:real\((\w+)\) )?(subroutine|function) (\w+)\((.*?)\)(?:\s*result\((\w+)\))?", code)
    if not (purpose and head):
        sys.exit(f"{path}: an entry point opens with a !> comment, and then its SUBROUTINE or FUNCTION statement")
    result_kind, form, name, listed, result = head.groups()
    arguments = re.findall(r"\w+", listed)
    declarations = []
    for found in filter(None, (DECLARATION.match(line.strip()) for line in code.splitlines())):
        entities = _entities(found[4])
        if form == "function" and (result or name) in entities:
            result_kind = found[2]
        entities = {entity: bounds for entity, bounds in entities.items() if entity in arguments}
        if entities and (found[1], found[2]) in KINDS and "dimension" not in found[3]:
            intent = re.search(r"intent\((\w+)\)", found[3])
            declarations.append(
                Declaration(found[1], found[2], intent[1] if intent else "", "optional" in found[3], entities)
            )
    missing = [argument for argument in arguments if not any(argument in line.entities for line in declarations)]
    missing += [name] * (form == "function" and ("real", result_kind) not in KINDS)
    if missing:
        sys.exit(f"{path}: declare {', '.join(missing)} with the kinds ik, dp or rk, and bounds after names")
    summary = " ".join(purpose[0].replace("!>", "").split())
    return Routine(
        name, group, path, source, summary, tuple(long_names), tuple(arguments), tuple(declarations), result_kind
    )


def _double_twin(routine: Routine, name: str) -> Routine:
    source = re.sub(rf"\b{routine.name}\b", name, routine.source).replace(
        f'"{routine.name.upper()}"', f'"{name.upper()}"'
    )
    source = re.sub(r"\A(!>.*\n)+", f"!> {routine.name.upper()} in double precision.\n", source)
    source = re.sub(r"\brk\b", "dp", source)
    return parse(routine.path, source, routine.group, [])


def _sheppacks_edition(routine: Routine, prefix: str = f"{SHEPPACK}_") -> Routine:
    name = prefix + routine.name
    source = re.sub(rf"\b{routine.name}\b", name, routine.source).replace("acm_edition", "sheppack_edition")
    return replace(routine, name=name, source=source)


def _rows(tables: list[str]) -> list[tuple[Path, str, list[str]]]:
    """Each row's file, group and other names."""
    rows = []
    for table in map(Path, tables):
        for row in filter(None, (line.split("#")[0].split() for line in table.read_text("utf-8").splitlines())):
            rows.append(((table.parent / row[0]).resolve(), row[1], row[2:]))
    return rows


def read_routines(tables: list[str]) -> list[Routine]:
    routines = []
    for path, group, names in _rows(tables):
        if group != "module":
            routine = parse(path, path.read_text("utf-8"), group, [name for name in names if name.isidentifier()])
            routine = replace(routine, further_copies=tuple(name[1:] for name in names if name[0] == "+"))
            twins = [name.removeprefix("double:") for name in names if ":" in name]
            routines += [routine, *(_double_twin(routine, name) for name in twins)]
    return routines


def read_variants(tables: list[str]) -> list[Variant]:
    """The first is libscatterfit itself."""
    routines = read_routines(tables)
    linked = [routine for routine in routines if routine.group in LINKED_GROUPS]
    options = {"": linked, "real8": [routine for routine in linked if "rk" in routine.kinds]}
    for routine in routines:
        if routine.group == SHEPPACK:
            options.setdefault(SHEPPACK, []).append(routine)
        elif routine not in linked:
            for precision in ("single", "double"):
                options.setdefault(f"{routine.group}-{precision}", []).append(routine)
    externals = [routine for routine in routines if "external" in routine.further_copies]
    options[SHEPPACK_EXTERNALS] = [_sheppacks_edition(routine, prefix="") for routine in externals]
    modules = {SHEPPACK: tuple(path for path, group, _ in _rows(tables) if group == "module")}
    return [
        Variant(wide, option, tuple(held), modules.get(option, ()))
        for wide in (False, True)
        for option, held in options.items()
    ]


if __name__ == "__main__":
    legacy = Path(sys.argv[1]).resolve().parents[1]
    paths = [path for path, _, _ in _rows(sys.argv[1:])] + [each.definition for each in read_routines(sys.argv[1:])]
    print(*dict.fromkeys(path.relative_to(legacy).as_posix() for path in paths), "interfaces/replaceable.h")
    for variant in read_variants(sys.argv[1:]):
        print(f"{variant.library}:", *variant.files)
