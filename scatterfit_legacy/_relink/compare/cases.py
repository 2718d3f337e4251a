"""The seeded inputs on which an old copy and ours are compared.

They are hard enough to reach every rule of a method, such as the widening of a flat neighbourhood, and gentle enough
for an original in single precision. Every number is exact in single precision, so both sides read the same input.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Layout = Literal["random", "tracks", "lattice"]

_QUERIES = 200
_MARGIN = 0.04  # of the queries beyond the nodes' box


@dataclass(frozen=True)
class Case:
    layout: Layout
    is_small: bool
    points: Array  # (n, d)
    values: Array
    queries: Array  # (count, d)
    axes: tuple[Array, Array]  # for the routines that evaluate on a grid

    def __str__(self) -> str:
        kinds = {"random": "random nodes", "tracks": "nodes on tracks", "lattice": "nodes on a lattice"}
        return f"{len(self.points)} {kinds[self.layout]}"

    def nudged(self, seed: int, real_size: int) -> "Case":
        """Moved in the last bits. A lattice's nodes stay, since moving them would break its ties."""
        rng, step = np.random.default_rng(seed), 2 * np.finfo(f"f{real_size}").eps
        points, values = (each * (1 + step * rng.uniform(-1, 1, each.shape)) for each in (self.points, self.values))
        return replace(self, points=self.points if self.layout == "lattice" else points, values=values)


def _single(numbers: Array) -> Array:
    return numbers.astype(np.float32).astype(np.float64)


def _scattered(rng: np.random.Generator, count: int, dims: int) -> Array:
    """No two are very close, which an original in single precision could not bear."""
    points = np.empty((0, dims))
    while len(points) < count:
        point = rng.random(dims)
        if np.all(np.linalg.norm(points - point, axis=1) > 0.3 * count ** (-1 / dims)):
            points = np.vstack([points, point])
    return points


def _lattice(*shape: int) -> Array:
    """Its step is a power of two, so that ties are exact. Its cells are square, so that Renka's fits reach none."""
    step = 2.0 ** -np.ceil(np.log2(max(shape) - 1))
    return np.asarray(np.indices(shape).reshape(len(shape), -1).T * step)


def _tracks(rng: np.random.Generator, across: int, along: int, dims: int) -> Array:
    """Lines along the first axis, from which the nodes stray by a fraction of their spacing."""
    spacing = np.array([1 / (along - 1), *[1 / (across - 1)] * (dims - 1)])
    points = np.indices((along, *[across] * (dims - 1))).reshape(dims, -1).T * spacing
    return np.asarray(points + rng.uniform(-0.3, 0.3, points.shape) * spacing[0])


def _case(rng: np.random.Generator, layout: Layout, points: Array, is_small: bool = False) -> Case:
    points = _single(points)
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    unit = (points - low) / extent
    phases = unit @ np.arange(2.0, 2 + points.shape[1])
    values = np.sin(phases) + np.exp(-8 * ((unit - 0.4) ** 2).sum(axis=1)) + unit[:, 0] * unit[:, -1] ** 2
    queries = low + extent * rng.uniform(-_MARGIN, 1 + _MARGIN, (_QUERIES, points.shape[1]))
    # IDSFFT needs ascending axes, and may lose a point that lies on an edge.
    x, y = (_single(np.sort(queries[:count, axis])) for axis, count in enumerate((15, 13)))
    return Case(layout, is_small, points, _single(values), _single(queries), (x, y))


def cases(dims: int, with_dense_tracks: bool) -> list[Case]:
    """The fewest nodes leave no neighbour beyond a radius. Dense tracks make Shepard's fits damp."""
    rng = np.random.default_rng(660 + dims)
    fewest = {2: 12, 3: 20}.get(dims, 30)
    small_lattice, lattice = {2: ((6, 5), (14, 11)), 3: ((4, 3, 3), (7, 6, 5))}.get(dims, ((3,) * dims, (4,) * dims))
    across = {2: 7, 3: 4}.get(dims, 3)
    return [
        _case(rng, "random", _scattered(rng, fewest, dims), is_small=True),
        _case(rng, "random", _scattered(rng, 36, dims), is_small=True),
        _case(rng, "random", _scattered(rng, 400, dims)),
        _case(rng, "tracks", _tracks(rng, across, 24, dims)),
        *[_case(rng, "tracks", _tracks(rng, 3, 70, dims))] * with_dense_tracks,
        _case(rng, "lattice", _lattice(*small_lattice), is_small=True),
        _case(rng, "lattice", _lattice(*lattice)),
    ]
