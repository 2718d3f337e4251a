"""A survey in many files, or in one that is too large to hold. Each is read once, into plain pieces on disk."""

import glob
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..._inputs.optional import require
from ..._inputs.reference_systems import is_in_degrees
from ..._inputs.tables.points import read_pieces
from ..._inputs.tables.source import as_source, naming_the_file
from ..._native.types import Floats
from ..._output.map_axes import memory_bytes
from ..tiles.partitions import ROWS_A_PARTITION, extremes
from .survey import as_survey

_SUFFIXES = {".csv", ".tsv", ".txt", ".xyz", ".dat", ".parquet", ".parq", ".pq", ".las", ".laz"}  # in a folder
_BYTES_A_ROW = 300  # at the peak of reading and of one fit
_MIN_BYTES_TO_COUNT = 2**16
_COMPRESSION = 4  # as is usual for text
_SAMPLED_ROWS = 200_000


def survey_files(given: str) -> list[str]:
    """The files of points in a folder and its subfolders, or those that match a pattern; or else the one name."""
    path = Path(given).expanduser()
    if path.is_dir():
        files = [each for each in path.rglob("*") if each.is_file() and as_source(each).suffix in _SUFFIXES]
        # Hidden files are not data, and neither are such as Spark's _temporary.
        files = [each for each in files if not any(part[0] in "._" for part in each.relative_to(path).parts)]
    elif not path.exists() and any(mark in given for mark in "*?["):
        files = [each for each in map(Path, glob.glob(str(path), recursive=True)) if each.is_file()]
    else:
        return [given]
    if not files:
        raise FileNotFoundError(f"there is no file of points {'in the folder' if path.is_dir() else 'like'} {given}")
    return sorted(map(str, files))


def exceeds_memory(name: str) -> bool:
    """Whether one fit of the file's rows would. Their number is in its header, or follows from its first lines."""
    path = Path(name).expanduser()
    if not path.is_file() or (size := path.stat().st_size) < _MIN_BYTES_TO_COUNT:
        return False
    source, rows = as_source(path), 0.0
    with suppress(ValueError), naming_the_file(name):  # The reader says what is wrong with it.
        start = source.start(_MIN_BYTES_TO_COUNT)
        if start.startswith(b"PAR1"):
            rows = require("pyarrow.parquet", "reading Parquet").read_metadata(source.for_library()).num_rows
        elif start.startswith(b"LASF"):
            with require("laspy", "reading LAS").open(source.open()) as file:
                rows = file.header.point_count
        else:
            rows = (
                start.count(b"\n") / len(start) * size * (1 if source.suffix == path.suffix.lower() else _COMPRESSION)
            )
    return rows * _BYTES_A_ROW > memory_bytes()


@dataclass
class Pieces:
    """What one file has given. A piece is an array [x, y or a value, row], in the map's system."""

    paths: list[str] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)  # of each piece's rows
    present: Counter[str] = field(default_factory=Counter)  # the rows that have each value
    outline: list[Floats] = field(default_factory=list)  # a few points with the same box
    reasons: Counter[str] = field(default_factory=Counter)  # the rows left out for each
    warnings: list[str] = field(default_factory=list)


def first_piece(files: list[str], reading: dict[str, Any]) -> Any:
    """The first that has rows. Its columns and its reference system are those that all the files must have."""
    for name in files:
        for frame in read_pieces(name, 1, **reading):
            if len(frame):
                return frame
    raise ValueError("no row has both a position and a value")


def copy_to_pieces(name: str, reading: dict[str, Any], first: Any, systems: tuple[Any, Any], stem: str) -> Pieces:
    """One task, which holds one piece at a time. `first` is a frame like those that the file should give."""
    found = Pieces()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for frame in read_pieces(name, ROWS_A_PARTITION, **reading):
            if len(frame):
                _check_alike(name, frame, first)
                with naming_the_file(name):
                    survey = as_survey(frame, *systems, {})
                found.paths.append(f"{stem}-{len(found.paths)}.npy")
                np.save(found.paths[-1], np.array([*survey.points.T, *survey.values.values()]))
                found.counts.append(len(survey.points))
                found.present.update(
                    {
                        at: int((~np.isnan(each)).sum())
                        for at, each in zip(first.columns[2:], survey.values.values(), strict=True)
                    }
                )
                found.outline.append(extremes(survey.points, is_in_degrees(survey.system)))
            found.reasons.update(survey.reasons if len(frame) else frame.attrs["reasons"])
    found.warnings = [f"{name}: {each.message}" for each in caught if issubclass(each.category, UserWarning)]
    return found


def _check_alike(name: str, frame: Any, first: Any) -> None:
    own, usual = ([str(column).lower() for column in each.columns[2:]] for each in (frame, first))
    if own != usual:
        raise ValueError(f"{name} has the values {own}, but the first file has {usual}. Choose with value=")
    if frame.attrs["crs"] != first.attrs["crs"]:
        systems = [str(each.attrs["crs"] or "no reference system")[:60] for each in (frame, first)]
        raise ValueError(f"{name} is in {systems[0]}, but the first file is in {systems[1]}. Give one for all as crs=")


def read_partition(paths: list[str], value: int) -> Any:
    """A frame of x, y and one of the values, without the rows that lack it."""
    table = np.hstack([np.load(path, mmap_mode="r")[[0, 1, 2 + value]] for path in paths])
    return require("pandas", "a tiled map").DataFrame(table[:, ~np.isnan(table[2])].T, columns=["x", "y", "value"])


def partitions_of(files: list[Pieces]) -> list[list[str]]:
    """Small pieces are put together."""
    partitions: list[list[str]] = []
    rows = ROWS_A_PARTITION
    for path, count in (piece for each in files for piece in zip(each.paths, each.counts, strict=True)):
        if rows + count > ROWS_A_PARTITION:
            partitions.append([])
            rows = 0
        partitions[-1].append(path)
        rows += count
    return partitions


def sample_of_points(files: list[Pieces]) -> Floats:
    """Some from every piece, with those that give the survey's box. A small survey is taken whole."""
    step = 1 + sum(sum(each.counts) for each in files) // _SAMPLED_ROWS
    parts = [np.array(np.load(path, mmap_mode="r")[:2, ::step].T) for each in files for path in each.paths]
    return np.concatenate(parts + [points for each in files for points in each.outline if step > 1])
