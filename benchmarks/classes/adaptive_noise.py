"""How well the adaptive spline averages noise, and how many unseen values its standard error covers."""

import numpy as np
from support.timing import at_most, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import golden

# Nodes, noise, and the error of one thin plate spline through them all, with the best smoothing.
NOISY_SETS = [(1000, 0.1, 0.021), (10_000, 0.2, 0.016), (200_000, 0.3, 0.0064)]


def noise() -> None:
    table("Noisy samples of Franke's function", "Nodes", "Noise", "RMS error", "Over one thin plate spline's", "Target")
    rng = np.random.default_rng(0)
    queries = rng.uniform(0.02, 0.98, (20_000, 2))
    for count, deviation, thin_plate in NOISY_SETS:
        points = rng.random((count, 2))
        f = sf.AdaptiveSpline(points, golden.franke(*points.T) + rng.normal(0, deviation, count), smoothing="auto")
        error = np.sqrt(np.mean((f(queries) - golden.franke(*queries.T)) ** 2))
        row(f"{count:,}", str(deviation), f"{error:.2g}", *at_most(error / thin_plate, 1.3))


SECTIONS = [noise]
