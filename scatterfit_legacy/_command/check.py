"""Whose routines a linked program holds, from its symbols.

Each of our entry points shares its object file with a mark, sf_NAME_in_LIBRARY. A linker takes that object
only if nothing before it defines NAME, so the mark is there exactly when the routine is ours.
"""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .variants import UsageError, catalogue

# How gfortran, flang and Intel's compilers name a procedure that is not external, as after INCLUDE in a module.
_ENCLOSED = [r"__(?!sf_)\w+_MOD_(\w+)", r"_Q(?!Msf_)[MF]\w*P([a-z0-9_]+)", r"\w+_(?:mp|IP)_(\w+)_"]


class Finding(NamedTuple):
    routine: str
    ours: bool
    origin: str


class Symbols(NamedTuple):
    defined: set[str]
    undefined: set[str]


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    except OSError as error:
        raise UsageError(f"cannot run {command[0]}: {error.strerror}") from error


def _symbols(path: Path, *flags: str) -> Symbols:
    rows = [line.split() for line in _output("nm", "-P", *flags, str(path.absolute())).splitlines()]
    # The optimiser's clones and the loader's versions follow a dot and an at sign.
    named = [(re.split("[.@]", row[0])[0], row[1]) for row in rows if len(row) > 1]
    return Symbols({name for name, kind in named if kind in "TtWi"}, {name for name, kind in named if kind == "U"})


def _external(name: str, symbols: Symbols, place: str) -> Finding:
    for variant in catalogue().variants:
        if f"sf_{name}_in_{variant.library}_" in symbols.defined:
            flags = ["--integer8"] * variant.integer8
            flags += ["--real8" if variant.option == "real8" else f"--with {variant.option}"] * bool(variant.option)
            return Finding(name, True, " ".join(flags))
    return Finding(name, False, f"{place} has another routine of this name")


def _from_shared_libraries(program: Path, names: list[str]) -> Iterator[Finding]:
    """The loader takes each name from the first library that has it."""
    paths = re.findall(r"(?m)^\s*(?:\S+ => )?(\S*/.*) \(0x", _output("ldd", str(program.absolute()))) if names else []
    libraries = {path: _symbols(Path(path), "-D") for path in paths}
    for name in names:
        path = next((path for path, symbols in libraries.items() if f"{name}_" in symbols.defined), None)
        yield _external(name, libraries[path], path) if path else Finding(name, False, "no library found defines it")


def examine(program: Path) -> list[Finding]:
    """X04AAF and X02ALF are left out: any vendor's will do."""
    if not program.is_file():
        raise UsageError(f"{program} is not a file")
    symbols = _symbols(program)
    if not symbols.defined:
        raise UsageError(f"{program} has no symbols: it is stripped, or not a program. Link it without -s")
    routines = [routine for variant in catalogue().variants for routine in variant.routines]
    names = sorted({name for routine in routines if routine.group != "support" for name in routine.names})
    enclosed = {found[1] for symbol in symbols.defined for form in _ENCLOSED if (found := re.fullmatch(form, symbol))}
    findings = [_external(name, symbols, "the program") for name in names if f"{name}_" in symbols.defined]
    findings += [
        Finding(name, False, "a module or routine of the program contains one of this name")
        for name in names
        if name in enclosed or name in symbols.defined
    ]
    findings += _from_shared_libraries(program, [name for name in names if f"{name}_" in symbols.undefined])
    return sorted(findings)


def as_text(findings: list[Finding]) -> str:
    if not findings:
        return "The program has none of the routines. If it calls one, an old copy may be inlined: build it with -O0."
    width = max(len(finding.routine) for finding in findings)
    lines = [
        f"{routine.upper():{width}}  {'ours' if ours else 'NOT OURS:'} {origin}".rstrip()
        for routine, ours, origin in findings
    ]
    if not all(finding.ours for finding in findings):
        lines.append("Remove the old source, object or INCLUDE line, and put our libraries before any other.")
    return "\n".join(lines)
