"""A file's text, its source form, and the taking apart of a statement."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

FIXED_SUFFIXES = {".f", ".for", ".ftn", ".f77", ".f66", ".fpp", ".fr"}
FREE_SUFFIXES = {".f90", ".f95", ".f03", ".f08", ".f18", ".f2k", ".ff90", ".fypp", ".cuf"}
C_SUFFIXES = {".c", ".h", ".m"}
CPP_SUFFIXES = {".cc", ".cpp", ".cxx", ".c++", ".hh", ".hpp", ".hxx", ".h++", ".tcc", ".ipp", ".cu", ".cuh", ".mm"}
TEMPLATE_SUFFIXES = {".in", ".tmpl", ".src"}  # a build makes name.F90 from name.F90.in
NAME = r"[a-z_$][\w$]*+"
KEYWORD = re.compile(rf"{NAME}=(?!=)")  # at the start of an argument
STRING = r"""'[^'\n]*+'|"[^"\n]*+\""""  # one that ends on its line

# In fixed form these would be a statement in the label's columns, or a line that ends in mid-statement.
_FREE_SIGN = re.compile(r"(?im)^(?:[abe-z]\w| {1,3}[a-z]{2}|[^cd*!#\n][^!\n]{0,70}& *+$)")
_FIXED_SIGN = re.compile(r"(?im)^(?:[c*](?:$|[-*=]{3}| ++[a-z]++ ++[a-z])| {5}[1-9$+*] *+[a-z(])")
# Some programs keep prose or XML between these marks, and strip it in their builds. Galacticus is one.
_PROSE = re.compile(r"(?m)^ *+!![{\[] *+\n(?:(?! *+!![][{}] *+$).*+\n)*+ *+!![\]}] *+$")
_BRACKET = re.compile(r"[][()]")
_OPENING = re.compile(r"[\[(]")


def read_text(path: Path) -> str:
    """Code is ASCII, so any other byte is in a comment or a string, and its encoding does not matter."""
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "latin-1", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if "!!{" in text or "!![" in text:
        text = _PROSE.sub(lambda found: "\n" * found[0].count("\n"), text)
    return text.replace("\f", "").replace("\x1a", "").replace("\xc2\xa0", " ").replace("\xa0", " ")


def compiled_name(path: Path) -> Path:
    """The file that a build makes from a template. Any other file is its own."""
    return path.with_suffix("") if path.suffix.lower() in TEMPLATE_SUFFIXES else path


def is_fortran(path: Path) -> bool:
    return compiled_name(path).suffix.lower() in FIXED_SUFFIXES | FREE_SUFFIXES


def is_c(path: Path) -> bool:
    """Or C++. A header may also be Fortran's."""
    return compiled_name(path).suffix.lower() in C_SUFFIXES | CPP_SUFFIXES


def is_preprocessed(path: Path) -> bool:
    """Whether compilers run the C preprocessor on it unasked."""
    suffix = compiled_name(path).suffix
    return suffix.isupper() or suffix == ".fpp"


def _without_c_comments(text: str, fixed: bool) -> str:
    """A comment of several lines joins them, so it leaves a backslash on each."""
    end = text.rfind("*/") + 2  # a search past the last end would fail at every start
    others = rf"{STRING}|!.*+" + r"|^[cC*].*+" * fixed
    pattern = re.compile(rf"(?m){others}|(/\*(?s:.*?)(?:\*/|\Z))")
    return pattern.sub(lambda found: "\\\n" * found[0].count("\n") if found[1] else found[0], text[:end]) + text[end:]


def _spliced(text: str, preprocessed: bool, fixed: bool) -> str:
    """Lines that end in a backslash joined to the next. Empty lines follow, so that the rest keep their numbers."""
    lines: list[str] = []
    pieces: list[str] = []
    for line in text.split("\n"):
        is_comment = line.lstrip()[:1] != "#" and ("!" in line or (fixed and not pieces and line[:1] in "cC*"))
        if line.rstrip().endswith("\\") and (preprocessed or not is_comment):
            pieces.append(line.rstrip()[:-1])
        else:
            lines += ["".join([*pieces, line]), *[""] * len(pieces)]
            pieces = []
    return "\n".join([*lines, "".join(pieces)] if pieces else lines)


def read_code(path: Path, fixed: bool | None = None) -> tuple[str, bool]:
    """The text after the C preprocessor's first steps, and whether it is in fixed form, unless that is given."""
    text, preprocessed = read_text(path), is_preprocessed(path)
    if fixed is None:
        fixed = _is_fixed_form(path, text[:50_000].replace("\\\n", ""))
    if "*/" in text and (preprocessed or re.search(r"(?m)^#", text)):
        text = _without_c_comments(text, fixed)
    return _spliced(text, preprocessed, fixed) if "\\" in text else text, fixed


def _is_fixed_form(path: Path, sample: str) -> bool:
    """The suffix decides, unless the text contradicts it: builds may pass -ffree-form or -ffixed-form."""
    if compiled_name(path).suffix.lower() in FREE_SUFFIXES:
        return not _FREE_SIGN.search(sample) and bool(_FIXED_SIGN.search(sample))
    free_signs = len(_FREE_SIGN.findall(sample))
    return not free_signs or free_signs < len(_FIXED_SIGN.findall(sample))


def closing(text: str, start: int) -> int:
    """The position after the bracket that closes the one at `start`, or the text's length if none does."""
    depth = 0
    for found in _BRACKET.finditer(text, start):
        depth += 1 if found[0] in "([" else -1
        if depth == 0:
            return found.end()
    return len(text)


def flattened(text: str, max_depth: int, filler: str) -> str:
    """With `filler` in place of each bracket that is nested deeper, and of all inside it."""
    if text.count("(") + text.count("[") <= max_depth:
        return text
    parts, position, depth = [], 0, 0
    while found := _BRACKET.search(text, position):
        if found[0] in "([" and depth == max_depth:
            parts += [text[position : found.start()], filler]
            position = closing(text, found.start())
        else:
            parts.append(text[position : found.end()])
            position, depth = found.end(), depth + 1 if found[0] in "([" else max(0, depth - 1)
    return "".join(parts) + text[position:]


def masked(text: str) -> str:
    """The same length, with what is inside brackets hidden."""
    parts, position = [], 0
    while found := _OPENING.search(text, position):
        end = closing(text, found.start())
        parts.append((text[position : found.end()] + "~" * (end - found.end() - 1) + ")")[: end - position])
        position = end
    return "".join(parts) + text[position:]


def split(text: str, separator: str = ",") -> list[str]:
    """At the matches of a pattern outside all brackets."""
    parts, position = [], 0
    for found in re.finditer(separator, masked(text)):
        parts.append(text[position : found.start()])
        position = found.end()
    return [*parts, text[position:]] if text else []


def by_keyword(keywords: Sequence[str], arguments: Sequence[str]) -> dict[str, str]:
    """A call's arguments, under the keywords that they have or that their places give them."""
    named = dict(argument.split("=", 1) for argument in arguments if KEYWORD.match(argument))
    return dict(zip(keywords, arguments[: len(arguments) - len(named)], strict=False)) | named


def is_balanced(text: str) -> bool:
    return text.count("(") == text.count(")")
