"""The headline job beside an earlier commit, which is built once under build/."""

import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from support.jobs import CLASSES
from support.timing import at_least, duration, medians, output_of, row, table

import scatterfit_legacy as sf

NO_SLOWER = 0.97
BENCHMARKS = Path(__file__).parents[1]
ROOT = BENCHMARKS.parent

# Does the job that each line of input names, and answers when it is done.
WORKER = """
import functools, sys
from support.jobs import Problem, sf
problem = functools.cache(Problem)
for line in sys.stdin:
    name, dims = line.split()
    problem(int(dims)).on_grid(getattr(sf, name))
    print(flush=True)
"""


def build_baseline(reference: str) -> Path:
    # A branch moves, so the build is kept under its commit's name.
    commit = output_of("git", "-C", ROOT, "rev-parse", "--verify", "--short", f"{reference}^{{commit}}").strip()
    folder = ROOT / "build" / f"baseline-{commit}"
    if not (folder / "site").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        install = ["install", "--quiet", "--no-build-isolation", "--no-deps", "--target", "site", "."]
        subprocess.run([sys.executable, "-m", "pip", *install], cwd=folder, check=True)
    return folder / "site"


def start_worker(*flags: str, first: tuple[str, ...] = ()) -> subprocess.Popen[str]:
    script = f"import sys; sys.path[:0] = {[*first, str(BENCHMARKS)]}\n{WORKER}"
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-P", *flags, "-c", script], stdin=pipe, stdout=pipe, text=True)


def ask(worker: subprocess.Popen[str], job: str) -> None:
    print(job, file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise RuntimeError(f"the job {job} failed")


def beside_release(reference: str) -> None:
    table(f"The headline job beside {reference}", "Class", reference, "Now", "Speed-up", "Target")
    baseline = build_baseline(reference)
    with ExitStack() as stack:
        # -S keeps the editable install out of the baseline's sight.
        old = stack.enter_context(start_worker("-S", first=(str(baseline), sysconfig.get_path("purelib"))))
        new = stack.enter_context(start_worker())
        for name, (method, dims) in (CLASSES | {"AdaptiveSpline": (sf.AdaptiveSpline, 2)}).items():
            job = f"{method.__name__} {dims}"
            before, now = medians({"old": partial(ask, old, job), "new": partial(ask, new, job)}, rounds=25).values()
            row(name, duration(before), duration(now), *at_least(before / now, NO_SLOWER))


SECTIONS = [beside_release]
