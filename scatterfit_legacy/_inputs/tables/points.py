"""`read_points`: from a file to a table of positions and values."""

import codecs
import math
import numbers
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ..._native.types import Array, Floats
from .. import no_data
from ..optional import advising_extra, require
from ..warn import warn
from .columns import Choice, Wanted, choose_columns, label, says_latitude, says_longitude_latitude
from .formats import open_table
from .names import folded
from .numbers import as_number
from .rows import Rows, read_rows
from .source import as_source, naming_the_file
from .table import Batch, Table, name_places

_MAX_SHARE_OFF_THE_GLOBE = 0.05  # With more rows out of range, the columns do not hold degrees at all.


@advising_extra("grid")
def read_points(
    path: str | os.PathLike[str] | IO[Any],
    x: Wanted | None = None,
    y: Wanted | None = None,
    value: Wanted | Sequence[Wanted] | None = None,
    *,
    covariates: str | Sequence[str] = (),
    crs: Any = None,
    nodata: float | str | Sequence[float | str] | None = None,
    layer: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Any:
    """Read a file of points as ``scatterfit-legacy grid`` does. It needs the extra ``grid``.

    Parameters
    ----------
    path : path, open file, or "-" for standard input
        Delimited or aligned text, GSLIB, Geosoft XYZ, Excel, Parquet, GeoJSON, GeoPackage, a shapefile, LAS or LAZ.
        It may be compressed. The format is told from the content.
    x, y : str or int, optional
        A column's name, or its number from 1. By default they are the file's geometry, or the columns with the usual
        names, or the first two of a file without names.
    value : str or int, or a list of them, optional
        By default it is the one other numeric column.
    covariates : str or list of str, optional
        Further columns to read, if the file has them. A row needs a number in each.
    crs : anything that ``pyproj.CRS`` takes, optional
        The reference system of x and y, or "none". By default it is the file's own; or EPSG:4326, if the columns are
        named as longitude and latitude and their numbers are in range.
    nodata : number or str, or a list of them, optional
        Codes and words that stand for no data, beside the usual ones. With "none", the usual codes are data.
    layer : str or int, optional
        The sheet of a workbook, or the layer of a GIS file.
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers can all be read in two ways, as 1,234 can.
    encoding : str, optional
        For text that is neither Unicode nor Windows-1252.
    progress : callable, optional
        It is called now and then with the number of rows read so far.

    Returns
    -------
    pandas.DataFrame
        Its columns are x, y, the values and the covariates, in that order and under the file's names. It has the rows
        with a position and some value, and its index is their line or row in the file, from 1. Its ``attrs`` has the
        columns taken, as "x", "y", "value" and "covariates"; their "units"; the "crs" or None; the number of rows
        "skipped"; and "reasons", which counts those by their cause.

    Raises
    ------
    ValueError
        If the columns are ambiguous, or one of them holds stray text. The message lists the columns, or gives the line.

    Notes
    -----
    **Text** may be delimited by commas, semicolons, tabs, bars or blanks, and compressed with gzip, bzip2, xz or zip.
    Titles, comments, blank rows, a repeated header and a footer are passed over, and the names may stand in a comment.
    A unit may stand in brackets, or in a row under the names. Aligned text may have empty cells, and blanks within
    names. Numbers may have a decimal comma and marks between thousands, and positions may be in degrees, minutes and
    seconds. In an unknown encoding only the names suffer. Excel's .xlsx and .xls follow the same rules.

    **GIS files** and GeoParquet give their points, or the vertices of lines such as contours, and their reference
    system. By default the first layer or sheet that has points is read. In LAS and LAZ the value is z, and every class
    of point is used.

    **A row is left out** if its cell is empty, or holds ``NA``, ``NaN``, ``null``, ``#N/A``, ``-``, ``*``, or one word
    that the column repeats, such as ``MISS``. So it is, with a warning, for a usual code such as -9999, -999, 9999 or
    1e30 that is far from the other numbers. Such a code that is nearer to them is used, with a warning.

    Examples
    --------
    >>> import io
    >>> table = read_points(io.StringIO("Lat;Lon;Rain (mm)\\n60,4;5,3;12,5\\n59,9;10,7;NA\\n63,4;10,4;3"))
    >>> table.to_numpy().tolist(), table.attrs["crs"], table.attrs["skipped"]
    ([[5.3, 60.4, 12.5], [10.4, 63.4, 3.0]], 'EPSG:4326', 1)
    """
    reading = {"covariates": covariates, "crs": crs, "nodata": nodata, "layer": layer, "decimal": decimal}
    (frame,) = read_pieces(path, None, x, y, value, encoding=encoding, progress=progress, **reading)
    return frame


def read_pieces(
    path: Any,
    size: int | None,
    x: Wanted | None = None,
    y: Wanted | None = None,
    value: Wanted | Sequence[Wanted] | None = None,
    *,
    covariates: Any = (),
    crs: Any = None,
    nodata: Any = None,
    layer: Any = None,
    decimal: Any = None,
    encoding: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Iterator[Any]:
    """As `read_points`, in frames of about `size` rows, some of which may be empty. With None it gives just one."""
    require("pandas", "reading points")
    values, missing = _as_list(value), _as_list(nodata)
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    try:
        encoding = encoding and codecs.lookup(encoding).name
    except LookupError:
        raise ValueError(f"encoding must be one that Python knows, such as 'cp1251', not {encoding!r}") from None
    given_codes = [code for each in missing if (code := _as_code(each)) is not None]
    words = [str(each) for each in missing]
    source = as_source(path)
    with naming_the_file(source.name):
        asked = [str(each) for each in (x, y, *values) if each is not None]
        table = open_table(source, asked, None if layer is None else str(layer), encoding)
        choice = choose_columns(table, x, y, values, _as_list(covariates))
        for piece in [table] if size is None else _pieces(table, choice, size):
            rows = read_rows(piece, choice, words, decimal, progress or (lambda count: None))
            _set_codes_aside(table, choice, rows, given_codes, find_usual="none" not in words)
            if says_longitude_latitude(table.columns[choice.x], table.columns[choice.y]):
                _sign_by_hemisphere(table, choice.x, rows.columns[choice.x], "west")
                _sign_by_hemisphere(table, choice.y, rows.columns[choice.y], "south")
            frame = _as_frame(table, choice, rows, may_be_empty=size is not None)
            own = _own_crs(table, choice, frame) if crs is None else crs
            frame.attrs["crs"] = None if isinstance(own, str) and own.lower() == "none" else own
            yield frame


def _pieces(table: Table, choice: Choice, size: int) -> Iterator[Table]:
    """Tables that each have a run of this one's batches, with the columns that `read_rows` asks for."""
    run: list[Batch] = []
    for batch in table.batches(sorted({*choice.all, 0} if table.typed_by_hand else choice.all)):
        if sum(len(each.rows) for each in run) >= size:
            yield replace(table, batches=lambda wanted, run=run: iter(run))  # type: ignore[misc]
            run = []
        run.append(batch)
    yield replace(table, batches=lambda wanted: iter(run))


def _as_list(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | numbers.Number) else list(given)


def _as_code(given: float | str) -> float | None:
    code = as_number(given) if isinstance(given, str) else float(given)
    return code if code is not None and math.isfinite(code) else None


def _set_codes_aside(table: Table, choice: Choice, rows: Rows, given: list[float], find_usual: bool) -> None:
    for at, column in rows.columns.items():
        name, is_coordinate = label(table.columns, at), at in (choice.x, choice.y)
        # The code of the values, such as 0 or -9, may well be a true coordinate.
        for code in no_data.far_codes(column, given, True) if is_coordinate else given:
            _set_aside(rows, at, code)
        if not find_usual:
            continue
        for code in no_data.far_codes(column, no_data.usual_codes_in(column), is_coordinate):
            places = name_places(table.row_noun, rows.numbers[_set_aside(rows, at, code)])
            warn(f"{code:.10g} in column {name} is far from the other numbers, so it is taken for no data: {places}")
        if not is_coordinate and (suspect := no_data.suspected_code(column)) is not None:
            places = name_places(table.row_noun, rows.numbers[column == suspect])
            warn(
                f"{suspect:.10g} in column {name} looks like a code, but is near enough to the other numbers to be "
                f"kept: {places}. If it stands for no data, give nodata={suspect:.10g}"
            )


def _set_aside(rows: Rows, at: int, code: float) -> Array:
    found = np.flatnonzero(no_data.equals(rows.columns[at], code))
    rows.columns[at][found] = np.nan
    if found.size:
        rows.set_aside[at][f"the no-data code {code:.10g}"] = found
    return found


def _sign_by_hemisphere(table: Table, at: int, degrees: Floats, hemisphere: str) -> None:
    """Old tables count degrees west or south as positive, and say so in the header or in the next column."""
    column, name = table.columns[at], label(table.columns, at)
    if (degrees < 0).any():
        return
    if re.search(rf"(?<![a-z])({hemisphere}|{hemisphere[0]})$", folded(column.unit or column.name)):
        degrees *= -1
        warn(f"column {name} counts degrees {hemisphere}, so they are made negative")
    elif at + 1 < len(table.columns) and table.columns[at + 1].example == hemisphere[0].upper():
        warn(
            f"column {name} is not negative, though the next says {hemisphere}. The map is mirrored unless you mend it"
        )


def _as_frame(table: Table, choice: Choice, rows: Rows, may_be_empty: bool) -> Any:
    pandas = require("pandas", "reading points")
    absent = {at: np.isnan(column) for at, column in rows.columns.items()}
    absent[choice.values[0]] = np.all([absent.pop(at) for at in choice.values], axis=0)
    reasons = {reason: len(numbers) for reason, numbers in rows.left_out.items()}
    kept = np.ones(len(rows.numbers), bool)
    for at, is_absent in absent.items():  # Each row counts once, under its first reason.
        name = label(table.columns, at)
        for cause, indices in [*rows.set_aside[at].items(), ("an empty or NA cell", np.flatnonzero(is_absent))]:
            if (indices := indices[kept[indices] & is_absent[indices]]).size:
                reasons[f"{cause} in column {name}"] = len(indices)
                kept[indices] = False
    if not (kept.any() or may_be_empty):
        causes = "".join(f"; {count:,} with {reason}" for reason, count in reasons.items())
        raise ValueError(f"no row has both a position and a value{causes}")
    names = _distinct_names(table, choice)
    used = slice(None) if kept.all() else kept
    frame = pandas.DataFrame(
        {names[at]: rows.columns.pop(at)[used] for at in choice.all},
        index=pandas.Index(rows.numbers[used], name=table.row_noun),
        copy=False,
    )
    taken = {at: table.columns[at].name or at + 1 for at in choice.all}
    frame.attrs = {
        "x": taken[choice.x],
        "y": taken[choice.y],
        "value": [taken[at] for at in choice.values] if len(choice.values) > 1 else taken[choice.values[0]],
        "covariates": {name: names[at] for name, at in choice.covariates.items()},
        "units": {names[at]: table.columns[at].unit for at in choice.all if table.columns[at].unit},
        "skipped": sum(reasons.values()),
        "reasons": reasons,
    }
    return frame


def _distinct_names(table: Table, choice: Choice) -> dict[int, str]:
    defaults = {choice.x: "x", choice.y: "y"} | ({choice.values[0]: "value"} if len(choice.values) == 1 else {})
    names: dict[int, str] = {}
    for at in choice.all:
        name = table.columns[at].name or defaults.get(at, f"column_{at + 1}")
        names[at] = f"{name}_{at + 1}" if name in names.values() else name
    return names


def _own_crs(table: Table, choice: Choice, frame: Any) -> Any:
    """The system that the file declares, or that the names of its columns imply, if the numbers agree."""
    x, y = table.columns[choice.x], table.columns[choice.y]
    if table.crs is not None and table.geometry == (choice.x, choice.y):
        system = require("pyproj", "a file with a reference system").CRS.from_user_input(table.crs).to_2d()
        code = system.to_epsg(min_confidence=100)
        crs, claim = f"EPSG:{code}" if code else system.to_wkt(), "the file says that it holds"
        if not system.is_geographic:
            return crs
    elif says_longitude_latitude(x, y):
        crs, claim = "EPSG:4326", "the names of x and y say"
    else:
        if says_latitude(x) and says_longitude_latitude(y, x):
            warn("x is a latitude and y a longitude, so the map lies on its side. For the globe, swap x= and y=")
        return None
    outside = frame.index[(frame.iloc[:, 0].abs() > 360) | (frame.iloc[:, 1].abs() > 90)]
    if outside.empty:
        return crs
    if len(outside) <= _MAX_SHARE_OFF_THE_GLOBE * len(frame):
        raise ValueError(
            f"{claim} longitude and latitude, but the position is out of their range in "
            f"{name_places(table.row_noun, outside)}. Mend the file, or give the true system as crs=, or crs='none'"
        )
    warn(f"{claim} longitude and latitude, but the numbers are out of their range, so they are taken to lie in a plane")
    return None
