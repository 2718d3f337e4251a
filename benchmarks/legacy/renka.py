"""Renka's own routines beside NAG's, on uneven nodes, and his method in four and six dimensions; LSHEP."""

from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from support.jobs import NODES, blob, columns, truth
from support.timing import at_least, at_most, duration, medians, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

# Each fit's evaluator, dimension, NQ and NW; the NAG routine that it is measured against, and the target.
ROUTINES = {
    "qshep2": ("qs2val", 2, 13, 19, "e01sgf", 1.3),
    "qshep3": ("qs3val", 3, 17, 32, "e01tgf", 1.3),
    "cshep2": ("cs2val", 2, 17, 30, "e01sgf", 3),
}


def uniform(count: int, dims: int) -> np.ndarray:
    return np.random.default_rng(0).random((count, dims))


def fit(name: str, nodes: list[np.ndarray], nr: int | None = None) -> Any:
    """By default NR is Renka's advice: three nodes a cell."""
    _, dims, nq, nw, *_ = ROUTINES[name]
    fitted, ier = getattr(legacy, name)(*nodes, nq, nw, nr or round((len(nodes[0]) / 3) ** (1 / dims)))
    assert ier == 0
    return fitted


def qshep_fits(count: int = NODES) -> None:
    table(f"Fits of {count:,} nodes", "Routine", "Beside", "Its time", "Ours", "Ratio", "Target")
    for name, (_, dims, _, _, other, target) in ROUTINES.items():
        points = uniform(count, dims)
        nodes = [*columns(points), truth(points)]
        jobs = {other: partial(getattr(legacy, other), *nodes), name: partial(fit, name, nodes)}
        nags, ours = medians(jobs, rounds=5).values()
        row(name.upper(), other.upper(), duration(nags), duration(ours), *at_most(ours / nags, target))


def fit_and_evaluate(name: str, nodes: list[np.ndarray], queries: list[np.ndarray], nr: int | None) -> Any:
    return getattr(legacy, ROUTINES[name][0])(*queries, *nodes, fit(name, nodes, nr))


def qshep_on_uneven_nodes(count: int = NODES // 2) -> None:
    title = f"A fit of {count:,} nodes, and a query beside each"
    table(title, "Routine", "Case", "Uniform", "This case", "Ratio", "Target")
    for name, (_, dims, *_) in ROUTINES.items():
        jobs = {}
        for case, layout, nr in (("uniform", uniform, None), ("clustered", blob, None), ("NR = 1", uniform, 1)):
            points = layout(count, dims)
            jobs[case] = partial(fit_and_evaluate, name, [*columns(points), truth(points)], columns(points + 1e-4), nr)
        times = medians(jobs, rounds=3)
        even = times.pop("uniform")
        for case, time in times.items():
            row(name.upper(), case, duration(even), duration(time), *at_most(time / even, 3))


def wave(points: np.ndarray) -> np.ndarray:
    return np.sin(3 * points.mean(axis=1)) * np.cos(2 * points[:, 0] * points[:, -1])


def record_error(method: Any, points: np.ndarray, queries: np.ndarray, errors: dict[Any, str]) -> None:
    misses = method(points, wave(points))(queries) - wave(queries)
    errors[method] = f"{np.sqrt(np.mean(misses**2)):.1e}"


def many_dimensions(count: int = 20_000) -> None:
    title = f"RenkaShepard on {count:,} nodes and as many queries"
    table(title, "Dimensions", "RBFInterpolator(neighbors=50)", "Ours", "Its RMS error", "Ours", "Speed-up", "Target")
    methods = {"peer": partial(RBFInterpolator, neighbors=50), "ours": sf.RenkaShepard}
    for dims, target in ((4, 3), (6, 1)):
        errors: dict[Any, str] = {}
        points, queries = np.split(uniform(2 * count, dims), 2)
        jobs = {name: partial(record_error, method, points, queries, errors) for name, method in methods.items()}
        peer, ours = medians(jobs, rounds=3).values()
        row(str(dims), duration(peer), duration(ours), *errors.values(), *at_least(peer / ours, target))


def lshep_growth(count: int = 20_000) -> None:
    table("LSHEP's fit as the nodes grow", "Dimensions", f"{count:,} nodes", f"{10 * count:,} nodes", "Ratio", "Target")
    for dims in (2, 3):
        sets = {name: uniform(nodes, dims) for name, nodes in (("few", count), ("many", 10 * count))}
        few, many = medians({name: partial(legacy.lshep, x.T, wave(x)) for name, x in sets.items()}).values()
        row(str(dims), duration(few), duration(many), *at_most(many / few, 14))


SECTIONS = [qshep_fits, qshep_on_uneven_nodes, many_dimensions, lshep_growth]
