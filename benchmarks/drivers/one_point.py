"""One-point calls from Fortran: as the nodes grow, and beside a plain program of the originals' design."""

import sys
import tempfile
from pathlib import Path

from support.timing import at_least, at_most, duration, output_of, row, table

HERE = Path(__file__).parent
BASELINES = {
    "QS2GRD": "cells-2D",
    "E01SHF": "cells-2D",
    "QS3GRD": "cells-3D",
    "E01THF": "cells-3D",
    "CS2GRD": "cells-C",
}
# Nodes, whether they are clustered, and the speed-up wanted.
SIZES = [(30, "F", 1), (100, "F", 1), (1000, "F", 1), (10_000, "F", 1), (200_000, "F", 1.5), (50_000, "T", 10)]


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


def beside_cells() -> None:
    variants = "--with", "qshep-double", "--with", "akima-acm-double"
    flags = output_of(sys.executable, "-m", "scatterfit_legacy", "config", *variants).split()
    sources = HERE / "cell_shepard.f90", HERE / "beside_cells.f90"
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        output_of("gfortran", "-O2", f"-J{folder}", *sources, *flags, "-o", f"{folder}/program")
        for nodes, clustered, _ in SIZES:
            lines = output_of(f"{folder}/program", stdin=f"{nodes} {clustered}\n").splitlines()
            times[nodes] = {name: float(seconds) for name, seconds in map(str.split, lines)}

    table("One-point calls beside a plain cell search: time and speed-up", "Nodes", *BASELINES, "Target")
    for nodes, clustered, target in SIZES:
        own = times[nodes]
        ratios = {name: own[baseline] / own[name] for name, baseline in BASELINES.items()}
        cells = (f"{duration(own[name])}, {ratio:.2f}×" for name, ratio in ratios.items())
        row(f"{nodes:,}{', clustered' * (clustered == 'T')}", *cells, at_least(min(ratios.values()), target)[1])
    table("Second derivatives at one point", "Nodes", "CS2GRD", "CS2HES", "Ratio", "Target")
    for nodes, clustered, _ in SIZES:
        slopes, curvatures = times[nodes]["CS2GRD"], times[nodes]["CS2HES"]
        name = f"{nodes:,}{', clustered' * (clustered == 'T')}"
        row(name, duration(slopes), duration(curvatures), *at_most(curvatures / slopes, 2))
    table("The other evaluators at 100 nodes", "Routine", "The 2-D cell search", "Ours", "Ratio", "Target")
    baseline = times[100]["cells-2D"]
    for name, target in {"FNTVAL": 1, "E01SBF": 1, "E01SFF": 1, "LOTPS": 1, "IDBVIP": 5}.items():
        row(name, duration(baseline), duration(times[100][name]), *at_most(times[100][name] / baseline, target))


SECTIONS = [one_point, beside_cells]
