"""The files of a program. A file is parsed only when it mentions a name that is being looked for."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from ..variants import UsageError
from .parser import Fault, parse
from .preprocessor import Inclusion, Preprocessor
from .statements import fixed_form, free_form, within_columns
from .text import FIXED_SUFFIXES, FREE_SUFFIXES, is_fixed_form, read_text
from .units import Unit

T = TypeVar("T")

_NUMBERED = re.compile(r"\n.{72}[\w .-]{0,7}\d *\n")
_FIXED_JOINT = re.compile(r"\n(?:[c*!].*\n| *\n)*(?: {5}[^ 0\n]|\t[1-9])")
_FREE_JOINT = re.compile(r"& *(?:!.*)?\n(?:\s*(?:!.*)?\n)*?[ \t]*&")
_BEFORE_A_NAME = (r"[^\w%]", "call", "subroutine", "function", "procedure", "use", "data")
_NO_BLANKS = str.maketrans("", "", " \t")


@dataclass(frozen=True)
class Source:
    root: Unit
    fixed: bool
    has_directives: bool
    inclusions: list[Inclusion]
    faults: list[Fault]


def _searchable(path: Path, text: str) -> str:
    """Without blanks, and with continued lines joined, since either may fall inside a name."""
    if not is_fixed_form(path, text):
        return _FREE_JOINT.sub("", text.lower()).translate(_NO_BLANKS)
    if _NUMBERED.search(text):
        text = "\n".join(within_columns(text.split("\n")))
    return _FIXED_JOINT.sub("", text.lower()).translate(_NO_BLANKS)


def _nearest(candidates: Sequence[T], paths: Iterable[Path], near: Path) -> list[T]:
    """A tree may hold several programs, or versions of one, so a name means what is closest to its use."""
    if len(candidates) < 2:
        return list(candidates)
    pairs = (zip(path.parts, near.parts, strict=False) for path in paths)
    shared = [sum(1 for _ in takewhile(lambda parts: parts[0] == parts[1], each)) for each in pairs]
    most = max(shared)
    return [candidate for candidate, count in zip(candidates, shared, strict=True) if count == most]


class Tree:
    def __init__(self, paths: Sequence[Path], macros: Mapping[str, str | None], folders: Sequence[Path] = ()) -> None:
        self.macros, self.folders = macros, folders
        self.files: list[Path] = []  # of every kind
        self.unreadable: list[Fault] = []
        self.sources: dict[Path, Source] = {}  # those parsed so far
        self._spellings: dict[str, Path] = {}
        self._texts: dict[Path, str] = {}
        self._definitions: dict[tuple[str, tuple[str, ...]], list[Unit]] = {}
        for path in paths:
            try:
                self._add_folder(path) if path.is_dir() else self._add_file(path, named=True)
            except OSError as error:
                raise UsageError(f"cannot read {path}: {error.strerror}") from error
        self._includers = self._follow_includes()

    def _add_folder(self, folder: Path) -> None:
        if self._spellings.setdefault(os.path.realpath(folder), folder) is not folder:
            return
        for path in sorted(path for path in folder.iterdir() if not path.name.startswith(".")):
            try:
                self._add_folder(path) if path.is_dir() else self._add_file(path, named=False)
            except OSError as error:
                self.unreadable.append(Fault(path, 1, f"cannot be read: {error.strerror}"))

    def _add_file(self, path: Path, named: bool) -> None:
        if self._spellings.setdefault(os.path.realpath(path), path) is path:
            self.files.append(path)
            if named or (path.suffix.lower() in FIXED_SUFFIXES | FREE_SUFFIXES and not path.is_fifo()):
                self._texts[path] = _searchable(path, read_text(path))

    @property
    def fortran_files(self) -> list[Path]:
        return list(self._texts)

    @property
    def binary_files(self) -> list[Path]:
        return [path for path, text in self._texts.items() if "\0" in text]

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        named: dict[str, list[Path]] = {}
        for path in self.files:
            named.setdefault(path.name.lower(), []).append(path)
        return named

    def _locate(self, name: str, includer: Path) -> Path | None:
        """The build's -I flags are unknown, so any file of that name in the tree will do, in either case."""
        name = name.strip().replace("\\", "/")
        namesakes = self._by_name.get(Path(name).name.lower(), [])
        namesakes = _nearest(namesakes, namesakes, includer)
        for path in (*(folder / name for folder in (includer.parent, *self.folders)), *namesakes):
            if os.path.isfile(path) and os.access(path, os.R_OK):
                return self._spellings.setdefault(os.path.realpath(path), Path(os.path.normpath(path)))
        return None

    def _follow_includes(self) -> dict[Path, list[Path]]:
        """Those that include each file. It also makes these files searchable, which may have any suffix."""
        includers: dict[Path, list[Path]] = {}
        waiting = [path for path, text in self._texts.items() if "include" in text]
        for path in waiting:
            for name in set(re.findall(r"""(?im)^[ \t#$]*include[ \t:]*['"<](.+?)['">]""", read_text(path))):
                if target := self._locate(name, path):
                    includers.setdefault(target, []).append(path)
                    if target not in self._texts:
                        self._texts[target] = _searchable(target, read_text(target))
                        waiting.append(target)
        return includers

    def _compiled_files(self, path: Path, seen: frozenset[Path] = frozenset()) -> Iterator[Path]:
        """An included file is read as a part of those that include it."""
        includers = [each for each in self._includers.get(path, []) if each not in seen]
        if not includers:
            yield path
        for includer in includers:
            yield from self._compiled_files(includer, seen | {path})

    def source(self, path: Path) -> Source:
        if path not in self.sources:
            fixed = is_fixed_form(path, read_text(path))
            preprocessor = Preprocessor(self._locate, self.macros, within_columns if fixed else list)
            root, faults = parse(path, (fixed_form if fixed else free_form)(preprocessor.lines(path)))
            self.sources[path] = Source(root, fixed, preprocessor.has_directives, preprocessor.inclusions, faults)
        return self.sources[path]

    def _holding(self, names: Iterable[str], openings: Sequence[str]) -> list[Source]:
        """The files in which one of the names follows one of these patterns."""
        # One plain search for a stem rules out several names, many times faster than their patterns would.
        stems: dict[str, list[re.Pattern[str]]] = {}
        distinct = dict.fromkeys(names)
        for name in distinct:
            word = re.escape(name)
            starts = "|".join(f"(?<={opening}{word})" for opening in openings)
            stem = name[:4] if len(distinct) > 8 else name
            stems.setdefault(stem, []).append(re.compile(rf"{word}(?![\w$])(?:{starts})"))
        found = [
            path
            for path, text in self._texts.items()
            if any(stem in text and any(pattern.search(text) for pattern in group) for stem, group in stems.items())
        ]
        return [self.source(each) for each in dict.fromkeys(c for path in found for c in self._compiled_files(path))]

    def mentioning(self, names: Iterable[str]) -> list[Source]:
        """The files that may define, call or import one of the names."""
        return self._holding(names, _BEFORE_A_NAME)

    def units_mentioning(self, names: Iterable[str]) -> list[Unit]:
        """All the units of those files."""
        return [unit for source in self.mentioning(names) for unit in source.root.walk()]

    def _defined(self, name: str, kinds: tuple[str, ...], near: Path) -> list[Unit]:
        def within(sources: Iterable[Source]) -> list[Unit]:
            units = (unit for source in sources for unit in source.root.parts if unit.kind in kinds)
            return [unit for unit in units if name in (unit.name, *unit.entries)]

        if near in self.sources and (own := within([self.sources[near]])):
            return own
        if (name, kinds) not in self._definitions:
            self._definitions[name, kinds] = within(self._holding([name], (*kinds, "entry")))
        units = self._definitions[name, kinds]
        return _nearest(units, (unit.path for unit in units), near)

    def modules(self, name: str, near: Path) -> list[Unit]:
        return self._defined(name, ("module",), near)

    def externals(self, name: str, near: Path) -> list[Unit]:
        return self._defined(name, ("subroutine", "function"), near)
