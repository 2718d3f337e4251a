"""The methods "linear" and "nearest" where searches grow long, and so take their shortcuts."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from support import close, smooth
from support.reference.elements import turned
from support.reference.lattices import polar

import scatterfit_legacy as sf

LINES = np.c_[np.random.default_rng(0).random(4000), np.arange(4000) % 2]
SETS = {
    "two lines": LINES,
    "two slanted lines": turned(LINES, 0.5),
    "ring": polar(1, 4000),
    "ring and centre": np.vstack([polar(1, 4000), [0, 0]]),
}
every_set = pytest.mark.parametrize("points", SETS.values(), ids=SETS)
QUERIES = np.random.default_rng(1).uniform(-1.1, 1.1, (4000, 2))


@every_set
def test_linear_values_do_not_depend_on_the_shortcuts(points):
    together = sf.griddata(points, smooth(points), QUERIES, method="linear")
    alone = [sf.griddata(points, smooth(points), query[None], method="linear")[0] for query in QUERIES[::200]]
    close(together[::200], alone, 0)
    plane = sf.griddata(points, points @ [2, 3], QUERIES, method="linear")
    close(plane, np.where(np.isnan(together), np.nan, QUERIES @ [2, 3]), 1e-9)
    assert 500 < np.isfinite(plane).sum() < 3000


@every_set
def test_the_nearest_node_is_found(points):
    rows = sf.griddata(points, np.arange(len(points), dtype=float), QUERIES, method="nearest")
    close(rows, KDTree(points).query(QUERIES)[1], 0)
