"""Whether Renka's method may answer for `griddata`, or the adaptive spline must.

Each check gives its reason. None sees the user's queries, so that all the parts of a grid come from one surface.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from .._inputs.queries import Queries
from .._inputs.samples import real_table
from .._methods.adaptive.accuracy import Simplices
from .._methods.adaptive.frame_search import survey
from .._methods.adaptive.readings import patches_for, predict
from .._methods.adaptive.spline import AdaptiveSpline
from .._model.method import FieldGroup
from .._model.model import Model
from .._model.overshoot import Overshoot, data_ranges
from .._model.prediction import Raw
from .._model.trend import Trend
from .._native.adaptive import bounding_box
from .._native.nodal import Rule, ShepardSurface, fit_nodal, index_spheres, renka_counts, term_count
from .._native.search import order_points
from .._native.surface import Surface
from .._native.types import Array, Floats
from .._validation.folds import Fold, random_folds
from .._validation.gaps import between_nodes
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
# The surface is tried at this many places in the nodes' box, as many between nodes, and as many by the steepest nodes.
_PLACES, _STEEPEST = 512, 32
# Between uneven nodes, a surface within this fraction of the range (RMS) of the linear one or the spline is as good.
_ALIKE = 0.004
# Nodes are clustered if their radii differ by this factor. Those of evenly random ones differ by 3 to 5.
_CLUSTERED = 8

Spline = Callable[[], AdaptiveSpline]


def fault(renka: Model, spline: Spline) -> str | None:
    """Why Renka's method is unsound for these data; None if it is sound."""
    if not renka.groups:
        return None
    anywhere = _places(renka, _all_over)
    raw = renka.predict(anywhere)
    if reason := (
        _excess(renka, spline, anywhere, raw.results)
        or _holes(renka, anywhere, raw)
        or _error_in_gaps(renka, spline)
        or _cross_validation(renka, spline)
    ):
        return reason
    near_steep = _places(renka, _around_steep_nodes)
    return _excess(renka, spline, near_steep, renka.predict(near_steep).results)


def _places(renka: Model, draw: Callable[[Model, FieldGroup[Any, Any], np.random.Generator], Floats]) -> Queries:
    """Those that are drawn for each group in its nodes' own units, moved into their box."""
    rng, places = np.random.default_rng(0), []
    for group in renka.groups[:_GROUPS_CHECKED]:
        own, scaling = draw(renka, group, rng).clip(*bounding_box(group.nodes.x)), group.nodes.scaling
        places.append(own if scaling is None else scaling[0] + own * scaling[1])
    return Queries((sum(map(len, places)),), np.vstack(places))


def _all_over(renka: Model, group: FieldGroup[Any, Any], rng: np.random.Generator) -> Floats:
    """The box may be mostly empty, so half of the places lie between nodes."""
    x, count = group.nodes.x, _PLACES * (16 if _is_clustered(group) else 1)  # beside a cluster, holes are small
    low, high = bounding_box(x)
    return np.vstack([rng.uniform(low, high, (count, len(x))), between_nodes(x, count, rng).T])


def _is_clustered(group: FieldGroup[Any, Any]) -> bool:
    return bool(group.fit.nodal.units.max() > _CLUSTERED * group.fit.nodal.units.min())


def _around_steep_nodes(renka: Model, group: FieldGroup[Any, Any], rng: np.random.Generator) -> Floats:
    """The surface is a mean of nodal functions, so it can leave the data's range only within a steep one's radius."""
    x, nodal, span = group.nodes.x, group.fit.nodal, data_ranges(renka.samples, group)[2]
    steepness = np.einsum("mft,f->m", np.abs(nodal.coefficients), 1 / np.where(span > 1e-300, span, np.inf))
    steepest = np.argpartition(-steepness, min(_STEEPEST, len(steepness) - 1))[:_STEEPEST]
    around = np.resize(np.sort(steepest), _PLACES)
    offsets = rng.normal(size=(_PLACES, len(x))) * rng.random((_PLACES, 1)) / (2 * np.sqrt(len(x)))
    return np.asarray(x.T[around] + nodal.units[around, None] * offsets)


def in_words(fraction: float) -> str:
    return f"about {fraction:.0%}" if fraction > 0.01 else "some"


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


def _holes(renka: Model, queries: Queries, raw: Raw) -> str | None:
    if fraction := undefined_inside(renka, queries, raw, only_many=False):
        return f"{in_words(fraction)} of the queries inside the nodes' hull would get no value from Renka's method"
    return None


def _excess(renka: Model, spline: Spline, queries: Queries, results: Array) -> str | None:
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
            if not (
                outside.size
                and _defies_trend(renka, group, column, places, table[outside, column], tolerance[field]).any()
            ):
                continue
            others = real_table(spline()._model.predict(Queries((len(places),), places)).results)[:, column]
            (unexplained,) = np.nonzero(np.abs(others - table[outside, column]) > _AGREEMENT * span[field])
            if unexplained.size:
                value = float(table[outside[unexplained[0]], column])
                return Overshoot(
                    "Renka's method", renka.samples, group, column, places[unexplained[0]], value
                ).diagnose()[0]
    return None


def _defies_trend(
    renka: Model, group: FieldGroup[Any, Any], column: int, places: Floats, results: Floats, tolerance: float
) -> Array:
    rows = group.nodes.rows
    trend = Trend(renka.samples.points[rows], real_table(renka.samples.values)[rows, column])
    lowest, highest = trend.certain_range(places)
    return np.asarray((results < lowest - tolerance) | (results > highest + tolerance))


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


def _error_in_gaps(renka: Model, spline: Spline) -> str | None:
    """Held-out nodes lie on the same lines as the others, so they show nothing of the surface between the lines."""
    group = max(renka.groups, key=lambda group: len(group.nodes.rows))
    if not (_is_clustered(group) or survey(group.nodes.x)[0]):
        return None
    if (Simplices.among_nodes(renka, None).departure(renka).rms <= _ALIKE).all():  # which spares fitting the spline
        return None
    simplices, other = spline()._simplices, spline()._model
    own = simplices.departure(renka)
    apart = np.sqrt((np.nan_to_num(simplices.at_centres(renka) - simplices.at_centres(other)) ** 2).mean(axis=0))
    is_worse = (apart > _ALIKE) & (own.rms > _TIMES_THE_SPLINES * simplices.departure(other).rms)
    if (is_poor := is_worse | own.is_error).any():
        return (
            f"between the nodes Renka's method departs from linear interpolation by {own.rms[is_poor].max():.1%} of "
            "the data's range (RMS)"
        )
    return None


def _cross_validation(renka: Model, spline: Spline) -> str | None:
    for group in renka.groups[:_GROUPS_CHECKED]:
        chosen = _compact_sample(len(group.nodes.rows))
        fields = some_fields(len(group.columns), _FIELDS_CHECKED)
        span = data_ranges(renka.samples, group)[2][fields]
        if not span.any():
            continue
        x = group.nodes.x[:, chosen]
        values = real_table(renka.samples.values)[np.ix_(group.nodes.rows[chosen], group.columns[fields[span > 0]])]
        values = (values - values[0]) / span[span > 0]
        folds, workers = list(random_folds(x, _ENOUGH_SCORED)), renka.options.threads
        try:
            own = held_out_error(partial(_by_renka, x, values, workers), values, folds, negligible=_MAX_ERROR / 4)
        except ValueError:  # too few nodes are left to tell
            continue
        if not (own > _MAX_ERROR).any():
            continue
        transform = spline().frame._transform
        placed = x if transform is None else transform.apply(x)
        other = held_out_error(partial(_by_spline, placed, values, spline().power, workers), values, folds)
        (worse,) = np.nonzero((own > _MAX_ERROR) & (own > _TIMES_THE_SPLINES * other))
        if worse.size:
            return (
                f"Renka's method misses nodes that are held out by {own[worse[0]]:.1%} of the data's range (RMS), "
                f"and the spline by {other[worse[0]]:.1%}"
            )
    return None


def _by_renka(x: Floats, values: Floats, workers: int, fold: Fold) -> Floats:
    """The nodes are checked already, so this asks the core directly, in half the time of the class."""
    dims, count = len(x), len(fold.train)
    if count <= term_count(dims, 2):
        raise ValueError("too few nodes")
    order, nodes, _ = order_points(x.T[fold.train], workers)
    counts = renka_counts(dims, 2, count, None, None)
    fit = index_spheres(nodes, fit_nodal(Rule.RENKA, nodes, values[fold.train[order]], workers, counts=counts))
    surface = Surface.alone(nodes, ShepardSurface(fit.nodal, fit.spheres, extrapolate=True), values.shape[1])
    return surface.at(x.T[fold.test], "value", workers)


def _by_spline(x: Floats, values: Floats, power: float, workers: int, fold: Fold) -> Floats:
    queries = x[:, fold.test]
    return predict(
        patches_for(queries, x[:, fold.train], values[fold.train], None, workers), power, 0.0, queries, workers
    )


def _compact_sample(count: int) -> Array:
    """Runs of the spatial order are compact, and as dense as the whole."""
    runs = run_count(count, _RUN_LENGTH)
    if runs <= _RUNS:
        return np.arange(count)
    # One from each stretch of the order, at a place that moves on by the golden ratio.
    chosen = ((np.arange(_RUNS) + np.arange(_RUNS) * 0.618034 % 1) * (runs // _RUNS)).astype(int)
    return np.concatenate([np.arange(run * count // runs, (run + 1) * count // runs) for run in chosen])
