"""The adaptive spline's arrays in a pickle, key by key. Format 1 has none of the keys that are read with `get`."""

from dataclasses import replace

from ..._model.method import Stored
from ..._native.adaptive import Kernel, LocalSplines, Patches, bounding_box
from ..._native.types import Floats
from .frame import load_transform, store_transform
from .levels import Level, Levels, Transition
from .patches import Layout
from .smoothing import Smoothing

# The key of each stored field of `Patches`.
_PATCH_KEYS = {
    "box": "box",
    "margin": "margin",
    "nodes": "member",
    "node_count": "members",
    "separated_count": "spaced",
    "inner_count": "owned",
    "scale": "scale",
}


def store_layout(layout: Layout, with_patches: bool) -> Stored:
    patches = _store_patches(layout.found) if with_patches and layout.found else {}
    if layout.order is None:
        return patches
    return patches | {"x": layout.x, "order": layout.order, "mapping": store_transform(layout.transform)}


def load_layout(stored: Stored, x: Floats, on_sphere: bool) -> Layout:
    x = stored.get("x", x)
    patches = _load_patches(stored, x, on_sphere) if "box" in stored else None
    return Layout(x, on_sphere, load_transform(stored.get("mapping")), stored.get("order"), patches)


def store_levels(levels: Levels) -> Stored:
    coarser = [
        _store_level(level)
        | _store_patches(level.patches)
        | {"x": level.patches.x, "block": zone.block, "radius": zone.radius, "shell": zone.width}
        for level in levels
        if (zone := level.transition)
    ]
    finest = levels[0]
    stored = _store_level(finest) | {"metric": finest.patches.metric, "coarser": coarser}
    if isinstance(finest.kernel.smoothing, Smoothing):  # its nodes are the means of blocks, with patches of their own
        stored |= _store_patches(finest.patches) | {"x": finest.patches.x, "block": finest.kernel.smoothing.block}
    return stored


def load_levels(stored: Stored, layout: Layout) -> Levels:
    patches = _load_patches(stored, stored["x"], layout.on_sphere) if "block" in stored else layout.patches(1)
    levels = [_load_level(stored, replace(patches, metric=stored.get("metric")), load_smoothing(stored))]
    for own in stored.get("coarser", []):
        level = _load_level(own, _load_patches(own, own["x"], patches.on_sphere), own["smoothing"])
        levels.append(replace(level, transition=Transition(own["block"], own["radius"], own["shell"])))
    return tuple(levels)


def load_smoothing(stored: Stored) -> float:
    """From the options, or from a fit."""
    return Smoothing(stored["smoothing"], stored["block"]) if "block" in stored else float(stored["smoothing"])


def _store_patches(patches: Patches) -> Stored:
    return {key: getattr(patches, name) for name, key in _PATCH_KEYS.items()}


def _load_patches(stored: Stored, x: Floats, on_sphere: bool) -> Patches:
    return Patches(x, bounding_box(x), on_sphere, **{name: stored[key] for name, key in _PATCH_KEYS.items()})


def _store_level(level: Level) -> Stored:
    return {
        "power": level.kernel.power,
        "smoothing": float(level.kernel.smoothing),
        "noise": level.kernel.noise,
        "values": level.values,
        "kernel": level.splines.kernel,
        "weights": level.splines.weights,
        "polynomial": level.splines.polynomial,
    }


def _load_level(stored: Stored, patches: Patches, smoothing: float) -> Level:
    kernel = Kernel(stored["power"], smoothing, stored.get("noise"))
    splines = LocalSplines(stored["kernel"], stored["weights"], stored["polynomial"])
    return Level(patches, stored["values"], kernel, splines)
