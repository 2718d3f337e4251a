"""The options of a tiled map, and the choices that are made once for all its tiles, from a sample of the nodes."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._inputs.bounds import Bounds
from ..._inputs.options import Options
from ..._inputs.polygons import Polygon
from ..._inputs.samples import take_samples
from ..._inputs.warn import quietly, warn
from ..._methods.adaptive.frame import AxisFrame
from ..._methods.adaptive.method import Adaptive
from ..._methods.adaptive.smoothing import Smoothing
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._model.model import Model
from ..._native.types import Floats
from .lattice import BLOCK, Lattice, square_keys
from .rows import Rows

MAX_SAMPLE = 150_000
# The sample is made of whole squares of this side, in cells, since the best power depends on the nodes' spacing.
_SAMPLED_SIDE = 8 * BLOCK
_PLAIN = Options(duplicates="mean", workers=1)  # Dask has its own threads.


@dataclass(frozen=True)
class Settings:
    """The user's options, checked."""

    power: float | str
    smoothing: float | str
    drops_outliers: bool
    bounds: Bounds | None
    domain: str | Polygon | None
    max_distance: float | None
    crs: str | None


@dataclass(frozen=True)
class Sample:
    rows: Rows
    total: int  # of the nodes that it was drawn from
    table_rows: int  # that those stand for

    @classmethod
    def of(cls, rows: Rows) -> Self:
        return cls.merged([cls(rows, len(rows), int(rows.counts.sum()))])

    @classmethod
    def merged(cls, parts: list[Self]) -> Self:
        """The squares that come first in a fixed, shuffled order. So the partitions have no say in which they are."""
        rows = Rows.joined([part.rows for part in parts])
        if len(rows) > MAX_SAMPLE:
            rank = square_keys(rows.places, _SAMPLED_SIDE).astype(np.uint64)
            for _ in range(2):  # Multiplying by 2⁶⁴ over the golden ratio spreads the bits.
                rank = (rank ^ (rank >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
            rows = rows[rank <= np.partition(rank, MAX_SAMPLE)[MAX_SAMPLE]]
        return cls(rows, sum(part.total for part in parts), sum(part.table_rows for part in parts))

    @property
    def is_whole(self) -> bool:
        return len(self.rows) == self.total

    def __sizeof__(self) -> int:
        return self.rows.__sizeof__()


def fit_sample(sample: Sample, lattice: Lattice, settings: Settings) -> AdaptiveSpline:
    if not sample.total:
        raise ValueError("the table has no row with both a position and a value")
    rows = sample.rows[np.lexsort(sample.rows.table.T)]
    # Scattered squares would mislead the search for a frame, and square cells say that the axes have one unit.
    as_given = not sample.is_whole and lattice.steps[0] == -lattice.steps[1]
    with quietly() as findings:
        spline = AdaptiveSpline(
            lattice.as_points(rows.places),
            rows.values,
            power=settings.power,  # type: ignore[arg-type]
            smoothing=settings.smoothing,  # type: ignore[arg-type]
            weights=rows.counts if settings.smoothing and rows.counts.max() > 1 else None,
            rescale=False if as_given else "auto",
            geographic=lattice.geographic,
            workers=1,
        )
    for message, category in findings:
        # The sample's rows have other numbers than the table's, and the gaps between its squares are not the survey's.
        message, namings = re.subn(r"\brows? \d+(, \d+)*( and \d+ more)?", "the table", message)
        if sample.is_whole or (namings and " lie" not in message):
            warn(message, category)
    return spline


@dataclass(frozen=True)
class Choices:
    power: float
    smoothing: float
    frame: AxisFrame
    # A smoothing is relative to a fit's typical patch and typical weight. These say what it meant in the sample.
    scale: float  # of a typical patch
    ridge: float  # for one row of the table, in the frame's unit of length

    @classmethod
    def of(cls, spline: AdaptiveSpline, settings: Settings) -> Self:
        finest, weights = spline._groups[0].fit[0], spline._model.samples.weights
        scale, rows_a_node = finest.patches.typical_scale, _typical(weights)
        if isinstance(spline.smoothing, Smoothing):
            rows_a_node *= len(spline.points) / len(finest.values)
        elif settings.smoothing != "auto":  # The user means the rows as they were, before any were averaged.
            rows_a_node **= -spline.power / 2
        ridge = spline.smoothing * scale**spline.power * rows_a_node
        return cls(spline.power, spline.smoothing, spline.frame, scale, ridge)

    def fit(self, lattice: Lattice, places: Floats, values: Floats, counts: Floats) -> Model:
        """A spline with these choices, through nodes that each stand for some count of rows."""
        samples = take_samples(lattice.as_points(places), values, range(2, 3), "tiled_map")
        method = Adaptive(self.power, 0.0, None, self.frame, False, lattice.geographic)
        with quietly():
            model = Model.fit("tiled_map", method, _PLAIN, samples.with_weights(counts) if self.smoothing else samples)
            if not self.smoothing:
                return model
            scale = model.groups[0].fit[0].patches.typical_scale
            smoothing: Any = min(self.ridge / scale**self.power / _typical(counts), 1e12)
            if isinstance(self.smoothing, Smoothing) and scale < self.scale:
                smoothing = self.smoothing
            return replace(model, chosen=replace(method, smoothing=smoothing)).refit(keep="hyperparameters")


def _typical(weights: Floats | None) -> float:
    return 1.0 if weights is None else float(np.exp(np.log(weights).mean()))
