"""The adaptive spline as a matrix, and the choice of its frame and its power for all the fields to come.

The class lowers the power of a patch whose values would make it oscillate. A fixed operator cannot look at the values,
so the power is lowered for all the patches if the weights of any would magnify the values' differences too much.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._inputs.samples import Samples
from ..._inputs.warn import quietly
from ..._methods.adaptive.levels import Level, as_record
from ..._methods.adaptive.method import SplineGroup
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._native.adaptive import POWERS, AdaptiveSurface, Kernel, LocalSplines, Patches
from ..._native.surface import Surface
from ..._native.types import Floats
from ..._native.weights import boxes_at, cardinal_splines
from .weights import Matrix, averaging, from_pairs, from_rows, in_batches, nearest, sparse, spread

# The gain of a place is the sum of its weights' magnitudes: the factor by which noise in the values may grow there.
MAX_GAIN = 1000.0
# Without a sample the fields may be rough. Then power 3 is taken only below this gain, as on an even mesh.
_MAX_GAIN_OF_CUBIC = 20.0
# Axes whose extents differ by more than this factor are taken to have different units.
_MAX_ASPECT = 20.0
_ROUNDING = 4 * np.finfo(float).eps


def chosen_spline(nodes: Samples, sample: Floats | None, options: dict[str, Any]) -> AdaptiveSpline:
    """A spline through the zeros of `nodes`, in which nothing is left to choose. `sample` is (m, fields)."""
    choosing = {name: options[name] for name in ("rescale", "geographic", "workers") if name in options}
    power = options.get("power", "auto")
    if sample is not None:
        trial = AdaptiveSpline(nodes.with_values(sample), sample, power=power, nan_policy="omit", **choosing)
    else:
        with quietly():  # The warnings would speak of values that the user has never seen.
            values = _stand_in(nodes.points)
            trial = AdaptiveSpline(nodes.with_values(values), values, power=2, nan_policy="omit", **choosing)
    options = options | {"rescale": trial.frame}
    with quietly():
        fit = partial(AdaptiveSpline, nodes, nodes.values, **options)
        if not isinstance(power, str) or power != "auto":
            return fit()
        group = fit(power=1)._groups[0]
    for power in reversed(POWERS[1 : POWERS.index(3.0 if sample is None else trial.power) + 1]):
        limit = _MAX_GAIN_OF_CUBIC if sample is None and power == 3 else MAX_GAIN
        finest = group.fit[0]
        if _largest_gain(finest.patches, replace(finest.kernel, power=power), trial._model.options.threads) <= limit:
            return fit(power=power)
    return fit(power=1)


def _stand_in(points: Floats) -> Floats:
    """A smooth field of a few waves, which favours no direction."""
    points = np.where(np.isfinite(points), points, np.nan)
    low = np.fmin.reduce(points, axis=0)
    extents = np.fmax.reduce(points, axis=0) - low
    if extents.max() <= _MAX_ASPECT * extents.min():
        extents[:] = extents.max()
    unit, rng = (points - low) / np.where(extents > 0, extents, 1), np.random.default_rng(0)
    directions = rng.normal(size=(8, len(low)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.asarray(sum(np.sin(6 * (unit @ direction) + 7 * rng.random()) for direction in directions))


def _largest_gain(patches: Patches, kernel: Kernel, workers: int) -> float:
    """In each patch that holds nodes, at the centroid of its first few, which is seldom a node itself."""
    patch = np.flatnonzero(patches.inner_count).astype(np.int32)
    first = patches.nodes[patch, :3] - 1
    first = np.where(np.arange(first.shape[1]) < patches.node_count[patch, None], first, first[:, :1])
    places = np.ascontiguousarray(patches.x.T[first].mean(axis=1))
    if patches.on_sphere:
        places /= np.maximum(np.linalg.norm(places, axis=1, keepdims=True), _ROUNDING)
    return float(np.abs(cardinal_splines(patches, kernel, False, patch, places, workers)[1]).sum(axis=1).max())


def adaptive(group: SplineGroup, places: Floats, extrapolate: bool, workers: int) -> Matrix:
    """The sum over the levels of each one's share, times its own weights, times the means that are its values."""
    layout, count = group.geometry, len(group.nodes.rows)
    if not len(places):
        return sparse().csr_array((0, count))
    if layout.transform is not None:
        places = np.ascontiguousarray(layout.transform.apply(places.T).T)
    to_levels = [from_rows(layout.in_order(np.arange(count))[:, None], np.ones((count, 1)), count)]
    for level in group.fit[1:]:
        assert level.transition is not None
        to_levels.append(averaging(level.transition.block) @ to_levels[-1])
    shares = _shares(group.fit)

    def weigh(batch: Floats) -> Matrix:
        shares.evaluate(batch, "value", workers, table := np.empty((len(batch), len(to_levels))))
        parts = [
            spread(_of_level(level, batch[share > 0], extrapolate, workers), share > 0, share[share > 0]) @ to_level
            for level, to_level, share in zip(group.fit, to_levels, table.T, strict=True)
            if (share > 0).any()
        ]
        matrix = sum(parts[1:], parts[0])
        matrix.data /= np.repeat(matrix.sum(axis=1), np.diff(matrix.indptr))  # so that a constant keeps its digits
        return matrix

    # At a node the other weights would be the rounding of 0, and would carry a NaN there.
    x = group.fit[0].patches.x
    closest = nearest(x, places, workers)
    at_node = (np.abs(closest @ x.T - places) <= _ROUNDING * np.abs(x).max(axis=1)).all(axis=1)
    matrix = spread(in_batches(weigh, places[~at_node], count, workers), ~at_node)
    return matrix + spread(closest[at_node] @ to_levels[0], at_node) if at_node.any() else matrix


def _shares(levels: tuple[Level, ...]) -> Surface:
    """A surface in the spline's frame whose field l is the share of level l: there each local spline is 1."""
    constant = []
    for number, level in enumerate(levels):
        shape = (len(level.patches), len(levels))
        polynomial = np.zeros((*shape, 1))
        polynomial[:, number] = 1
        splines = LocalSplines(np.ones(shape, np.int32), np.zeros((*shape, level.patches.nodes.shape[1])), polynomial)
        constant.append(replace(level, splines=splines, patches=replace(level.patches, on_sphere=False)))
    return Surface.alone(levels[0].patches.x, AdaptiveSurface(as_record(tuple(constant), ())), len(levels))


def _of_level(level: Level, places: Floats, extrapolate: bool, workers: int) -> Matrix:
    """Σⱼ wⱼ Lⱼᵢ / Σⱼ wⱼ, where Lⱼᵢ is the cardinal spline of node i in patch j."""
    patches = level.patches
    low, high = patches.box[:, 0], patches.box[:, 1]
    supports = np.stack([low - patches.margin * (high - low), high + patches.margin * (high - low)], axis=1)
    place, patch = boxes_at(supports, places.clip(*patches.bounding_box), 2 ** len(patches.x))
    order = patch.argsort(kind="stable")
    place, patch = place[order], patch[order]
    weight, cardinal = cardinal_splines(patches, level.kernel, extrapolate, patch, places[place], workers)
    blend = from_pairs(
        place, np.arange(len(place)), weight / np.bincount(place, weight)[place], (len(places), len(place))
    )
    return blend @ from_rows(patches.nodes[patch] - 1, cardinal, patches.x.shape[1])
