"""Seeded inputs at and beyond the limits: extreme magnitudes, degenerate layouts, too few nodes and empty axes.

`pytest --hypothesis-profile=thorough` tries 24 times as many as the default profile does.
"""

from dataclasses import dataclass, replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

# A test so marked gets a generator, from which it draws its input. A failure prints the seed.
seeded = given(seed=st.integers(0, 2**32))

SPECIAL = [0, 5e-324, 1e-300, -50.123456789e10, 1e150, -1e200, np.finfo(float).max, np.inf, -np.inf, np.nan]


@dataclass(frozen=True)
class Case:
    points: np.ndarray
    values: np.ndarray
    queries: np.ndarray


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _layout(rng, count, dims):
    points = rng.random((count, dims))
    match rng.integers(12):
        case 0:  # a lattice, with repeats
            points = np.round(points * 5)
        case 1:  # tracks
            points[:, 0] = np.round(points[:, 0] * 3)
        case 2:  # a line, or nearly
            points = points[:, :1] + pick(rng, 0, 1e-15, 1e-8) * points
        case 3:  # clusters within clusters
            points *= 10.0 ** -rng.integers(0, pick(rng, 5, 200), (count, 1))
        case 4:  # a far node
            points[:1, : pick(rng, 1, dims)] = 10.0 ** rng.integers(3, 100)
        case 5:  # close pairs
            points[1::2] = points[: count // 2 * 2 : 2] * (1 + pick(rng, 2e-16, 1e-12))
    return points


def _magnitude(rng, decades, shape=()):
    """Mostly within what the routines take, which is about half of the exponent's range."""
    return 10.0 ** (rng.uniform(-1, 1, shape) * decades * pick(rng, 0, 0.02, 0.2, 0.45, 0.45, 0.5, 1.02))


def hostile_case(rng, dims, decades=308):
    """`decades` is the exponent's range: 38 for single precision."""
    terms = (dims + 1) * (dims + 2) // 2
    count = rng.integers(terms + 2) if rng.random() < 0.15 else terms + 2 + rng.integers(80)
    points = _layout(rng, count, dims)
    values = pick(rng, np.sin(points.sum(axis=1)), rng.normal(size=count), np.ones(count))
    queries = np.vstack([points[:2], rng.uniform(-0.5, 1.5, (6, dims))])
    queries = rng.permutation(queries)[: pick(rng, 0, 1, 8, 8, 8)]
    with np.errstate(all="ignore"):
        scale, shift = _magnitude(rng, decades, pick(rng, (), (), dims)), pick(rng, 0, 0, 0, 1e6, -1e13)
        points, queries, values = (points + shift) * scale, (queries + shift) * scale, values * _magnitude(rng, decades)
    for array, chance in ((points, 0.05), (values, 0.05), (queries, 0.5)):
        if array.size and rng.random() < chance:
            array[rng.integers(len(array))] = rng.choice(SPECIAL, pick(rng, (), array.shape[1:]))
    for array in (points, values, queries):
        array.flags.writeable = False
    return Case(points, values, queries)


def without_a_long_fit(case):
    """A fit in 32-D takes minutes. Two coincident nodes stop it, with a message that must hold their coordinates."""
    if case.points.shape[1] < 32 or len(case.points) < 2:
        return case
    return replace(case, points=case.points[[1, *range(1, len(case.points))]])
