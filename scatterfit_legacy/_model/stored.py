"""The pickled form of an interpolator, key by key. docs/formats.md describes it.

Every key is written out here or in a method's `store`, so that renaming a field cannot change the format.
"""

from collections.abc import Sequence
from typing import Any

from .._inputs.bounds import Bounds
from .._inputs.nodes import Nodes
from .._inputs.samples import Samples, real_table
from .._inputs.space import Space
from .._inputs.units import Unit
from .common import Common
from .domain import has_domain
from .method import Method, Part, Stored

PICKLE_FORMAT = 1
# Adds the nodes' units and labels, and fields that are in no part. Only a fit that has any is stored so.
EXTENDED_FORMAT = "1.1"
# Adds limits, weights, the definitions of units, and the adaptive spline's frames, grain and coarser surfaces.
# Likewise only a fit that has any.
LATEST_FORMAT = "1.2"


def store(method: Method[Any, Any], common: Common, samples: Samples, parts: Sequence[Part[Any, Any]]) -> Stored:
    state = {
        "format": PICKLE_FORMAT,
        "points": samples.points,
        "layout": samples.layout,
        "dimension_names": samples.node_dimensions,
        "values": samples.values,
        "field_labels": samples.field_labels,
        "options": store_options(method, common),
        "parts": [_store_part(method, part) for part in parts],
    }
    space = samples.space
    all_fitted = sum(len(part.columns) for part in parts) == real_table(samples.values).shape[1]
    is_latest = (
        common.bounds is not None
        or has_domain(common)
        or samples.weights is not None
        or any(unit and unit.definition for unit in space.units)
        or method.needs_format_1_2(parts)
    )
    if all_fitted and not space.indexes and not any(space.units) and not is_latest:
        return state
    state |= {"format": EXTENDED_FORMAT, "units": list(map(_store_unit, space.units)), "node_labels": space.indexes}
    if is_latest:
        state |= {"format": LATEST_FORMAT, "weights": samples.weights, "limits": _store_limits(common)}
    return state


def _store_unit(unit: Unit | None) -> Stored | None:
    if unit is None:
        return None
    stored: Stored = {"kind": unit.kind, "name": unit.name, "origin": unit.origin}
    return stored if unit.definition is None else stored | {"definition": unit.definition}


def _load_unit(stored: Stored | None) -> Unit | None:
    return None if stored is None else Unit(stored["kind"], stored["name"], stored["origin"], stored.get("definition"))


def _store_limits(common: Common) -> Stored:
    bounds = common.bounds and {
        "low": common.bounds.low,
        "high": common.bounds.high,
        "unit": _store_unit(common.bounds.unit),
    }
    return {"bounds": bounds, "domain": common.domain, "max_distance": common.max_distance}


def store_options(method: Method[Any, Any], common: Common) -> Stored:
    return method.store_options() | {
        "fill_value": common.fill_value,
        "extrapolate": common.extrapolate,
        "duplicates": common.duplicates,
        "nan_policy": common.nan_policy,
        "rescale": common.rescale,
        "workers": common.workers,
        "progress": common.progress,
    }


def _store_part(method: Method[Any, Any], part: Part[Any, Any]) -> Stored:
    geometry, fit = method.store(part.geometry, part.fit)
    nodes = {
        "x": part.nodes.x,
        "rows": part.nodes.rows,
        "owner": part.nodes.owner,
        "origin": part.nodes.origin,
        "extent": part.nodes.extent,
        "slack": part.nodes.slack,
    }
    if part.nodes.weights is not None:
        nodes["weights"] = part.nodes.weights
    return {"columns": part.columns, "nodes": nodes, "geometry": geometry, "fit": fit}


def load(
    method_type: type[Method[Any, Any]], state: Stored, owner: str
) -> tuple[Method[Any, Any], Common, Samples, list[Part[Any, Any]]]:
    if state.get("format") not in (PICKLE_FORMAT, EXTENDED_FORMAT, LATEST_FORMAT):
        raise ValueError(
            f"this {owner} was pickled in format version {state.get('format')}, but this "
            f"scatterfit-legacy reads only up to version {LATEST_FORMAT}; upgrade to a newer release"
        )
    options = state["options"]
    method = method_type.load_options(options)
    limits = state.get("limits", {})
    bounds = limits.get("bounds")
    common = Common(
        bounds=bounds and Bounds(bounds["low"], bounds["high"], _load_unit(bounds["unit"])),
        domain=limits.get("domain"),
        max_distance=limits.get("max_distance"),
        fill_value=options["fill_value"],
        extrapolate=options["extrapolate"],
        duplicates=options["duplicates"],
        nan_policy=options["nan_policy"],
        rescale=options["rescale"],
        workers=options["workers"],
        progress=options["progress"],
    )
    given = state.get("units", [None] * state["points"].shape[1])
    units = tuple(map(_load_unit, given))
    samples = Samples(
        points=state["points"],
        layout=state["layout"],
        node_dimensions=state["dimension_names"],
        values=state["values"],
        field_labels=state["field_labels"],
        space=Space(units, state.get("node_labels", {})),
        weights=state.get("weights"),
    )
    return method, common, samples, [_load_part(method, part) for part in state["parts"]]


def _load_part(method: Method[Any, Any], part: Stored) -> Part[Any, Any]:
    stored = part["nodes"]
    nodes = Nodes(
        x=stored["x"],
        rows=stored["rows"],
        owner=stored["owner"],
        origin=stored["origin"],
        extent=stored["extent"],
        slack=stored["slack"],
        weights=stored.get("weights"),
    )
    return Part(part["columns"], nodes, *method.load(nodes, part["geometry"], part["fit"]))
