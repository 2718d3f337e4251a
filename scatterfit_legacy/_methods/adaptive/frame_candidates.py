"""The candidate frames, from the nodes alone; and the scales of a frame's axes that suit the values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._native.adaptive import Kernel, Patches, bounding_box, find_patches
from ..._native.status import CoreError
from ..._native.transform import Transform
from ..._native.types import Array, Floats
from ..._validation.sampling import levels_of, run_count
from .likelihood import STEP, TRIAL_POWER, derivatives, deviance
from .patches import spatial_order

# An axis is uneven if its spacing varies by more than the first factor; one of scattered values, the second.
# The stations of an ordinary map thin out up to tenfold towards its corners.
_UNEVEN, _UNEVEN_IF_SCATTERED = 8, 20
# A logarithm is preferred to a warp of the values' own if it leaves no more than this.
_EVEN_ENOUGH = 3
# Each level of a table is a knot, up to the first number. Scattered values show only their broad density.
_MAX_LEVELS, _QUANTILES = 64, 9
# With fewer than this many scattered values between two knots, chance alone makes the spacing vary more.
_AMPLE = 16
_MIN_KNOTS = 4
_KNOTS_PER_E_FOLD, _MAX_KNOTS = 8, 1000


def monotone_warp(values: Floats) -> Floats | None:
    """Knots [knot, (given, warped, rate)] of a warp from 0 to 1; None if the values are nearly even as they are."""
    levels = levels_of(values)
    if len(levels) < _MIN_KNOTS:
        return None
    count, uneven = min(len(levels), _MAX_LEVELS), float(_UNEVEN)
    if 3 * len(levels) > len(values):
        count = min(_QUANTILES, max(_MIN_KNOTS, 1 + len(levels) // _AMPLE))
        uneven = _UNEVEN_IF_SCATTERED * max(1, _AMPLE * (count - 1) / len(levels)) ** 3
    ranks = (np.arange(count) * (len(levels) - 1) + (count - 1) // 2) // (count - 1)
    knots, warped = levels[ranks], ranks / ranks[-1]
    if _unevenness(knots, warped) <= uneven or np.diff(knots).min() < 1e-290:
        return None
    if (knots[0] > 0 or knots[-1] < 0) and _unevenness(np.log(np.abs(knots)), warped) <= _EVEN_ENOUGH:
        return _logarithm(knots[0], knots[-1])
    for _ in range(2):
        knots, warped = _halved(knots, warped)
        if not (np.diff(knots) > 0).all():
            return None
    log_rate = np.log(np.diff(warped) / np.diff(knots))
    beyond = np.pad(log_rate, 1, mode="reflect", reflect_type="odd")
    return np.column_stack([knots, warped, np.exp((beyond[1:] + beyond[:-1]) / 2)])


def _unevenness(knots: Floats, warped: Floats) -> float:
    spacing = np.abs(knots[1:] - knots[:-1]) / (warped[1:] - warped[:-1])
    return float(spacing.max()) / float(spacing.min()) if spacing.min() > 0 else np.inf


def _logarithm(first: float, last: float) -> Floats:
    e_folds = np.log(abs(last)) - np.log(abs(first))
    knots = np.geomspace(first, last, min(_MAX_KNOTS, 2 + int(_KNOTS_PER_E_FOLD * abs(e_folds) + 0.37)))
    return np.column_stack([knots, np.linspace(0, 1, len(knots)), 1 / (knots * e_folds)])


def _halved(knots: Floats, warped: Floats) -> tuple[Floats, Floats]:
    """Put a knot in each interval, as if the spacing grew geometrically there. A mesh's mostly does."""
    width, step = np.diff(knots), np.diff(warped)
    growth = np.gradient(np.log(width / step), warped[:-1] + step / 2) * step
    middle = knots[:-1] + width / (1 + np.exp(growth.clip(-8, 8) / 2))
    places = np.arange(1, len(knots))
    return np.insert(knots, places, middle), np.insert(warped, places, warped[:-1] + step / 2)


# Try rescaling if the longest axis is over 3 times the shortest (10 times, under 100 nodes).
# The limits are not round numbers, so that no lattice lies exactly on them.
_UNEQUAL, _UNEQUAL_IF_FEW, _FEW_NODES = 3.0713, 10.713, 100
# Nodes have a direction if their variance along it is this many times that across.
_ELONGATED = 20
# The way in which nodes are dense is judged at this many, by their nearest neighbours: so many in 2-D, and beyond.
_PLACES, _NEIGHBOURS = 64, (8, 20)
# A direction is oblique unless this fraction of it lies along one axis. Along a long section even a degree matters.
_ALIGNED = 1 - 1e-10
# Across flat nodes there is only rounding, which must not be magnified.
_FLAT = 1e-7

_PATCHES_FOR_SCALES, _NEWTON_STEPS, _SMALL_STEP = 60, 6, 0.2


@dataclass(frozen=True)
class Unevenness:
    """What is uneven about a set of nodes."""

    x: Floats
    warps: list[Floats | None]  # for each axis
    rotations: list[Floats]  # matrices to other axes
    is_dense_one_way: bool  # the nodes lie in lines or planes
    is_even: bool

    def along_axes(self, warped: Sequence[int] = ()) -> Transform:
        """Each axis over its extent, with these warped."""
        warps = [warp if axis in warped else None for axis, warp in enumerate(self.warps)]
        return self._over_extents(Transform.of(self._origin(), np.eye(len(self.x)), warps))

    def by_levels(self, warped: Sequence[int]) -> Transform | None:
        """For a table or a mesh, with one step on each axis counting alike. Their makers choose steps by need."""
        levels = np.array([len(levels_of(axis)) for axis in self.x])
        if (3 * levels > self.x.shape[1]).any():
            return None
        return self.along_axes(warped).scaled(np.maximum(levels - 1.0, 1))

    def rotated(self, matrix: Floats) -> Transform:
        return self._over_extents(Transform.of(self._origin(), matrix), _FLAT)

    def _origin(self) -> Floats:
        """The nodes' box is brought up to zero, but not across it, where a cluster at zero would lose its digits."""
        return np.asarray(np.clip(0, *bounding_box(self.x)))

    def _over_extents(self, transform: Transform, flat: float = 0.0) -> Transform:
        extents = np.ptp(transform.apply(self.x), axis=1)
        return transform.scaled(1 / np.where(extents > max(1e-300, flat * extents.max()), extents, extents.max()))


def measure_unevenness(x: Floats, steps: Floats) -> Unevenness:
    """`x` is (d, m) nodes, and `steps` (d, n) some unit vectors from a node to a near one."""
    dims, count = x.shape
    extents = np.ptp(x, axis=1)
    spanned = extents > 0
    unit = np.where(spanned, extents, 1.0)
    warps = [monotone_warp(axis) for axis in x]
    unequal = extents.max() > (_UNEQUAL if count >= _FEW_NODES else _UNEQUAL_IF_FEW) * extents[spanned].min()
    rotations, dense_one_way = [], False
    if count >= 10 * dims and spanned.all():
        centred = (x - x.mean(axis=1)[:, None]) / unit[:, None]
        deviation = centred.std(axis=1)
        if (axes := _elongation(centred / deviation[:, None])) is not None:
            rotations.append(axes / (deviation * unit))
    if steps.size and spanned.all():
        axes = _elongation(steps)
        dense_one_way = axes is not None
        if axes is not None and np.abs(axes[[0, -1]]).max(axis=1).max() < _ALIGNED:
            rotations.append(axes / extents.max())
    is_even = not (unequal or dense_one_way or rotations or any(warp is not None for warp in warps))
    return Unevenness(x, warps, rotations, dense_one_way, is_even)


def steps_to_neighbours(x: Floats) -> Floats:
    """(d, n) unit vectors from some of the (d, m) nodes to their neighbours; n is 0 if the nodes are few."""
    dims, count = x.shape
    neighbours = _NEIGHBOURS[dims > 2]
    runs = run_count(count, 3 * neighbours)
    if runs < 2 or runs * neighbours < dims * dims:
        return np.empty((dims, 0))
    starts = np.arange(0, runs, max(1, runs // _PLACES)) * count // runs
    patch = x[:, starts[:, None] + np.arange(count // runs)]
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
    """The factors for the axes of (d, m) nodes under which the patches at some of them find their values likeliest."""
    logs = np.zeros(len(x))
    for _ in range(_NEWTON_STEPS):
        scaled = x * np.exp(logs)[:, None]
        try:
            order, ordered = spatial_order(scaled, workers)
            patches = find_patches(ordered, workers, wanted=scaled[:, probes])
        except CoreError:
            break
        step = _newton_step(patches.taken(patches.sample(_PATCHES_FOR_SCALES) - 1), values[order], workers)
        logs += step
        if np.abs(step).max() < _SMALL_STEP:
            break
    return np.asarray(np.exp(logs))


def _newton_step(patches: Patches, values: Floats, workers: int) -> Floats:
    """In the logarithms of the axes' factors, by at most 1 along each direction."""

    def mean_deviance(change: Floats) -> float:
        metric = np.tile(np.diag(np.exp(change)), (len(patches), 1, 1))
        return float(deviance(patches, metric, values, Kernel(TRIAL_POWER), workers).mean())

    # Each direction stretches one axis against the others, and keeps volumes. In 2-D the two are opposite.
    dims = len(patches.x)
    directions = (np.eye(dims) - 1 / dims)[: 1 if dims == 2 else dims] * np.sqrt(2 * dims / (dims - 1))
    middle, step = mean_deviance(np.zeros(dims)), np.zeros(dims)
    for direction in directions:
        slope, curvature = derivatives(mean_deviance(-STEP * direction), middle, mean_deviance(STEP * direction))
        step += np.clip(-slope / (max(curvature, 0) + 1), -1, 1) * direction * (2 / dims)
    return step
