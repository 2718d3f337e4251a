"""Whether Renka's method may answer for `griddata`, or the adaptive spline must. Each check gives its reason."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from .._inputs.queries import Queries
from .._inputs.samples import real_table
from .._interpolator import Interpolator
from .._methods.adaptive.frame import AxisFrame
from .._methods.adaptive.spline import AdaptiveSpline
from .._methods.renka import RenkaShepard
from .._model.method import FieldGroup
from .._model.model import Model
from .._model.overshoot import Overshoot, data_ranges
from .._model.prediction import Raw
from .._native.types import Array, Floats
from .._validation.folds import Fold, random_folds
from .._validation.sampling import run_count, some_fields
from .._validation.scores import held_out_error
from .holes import inner_fraction

# Fractions of a field's range: how far a result may leave it; and how near the spline's it must then be, to show that
# it only follows the data's trend.
_MAX_EXCESS, _AGREEMENT = 0.25, 0.1
# A held-out error is too large if it is over this fraction of the range, and this many times the spline's.
_MAX_ERROR, _TIMES_THE_SPLINES = 0.01, 1.25
_ROUNDING = 1e-12

_GROUPS_CHECKED, _FIELDS_CHECKED, _RESULTS_CHECKED = 4, 8, 1000
# A large set is checked on this many runs of the spatial order, of this many nodes.
# A tenth is held out at a time, until this many are scored.
_RUNS, _RUN_LENGTH, _ENOUGH_SCORED = 16, 256, 300
_PROBES = 500

Spline = Callable[[], AdaptiveSpline]


def undefined_inside(model: Model, queries: Queries, raw: Raw, only_many: bool) -> float:
    """The fraction of the queries well inside the nodes' hull that got no value; 0 if there are none, or few."""
    for group in model.groups[:_GROUPS_CHECKED] if raw.undefined is not None else ():
        undefined = cast(Array, raw.undefined).reshape(math.prod(queries.shape), -1)
        own = undefined[:, group.columns[0] // (raw.results.itemsize // 8)]
        if model.polygon is not None:  # what lies outside it is no hole
            own = own & ~model.polygon.excludes(queries)
        if fraction := inner_fraction(model.samples.points, group.nodes.rows, queries, own, only_many):
            return fraction
    return 0.0


def holes(renka: Model, queries: Queries, raw: Raw) -> str | None:
    if fraction := undefined_inside(renka, queries, raw, only_many=False):
        some = f"about {fraction:.0%}" if fraction > 0.01 else "some"
        return f"Renka's method has no value at {some} of the queries inside the nodes' hull"
    return None


def excess(renka: Model, spline: Spline, queries: Queries, results: Array) -> str | None:
    """Of the results inside the nodes' bounding box."""
    table = _columns(queries, results)
    least, most = np.fmin.reduce(table, axis=0), np.fmax.reduce(table, axis=0)
    for group in renka.groups:
        low, high, span, magnitude = data_ranges(renka.samples, group)
        tolerance = _MAX_EXCESS * span + _ROUNDING * magnitude
        leaves = (least[group.columns] < low - tolerance) | (most[group.columns] > high + tolerance)
        for field in np.flatnonzero(leaves & (span > 0))[:_FIELDS_CHECKED]:
            column = int(group.columns[field])
            beyond = np.maximum(low[field] - table[:, column], table[:, column] - high[field]) - tolerance[field]
            outside, places = _worst_among_nodes(renka, group, queries, beyond)
            if not outside.size:
                continue
            others = real_table(spline()._model.predict(Queries((len(places),), places)).results)[:, column]
            (unexplained,) = np.nonzero(np.abs(others - table[outside, column]) > _AGREEMENT * span[field])
            if unexplained.size:
                value = float(table[outside[unexplained[0]], column])
                return Overshoot(
                    "Renka's method", renka.samples, group, column, places[unexplained[0]], value
                ).diagnose()[0]
    return None


def _columns(queries: Queries, results: Array) -> Floats:
    return real_table(results.reshape(math.prod(queries.shape), -1))


def _worst_among_nodes(
    renka: Model, group: FieldGroup[Any, Any], queries: Queries, beyond: Floats
) -> tuple[Array, Floats]:
    """The queries inside the nodes' box for which `beyond` is positive, the worst first; and their places."""
    outside = np.flatnonzero(beyond > 0)
    nodes, places = renka.samples.points[group.nodes.rows], queries.pick(outside)
    (inside,) = np.nonzero(((places >= nodes.min(axis=0)) & (places <= nodes.max(axis=0))).all(axis=1))
    worst = inside[(-beyond[outside[inside]]).argsort(kind="stable")[:_RESULTS_CHECKED]]
    return outside[worst], places[worst]


def cross_validation(renka: Model, spline: Spline) -> str | None:
    for group in renka.groups[:_GROUPS_CHECKED]:
        chosen = _compact_sample(len(group.nodes.rows))
        fields = some_fields(len(group.columns), _FIELDS_CHECKED)
        span = data_ranges(renka.samples, group)[2][fields]
        if not span.any():
            continue
        x = group.nodes.x[:, chosen].T
        values = real_table(renka.samples.values)[np.ix_(group.nodes.rows[chosen], group.columns[fields[span > 0]])]
        values = (values - values[0]) / span[span > 0]
        folds, workers = list(random_folds(x.T, _ENOUGH_SCORED)), renka.options.workers
        try:
            own = held_out_error(
                partial(_predict, RenkaShepard, x, values, extrapolate=True, workers=workers), values, folds
            )
        except ValueError:  # too few nodes are left to tell
            continue
        if not (own > _MAX_ERROR).any():
            continue
        options: dict[str, Any] = {"power": spline().power, "workers": workers}
        options["rescale"] = AxisFrame(len(x.T), False, spline().frame._transform)  # `x` is rescaled already
        other = held_out_error(partial(_predict, AdaptiveSpline, x, values, **options), values, folds)
        (worse,) = np.nonzero((own > _MAX_ERROR) & (own > _TIMES_THE_SPLINES * other))
        if worse.size:
            return (
                f"Renka's method misses nodes that are held out by {own[worse[0]]:.1%} of the data's range (RMS), "
                f"and the spline by {other[worse[0]]:.1%}"
            )
    return None


def _predict(cls: Callable[..., Interpolator], x: Floats, values: Floats, fold: Fold, **options: Any) -> Floats:
    model = cls(x[fold.train], values[fold.train], **options)._model
    return model.predict(Queries((len(fold.test),), x[fold.test])).results


def _compact_sample(count: int) -> Array:
    """Runs of the spatial order are compact, and as dense as the whole."""
    runs = run_count(count, _RUN_LENGTH)
    if runs <= _RUNS:
        return np.arange(count)
    # One from each stretch of the order, at a place that moves on by the golden ratio.
    chosen = ((np.arange(_RUNS) + np.arange(_RUNS) * 0.618034 % 1) * (runs // _RUNS)).astype(int)
    return np.concatenate([np.arange(run * count // runs, (run + 1) * count // runs) for run in chosen])


def probes(renka: Model) -> Queries:
    """Places between the nodes, to stand for queries that are not computed yet."""
    rng = np.random.default_rng(0)
    rows = renka.groups[0].nodes.rows
    first, second = renka.samples.points[rows[rng.integers(len(rows), size=(2, _PROBES))]]
    return Queries((_PROBES,), first + rng.random((_PROBES, 1)) * (second - first))
