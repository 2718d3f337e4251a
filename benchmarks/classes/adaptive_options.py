"""What the adaptive spline's searches and options cost, each over the same job without it."""

import warnings
from functools import partial

import numpy as np
from support.jobs import NODES, Problem
from support.timing import Job, at_most, duration, medians, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import golden


def lattice(*axes: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def layouts(count: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    rng, side = np.random.default_rng(0), round(count**0.5)
    even = rng.random((count, 2))
    section = lattice(np.linspace(0, 4e5, side // 5), np.linspace(0, 400, 5 * side))
    mesh = lattice(np.linspace(0.1, 1, side), 1e-5 * np.expm1(np.linspace(0, 10, side)))
    casts = np.column_stack([np.repeat(rng.uniform(0, 2e5, (side, 2)), side, axis=0), np.tile(range(side), side)])
    return {
        "evenly spread": (even, golden.franke(*even.T)),
        "a section": (section, np.tanh((section[:, 1] - 130 - 40 * np.sin(section[:, 0] / 7e4)) / 50)),
        "a wall's mesh": (mesh, np.tanh(mesh[:, 1] / (0.002 * np.sqrt(mesh[:, 0])))),
        "casts in 3-D": (casts, np.tanh(6 * casts[:, 2] / side - 3 + np.sin(casts[:, 0] / 5e4) * casts[:, 1] / 2e5)),
    }


def compare(title: str, plain: Job, job: Job, target: float, rounds: int = 5) -> None:
    without, whole = medians({"plain": plain, "job": job}, rounds).values()
    row(title, duration(without), duration(whole), *at_most(whole / without, target))


def frame_search() -> None:
    table("A fit with the search for a frame", "Nodes", "Given the frame", "With the search", "Ratio", "Target")
    for count, fits in ((5000, 20), (NODES, 2)):
        for name, data in layouts(count).items():
            search = partial(sf.AdaptiveSpline, *data)
            target = 1.05 if name == "evenly spread" else 1 + fits
            compare(f"{count:,}, {name}", partial(search, rescale=search().frame), search, target)


def adaptive_options() -> None:
    table("Options", "Job", "Without", "With", "Ratio", "Target")
    points, heights, queries, _ = golden.terrain_sample()
    fit = partial(sf.AdaptiveSpline, points, heights)
    f = fit()
    f.std(queries[0])
    compare("`std` in place of the values, on terrain", partial(f, queries), partial(f.std, queries), 10)
    compare("The same at 1,000 of the places", partial(f, queries[::120]), partial(f.std, queries[::120]), 10)
    compare('`anisotropy="local"` in a fit of terrain', fit, partial(fit, anisotropy="local"), 3)
    problem = Problem(2)
    noisy = partial(sf.AdaptiveSpline, problem.points, problem.values + np.random.default_rng(3).normal(0, 0.02, NODES))
    compare("The same on 200,000 noisy nodes", noisy, partial(noisy, anisotropy="local"), 3)
    gridded = partial(sf.griddata, problem.points, problem.values, problem.grid_points)
    with warnings.catch_warnings(action="error"):
        compare("`griddata`'s check of Renka's method", partial(gridded, "renka"), gridded, 1.3, rounds=11)


def outliers() -> None:
    table("Spikes", "Job", "A plain fit", 'With `outliers="drop"`', "Ratio", "Target")
    rng = np.random.default_rng(0)
    points = rng.random((4_000_000, 2))
    values = golden.franke(*points.T) + rng.normal(0, 0.01, len(points))
    spoiled = values + (rng.random(len(points)) < 0.02) * rng.uniform(0.5, 3, len(points))
    plain, cleaned = (
        partial(sf.AdaptiveSpline, points, values),
        partial(sf.AdaptiveSpline, points, spoiled, outliers="drop"),
    )
    compare("4,000,000 nodes, 2% of them spoiled", plain, cleaned, 3, rounds=1)


SECTIONS = [frame_search, adaptive_options, outliers]
