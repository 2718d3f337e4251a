"""The ``grid`` command. ``scatterfit-legacy grid --help`` lists its options, and `read_points` describes its reader.

**The map.** Its suffix gives the format. Empty cells are NaN.

- ``.tif`` is GeoTIFF, with a band for each value, and then one for each standard error.
- ``.nc`` is netCDF with CF attributes, with variables such as ``tmax`` and ``tmax_std``.
- ``.xyz`` has lines of x, y and the values, from the north-west. It has no header, no reference system, and no line for
  an empty cell.

**The cells.** The map covers the points, or the polygons of ``--clip``. ``--region`` names the outermost cell centres,
as in GMT's gridline registration. Without ``--spacing``, the cells are the first of these that apply:

1. Those of the first covariate's raster, if it is in the map's system and they are not too many.
2. Those of the lattice that the points lie on.
3. About half the points' own spacing, rounded to 1, 2 or 5 times a power of ten. The map has at least 100 cells along
   its longer side, and at most about 4.5 million in all. A section, whose axes differ over 50 times in extent and have
   no reference system, gets a spacing for each.

**The points.** ``--to-crs`` converts them before the fit, so nothing is resampled. With ``--like``, points that name no
system are taken to be in the raster's. Rows at one place are averaged. A few positions very far from all the others,
such as (0, 0) in a UTM survey, are an error unless you give the map's extent.

**The fit.** Each ``--value`` is fitted by itself. Only the method ``adaptive`` fits on the sphere, and takes
``--power``, ``--smoothing``, ``--outliers``, ``--covariate`` and ``--std``. If the file has no column for a covariate,
the raster gives it at the points too. Over a million rows that are at least twice as dense as the cells are first
averaged in blocks no wider than a cell, as by GMT's ``blockmean``, unless ``--outliers drop`` is given. The report then
says so, and its error is that of the means. The error is that of ten folds; beyond 5,000 points, of one fold of a
sample.

**Tiles** are used with ``--tiled``, a folder, a pattern or a ``.zarr`` map, and if the points or the map would not fit
in memory. A folder's subfolders count too. Each file is read once, and about 150 bytes a point are kept in a temporary
folder beside the map. GeoTIFF, Zarr and netCDF are written a tile at a time. The report's error is that of the nodes
that made the choices, and it counts outliers without listing them. It needs the extras ``grid`` and ``tiles``.

After two seconds a job shows its progress on standard error.

**The keys of** ``--json``:

``x``, ``y``, ``value``
    Each column's name, or its number if it has none. For several values, ``value`` is a list.
``used``, ``skipped``, ``reasons``
    The numbers of rows; and the skipped ones, counted by their cause.
``grid``
    Its ``columns``, ``rows``, ``spacing``, ``region``, ``crs`` and ``bands``, and the number of ``empty`` cells.
``rmse``
    The cross-validated error, or a list of them. It is null if the points are too few.
``fields``
    For each value, its ``unit``, the spline's ``power`` and ``smoothing``, any ``slopes``, and the lines of its
    ``outliers``.
``warnings``
    Those that were also printed on standard error.
``error``
    Only after a failure: its message.
"""

import argparse
import atexit
import gc
import json
import math
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._inputs.optional import advising_extra
from .._jobs.file_map.job import map_file
from .._jobs.file_map.many_files import exceeds_memory, survey_files
from .._jobs.file_map.request import Request
from .._jobs.file_map.tiled_job import map_in_tiles, obstacle_to_tiles
from .._jobs.griddata import METHODS
from .._output.map_files import is_zarr_store, writer_for, written_whole
from .._output.map_picture import check_picture_path, draw_maps
from .grid_report import as_text, showing_progress

_TOO_LARGE = "a job too large for memory"
# The library's messages name Python's keywords.
_KEYWORD = re.compile(
    r"(?<![\w'+])(x|y|value|crs|to_crs|nodata|layer|decimal|region|clip|max_distance|power|smoothing|outliers|bounds)=(\S?)"
)


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.description = "Fit a surface to a file of points, and write it as a map."
    # argparse would take -120/-110/30/40 and -1e30 for options.
    command._negative_number_matcher = re.compile(r"-(\.?\d|inf)")
    command.add_argument(
        "points",
        help="text, GSLIB, Geosoft XYZ, Excel, Parquet, GeoJSON, GeoPackage, shapefile or LAS; - for a pipe; "
        "or a folder or a quoted pattern of such files",
    )
    command.add_argument("map", type=Path, help="the file to write: .tif, .nc, .xyz or .zarr")

    add = command.add_argument_group("the points", "A COLUMN is a name, or a number from 1.").add_argument
    add("--x", metavar="COLUMN", help="by default the one with a usual name, such as lon, easting or x")
    add("--y", metavar="COLUMN", help="likewise")
    add("--value", metavar="COLUMN", action="append", help="by default the one other numeric column; may be repeated")
    add("--crs", help="the system that the points are in, such as EPSG:32633; none for a plain plane")
    add("--nodata", metavar="CODE", action="append", help="a number or word that stands for no data; may be repeated")
    add("--layer", "--sheet", metavar="NAME", help="the sheet of a workbook, or the layer of a GIS file")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if the file leaves it in doubt")
    add("--encoding", help="of text that is neither Unicode nor Windows-1252")

    add = command.add_argument_group("the cells", "Lengths and places are in the unit of the map.").add_argument
    add("--spacing", type=_spacing, metavar="DX[/DY]", help="by default a round number that follows the points' own")
    add("--region", type=_region, metavar="W/E/S/N", help="the outermost cell centres")
    add("--like", metavar="RASTER", help="take this raster's cells and system")
    add("--to-crs", metavar="CRS", help="the system of the map, if not the points' own")
    add("--clip", metavar="POLYGONS", help="leave cells empty outside this file's polygons; or hull")
    add("--max-distance", type=float, metavar="LENGTH", help="leave cells empty farther than this from every point")

    add = command.add_argument_group("the surface").add_argument
    add("--method", choices=METHODS, default="adaptive", metavar="NAME", help="%(choices)s (default: %(default)s)")
    add("--power", type=float, help="the order of the kernel: 1, 1.5, 2, 3 or 5; by default the one that predicts best")
    add("--smoothing", type=_smoothing, metavar="AMOUNT", help="auto, or from 0 to about 10, for noisy values")
    add("--outliers", choices=["keep", "drop"], nargs="?", const="drop", default="keep", help="drop leaves out spikes")
    add(
        "--covariate",
        type=_covariate,
        metavar="COLUMN=RASTER",
        action="append",
        default=[],
        help="a quantity that the values follow, such as elevation=dem.tif; may be repeated",
    )
    add("--bounds", type=_bounds, metavar="LOW/HIGH", help="keep the map within these; either may be empty, as in 0/")

    add = command.add_argument_group("large surveys").add_argument
    add("--tiled", action="store_true", help="work a tile at a time; the default if one fit would not fit in memory")
    add("--scheduler", metavar="ADDRESS", help="run the tiles on this Dask cluster, whose workers see the same files")

    add = command.add_argument_group("the results").add_argument
    add("--std", action="store_true", help="add the standard error, as a second band, variable or column")
    add("--plot", type=Path, metavar="PICTURE", help="also draw the map, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the report as one JSON object")
    add("--overwrite", action="store_true", help="replace files that exist")


def _numbers(text: str, counts: tuple[int, ...], form: str) -> list[float]:
    try:
        numbers = [float(part) for part in re.split("[/,]" if counts == (4,) else "/", text)]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"must be {form}, not {text!r}")
    return numbers


def _spacing(text: str) -> list[float]:
    sizes = _numbers(text, (1, 2), "a plain number in the map's unit, or two as DX/DY")
    if min(sizes) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text!r}")
    return [sizes[0], sizes[-1]]


def _region(text: str) -> list[float]:
    return _numbers(text, (4,), "four numbers, as WEST/EAST/SOUTH/NORTH")


def _smoothing(text: str) -> float | str:
    return text if text == "auto" else _numbers(text, (1,), "auto or a number")[0]


def _bounds(text: str) -> tuple[float | None, float | None]:
    try:
        sides = text.lower().split("/" if "/" in text else ",")
        low, high = (None if side in ("", "-", "none") else float(side) for side in sides)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be LOW/HIGH, such as 0/100 or 0/, not {text!r}") from None
    return low, high


def _covariate(text: str) -> tuple[str, str]:
    name, _, path = text.partition("=")
    if not name or not path:
        raise argparse.ArgumentTypeError(f"must be COLUMN=RASTER, such as elevation=dem.tif, not {text!r}")
    return name, path


def run(options: argparse.Namespace) -> int:
    report: dict[str, Any] = {}
    _start_and_end_sooner()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        try:
            with _stopping_cleanly(), advising_extra("grid"):
                report = _make_map(options)
        except KeyboardInterrupt:
            print("scatterfit-legacy: stopped, and nothing is written", file=sys.stderr)
            return 130
        except Exception as error:  # The libraries of the formats have errors of every class.
            message = str(error) or ("there is not enough memory" if isinstance(error, MemoryError) else repr(error))
            report = {"error": _in_options(message)}
    report["warnings"] = list(dict.fromkeys(_in_options(str(each.message)) for each in caught))
    for message in report["warnings"]:
        print(f"warning: {message}", file=sys.stderr)
    if "error" in report:
        print(f"scatterfit-legacy: {report['error']}", file=sys.stderr)
    if options.json:
        print(json.dumps(report, indent=1))
    elif "error" not in report:
        encoding = sys.stdout.encoding or "utf-8"
        print(as_text(report).encode(encoding, "backslashreplace").decode(encoding))
    return 2 if "error" in report else 0


def _start_and_end_sooner() -> None:
    """Both steps last as long as the process, so they are only for one that is this command and nothing else."""
    if sys.argv[1:2] != ["grid"] or "xarray" in sys.modules:
        return
    # xarray imports these if it finds them, which takes 40% of a small job, and the job uses none of them.
    for package in {"dask", "distributed", "pint"} - sys.modules.keys():
        sys.modules[package] = None  # type: ignore[assignment]
    atexit.register(gc.freeze)  # The last collection of garbage would take a further 12%.


def _make_map(options: argparse.Namespace) -> dict[str, Any]:
    given = vars(options)
    request = Request(
        options.points,
        {name: given[name] for name in ("x", "y", "value", "crs", "nodata", "layer", "decimal", "encoding")},
        covariates=dict(options.covariate),
        **{name: given[name] for name in ("spacing", "region", "like", "to_crs", "clip", "max_distance")},
        **{name: given[name] for name in ("method", "power", "smoothing", "outliers", "bounds", "std")},
    )
    files = survey_files(request.path)
    if reason := _reason_for_tiles(options, request, files):
        return _make_tiled_map(options, request, files, reason)
    try:
        return _make_whole_map(options, request)
    except MemoryError:
        if request.path == "-" or options.plot is not None or obstacle_to_tiles(request, options.map):
            raise
    return _make_tiled_map(options, request, files, _TOO_LARGE)


def _reason_for_tiles(options: argparse.Namespace, request: Request, files: list[str]) -> str | None:
    if options.tiled or options.scheduler:
        return "--tiled" if options.tiled else "--scheduler"
    if files != [request.path]:
        return "a folder or a pattern of files"
    if options.map.suffix.lower() == ".zarr":
        return "Zarr"
    return _TOO_LARGE if exceeds_memory(request.path) else None


def _make_tiled_map(options: argparse.Namespace, request: Request, files: list[str], reason: str) -> dict[str, Any]:
    if obstacle := "--plot" if options.plot is not None else obstacle_to_tiles(request, options.map):
        raise ValueError(f"{reason} needs a map in tiles, which does not go with {obstacle}")
    if reason == _TOO_LARGE:
        warnings.warn("one fit would not fit in memory, so the map is made in tiles", stacklevel=1)
    for package in ("dask", "distributed"):  # They may have been hidden, for a quick start.
        if package in sys.modules and sys.modules[package] is None:
            del sys.modules[package]
    _check_outputs([options.map], [*files, request.clip], options.overwrite)
    with written_whole([options.map]) as (draft,), showing_progress() as tell:
        report = map_in_tiles(request, files, options.scheduler, draft, tell)
    _warn_of_stale_files(options.map)
    return report | {"map": str(options.map), "plot": None}


def _make_whole_map(options: argparse.Namespace, request: Request) -> dict[str, Any]:
    outputs = [options.map] if options.plot is None else [options.map, options.plot]
    write = writer_for(options.map)
    if options.plot is not None:
        check_picture_path(options.plot)
    _check_outputs(outputs, [request.path, request.clip, *request.covariates.values()], options.overwrite)
    with written_whole(outputs) as drafts, showing_progress() as tell:
        result = map_file(request, tell)
        tell(f"writing {options.map}")
        write(result.maps, result.spacing, result.system, drafts[0])
        if options.plot is not None:
            names = [name if isinstance(name := result.report[axis], str) else axis for axis in "xy"]
            draw_maps(result.maps, result.spacing, result.system, result.points, result.outliers, names, drafts[1])
    _warn_of_stale_files(options.map)
    return result.report | {"map": str(options.map), "plot": options.plot and str(options.plot)}


def _warn_of_stale_files(path: Path) -> None:
    for stale in (Path(f"{path}{ending}") for ending in (".aux.xml", ".ovr")):
        if stale.exists():
            warnings.warn(f"{stale} describes an earlier map. Delete it, or a GIS may show that one", stacklevel=1)


def _check_outputs(outputs: list[Path], inputs: list[str | None], overwrite: bool) -> None:
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError(f"the map and the picture are both {outputs[0]}")
    for path in filter(Path.exists, outputs):
        if any(each and Path(each).exists() and path.samefile(each) for each in inputs):
            raise ValueError(f"{path} is an input, so it cannot be written too")
        if not (path.is_file() or is_zarr_store(path)):
            raise ValueError(f"{path} exists, and is not a file")
        if not overwrite:
            raise ValueError(f"{path} exists. Give --overwrite to replace it")


def _in_options(message: str) -> str:
    def as_option(match: re.Match[str]) -> str:
        return f"--{match[1].replace('_', '-')}{' ' * (match[2] not in ('', '.', ','))}{match[2]}"

    return _KEYWORD.sub(as_option, message)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """A `kill` unwinds the job as Ctrl-C does, so that its drafts are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
