"""The frames that are worth trying, by the nodes alone; and the scales of a frame's axes that suit the values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._native.adaptive import Cells, Model, bounding_box, find_cells
from ..._native.mapping import Mapping
from ..._native.status import CoreError
from ..._native.types import Array, Floats
from ..sampling import patch_count
from .evening import evening_curve, levels_of
from .layout import spatial_order
from .likelihood import ROUGH, STEP, derivatives, deviance

# Extents are unequal beyond the first ratio; among few nodes, beyond the second.
# The odd digits keep a lattice from a tie, which rounding would decide.
_UNEQUAL, _UNEQUAL_IF_FEW, _FEW_NODES = 3.0713, 10.713, 100
# Nodes have a direction if their variance along it is this many times that across.
_ELONGATED = 20
# The way in which nodes are dense is judged at this many, by their nearest neighbours: so many in 2-D, and beyond.
_PLACES, _NEIGHBOURS = 64, (8, 20)
# A direction is oblique unless this share of it lies along one axis. Along a long section even a degree matters.
_ALIGNED = 1 - 1e-10
# Across flat nodes there is only rounding, which must not be magnified.
_FLAT = 1e-7

_CELLS_FOR_SCALES, _NEWTON_STEPS, _SMALL_STEP = 60, 6, 0.2


@dataclass(frozen=True)
class Offers:
    """What is uneven about a set of nodes."""

    x: Floats
    curves: list[Floats | None]  # for each axis
    turns: list[Floats]  # matrices to other axes
    is_dense_one_way: bool  # the nodes lie in lines or planes
    is_even: bool

    def along_axes(self, evened: Sequence[int] = ()) -> Mapping:
        """Each axis over its extent, with these evened out."""
        curves = [curve if axis in evened else None for axis, curve in enumerate(self.curves)]
        return self._over_extents(Mapping.of(self._origin(), np.eye(len(self.x)), curves))

    def by_levels(self, evened: Sequence[int]) -> Mapping | None:
        """For a table or a mesh, with one step on each axis counting alike. Their makers choose steps by need."""
        levels = np.array([len(levels_of(axis)) for axis in self.x])
        if (3 * levels > self.x.shape[1]).any():
            return None
        return self.along_axes(evened).scaled(np.maximum(levels - 1.0, 1))

    def turned(self, matrix: Floats) -> Mapping:
        return self._over_extents(Mapping.of(self._origin(), matrix), _FLAT)

    def _origin(self) -> Floats:
        """The nodes' box is brought up to zero, but not across it, where a cluster at zero would lose its digits."""
        return np.asarray(np.clip(0, *bounding_box(self.x)))

    def _over_extents(self, mapping: Mapping, flat: float = 0.0) -> Mapping:
        extents = np.ptp(mapping.place(self.x), axis=1)
        return mapping.scaled(1 / np.where(extents > max(1e-300, flat * extents.max()), extents, extents.max()))


def survey(x: Floats, steps: Floats) -> Offers:
    """`x` is (d, m) nodes, and `steps` (d, n) some unit vectors from a node to a near one."""
    dims, count = x.shape
    extents = np.ptp(x, axis=1)
    spanned = extents > 0
    unit = np.where(spanned, extents, 1.0)
    curves = [evening_curve(axis) for axis in x]
    unequal = extents.max() > (_UNEQUAL if count >= _FEW_NODES else _UNEQUAL_IF_FEW) * extents[spanned].min()
    turns, dense_one_way = [], False
    if count >= 10 * dims and spanned.all():
        centred = (x - x.mean(axis=1)[:, None]) / unit[:, None]
        deviation = centred.std(axis=1)
        if (axes := _elongation(centred / deviation[:, None])) is not None:
            turns.append(axes / (deviation * unit))
    if steps.size and spanned.all():
        axes = _elongation(steps)
        dense_one_way = axes is not None
        if axes is not None and np.abs(axes[[0, -1]]).max(axis=1).max() < _ALIGNED:
            turns.append(axes / extents.max())
    is_even = not (unequal or dense_one_way or turns or any(curve is not None for curve in curves))
    return Offers(x, curves, turns, dense_one_way, is_even)


def steps_to_neighbours(x: Floats) -> Floats:
    """(d, n) unit vectors from some of the (d, m) nodes to their neighbours; n is 0 if the nodes are few."""
    dims, count = x.shape
    neighbours = _NEIGHBOURS[dims > 2]
    patches = patch_count(count, 3 * neighbours)
    if patches < 2 or patches * neighbours < dims * dims:
        return np.empty((dims, 0))
    starts = np.arange(0, patches, max(1, patches // _PLACES)) * count // patches
    patch = x[:, starts[:, None] + np.arange(count // patches)]
    steps = patch - patch[:, :, patch.shape[2] // 2, None]
    steps /= np.abs(steps).max(axis=(0, 2))[:, None]
    lengths = np.sqrt((steps**2).sum(axis=0))
    is_near = (lengths > 0) & (lengths <= 1.001 * np.sort(lengths)[:, [neighbours]])
    return np.asarray(steps[:, is_near] / lengths[is_near])


def _elongation(offsets: Floats) -> Floats | None:
    """The principal axes of (d, n) offsets, as rows; None unless they are far longer one way than another."""
    variances, axes = np.linalg.eigh(np.einsum("an,bn->ab", offsets, offsets))
    if variances[-1] <= _ELONGATED * variances[0]:
        return None
    # Each points the way of its first large component, so that no rounding can mirror it.
    leading = (np.abs(axes) > 0.37 * np.abs(axes).max(axis=0)).argmax(axis=0)
    return np.asarray((axes * np.sign(axes[leading, np.arange(len(axes))])).T[::-1])


def likeliest_scales(x: Floats, values: Floats, probes: Array, workers: int) -> Floats:
    """The factors for the axes of (d, m) nodes under which the cells at some of them find their values likeliest."""
    logs = np.zeros(len(x))
    for _ in range(_NEWTON_STEPS):
        scaled = x * np.exp(logs)[:, None]
        try:
            order, ordered = spatial_order(scaled, workers)
            cells = find_cells(ordered, workers, wanted=scaled[:, probes])
        except CoreError:
            break
        step = _newton_step(cells.taken(cells.sample(_CELLS_FOR_SCALES) - 1), values[order], workers)
        logs += step
        if np.abs(step).max() < _SMALL_STEP:
            break
    return np.asarray(np.exp(logs))


def _newton_step(cells: Cells, values: Floats, workers: int) -> Floats:
    """In the logarithms of the axes' factors, by at most 1 along each direction."""

    def mean_deviance(change: Floats) -> float:
        metric = np.tile(np.diag(np.exp(change)), (len(cells), 1, 1))
        return float(deviance(cells, metric, values, Model(ROUGH), workers).mean())

    # Each direction stretches one axis against the others, and keeps volumes. In 2-D the two are opposite.
    dims = len(cells.x)
    directions = (np.eye(dims) - 1 / dims)[: 1 if dims == 2 else dims] * np.sqrt(2 * dims / (dims - 1))
    middle, step = mean_deviance(np.zeros(dims)), np.zeros(dims)
    for direction in directions:
        slope, curvature = derivatives(mean_deviance(-STEP * direction), middle, mean_deviance(STEP * direction))
        step += np.clip(-slope / (max(curvature, 0) + 1), -1, 1) * direction * (2 / dims)
    return step
