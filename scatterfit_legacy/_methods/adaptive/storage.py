"""The adaptive spline's arrays in a pickle, key by key. Format 1 has none of the keys that are read with `get`."""

from dataclasses import replace

from ..._model.method import Stored
from ..._native.adaptive import Cells, CellSplines, Model, bounding_box
from ..._native.types import Floats
from .frame import load_mapping, store_mapping
from .layers import Cover, Layer, SplineFit
from .layout import Layout


def store_layout(layout: Layout) -> Stored:
    if layout.order is None:
        return _store_cells(layout.cells)
    moved = {"x": layout.cells.x, "order": layout.order, "mapping": store_mapping(layout.mapping)}
    return _store_cells(layout.cells) | moved


def load_layout(stored: Stored, x: Floats, on_sphere: bool) -> Layout:
    cells = _load_cells(stored, stored.get("x", x), on_sphere)
    return Layout(load_mapping(stored.get("mapping")), stored.get("order"), cells)


def store_fit(fit: SplineFit) -> Stored:
    coarser = [
        _store_layer(layer) | _store_cells(layer.cells) | {"x": layer.cells.x} | _store_cover(layer.cover)
        for layer in fit.layers
        if layer.cover
    ]
    return _store_layer(fit.finest) | {"metric": fit.finest.cells.metric, "coarser": coarser}


def load_fit(stored: Stored, cells: Cells) -> SplineFit:
    layers = [_load_layer(stored, replace(cells, metric=stored.get("metric")))]
    for own in stored.get("coarser", []):
        layer = _load_layer(own, _load_cells(own, own["x"], cells.on_sphere))
        layers.append(replace(layer, cover=Cover(own["block"], own["radius"], own["shell"])))
    return SplineFit(tuple(layers))


def _store_cells(cells: Cells) -> Stored:
    return {
        "box": cells.box,
        "margin": cells.margin,
        "member": cells.member,
        "members": cells.members,
        "spaced": cells.spaced,
        "owned": cells.owned,
        "scale": cells.scale,
    }


def _load_cells(stored: Stored, x: Floats, on_sphere: bool) -> Cells:
    arrays = (stored[key] for key in ("box", "margin", "member", "members", "spaced", "owned", "scale"))
    return Cells(x, bounding_box(x), on_sphere, *arrays)


def _store_cover(cover: Cover) -> Stored:
    return {"block": cover.block, "radius": cover.radius, "shell": cover.shell}


def _store_layer(layer: Layer) -> Stored:
    return {
        "power": layer.model.power,
        "smoothing": layer.model.smoothing,
        "noise": layer.model.noise,
        "values": layer.values,
        "kernel": layer.splines.kernel,
        "weights": layer.splines.weights,
        "polynomial": layer.splines.polynomial,
    }


def _load_layer(stored: Stored, cells: Cells) -> Layer:
    model = Model(stored["power"], stored["smoothing"], stored.get("noise"))
    return Layer(cells, stored["values"], model, CellSplines(stored["kernel"], stored["weights"], stored["polynomial"]))
