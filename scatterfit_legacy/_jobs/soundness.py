"""Whether Renka's method may answer for `griddata`, or the adaptive spline must. Each check gives its reason."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._inputs.queries import Queries
from .._inputs.samples import real_table
from .._interpolator import Interpolator
from .._methods.adaptive.frame import AxisFrame
from .._methods.adaptive.spline import AdaptiveSpline
from .._methods.renka import RenkaShepard
from .._methods.sampling import patch_count, some_fields
from .._model.method import Part
from .._model.overshoot import Overshoot, data_ranges
from .._native.types import Array, Floats
from .holes import inner_share

# Shares of a field's range: how far a result may leave it; and how near the spline's it must then be, to show that
# it only follows the data's trend.
_MOST_EXCESS, _AGREEMENT = 0.25, 0.1
# A held-out error is too large if it is over this share of the range, and this many times the spline's.
_MOST_ERROR, _TIMES_THE_SPLINES = 0.01, 1.25
_ROUNDING = 1e-12

_PARTS_CHECKED, _FIELDS_CHECKED, _STRAYS_CHECKED = 4, 8, 1000
# A large set is judged by this many patches of this many nodes. A tenth is held out, until this many are scored.
_PATCHES, _PATCH, _ENOUGH_SCORED = 16, 256, 300
_PROBES = 500

Spline = Callable[[], AdaptiveSpline]


def holes(renka: RenkaShepard, queries: Queries, results: Array) -> str | None:
    """`results` is NaN where there is no value."""
    for part in renka._parts[:_PARTS_CHECKED]:
        undefined = np.isnan(_columns(queries, results)[:, part.columns[0]])
        if share := inner_share(renka.points, part.nodes.rows, queries, undefined, only_many=False):
            some = f"about {share:.0%}" if share > 0.01 else "some"
            return f"Renka's method has no value at {some} of the queries inside the nodes' hull"
    return None


def excess(renka: RenkaShepard, spline: Spline, queries: Queries, results: Array) -> str | None:
    """Of the results inside the nodes' bounding box."""
    table = _columns(queries, results)
    least, most = np.fmin.reduce(table, axis=0), np.fmax.reduce(table, axis=0)
    for part in renka._parts:
        low, high, span, magnitude = data_ranges(renka._samples, part)
        room = _MOST_EXCESS * span + _ROUNDING * magnitude
        leaves = (least[part.columns] < low - room) | (most[part.columns] > high + room)
        for field in np.flatnonzero(leaves & (span > 0))[:_FIELDS_CHECKED]:
            column = int(part.columns[field])
            beyond = np.maximum(low[field] - table[:, column], table[:, column] - high[field]) - room[field]
            strays, places = _worst_among_nodes(renka, part, queries, beyond)
            if not strays.size:
                continue
            others = real_table(spline()._bare()._evaluate(Queries((len(places),), places))[0])[:, column]
            (wild,) = np.nonzero(np.abs(others - table[strays, column]) > _AGREEMENT * span[field])
            if wild.size:
                found = Overshoot(part, column, places[wild[0]], float(table[strays[wild[0]], column]), 1.0)
                return found.finding(renka._samples, "Renka's method")
    return None


def _columns(queries: Queries, results: Array) -> Floats:
    return real_table(results.reshape(math.prod(queries.shape), -1))


def _worst_among_nodes(
    renka: RenkaShepard, part: Part[Any, Any], queries: Queries, beyond: Floats
) -> tuple[Array, Floats]:
    """The queries inside the nodes' box for which `beyond` is positive, the worst first; and their places."""
    strays = np.flatnonzero(beyond > 0)
    nodes, places = renka.points[part.nodes.rows], queries.pick(strays)
    (inside,) = np.nonzero(((places >= nodes.min(axis=0)) & (places <= nodes.max(axis=0))).all(axis=1))
    worst = inside[(-beyond[strays[inside]]).argsort(kind="stable")[:_STRAYS_CHECKED]]
    return strays[worst], places[worst]


def held_out_error(renka: RenkaShepard, spline: Spline) -> str | None:
    for part in renka._parts[:_PARTS_CHECKED]:
        chosen = _patches(len(part.nodes.rows))
        fields = some_fields(len(part.columns), _FIELDS_CHECKED)
        span = data_ranges(renka._samples, part)[2][fields]
        if not span.any():
            continue
        x = part.nodes.x[:, chosen].T
        values = real_table(renka.values)[np.ix_(part.nodes.rows[chosen], part.columns[fields[span > 0]])]
        values = (values - values[0]) / span[span > 0]
        folds, workers = list(_folds(x)), renka._common.workers
        try:
            own = _rms_error(lambda *data: RenkaShepard(*data, extrapolate=True, workers=workers), x, values, folds)  # noqa: B023
        except ValueError:  # too few nodes are left to tell
            continue
        if not (own > _MOST_ERROR).any():
            continue
        options: dict[str, Any] = {"power": spline().power, "workers": workers}
        options["rescale"] = AxisFrame(renka.ndim, False, spline().frame._mapping)  # `x` is rescaled already
        other = _rms_error(lambda *data: AdaptiveSpline(*data, **options), x, values, folds)  # noqa: B023
        (worse,) = np.nonzero((own > _MOST_ERROR) & (own > _TIMES_THE_SPLINES * other))
        if worse.size:
            return (
                f"Renka's method misses nodes that are held out by {own[worse[0]]:.1%} of the data's range (RMS), "
                f"and the spline by {other[worse[0]]:.1%}"
            )
    return None


def _patches(count: int) -> Array:
    """Runs of the spatial order are compact, and as dense as the whole."""
    runs = patch_count(count, _PATCH)
    if runs <= _PATCHES:
        return np.arange(count)
    # One from each stretch of the order, at a place that moves on by the golden ratio.
    chosen = ((np.arange(_PATCHES) + np.arange(_PATCHES) * 0.618034 % 1) * (runs // _PATCHES)).astype(int)
    return np.concatenate([np.arange(run * count // runs, (run + 1) * count // runs) for run in chosen])


def _folds(x: Floats) -> Iterator[Array]:
    """The nodes to hold out in turn. Those on the hull stay, since the queries that matter lie inside it."""
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(16, x.shape[1])) / np.maximum(np.ptp(x, axis=0), np.finfo(float).tiny)
    heights = np.einsum("ka,ma->km", directions, x - x[0])
    inner = rng.permutation(np.setdiff1d(np.arange(len(x)), [heights.argmin(axis=1), heights.argmax(axis=1)]))
    size = max(1, len(x) // 10)
    for start in range(0, min(len(inner), _ENOUGH_SCORED), size):
        yield inner[start : start + size]


def _rms_error(fit: Callable[[Floats, Floats], Interpolator], x: Floats, values: Floats, folds: list[Array]) -> Floats:
    errors = [
        fit(np.delete(x, out, axis=0), np.delete(values, out, axis=0))._evaluate(Queries((len(out),), x[out]))[0]
        - values[out]
        for out in folds
    ]
    return np.asarray(np.sqrt(np.mean(np.concatenate(errors).clip(-1e100, 1e100) ** 2, axis=0)))


def probes(renka: RenkaShepard) -> Queries:
    """Places between the nodes, to stand for queries that are not computed yet."""
    rng = np.random.default_rng(0)
    rows = renka._parts[0].nodes.rows
    first, second = renka.points[rows[rng.integers(len(rows), size=(2, _PROBES))]]
    return Queries((_PROBES,), first + rng.random((_PROBES, 1)) * (second - first))
