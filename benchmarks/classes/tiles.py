"""A tiled map on two workers of 1.5 GB: ten times the points and cells, and the loss of a worker (Linux only)."""

import os
import resource
import signal
import time
from typing import NamedTuple

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, Scheduler
from support.timing import at_most, duration, row, table

import scatterfit_legacy as sf

ROWS_A_PARTITION = 500_000


class Run(NamedTuple):
    values: np.ndarray
    seconds: float
    cpu_seconds: float  # of the workers that are left, and of this process, which has the scheduler
    peak_bytes: int  # of the largest worker
    error: float


def terrain(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sin(x / 90) * np.cos(y / 70) + 0.1 * np.sin(x / 7 + y / 11)


def partition(seed: int, side: int) -> pd.DataFrame:
    """Its rows lie all over the map, which is the worst order for a shuffle."""
    x, y = side * np.random.default_rng(seed).random((2, ROWS_A_PARTITION))
    return pd.DataFrame({"x": x, "y": y, "z": terrain(x, y)})


def usage() -> tuple[float, int]:
    return time.process_time(), 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def has_fitted_a_tile(dask_scheduler: Scheduler) -> bool:
    return any(task.state == "memory" and key[0].startswith("piece") for key, task in dask_scheduler.tasks.items())


def run(points: int, side: int, kills: bool = False) -> Run:
    survey = dd.from_map(partition, range(points // ROWS_A_PARTITION), side=side, meta=dict.fromkeys("xyz", "f8"))
    cluster = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1.5GB"}
    with Client(host="127.0.0.1", dashboard_address=None, **cluster) as client:
        # The workers' imports are no part of the job.
        sf.tiled_map(partition(0, side).head(99), "x", "y", "z", side / 300).compute()
        start, before = time.perf_counter(), [usage(), *client.run(usage).values()]
        future = client.compute(sf.tiled_map(survey, "x", "y", "z", 1, (0, side, 0, side)))
        if kills:
            victim = min(client.run(os.getpid).values())
            while not client.run_on_scheduler(has_fitted_a_tile):
                time.sleep(0.1)
            assert not future.done()
            os.kill(victim, signal.SIGKILL)
        found = future.result()
        seconds, after = time.perf_counter() - start, [usage(), *client.run(usage).values()]
    cpu = sum(each[0] for each in after) - sum(each[0] for each in before)
    error = float(np.sqrt(((found - terrain(found.x, found.y)) ** 2).mean()))
    return Run(found.values, seconds, cpu, max(each[1] for each in after[1:]), error)


def tiles() -> None:
    table("Tiled maps on two workers", "", "3 million onto 633²", "30 million onto 2,001²", "Ratio", "Target")
    small, large = run(3_000_000, 632), run(30_000_000, 2000)
    row("Time", duration(small.seconds), duration(large.seconds), *at_most(large.seconds / small.seconds, 12))
    cpu = small.cpu_seconds, large.cpu_seconds
    row("CPU time", *map(duration, cpu), *at_most(cpu[1] / cpu[0], 12))
    peaks = small.peak_bytes, large.peak_bytes
    row("A worker's peak", *(f"{peak / 1e6:.0f} MB" for peak in peaks), *at_most(peaks[1] / peaks[0], 1.5))
    row("RMS error", f"{small.error:.2g}", f"{large.error:.2g}", "", "")
    change = np.abs(run(3_000_000, 632, kills=True).values - small.values).max()
    row("Change if a worker is killed", f"{change:.2g}", "", *at_most(change, 0, unit=""))


SECTIONS = [tiles]
