"""How the adaptive spline is fitted, described to the core and stored."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, Self, cast

import numpy as np

from ..._inputs.nodes import Nodes
from ..._inputs.options import Options
from ..._inputs.samples import Samples
from ..._model.method import FieldGroup, GroupData, Method, Stored
from ..._model.regression import Regression
from ..._native.adaptive import MAX_SPLINE_DIMS, POWERS, AdaptiveSurface, Balls, Fitter, Kernel, Variance
from ..._native.status import CoreError
from ..._native.transform import Transform
from ..._native.types import Floats
from . import frame, kernel_choice, levels, likelihood, storage
from .frame import AxisFrame
from .frame_search import choose_transform
from .levels import Level, Levels
from .patches import Layout, lay_out
from .slopes import fit_slopes
from .spikes import find_spikes, no_data_codes

# An even sample of this many fields chooses for all.
_MAX_CHOOSING_FIELDS = 64
# A node's variance counts as within this factor of the typical one. Much beyond, the equations lose their digits.
_NOISE_RANGE = 1e6
_MAX_DISTANCE = 1e152

SplineGroup = FieldGroup[Layout, Levels]


@dataclass(frozen=True)
class Adaptive(Method[Layout, Levels]):
    power: float | None  # None for "auto"
    smoothing: float | None
    max_distance: float | None
    frame: AxisFrame | Literal["auto"] | None  # None if `rescale` was True or False
    local_anisotropy: bool
    on_sphere: bool
    drops_outliers: bool = False
    is_frame_given: bool = False

    dimensions = range(1, MAX_SPLINE_DIMS + 1)
    allows_flat = True
    merges_close_nodes = True

    @property
    def geographic(self) -> bool:
        return self.on_sphere

    @property
    def fits_fields_apart(self) -> bool:
        return self.local_anisotropy

    @property
    def transform(self) -> Transform | None:
        return self.frame._transform if isinstance(self.frame, AxisFrame) else None

    def canonical(self, points: Floats) -> Floats:
        return frame.canonical_degrees(points) if self.on_sphere else points

    def min_nodes(self, dims: int) -> int:
        return 1

    def prepare(self, samples: Samples, options: Options) -> tuple[Samples, Regression | None]:
        """Spikes are sought in what robust slopes leave, since a mountain's reading is no spike."""
        if self.drops_outliers:
            samples = replace(samples, outliers=(codes := no_data_codes(samples)))
            has_covariates = samples.covariates is not None
            rest = fit_slopes(self, options, samples, robust=True).remainder(samples) if has_covariates else samples
            # A search for a frame would be misled by the spikes.
            fixed = self.frame if self.is_frame_given else "auto" if self.on_sphere else None
            trial = Adaptive(likelihood.TRIAL_POWER, 0.0, None, fixed, False, self.on_sphere, is_frame_given=True)
            samples = replace(
                samples, outliers=codes | find_spikes(trial, options, rest, self.frame is not None and fixed is None)
            )
        return samples, None if samples.covariates is None else fit_slopes(self, options, samples)

    def without_choices(self) -> Self:
        return self if self.frame is None or self.is_frame_given else replace(self, frame="auto")

    def select(self, data: Sequence[GroupData[Layout]], options: Options, earlier: Self | None) -> Self:
        """First the frame, since the patches lie in it; then the power and the smoothing."""
        chosen = self if earlier is None else replace(self, frame=earlier.frame)
        if chosen.frame == "auto" and data:
            chosen = replace(chosen, frame=self._choose_frame(max(data, key=lambda each: each.values.size), options))
        for each in data:
            with suppress(CoreError):  # the fit meets this refusal again, and names its rows
                each.geometry = each.geometry or chosen.build_geometry(each.nodes, options)
        laid_out = [(each, each.geometry) for each in data if each.geometry]
        if not laid_out or (self.power is not None and self.smoothing is not None):
            return chosen
        fields = [(each, field) for each, _ in laid_out for field in range(each.values.shape[1])]
        sample = fields[:: -(-len(fields) // _MAX_CHOOSING_FIELDS)]
        fitters = [
            (Fitter(layout.patches, layout.in_order(each.values[:, own]), options.threads), _noise(each.nodes, layout))
            for each, layout in laid_out
            if (own := [field for owner, field in sample if owner is each])
        ]
        is_transformed = chosen.transform is not None and not self.on_sphere
        patch_count = max(len(layout.patches) for _, layout in laid_out)
        power, smoothing = kernel_choice.choose(fitters, patch_count, self.power, self.smoothing, is_transformed)
        return replace(chosen, power=power, smoothing=smoothing)

    def _choose_frame(self, data: GroupData[Layout], options: Options) -> AxisFrame:
        x = data.nodes.x
        if self.on_sphere:
            return AxisFrame(len(x), options.rescale, frame.onto_sphere(x))
        return AxisFrame(len(x), options.rescale, choose_transform(x, data.values, _noise(data.nodes), options.threads))

    def build_geometry(self, nodes: Nodes, options: Options) -> Layout:
        return lay_out(nodes.x, self.transform, options.threads)

    def fit(self, nodes: Nodes, geometry: Layout, values: Floats, options: Options) -> Levels:
        kernel = Kernel(cast(float, self.power), cast(float, self.smoothing), _noise(nodes, geometry))
        patches, values, workers = geometry.patches, geometry.in_order(values), options.threads
        if self.local_anisotropy and kernel.power < POWERS[-1] and len(values) >= likelihood.MIN_NODES_FOR_ANISOTROPY:
            patches = replace(patches, metric=likelihood.local_metric(patches, values, kernel, workers))
        fitted = [Level.fitted(patches, values, kernel, workers)]
        while kernel.power <= levels.MAX_POWER and (coarser := levels.coarsen(fitted[-1], workers)):
            fitted.append(coarser)
        return tuple(fitted)

    def record(self, group: SplineGroup, options: Options, variances: Sequence[Variance] = ()) -> AdaptiveSurface:
        patches, domain = group.geometry.patches, None
        if self.max_distance is not None and self.on_sphere:
            domain = Balls.around(patches.x, None, frame.chord(self.max_distance))
        elif self.max_distance is not None:
            domain = Balls.around(group.nodes.x, None, min(self.max_distance, _MAX_DISTANCE))
        dims, width = len(patches.x), patches.nodes.shape[1]
        cost = width * dims / 10 * (1 + 2 * patches.margin) ** dims * (width / 4 if variances else 1)
        level = levels.as_record(group.fit, variances)
        return AdaptiveSurface(level, group.geometry.transform, options.extrapolate, domain, cost=cost)

    def record_with_errors(self, group: SplineGroup, options: Options, reals: int) -> AdaptiveSurface:
        return self.record(group, options, list(likelihood.variances(group.fit, reals, options.threads)))

    def overshoot_remedy(self) -> str:
        return "pass power=1, or max_distance to leave wide gaps empty"

    def store_options(self, chosen: Self) -> Stored:
        rare = {"outliers": self.drops_outliers and "drop", "frame_given": self.is_frame_given}
        return {key: entry for key, entry in rare.items() if entry} | {
            "power": "auto" if self.power is None else self.power,
            "smoothing": "auto" if self.smoothing is None else self.smoothing,
            "max_distance": self.max_distance,
            "frame": chosen.frame.__getstate__() if isinstance(chosen.frame, AxisFrame) else chosen.frame,
            "anisotropy": "local" if self.local_anisotropy else None,
            "geographic": self.on_sphere,
        }

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        power, smoothing, stored_frame = stored["power"], stored["smoothing"], stored.get("frame")
        return cls(
            power=None if power == "auto" else power,
            smoothing=None if smoothing == "auto" else smoothing,
            max_distance=stored["max_distance"],
            frame=frame.load_frame(stored_frame) if isinstance(stored_frame, dict) else stored_frame,
            local_anisotropy=stored.get("anisotropy") == "local",
            on_sphere=stored.get("geographic", False),
            drops_outliers=stored.get("outliers") == "drop",
            is_frame_given=stored.get("frame_given", False),
        )

    def load_chosen(self, stored_fit: Stored) -> Self:
        return replace(self, power=stored_fit["power"], smoothing=stored_fit["smoothing"])

    def needs_format_1_2(self, groups: Sequence[SplineGroup]) -> bool:
        return self.local_anisotropy or any(group.geometry.order is not None or group.fit[1:] for group in groups)

    def store(self, geometry: Layout, fit: Levels) -> tuple[Stored, Stored]:
        return storage.store_layout(geometry), storage.store_levels(fit)

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Layout, Levels]:
        layout = storage.load_layout(geometry, nodes.x, self.on_sphere)
        return layout, storage.load_levels(fit, layout.patches)


def _noise(nodes: Nodes, layout: Layout | None = None) -> Floats | None:
    """Each node's variance, over the geometric mean of them all; in the order of the layout, if one is given."""
    if nodes.weights is None:
        return None
    weights = nodes.weights if layout is None else layout.in_order(nodes.weights)
    return np.asarray(np.clip(np.exp(np.log(weights).mean()) / weights, 1 / _NOISE_RANGE, _NOISE_RANGE))
