"""How the adaptive spline is fitted, described to the core and stored."""

import math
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
from ..._native.adaptive import MAX_SPLINE_DIMS, POWERS, AdaptiveSurface, Balls, Kernel
from ..._native.status import CoreError
from ..._native.transform import Transform
from ..._native.types import Array, Floats
from ..._validation.sampling import varying
from . import frame, kernel_choice, levels, likelihood, smoothing, storage
from .frame import AxisFrame
from .frame_search import choose_transform, lies_in_lines_on_sphere, survey
from .levels import Level, Levels
from .patches import Layout, lay_out
from .readings import Readings, relative_noise
from .slopes import fit_slopes
from .smoothing import Smoothing
from .spikes import find_spikes, no_data_codes
from .standard_errors import StandardErrors

# An even sample of this many fields chooses for all.
_MAX_CHOOSING_FIELDS = 64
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
    has_uneven_nodes: bool = False  # as the automatic choice of a frame found; such fits are checked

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
        if self.drops_outliers:
            samples = replace(samples, outliers=self._outliers(samples, options))
        return samples, None if samples.covariates is None else fit_slopes(self, options, samples)

    def _outliers(self, samples: Samples, options: Options) -> Array:
        """Spikes are sought in what robust slopes leave, since a mountain's reading is no spike."""
        samples = replace(samples, outliers=(codes := no_data_codes(samples)))
        if samples.covariates is not None:
            samples = fit_slopes(self, options, samples, robust=True).remainder(samples)
        # The spikes would mislead a search for a frame.
        would_search = self.frame is not None and not (self.is_frame_given or self.on_sphere)
        fixed = None if would_search else self.without_choices().frame
        trial = Adaptive(likelihood.TRIAL_POWER, 0.0, None, fixed, False, self.on_sphere, is_frame_given=True)
        return np.asarray(codes | find_spikes(trial, options, samples, may_rescale=would_search))

    def without_choices(self) -> Self:
        return self if self.frame is None or self.is_frame_given else replace(self, frame="auto")

    def select(self, data: Sequence[GroupData[Layout]], options: Options, earlier: Self | None) -> Self:
        """First the frame, since the patches lie in it; then the power and the smoothing."""
        chosen = (
            self if earlier is None else replace(self, frame=earlier.frame, has_uneven_nodes=earlier.has_uneven_nodes)
        )
        if chosen.frame == "auto" and data:
            chosen = chosen._with_frame(data, options)
        for each in data:
            with suppress(CoreError):  # the fit meets this refusal again, and names its rows
                each.geometry = each.geometry or chosen.build_geometry(each.nodes, options)
        if self.power is not None and self.smoothing is not None:
            return chosen
        groups = _choosing_fields(data, options.threads)
        is_transformed = chosen.transform is not None and not self.on_sphere
        power, amount = self.power or POWERS[0], 0.0 if self.smoothing is None else self.smoothing
        with suppress(CoreError):  # likewise
            if groups and self.smoothing is None:
                power, amount = smoothing.choose(groups, self.power, is_transformed)
            elif groups and isinstance(self.smoothing, Smoothing):
                means = [each.averaged(self.smoothing.block)[0] for each in groups]
                power = kernel_choice.choose_singly(means, None, float(self.smoothing))[0]
            elif groups:
                power = kernel_choice.choose(groups, None, self.smoothing, is_transformed)[0]
        return replace(chosen, power=power, smoothing=amount)

    def _with_frame(self, data: Sequence[GroupData[Layout]], options: Options) -> Self:
        """The group with the most varying values chooses. If none varies, the choice is left to `with_values`."""
        varies = [(each, varying(each.values)) for each in data]
        group, is_varying = max(varies, key=lambda pair: len(pair[0].values) * pair[1].sum())
        x, transform = group.nodes.x, None
        if self.on_sphere:
            is_uneven, transform = lies_in_lines_on_sphere(x), frame.onto_sphere(x)
        else:
            is_uneven, needs_search = survey(x)
            if needs_search and not is_varying.any():
                return self
            if needs_search:
                noise = None if group.nodes.weights is None else relative_noise(group.nodes.weights)
                transform = choose_transform(x, group.values[:, is_varying], noise, options.threads)
        for each in data:
            each.geometry = None
        return replace(self, frame=AxisFrame(len(x), options.rescale, transform), has_uneven_nodes=is_uneven)

    def build_geometry(self, nodes: Nodes, options: Options) -> Layout:
        layout = lay_out(nodes.x, self.transform, options.threads)
        if not (self.smoothing is None or isinstance(self.smoothing, Smoothing)):
            layout.patches(options.threads)  # any refusal of the nodes comes here
        return layout

    def fit(self, nodes: Nodes, geometry: Layout, values: Floats, options: Options) -> Levels:
        readings, workers = Readings.of(nodes, geometry, values, options.threads), options.threads
        if isinstance(self.smoothing, Smoothing):
            readings = readings.averaged(self.smoothing.block)[0].with_wide_margins()
        kernel = Kernel(cast(float, self.power), cast(float, self.smoothing), readings.noise)
        patches, values = readings.patches, readings.values
        if self.local_anisotropy and kernel.power < POWERS[-1] and len(values) >= likelihood.MIN_NODES_FOR_ANISOTROPY:
            patches = replace(patches, metric=likelihood.local_metric(patches, values, kernel, workers))
        fitted = [Level.fitted(patches, values, kernel, workers)]
        while kernel.power <= levels.MAX_POWER and (coarser := levels.coarsen(fitted[-1], workers)):
            fitted.append(coarser)
        return tuple(fitted)

    def record(self, group: SplineGroup, options: Options) -> AdaptiveSurface:
        patches, domain = group.fit[0].patches, None
        if self.max_distance is not None and self.on_sphere:
            domain = Balls.around(group.geometry.x, None, frame.chord(self.max_distance))
        elif self.max_distance is not None:
            domain = Balls.around(group.nodes.x, None, min(self.max_distance, _MAX_DISTANCE))
        # A patch takes its nodes times the dimension, of which a quadratic has about 10; and the patches overlap.
        cost = patches.nodes.shape[1] * len(patches.x) / 10 * (1 + 2 * patches.margin) ** len(patches.x)
        return AdaptiveSurface(
            levels.as_record(group.fit), group.geometry.transform, options.extrapolate, domain, cost=cost
        )

    def standard_errors(self, group: SplineGroup, samples: Samples, options: Options) -> StandardErrors:
        return StandardErrors(group, self.record(group, options), samples, options)

    def overshoot_remedy(self) -> str:
        return "pass power=1, or max_distance to leave wide gaps empty"

    def store_options(self, chosen: Self) -> Stored:
        rare = {"outliers": self.drops_outliers and "drop", "frame_given": self.is_frame_given}
        return (
            {key: entry for key, entry in rare.items() if entry}
            | {
                "power": "auto" if self.power is None else self.power,
                "smoothing": "auto" if self.smoothing is None else float(self.smoothing),
                "max_distance": self.max_distance,
                "frame": chosen.frame.__getstate__() if isinstance(chosen.frame, AxisFrame) else chosen.frame,
                "anisotropy": "local" if self.local_anisotropy else None,
                "geographic": self.on_sphere,
            }
            | ({"block": self.smoothing.block} if isinstance(self.smoothing, Smoothing) else {})
            | ({"uneven": True} if chosen.has_uneven_nodes else {})
        )

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        power, stored_frame = stored["power"], stored.get("frame")
        return cls(
            power=None if power == "auto" else power,
            smoothing=None if stored["smoothing"] == "auto" else storage.load_smoothing(stored),
            max_distance=stored["max_distance"],
            frame=frame.load_frame(stored_frame) if isinstance(stored_frame, dict) else stored_frame,
            local_anisotropy=stored.get("anisotropy") == "local",
            on_sphere=stored.get("geographic", False),
            drops_outliers=stored.get("outliers") == "drop",
            is_frame_given=stored.get("frame_given", False),
            has_uneven_nodes=stored.get("uneven", False),
        )

    def load_chosen(self, stored_fit: Stored) -> Self:
        return replace(self, power=stored_fit["power"], smoothing=storage.load_smoothing(stored_fit))

    def needs_format_1_2(self, groups: Sequence[SplineGroup]) -> bool:
        return self.local_anisotropy or any(group.geometry.order is not None or group.fit[1:] for group in groups)

    def needs_format_1_3(self, groups: Sequence[SplineGroup]) -> bool:
        is_rotated = any(own.rotation is not None for group in groups if (own := group.geometry.transform))
        smoothings = [self.smoothing, *(group.fit[0].kernel.smoothing for group in groups)]
        return is_rotated or any(isinstance(each, Smoothing) for each in smoothings)

    def store(self, geometry: Layout, fit: Levels) -> tuple[Stored, Stored]:
        is_of_means = isinstance(fit[0].kernel.smoothing, Smoothing)
        return storage.store_layout(geometry, with_patches=not is_of_means), storage.store_levels(fit)

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Layout, Levels]:
        layout = storage.load_layout(geometry, nodes.x, self.on_sphere)
        return layout, storage.load_levels(fit, layout)


def _choosing_fields(data: Sequence[GroupData[Layout]], workers: int) -> list[Readings]:
    """An even sample of the fields that vary. A constant one is fitted as well by any choice, so it has no say."""
    fields = [(each, field) for each in data for field in np.flatnonzero(varying(each.values))]
    step = max(1, math.ceil(len(fields) / _MAX_CHOOSING_FIELDS))
    sample = fields[::step]
    return [
        Readings.of(each.nodes, each.geometry, each.values[:, own], workers)
        for each in data
        if each.geometry and (own := [field for owner, field in sample if owner is each])
    ]
