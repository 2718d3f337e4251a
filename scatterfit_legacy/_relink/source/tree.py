"""The files of a program. A file is parsed only when it mentions a name that is being looked for."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from .. import config
from ..variants import UsageError
from .limits import Fault
from .macros import Macros
from .parser import parse
from .preprocessor import Inclusion, Preprocessor
from .progress import Progress
from .search import Index
from .statements import fixed_form, free_form, within_columns
from .text import compiled_name, is_c, is_fortran, read_code
from .units import Unit

T = TypeVar("T")

_INCLUDE = re.compile(r"""(?im)^[ \t#$]*+include[ \t:]*+['"<](.+?)['">]""")


@dataclass(frozen=True)
class Source:
    root: Unit
    fixed: bool
    has_directives: bool
    defines_macros: bool
    inclusions: list[Inclusion]
    faults: list[Fault]


def _nearest(candidates: Sequence[T], paths: Iterable[Path], near: Path) -> list[T]:
    """A tree may hold several programs, or versions of one, so a name means what is closest to its use."""
    if len(candidates) < 2:
        return list(candidates)
    pairs = (zip(path.parts, near.parts, strict=False) for path in paths)
    shared = [sum(1 for _ in takewhile(lambda parts: parts[0] == parts[1], each)) for each in pairs]
    longest = max(shared)
    return [candidate for candidate, count in zip(candidates, shared, strict=True) if count == longest]


class Tree:
    def __init__(self, paths: Sequence[Path], macros: Mapping[str, str | None], folders: Sequence[Path] = ()) -> None:
        self.macros, self.folders = macros, folders
        self.files: list[Path] = []  # of every kind
        self.unreadable: list[Fault] = []
        self.sources: dict[Path, Source] = {}  # those parsed so far
        self._spellings: dict[str, Path] = {}
        self._located: dict[tuple[str, Path], Path | None] = {}
        self._definitions: dict[tuple[str, tuple[str, ...], Path], list[Unit]] = {}
        self._includers: dict[Path, list[Path]] = {}
        self.index = Index()
        for path in paths:
            try:
                self._add_path(path)
            except OSError as error:
                raise UsageError(f"cannot read {path}: {error.strerror}") from error
        self._read_all({self._spellings[os.path.realpath(path)] for path in paths})

    def _add_path(self, start: Path) -> None:
        waiting = [start]
        start.stat()
        while waiting:
            path = waiting.pop()
            if self._spellings.setdefault(os.path.realpath(path), path) is not path:
                continue
            try:
                if path.is_dir():
                    waiting += sorted((each for each in path.iterdir() if each.name[0] != "."), reverse=True)
                else:
                    self.files.append(path)
            except OSError as error:
                if path is start:
                    raise
                self.unreadable.append(Fault(path, 1, f"cannot be read: {error.strerror}"))

    def _read_all(self, named: set[Path]) -> None:
        """The Fortran files, and those that they include, which may have any suffix."""
        present = set(self.files)

        def is_wanted(path: Path) -> bool:
            is_filled_in = compiled_name(path) != path and compiled_name(path) in present
            return is_fortran(path) and not is_filled_in and (os.path.isfile(path) or not os.path.exists(path))

        named = {path for path in named if not is_c(path) or path.suffix == ".h"}
        own = [path for path in self.files if path in named or is_wanted(path)]
        self.progress = Progress([*own, *filter(is_c, self.files)])
        # An included file has the form of its includer, whatever it looks like.
        waiting: list[tuple[Path, bool | None]] = [(path, None) for path in own]
        done: set[tuple[Path, bool | None]] = set()
        for path, form in waiting:
            if (path, form) in done:
                continue
            self.progress.show(f"reading file {min(len(self.index.texts) + 1, len(own))} of {len(own)}")
            try:
                text, fixed = read_code(path, form)
            except OSError as error:
                if path in named:
                    raise UsageError(f"cannot read {path}: {error.strerror}") from error
                self.unreadable.append(Fault(path, 1, f"cannot be read: {error.strerror}"))
                continue
            done.add((path, fixed))
            self.index.add(path, text, fixed)
            for name in dict.fromkeys(_INCLUDE.findall(text) if "include" in self.index.texts[path] else ()):
                if target := self._locate(name, path):
                    self._includers.setdefault(target, []).append(path)
                    waiting.append((target, fixed))

    @property
    def fortran_files(self) -> list[Path]:
        return list(self.index.texts)

    @property
    def binary_files(self) -> list[Path]:
        return self.index.containing("\0")

    def is_included(self, path: Path) -> bool:
        return path in self._includers

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        named: dict[str, list[Path]] = {}
        for path in self.files:
            named.setdefault(path.name.lower(), []).append(path)
        templates = {compiled_name(path).name.lower(): [path] for path in self.files}
        return templates | named

    def _locate(self, name: str, includer: Path) -> Path | None:
        if (name, includer.parent) not in self._located:
            self._located[name, includer.parent] = self._search_for(name.strip().replace("\\", "/"), includer)
        return self._located[name, includer.parent]

    def _search_for(self, name: str, includer: Path) -> Path | None:
        """The build's -I flags are unknown, so any file of that name in the tree will do, in either case."""
        namesakes = self._by_name.get(Path(name).name.lower(), [])
        namesakes = _nearest(namesakes, namesakes, includer.parent)
        for path in (*(folder / name for folder in (includer.parent, *self.folders)), *namesakes):
            if os.path.isfile(path) and os.access(path, os.R_OK):
                return self._spellings.setdefault(os.path.realpath(path), Path(os.path.normpath(path)))
        return None

    def _upwards(self, path: Path, seen: set[Path]) -> list[Path]:
        """A file and all that include it, directly or not, but for those that were `seen` before."""
        reached = [path] * (path not in seen)
        seen.add(path)
        for each in reached:
            fresh = [includer for includer in self._includers.get(each, []) if includer not in seen]
            seen.update(fresh)
            reached += fresh
        return reached

    def sources_of(self, paths: Iterable[Path]) -> list[Source]:
        """An included file is read as a part of those that include it. Of files that include each other, one is."""
        seen: set[Path] = set()
        compiled: list[Path] = []
        for path in paths:
            reached = self._upwards(path, seen)
            inside = set(reached)
            is_closed = all(inside.issuperset(self._includers.get(each, [])) for each in reached)
            compiled += [each for each in reached if each not in self._includers] or reached[-1:] * is_closed
        return list(map(self.source, compiled))

    @cached_property
    def _starting_macros(self) -> tuple[Mapping[str, str | None], bool]:
        """Once the user gives any macro, only the compiler defines others."""
        return ({**config.compilers_macros(), **self.macros}, True) if self.macros else ({}, False)

    def source(self, path: Path) -> Source:
        if path not in self.sources:
            self.progress.show(f"following names: {len(self.sources)} files parsed")
            fixed = read_code(path)[1]
            reader = Preprocessor(
                self._locate, Macros(*self._starting_macros), fixed, within_columns if fixed else list
            )
            root, faults = parse(path, (fixed_form if fixed else free_form)(reader.lines(path)))
            self.sources[path] = Source(
                root, fixed, reader.has_directives, reader.defines_macros, list(reader.inclusions), faults
            )
        return self.sources[path]

    def mentioning(self, names: Iterable[str]) -> list[Source]:
        """The files that may define, call or import one of the names."""
        return self.sources_of(self.index.mentioning(names))

    def units_mentioning(self, names: Iterable[str]) -> list[Unit]:
        """All the units of those files."""
        return self.units_in(self.index.mentioning(names))

    def units_in(self, paths: Iterable[Path]) -> list[Unit]:
        return [unit for source in self.sources_of(paths) for unit in source.root.walk()]

    def _defined(self, name: str, kinds: tuple[str, ...], near: Path) -> list[Unit]:
        def within(sources: Iterable[Source]) -> list[Unit]:
            return [unit for each in sources for unit in each.root.named_parts.get(name, []) if unit.kind in kinds]

        if near in self.sources and (own := within([self.sources[near]])):
            return own
        if (name, kinds, near.parent) not in self._definitions:
            units = within(self.sources_of(self.index.defined.get(name, [])))
            self._definitions[name, kinds, near.parent] = _nearest(units, (unit.path for unit in units), near.parent)
        return self._definitions[name, kinds, near.parent]

    def modules(self, name: str, near: Path) -> list[Unit]:
        return self._defined(name, ("module",), near)

    def externals(self, name: str, near: Path) -> list[Unit]:
        return self._defined(name, ("subroutine", "function"), near)
