"""One-point calls from Fortran, beside a plain program of the originals' design. Each size is a program of its own."""

import sys
import tempfile
from pathlib import Path

from timing import at_least, at_most, duration, output_of, row, table

BENCHMARKS = Path(__file__).parents[1]
BASELINES = {
    "QS2GRD": "cells-2D",
    "E01SHF": "cells-2D",
    "QS3GRD": "cells-3D",
    "E01THF": "cells-3D",
    "CS2GRD": "cells-C",
}
# Nodes, whether they are clustered, and the speed-up wanted.
SIZES = [(30, "F", 1), (100, "F", 1), (1000, "F", 1), (10_000, "F", 1), (200_000, "F", 1.5), (50_000, "T", 10)]


def beside_cells() -> None:
    variants = "--with", "qshep-double", "--with", "akima-acm-double"
    flags = output_of(sys.executable, "-m", "scatterfit_legacy", "config", *variants).split()
    sources = BENCHMARKS / "cell_shepard.f90", BENCHMARKS / "beside_cells.f90"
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
    table("The other evaluators at 100 nodes", "Routine", "The 2-D cell search", "Ours", "Ratio", "Target")
    baseline = times[100]["cells-2D"]
    for name, target in {"FNTVAL": 1, "E01SBF": 1, "E01SFF": 1, "LOTPS": 1, "IDBVIP": 5}.items():
        row(name, duration(baseline), duration(times[100][name]), *at_most(times[100][name] / baseline, target))


SECTIONS = [beside_cells]
