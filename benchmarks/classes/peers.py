"""The classes beside SciPy's, on large and small jobs."""

from functools import partial

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator, RBFInterpolator
from scipy.spatial import Delaunay
from support.jobs import CLASSES, NODES, Problem, blob, truth
from support.timing import at_least, duration, medians, row, table

import scatterfit_legacy as sf
from scatterfit_legacy._native.mesh import delaunay
from scatterfit_legacy._native.search import order_points


def beside_scipy() -> None:
    table("Beside SciPy", "Interpolator", "RMS error", "Time", "Speed-up", "Target")
    for dims, peer, target in ((2, CloughTocher2DInterpolator, 10), (3, LinearNDInterpolator, 12)):
        problem = Problem(dims)
        jobs = {f"SciPy {peer.__name__}": partial(problem.at_grid_points, peer)}
        jobs |= {name: partial(problem.on_grid, method) for name, (method, d) in CLASSES.items() if d == dims}
        if dims == 2:
            jobs["McLainTriangle"] = partial(problem.on_grid, sf.McLainTriangle)
            jobs["LagrangeTriangle, nearest, degree 2"] = partial(
                problem.on_grid, sf.LagrangeTriangle, nodes="nearest", degree=2
            )
        errors = {name: problem.rms_error(job()) for name, job in jobs.items()}
        times = medians(jobs, rounds=5 if dims == 2 else 3)
        for name, seconds in times.items():
            ratio, verdict = at_least(next(iter(times.values())) / seconds, target)
            row(name, errors[name], duration(seconds), ratio, verdict if name in CLASSES else "")
        if dims == 2:
            subset = problem.grid_points[::101]
            spline = partial(RBFInterpolator, problem.points, problem.values, neighbors=20)
            seconds = medians({"": lambda spline=spline, subset=subset: spline()(subset)}, rounds=3)[""]
            error = np.sqrt(np.mean((spline()(subset) - truth(subset)) ** 2))
            row(
                "SciPy RBFInterpolator(neighbors=20), 1% of the grid",
                f"{error:.1e}",
                duration(seconds),
                "",
                "",
            )


def triangulation() -> None:
    table("The triangulation alone", "200,000 nodes", "scipy.spatial.Delaunay", "Ours", "Speed-up")
    uniform = Problem(2).points
    sets = {
        "random": uniform,
        "sorted": uniform[np.argsort(uniform[:, 0])],
        "lattice": np.mgrid[:500, :400].reshape(2, -1).T * 0.1,
        "clustered": blob(NODES, 2),
    }
    for name, points in sets.items():
        points = np.ascontiguousarray(points)
        jobs = {
            "SciPy": partial(Delaunay, points),
            "ours": lambda points=points: delaunay(order_points(points, 0)[1], 0),
        }
        peer, ours = medians(jobs, rounds=3).values()
        row(name, duration(peer), duration(ours), f"{peer / ours:.3g}×")


def small_job() -> None:
    table("100 nodes and a 33 × 33 grid", "Class", "CloughTocher2DInterpolator", "Ours", "Speed-up", "Target")
    problem = Problem(2, 100, 33 * 33)
    for name, (method, dims) in CLASSES.items():
        if dims == 2:
            peer_job = partial(problem.at_grid_points, CloughTocher2DInterpolator)
            peer, ours = medians({"SciPy": peer_job, "ours": partial(problem.on_grid, method)}, rounds=301).values()
            row(name, duration(peer), duration(ours), *at_least(peer / ours, 1))


SECTIONS = [beside_scipy, triangulation, small_job]
