"""The job of `job.py` for a survey or a map that is too large for memory. It writes the map as it goes."""

import math
import shutil
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._inputs.optional import advising_extra, require
from ..._inputs.outline_files import read_outline
from ..._inputs.raster_files import open_raster
from ..._inputs.rasters import GRID_MAPPING
from ..._inputs.reference_systems import as_system, is_in_degrees
from ..._inputs.warn import quietly, warn
from ..._native.types import Floats
from ..._output.map_attributes import CONVENTIONS
from ..._output.map_axes import MapTooLargeError
from ..._output.maps import variable_name
from ..._output.tile_files import TILE_WRITERS, Put
from ..tiles.choices import Sample
from ..tiles.graph import TiledGraph
from ..tiles.lattice import TILE, Lattice
from ..tiles.running import computed, connected
from ..tiles.tiled_map import checked_settings, lattice_of
from . import many_files
from .cells import choose_cells, empty_raster, warn_of_empty_ground
from .job import describe_grid, placed, systems_of
from .request import Request
from .surfaces import cross_validated
from .survey import Survey, check_strays

Tell = Callable[[str], None]
_COLUMNS = dict.fromkeys(["x", "y", "value"], "f8")


def obstacle_to_tiles(request: Request, path: Path) -> str | None:
    """What the user has asked for that tiles cannot give."""
    obstacles = {
        f"--method {request.method}": request.method != "adaptive",
        "--covariate": bool(request.covariates),
        "--std": request.std,
        "a pipe": request.path == "-",
        f"{path.name}: write .tif, .zarr or .nc": path.suffix.lower() not in TILE_WRITERS,
    }
    return next((name for name, is_given in obstacles.items() if is_given), None)


def map_in_tiles(request: Request, files: list[str], scheduler: str | None, draft: Path, tell: Tell) -> dict[str, Any]:
    """Write the map as `draft`, whose folder also takes the temporary files. It gives the report."""
    writer, package = TILE_WRITERS[draft.suffix.lower()]
    with advising_extra("grid,tiles"):
        dd, _ = require("dask.dataframe", "a map in tiles"), require(package, f"writing {draft.suffix}")
    options = {name: getattr(request, name) for name in ("power", "smoothing", "outliers", "bounds", "max_distance")}
    checked_settings(options, None)
    with ExitStack() as stack:
        client = stack.enter_context(connected(scheduler, draft.parent))
        target = as_system(request.to_crs, "--to-crs")
        outline = None if request.clip in (None, "hull") else read_outline(str(request.clip))
        like = None if request.like is None else stack.enter_context(open_raster(request.like))
        tell("reading")
        with quietly():  # Its warnings come again with the whole file's.
            first = many_files.first_piece(files, request.reading).head(0)
        systems = systems_of(first.attrs["crs"], target, like, {})
        pieces = _read(files, request, first, systems, draft.parent, client, tell)

        tell("choosing the cells")
        survey = Survey(many_files.sample_of_points(pieces), {}, {}, systems[1], None, first.index.name, {})
        check_strays(survey, sets_region=request.region is None and like is None and outline is None)
        polygon = None if outline is None else placed(outline, survey)
        axes, spacing = ([like.x, like.y], like.spacing) if like else choose_cells(request, survey, polygon, [], False)
        maps = _empty_maps(axes, spacing, survey.system, first)
        _check_room(maps, draft.parent)
        lattice = lattice_of(axes, spacing, is_in_degrees(survey.system))
        settings = checked_settings(options | {"domain": request.clip if polygon is None else polygon}, survey.system)

        put, fields = stack.enter_context(writer(maps, spacing, survey.system, TILE, draft)), []
        for at, (name, column) in enumerate(zip(maps.data_vars, first.columns[2:], strict=True)):
            if not (used := sum(each.present[column] for each in pieces)):
                raise ValueError(f"column {column!r} has no value in any row that has a position")
            table = dd.from_map(many_files.read_partition, many_files.partitions_of(pieces), args=[at], meta=_COLUMNS)
            facts = _write_tiles(TiledGraph(table, lattice, settings), lattice, client, name, put, tell)
            fields.append({"name": column, "unit": first.attrs["units"].get(column), "outliers": []} | facts)
            if spikes := used - facts["used"]:
                warn(f"{spikes:,} values of {column!r} are left out as outliers")
    if request.clip is None and request.max_distance is None:
        warn_of_empty_ground(survey, axes)
    reasons = sum((each.reasons for each in pieces), Counter[str]())
    used = sum(sum(each.counts) for each in pieces)
    if len(fields) == 1:
        reasons, used = reasons + Counter({"an outlier": used - fields[0]["used"]}), fields[0]["used"]
    errors, empty = [each["rmse"] for each in fields], [each.pop("empty") for each in fields]
    return {name: first.attrs[name] for name in ("x", "y", "value")} | {
        "covariates": [],
        "used": used,
        "skipped": reasons.total(),
        "reasons": dict(reasons),
        "row_noun": survey.row_noun,
        "method": request.method,
        "rmse": errors if len(errors) > 1 else errors[0],
        "fields": fields,
        "grid": describe_grid(maps, spacing, survey.system) | {"empty": empty[0]},
        "files": len(files),
        "tiles": len(lattice.tiles(0)),
    }


def _read(
    files: list[str], request: Request, first: Any, systems: tuple[Any, Any], folder: Path, client: Any, tell: Tell
) -> list[many_files.Pieces]:
    tasks = {}
    for at, name in enumerate(files):
        name, stem = str(Path(name).expanduser().resolve()), str(folder / f"piece-{at}")
        tasks["read", stem] = (partial(many_files.copy_to_pieces, name, request.reading, first, systems, stem),)
    found: dict[Any, many_files.Pieces] = {}

    def keep(key: Any, pieces: many_files.Pieces) -> None:
        found[key] = pieces
        tell(f"reading: {len(found):,} of {len(files):,} files")

    # One thread reads, since only one at a time can catch its own warnings.
    computed(tasks, list(tasks), keep, client, threads=1)
    for message in (message for key in tasks for message in found[key].warnings):
        warn(message)
    return [found[key] for key in tasks]


def _empty_maps(axes: list[Floats], spacing: list[float], system: Any, first: Any) -> Any:
    """A Dataset with the maps' labels. It takes no memory."""
    cells, variables = empty_raster(axes, spacing, system), {}
    for column in first.columns[2:]:
        name, unit = variable_name(column), first.attrs["units"].get(column)
        while name in variables:
            name += "_"
        attributes = {"long_name": column, "interpolator": "AdaptiveSpline"} | ({"units": unit} if unit else {})
        variables[name] = cells.assign_attrs(attributes | ({} if system is None else {"grid_mapping": GRID_MAPPING}))
    return require("xarray", "a map").Dataset(variables, attrs={"Conventions": CONVENTIONS})


def _check_room(maps: Any, folder: Path) -> None:
    if maps.nbytes > shutil.disk_usage(folder).free:
        raise MapTooLargeError(
            f"this spacing gives {maps.sizes['x']:,} × {maps.sizes['y']:,} cells, which would not fit in memory or on "
            "the disk. The spacing is in the unit of the map: give a larger one, or a smaller region"
        )


def _write_tiles(graph: TiledGraph, lattice: Lattice, client: Any, name: str, put: Put, tell: Tell) -> dict[str, Any]:
    """It gives the facts for the report."""
    tiles = {graph.chunk(tile): tile for tile in lattice.tiles(0)}
    about = ("about", *graph.spline)
    facts: dict[str, Any] = {}
    empty: list[int] = []

    def store(key: Any, result: Any) -> None:
        if key == about:
            return facts.update(result)
        columns, rows = lattice.cells(tiles[key], 0)
        put(name, (slice(rows.start, rows.stop), slice(columns.start, columns.stop)), result)
        empty.append(int(np.isnan(result).sum()))
        return tell(f"mapping {name}: {len(empty):,} of {len(tiles):,} tiles")

    tell(f"sorting {name} into {len(tiles):,} tiles")
    computed(graph.tasks | {about: (_about_the_fit, graph.sample, graph.spline)}, [about, *tiles], store, client)
    if sum(empty) == math.prod(lattice.counts):
        raise ValueError(f"no cell of the map has a value of {name!r}. Check region=, clip= and max_distance=")
    return facts | {"empty": sum(empty)}


def _about_the_fit(sample: Sample, spline: Any) -> dict[str, Any]:
    """The error is that of the sample from which the choices were made."""
    counts = {"used": sample.table_rows, "nodes": sample.total}
    return counts | {"rmse": cross_validated(spline), "power": spline.power, "smoothing": float(spline.smoothing)}
