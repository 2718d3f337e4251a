"""Write a Dataset of maps, [y, x] with north at the top, as GeoTIFF, netCDF or XYZ."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.optional import require

Writer = Callable[[Any, Sequence[float], Any, Path], None]  # of the maps, their spacing, their system and a path
_ROWS_AT_ONCE = 2**18


def geotiff_profile(maps: Any, spacing: Sequence[float], system: Any) -> dict[str, Any]:
    rasterio = require("rasterio", "writing GeoTIFF")
    x, y, (width, height) = maps["x"].values, maps["y"].values, spacing
    if any(np.abs(np.abs(np.diff(axis)) / size - 1).max(initial=0) > 0.01 for axis, size in ((x, width), (y, height))):
        raise ValueError("GeoTIFF needs evenly spaced cells, which these are not. Write netCDF")
    return {
        "driver": "GTiff",
        "width": len(x),
        "height": len(y),
        "count": len(maps.data_vars),
        "dtype": "float64",
        "nodata": np.nan,
        "crs": None if system is None else system.to_wkt(),
        "transform": rasterio.Affine(width, 0, x[0] - width / 2, 0, -height, y[0] + height / 2),
    }


def _write_geotiff(maps: Any, spacing: Sequence[float], system: Any, path: Path) -> None:
    """Through rasterio itself, which starts 0.4 s sooner than rioxarray on top of it."""
    rasterio = require("rasterio", "writing GeoTIFF")
    profile = geotiff_profile(maps, spacing, system)
    # GDAL only logs a full disk, so the file is made in memory and Python writes it.
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # for cells of 1 at the origin
        with memory.open(**profile) as raster:
            for band, each in enumerate(maps.data_vars.values(), 1):
                raster.write(each.values, band)
                raster.set_band_description(band, each.attrs["long_name"])
                raster.set_band_unit(band, each.attrs.get("units", ""))
        path.write_bytes(memory.getbuffer())


def _write_netcdf(maps: Any, spacing: Sequence[float], system: Any, path: Path) -> None:
    maps.to_netcdf(path, engine="netcdf4")


def _write_xyz(maps: Any, spacing: Sequence[float], system: Any, path: Path) -> None:
    """No header, and no line for an empty cell: that is the form that both GDAL and GMT read."""
    arrow, csv = require("pyarrow", "writing XYZ"), require("pyarrow.csv", "writing XYZ")
    bands = [each.values for each in maps.data_vars.values()]
    x, y = (np.array([float(f"{centre:.15g}") for centre in maps[name].values]) for name in "xy")
    rows, columns = np.nonzero(~np.all([np.isnan(band) for band in bands], axis=0))
    with path.open("wb") as file:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            cells = rows[start : start + _ROWS_AT_ONCE], columns[start : start + _ROWS_AT_ONCE]
            numbers = [x[cells[1]], y[cells[0]], *(band[cells] for band in bands)]
            table = arrow.table(numbers, names=list(map(str, range(len(numbers)))))
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, delimiter=" "))


_WRITERS: dict[str, tuple[Writer, str]] = {
    ".tif": (_write_geotiff, "rasterio"),
    ".tiff": (_write_geotiff, "rasterio"),
    ".nc": (_write_netcdf, "netCDF4"),
    ".xyz": (_write_xyz, "pyarrow"),
}


def writer_for(path: Path) -> Writer:
    """A missing package is reported here, before any work is done."""
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"the map's suffix gives its format, so {path} must end in .tif, .nc or .xyz, or in .zarr")
    write, package = _WRITERS[path.suffix.lower()]
    require(package, f"writing {path.suffix}")
    return write


def is_zarr_store(path: Path) -> bool:
    return path.suffix.lower() == ".zarr" and any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


@contextmanager
def written_whole(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Give a temporary path for each. Only if the block succeeds do they take the place of the true ones."""
    targets = [path.resolve() for path in paths]
    with ExitStack() as folders:
        drafts = []
        for path, target in zip(paths, targets, strict=True):
            try:
                folder = folders.enter_context(tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent))
            except OSError as error:
                raise OSError(f"cannot write {path}: its folder {target.parent}: {error.strerror}") from None
            drafts.append(Path(folder) / f"draft{path.suffix}")
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            if target.exists():
                shutil.copymode(target, draft)
            if is_zarr_store(target):  # It is removed with the draft's folder.
                os.replace(target, draft.with_name("replaced"))
            os.replace(draft, target)
