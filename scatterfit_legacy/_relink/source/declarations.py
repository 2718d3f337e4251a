"""The statements that declare something: types, attributes, IMPLICIT and USE."""

import re

from .macros import UNKNOWN
from .statements import Statement
from .text import NAME, closing, split
from .units import Unit, Use, usual_type

_TYPE = re.compile(
    r"(?:real|integer|logical|complex|character)(?:\*\d+|\*(?=\()|\*\?)?|double(?:precision|complex)|byte"
    r"|(?:type|class|procedure)(?=\()|\?"
)
_USE = re.compile(rf"use(?:,\w++)?(?:::)?({NAME})(?:,(only:)?(.*))?")
_LIST = re.compile(r"(dimension|common|external|allocatable|pointer|target|public|private|parameter)(?:::)?(.*)")
_ATTRIBUTE = re.compile(r"(optional|value)(?:::)?([\w$,]+)")
_DATA_SET = re.compile(r",?([^/]*+)/([^/]*+)/")


def type_at_start(text: str) -> tuple[str, str]:
    """The type that a text begins with, or "", and the rest."""
    found = _TYPE.match(text)
    if not found:
        return "", text
    end = closing(text, found.end()) if text[found.end() :].startswith("(") else found.end()
    return text[:end], text[end:]


def _declare(unit: Unit, type_: str, attributes: list[str], entities: str) -> None:
    if "=" not in entities:  # DEC's form of a starting value, X /1.0, 2.0/, has commas of its own
        entities = re.sub(r"/([^/()]*+)/(?=,|$)", r"=(\1)", entities)
    for entity in split(entities):
        if found := re.match(rf"({NAME})(\*\d+)?", entity):
            symbol, rest = unit.symbol(found[1]), entity[found.end() :]
            if rest.startswith("("):
                symbol.bounds, rest = rest[: closing(rest, 0)], rest[closing(rest, 0) :]
            length = found[2] or re.split("[=/]", rest)[0]
            if type_:
                symbol.types.append(re.split(r"[*(]", type_)[0] + length if length.startswith("*") else type_)
            if "parameter" in attributes:
                symbol.values.append(rest.partition("=")[2])
            elif "=" in rest:
                unit.data[found[1]] = rest.partition("=")[2]
            symbol.is_external |= "external" in attributes or type_.startswith("procedure")
            symbol.is_optional |= "optional" in attributes
            symbol.by_value |= "value" in attributes
            symbol.is_shared |= "common" in attributes
            for attribute in attributes:
                if attribute in ("public", "private"):
                    unit.access[found[1]] = attribute
                elif attribute.startswith("dimension("):
                    symbol.bounds = symbol.bounds or attribute.removeprefix("dimension")


def _declare_data(unit: Unit, text: str) -> None:
    """Only lists of scalars, which have one value for each name."""
    position = 0
    while found := _DATA_SET.match(text, position):
        names, values, position = split(found[1]), list[str](), found.end()
        for value in split(found[2]):
            repeated = re.fullmatch(r"(\d{1,2})\*(.+)", value)
            values += [repeated[2]] * int(repeated[1]) if repeated else [value]
        if len(names) == len(values):
            unit.data |= zip(names, values, strict=True)


def _declare_implicit(unit: Unit, statement: Statement) -> None:
    for rule in split(statement.text.removeprefix("implicit")):
        none = rule.startswith(("none", "undefined"))
        type_, _, letters = ("", "", "a-z") if none else rule.rpartition("(")
        for first, last in re.findall(r"([a-z])(?:-([a-z]))?", letters):
            for letter in map(chr, range(ord(first), ord(last or first) + 1)):
                # A first branch that may be left out leaves the letter's usual type as an alternative.
                usual = [usual_type(letter)] * (bool(statement.branches) and not none)
                earlier = unit.implicit.get(letter)
                unit.implicit[letter] = [type_, *(usual if earlier is None else earlier[:1])]


def specify(unit: Unit, statement: Statement, outline: str) -> bool:
    """Record a statement if it declares something."""
    text = statement.text
    type_, rest = type_at_start(text)
    if found := _USE.fullmatch(text):
        pairs = [item.partition("=>") for item in split(found[3] or "")]
        unit.uses.append(Use(found[1], bool(found[2]), {new: old or new for new, _, old in pairs}, statement))
    elif text.startswith("implicit"):
        _declare_implicit(unit, statement)
    elif text.startswith("data") and text.endswith("/"):
        _declare_data(unit, text.removeprefix("data"))
    elif found := _ATTRIBUTE.fullmatch(text):
        _declare(unit, "", [found[1]], found[2])
    elif found := _LIST.fullmatch(text):
        word, listed = found.groups()
        if word in ("public", "private"):
            unit.access |= dict.fromkeys(split(listed) or [""], word)
        elif word == "parameter":
            _declare(unit, "", [word], listed[1:-1] if listed.startswith("(") else listed)
        else:
            _declare(unit, "", [word], re.sub(r",?/\w*+/", ",", listed) if word == "common" else listed)
    elif "::" in outline and not text.startswith(("import", "save", "intent", "optional", "generic", "final")):
        # Whatever else stands before :: is a macro for a type.
        attributes = split(text[: outline.index("::")]) or [""]
        _declare(unit, type_ or UNKNOWN, attributes[1:], text[outline.index("::") + 2 :])
    elif type_:
        _declare(unit, type_, [], rest.removeprefix(","))
    else:
        return False
    return True
