"""Published figures whose random nodes are lost. Every band is fixed beforehand."""

from collections.abc import Iterator

import numpy as np

import scatterfit_legacy as sf

from .. import golden
from . import routes
from .checks import Check, Group, Kind


def _lotps_storage() -> Iterator[Check]:
    rng = np.random.default_rng(1982)
    for row in golden.published("lotps_storage"):
        sets = rng.random((30, row["points"], 2))
        niwku = np.median([len(routes.lotps(points, points[:, 0], 0.5, 0.5, row["nppr"]).iwk) for points in sets])
        figure = f"NPPR {row['nppr']}, {row['points']} points: NIWKU"
        yield Check(figure, row["niwku"], float(niwku), 0.06 * row["niwku"], "median of 30 sets")


def _catinas_errors() -> Iterator[Check]:
    """Each printed error is that of one set, and sets differ tenfold: hence a band as wide as a factor of two."""
    rows = golden.published("catinas_errors")
    functions = [golden.FUNCTIONS[row["function"]] for row in rows]
    axis = np.linspace(-1, 1, 33)
    truth = np.stack([function(axis[:, None], axis) for function in functions], axis=-1)
    errors = []
    for seed in range(200):
        points = np.random.default_rng(seed).uniform(-1, 1, (100, 2))
        surface = sf.LagrangeTriangle(points, np.stack([function(*points.T) for function in functions], axis=-1))
        errors.append(np.abs(np.ma.masked_invalid(surface.grid(axis, axis)) - truth).mean(axis=(0, 1)).filled(np.nan))
    for row, own in zip(rows, np.transpose(errors), strict=True):
        name, printed = row["function"], row["mean_error"]
        note = "median of 200 sets, from half to twice the figure"
        yield Check(f"{name} mean error", printed, float(np.median(own)), 0.75 * printed, note, expected=1.25 * printed)
        note = "the figure lies in the central 95%"
        yield Check(f"{name}: % of sets below the figure", 50, float(100 * np.mean(own < printed)), 47.5, note)


GROUPS = [
    Group(Kind.STATISTICAL, golden.SOURCES["lotps_storage"], _lotps_storage),
    Group(Kind.STATISTICAL, golden.SOURCES["catinas_errors"], _catinas_errors),
]
