"""Samples of the fields and of the nodes, for checks that need not look at them all."""

import numpy as np

from .._native.types import Array


def some_fields(count: int, most: int) -> Array:
    """Up to `most` of the numbers under `count`. They keep step with no pattern, as of real and imaginary parts."""
    if count <= most:
        return np.arange(count)
    starts = np.arange(most + 1) * count // most
    return np.asarray(starts[:-1] + np.arange(most) % np.diff(starts))


def patch_count(nodes: int, least: int) -> int:
    """Into how many equal runs of at least `least` nodes to cut the spatial order; 0 if there are too few for one.

    It is a power of two. The order halves the nodes again and again, so each run is then a compact patch.
    """
    return 2 ** int(np.log2(nodes / least)) if nodes >= least else 0
