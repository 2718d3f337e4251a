"""Choose the columns of x, y and the values. Where there is more than one way, list the columns and stop."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from ..warn import warn
from .names import LONGITUDE_LATITUDE, coordinate_pairs, folded, matching, system_of
from .table import Column, Table

Wanted = str | int  # a name, or a number from 1


@dataclass(frozen=True)
class Choice:
    """Indices of columns, from 0."""

    x: int
    y: int
    values: list[int]
    covariates: dict[str, int]  # by the names that were asked for

    @property
    def all(self) -> list[int]:
        return [self.x, self.y, *self.values, *self.covariates.values()]


def choose_columns(
    table: Table, x: Wanted | None, y: Wanted | None, values: Sequence[Wanted], covariates: Sequence[str]
) -> Choice:
    """Those of the `covariates` that the table lacks are passed over."""
    columns = table.columns
    names = [column.name for column in columns]
    chosen_values = list(dict.fromkeys(_find(columns, each) for each in values))
    present = [name for name in covariates if matching(names, name) or name.isdecimal()]
    chosen_covariates = {name: _find(columns, name) for name in present}
    given_x, given_y = (None if each is None else _find(columns, each) for each in (x, y))
    position = _position(table, given_x, given_y, chosen_values)
    if not chosen_values:
        chosen_values = [_only_value(table, position, list(chosen_covariates.values()))]
    choice = Choice(*position, chosen_values, chosen_covariates)
    for at in choice.all:
        if choice.all.count(at) > 1:
            _stop(columns, f"column {label(columns, at)} is taken twice, as two of x, y, a value and a covariate")
        if columns[at].kind == "text" and not table.typed_by_hand:
            _stop(columns, f"column {label(columns, at)} does not hold numbers")
    return choice


def label(columns: Sequence[Column], at: int) -> str:
    return repr(columns[at].name) if columns[at].name else str(at + 1)


def says_longitude_latitude(x: Column, y: Column) -> bool:
    by_name = system_of(x.name, 0) == system_of(y.name, 1) == LONGITUDE_LATITUDE
    return by_name or (x.kind == y.kind == "angle" and not says_latitude(x))


def says_latitude(column: Column) -> bool:
    by_letter = column.kind == "angle" and bool({"N", "S"} & {column.example[0], column.example[-1]})
    return by_letter or system_of(column.name, 1) == LONGITUDE_LATITUDE


def _find(columns: list[Column], wanted: Wanted) -> int:
    if isinstance(wanted, bool) or not isinstance(wanted, str | numbers.Integral):
        raise TypeError(f"a column is given by its name or its number from 1, not by {wanted!r}")
    found = matching([column.name for column in columns], wanted) if isinstance(wanted, str) else []
    if len(found) > 1:
        _stop(columns, f"{len(found)} columns are named {wanted!r}; give the number of one")
    if found:
        return found[0]
    if not str(wanted).isdecimal():
        _stop(columns, f"no column is named {wanted!r}")
    if not 1 <= int(wanted) <= len(columns):
        _stop(columns, f"there is no column {wanted}: they count from 1 to {len(columns)}")
    return int(wanted) - 1


def _position(table: Table, x: int | None, y: int | None, values: list[int]) -> tuple[int, int]:
    columns = table.columns
    if x is not None and y is not None:
        return x, y
    if table.geometry is not None and x is None and y is None:
        return table.geometry
    if any(column.name for column in columns):
        pairs = coordinate_pairs(["" if at in values else column.name for at, column in enumerate(columns)])
    else:
        filled = [at for at, column in enumerate(columns) if column.kind != "empty"][:2]
        if len(filled) < 2 or any(columns[at].kind not in ("number", "angle") for at in filled):
            _stop(columns, "the columns have no names, and the first two do not both hold numbers. Give x= and y=")
        pairs = [(filled[1], filled[0]) if says_latitude(columns[filled[0]]) else (filled[0], filled[1])]
    pairs = [pair for pair in pairs if x in (None, pair[0]) and y in (None, pair[1])]
    if len(pairs) > 1:
        ways = ", or ".join(f"{label(columns, first)} and {label(columns, second)}" for first, second in pairs[:4])
        _stop(columns, f"x and y may be {ways}. Choose with x= and y=")
    if not pairs:
        _stop(columns, "the names do not say which columns are x and y. Give both x= and y=")
    return pairs[0]


def _only_value(table: Table, position: tuple[int, int], covariates: list[int]) -> int:
    columns, taken = table.columns, {*position, *covariates}
    if table.value is not None and table.value not in taken:
        return table.value
    if table.geometry is not None:  # Attributes often repeat the position.
        taken.update(table.geometry, *coordinate_pairs([column.name for column in columns[: table.geometry[0]]]))
    others = [at for at, column in enumerate(columns) if at not in taken and not column.numbers_rows]
    numeric = [at for at in others if columns[at].kind == "number"]
    # A column may be empty in the rows that were sampled, and have numbers later.
    candidates = numeric or [at for at in others if columns[at].kind == "empty"]
    if len(numeric) > 1:
        _stop(columns, f"{len(numeric)} columns could be the value. Choose with value=")
    if len(candidates) != 1:
        _stop(columns, "no column beside x and y holds numbers, so there is no value to map")
    if re.fullmatch(r"(\w+ |f|o|object)?id|index|no\.?|nr\.?|number|station", folded(columns[candidates[0]].name)):
        warn(f"the one other numeric column, {label(columns, candidates[0])}, is the value, but it may be only a label")
    return candidates[0]


def _stop(columns: list[Column], reason: str) -> NoReturn:
    names = [column.name[:40] or "(no name)" for column in columns]
    width = max(map(len, names))
    kinds = {"number": "numbers", "angle": "angles", "sexagesimal": "times or angles", "text": "text"}
    lines = [
        f"{at + 1:4}  {name:{width}}  "
        + ("empty" if column.kind == "empty" else kinds[column.kind])
        + (f", such as {column.example[:30]!r}" if column.example else "")
        for at, (name, column) in enumerate(zip(names, columns, strict=True))
    ]
    raise ValueError("\n".join([f"{reason}. The columns are:", *lines]))
