"""A class needs all its nodes and values in memory. The user is told if those are large and came as Dask's."""

import math
import sys
from typing import Any

from .warn import warn

_LARGE = 1_000_000  # numbers in one array


def warn_if_loading(*given: Any, rows: int = 0) -> bool:
    """Whether it has warned. `rows` stands for a size that Dask does not know before it computes."""
    if (dask := sys.modules.get("dask")) is None:
        return False
    entries = [entry for each in given for entry in (each if isinstance(each, tuple) and len(each) <= 32 else [each])]
    lazy = [entry for entry in entries if dask.is_dask_collection(entry)]
    sizes = [math.prod(size if isinstance(size, int) else rows for size in getattr(each, "shape", ())) for each in lazy]
    if max(sizes, default=0) < _LARGE:
        return False
    warn(
        "the nodes or the values are large Dask collections, and a class loads them all into this machine's memory. "
        "sf.Regridder takes many steps lazily, and sf.tiled_map maps a table that does not fit in memory. "
        "To load them without this warning, call .compute() on them"
    )
    return True
