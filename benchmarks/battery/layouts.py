"""Layouts of nodes, as users' surveys, tables and meshes have them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Place = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Layout:
    """`unit` is the (m, d) nodes in the coordinates in which fields vary, from 0 to 1. `place` gives the user's."""

    unit: np.ndarray
    place: Place = np.asarray
    geographic: bool = False


def lattice(*axes: int | np.ndarray) -> np.ndarray:
    """An integer stands for that many even steps."""
    steps = [np.linspace(0, 1, axis) if np.ndim(axis) == 0 else axis for axis in axes]
    return np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, len(axes))


def uneven_steps(rng: np.random.Generator, count: int) -> np.ndarray:
    ends = np.cumsum(rng.uniform(1, 3, count))
    return (ends - ends[0]) / np.ptp(ends)


def columns(tops: np.ndarray, depths: int) -> np.ndarray:
    return np.column_stack([np.repeat(tops, depths, axis=0), np.tile(np.linspace(0, 1, depths), len(tops))])


def box(*sides: float, degrees: float = 0.0) -> Place:
    """Stretch each axis, and then turn the first two."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.eye(len(sides))
    turn[:2, :2] = [[cos, sin], [-sin, cos]]
    return lambda u: u * sides @ turn


def refined(u: np.ndarray, growth: float) -> np.ndarray:
    """Even steps become ones that grow by this factor from first to last."""
    return (growth**u - 1) / (growth - 1)


def wall(growth: float, then: Place) -> Place:
    return lambda u: then(np.column_stack([u[:, :-1], refined(u[:, -1], growth)]))


def polar(radius: np.ndarray, angle: np.ndarray) -> np.ndarray:
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def clusters(rng: np.random.Generator) -> Layout:
    towns = rng.random((12, 2)).repeat(40, axis=0) + rng.normal(0, 0.015, (480, 2))
    return Layout(np.vstack([towns, rng.random((80, 2))]), box(3e5, 2e5))


def road_and_stations(rng: np.random.Generator) -> Layout:
    along = rng.random(500)
    road = np.column_stack([along, 0.5 + 0.2 * np.sin(5 * along) + rng.normal(0, 1e-3, 500)])
    return Layout(np.vstack([road, rng.random((50, 2))]))


def flight_lines(rng: np.random.Generator) -> Layout:
    return Layout(lattice(14, 150) + rng.normal(0, 1e-3, (2100, 2)), box(9e3, 8e3, degrees=rng.uniform(0, 180)))


def ship_tracks(rng: np.random.Generator) -> Layout:
    starts, ends = rng.uniform(-0.1, 1.1, (2, 22, 1, 2))
    return Layout((starts + np.linspace(0, 1, 90)[:, None] * (ends - starts)).reshape(-1, 2), box(5e5, 5e5))


def contours(rng: np.random.Generator) -> Layout:
    level, angle = lattice(np.linspace(0.05, 0.65, 10), np.arange(160) * np.pi / 80).T
    return Layout(0.5 + polar(level * (1 + 0.15 * np.sin(3 * angle + rng.uniform(0, 6))), angle), box(2e3, 2e3))


def radar_scan(rng: np.random.Generator) -> Layout:
    return Layout(0.5 + polar(*lattice(np.linspace(0.02, 0.7, 50), np.arange(24) * np.pi / 12).T), box(1e5, 1e5))


def drifting_casts(rng: np.random.Generator) -> Layout:
    unit = lattice(uneven_steps(rng, 10), 150)
    unit[:, 0] += unit[:, 1] * rng.normal(0, 5e-4, 10).repeat(150)
    return Layout(unit, box(3e5, 600))


def casts_over_a_slope(rng: np.random.Generator) -> Layout:
    unit = lattice(uneven_steps(rng, 16), 120)
    return Layout(unit[unit[:, 1] < 0.25 + 1.2 * unit[:, 0]], box(8e4, -400))


def glider(rng: np.random.Generator) -> Layout:
    along = np.linspace(0, 1, 2400)
    return Layout(np.column_stack([along, np.abs(along * rng.integers(20, 50) % 2 - 1)]), box(4e4, 300))


def maturities(rng: np.random.Generator) -> Layout:
    years = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1]).repeat(35)
    return Layout(np.column_stack([rng.random(280), years]), lambda u: u * [1500, 2] + [3000, 0.05])


def terrain_following(rng: np.random.Generator) -> Layout:
    return Layout(
        lattice(45, 18), lambda u: np.column_stack([8e4 * u[:, 0], u[:, 1] * (300 * np.cos(4 * u[:, 0]) - 700)])
    )


def slanting_holes(rng: np.random.Generator) -> Layout:
    unit = columns(rng.random((30, 2)), 35)
    unit[:, :2] += unit[:, 2:] * rng.normal(0, 0.06, (30, 2)).repeat(35, axis=0)
    return Layout(unit, box(800, 600, -200))


def wide_transects(rng: np.random.Generator) -> Layout:
    return Layout(lattice(6, 200) + rng.normal(0, 2e-4, (1200, 2)), lambda u: u * [8, 6] + [-30, 40], geographic=True)


def thin_transects(rng: np.random.Generator) -> Layout:
    return Layout(lattice(8, 120), lambda u: u * [6, 0.05] + [12, -35], geographic=True)


LAYOUTS: dict[str, Callable[[np.random.Generator], Layout]] = {
    "40 stations": lambda rng: Layout(rng.random((40, 2))),
    "800 stations": lambda rng: Layout(rng.random((800, 2)), box(1e5, 7e4)),
    "square lattice": lambda rng: Layout(lattice(25, 25)),
    "clusters": clusters,
    "road and stations": road_and_stations,
    "flight lines": flight_lines,
    "ship tracks": ship_tracks,
    "contours": contours,
    "radar scan": radar_scan,
    "mixed units": lambda rng: Layout(rng.random((250, 2)), box(9e5, 1)),
    "few in mixed units": lambda rng: Layout(rng.random((35, 2)), box(400, 0.2)),
    "long valley": lambda rng: Layout(rng.random((1200, 2)) * [1, 0.08] + [0, 0.46], box(2e3, 2e3)),
    "oblique strip": lambda rng: Layout(rng.random((600, 2)), box(5e3, 100, degrees=35)),
    "even casts": lambda rng: Layout(lattice(18, 60), box(1.5e5, 59)),
    "uneven casts": lambda rng: Layout(lattice(uneven_steps(rng, 9), 110), box(2e5, 250)),
    "four casts": lambda rng: Layout(lattice(4, 200), box(2e4, 80)),
    "drifting casts": drifting_casts,
    "casts over a slope": casts_over_a_slope,
    "turned casts": lambda rng: Layout(lattice(9, 100), box(4e3, 100, degrees=rng.uniform(1, 89))),
    "bottle depths": lambda rng: Layout(lattice(uneven_steps(rng, 20), refined(lattice(16)[:, 0], 30)), box(2e6, 4e3)),
    "glider": glider,
    "moored sensors": lambda rng: Layout(lattice(300, uneven_steps(rng, 7)), box(2.6e6, 120)),
    "maturities": maturities,
    "logarithmic table": lambda rng: Layout(lattice(30, 20), lambda u: 10 ** (u * [5, 2] - [3, -2])),
    "logarithmic samples": lambda rng: Layout(rng.random((500, 2)), lambda u: 10 ** (u * [4, 3])),
    "wall mesh": lambda rng: Layout(lattice(40, 36), wall(3e3, box(2, 0.3))),
    "tilted wall mesh": lambda rng: Layout(lattice(50, 36), wall(3e3, box(1, 0.5, degrees=rng.uniform(5, 40)))),
    "round wall mesh": lambda rng: Layout(lattice(60, 30), wall(1e3, lambda u: polar(1 + u[:, 1], 3 * u[:, 0]))),
    "terrain-following mesh": terrain_following,
    "3-D samples": lambda rng: Layout(rng.random((900, 3))),
    "3-D mixed units": lambda rng: Layout(rng.random((500, 3)), box(1e3, 1, 1e-2)),
    "boreholes": lambda rng: Layout(columns(rng.random((18, 2)), 40), box(900, 1200, 60)),
    "slanting holes": slanting_holes,
    "casts on a lattice": lambda rng: Layout(lattice(5, 6, 40), box(1e5, 1e5, 200)),
    "turned slices": lambda rng: Layout(lattice(13, 4, 13), box(12, 60, 12, degrees=rng.uniform(10, 80))),
    "3-D table": lambda rng: Layout(lattice(12, uneven_steps(rng, 8), 6), box(3e3, 5, 0.02)),
    "3-D wall mesh": lambda rng: Layout(lattice(9, 8, 20), wall(500, box(2, 1, 0.2))),
    "4-D table": lambda rng: Layout(lattice(6, 5, 5, 4), box(1e3, 8e5, 0.01, 2)),
    "stations on the globe": lambda rng: Layout(rng.random((500, 2)), lambda u: u * [70, 50] + [-20, 10], True),
    "wide transects on the globe": wide_transects,
    "thin transects on the globe": thin_transects,
}
