"""Public surveys, which the project does not ship. The variable SURVEYS names a folder that has them.

Each is NAME.csv.gz, with a header and the columns x, y, perhaps z, and the value. docs/performance.md credits them.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import spatial

Data = tuple[np.ndarray, np.ndarray]


def load(name: str) -> Data | None:
    """The distinct nodes, centred, and the mean of the values at each; None if the survey is not at hand."""
    path = Path(os.environ.get("SURVEYS", "surveys"), f"{name}.csv.gz")
    if not path.exists():
        return None
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    points, node = np.unique(table[:, :-1], axis=0, return_inverse=True)
    return points - points.mean(axis=0), np.bincount(node.ravel(), table[:, -1]) / np.bincount(node.ravel())


def folds(points: np.ndarray, groups: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Masks of the rows to fit and to test. A tenth of the groups is held out, and tested inside the others' hull."""
    group = np.unique(groups, axis=0, return_inverse=True)[1].ravel()
    tenth = (np.random.default_rng(0).permutation(group.max() + 1) % 10)[group]
    for number in range(count):
        train = tenth != number
        hull = spatial.Delaunay(points[train][spatial.ConvexHull(points[train]).vertices])
        if (test := ~train & (hull.find_simplex(points) >= 0)).any():
            yield train, test
