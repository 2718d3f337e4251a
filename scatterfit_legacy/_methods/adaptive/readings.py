"""Values at the nodes of a layout, and their means over blocks."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._inputs.nodes import Nodes
from ..._native.adaptive import (
    MAX_OBSERVATION_WEIGHT,
    AdaptiveSurface,
    Fitter,
    Kernel,
    LevelRecord,
    Patches,
    find_patches,
)
from ..._native.surface import Surface
from ..._native.types import Array, Floats, Ints
from ..._validation.sampling import block_numbers
from .patches import Layout, spatial_order

# A node's variance counts as within this factor of the typical one. Much beyond, the equations lose their digits.
_NOISE_RANGE = 1e6
# With this margin a patch's weight falls all the way from its centre, and has no flat top that could show.
_WIDEST_MARGIN = 0.5


@dataclass(frozen=True)
class Readings:
    layout: Layout
    values: Floats  # (m, fields), in the order of the layout
    noise: Floats | None = None  # each node's variance, over a typical node's
    workers: int = 0

    @classmethod
    def of(cls, nodes: Nodes, layout: Layout, values: Floats, workers: int) -> Self:
        """From values in the order of the `nodes`."""
        noise = None if nodes.weights is None else relative_noise(layout.in_order(nodes.weights))
        return cls(layout, layout.in_order(values), noise, workers)

    @property
    def patches(self) -> Patches:
        return self.layout.patches(self.workers)

    def observation_weights(self) -> Floats | None:
        """How much each node's error counts in a cross-validation."""
        return None if self.noise is None else np.minimum(1 / self.noise, MAX_OBSERVATION_WEIGHT)

    def averaged(self, side: float) -> tuple[Self, Ints]:
        """The weighted means of the cubic blocks of this side, each at its nodes' mean place; and each node's block."""
        x, values, noise, block = average_blocks(self.layout.x, self.values, self.noise, side, self.layout.on_sphere)
        order, x = spatial_order(x, self.workers)
        means = replace(self, layout=Layout(x, self.layout.on_sphere), values=values[order], noise=noise[order])
        return means, order.argsort().astype(np.int32)[block]

    def with_wide_margins(self) -> Self:
        """For a surface that need not pass through the values. Then a patch need not hold every node that it weighs."""
        return replace(self, layout=Layout.of(replace(self.patches, margin=_WIDEST_MARGIN)))


def relative_noise(weights: Floats) -> Floats:
    """Each node's variance, over the geometric mean of them all."""
    return np.asarray(np.clip(np.exp(np.log(weights).mean()) / weights, 1 / _NOISE_RANGE, _NOISE_RANGE))


def average_blocks(
    x: Floats, values: Floats, noise: Floats | None, side: float, on_sphere: bool
) -> tuple[Floats, Floats, Floats, Array]:
    """The (d, n) centres, the values and the noise of the blocks' means; and the block of each of the (d, m) nodes."""
    block = block_numbers(x, side)
    weights = None if noise is None else 1 / noise
    centres, means = block_means(block, weights, x.T), block_means(block, weights, values)
    centres = centres.T / (np.linalg.norm(centres.T, axis=0) if on_sphere else 1)
    return centres, means, relative_noise(np.asarray(np.bincount(block, weights), float)), block


def block_means(block: Array, weights: Floats | None, table: Floats) -> Floats:
    """Of each column. They are taken from each block's first row, so that equal rows give just that row."""
    totals = np.bincount(block, weights)
    first = np.empty(len(totals), np.intp)
    first[block[::-1]] = np.arange(len(block) - 1, -1, -1)
    means = table[first]
    for column, mean in zip(table.T, means.T, strict=True):
        departures = column - mean[block]
        mean += np.bincount(block, departures if weights is None else departures * weights) / totals
    return means


def patches_for(queries: Floats, x: Floats, values: Floats, noise: Floats | None, workers: int) -> Readings:
    """For (d, m) nodes in any order, only the patches that have weight at some (d, n) queries."""
    order, x = spatial_order(x, workers)
    layout = Layout.of(find_patches(x, workers, wanted=queries))
    return Readings(layout, values[order], None if noise is None else noise[order], workers)


def predict(readings: Readings, power: float, smoothing: float, queries: Floats, workers: int) -> Floats:
    """The (n, fields) values of the readings' spline, without coarse levels, at (d, n) queries in its frame."""
    patches, fields = readings.patches, readings.values.shape[1]
    splines = Fitter(patches, readings.values, workers).fit(Kernel(power, smoothing, readings.noise))
    surface = Surface.alone(patches.x, AdaptiveSurface(LevelRecord.fitted(patches, splines)), fields)
    return surface.at(np.ascontiguousarray(queries.T), "value", workers)
