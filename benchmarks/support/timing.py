"""Medians of interleaved runs, and the table of ratios that they fill."""

import statistics
import subprocess
import time
from collections.abc import Callable
from typing import Any

Job = Callable[[], Any]


def medians(jobs: dict[str, Job], rounds: int = 7, rest: float = 0.0) -> dict[str, float]:
    """Each job's median time in seconds. The jobs take turns, so that noise meets them alike.

    Each turn follows a `rest` of this many seconds, in which the threads of the turn before can stop spinning.
    """
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            if rest:
                time.sleep(rest)
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(runs) for name, runs in times.items()}


def least_times(jobs: dict[str, Job], seconds: float = 3.0) -> dict[str, float]:
    """Each job's least time. The jobs take turns for about this long, and each at least once."""
    times, end = dict.fromkeys(jobs, float("inf")), time.perf_counter() + seconds
    while time.perf_counter() < end:
        times = {name: min(times[name], own) for name, own in medians(jobs, rounds=1).items()}
    return times


def output_of(*command: object, stdin: str = "") -> str:
    return subprocess.run(list(map(str, command)), input=stdin, stdout=subprocess.PIPE, text=True, check=True).stdout


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def at_least(ratio: float, target: float) -> tuple[str, str]:
    return f"{ratio:.3g}×", f"≥ {target:g}×" + ("" if ratio >= target else ", **missed**")


def at_most(ratio: float, target: float, unit: str = "×") -> tuple[str, str]:
    return f"{ratio:.3g}{unit}", f"≤ {target:g}{unit}" + ("" if ratio <= target else ", **missed**")
