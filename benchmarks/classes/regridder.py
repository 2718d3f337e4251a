"""The regridder beside SciPy's weights and beside `with_values`, and its memory over many lazy steps."""

import tracemalloc
from functools import partial

import dask.array as da
import numpy as np
from scipy import sparse, spatial
from support.timing import at_least, at_most, duration, medians, row, table

import scatterfit_legacy as sf

NODES, SIDE, STEPS = 50_000, 300, 200


def scipy_weights(points: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    mesh = spatial.Delaunay(points)
    simplex = mesh.find_simplex(target)
    affine = mesh.transform[simplex]
    weights = np.einsum("nij,nj->ni", affine[:, :2], target - affine[:, 2])
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
    entries = (weights.ravel(), mesh.simplices[simplex].ravel(), 3 * np.arange(len(target) + 1))
    return sparse.csr_array(entries, shape=(len(target), len(points)))


def peak_bytes(r: sf.Regridder, steps: int) -> int:
    total = r(da.random.default_rng(0).random((steps, NODES), chunks=(50, -1)), axis=1).sum()
    tracemalloc.start()
    total.compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def regridder() -> None:
    table(f"Regridding {STEPS} steps from {NODES:,} nodes to {SIDE}² points", "Job", "Ours", "Peer", "Ratio", "Target")
    points = np.random.default_rng(0).random((NODES, 2))
    target = np.mgrid[0.02 : 0.98 : SIDE * 1j, 0.02 : 0.98 : SIDE * 1j].reshape(2, -1).T.copy()
    last = np.sin(9 * points[:, :1] + np.linspace(0, 9, STEPS)) * np.cos(7 * points[:, 1:])
    first, spline = last.T.copy(), sf.AdaptiveSpline(points, last[:, 0])
    linear, matrix = sf.Regridder(points, target), scipy_weights(points, target)
    adaptive = sf.Regridder(points, target, "adaptive", sample=last[:, 0])
    for name, ours, peer, wanted in (
        ("Set-up, beside Delaunay", partial(sf.Regridder, points, target), partial(scipy_weights, points, target), 10),
        ("Steps last, beside SciPy's product", partial(linear, last), lambda: matrix @ last, 1.5),
        ("Steps first, beside SciPy's product", partial(linear, first, axis=1), lambda: matrix @ first.T, 1.5),
        ('"adaptive", beside `with_values`', partial(adaptive, last), lambda: spline.with_values(last)(target), 3),
        ("The same, steps first", partial(adaptive, first, axis=1), lambda: spline.with_values(first.T)(target), 3),
    ):
        own, other = medians({"ours": ours, "peer": peer}, rounds=3).values()
        row(name, duration(own), duration(other), *at_least(other / own, wanted))
    few, many = peak_bytes(linear, 400), peak_bytes(linear, 4000)
    row("Memory, 4,000 lazy steps to 400", f"{many / 1e6:.0f} MB", f"{few / 1e6:.0f} MB", *at_most(many / few, 1.2))


SECTIONS = [regridder]
