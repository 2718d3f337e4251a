"""The pickled form of an interpolator, key by key. docs/formats.md says when each format is written.

Every key is written out here or in a method's `store`, so that renaming a field cannot silently change the format.

- Format 1 has `format`, `points`, `layout`, `values` and `options`; xarray's `dimension_names` and `field_labels`; and
  `parts`, with the fitted arrays of each group of fields.
- "1.1" adds `units`, with None or a `kind`, `name` and `origin` for each axis; and `node_labels`. A field that is in no
  part gets the fill value.
- "1.2" adds `limits`, with `bounds` (None, or `low`, `high` and their `unit`), `domain` and `max_distance`; and for a
  unit that its name does not define, its `definition`: a factor, and the irreducible units that it multiplies. For the
  adaptive spline it adds `weights`; in `options`, `frame`, `anisotropy` and `geographic`; in a part's `geometry`, `x`,
  `order` and `mapping`; and in its `fit`, `noise`, `metric` and `coarser`.
- "1.3" adds `crs`, as WKT; in `limits`, a `domain` with `wkb` and `crs`; `covariates`, with their `table`, `names`,
  `units`, `slopes`, `centre` and `covariance`; `outliers`, their flat indices in `values`, and the option of that name;
  and in a `mapping`, `rotation`. A smoothing over blocks has `block` in a part's `fit`, and in `options` if it was
  given. That `fit` also has the means' own `x` and patches, under the keys of a `geometry`.

Four keys change no value of the surface, so any format may have them, and a release that does not know one passes it
over. They are `description`, the values' name and units; `arrangement`, the shape and the labels in which they came;
and in `options`, `frame_given`, which tells `cross_validate` not to search for a frame, and `uneven`.
"""

import copyreg
import pkgutil
import sys
from abc import ABCMeta
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.bounds import Bounds
from .._inputs.covariates import Covariates
from .._inputs.nodes import Nodes
from .._inputs.options import Options
from .._inputs.polygons import Polygon
from .._inputs.samples import Samples, real_table
from .._inputs.space import Space
from .._inputs.units import Unit
from .._native.types import Array
from .domain import has_domain
from .method import FieldGroup, Method, Stored
from .regression import Regression

PICKLE_FORMAT = 1
# Adds the nodes' units and labels, and fields that are in no group. Only a fit that has any is stored so.
EXTENDED_FORMAT = "1.1"
# Adds limits, weights, the definitions of units, and the adaptive spline's frames, local anisotropy and coarse levels.
# Likewise only a fit that has any.
LIMITS_FORMAT = "1.2"
# Adds covariates, outliers, polygons, reference systems, the hull on the sphere, and smoothing over blocks.
# Likewise only a fit that has any.
LATEST_FORMAT = "1.3"

# These keys are also the names of the fields that hold them.
_OPTION_KEYS = ("fill_value", "extrapolate", "duplicates", "nan_policy", "rescale", "workers", "progress")
_NODE_KEYS = ("x", "rows", "owner", "origin", "extent", "slack")


def store(
    method: Method[Any, Any],
    options: Options,
    samples: Samples,
    chosen: Method[Any, Any],
    groups: Sequence[FieldGroup[Any, Any]],
    regression: Regression | None,
) -> Stored:
    state = {
        "format": PICKLE_FORMAT,
        "points": samples.points,
        "layout": samples.layout,
        "dimension_names": samples.node_dimensions,
        "values": samples.values,
        "field_labels": samples.field_labels,
        "options": store_options(method, chosen, options),
        "parts": [_store_group(method, group) for group in groups],
    }
    if samples.description:  # It changes no number, so a release that does not know it may pass it over.
        state["description"] = samples.description
    if samples.arrangement:  # Likewise.
        state["arrangement"] = samples.arrangement
    space = samples.space
    all_fitted = sum(len(group.columns) for group in groups) == real_table(samples.values).shape[1]
    is_latest = (
        regression is not None
        or samples.outliers is not None
        or space.crs is not None
        or isinstance(options.domain, Polygon)
        or (options.domain is not None and method.geographic)
        or method.needs_format_1_3(groups)
    )
    has_limits = is_latest or (
        options.bounds is not None
        or has_domain(options)
        or samples.weights is not None
        or any(unit and unit.definition for unit in space.units)
        or method.needs_format_1_2(groups)
    )
    if all_fitted and not space.indexes and not any(space.units) and not has_limits:
        return state
    state |= {"format": EXTENDED_FORMAT, "units": list(map(_store_unit, space.units)), "node_labels": space.indexes}
    if has_limits:
        state |= {"format": LIMITS_FORMAT, "weights": samples.weights, "limits": _store_limits(options)}
    if is_latest:
        outliers = None if samples.outliers is None else np.flatnonzero(samples.outliers)
        covariates = _store_covariates(samples.covariates, regression)
        state |= {"format": LATEST_FORMAT, "crs": space.crs, "outliers": outliers, "covariates": covariates}
    return state


def _store_covariates(covariates: Covariates | None, regression: Regression | None) -> Stored | None:
    if covariates is None or regression is None:
        return None
    return {
        "table": covariates.table,
        "names": covariates.names,
        "units": list(map(_store_unit, covariates.units)),
        "slopes": regression.slopes,
        "centre": regression.centre,
        "covariance": regression.covariance,
    }


def _load_covariates(stored: Stored | None) -> tuple[Covariates | None, Regression | None]:
    if stored is None:
        return None, None
    covariates = Covariates(stored["table"], stored["names"], tuple(map(_load_unit, stored["units"])))
    return covariates, Regression(stored["slopes"], stored["centre"], stored["covariance"])


def _load_outliers(state: Stored) -> Array | None:
    if state.get("outliers") is None:
        return None
    mask = np.zeros(state["values"].shape, bool)
    mask.flat[state["outliers"]] = True
    return mask


def _store_unit(unit: Unit | None) -> Stored | None:
    if unit is None:
        return None
    stored: Stored = {"kind": unit.kind, "name": unit.name, "origin": unit.origin}
    return stored if unit.definition is None else stored | {"definition": unit.definition}


def _load_unit(stored: Stored | None) -> Unit | None:
    return None if stored is None else Unit(stored["kind"], stored["name"], stored["origin"], stored.get("definition"))


def _store_limits(options: Options) -> Stored:
    bounds = options.bounds and {
        "low": options.bounds.low,
        "high": options.bounds.high,
        "unit": _store_unit(options.bounds.unit),
    }
    domain = options.domain
    stored_domain = {"wkb": domain.wkb, "crs": domain.crs} if isinstance(domain, Polygon) else domain
    return {"bounds": bounds, "domain": stored_domain, "max_distance": options.max_distance}


def store_options(method: Method[Any, Any], chosen: Method[Any, Any], options: Options) -> Stored:
    return method.store_options(chosen) | {key: getattr(options, key) for key in _OPTION_KEYS}


def _store_group(method: Method[Any, Any], group: FieldGroup[Any, Any]) -> Stored:
    geometry, fit = method.store(group.geometry, group.fit)
    nodes = {key: getattr(group.nodes, key) for key in _NODE_KEYS}
    if group.nodes.weights is not None:
        nodes["weights"] = group.nodes.weights
    return {"columns": group.columns, "nodes": nodes, "geometry": geometry, "fit": fit}


def load(
    method_type: type[Method[Any, Any]], state: Stored, owner: str
) -> tuple[Method[Any, Any], Options, Samples, Method[Any, Any], list[FieldGroup[Any, Any]], Regression | None]:
    if state.get("format") not in (PICKLE_FORMAT, EXTENDED_FORMAT, LIMITS_FORMAT, LATEST_FORMAT):
        raise ValueError(
            f"this {owner} was pickled in format version {state.get('format')}, but this "
            f"scatterfit-legacy reads only up to version {LATEST_FORMAT}; upgrade to a newer release"
        )
    stored = state["options"]
    method = method_type.load_options(stored)
    limits = state.get("limits", {})
    bounds, domain = limits.get("bounds"), limits.get("domain")
    options = Options(
        bounds=bounds and Bounds(bounds["low"], bounds["high"], _load_unit(bounds["unit"])),
        domain=Polygon(domain["wkb"], domain["crs"]) if isinstance(domain, dict) else domain,
        max_distance=limits.get("max_distance"),
        **{key: stored[key] for key in _OPTION_KEYS},
    )
    given = state.get("units", [None] * state["points"].shape[1])
    units = tuple(map(_load_unit, given))
    covariates, regression = _load_covariates(state.get("covariates"))
    samples = Samples(
        points=state["points"],
        layout=state["layout"],
        node_dimensions=state["dimension_names"],
        values=state["values"],
        field_labels=state["field_labels"],
        space=Space(units, state.get("node_labels", {}), state.get("crs")),
        weights=state.get("weights"),
        description=state.get("description", {}),
        arrangement=state.get("arrangement", {}),
        covariates=covariates,
        outliers=_load_outliers(state),
    )
    chosen = method.load_chosen(state["parts"][0]["fit"]) if state["parts"] else method
    return method, options, samples, chosen, [_load_group(method, group) for group in state["parts"]], regression


def _load_group(method: Method[Any, Any], group: Stored) -> FieldGroup[Any, Any]:
    nodes = Nodes(**{key: group["nodes"][key] for key in _NODE_KEYS}, weights=group["nodes"].get("weights"))
    return FieldGroup(group["columns"], nodes, *method.load(nodes, group["geometry"], group["fit"]))


class PublicClass(ABCMeta):
    """The metaclass of the public classes. Pickles name them as the package exports them: only that name will stay."""


def _reduce_class(cls: PublicClass) -> Any:
    package = __name__.partition(".")[0]
    if getattr(sys.modules[package], cls.__qualname__, None) is not cls:
        return cls.__qualname__
    return pkgutil.resolve_name, (f"{package}:{cls.__qualname__}",)


copyreg.pickle(PublicClass, _reduce_class)


def bytes_of_arrays(root: Any) -> int:
    """The memory of the arrays that it holds, directly or through this package's objects. A shared one counts once."""
    total, seen, waiting = 0, set(), [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                waiting.append(item.base)
            else:
                total += item.nbytes
        elif isinstance(item, dict | list | tuple):
            waiting += item.values() if isinstance(item, dict) else item
        elif item is root or type(item).__module__.startswith("scatterfit_legacy"):
            waiting += getattr(item, "__dict__", {}).values()
    return total
