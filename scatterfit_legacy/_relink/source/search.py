"""Which files may hold a name, found without parsing them."""

import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from .preprocessor import OPENMP_SENTINEL
from .statements import within_columns
from .text import STRING

_NUMBERED = re.compile(r"\n.{72}[\w .-]{0,7}\d *+\n")
_DIRECTIVE = re.compile(r"(?m)^(?!     #)[ \t]*+#.*+\n")
_FIXED_COMMENT = re.compile(r"(?m)^[c*].*+")
_COMMENT = re.compile(rf"({STRING})|!.*+")
# A string that began on an earlier line may end in what looks like a comment, and code may follow it.
_AFTER_A_QUOTE = re.compile(r"""![^'"\n]*+(?:['"]( *+[;,)/].*+)|.*+)""")
_EMPTY_LINES = re.compile(r"\n(?:[ \t]*+\n)++")
_FIXED_JOINT = re.compile(r"\n(?: {5}[^ 0\n]|\t[1-9]|&)")
_FREE_JOINT = re.compile(r"&[ \t]*+\n[ \t]*+&?")
_NO_BLANKS = str.maketrans("", "", " \t")
_BEFORE_A_NAME = (r"[^\w%]", "call", "subroutine", "function", "procedure", "use", "data")
_OPENING = re.compile("|".join(f"(?<={opening})" for opening in _BEFORE_A_NAME))
_REST_OF_WORD = re.compile(r"[\w$]{0,64}")
_DEFINED = re.compile(r"(?:module|subroutine|function|entry)(?=([\w$]{1,64}))")
_USED = re.compile(r"(?:use(?:,\w{1,15})?(?:::)?|submodule\()(?=([\w$]{1,64}))")


def _searchable(text: str, fixed: bool) -> str:
    """Without blanks or comments, and with continued lines joined, since any of those may fall inside a name."""
    text = text.lower() + "\n"
    if "$" in text:
        text = OPENMP_SENTINEL[fixed].sub("  ", text)
    aside = []
    if "#" in text:  # blanks do divide a directive's words
        aside += [";".join(line.split()) for line in _DIRECTIVE.findall(text)]
        text = _DIRECTIVE.sub("", text)
    if fixed:
        text = _FIXED_COMMENT.sub("", "\n".join(within_columns(text.split("\n"))) if _NUMBERED.search(text) else text)
        text = text.replace("\n     !", "\n     &")  # in column 6 it marks a continuation
    if "!" in text:
        aside += filter(None, _AFTER_A_QUOTE.findall(text))
        text = _COMMENT.sub(r"\1", text)
    text = (_FIXED_JOINT if fixed else _FREE_JOINT).sub("", _EMPTY_LINES.sub("\n", text))
    return "\n".join(["", text, *aside]).translate(_NO_BLANKS)


class Index:
    """It may name a file that lacks a name, but misses none that has it."""

    def __init__(self) -> None:
        self.texts: dict[Path, str] = {}

    def add(self, path: Path, text: str, fixed: bool) -> None:
        self.texts[path] = self.texts.get(path, "") + _searchable(text, fixed)

    def _files_by_name(self, pattern: re.Pattern[str]) -> dict[str, list[Path]]:
        files: dict[str, list[Path]] = {}
        for path, text in self.texts.items():
            for name in dict.fromkeys(pattern.findall(text)):
                files.setdefault(name, []).append(path)
        return files

    @cached_property
    def defined(self) -> dict[str, list[Path]]:
        """Each name that may be a module's or a procedure's, with the files that may define it."""
        return self._files_by_name(_DEFINED)

    @cached_property
    def used(self) -> dict[str, list[Path]]:
        """Each name that may be a module's, with the files that may USE it."""
        return self._files_by_name(_USED)

    def containing(self, texts: Iterable[str]) -> list[Path]:
        wanted = list(texts)
        return [path for path, text in self.texts.items() if any(each in text for each in wanted)]

    def mentioning(self, names: Iterable[str]) -> list[Path]:
        """The files that may define, call or import one of the names."""
        # One plain search for a stem rules out several names, many times faster than their patterns would.
        stems: dict[str, set[str]] = {}
        distinct = dict.fromkeys(names)
        for name in distinct:
            stems.setdefault(name[:4] if len(distinct) > 8 else name, set()).add(name)
        return [
            path
            for path, text in self.texts.items()
            if any(_has_word(text, stem, group) for stem, group in stems.items() if stem in text)
        ]


def _has_word(text: str, stem: str, names: set[str]) -> bool:
    start = -1
    while (start := text.find(stem, start + 1)) >= 0:
        word = _REST_OF_WORD.match(text, start)
        if word and word[0] in names and _OPENING.match(text, start):
            return True
    return False
