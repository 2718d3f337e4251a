"""The memory that a fit holds, for sys.getsizeof and so for Dask's plans."""

from typing import Any

import numpy as np


def bytes_of_arrays(root: Any) -> int:
    """Of the arrays that it holds, directly or through this package's objects. A shared one counts once."""
    total, seen, waiting = 0, set(), [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                waiting.append(item.base)
            else:
                total += item.nbytes
        elif isinstance(item, dict | list | tuple):
            waiting += item.values() if isinstance(item, dict) else item
        elif item is root or type(item).__module__.startswith("scatterfit_legacy"):
            waiting += getattr(item, "__dict__", {}).values()
    return total
