"""How "linear" and "nearest" grow on nodes whose triangles are long and thin."""

from functools import partial

import numpy as np
from support.timing import at_most, duration, medians, row, table

import scatterfit_legacy as sf

SIZES = (20_000, 200_000)


def two_lines(count: int) -> np.ndarray:
    return np.column_stack([np.repeat(np.linspace(-1, 1, count // 2), 2), np.tile([-1.0, 1.0], count // 2)])


def ring_and_centre(count: int) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, count - 1, endpoint=False)
    return np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])


def long_triangles() -> None:
    table("Ten times the nodes and random queries", "Job", *(f"{size:,}" for size in SIZES), "Ratio", "Target")
    rng = np.random.default_rng(0)
    for method, layout in (("linear", two_lines), ("linear", ring_and_centre), ("nearest", ring_and_centre)):
        jobs = {}
        for size in SIZES:
            points, queries = layout(size), rng.uniform(-1, 1, (size, 2))
            jobs[str(size)] = partial(sf.griddata, points, points[:, 0], queries, method=method)
        few, many = medians(jobs).values()
        name = f'"{method}", {layout.__name__.replace("_", " ")}'
        row(name, duration(few), duration(many), *at_most(many / few, 14))


SECTIONS = [long_triangles]
