"""Each class and each pair of legacy calls behind one face: nodes, values and queries in, a surface out.

Names are looked up when they are called, so that a missing one is a miss and not a crash.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import scatterfit_legacy as sf

from .._native.types import Floats, Ints


class Surface(NamedTuple):
    """NaN where it is undefined, except that Renka's own routines give 0 there."""

    value: Floats
    gradient: Floats | None = None


Route = Callable[..., Surface]


def by_class(name: str, points: Floats, values: Floats, queries: Floats, **options: Any) -> Surface:
    f = getattr(sf, name)(points, values, **options)
    return Surface(f(queries), f.gradient(queries))


def e01sef(points: Floats, values: Floats, queries: Floats) -> Surface:
    x, y = points.T
    rnw, _, fnodes, _, _ = sf.legacy.e01sef(x, y, values)
    return Surface(np.asarray(sf.legacy.e01sff(x, y, values, rnw, fnodes, queries[:, 0], queries[:, 1])[0]))


def e01saf(points: Floats, values: Floats, queries: Floats) -> Surface:
    x, y = points.T
    triang, grads, _ = sf.legacy.e01saf(x, y, values)
    return Surface(np.asarray(sf.legacy.e01sbf(x, y, values, triang, grads, queries[:, 0], queries[:, 1], 1)[0]))


WITH_WORKSPACES = {
    "fntgen": "fntval",
    "e01sgf": "e01shf",
    "e01tgf": "e01thf",
    "e01tkf": "e01tlf",
    "e01tmf": "e01tnf",
    "e01zmf": "e01znf",
}


def _coordinates(fit: str, points: Floats) -> list[Floats]:
    """The routines for up to three dimensions take an array for each axis, and the others one for all."""
    return list(points.T) if fit in ("fntgen", "e01sgf", "e01tgf") else [points.T]


def fit_code(fit: str, points: Floats, values: Floats, **counts: int) -> int:
    return int(getattr(sf.legacy, fit)(*_coordinates(fit, points), values, **counts, ifail=1)[-1])


def with_workspaces(fit: str, points: Floats, values: Floats, queries: Floats, **counts: int) -> Surface:
    nodes = *_coordinates(fit, points), values
    iq, rq, _ = getattr(sf.legacy, fit)(*nodes, **counts)
    *results, _ = getattr(sf.legacy, WITH_WORKSPACES[fit])(*nodes, iq, rq, *_coordinates(fit, queries), ifail=1)
    table = np.vstack(results)
    table[table == np.finfo(float).max] = np.nan
    return Surface(table[0], table[1:].T)


def cshep2(points: Floats, values: Floats, queries: Floats) -> Surface:
    """With the counts of Algorithm 792."""
    x, y = points.T
    fit, _ = sf.legacy.cshep2(x, y, values, 17, 30, 5)
    return Surface(np.asarray(sf.legacy.cs2val(queries[:, 0], queries[:, 1], x, y, values, fit)))


class LotpsRun(NamedTuple):
    fo: Floats
    ker: int
    iwk: Ints  # as far as it is used
    wk: Floats


def lotps(
    points: Floats, values: Floats, xo: Any, yo: Any, nppr: int, lines: Any = None, dtype: Any = np.float64
) -> LotpsRun:
    iwk, wk = np.zeros(40 * len(points), np.int32), np.zeros(40 * len(points), dtype)
    if lines:
        iwk[:2] = [len(axis) - 2 for axis in lines]
        wk[: sum(map(len, lines))] = np.concatenate(lines)
    fo, niwku, nwku, ker = sf.legacy.lotps(1, nppr, points[:, 0], points[:, 1], values, xo, yo, iwk, wk)
    return LotpsRun(fo, ker, iwk[:niwku], wk[:nwku])
