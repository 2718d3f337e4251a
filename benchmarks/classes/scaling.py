"""How time and memory depend on the nodes, the queries and the fields."""

from functools import partial

import numpy as np
from support.jobs import CLASSES, NODES, Problem, blob, columns, fit_and_evaluate, truth
from support.peak_memory import bytes_a_node
from support.timing import at_most, duration, medians, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import legacy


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


def outlier() -> None:
    table("One node at 1e9 beside 400,000 in the unit square", "RenkaShepard", "Without", "With", "Ratio", "Target")
    problem = Problem(2, 400_000)
    plain = sf.RenkaShepard(problem.points, problem.values)
    far = sf.RenkaShepard(np.vstack([problem.points, [1e9, 1e9]]), np.append(problem.values, 0))
    without, beside = medians(
        {"": partial(plain.grid, *problem.axes), "far": partial(far.grid, *problem.axes)}
    ).values()
    row("The grid alone", duration(without), duration(beside), *at_most(beside / without, 2))


def fields() -> None:
    table("Sixteen fields at once", "Class", "One", "Sixteen", "Ratio", "Target")
    for name, (method, dims) in CLASSES.items():
        single, many = Problem(dims), Problem(dims)
        many.values = many.values[:, None] * np.arange(1, 17)
        one, sixteen = medians({"1": partial(single.on_grid, method), "16": partial(many.on_grid, method)}).values()
        row(name, duration(one), duration(sixteen), *at_most(sixteen / one, 6))


def memory() -> None:
    sizes = ((NODES, 1_000_000), (NODES, 10_000_000), (10_000_000, 1_000_000))
    heads = (f"{nodes:,} nodes, {queries:,} queries" for nodes, queries in sizes)
    table("Peak bytes a node, beyond inputs and outputs", "Class", *heads, "Target")
    for name in CLASSES:
        peaks = [bytes_a_node(name, *size) for size in sizes]
        row(name, *(f"{peak:.0f}" for peak in peaks), at_most(max(peaks), 400, "")[1])


SECTIONS = [random_order, growth, clusters, outlier, fields, memory]
