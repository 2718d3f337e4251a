"""Flags in a program's build files that widen default REAL or INTEGER, which its sources do not show."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..source.text import read_text

_BUILD_FILE = re.compile(r"(?i)(gnu)?makefile.*|cmakelists\.txt|meson\.build|fpm\.toml|configure\.ac|.*\.(sh|csh|bat)")
_FRAGMENT = re.compile(r"(?i)make\.\w+|makefile[._].+|.*\.(mk|mak|make|cmake|fcm|vfproj)")
# Such a condition only chooses how a flag is spelled.
_ON_THE_COMPILER = re.compile(r"(?i)compiler|\b(fc|f77|f90)\b")
_FLAGS = {
    "real8": r"-fdefault-real-8|-freal-4-real-8|-M?r8|-autodouble|[-/]real[-_]size[ :]64|-qrealsize=8"
    r"|-s ?real64|realKIND8",
    "integer8": r"-fdefault-integer-8|-finteger-4-integer-8|-i8|[-/]integer[-_]size[ :]64|-qintsize=8|-s ?integer64",
}


class Flag(NamedTuple):
    option: str  # real8 or integer8
    text: str
    path: Path
    line: int
    certain: bool  # False under a condition, or in a file that the build may not read


def _flags_in(path: Path, governs: bool) -> Iterator[Flag]:
    conditions: list[str] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        code = line.partition("#")[0]
        if re.match(r"(?i)\s*(if(n?eq|n?def)?|case)\b", code):
            conditions.append(code)
        for option, pattern in _FLAGS.items():
            if found := re.search(rf"(?<![\w-])({pattern})(?![\w-])", code):
                yield Flag(option, found[0], path, number, governs and all(map(_ON_THE_COMPILER.search, conditions)))
        if conditions and re.search(r"(?i)(^|;)\s*(endif|fi|esac)\b", code):
            conditions.pop()


def widening_flags(files: list[Path], callers: list[Path]) -> list[Flag]:
    """A build file governs the sources in its folder and below. A fragment anywhere may be included."""
    folders = {folder for path in callers for folder in path.absolute().parents}
    flags: list[Flag] = []
    for path in files:
        fragment = bool(_FRAGMENT.fullmatch(path.name))
        if fragment or (_BUILD_FILE.fullmatch(path.name) and path.absolute().parent in folders):
            try:
                flags += _flags_in(path, governs=not fragment) if path.is_file() else []
            except OSError:
                continue
    return sorted(flags, key=lambda flag: not flag.certain)
