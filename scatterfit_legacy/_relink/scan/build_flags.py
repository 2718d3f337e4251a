"""Flags in a program's build files that change kinds or the calling convention, which its sources do not show."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..kinds import flags_in
from ..source.text import read_text

_BUILD_FILE = re.compile(
    r"(?i)(gnu)?makefile.*|makevars.*|cmakelists\.txt|meson\.build|fpm\.toml|configure\.(ac|in)|scons(truct|cript)"
    r"|wscript|setup\.py|.*\.(sh|csh|bash|bat)"
)
_FRAGMENT = re.compile(r"(?i)make\.\w+|makefile[._].+|.*\.(mk|mak|make|cmake|fcm|vfproj)")
# Such a condition only chooses how a flag is spelled.
_ON_THE_COMPILER = re.compile(r"(?i)compiler|\b(fc|f77|f90)\b")


class Flag(NamedTuple):
    text: str
    path: Path
    line: int
    certain: bool  # False under a condition, or in a file that the build may not read


def _flags_of(path: Path, governs: bool) -> Iterator[Flag]:
    conditions: list[bool] = []  # whether each, and all around it, only choose the compiler
    for number, line in enumerate(read_text(path).split("\n"), 1):
        code = line.partition("#")[0]
        if re.match(r"(?i)\s*(if(n?eq|n?def)?|case)\b", code):
            conditions.append(all(conditions[-1:]) and bool(_ON_THE_COMPILER.search(code)))
        yield from (Flag(text, path, number, governs and all(conditions[-1:])) for text in flags_in(code))
        if conditions and re.search(r"(?i)(^|;)\s*(endif|fi|esac)\b", code):
            conditions.pop()


def flags_of_the_build(files: list[Path], callers: list[Path]) -> list[Flag]:
    """A build file governs the sources in its folder and below. A fragment anywhere may be included."""
    folders = {folder for path in callers for folder in path.absolute().parents}
    flags: list[Flag] = []
    for path in files:
        fragment = bool(_FRAGMENT.fullmatch(path.name))
        if fragment or (_BUILD_FILE.fullmatch(path.name) and path.absolute().parent in folders):
            try:
                flags += _flags_of(path, governs=not fragment) if path.is_file() else []
            except OSError:
                continue
    return sorted(flags, key=lambda flag: not flag.certain)
