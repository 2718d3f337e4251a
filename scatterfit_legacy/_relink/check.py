"""Whose routines a linked program holds, from its symbols.

Each of our entry points shares its object file with a mark, sf_NAME_in_LIBRARY. A linker takes that object
only if nothing before it defines NAME, so the mark is there exactly when the routine is ours.
"""

import re
from pathlib import Path
from typing import NamedTuple

from . import binaries
from .toolchains import FAMILIES
from .variants import UsageError, catalogue


class Finding(NamedTuple):
    routine: str
    ours: bool
    origin: str


def _external(name: str, symbols: set[str], place: str) -> Finding:
    for variant in catalogue().variants:
        if f"sf_{name}_in_{variant.library}_" in symbols:
            flags = ["--integer8"] if variant.integer8 else []
            if variant.option:
                flags.append("--real8" if variant.option == "real8" else f"--with {variant.option}")
            return Finding(name, True, " ".join(flags))
    return Finding(name, False, f"{place} has another routine of this name")


def _from_shared_libraries(program: binaries.Binary, name: str) -> Finding:
    """The loader takes each name from the first library that has it."""
    for library in binaries.shared_libraries(program):
        if f"{name}_" in library.exported:
            return _external(name, library.exported, str(library.path))
    return Finding(name, False, "no library found defines it")


def _read(path: Path) -> binaries.Binary:
    # On Windows the compiler adds the ending, and the shell does not ask for it.
    if not path.exists() and Path(f"{path}.exe").is_file():
        path = Path(f"{path}.exe")
    if not path.is_file():
        raise UsageError(f"{path} is not a file")
    try:
        program = binaries.read(path)
    except binaries.NotABinaryError as error:
        raise UsageError(f"{path} is not a program: it is no whole ELF, PE or Mach-O file") from error
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from error
    if not program.defined:
        raise UsageError(f"{path} has no symbols: it is stripped. Link it without -s")
    return program


def examine(path: Path) -> list[Finding]:
    """X04AAF and X02ALF are left out: any vendor's will do."""
    program = _read(path)
    # The optimiser's clone of a procedure has a dot and more after its name.
    defined = {symbol.split(".")[0] for symbol in program.defined}
    routines = [(variant.prefix, routine) for variant in catalogue().variants for routine in variant.routines]
    names = sorted(
        {
            linked
            for prefix, routine in routines
            if routine.group != "support"
            for name in routine.names
            for linked in (name, prefix + name)
        }
    )
    patterns = [family.enclosed for family in FAMILIES]
    enclosed = {found[1] for symbol in defined for pattern in patterns if (found := re.fullmatch(pattern, symbol))}
    findings = [_external(name, defined, "the program") for name in names if f"{name}_" in defined]
    findings += [
        Finding(name, False, "a module or routine of the program contains one of this name")
        for name in names
        if name in enclosed or name in defined
    ]
    findings += [_from_shared_libraries(program, name) for name in names if f"{name}_" in program.undefined]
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
