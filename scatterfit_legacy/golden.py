"""The published node sets, test functions and figures, and a way to score any interpolator on them.

>>> import scatterfit_legacy as sf
>>> round(score(sf.FrankeNielsonShepard, "franke_100").max, 4)
0.0573
"""

from __future__ import annotations

import csv
import json
from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.optional import require
from ._inputs.scalars import one_of
from ._native.types import Floats

__all__ = [
    "DATA_SETS",
    "FUNCTIONS",
    "NODE_SETS",
    "REFERENCES",
    "RENKA_BROWN_FUNCTIONS",
    "SOURCES",
    "Score",
    "cliff",
    "data",
    "franke",
    "gentle",
    "nodes",
    "published",
    "reference",
    "saddle",
    "score",
    "score_on",
    "steep",
    "terrain_sample",
]

_FRANKE_NIELSON = "Franke and Nielson (1979)"

SOURCES = {
    "franke_100": f"{_FRANKE_NIELSON}, set 1",
    "franke_33": f"{_FRANKE_NIELSON}, set 2",
    "lawson_25": f"{_FRANKE_NIELSON}, set 3",
    "table1": f"{_FRANKE_NIELSON}, Table 1",
    "akima_50": f"Akima's waveform data, in {_FRANKE_NIELSON}, Table 2",
    "nag_2d_30": "NAG, E01SEF and E01SGF examples",
    "nag_3d_30": "NAG, E01TGF example",
    "e01sef_results": "NAG, E01SEF example",
    "e01sef_parameters": "NAG, E01SEF example",
    "e01sgf_results": "NAG, E01SGF example",
    "e01tgf_results": "NAG, E01TGF example",
    "lotps_cardinal_12": "Franke (1982), Table 1",
    "lotps_storage": "Franke (1982), Table 2",
    "catinas_errors": "Catinas (2006), section 3",
    "nag_4d_30": "NAG, E01TKF example",
    "nag_5d_30": "NAG, E01TMF example",
    "nag_6d_30": "NAG, E01ZMF example",
    "nag_6d_120": "NAG, e01znc example",
    "e01tkf_results": "NAG, E01TKF example",
    "e01tmf_results": "NAG, E01TMF example",
    "e01zmf_results": "NAG, E01ZMF example",
    "e01znf_results": "NAG, e01znc example",
    "e01saf_results": "NAG, E01SAF example",
    "cshep2_errors": "Renka and Brown (1999), ACM Algorithm 792",
    "akima_30": "Akima (1978), the test of ACM Algorithm 526",
    "idsfft_results": "Akima (1978), the test of ACM Algorithm 526",
    "bivar_20": "Burkardt (2021), bivar_test",
    "bivar_results": "Burkardt (2021), bivar_test",
}
"""The name of each published table, and where it was printed."""

NODE_SETS = ("franke_100", "franke_33", "lawson_25")
"""The names of the published sets of nodes without values."""

DATA_SETS = (
    "akima_50",
    "nag_2d_30",
    "nag_3d_30",
    "lotps_cardinal_12",
    "nag_4d_30",
    "nag_5d_30",
    "nag_6d_30",
    "nag_6d_120",
    "akima_30",
    "bivar_20",
)
"""The names of the published sets of nodes with values."""

REFERENCES = ("renka", "lotps", "qshep", "cshep2", "qshepm", "renka_cline", "akima", "lattices", "sheppack")
"""The names of the files of the original programs' results."""


def _read(folder: str, name: str) -> str:
    return (files("scatterfit_legacy") / "_golden" / folder / name).read_text(encoding="utf-8")


def _parse(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def published(name: str) -> list[dict[str, Any]]:
    """The rows of a published table; `SOURCES` has the names."""
    lines = _read("published", f"{one_of('name', name, *SOURCES)}.csv").splitlines()
    return [{column: _parse(text) for column, text in row.items()} for row in csv.DictReader(lines)]


def reference(name: str) -> list[dict[str, Any]]:
    """Generated cases with the original programs' results; `REFERENCES` has the names."""
    return list(json.loads(_read("reference", f"{one_of('name', name, *REFERENCES)}.json")))


def nodes(name: str) -> Floats:
    """The points, of shape (m, d), of one of `NODE_SETS` or `DATA_SETS`."""
    rows = published(one_of("name", name, *NODE_SETS, *DATA_SETS))
    return np.array([[entry for column, entry in row.items() if column[0] in "xyz"] for row in rows], np.float64)


def data(name: str) -> tuple[Floats, Floats]:
    """The points and values of a set; for `NODE_SETS`, the values of `franke`."""
    points = nodes(name)
    if name in NODE_SETS:
        return points, franke(*points.T)
    return points, np.array([row["f"] for row in published(name)], np.float64)


def _floats(*arrays: ArrayLike) -> list[Floats]:
    return [np.asarray(array, np.float64) for array in arrays]


def franke(x: ArrayLike, y: ArrayLike) -> Floats:
    """Franke's function. The 1979 paper squares (9y + 1), a misprint: its table needs this form."""
    u, v = (9 * array for array in _floats(x, y))
    return np.asarray(
        0.75 * np.exp(-((u - 2) ** 2 + (v - 2) ** 2) / 4)
        + 0.75 * np.exp(-((u + 1) ** 2) / 49 - (v + 1) / 10)
        + 0.5 * np.exp(-((u - 7) ** 2 + (v - 3) ** 2) / 4)
        - 0.2 * np.exp(-((u - 4) ** 2) - (v - 7) ** 2)
    )


def _bump(x: ArrayLike, y: ArrayLike, sharpness: float) -> Floats:
    u, v = _floats(x, y)
    return np.asarray(np.exp(-sharpness * ((u - 0.5) ** 2 + (v - 0.5) ** 2)) / 3)


def gentle(x: ArrayLike, y: ArrayLike) -> Floats:
    """A broad bump: f1 in Cătinaş (2006)."""
    return _bump(x, y, 81 / 16)


def saddle(x: ArrayLike, y: ArrayLike) -> Floats:
    """A saddle: f2 in Cătinaş (2006)."""
    u, v = _floats(x, y)
    return np.asarray((1.25 + np.cos(5.4 * v)) / (6 + 6 * (3 * u - 1) ** 2))


def steep(x: ArrayLike, y: ArrayLike) -> Floats:
    """A narrow bump: f3 in Cătinaş (2006)."""
    return _bump(x, y, 81 / 4)


def cliff(x: ArrayLike, y: ArrayLike) -> Floats:
    """A step along the diagonal: f4 in Cătinaş (2006)."""
    u, v = _floats(x, y)
    return np.asarray((np.tanh(9 * v - 9 * u) + 1) / 9)


FUNCTIONS = {function.__name__: function for function in (franke, gentle, saddle, steep, cliff)}
"""The five test functions above, by name."""


def _bumps(x: Floats, y: Floats) -> Floats:
    across, up = np.exp(-50 * (x - 0.5) ** 2), np.exp(-50 * (y - 0.5) ** 2)
    return np.asarray(across + 0.75 * up * (1 + across))


def _clover(t: Floats) -> Floats:
    e = np.exp((10 - 20 * t) / 3)
    return np.asarray((20 / 3) ** 3 * e**2 * (e - 2 / (1 + e)) / (1 + e) ** 5)


def _ripple(x: Floats, y: Floats) -> Floats:
    r = np.hypot(80 * x - 40, 90 * y - 45)
    return np.asarray(np.exp(-0.04 * r) * np.cos(0.15 * r))


RENKA_BROWN_FUNCTIONS: tuple[Callable[..., Floats], ...] = (
    franke,
    cliff,
    saddle,
    gentle,
    steep,
    lambda x, y: np.sqrt(64 / 81 - (x - 0.5) ** 2 - (y - 0.5) ** 2) - 0.5,
    lambda x, y: 2 * np.cos(10 * x) * np.sin(10 * y) + np.sin(10 * x * y),
    _bumps,
    lambda x, y: _clover(x) * _clover(y),
    _ripple,
)
"""The ten test functions of ACM Algorithm 792, in its order, for arrays x and y."""


class Score(NamedTuple):
    """Absolute errors over the points where a surface is defined, and the number of others."""

    max: float
    mean: float
    rms: float
    outside: int


Fit = Callable[[Floats, Floats], Callable[[Floats], ArrayLike]]


def score_on(fit: Fit, points: Floats, values: Floats, queries: Floats, truth: Floats) -> Score:
    """Score ``fit(points, values)(queries)`` against `truth`. NaN or masked results count as outside."""
    results = np.ma.asarray(fit(points, values)(queries), np.float64).filled(np.nan)
    errors = np.abs(results.reshape(truth.shape) - truth)
    inside = errors[~np.isnan(errors)]
    if not inside.size:
        return Score(np.nan, np.nan, np.nan, errors.size)
    rms = np.sqrt(np.mean(inside**2))
    return Score(float(inside.max()), float(inside.mean()), float(rms), errors.size - inside.size)


def score(fit: Fit, node_set: str | ArrayLike = "franke_100", function: Callable[..., Floats] = franke) -> Score:
    """Score an interpolator as Franke and Nielson's Table 1 does: on the 33 × 33 grid over [0, 1]².

    `fit` takes points of shape (m, 2) and values, and returns a function of (n, 2) queries, as this
    package's classes and SciPy's do. `node_set` is one of `NODE_SETS`, or points of your own.
    """
    points = nodes(node_set) if isinstance(node_set, str) else np.asarray(node_set, np.float64)
    queries = np.mgrid[:33, :33].reshape(2, -1).T / 32
    return score_on(fit, points, function(*points.T), queries, function(*queries.T))


def terrain_sample(size: int = 20_000, seed: int = 0) -> tuple[Floats, Floats, Floats, Floats]:
    """Random cells of the elevation model that Matplotlib ships (``jacksboro_fault_dem.npz``).

    Returns the sample's points (column, row) and heights, then those of the cells left out: the last
    four arguments of `score_on`.
    """
    with require("matplotlib.cbook", "the terrain sample").get_sample_data("jacksboro_fault_dem.npz") as model:
        heights = model["elevation"].astype(np.float64)
    cells = np.indices(heights.shape, np.float64)[::-1].reshape(2, -1).T
    taken = np.zeros(heights.size, bool)
    taken[np.random.default_rng(seed).permutation(heights.size)[:size]] = True
    return cells[taken], heights.ravel()[taken], cells[~taken], heights.ravel()[~taken]
