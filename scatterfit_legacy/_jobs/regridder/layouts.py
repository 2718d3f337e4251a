"""How the nodes and the target points are arranged and labelled. Both hold only built-in types and arrays."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.labels import Indexes, aligned, axis_names, is_labelled, matched, node_dimensions
from ..._inputs.queries import as_queries
from ..._inputs.rasters import raster_cells
from ..._model.model import Model
from ..._native.types import Floats
from ..._output.maps import map_cells

_DEGREES = (r"(nav_|x|c)?lon(g|gitude)?(_rho|cell)?", r"(nav_|x|c)?lat(itude)?(_rho|cell)?")


@dataclass(frozen=True)
class Source:
    shape: tuple[int, ...]
    dims: list[Any]  # xarray's names for that shape, if the points had any
    indexes: Indexes

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def rank_at(self, shape: tuple[int, ...], axis: int) -> tuple[int, int]:
        """The first axis of the nodes in a plain array, and how many they have. A negative `axis` is their last."""
        for own in (self.shape, (self.count,)):
            first = axis if axis >= 0 else len(shape) + axis + 1 - len(own)
            if first >= 0 and shape[first : first + len(own)] == own:
                return first, len(own)
        if np.isnan(shape).any():
            raise ValueError("the values' chunks have unknown sizes along the nodes; call compute_chunk_sizes() first")
        wanted = f"shape ({self.count}, ...)" if axis == 0 else f"that many along axis {axis}"
        advice = ". If the nodes come last, pass axis=-1" if axis == 0 and shape[-1:] == self.shape[-1:] else ""
        raise ValueError(f"there are {self.count} points, so values must have {wanted}, not {shape}{advice}")

    def dims_in(self, data: Any, given: Any) -> list[Any]:
        """The dimensions of a DataArray or a Dataset along which the nodes lie."""
        sizes = dict(data.sizes)
        if given is not None:
            found = [list(given) if isinstance(given, list | tuple) else [given]]
        elif self.dims and set(self.dims) <= sizes.keys():
            found = [self.dims]
        else:
            found = [[name] for name, size in sizes.items() if size == self.count]
            if not found and not self.dims:  # The points were a plain mesh, whose shape the values may have.
                variables = data.data_vars.values() if hasattr(data, "data_vars") else [data]
                runs = {each.dims[at : at + len(self.shape)] for each in variables for at in range(each.ndim)}
                found = [list(run) for run in runs if tuple(map(sizes.get, run)) == self.shape]
        if len(found) > 1:
            names = " or ".join(sorted(repr(each[0] if len(each) == 1 else tuple(each)) for each in found))
            raise ValueError(f"the {self.count} points could lie along {names}; say which with dim=")
        if not found or tuple(map(sizes.get, found[0])) not in (self.shape, (self.count,)):
            own = dict(zip(self.dims, self.shape, strict=True)) if self.dims else self.shape
            raise ValueError(f"the values have the dimensions {sizes}, but the {self.count} points have {own}")
        return found[0]

    def in_order(self, data: Any) -> Any:
        return matched(data, self.indexes, "the points and the values")


@dataclass(frozen=True)
class Target:
    dims: list[Any]
    coords: dict[Any, tuple[Any, ...]]  # the dimensions, the data and the attributes of each
    grid_mapping: Any = None  # the name of the coordinate that has the reference system


def as_points(given: Any, geographic: bool) -> Any:
    """A Dataset stands for its longitude and latitude, or for the cells along its x and y."""
    if not hasattr(given, "data_vars"):
        return given
    return (
        _degrees_in(given)
        if _prefers_degrees(given, geographic)
        else tuple(given[name] for name in raster_cells(given, "points").dims)
    )


def _degrees_in(data: Any) -> tuple[Any, ...]:
    """The one variable that is a longitude and the one that is a latitude; or nothing."""
    names = [*data.coords, *getattr(data, "data_vars", ())]
    found = [[name for name in names if re.fullmatch(pattern, str(name), re.IGNORECASE)] for pattern in _DEGREES]
    return tuple(data[own[0]] for own in found) if all(len(own) == 1 for own in found) else ()


def _raster_dims(data: Any) -> tuple[Any, ...]:
    try:
        return raster_cells(data, "target").dims
    except ValueError:
        return ()


def _prefers_degrees(data: Any, geographic: bool) -> bool:
    """As for a curvilinear or unstructured grid, whose dimensions do not say where its cells are."""
    degrees = _degrees_in(data)
    return bool(degrees) and degrees[0].name not in data.dims and (geographic or not _raster_dims(data))


def _is_map(given: Any, dims: int) -> bool:
    """A DataArray may also be an array of points, whose last dimension then holds their coordinates."""
    if hasattr(given, "data_vars"):
        return True
    if not (is_labelled(given) and hasattr(given, "coords")) or dims != 2:
        return False
    return given.shape[-1:] != (dims,) or given.dims[-1] in _raster_dims(given)


def take_target(given: Any, model: Model, crs: Any) -> tuple[Floats, tuple[int, ...], Target]:
    """Its (n, d) places in the units of the points, its shape, and its labels."""
    space = model.samples.space
    if _is_map(given, space.dims):
        if not _prefers_degrees(given, model.method.geographic):
            return _of_map(given, model, crs)
        given = _degrees_in(given)
    queries = as_queries([given], space)
    places, shape = queries.for_core(), queries.shape
    entries = given if isinstance(given, tuple) else (given,)
    dims = node_dimensions(given)
    if len(dims) != len(shape):
        dims = ["point"] if len(shape) == 1 else [f"point_{at}" for at in range(len(shape))]
    coords: dict[Any, tuple[Any, ...]] = {}
    labelled = [entry for entry in entries if is_labelled(entry) and hasattr(entry, "coords")]
    indexes = aligned(entries, "the target")[1] if len(labelled) > 1 else {}
    for entry in labelled:
        entry = matched(entry, {name: indexes[name] for name in entry.dims if name in indexes}, "the target")
        own = dict(entry.coords) | ({entry.name: entry} if entry.name is not None else {})
        coords |= {name: _plain(each) for name, each in own.items() if each.dims and set(each.dims) <= set(dims)}
    if not labelled and not space.has_time:
        coords = {
            name: (dims, axis.reshape(shape).copy(), {})
            for name, axis in zip(axis_names(space.dims), places.T, strict=True)
        }
    return places, shape, Target(dims, coords)


def _plain(variable: Any) -> tuple[Any, ...]:
    return list(variable.dims), np.array(variable), dict(variable.attrs)


def _of_map(like: Any, model: Model, crs: Any) -> tuple[Floats, tuple[int, ...], Target]:
    cells = map_cells(model, None, None, crs, like, True)
    places = np.stack(cells.places or np.meshgrid(*cells.axes, indexing="ij"), axis=-1)
    places, dims = (places, cells.dims) if cells.x_first else (places.transpose(1, 0, 2), cells.dims[::-1])
    coords = {name: _plain(each) for name, each in like.coords.items() if each.dims and set(each.dims) <= set(dims)}
    for name, (dimension, data, attributes, *_) in cells.coordinates.items():
        coords[name] = [name] if dimension else [], np.array(data), attributes
    return places.reshape(-1, 2), places.shape[:2], Target(list(dims), coords, cells.grid_mapping)
