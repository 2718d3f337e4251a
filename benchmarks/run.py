"""Measure the speed and memory targets, as Markdown tables. Name sections to run only those."""

import os
import platform
import sys
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import scipy
from jobs import CLASSES, NODES, Problem, blob, columns, fit_and_evaluate, run_e01sef, run_lotps, truth
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator, RBFInterpolator
from scipy.spatial import Delaunay
from timing import at_least, at_most, duration, medians, output_of, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import legacy
from scatterfit_legacy._native.core import core
from scatterfit_legacy._native.mesh import delaunay
from scatterfit_legacy._native.search import order_points

HERE = Path(__file__).parent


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


def legacy_calls() -> None:
    table("Legacy calls against their classes", "Routines", "The class gives", "Class", "Legacy", "Ratio", "Target")
    for name, routines, fit, evaluate in (
        ("FrankeNielsonShepard", "E01SEF, E01SFF", None, None),
        ("FrankeNielsonTriangle", "FNTGEN, FNTVAL", legacy.fntgen, legacy.fntval),
        ("LocalThinPlate", "DLOTPS", None, None),
        ("RenkaShepard 2-D", "E01SGF, E01SHF", legacy.e01sgf, legacy.e01shf),
        ("RenkaShepard 3-D", "E01TGF, E01THF", legacy.e01tgf, legacy.e01thf),
    ):
        method, dims = CLASSES[name]
        problem = Problem(dims)
        nodes, queries = [*columns(problem.points), problem.values], columns(problem.grid_points)
        if fit:
            gives, by_class = "gradients at the points", partial(problem.gradients, method)
            by_routine = partial(fit_and_evaluate, fit, evaluate, nodes, queries)
        elif routines == "DLOTPS":
            gives, by_class = "the grid", partial(problem.on_grid, method)
            by_routine = partial(run_lotps, nodes, problem.axes)
        else:
            gives, by_class = "values at the points", partial(problem.at_grid_points, method)
            by_routine = partial(run_e01sef, nodes, queries)
        own, old = medians({"class": by_class, "legacy": by_routine}).values()
        row(routines, gives, duration(own), duration(old), *at_most(old / own, 1.3))


def outlier() -> None:
    table("One node at 1e9 beside 400,000 in the unit square", "RenkaShepard", "Without", "With", "Ratio", "Target")
    problem = Problem(2, 400_000)
    plain = sf.RenkaShepard(problem.points, problem.values)
    far = sf.RenkaShepard(np.vstack([problem.points, [1e9, 1e9]]), np.append(problem.values, 0))
    without, beside = medians(
        {"": partial(plain.grid, *problem.axes), "far": partial(far.grid, *problem.axes)}
    ).values()
    row("The grid alone", duration(without), duration(beside), *at_most(beside / without, 2))


def random_order() -> None:
    table("A million queries in random order", "Class", "Grid", "Random", "Ratio", "Target", "Without the fit")
    for name, (method, dims) in CLASSES.items():
        problem = Problem(dims)
        make = partial(method, problem.points, problem.values)
        f = make()
        jobs = {
            "fit": make,
            "grid": partial(f.grid, *problem.axes),
            "random": partial(f, problem.random_points),
        }
        fit, grid, random = medians(jobs).values()
        verdict = at_most((fit + random) / (fit + grid), 3)
        row(name, duration(fit + grid), duration(fit + random), *verdict, f"{random / grid:.3g}×")


def growth() -> None:
    table("Ten times the nodes and queries", "Class", "200,000", "2,000,000", "Ratio", "Target")
    for name, (method, dims) in CLASSES.items():
        jobs = {str(size): partial(Problem(dims, size, size).on_grid, method) for size in (NODES, 10 * NODES)}
        small, large = medians(jobs, rounds=5).values()
        row(name, duration(small), duration(large), *at_most(large / small, 14))


def clusters() -> None:
    table("100,000 3-D nodes, 90% in a blob", "Call", "Uniform", "Clustered", "Ratio", "Target")
    rng = np.random.default_rng(3)
    by_class, by_routine = {}, {}
    for name, points in (("uniform", rng.random((100_000, 3))), ("clustered", blob(100_000, 3))):
        values, queries = truth(points), rng.permutation(points + rng.normal(0, 1e-4, points.shape))
        by_class[name] = lambda p=points, v=values, q=queries: sf.RenkaShepard(p, v)(q)
        nodes = [*columns(points), values]
        by_routine[name] = partial(fit_and_evaluate, legacy.e01tgf, legacy.e01thf, nodes, columns(queries))
    for name, jobs in (("RenkaShepard", by_class), ("E01TGF, E01THF", by_routine)):
        uniform, clustered = medians(jobs).values()
        row(name, duration(uniform), duration(clustered), *at_most(clustered / uniform, 3))


def one_point() -> None:
    table(
        "One-point calls from Fortran",
        "Routine",
        "Points",
        "10,000 nodes",
        "1,000,000 nodes",
        "Ratio",
        "Target",
    )
    flags = output_of(sys.executable, "-m", "scatterfit_legacy", "config").split()
    with tempfile.TemporaryDirectory() as folder:
        output_of("gfortran", "-O2", HERE / "one_point.f90", *flags, "-o", f"{folder}/one_point")
        few, many = (output_of(f"{folder}/one_point", stdin=f"{m}\n").splitlines() for m in (10_000, 1_000_000))
    for small, large in zip(map(str.split, few), map(str.split, many), strict=True):
        for column, pattern in ((2, "along grid lines"), (1, "at random")):
            before, after = float(small[column]), float(large[column])
            row(small[0], pattern, duration(before), duration(after), *at_most(after / before, 3))


def fields() -> None:
    table("Sixteen fields at once", "Class", "One", "Sixteen", "Ratio", "Target")
    for name, (method, dims) in CLASSES.items():
        single, many = Problem(dims), Problem(dims)
        many.values = many.values[:, None] * np.arange(1, 17)
        one, sixteen = medians({"1": partial(single.on_grid, method), "16": partial(many.on_grid, method)}).values()
        row(name, duration(one), duration(sixteen), *at_most(sixteen / one, 6))


def small_job() -> None:
    table("100 nodes and a 33 × 33 grid", "Class", "CloughTocher2DInterpolator", "Ours", "Speed-up", "Target")
    problem = Problem(2, 100, 33 * 33)
    for name, (method, dims) in CLASSES.items():
        if dims == 2:
            peer_job = partial(problem.at_grid_points, CloughTocher2DInterpolator)
            peer, ours = medians({"SciPy": peer_job, "ours": partial(problem.on_grid, method)}, rounds=301).values()
            row(name, duration(peer), duration(ours), *at_least(peer / ours, 1))


def memory() -> None:
    sizes = ((NODES, 1_000_000), (NODES, 10_000_000), (10_000_000, 1_000_000))
    heads = (f"{nodes:,} nodes, {queries:,} queries" for nodes, queries in sizes)
    table("Peak bytes a node, beyond inputs and outputs", "Class", *heads, "Target")
    for name in CLASSES:
        peaks = [float(output_of(sys.executable, HERE / "memory.py", name, *size)) for size in sizes]
        row(name, *(f"{peak:.0f}" for peak in peaks), at_most(max(peaks), 400, "")[1])


SECTIONS = {
    section.__name__: section
    for section in (
        beside_scipy,
        triangulation,
        legacy_calls,
        random_order,
        growth,
        clusters,
        outlier,
        one_point,
        fields,
        small_job,
        memory,
    )
}

for path in sorted((HERE / "sections").glob("*.py")):
    SECTIONS |= {section.__name__: section for section in import_module(f"sections.{path.stem}").SECTIONS}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    code_path = ("baseline", "AVX2", "AVX-512")[core.core_best_build()]
    print(f"{os.cpu_count()} cores, {platform.machine()}, {code_path} code, SciPy {scipy.__version__}")
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
