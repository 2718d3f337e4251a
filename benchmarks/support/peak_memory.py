"""The peak bytes a node of one job, beyond its inputs and outputs (Linux only)."""

import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import scatterfit_legacy as sf
from support.jobs import CLASSES


def status_bytes(name: str) -> int:
    return 1024 * int(re.findall(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def bytes_a_node(name: str, nodes: int, queries: int) -> float:
    """A process has only one peak, so each job runs in a new one."""
    command = [sys.executable, "-m", __name__, name, str(nodes), str(queries)]
    return float(subprocess.check_output(command, cwd=Path(__file__).parents[1]))


def main(name: str, nodes: int, queries: int) -> None:
    method, dims = (CLASSES | {"AdaptiveSpline": (sf.AdaptiveSpline, 2)})[name]
    rng = np.random.default_rng(0)
    points, values, xi = rng.random((nodes, dims)), rng.random(nodes), rng.random((queries, dims))
    warnings.simplefilter("ignore", sf.OvershootWarning)  # the values are noise, and only the memory matters
    before = status_bytes("VmRSS")
    results = method(points, values)(xi)
    print((status_bytes("VmHWM") - before - results.nbytes) / nodes)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
