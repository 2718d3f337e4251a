"""E01SAF, E01SBF and IDSFFT from Fortran: small jobs beside an earlier commit, and lattices beside random nodes."""

import statistics
import sys
import sysconfig
import tempfile
from pathlib import Path

from classes.release import NO_SLOWER, build_baseline
from support.timing import at_least, at_most, duration, output_of, row, table

# The edition, and the input of element_jobs.F90.
SMALL_JOBS = {
    "E01SBF, 30 nodes, one random point": ("acm", "point 30 4 2 100000"),
    "E01SBF, 100 nodes, one random point": ("acm", "point 100 4 2 100000"),
    "E01SBF, 30 nodes, a grid of 32 × 32": ("acm", "grid 30 4 32 100"),
    "E01SAF, 30 nodes": ("acm", "fit 30 4 2 1000"),
    "IDSFFT, acm, 30 nodes onto 32 × 32": ("acm", "idsfft 30 4 32 160"),
    "IDSFFT, ncar, 30 nodes onto 32 × 32": ("ncar", "idsfft 30 4 32 160"),
}
LARGE = 1_000_000


def build(edition: str, folder: str, site: Path | None = None) -> str:
    """Linked with the package in `site`, or else with this one."""
    python = [sys.executable]
    if site:  # -S keeps the editable install out of its sight
        python = ["env", f"PYTHONPATH={site}:{sysconfig.get_path('purelib')}", *python, "-S", "-P"]
    flags = output_of(*python, "-m", "scatterfit_legacy", "config", "--with", f"akima-{edition}-double", "--libs")
    source, program = Path(__file__).with_suffix(".F90"), f"{folder}/{edition}{'_before' if site else ''}"
    output_of("gfortran", "-O2", f"-D{edition.upper()}", source, *flags.split(), "-o", program)
    return program


def median_times(*runs: tuple[str, str], rounds: int = 5) -> list[float]:
    """Of programs with their inputs, which take turns."""
    times = [[float(output_of(program, stdin=job + "\n")) for program, job in runs] for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*times, strict=True)]


def small_elements(reference: str) -> None:
    table(f"Small jobs of the elements beside {reference}", "Job", reference, "Now", "Speed-up", "Target")
    site = build_baseline(reference)
    with tempfile.TemporaryDirectory() as folder:
        programs = {edition: (build(edition, folder, site), build(edition, folder)) for edition in ("acm", "ncar")}
        for name, (edition, job) in SMALL_JOBS.items():
            before, now = median_times(*((program, job) for program in programs[edition]), rounds=11)
            row(name, duration(before), duration(now), *at_least(before / now, NO_SLOWER))


def lattices(reference: str) -> None:
    table(f"IDSFFT's fit of {LARGE:,} nodes", "Nodes", "Beside", "Its time", "Ours", "Ratio", "Target")
    site = build_baseline(reference)
    with tempfile.TemporaryDirectory() as folder:
        for edition, ncp, target in (("acm", 4, 3), ("acm", 5, 5), ("ncar", 4, 3)):
            name = f"acm, NCP = {ncp}" if edition == "acm" else edition
            old, new = build(edition, folder, site), build(edition, folder)
            scattered, lattice = (f"{job} {LARGE} {ncp} 2 1" for job in ("idsfft", "lattice"))
            before, now, tied = median_times((old, scattered), (new, scattered), (new, lattice))
            row(f"Random, {name}", reference, duration(before), duration(now), *at_most(now / before, 1))
            row(f"A square lattice, {name}", "random", duration(now), duration(tied), *at_most(tied / now, target))


SECTIONS = [small_elements, lattices]
