"""Print the table of errors in docs/choosing.md."""

from functools import partial

from scipy import interpolate
from timing import row, table

import scatterfit_legacy as sf
from scatterfit_legacy import golden

CANDIDATES = {
    "RenkaShepard": sf.RenkaShepard,
    "FrankeNielsonShepard": sf.FrankeNielsonShepard,
    "FrankeNielsonTriangle": sf.FrankeNielsonTriangle,
    "LocalThinPlate": sf.LocalThinPlate,
    "McLainTriangle": sf.McLainTriangle,
    "LagrangeTriangle, nearest, degree 2": partial(sf.LagrangeTriangle, nodes="nearest", degree=2),
    "SciPy LinearNDInterpolator": interpolate.LinearNDInterpolator,
    "SciPy CloughTocher2DInterpolator": interpolate.CloughTocher2DInterpolator,
    "SciPy RBFInterpolator(neighbors=20)": partial(interpolate.RBFInterpolator, neighbors=20),
}


def inside_hull(fit: golden.Fit) -> golden.Fit:
    """Make a fit undefined outside the hull, so that all are scored on the same points."""

    def restricted(points: golden.Floats, values: golden.Floats) -> object:
        f, zero = fit(points, values), interpolate.LinearNDInterpolator(points, 0 * values)
        return lambda xi: f(xi) + zero(xi)

    return restricted


if __name__ == "__main__":
    terrain = golden.terrain_sample()
    table("RMS (and largest) error inside the hull", "Interpolator", *golden.NODE_SETS, "terrain, m")
    for name, candidate in CANDIDATES.items():
        scores = [golden.score(inside_hull(candidate), nodes) for nodes in golden.NODE_SETS]
        relief = golden.score_on(inside_hull(candidate), *terrain)
        row(name, *(f"{score.rms:.4f} ({score.max:.3f})" for score in scores), f"{relief.rms:.1f} ({relief.max:.0f})")
