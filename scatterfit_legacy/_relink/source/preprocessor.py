"""The lines of a file after INCLUDE and the C preprocessor's directives. Each records the open branches it is in."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .limits import MAX_NESTING, MAX_REPEATS, LimitError, too_deep
from .macros import OPENMP, UNKNOWN, Branch, Macros, Place
from .text import read_code

# By whether the form is fixed: what begins a line that is code with OpenMP, and a comment without.
OPENMP_SENTINEL = {True: re.compile(r"(?m)^[!cC*]\$(?=[ \d]{3}|\t)"), False: re.compile(r"(?m)^[ \t]*+!\$(?=[ \t&])")}

_DIRECTIVE = re.compile(r"\s*+#\s*+(\w*+)\s*+(.*)")
_INCLUDE = re.compile(r"""(?i)[\s$]*+i *+n *+c *+l *+u *+d *+e[\s:]*+['"]([^'"]++)['"]""")
_GUARD = re.compile(r"#(?:ifndef |if ! *defined[ (]*)(\w+)[ )]*")


class Line(NamedTuple):
    text: str
    path: Path
    number: int
    branches: tuple[Branch, ...]


class Inclusion(NamedTuple):
    path: Path
    line: int
    target: Path


@dataclass
class _Conditional:
    branch: Branch
    live: bool | None  # None if it depends on the build
    taken: bool | None  # whether this arm or an earlier one is live
    supplies_default: bool  # as #ifndef does, round a #define


@dataclass
class _File:
    raw: list[str]
    trimmed: list[str]
    conditional: set[int]  # the numbers of OpenMP's conditional lines
    span: tuple[int, int]  # the numbers of its first and last lines that are neither empty nor comments
    guard: str = ""  # the macro whose definition makes the whole file void
    is_once: bool = False  # by #pragma once


@dataclass
class Preprocessor:
    """For one file and all that it includes."""

    locate: Callable[[str, Path], Path | None]
    macros: Macros
    fixed: bool
    trim: Callable[[list[str]], list[str]]  # applied to each file's lines before macros change their lengths
    inclusions: dict[Inclusion, None] = field(default_factory=dict)
    has_directives: bool = False
    defines_macros: bool = False

    def __post_init__(self) -> None:
        self._conditionals: list[_Conditional] = []
        self._live = True
        self._files: dict[Path, _File] = {}
        self._times_included = 0

    def _file(self, path: Path) -> _File:
        if path not in self._files:
            raw, sentinel = read_code(path, self.fixed)[0].split("\n"), OPENMP_SENTINEL[self.fixed]
            conditional = {number for number, text in enumerate(raw, 1) if "$" in text and sentinel.match(text)}
            for number in conditional:
                raw[number - 1] = sentinel.sub("  ", raw[number - 1])
            used = [number for number, text in enumerate(raw, 1) if text.lstrip()[:1] not in "!"] or [0]
            self._files[path] = _File(raw, self.trim(raw), conditional, (used[0], used[-1]))
        return self._files[path]

    def lines(self, path: Path, includers: tuple[Path, ...] = ()) -> Iterator[Line]:
        file = self._file(path)
        for number, (raw, text) in enumerate(zip(file.raw, file.trimmed, strict=True), 1):
            included, branches = None, self.macros.branches
            if "#" in text and not (self.fixed and text[:6] == "     #") and (directive := _DIRECTIVE.match(raw)):
                word, rest = directive[1], re.sub(r"/\*.*?(\*/|$)", "", directive[2]).strip()
                self.has_directives = True
                self._obey(word, rest, (path, number))
                included = re.match(r"""["<'](.+?)[">']""", rest) if word == "include" else None
                text = ""
            if number in file.conditional:
                with_openmp = self.macros.is_defined(OPENMP)
                if with_openmp is False:
                    continue
                branches += (Branch((Path(), 0), 0, f"OpenMP's macro {OPENMP}"),) * (with_openmp is None)
            if not self._live:
                continue
            if included := included or _INCLUDE.match(raw):
                target = self.locate(included[1], path)
                if target is None:
                    yield Line(f"      {UNKNOWN}include {Path(included[1]).name}", path, number, branches)
                elif target not in (path, *includers) and self._enters(Inclusion(path, number, target), len(includers)):
                    yield from self.lines(target, (path, *includers))
            elif text:
                yield Line(self.macros.expanded(text, (path, number)), path, number, branches)

    def _enters(self, inclusion: Inclusion, depth: int) -> bool:
        """Records an inclusion, and says whether its file has anything to give this time."""
        self.inclusions[inclusion] = None
        known = self._files.get(inclusion.target)
        if known and (known.is_once or (known.guard and self.macros.is_defined(known.guard))):
            return False
        self._times_included += 1
        if depth == MAX_NESTING:
            raise LimitError(inclusion.path, inclusion.line, too_deep("included files"))
        if self._times_included > MAX_REPEATS * len(self.inclusions):
            message = f"the INCLUDE lines are obeyed more than {MAX_REPEATS} times each, which is the limit"
            raise LimitError(inclusion.path, inclusion.line, message)
        return True

    def _obey(self, word: str, rest: str, place: Place) -> None:
        file = self._files[place[0]]
        if word in ("if", "ifdef", "ifndef"):
            if len(self._conditionals) == MAX_NESTING:
                raise LimitError(*place, too_deep("#if lines"))
            condition = {"if": rest, "ifdef": f"defined({rest})", "ifndef": f"!defined({rest})"}[word]
            live, branch = self._live and self.macros.holds(condition, place), Branch(place, 0, f"#{word} {rest}")
            self._conditionals.append(_Conditional(branch, live, live, bool(re.match(r"! *defined", condition))))
        elif word in ("elif", "else") and self._conditionals:
            last, holds = self._conditionals[-1], word == "else" or self.macros.holds(rest, place)
            last.live = False if last.taken or holds is False else holds if last.taken is False else None
            last.taken = last.taken or holds or (None if None in (last.taken, holds) else False)
            last.branch, last.supplies_default = last.branch._replace(arm=last.branch.arm + 1), False
        elif word == "endif" and self._conditionals:
            (path, first), arm, opening = self._conditionals.pop().branch
            if (path, (first, place[1]), arm) == (place[0], file.span, 0) and (found := _GUARD.fullmatch(opening)):
                file.guard = found[1]
        elif word in ("define", "undef") and self._live and (found := re.match(r"(\w++)(?!\()\s*(.*)", rest)):
            deciding = [each for each in self._conditionals if each.live is None]
            while deciding and deciding[-1].supplies_default and found[1] not in self.macros:
                deciding.pop()
            text = found[2] if word == "define" else None
            self.macros.define(found[1], text, tuple(each.branch for each in deciding))
            self.defines_macros = True
        elif (word, rest) == ("pragma", "once"):
            file.is_once = True
        self._live = all(each.live is not False for each in self._conditionals)
        self.macros.branches = tuple(each.branch for each in self._conditionals if each.live is None)
