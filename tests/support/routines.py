"""The old routines that shared tests run on."""

import numpy as np
import pytest

from scatterfit_legacy import legacy

# Each pair of routines with IQ and RQ, and its dimension.
ROUTINES = {
    "e01sgf": (legacy.e01sgf, legacy.e01shf, 2),
    "e01tgf": (legacy.e01tgf, legacy.e01thf, 3),
    "fntgen": (legacy.fntgen, legacy.fntval, 2),
}
every_routine = pytest.mark.parametrize(("fit", "evaluate", "dims"), ROUTINES.values(), ids=ROUTINES)


def run_lotps(points, values, xo, yo, nppr=10, dtype=np.float64, lines=None):
    """Fit as a driver does, enlarging after KER = 4. Returns fo, ker, iwk and wk."""
    given = np.concatenate(lines) if lines else np.zeros(0)
    sizes = 2, len(given)
    for _ in range(2):
        iwk, wk = np.zeros(sizes[0], np.int32), np.zeros(sizes[1], dtype)
        if lines:
            iwk[:2], wk[: len(given)] = [len(axis) - 2 for axis in lines], given
        fo, *sizes, ker = legacy.lotps(1, 0 if lines else nppr, *points.T, values, xo, yo, iwk, wk)
        if ker != 4:
            break
    return fo, ker, iwk, wk
