"""Print the tables of errors in docs/choosing.md.

Usage: accuracy.py [FOLDER]

FOLDER holds surveys, as .csv or .csv.gz files with a heading and the columns x, y[, z], f, in one unit
of length. It needs PyKrige, which `make bench` installs.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pykrige import OrdinaryKriging, OrdinaryKriging3D
from scipy import interpolate, spatial
from support.timing import row, table

import scatterfit_legacy as sf
from scatterfit_legacy import golden

OURS = {
    "AdaptiveSpline": sf.AdaptiveSpline,
    "RenkaShepard": sf.RenkaShepard,
    "RenkaCubicShepard": sf.RenkaCubicShepard,
    "FrankeNielsonShepard": sf.FrankeNielsonShepard,
    "FrankeNielsonTriangle": sf.FrankeNielsonTriangle,
    "LocalThinPlate": sf.LocalThinPlate,
    "RenkaClineTriangle": sf.RenkaClineTriangle,
    "AkimaTriangle": sf.AkimaTriangle,
    "McLainTriangle": sf.McLainTriangle,
    "LagrangeTriangle, nearest, degree 2": partial(sf.LagrangeTriangle, nodes="nearest", degree=2),
}
SCIPY = {
    "SciPy nearest": interpolate.NearestNDInterpolator,
    "SciPy linear": interpolate.LinearNDInterpolator,
    "SciPy Clough–Tocher": interpolate.CloughTocher2DInterpolator,
    "SciPy RBF, 30 neighbours": partial(interpolate.RBFInterpolator, neighbors=30),
}
# PyKrige sets up the equations of all the nodes at once, so its memory grows with their square.
MAX_NODES_FOR_KRIGING = 10_000


def kriging(points: np.ndarray, values: np.ndarray) -> object:
    """Ordinary kriging from the 30 nearest nodes, with a spherical variogram that PyKrige fits."""
    if len(points) > MAX_NODES_FOR_KRIGING:
        raise ValueError("too many nodes")
    kind = OrdinaryKriging if points.shape[1] == 2 else OrdinaryKriging3D
    model = kind(*points.T, values, variogram_model="spherical", nlags=30, weight=True)
    return lambda xi: np.asarray(model.execute("points", *xi.T, backend="loop", n_closest_points=30)[0])


ON_SURVEYS = {
    "AdaptiveSpline": sf.AdaptiveSpline,
    'with smoothing="auto"': partial(sf.AdaptiveSpline, smoothing="auto"),
    'and anisotropy="local"': partial(sf.AdaptiveSpline, smoothing="auto", anisotropy="local"),
    "PyKrige": kriging,
    "RenkaShepard": partial(sf.RenkaShepard, extrapolate=True),
    "LocalThinPlate": sf.LocalThinPlate,
    "RenkaClineTriangle": sf.RenkaClineTriangle,
}


def inside_hull(fit: golden.Fit) -> golden.Fit:
    """Make a fit undefined outside the hull, so that all are scored on the same points."""

    def restricted(points: golden.Floats, values: golden.Floats) -> object:
        f, zero = fit(points, values), interpolate.LinearNDInterpolator(points, 0 * values)
        return lambda xi: f(xi) + zero(xi)

    return restricted


def on_exact_samples() -> None:
    terrain = golden.terrain_sample()
    table("RMS error inside the hull", "Interpolator", *golden.NODE_SETS, "terrain, m")
    for name, candidate in (OURS | SCIPY).items():
        scores = [golden.score(inside_hull(candidate), nodes).rms for nodes in golden.NODE_SETS]
        row(name, *(f"{rms:.4f}" for rms in scores), f"{golden.score_on(inside_hull(candidate), *terrain).rms:.1f}")


def read_survey(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Centred, and with the mean of the values at each repeated place, since SciPy needs both."""
    *axes, values = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T
    places, place = np.unique(np.transpose(axes), axis=0, return_inverse=True)
    return places - places.mean(axis=0), np.bincount(place.ravel(), values) / np.bincount(place.ravel())


def hold_outs(points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rows to fit, and those to predict inside their hull. A tenth of the map's squares is held out at a time.

    A square is about as wide as the gaps, since that is where a user's grid lies; a single node on a track is not.
    """
    rng, plan = np.random.default_rng(0), points[:, :2]
    probes = rng.uniform(plan.min(axis=0), plan.max(axis=0), (5000, 2))
    probes = probes[spatial.Delaunay(plan[spatial.ConvexHull(plan).vertices]).find_simplex(probes) >= 0]
    side = 2 * np.median(spatial.KDTree(plan).query(probes)[0])
    square = np.unique(plan // side, axis=0, return_inverse=True)[1].ravel()
    tenth = rng.permutation(square.max() + 1)[square] % 10
    pairs = []
    for turn in range(10 if len(points) < 5000 else 3):
        kept, hidden = np.flatnonzero(tenth != turn), np.flatnonzero(tenth == turn)
        hull = spatial.Delaunay(points[kept[spatial.ConvexHull(points[kept]).vertices]])
        pairs.append((kept, hidden[hull.find_simplex(points[hidden]) >= 0]))
    return pairs


def held_out_error(fit: golden.Fit, points: np.ndarray, values: np.ndarray, pairs: list) -> float:
    """NaN if the method refuses the nodes, or leaves a hole."""
    try:
        errors = [fit(points[kept], values[kept])(points[hidden]) - values[hidden] for kept, hidden in pairs]
    except (ValueError, np.linalg.LinAlgError):
        return np.nan
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def on_surveys(folder: Path) -> None:
    table("Held-out RMS error, over that of SciPy's best", "Survey", "Nodes", "SciPy's best", *ON_SURVEYS)
    for path in sorted([*folder.glob("*.csv"), *folder.glob("*.csv.gz")]):
        points, values = read_survey(path)
        error = partial(held_out_error, points=points, values=values, pairs=hold_outs(points))
        least, best = min((np.nan_to_num(error(peer), nan=np.inf), name) for name, peer in SCIPY.items())
        ratios = [error(method) / least for method in ON_SURVEYS.values()]
        cells = ["" if np.isnan(ratio) else f"{ratio:.2f}" if ratio < 10 else f"{ratio:,.0f}" for ratio in ratios]
        row(path.name.partition(".")[0], f"{len(points):,}", best.removeprefix("SciPy "), *cells)


def in_tiles(points: np.ndarray, values: np.ndarray, cells: int) -> object:
    """A tiled map of this many cells across, read between its cells."""
    survey = pd.DataFrame(np.column_stack([points, values]))
    found = sf.tiled_map(survey, 0, 1, 2, np.ptp(points, axis=0).max() / cells)
    return interpolate.RegularGridInterpolator((found.x.values, found.y.values), found.values.T)


def tiles_on_surveys(folder: Path) -> None:
    table("Held-out RMS error of a tiled map, over that of one fit", "Survey", "600 cells across", "1,200")
    for path in sorted([*folder.glob("*.csv"), *folder.glob("*.csv.gz")]):
        points, values = read_survey(path)
        if points.shape[1] == 2 and len(points) > 5000:
            error = partial(held_out_error, points=points, values=values, pairs=hold_outs(points)[:1])
            ratios = [error(partial(in_tiles, cells=cells)) / error(sf.AdaptiveSpline) for cells in (600, 1200)]
            row(path.name.partition(".")[0], *(f"{ratio:.3f}" for ratio in ratios))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.OvershootWarning)
    on_exact_samples()
    if len(sys.argv) > 1:
        on_surveys(Path(sys.argv[1]))
        tiles_on_surveys(Path(sys.argv[1]))
