"""How the adaptive spline is fitted, described to the core and stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, cast

import numpy as np

from ..._inputs.nodes import Nodes
from ..._model.common import Common
from ..._model.method import Method, Part, Stored, Task
from ..._native.adaptive import (
    MAX_SPLINE_DIMS,
    POWERS,
    Cells,
    Fitter,
    Model,
    follow_trend,
    hand_over,
    limit_reach,
)
from ..._native.mapping import Mapping
from ..._native.surface import Surface
from ..._native.types import Floats
from . import gaps, likelihood, sphere, stiffness, storage
from .frame import AxisFrame, load_frame
from .frame_search import choose_mapping
from .layers import Layer, SplineFit
from .layout import Layout, lay_out

# An even sample of this many fields chooses for all.
_MOST_CHOOSING_FIELDS = 64
# A node's variance counts as within this factor of the typical one. Much beyond, the equations lose their digits.
_NOISE_RANGE = 1e6
_FARTHEST_REACH = 1e152

AdaptivePart = Part[Layout, SplineFit]


@dataclass(frozen=True)
class Adaptive(Method[Layout, SplineFit]):
    power: float | None  # None for "auto"
    smoothing: float | None
    max_distance: float | None
    frame: AxisFrame | Literal["auto"] | None  # None if `rescale` was True or False
    follows_grain: bool
    on_sphere: bool

    dimensions = range(1, MAX_SPLINE_DIMS + 1)
    allows_flat = True
    merges_close_nodes = True

    @property
    def geographic(self) -> bool:
        return self.on_sphere

    @property
    def fits_fields_apart(self) -> bool:
        return self.follows_grain

    @property
    def _mapping(self) -> Mapping | None:
        return self.frame._mapping if isinstance(self.frame, AxisFrame) else None

    def canonical(self, points: Floats) -> Floats:
        return sphere.canonical(points) if self.on_sphere else points

    def least_nodes(self, dims: int) -> int:
        return 1

    def framed(self, fields: Sequence[tuple[Nodes, Floats]], common: Common) -> Self:
        if self.frame != "auto" or not fields:
            return self
        nodes, values = max(fields, key=lambda field: field[1].size)
        if self.on_sphere:
            mapping: Mapping | None = sphere.onto_sphere(nodes.x)
        else:
            mapping = choose_mapping(nodes.x, values, _noise(nodes.weights), common.threads)
        return replace(self, frame=AxisFrame(len(nodes.x), common.rescale, mapping))

    def build_geometry(self, nodes: Nodes, common: Common) -> Layout:
        return lay_out(nodes.x, self._mapping, common.threads)

    def settled(self, tasks: Sequence[Task[Layout]], common: Common) -> Self:
        if not tasks or (self.power is not None and self.smoothing is not None):
            return self
        fields = [(task, field) for task in tasks for field in range(task.values.shape[1])]
        sample = fields[:: -(-len(fields) // _MOST_CHOOSING_FIELDS)]
        fitters = []
        for task in tasks:
            if columns := [field for owner, field in sample if owner is task]:
                values = task.geometry.in_order(task.values[:, columns])
                fitters.append(
                    (Fitter(task.geometry.cells, values, common.threads), _noise_of(task.nodes, task.geometry))
                )

        def errors(cells: int, power: float, smoothing: float) -> Floats:
            return np.concatenate(
                [fitter.relative_errors(Model(power, smoothing, noise), cells) for fitter, noise in fitters]
            )

        cells = max(len(task.geometry.cells) for task in tasks)
        is_framed = self._mapping is not None and not self.on_sphere
        power, smoothing = stiffness.choose(errors, cells, self.power, self.smoothing, is_framed)
        return replace(self, power=power, smoothing=smoothing)

    def as_settled_in(self, parts: Sequence[AdaptivePart]) -> Self:
        if not parts:
            return self
        model = parts[0].fit.finest.model
        return replace(self, power=model.power, smoothing=model.smoothing)

    def fit(self, nodes: Nodes, geometry: Layout, values: Floats, common: Common) -> SplineFit:
        power, smoothing = cast(float, self.power), cast(float, self.smoothing)  # they are settled by now
        model = Model(power, smoothing, _noise_of(nodes, geometry))
        cells, values, workers = geometry.cells, geometry.in_order(values), common.threads
        if self.follows_grain and model.power < POWERS[-1] and len(values) >= likelihood.FEWEST_NODES_FOR_GRAIN:
            cells = replace(cells, metric=likelihood.local_grain(cells, values, model, workers))
        layers = [Layer.fitted(cells, values, model, workers)]
        while model.power <= gaps.STIFFEST and (coarser := gaps.coarsen(layers[-1], workers)):
            layers.append(coarser)
        return SplineFit(tuple(layers))

    def attach(self, surface: Surface, part: AdaptivePart, common: Common) -> None:
        surfaces = [surface, *(Surface(layer.cells.x, len(part.columns)) for layer in part.fit.layers[1:])]
        for own, layer in zip(surfaces, part.fit.layers, strict=True):
            layer.cells.attach_for_queries(own)
        self._attach_layers(surfaces, part.fit.layers, common)
        for number, layer in enumerate(part.fit.layers):
            if layer.cover:
                hand_over(
                    surfaces[number - 1], surfaces[number], len(layer.cells.x), layer.cover.radius, layer.cover.shell
                )
        cells = part.geometry.cells
        surface.expect_cost(self._cost(cells) * (1 + 2 * cells.margin) ** len(cells.x))
        if part.geometry.mapping is not None:
            part.geometry.mapping.attach(surface)
        if self.max_distance is not None and self.on_sphere:
            limit_reach(surface, cells.x, sphere.chord(self.max_distance))
        elif self.max_distance is not None:
            limit_reach(surface, part.nodes.x, min(self.max_distance, _FARTHEST_REACH))

    def _attach_layers(self, surfaces: Sequence[Surface], layers: Sequence[Layer], common: Common) -> None:
        for surface, layer in zip(surfaces, layers, strict=True):
            layer.splines.attach(surface)
            if common.extrapolate:
                follow_trend(surface)

    def _cost(self, cells: Cells) -> float:
        """Of one cell at one query, in nodes' quadratics."""
        return float(cells.member.shape[1] * len(cells.x) / 10)

    def overshoot_remedy(self) -> str:
        return "pass power=1, or max_distance to leave wide gaps empty"

    def store_options(self) -> Stored:
        return {
            "power": "auto" if self.power is None else self.power,
            "smoothing": "auto" if self.smoothing is None else self.smoothing,
            "max_distance": self.max_distance,
            "frame": self.frame.__getstate__() if isinstance(self.frame, AxisFrame) else self.frame,
            "anisotropy": "local" if self.follows_grain else None,
            "geographic": self.on_sphere,
        }

    def needs_format_1_2(self, parts: Sequence[AdaptivePart]) -> bool:
        return self.follows_grain or any(part.geometry.order is not None or part.fit.layers[1:] for part in parts)

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        power, smoothing, frame = stored["power"], stored["smoothing"], stored.get("frame")
        return cls(
            power=None if power == "auto" else power,
            smoothing=None if smoothing == "auto" else smoothing,
            max_distance=stored["max_distance"],
            frame=load_frame(frame) if isinstance(frame, dict) else frame,
            follows_grain=stored.get("anisotropy") == "local",
            on_sphere=stored.get("geographic", False),
        )

    def store(self, geometry: Layout, fit: SplineFit) -> tuple[Stored, Stored]:
        return storage.store_layout(geometry), storage.store_fit(fit)

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Layout, SplineFit]:
        layout = storage.load_layout(geometry, nodes.x, self.on_sphere)
        return layout, storage.load_fit(fit, layout.cells)


def _noise(weights: Floats | None) -> Floats | None:
    """Each node's variance, over the geometric mean of them all."""
    if weights is None:
        return None
    return np.asarray(np.clip(np.exp(np.log(weights).mean()) / weights, 1 / _NOISE_RANGE, _NOISE_RANGE))


def _noise_of(nodes: Nodes, layout: Layout) -> Floats | None:
    return _noise(None if nodes.weights is None else layout.in_order(nodes.weights))
