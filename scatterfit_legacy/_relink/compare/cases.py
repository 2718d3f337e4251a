"""The seeded inputs on which an old copy and ours are compared, and the layouts of their nodes.

Unless a case says otherwise, every number is exact in single precision, so both sides read the same input.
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
    points: Array  # (n, d)
    values: Array
    queries: Array  # (count, d)
    axes: tuple[Array, Array]  # for the routines that evaluate on a grid
    feature: str = ""  # what it is there for, if it is not an ordinary input
    # NQ or NC, and NW; or NCP; or NPPR, and the length of the workspaces. None stands for the usual value.
    counts: tuple[int | None, int | None] = (None, None)
    cells: int | None = None  # NR; None for Renka's advice of about three nodes a cell
    mode: int = 1  # MD or MODE, in the first call
    is_large: bool = False  # enough for the originals' known departures from their methods

    def __str__(self) -> str:
        kinds = {"random": "random nodes", "tracks": "nodes on tracks", "lattice": "nodes on a lattice"}
        return f"{self.feature}, " * bool(self.feature) + f"{len(self.points)} {kinds[self.layout]}"

    def nudged(self, seed: int, real_size: int) -> "Case":
        """Moved in the last bits. A lattice's nodes stay, since moving them would break its ties."""
        rng, step = np.random.default_rng(seed), 2 * np.finfo(f"f{real_size}").eps
        points, values = (each * (1 + step * rng.uniform(-1, 1, each.shape)) for each in (self.points, self.values))
        return replace(self, points=self.points if self.layout == "lattice" else points, values=values)

    def scaled(self, factor: float) -> "Case":
        """In other units. A power of two keeps the numbers exact."""
        x, y = self.axes
        return replace(self, points=factor * self.points, queries=factor * self.queries, axes=(factor * x, factor * y))


def single(numbers: Array) -> Array:
    return numbers.astype(np.float32).astype(np.float64)


def scattered(rng: np.random.Generator, count: int, dims: int) -> Array:
    """No two are very close, which an original in single precision could not bear."""
    points = np.empty((0, dims))
    while len(points) < count:
        point = rng.random(dims)
        if np.all(np.linalg.norm(points - point, axis=1) > 0.3 * count ** (-1 / dims)):
            points = np.vstack([points, point])
    return points


def lattice(*shape: int) -> Array:
    """Its step is a power of two, so that ties are exact. Its cells are square, so that Renka's fits reach none."""
    step = 2.0 ** -np.ceil(np.log2(max(shape) - 1))
    return np.asarray(np.indices(shape).reshape(len(shape), -1).T * step)


def tracks(rng: np.random.Generator, across: int, along: int, dims: int, wobble: float | Array = 0.3) -> Array:
    """Lines along the first axis. The nodes leave them by up to `wobble` times their spacing."""
    spacing = np.array([1 / (along - 1), *[1 / (across - 1)] * (dims - 1)])
    points = np.indices((along, *[across] * (dims - 1))).reshape(dims, -1).T * spacing
    shifts = rng.uniform(-0.3, 0.3, points.shape) * spacing[0]
    shifts[:, 1:] *= np.reshape(wobble, (-1, 1)) / 0.3
    return np.asarray(points + shifts)


def case_on(
    rng: np.random.Generator, layout: Layout, points: Array, margin: float = _MARGIN, in_double: bool = False
) -> Case:
    """Smooth values at the nodes, and queries all over their box. `in_double` keeps all the nodes' digits."""
    points = points if in_double else single(points)
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    extent = np.where(extent > 0, extent, 1)
    unit = (points - low) / extent
    phases = unit @ np.arange(2.0, 2 + points.shape[1])
    values = np.sin(phases) + np.exp(-8 * ((unit - 0.4) ** 2).sum(axis=1)) + unit[:, 0] * unit[:, -1] ** 2
    queries = low + extent * rng.uniform(-margin, 1 + margin, (_QUERIES, points.shape[1]))
    # IDSFFT needs ascending axes, and may lose a point that lies on an edge.
    x, y = (single(np.sort(queries[:count, axis])) for axis, count in enumerate((15, 13)))
    return Case(layout, points, single(values), single(queries), (x, y))


def ordinary_cases(dims: int, with_dense_tracks: bool) -> list[Case]:
    """Hard enough to widen flat neighbourhoods, and gentle enough for an original in single precision."""
    rng = np.random.default_rng(660 + dims)
    min_count, across = (12, 7) if dims == 2 else (20, 4)
    small_lattice, large_lattice = ((6, 5), (14, 11)) if dims == 2 else ((4, 3, 3), (7, 6, 5))

    def large(layout: Layout, points: Array) -> Case:
        return replace(case_on(rng, layout, points), is_large=True)

    return [
        case_on(rng, "random", scattered(rng, min_count, dims)),
        case_on(rng, "random", scattered(rng, 36, dims)),
        large("random", scattered(rng, 400, dims)),
        large("tracks", tracks(rng, across, 24, dims)),
        *[large("tracks", tracks(rng, 3, 70, dims))] * with_dense_tracks,
        case_on(rng, "lattice", lattice(*small_lattice)),
        large("lattice", lattice(*large_lattice)),
    ]
