"""A raster file as a DataArray with north at the top, and its values at any places."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._native.types import Array, Floats
from .optional import require
from .rasters import raster_cells
from .reference_systems import as_system, is_in_degrees, transformed
from .tables.source import as_source, naming_the_file
from .warn import warn

_NETCDF = (b"CDF", b"\x89HDF")
_CELLS_AT_ONCE = 2**23


@dataclass(frozen=True)
class Raster:
    values: Any  # a DataArray [y, x], which is read only where it is indexed
    x: Floats  # eastward
    y: Floats  # southward
    system: Any  # a pyproj.CRS, or None

    @property
    def spacing(self) -> list[float]:
        return [float(np.ptp(axis)) / (len(axis) - 1) for axis in (self.x, self.y)]

    def at(self, x: Floats, y: Floats, system: Any) -> Floats:
        """Bilinear interpolation, with NaN beyond the raster and in its empty cells."""
        x, y = transformed(x, y, system, self.system)
        if is_in_degrees(self.system):
            west = self.x[0] - self.spacing[0] / 2
            x = np.where((x < west) | (x > west + 360), (x - west) % 360 + west, x)
        columns, rows = _positions(x, self.x), _positions(-y, -self.y)
        results = np.full(x.shape, np.nan)
        strip = max(1, _CELLS_AT_ONCE // len(self.x))
        for top in range(0, len(self.y), strip):
            inside = (top <= rows) & (rows < top + strip) & ~np.isnan(columns)
            if inside.any():
                left, right = int(columns[inside].min()), int(columns[inside].max()) + 2
                window = np.asarray(self.values[top : top + strip + 1, left:right], np.float64)
                results[inside] = _bilinear(window, rows[inside] - top, columns[inside] - left)
        return results


@contextmanager
def open_raster(path: str, variable: str | None = None) -> Iterator[Raster]:
    """Of a file's several variables it takes the one of this name, or else the first; and of its bands the first."""
    source = as_source(path)
    with naming_the_file(source.name):
        if source.start().startswith(_NETCDF):
            require("netCDF4", "reading netCDF")
            file = require("xarray", "reading netCDF").open_dataset(source.content, decode_times=False)
        else:
            file = require("rioxarray", "reading a raster").open_rasterio(Path(source.name), mask_and_scale=True)
    with file:
        with naming_the_file(source.name):
            raster = _north_up(file, variable, source.name)
        yield raster


def _north_up(file: Any, variable: str | None, name: str) -> Raster:
    cells = raster_cells(file, "it")
    x, y = cells.dims
    layers = {key: each for key, each in getattr(file, "data_vars", {"": file}).items() if {x, y} <= set(each.dims)}
    if not layers or min(map(len, cells.axes)) < 2:
        raise ValueError("it has no raster of at least 2 × 2 cells")
    values = layers.get(variable, next(iter(layers.values())))
    if variable is not None and (
        values.size > file.sizes[x] * file.sizes[y] or (variable not in layers and len(layers) > 1)
    ):
        warn(f"{name} has several bands or variables. The first is taken as {variable!r}")
    steps = {x: 1 if cells.axes[0][0] < cells.axes[0][-1] else -1, y: 1 if cells.axes[1][0] > cells.axes[1][-1] else -1}
    values = values.isel({each: slice(None, None, steps[each]) if each in steps else 0 for each in values.dims})
    system = as_system(4326) if cells.system is None and cells.is_named_as_degrees else cells.system
    return Raster(values.transpose(y, x), np.asarray(values[x], np.float64), np.asarray(values[y], np.float64), system)


def _positions(places: Floats, centres: Floats) -> Floats:
    """In cells from the first centre. The outer half of an edge cell has that cell's value."""
    first, last = 1.5 * centres[0] - 0.5 * centres[1], 1.5 * centres[-1] - 0.5 * centres[-2]
    return np.where((first <= places) & (places <= last), np.interp(places, centres, np.arange(len(centres))), np.nan)


def _bilinear(window: Floats, rows: Floats, columns: Floats) -> Array:
    """Empty cells among the four get no weight, so that a coast does not lose a further cell."""
    total, weights = np.zeros(len(rows)), np.zeros(len(rows))
    for down, row_weight in enumerate((1 - rows % 1, rows % 1)):
        for across, column_weight in enumerate((1 - columns % 1, columns % 1)):
            row = np.minimum(rows.astype(int) + down, window.shape[0] - 1)
            corner = window[row, np.minimum(columns.astype(int) + across, window.shape[1] - 1)]
            weight = np.where(np.isfinite(corner), row_weight * column_weight, 0)
            total += weight * np.where(weight > 0, corner, 0)
            weights += weight
    is_defined = np.isfinite(window[rows.round().astype(int), columns.round().astype(int)])
    return np.asarray(np.divide(total, weights, out=np.full(len(rows), np.nan), where=is_defined))
