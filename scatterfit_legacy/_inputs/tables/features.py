"""GeoJSON, GeoPackage and shapefiles; and the table that any column of geometries makes."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..optional import require
from ..warn import warn
from .source import ZIP, Source
from .table import Batch, Table, describe_arrays, name_places, plain_array
from .workbooks import pick_layer

SHAPEFILE = b"\0\0\x27\x0a"  # how its .shp starts
_PURPOSE = "reading a GIS file"


def read_layer(source: Source, layer: str | None, geometry_type: str, encoding: str | None = None) -> tuple[Any, ...]:
    """The names and NumPy arrays of a layer's attributes, its Shapely geometries or None, and its reference system.

    By default the layer is the first with this type of geometry.
    """
    pyogrio, shapely = require("pyogrio", _PURPOSE), require("shapely", _PURPOSE)
    with warnings.catch_warnings():
        # GDAL warns of a stream's lack of a suffix, and of each geometry that it cannot read, which is then absent.
        warnings.simplefilter("ignore", RuntimeWarning)
        layers = pyogrio.list_layers(_for_gdal(source)).tolist()
        names = [name for name, _ in layers]
        if layer is not None:
            likely = [pick_layer(names, layer, "layer")]
        else:
            likely = [at for at, (_, kind) in enumerate(layers) if geometry_type in (kind or "")] or [0]
        facts, _, geometries, arrays = pyogrio.raw.read(
            _for_gdal(source), layer=likely[0], encoding=encoding, datetime_as_string=True
        )
    if len(likely) > 1:
        warn(f"{source.name} has the layers {', '.join(repr(names[at]) for at in likely)}. The first is read")
    shapes = None if geometries is None else shapely.from_wkb(geometries, on_invalid="ignore")
    return list(facts["fields"]), arrays, shapes, facts["crs"]


def _for_gdal(source: Source) -> Any:
    start, stored = source.start(), source.for_library()
    if start.startswith(SHAPEFILE):
        if source.suffix != ".shp" or not isinstance(stored, Path):
            raise ValueError("a shapefile is several files. Give the path of its .shp")
        if 2 * int.from_bytes(start[24:28]) > stored.stat().st_size:  # GDAL would give the rest no geometry.
            raise ValueError("it is cut short")
    if start.startswith(ZIP) and isinstance(stored, Path):  # GDAL does not look into an archive's folders.
        folder = next((Path(name).parent for name in source.members() if name.lower().endswith(".shp")), Path())
        return f"/vsizip/{{{stored.resolve()}}}/{folder.as_posix()}".removesuffix("/.")
    return stored


def open_features(source: Source, layer: str | None, encoding: str | None) -> Table:
    arrow = require("pyarrow", _PURPOSE)
    names, fields, shapes, crs = read_layer(source, layer, "Point", encoding)
    arrays = [
        arrow.array([None if cell is None else str(cell) for cell in cells], arrow.string())
        if cells.dtype == object
        else arrow.array(cells, from_pandas=True)
        for cells in fields
    ]
    if isinstance(source.content, bytes) and shapes is not None:
        stated = len(re.findall(rb'"geometry"\s*:\s*\{', source.content))
        if (lost := stated - sum(shape is not None for shape in shapes)) > 0:  # GDAL passes over them in silence.
            warn(f"{lost:,} of the features are not valid GeoJSON, and are left out")
    return feature_table(names, arrays, shapes, crs, "feature")


def feature_table(names: list[str], arrays: list[Any], shapes: Any, crs: Any, noun: str) -> Table:
    """The attributes, and then x, y and any z. Each vertex of a line, such as a contour, is a row."""
    arrow = require("pyarrow", _PURPOSE)
    count = len(shapes) if shapes is not None else len(arrays[0]) if arrays else 0
    if not count:
        raise ValueError(f"it has no {noun}s")
    owners, geometry = np.arange(count), None
    if shapes is not None and any(shape is not None for shape in shapes):
        owners, coordinates = _vertices(shapes, noun)
        geometry = (len(names), len(names) + 1)
        axes = "xyz" if np.nan_to_num(coordinates[:, 2]).any() else "xy"  # Many programs write a z of 0 for none.
        taken = {name.lower() for name in names}
        names = names + [f"geometry_{axis}" if axis in taken else axis for axis in axes]
        arrays = [array.take(owners) for array in arrays] + [arrow.array(axis) for axis in coordinates.T[: len(axes)]]

    def batches(wanted: Sequence[int]) -> Iterator[Batch]:
        yield Batch(owners + 1, {at: plain_array(arrays[at]) for at in wanted})

    return Table(describe_arrays(names, arrays), batches, noun, geometry=geometry, crs=crs)


def _vertices(shapes: Any, noun: str) -> tuple[Any, Any]:
    """The feature of each vertex, and its (x, y, z). A feature without a geometry has one vertex, of NaN."""
    shapely = require("shapely", _PURPOSE)
    if (areas := np.flatnonzero(shapely.get_dimensions(shapes) == 2)).size:
        raise ValueError(f"it holds polygons, in {name_places(noun, areas + 1)}, where points or lines are needed")
    coordinates, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    absent = np.setdiff1d(np.arange(len(shapes)), owners)
    places = np.searchsorted(owners, absent)
    return np.insert(owners, places, absent), np.insert(coordinates, places, np.nan, axis=0)
