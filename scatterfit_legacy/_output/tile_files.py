"""Write maps as GeoTIFF, Zarr or netCDF, a tile at a time.

A writer takes a Dataset that has the maps' coordinates and attributes, and whose values it never reads. It gives a
function that stores one tile of one variable.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.optional import require
from .._native.types import Floats
from .map_files import geotiff_profile

Put = Callable[[str, tuple[slice, slice], Floats], None]  # of a variable's name, its rows and columns, and their values
_CACHE_MEGABYTES = 64  # GDAL's own default is a share of all the memory.


@contextmanager
def _geotiff(maps: Any, spacing: Sequence[float], system: Any, tile: int, path: Path) -> Iterator[Put]:
    rasterio, names = require("rasterio", "writing GeoTIFF"), list(maps.data_vars)
    layout = {"tiled": True, "blockxsize": tile, "blockysize": tile, "interleave": "band", "bigtiff": "IF_SAFER"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # for cells of 1 at the origin
        raster = rasterio.open(path, "w", **geotiff_profile(maps, spacing, system), **layout)
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES * 2**20), raster:
        for band, each in enumerate(maps.data_vars.values(), 1):
            raster.set_band_description(band, each.attrs["long_name"])
            raster.set_band_unit(band, each.attrs.get("units", ""))
        yield lambda name, cells, values: raster.write(
            values, names.index(name) + 1, window=rasterio.windows.Window.from_slices(*cells)
        )
    if path.stat().st_size < sum(each.nbytes for each in maps.data_vars.values()):  # GDAL only logs a full disk.
        raise OSError("the GeoTIFF could not be written whole. Is the disk full?")


def _attributes(variable: Any) -> dict[str, Any]:
    """With the name of the coordinate that has the reference system, as xarray would write it."""
    return dict(variable.attrs) | ({"coordinates": name} if (name := variable.attrs.get("grid_mapping")) else {})


@contextmanager
def _zarr(maps: Any, spacing: Sequence[float], system: Any, tile: int, path: Path) -> Iterator[Put]:
    """In format 2, which GDAL reads too."""
    zarr = require("zarr", "writing Zarr")
    maps.drop_vars(list(maps.data_vars)).to_zarr(path, zarr_format=2, consolidated=False)
    group, arrays = zarr.open_group(path, mode="r+"), {}
    for name, each in maps.data_vars.items():
        attributes = _attributes(each) | {"_ARRAY_DIMENSIONS": list(each.dims)}
        attributes |= {} if system is None else {"_CRS": {"wkt": system.to_wkt()}}
        layout = {"shape": each.shape, "chunks": (tile, tile), "dtype": "f8", "fill_value": np.nan}
        arrays[name] = group.create_array(name, attributes=attributes, **layout)
    yield lambda name, cells, values: arrays[name].__setitem__(cells, values)
    zarr.consolidate_metadata(path)


@contextmanager
def _netcdf(maps: Any, spacing: Sequence[float], system: Any, tile: int, path: Path) -> Iterator[Put]:
    maps.drop_vars(list(maps.data_vars)).to_netcdf(path, engine="netcdf4")
    with require("netCDF4", "writing netCDF").Dataset(path, "a") as file:
        for name, each in maps.data_vars.items():
            chunks = [min(tile, length) for length in each.shape]
            file.createVariable(name, "f8", each.dims, fill_value=np.nan, chunksizes=chunks).setncatts(
                _attributes(each)
            )
        yield lambda name, cells, values: file[name].__setitem__(cells, values)


# For each suffix, the writer and the package that it needs.
TILE_WRITERS = {
    ".tif": (_geotiff, "rasterio"),
    ".tiff": (_geotiff, "rasterio"),
    ".zarr": (_zarr, "zarr"),
    ".nc": (_netcdf, "netCDF4"),
}
