"""The adaptive spline's arrays in a pickle, key by key. Format 1 has none of the keys that are read with `get`."""

from dataclasses import replace

from ..._base.method import Stored
from ..._native.adaptive import Cells, CellSplines, Model, bounding_box
from ..._native.types import Floats
from .frame import load_mapping, store_mapping
from .layout import Layout
from .levels import Cover, Level, SplineFit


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
        _store_level(level) | _store_cells(level.cells) | {"x": level.cells.x} | _store_cover(level.cover)
        for level in fit.levels
        if level.cover
    ]
    return _store_level(fit.finest) | {"metric": fit.finest.cells.metric, "coarser": coarser}


def load_fit(stored: Stored, cells: Cells) -> SplineFit:
    levels = [_load_level(stored, replace(cells, metric=stored.get("metric")))]
    for own in stored.get("coarser", []):
        level = _load_level(own, _load_cells(own, own["x"], cells.on_sphere))
        levels.append(replace(level, cover=Cover(own["block"], own["radius"], own["shell"])))
    return SplineFit(tuple(levels))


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


def _store_level(level: Level) -> Stored:
    return {
        "power": level.model.power,
        "smoothing": level.model.smoothing,
        "noise": level.model.noise,
        "values": level.values,
        "kernel": level.splines.kernel,
        "weights": level.splines.weights,
        "polynomial": level.splines.polynomial,
    }


def _load_level(stored: Stored, cells: Cells) -> Level:
    model = Model(stored["power"], stored["smoothing"], stored.get("noise"))
    return Level(cells, stored["values"], model, CellSplines(stored["kernel"], stored["weights"], stored["polynomial"]))
