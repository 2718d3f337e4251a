"""How well the adaptive spline averages noise, and how many unseen values its standard error covers."""

import warnings
from collections.abc import Callable

import numpy as np
from battery.cases import make_cases
from battery.layouts import LAYOUTS
from support import surveys
from support.timing import at_most, row, table

import scatterfit_legacy as sf
from scatterfit_legacy import golden

# Nodes, noise, and the error of one thin plate spline through them all, with the best smoothing.
NOISY_SETS = [(1000, 0.1, 0.021), (10_000, 0.2, 0.016), (200_000, 0.3, 0.0064)]
SMOOTH_FIELDS = ("smooth in the box", "smooth", "waves", "front", "peak")


def blocks(across: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda points: points[:, :2] // (np.ptp(points[:, :2], axis=0).max() / across)


def levels(axis: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda points: points[:, axis].round(9)


# Which nodes are held out together, how many of the ten folds are run, and the target's range.
SURVEYS = {
    "texas_temperature": (np.asarray, 10, 88, 98),
    "sic97_rain": (np.asarray, 10, 88, 98),
    "california_gps": (blocks(200), 10, 88, 98),
    "glacier_contours": (blocks(25), 3, 88, 98),
    "rio_magnetic": (blocks(50), 2, 88, 98),
    "baja_ship": (blocks(100), 2, 88, 98),
    "babbitt_copper": (blocks(30), 2, 88, 98),
    "a03_section": (levels(0), 5, 88, 98),
    "argo_xyt": (blocks(60), 5, 88, 98),
    "fjord_casts": (levels(0), 9, 80),
    "engine_table": (levels(1), 10, 80),
}


def noise() -> None:
    table("Noisy samples of Franke's function", "Nodes", "Noise", "RMS error", "Over one thin plate spline's", "Target")
    rng = np.random.default_rng(0)
    queries = rng.uniform(0.02, 0.98, (20_000, 2))
    for count, deviation, thin_plate in NOISY_SETS:
        points = rng.random((count, 2))
        f = sf.AdaptiveSpline(points, golden.franke(*points.T) + rng.normal(0, deviation, count), smoothing="auto")
        error = np.sqrt(np.mean((f(queries) - golden.franke(*queries.T)) ** 2))
        row(f"{count:,}", str(deviation), f"{error:.2g}", *at_most(error / thin_plate, 1.3))


def covered(f: sf.AdaptiveSpline, queries: np.ndarray, readings: np.ndarray) -> np.ndarray:
    return np.abs(f(queries) - readings) <= 1.96 * f.std(queries)


def coverage_row(title: str, within: np.ndarray, low: float, high: float = 100) -> None:
    percent = 100 * np.mean(within)
    row(title, f"{percent:.1f}%", f"{low}% to {high}%" + ("" if low <= percent <= high else ", **missed**"))


def coverage() -> None:
    table("Unseen values within 1.96 `std`", "Data", "Share", "Target")
    warnings.simplefilter("ignore", sf.AccuracyWarning)
    for name, (groups_of, count, *target) in SURVEYS.items():
        if (survey := surveys.load(name)) is None:
            row(name, "not in the folder `$SURVEYS`", "")
            continue
        points, values = survey
        within = [
            covered(sf.AdaptiveSpline(points[train], values[train]), points[test], values[test])
            for train, test in surveys.folds(points, groups_of(points), count)
        ]
        coverage_row(name, np.concatenate(within), *target)
    rng = np.random.default_rng(0)
    stations = np.repeat(rng.random((100, 2)), 20, axis=0)
    old, new = golden.franke(*stations.T) + rng.normal(0, 0.1, (2, len(stations)))
    coverage_row(
        "New readings at stations with 20 repeats", covered(sf.AdaptiveSpline(stations, old), stations, new), 90
    )
    shares = [
        covered(sf.AdaptiveSpline(case.nodes, case.values, geographic=case.geographic), case.queries, case.truth).mean()
        for name, layout in LAYOUTS.items()
        for field, case in make_cases(name, layout, 0).items()
        if field in SMOOTH_FIELDS
    ]
    row(
        f"Of {len(shares)} smooth cases of the battery, those under 50%",
        *at_most(100 * np.mean(np.less(shares, 0.5)), 3, "%"),
    )


SECTIONS = [noise, coverage]
