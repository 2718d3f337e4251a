"""Where a program's C and C++ files name Fortran procedures.

Nothing is parsed. A name counts if it is spelled as a Fortran compiler's symbol, or is wrapped in one of the usual
macros that make such a symbol, or is a macro for either.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from .limits import Fault
from .text import is_c, read_text, split
from .tree import Tree
from .units import Unit

_NOT_CODE = re.compile(r"""//.*+|/\*(?s:.*?)(?:\*/|\Z)|"(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.){1,4}'""")
_DISABLED = re.compile(r"(?m)^[ \t]*+#[ \t]*+if[ \t]++0\b.*+\n(?:(?![ \t]*+#[ \t]*+(?:if|el|endif)).*+\n)*+")
_SYMBOL = re.compile(
    r"""(?x)\b(?:
      (?=\w++\s*+\(\s*+(?P<wrapped>[A-Za-z]\w*+))
      (?: \w++\s*+\(\s*+\w++\s*+,\s*+(?!(?P=wrapped))(?i:(?P=wrapped))\s*+(?:\)|(?=,))  # FC_FUNC(name, NAME)
        | (?i:\w{0,40}(?:f77|f90|fc_|fort|ftn)\w{0,40})\s*+\(\s*+\w++\s*+\)               # F77_SUB(name)
        | [A-Z][A-Z\d_]*+\s*+\(\s*+\w++\s*+\)(?=\s*+\()                                  # MACRO(name)(arguments)
      )
    | (?P<word>[A-Za-z_]\w*+))"""
)
_PARAMETER = re.compile(r"[\w\s]++[*&]\s*+\w*+")
_IN_A_MODULE = re.compile(r"__(\w+?)_MOD_(\w+)|(\w+?)_mp_(\w+)_")
_DEFINE = re.compile(r"#[ \t]*+define[ \t]++(\w++)[ \t]++\Z")
# What stands before a declaration's name: a type, which the words of a statement are not.
_AFTER_A_TYPE = re.compile(r"\b(?!(?:return|else|do|define)\b)[A-Za-z_]\w*+\s*+\Z")
_ROUND_BRACKET = re.compile(r"[()]")
_LOOK_BACK, _MAX_LIST = 100, 4000  # characters


@dataclass(frozen=True)
class Mention:
    path: Path
    line: int
    name: str  # in lower case, without the compiler's marks
    symbol: str  # as written, or "" inside a macro that makes it
    module: str  # if the symbol is that of a module's procedure
    role: Literal["use", "declaration", "definition"]
    arguments: tuple[str, ...] | None

    @property
    def is_mangled(self) -> bool:
        """Whether it is spelled as a Fortran compiler spells a name without BIND(C)."""
        return bool(self.module) or self.symbol in ("", f"{self.name}_", f"{self.name}__")


def binding_label(procedure: Unit) -> str:
    """Its name in C, if it has BIND(C). The reader drops strings, so this goes back to the file."""
    if not procedure.binds_to_c:
        return ""
    lines = read_text(procedure.path).split("\n")[procedure.first.line - 1 : procedure.first.lines[-1][1]]
    found = re.search(r"""(?i)name\s*+=[\s&]*+['"] *+(\w+)""", " ".join(lines))
    return found[1] if found else procedure.name


def _fortran_name(symbol: str) -> tuple[str, str]:
    """The procedure's name, and its module's."""
    if found := _IN_A_MODULE.fullmatch(symbol) if len(symbol) < 200 else None:
        return found[2] or found[4], found[1] or found[3]
    return symbol.rstrip("_").lower(), ""


def _argument_list(code: str, position: int) -> tuple[tuple[str, ...] | None, str]:
    """The arguments that follow a name, and the first character after them."""
    text, depth = code[position : position + _MAX_LIST].lstrip(), 0
    for found in _ROUND_BRACKET.finditer(text) if text.startswith("(") else ():
        depth += 1 if found[0] == "(" else -1
        if depth == 0:
            listed = re.sub(r"<[\w\s*:,]*+>", "", text[1 : found.start()]).strip()
            return tuple(each.strip() for each in split(listed)), text[found.end() :].lstrip()[:1]
    return None, ""


class _File:
    def __init__(self, path: Path) -> None:
        def blanked(found: re.Match[str]) -> str:
            return " " + "\n" * found[0].count("\n")

        self.path = path
        self.code = _DISABLED.sub(blanked, _NOT_CODE.sub(blanked, read_text(path))).replace("\\\n", " \n")

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer("\n", self.code))]

    def _before(self, found: re.Match[str]) -> str:
        return self.code[max(0, found.start() - _LOOK_BACK) : found.start()]

    def aliases(self, names: set[str]) -> Iterator[tuple[str, str]]:
        """Each macro that stands for one of the names, with its symbol."""
        for found in _SYMBOL.finditer(self.code):
            symbol = found["word"] or f"{found['wrapped'].lower()}_"
            if _fortran_name(symbol)[0] in names and (define := _DEFINE.search(self._before(found))):
                yield define[1], symbol

    def mentions(self, names: set[str], aliases: dict[str, str]) -> Iterator[Mention]:
        for found in _SYMBOL.finditer(self.code):
            symbol = aliases.get(found["word"], found["word"] or "")
            name, module = _fortran_name(symbol or found["wrapped"])
            if name not in names:
                continue
            before = self._before(found)
            if _DEFINE.search(before) or re.search(r"(#\s*(define|undef|ifn?def)\s+|\.|->)\Z", before):
                continue
            arguments, following = _argument_list(self.code, found.end())
            role: Literal["use", "declaration", "definition"] = "use"
            has_types = arguments and len(arguments) > 1 and all(map(_PARAMETER.fullmatch, arguments))
            if has_types or _AFTER_A_TYPE.search(re.sub(r"(?m)^[ \t]*#.*\n", ";", before)):
                role = "definition" if following == "{" else "declaration"
            line = bisect_right(self._line_starts, found.start())
            yield Mention(self.path, line, name, symbol, module, role, arguments)


class CCode:
    def __init__(self, tree: Tree) -> None:
        self._files: list[_File] = []
        self._constants: dict[tuple[Path, str], int | None] = {}
        for path in tree.files:
            if is_c(path) and path.is_file() and not tree.is_included(path):
                tree.progress.show(f"reading C: {len(self._files)} files")
                try:
                    self._files.append(_File(path))
                except OSError as error:
                    tree.unreadable.append(Fault(path, 1, f"cannot be read: {error.strerror}"))

    def _holding(self, names: set[str]) -> list[_File]:
        return [file for file in self._files if (lower := file.code.lower()) and any(name in lower for name in names)]

    def mentions(self, names: set[str]) -> list[Mention]:
        aliases = dict(pair for file in self._holding(names) for pair in file.aliases(names))
        files = self._holding(names | {alias.lower() for alias in aliases})
        return [mention for file in files for mention in file.mentions(names, aliases)]

    def uses(self, procedures: list[Unit]) -> list[tuple[Mention, Unit]]:
        """Each place where C calls one of the procedures or takes its address."""
        if not self._files:
            return []
        labels = {unit: binding_label(unit) for unit in procedures}
        named: dict[str, list[Unit]] = {}
        for unit, label in labels.items():
            for name in [_fortran_name(label)[0]] if label else [unit.name, *unit.entries]:
                named.setdefault(name, []).append(unit)
        mentions = self.mentions(set(named))
        own = {(each.name, each.symbol) for each in mentions if each.role == "definition"}

        def means(mention: Mention, unit: Unit) -> bool:
            if labels[unit]:
                return mention.symbol in ("", labels[unit])
            host = unit.host.name if unit.host and unit.host.kind != "file" else ""
            return mention.module == host and (mention.is_mangled or mention.arguments is not None)

        used = [each for each in mentions if each.role == "use" and (each.name, each.symbol) not in own]
        return [(mention, unit) for mention in used for unit in named[mention.name] if means(mention, unit)]

    def is_read(self, path: Path, argument: str) -> bool:
        """Whether a file may use the value of the variable whose address is `argument`."""
        if not (name := re.fullmatch(r"&\s*(\w+)", argument)):
            return True
        code = next(file.code for file in self._files if file.path == path)
        uses = re.findall(
            rf"(?<![\w&.>]){name[1]}\b(?!\s*+=[^=])", re.sub(r"(?<!&)&\s++", "&", code).replace("&&", " ")
        )
        is_initialised = re.search(rf"\bint\w*+\s[^;()]{{0,200}}?\b{name[1]}\s*+=", code)
        return len(uses) > (not is_initialised)  # one is its declaration

    def constant(self, mention: Mention, argument: str) -> int | None:
        """The value of `&name`, if the file gives that variable one whole number and no other value."""
        if (mention.path, argument) not in self._constants:
            file = next(file for file in self._files if file.path == mention.path)
            self._constants[mention.path, argument] = self._only_value(file.code, argument)
        return self._constants[mention.path, argument]

    @staticmethod
    def _only_value(code: str, argument: str) -> int | None:
        if re.fullmatch(r"\d{1,18}", argument):  # C++ may pass it by reference
            return int(argument)
        if not (name := re.fullmatch(r"&?\s*(\w+)", argument)):
            return None
        word = rf"(?<![\w.>]){name[1]}\b"
        givens = re.findall(rf"{word}\s*+(?:=(?!=)\s*+(\w*+)\s*+([,;]?)|[-+*/]=|\+\+|--)", code)
        if len(givens) != 1 or not givens[0][1] or re.search(rf"(>>|\+\+|--)\s*+{word}", code):
            return None
        # Any function but a Fortran one that gets its address may be there to set it.
        for statement in (each for each in code.split(";") if name[1] in each):
            if re.search(rf"&\s*+{word}", statement) and not re.search(r"\w_\s*+\(|\)\s*+\(", statement):
                return None
        macro = re.search(rf"#\s*+define\s++{givens[0][0]}\s++(\d+)\s*?\n", code)
        text = macro[1] if macro else givens[0][0]
        return int(text) if re.fullmatch(r"\d{1,18}", text) else None
