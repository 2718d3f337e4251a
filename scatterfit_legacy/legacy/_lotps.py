"""Franke's local thin plate splines."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._inputs.warn import warn
from .._native.core import core
from .._native.types import INT32_MAX, Array, Floats, Ints
from ._arguments import fortran_integer, in_place, node_arrays, real_vector
from ._ifail import TOO_LARGE, IfailWarning


def lotps(
    mode: int,
    nppr: int,
    xi: ArrayLike,
    yi: ArrayLike,
    fi: ArrayLike | None,
    xo: ArrayLike,
    yo: ArrayLike,
    iwk: Ints,
    wk: NDArray[np.float32] | Floats,
) -> tuple[Array, int, int, int]:
    """Fit and evaluate (`mode` 1), or only evaluate (2), Franke's local thin plate splines.

    Returns ``fo, niwku, nwku, ker``, with ``fo[i, j]`` at ``(xo[i], yo[j])``. `iwk` (int32) and `wk`
    (float32 or float64, which selects the precision) are filled in place. After ``ker == 4``, call
    again with the returned sizes. Mode 2 does not read `fi`, and returns sizes of 0.
    """
    mode = fortran_integer("mode", mode)
    iwk = in_place("iwk", iwk, (np.int32,), written=mode == 1)
    wk = in_place("wk", wk, (np.float32, np.float64), written=mode == 1)
    nodes = node_arrays(wk.dtype, xi=xi, yi=yi, fi=fi if mode == 1 else xi)
    axes = [real_vector(name, np.atleast_1d(axis), wk.dtype) for name, axis in (("xo", xo), ("yo", yo))]
    fo = np.zeros((len(axes[0]), len(axes[1])), wk.dtype, order="F")
    used = np.zeros(2, np.int32)
    call = core.legacy_lotps_single if wk.dtype == np.float32 else core.legacy_lotps_double
    if mode == 1 and 4 * len(nodes[0]) > INT32_MAX:
        ker, message = TOO_LARGE
    else:
        ker, message = call(mode, fortran_integer("nppr", nppr if mode == 1 else 0), *nodes, *axes, iwk, wk, used, fo)
    if message.strip():
        warn(f"LOTPS failed with KER = {ker}. {message.decode().strip()}", IfailWarning)
    return fo, int(used[0]), int(used[1]), ker
