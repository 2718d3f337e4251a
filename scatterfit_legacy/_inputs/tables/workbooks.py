"""Excel workbooks. A sheet becomes lines of text, since it has titles, units and footers just as a text file does."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..optional import require
from ..warn import warn
from .dialect import Dialect
from .layout import NoTableError
from .names import coordinate_pairs, matching
from .source import Source
from .table import Table
from .text import open_text


def open_workbook(source: Source, asked_names: Sequence[str], sheet: str | None, engine: str) -> Table:
    pandas = require("pandas", "reading Excel")
    require(engine, "reading Excel")
    tables = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it does not know
        with pandas.ExcelFile(source.for_library(), engine=engine) as book:
            names = list(book.sheet_names)
            for name in names if sheet is None else [names[pick_layer(names, sheet, "sheet")]]:
                rows = pandas.read_excel(book, name, header=None, dtype=object, na_filter=False).to_numpy().tolist()
                text = "".join("\t".join(map(_as_text, row)) + "\n" for row in rows)
                try:
                    tables[name] = open_text(Source(source.name, text.encode()), asked_names, "utf-8", Dialect("\t"))
                except NoTableError:
                    continue
    if not tables:
        raise ValueError(f"{'no sheet has any' if sheet is None else f'sheet {sheet!r} has no'} rows of numbers")
    likely = [name for name, table in tables.items() if _has_points(table, asked_names)] or list(tables)
    if len(likely) > 1:
        warn(f"the sheets {', '.join(map(repr, likely))} all hold tables. The first is read; layer= takes another")
    return replace(tables[likely[0]], row_noun="row")


def pick_layer(names: list[str], wanted: str, noun: str) -> int:
    """By its name, or its number from 1."""
    if found := matching(names, wanted):
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise ValueError(f"it has no {noun} {wanted!r}, but only {', '.join(map(repr, names))}")


def _has_points(table: Table, asked_names: Sequence[str]) -> bool:
    names = [column.name for column in table.columns]
    asked = [name for name in asked_names if not name.isdecimal()]
    return all(matching(names, name) for name in asked) and bool(len(asked) > 1 or coordinate_pairs(names))


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):  # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return f"{cell!r}0" if repr(cell)[-4:-3] == "." and "e" not in repr(cell) else repr(cell)
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
