"""The element methods: the headline job beside SciPy, and one-point calls as the nodes grow."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from scipy.interpolate import CloughTocher2DInterpolator
from support.jobs import NODES, Problem
from support.timing import at_least, at_most, duration, medians, output_of, row, table

import scatterfit_legacy as sf

EDITIONS = ("ncar", "acm")


def build(edition: str, folder: str) -> str:
    flags = output_of(sys.executable, "-m", "scatterfit_legacy", "config", "--with", f"akima-{edition}-double").split()
    source = Path(__file__).parent / "elements.F90"
    output_of("gfortran", "-O2", f"-D{edition.upper()}", source, *flags, "-o", f"{folder}/{edition}")
    return f"{folder}/{edition}"


def elements() -> None:
    table("Elements on the headline job", "Method", "CloughTocher2DInterpolator", "Ours", "Speed-up", "Target")
    problem = Problem(2)
    jobs = {"RenkaClineTriangle": partial(problem.on_grid, sf.RenkaClineTriangle)}
    jobs |= {f"AkimaTriangle, {name}": partial(problem.on_grid, sf.AkimaTriangle, edition=name) for name in EDITIONS}
    times = medians(jobs | {"peer": partial(problem.at_grid_points, CloughTocher2DInterpolator)}, rounds=5)
    peer = times.pop("peer")
    with tempfile.TemporaryDirectory() as folder:
        for name in EDITIONS:
            times[f"IDSFFT, {name}"] = float(output_of(build(name, folder), stdin=f"{NODES} {len(problem.axes[0])}\n"))
    for name, ours in times.items():
        row(name, duration(peer), duration(ours), *at_least(peer / ours, 10))


def one_point_times(program: str, nodes: int) -> dict[str, list[float]]:
    lines = map(str.split, output_of(program, stdin=f"{nodes} 0\n").splitlines())
    return {name: [float(time) for time in times] for name, *times in lines}


def elements_at_one_point() -> None:
    table("One-point calls of the elements", "Call", "Beside", "Its time", "Ours", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        for name in EDITIONS:
            program = build(name, folder)
            few, many = (one_point_times(program, nodes)["IDBVIP"] for nodes in (10_000, 1_000_000))
            for pattern, before, after in zip(("at random", "along grid lines"), few, many, strict=True):
                call = f"IDBVIP, {name}, 1,000,000 nodes, {pattern}"
                row(call, "10,000 nodes", duration(before), duration(after), *at_most(after / before, 3))
        times = one_point_times(program, NODES)
    before, after = times["FNTVAL"][1], times["E01SBF"][1]
    call = f"E01SBF, {NODES:,} nodes, along grid lines"
    row(call, "FNTVAL", duration(before), duration(after), *at_most(after / before, 3))


SECTIONS = [elements, elements_at_one_point]
