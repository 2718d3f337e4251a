"""A file's text, its source form, and the taking apart of a statement."""

import codecs
import re
from pathlib import Path

FIXED_SUFFIXES = {".f", ".for", ".ftn", ".f77", ".f66", ".fpp", ".fr"}
FREE_SUFFIXES = {".f90", ".f95", ".f03", ".f08", ".f18", ".f2k", ".ff90", ".fypp"}
NAME = r"[a-z_$][\w$]*"
KEYWORD = re.compile(rf"{NAME}=(?!=)")  # at the start of an argument

# In fixed form these would be a statement in the label's columns, or a line that ends in mid-statement.
_FREE_SIGN = re.compile(r"(?im)^(?:[abe-z]\w| {1,3}[a-z]{2}|[^cd*!#\n][^!\n]{0,70}& *$)")
_FIXED_SIGN = re.compile(r"(?im)^(?:[c*](?:$|[-*=]{3}| +[a-z]+ +[a-z])| {5}[1-9$+*] *[a-z(])")
# Some programs keep prose or XML between these marks, and strip it in their builds. Galacticus is one.
_PROSE = re.compile(r"(?ms)^ *!![{\[] *$.*?^ *!![\]}] *$")


def read_text(path: Path) -> str:
    """Code is ASCII, so any other byte is in a comment or a string, and its encoding does not matter."""
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "latin-1", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if "!!{" in text or "!![" in text:
        text = _PROSE.sub(lambda found: "\n" * found[0].count("\n"), text)
    return text.replace("\f", "").replace("\x1a", "").replace("\xc2\xa0", " ").replace("\xa0", " ")


def is_fixed_form(path: Path, text: str) -> bool:
    """The suffix decides, unless the text contradicts it: builds may pass -ffree-form or -ffixed-form."""
    sample = text[:50_000]
    if path.suffix.lower() in FREE_SUFFIXES:
        return not _FREE_SIGN.search(sample) and bool(_FIXED_SIGN.search(sample))
    free_signs = len(_FREE_SIGN.findall(sample))
    return not free_signs or free_signs < len(_FIXED_SIGN.findall(sample))


def closing(text: str, start: int) -> int:
    """The position after the bracket that closes the one at `start`, or the text's length if none does."""
    depth = 0
    for found in re.finditer(r"[][()]", text[start:]):
        depth += 1 if found[0] in "([" else -1
        if depth == 0:
            return start + found.end()
    return len(text)


def masked(text: str) -> str:
    """The same length, with what is inside brackets hidden."""
    parts, position = [], 0
    while found := re.compile(r"[\[(]").search(text, position):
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


def is_balanced(text: str) -> bool:
    return text.count("(") == text.count(")")
