"""Whose routines a linked program holds, from its symbols.

Each of our entry points shares its object file with a mark, sf_NAME_in_LIBRARY. A linker takes that object
only if nothing before it defines NAME, so the mark is there exactly when the routine is ours. The mark also holds its
own name as text, which is still there when a shared library has been stripped of all but its exported symbols.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from . import adapters, binaries
from .toolchains import FAMILIES
from .variants import UsageError, catalogue


class Finding(NamedTuple):
    routine: str
    ours: bool
    origin: str


_SHARED_LIBRARY = re.compile(r"(?i)\.(so(\.\d+)*|dylib|dll)$")
# These export every routine that they have, whether or not the program calls it.
_GENERAL_LIBRARY = re.compile(r"(?i)(lib)?(scatterfit|nag)[\w.-]*")


def _marked(name: str, binary: binaries.Binary) -> str | None:
    """The options of the library that supplied a routine, or None if it is not ours."""
    for variant in catalogue().variants:
        mark = f"sf_{name}_in_{variant.library}"
        if mark in binary.marks or any(f"{mark}_" in symbols for symbols in (binary.defined, binary.exported)):
            option = "--real8" if variant.option == "real8" else f"--with {variant.option}"
            return " ".join(["--integer8"] * variant.integer8 + [option] * bool(variant.option))
    return None


def _held_by(binary: binaries.Binary, names: set[str], place: str) -> Iterator[tuple[Finding, str]]:
    """The routines that one file defines, each with its symbol."""
    # The optimiser's clone of a procedure has a dot and more after its name.
    symbols = {symbol.split(".")[0] for symbol in binary.defined | binary.exported}
    patterns = [re.compile(family.enclosed) for family in FAMILIES]
    for symbol in symbols:
        enclosed = next((found[1] for pattern in patterns if (found := pattern.fullmatch(symbol))), None)
        name = enclosed or symbol.removesuffix("_")
        if name not in names:
            continue
        before, _, after = symbol.rpartition(name)
        if f"{before}{adapters.MARK}{name}{after}" in symbols:
            yield Finding(name, True, "through an adapter"), symbol
        elif enclosed or symbol == name:
            yield Finding(name, False, f"a module or routine of {place} contains one of this name"), symbol
        elif (options := _marked(name, binary)) is not None:
            yield Finding(name, True, options), symbol
        else:
            yield Finding(name, False, f"{place} has another routine of this name"), symbol
    for name in names:
        symbol = f"{adapters.WITH_STATUS.format(name)}_"
        if (options := _marked(f"{name}_with_status", binary)) is not None:
            yield Finding(name, True, options), symbol
        elif not binary.defined and (options := _marked(name, binary)) is not None:  # hidden, and then stripped
            yield Finding(name, True, options), f"{name}_"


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
    if not program.defined and not _SHARED_LIBRARY.search(path.name):
        raise UsageError(f"{path} has no symbols: it is stripped. Link it without -s")
    return program


def examine(path: Path) -> list[Finding]:
    """In the program, and in its shared libraries. X04AAF and X02ALF are left out: any vendor's will do."""
    program = _read(path)
    files = [program, *binaries.shared_libraries(program)]
    routines = [(variant.prefix, routine) for variant in catalogue().variants for routine in variant.routines]
    named = [(prefix, name) for prefix, routine in routines if routine.group != "support" for name in routine.names]
    names = {linked for prefix, name in named for linked in (name, prefix + name)}
    wanted = {symbol for binary in files for symbol in binary.undefined}
    findings: set[Finding] = set()
    supplied: set[str] = set()  # the loader takes each symbol from the first file that exports it
    for binary in files:
        is_general = binary is not program and _GENERAL_LIBRARY.fullmatch(binary.path.name)
        for finding, symbol in _held_by(binary, names, "the program" if binary is program else str(binary.path)):
            is_overridden = symbol in supplied and symbol in binary.exported
            if not is_overridden and (not is_general or (symbol in wanted and symbol in binary.exported)):
                findings.add(finding)
        supplied |= binary.exported
    lacking = wanted - supplied
    findings |= {Finding(name, False, "no library found defines it") for name in names if f"{name}_" in lacking}
    return sorted(findings)


def as_text(findings: list[Finding]) -> str:
    if not findings:
        return (
            "The program has none of the routines. If it calls one, an old copy may be inlined, or lie in a library "
            "that is stripped: build with -O0, and without -s."
        )
    width = max(len(finding.routine) for finding in findings)
    lines = [
        f"{routine.upper():{width}}  {'ours' if ours else 'NOT OURS:'} {origin}".rstrip()
        for routine, ours, origin in findings
    ]
    if not all(finding.ours for finding in findings):
        lines.append("Remove the old source, object or INCLUDE line, and put our libraries before any other.")
    return "\n".join(lines)
