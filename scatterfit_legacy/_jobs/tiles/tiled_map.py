"""`tiled_map`: its arguments, and the labels of its result."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._inputs.bounds import as_bounds
from ..._inputs.optional import advising_extra, require
from ..._inputs.scalars import flag
from ..._inputs.space import Space
from ..._inputs.warn import quietly
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._output.map_attributes import CONVENTIONS, value_attributes
from ..._output.map_axes import cell_sizes
from ..._output.maps import nodes_system, regular_cells, variable_name
from .choices import Settings
from .graph import TiledGraph
from .lattice import Lattice
from .partitions import ROWS_A_PARTITION, extremes_of_partition

_MAX_CELLS = 2e10  # Dask's scheduler cannot hold the tasks of many more.
_PLAIN = Space((None, None))


@advising_extra("tiles")
def tiled_map(
    table: Any,
    x: Hashable,
    y: Hashable,
    value: Hashable,
    spacing: Any,
    region: Any = None,
    crs: Any = None,
    *,
    power: float | str = "auto",
    smoothing: float | str = 0.0,
    outliers: str = "keep",
    bounds: tuple[float | None, float | None] | None = None,
    domain: Any = None,
    max_distance: float | None = None,
    geographic: bool = False,
    name: str | None = None,
) -> Any:
    """Map a table of points that may be far larger than memory, with the adaptive spline. It needs the extra ``tiles``.

    Dask does the work, a tile at a time. To use a cluster, make its ``Client`` before this call.

    Parameters
    ----------
    table : dask.dataframe.DataFrame or pandas.DataFrame
        Its rows may be in any order. Those that lack x, y or the value are left out, with a warning.
    x, y, value : str
        The names of its columns.
    spacing, region, crs
        As for ``to_map``. Without a `region`, the table is read once at this call, to find its box.
    power, smoothing, outliers, bounds, domain, max_distance, geographic : optional
        As for `AdaptiveSpline`. Automatic choices are made once, for all the tiles.
    name : str, optional
        By default it is that of the column of values.

    Returns
    -------
    xarray.DataArray
        A lazy map like that of ``to_map``, with a chunk for each tile. Where there are more than four rows to a cell,
        it goes through their means over quarters of a cell.

    Notes
    -----
    1. Dask shuffles the rows into blocks of 8 by 8 cells, and the dense ones are averaged. Without a cluster it
       shuffles through files, in its ``temporary-directory``.
    2. The power, the smoothing and the frame are chosen from all the nodes, or from squares of the map that hold about
       150,000 of them. In that case, square cells mean that the axes are taken as they are.
    3. One coarse spline goes through the means of the blocks. If they are over 100,000, they are mapped in tiles too.
    4. A second shuffle gives each tile of 256 by 256 cells its nodes, with a margin of 40 cells. The tile fits what the
       coarse spline leaves, and fades that out between 4 and 16 cells from its nodes.

    `max_distance` is measured to the nodes after any averaging, and beyond 128 cells to the blocks' means.
    ``outliers="drop"`` takes a third shuffle, and no row is averaged before the first. Among dense rows, a spike is one
    that lies far from the median of its cell. With `geographic`, tiles do not reach across the map's east and west
    edges, even if those meet.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> table = pd.DataFrame(np.random.default_rng(0).random((2000, 2)), columns=["east", "north"])
    >>> table["depth"] = table.east * table.north
    >>> depth = tiled_map(table, "east", "north", "depth", spacing=0.01)
    >>> depth.shape, round(float(depth.sel(x=0.5, y=0.4, method="nearest")), 4)
    ((101, 101), 0.2)
    """
    xarray, geographic = require("xarray", "tiled_map"), flag("geographic", geographic or False)
    table = _three_columns(table, [x, y, value])
    system = nodes_system("EPSG:4326" if crs is None and geographic else crs, geographic, False)
    options = {"power": power, "smoothing": smoothing, "outliers": outliers, "bounds": bounds, "domain": domain}
    settings = checked_settings(options | {"max_distance": max_distance}, system)
    sizes = cell_sizes(spacing, _PLAIN)
    points = _extremes(table, geographic) if region is None else _corners(region)
    cells = regular_cells(points, _PLAIN, system, geographic, spacing, region, 0)
    values = TiledGraph(table, lattice_of(cells.axes, sizes, geographic), settings).as_array()
    attributes = {"long_name": name or str(value), "Conventions": CONVENTIONS, "interpolator": "AdaptiveSpline"}
    attributes |= value_attributes(values, math.nan) | ({"grid_mapping": cells.grid_mapping} if system else {})
    return xarray.DataArray(values, cells.coordinates, ("y", "x"), name or variable_name(str(value)), attributes)


def _three_columns(table: Any, names: list[Hashable]) -> Any:
    dd, pandas = require("dask.dataframe", "tiled_map"), require("pandas", "tiled_map")
    if not isinstance(table, dd.DataFrame | pandas.DataFrame):
        raise TypeError(f"table must be a Dask or pandas DataFrame, not {type(table).__name__}")
    for name in names:
        if (count := list(table.columns).count(name)) != 1:
            listed = ", ".join(map(repr, table.columns))
            raise ValueError(f"the table has {count or 'no'} columns named {name!r}; its columns are {listed}")
        if table.dtypes[name].kind not in "biuf":
            raise TypeError(f"column {name!r} must hold real numbers, not {table.dtypes[name]}")
    if names[0] == names[1]:
        raise ValueError(f"x and y are both {names[0]!r}")
    table = table[list(dict.fromkeys(names))]
    if isinstance(table, pandas.DataFrame):
        table = table.reset_index(drop=True) if table.index.nlevels > 1 else table  # Dask takes no MultiIndex.
        table = dd.from_pandas(table, chunksize=ROWS_A_PARTITION, sort=False)
    return table if len(table.columns) == 3 else table.map_partitions(lambda partition: partition[names])


def checked_settings(options: dict[str, Any], system: Any) -> Settings:
    """The class checks them, on three nodes, so that a slip does not wait for the table to be read."""
    without_bounds: dict[str, Any] = options | {"bounds": None}
    with quietly():
        model = AdaptiveSpline(np.eye(3, 2), np.zeros(3), rescale=False, **without_bounds)._model
    method: Any = model.method
    return Settings(
        power="auto" if method.power is None else method.power,
        smoothing="auto" if method.smoothing is None else method.smoothing,
        drops_outliers=method.drops_outliers,
        bounds=as_bounds(options["bounds"], None),
        domain=model.options.domain,
        max_distance=method.max_distance,
        crs=None if system is None else system.to_wkt(),
    )


def _extremes(table: Any, geographic: bool) -> Any:
    dask = require("dask", "tiled_map")
    parts = [dask.delayed(extremes_of_partition)(part, geographic) for part in table.to_delayed()]
    points = np.concatenate(dask.compute(*parts))
    if not len(points):
        raise ValueError("the table has no row with both a position and a value")
    return points


def _corners(region: Any) -> Any:
    """They stand for the points in the checks of the cells, which also refuse a region that has none."""
    try:
        return np.nan_to_num(np.array(region, np.float64).reshape(2, 2).T)
    except (TypeError, ValueError):
        raise ValueError(f"region must be four finite numbers, (west, east, south, north), not {region!r}") from None


def lattice_of(axes: list[Any], sizes: list[float], geographic: bool) -> Lattice:
    """From the centres, eastward and southward."""
    x, y = axes
    if len(x) * len(y) > _MAX_CELLS:
        raise ValueError(
            f"this spacing gives {len(x):,} × {len(y):,} cells, which are too many even for tiles. "
            "The spacing is in the unit of the nodes: pass a larger one, or a smaller region"
        )
    return Lattice((float(x[0]), float(y[0])), (sizes[0], -sizes[1]), (len(x), len(y)), geographic)
