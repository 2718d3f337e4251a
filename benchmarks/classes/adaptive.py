"""The adaptive spline: the headline job beside SciPy, and how its cost grows."""

from functools import partial

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, RBFInterpolator
from support.jobs import NODES, QUERIES, Problem, blob, truth
from support.peak_memory import bytes_a_node
from support.timing import at_least, at_most, duration, medians, row, table

import scatterfit_legacy as sf


def adaptive() -> None:
    table("AdaptiveSpline beside SciPy", "Job", "Peer", "Its time", "Ours", "Speed-up", "Target")
    problem, noisy, small = Problem(2), Problem(2), Problem(2, 100, 33 * 33)
    noisy.values = noisy.values + np.random.default_rng(3).normal(0, 0.02, NODES)
    spline = RBFInterpolator(problem.points, problem.values, neighbors=30)
    jobs = {
        "peer": partial(problem.at_grid_points, CloughTocher2DInterpolator),
        "exact": partial(problem.on_grid, sf.AdaptiveSpline),
        "noisy": partial(noisy.on_grid, sf.AdaptiveSpline),
    }
    peer, ours, on_noise = medians(jobs, rounds=5).values()
    # Neighbouring grid points share their 30 nodes, and SciPy then solves once. So time a whole patch of the grid.
    patch = problem.grid_points.reshape(1000, 1000, 2)[400:600, 400:600].reshape(-1, 2)
    part = medians({"": partial(spline, patch)}, rounds=3)[""] * QUERIES / len(patch)
    title = f"The headline job (RMS error {problem.rms_error(jobs['exact']())})"
    row(title, "CloughTocher2DInterpolator", duration(peer), duration(ours), *at_least(peer / ours, 6))
    row("", "RBFInterpolator(neighbors=30), scaled from 4%", duration(part), duration(ours), *at_least(part / ours, 50))
    row("With noise", "CloughTocher2DInterpolator", duration(peer), duration(on_noise), f"{peer / on_noise:.3g}×", "")
    jobs = {
        "peer": partial(small.at_grid_points, CloughTocher2DInterpolator),
        "ours": partial(small.on_grid, sf.AdaptiveSpline),
    }
    peer, ours = medians(jobs, rounds=51).values()
    row(
        "100 nodes, 33 × 33 grid",
        "CloughTocher2DInterpolator",
        duration(peer),
        duration(ours),
        f"{peer / ours:.3g}×",
        "",
    )


def small_surveys() -> None:
    """A few hundred stations with rough values, as a country's weather network has."""
    table("A small survey onto 500 × 500 points", "Nodes", "Clough–Tocher", "AdaptiveSpline", "Speed-up", "Target")
    for count in (186, 467):
        problem = Problem(2, count, 500 * 500)
        problem.values = problem.values + np.random.default_rng(3).normal(0, 0.1, count)
        jobs = {
            "peer": partial(problem.at_grid_points, CloughTocher2DInterpolator),
            "ours": partial(problem.on_grid, sf.AdaptiveSpline),
        }
        # After SciPy's turn, OpenBLAS's idle threads keep a core busy for a tenth of a second.
        peer, ours = medians(jobs, rounds=21, rest=0.15).values()
        row(str(count), duration(peer), duration(ours), *at_least(peer / ours, 2.5))


def tracks(count: int) -> np.ndarray:
    """Forty wavering lines."""
    rng = np.random.default_rng(4)
    return np.column_stack([rng.integers(0, 40, count) / 39 + rng.normal(0, 1e-5, count), rng.random(count)])


def adaptive_growth() -> None:
    table("AdaptiveSpline's cost", "Job", "Uniform, 200,000 nodes", "This job", "Ratio", "Target")
    jobs = {str(size): partial(Problem(2, size, size).on_grid, sf.AdaptiveSpline) for size in (NODES, 10 * NODES)}
    small, large = medians(jobs, rounds=3).values()
    row("Ten times the nodes and queries", duration(small), duration(large), *at_most(large / small, 14))
    problems = {"uniform": Problem(2), "Tracks": Problem(2), "A blob": Problem(2)}
    for name, points in (("Tracks", tracks(NODES)), ("A blob", blob(NODES, 2))):
        problems[name].points, problems[name].values = points, truth(points)
    times = medians({name: partial(problem.on_grid, sf.AdaptiveSpline) for name, problem in problems.items()}, rounds=3)
    uniform = times.pop("uniform")
    for name, seconds in times.items():
        row(name, duration(uniform), duration(seconds), *at_most(seconds / uniform, 3))
    peak = bytes_a_node("AdaptiveSpline", NODES, QUERIES)
    row("Peak bytes a node", "", "", *at_most(peak, 400, ""))


SECTIONS = [adaptive, small_surveys, adaptive_growth]
