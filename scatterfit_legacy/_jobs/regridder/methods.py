"""From a method's name and options to its matrix.

A class is first fitted to zeros. That checks the options, merges repeated nodes, builds the geometry and gives the
domain, all exactly as for real values.
"""

from typing import Any

import numpy as np

from ..._inputs.arrays import name_rows
from ..._inputs.queries import Queries
from ..._inputs.samples import Samples
from ..._inputs.warn import AccuracyWarning, warn
from ..._interpolator import Interpolator
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._methods.elementary import Linear, Nearest
from ..._methods.meshes import build_mesh, own_simplices
from ..._methods.renka import RenkaShepard
from ..._model.model import Model
from ..._model.sphere import unit_vectors
from ..._native.types import Floats
from .. import soundness
from . import on_sphere, spline_weights, weights
from .weights import Matrix


def model_of_zeros(method: str, nodes: Samples, geographic: bool, own: dict[str, Any], shared: dict[str, Any]) -> Model:
    """`own` has the options that belong to the method, and `shared` those of every class."""
    fit: Interpolator
    if method == "adaptive":
        options = shared | {"geographic": geographic, "power": own.get("power", "auto")}
        fit = spline_weights.chosen_spline(nodes, own.get("sample"), options)
    elif geographic:  # Only the spline knows the sphere.
        fit = AdaptiveSpline(nodes, nodes.values, geographic=True, power=1, **shared)
    elif method == "renka":
        fit = RenkaShepard(nodes, nodes.values, nq=own.get("nq"), nw=own.get("nw"), **shared)
    elif method == "linear" and nodes.space.dims <= 2 and "triangles" not in own:
        fit = Linear(nodes, nodes.values, own.get("simplices"), **shared)
    else:
        fit = Nearest(nodes, nodes.values, **shared)
    owner = fit._groups[0].nodes.node_of_each_row()
    if shared["duplicates"] == "error" and (counts := np.bincount(owner + 1)[1:]).max() > 1:
        repeats = np.flatnonzero((owner >= 0) & (counts[owner] > 1))
        raise ValueError(f"points are repeated in {name_rows(repeats)}; pass duplicates='mean' or duplicates='first'")
    return fit._model


def method_weights(method: str, model: Model, own: dict[str, Any], places: Floats) -> Matrix:
    """With a row for each of the (n, d) places, and a column for each row of the points."""
    options, nodes = model.options, model.groups[0].nodes
    asked = np.asarray(np.all([np.isfinite(axis) for axis in places.T], axis=0))
    if model.method.geographic or method == "adaptive" or options.domain or options.max_distance is not None:
        raw = model.predict(Queries((len(places),), places))
        asked &= True if raw.undefined is None else ~raw.undefined
    inside = places if asked.all() else places[asked]
    if method == "adaptive":
        matrix = spline_weights.adaptive(model.groups[0], nodes.scaled(inside), options.extrapolate, options.threads)
    else:
        matrix = (_on_sphere if model.method.geographic else _in_flat_space)(method, model, own, inside)
    matrix = weights.over_input_rows(
        weights.spread(matrix, asked), nodes, len(model.samples.points), options.duplicates
    )
    if method in ("renka", "adaptive"):
        _warn_of_gain(method, matrix)
    if method == "renka" and not model.method.geographic and options.max_distance is None and not options.domain:
        _warn_of_holes(model, places)
    if len(places) and not matrix.nnz:
        warn("no target point gets a value. Are the target's axes in the points' order and unit?")
    return matrix


def _in_flat_space(method: str, model: Model, own: dict[str, Any], places: Floats) -> Matrix:
    group, extrapolate, workers = model.groups[0], model.options.extrapolate, model.options.threads
    nodes, scaled = group.nodes, group.nodes.scaled(places)
    if method == "nearest":
        return weights.nearest(nodes.x, scaled, workers)
    if method == "renka":
        return weights.renka(nodes.x, group.geometry, scaled, extrapolate, workers)
    if "triangles" in own:
        if len(nodes.x) not in (2, 3):
            raise ValueError(f"triangles are for 2-D and 3-D nodes, but these are {len(nodes.x)}-D")
        mesh = build_mesh(nodes, own_simplices(own["triangles"]), False, workers)
        matrix = weights.linear(nodes, mesh, places, workers)
    elif len(nodes.x) > 2:
        matrix = weights.linear_through_scipy(nodes, scaled)
    else:
        matrix = weights.linear(nodes, group.geometry, places, workers)
    return weights.or_nearest(matrix, nodes.x, scaled, workers) if extrapolate else matrix


def _on_sphere(method: str, model: Model, own: dict[str, Any], degrees: Floats) -> Matrix:
    distinct, extrapolate, workers = model.groups[0].nodes, model.options.extrapolate, model.options.threads
    nodes, places = unit_vectors(distinct.x.T), unit_vectors(degrees)
    if method == "nearest":
        return on_sphere.nearest(nodes, places, workers)
    if method == "renka":
        matrix = on_sphere.renka(nodes, places, own, extrapolate, workers)
    else:
        triangles = on_sphere.given_triangles(own["triangles"], distinct) if "triangles" in own else None
        matrix = on_sphere.linear(nodes, triangles, places, workers)
    empty = np.diff(matrix.indptr) == 0
    return matrix + weights.spread(on_sphere.nearest(nodes, places[empty], workers), empty) if extrapolate else matrix


def _warn_of_gain(method: str, matrix: Matrix) -> None:
    gains = abs(matrix).sum(axis=1)
    if (rows := np.flatnonzero(~(gains <= spline_weights.MAX_GAIN))).size:
        remedy = "a lower power" if method == "adaptive" else 'method="adaptive"'
        warn(
            f"the weights magnify noise in the values up to {gains.max():.2g} times, as beside close nodes or far from "
            f"any: see {name_rows(rows, 'target point')}. Unless the fields are very smooth, pass {remedy} or "
            'method="linear"',
            AccuracyWarning,
        )


def _warn_of_holes(model: Model, places: Floats) -> None:
    queries = Queries((len(places),), places)
    if len(places) and (share := soundness.undefined_inside(model, queries, model.predict(queries), only_many=True)):
        warn(
            f"about {share:.0%} of the target points inside the nodes' hull are too far from every node for Renka's "
            'method, as between survey lines, and get fill_value. Pass method="adaptive" for weights without holes'
        )
