"""What a scan finds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..source.units import Unit


class Remark(NamedTuple):
    path: Path
    line: int
    message: str


def at(unit: Unit, message: str) -> Remark:
    return Remark(unit.path, unit.first.line, message)


class Place(NamedTuple):
    path: Path
    line: int
    routine: str
    name: str  # the program's own for it


class Cut(NamedTuple):
    path: Path
    first: int
    last: int
    what: str


@dataclass
class Findings:
    calls: list[Place] = field(default_factory=list)
    options: list[str] = field(default_factory=list)  # of `config`, but for --module
    modules: list[str] = field(default_factory=list)  # for --module
    fflags: list[str] = field(default_factory=list)  # the program's own flags that change kinds, and so must stay
    languages: set[str] = field(default_factory=set)  # of the calls: Fortran, C or C++
    adapter_file: Path | None = None  # if one was written
    libraries_only: bool = False  # the flags that come with the options would change the rest of the program
    remove: list[Path] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    problems: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)
    to_compare: list[Path] = field(default_factory=list)
    files_read: int = 0

    @property
    def should_relink(self) -> bool:
        return bool(self.calls) and not self.problems

    @property
    def options_with_modules(self) -> list[str]:
        return [*self.options, *(word for name in self.modules for word in ("--module", name))]
