"""The candidate frames, from the nodes alone. Nodes are (d, m) arrays here."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._native.adaptive import bounding_box
from ..._native.transform import Transform
from ..._native.types import Array, Floats
from ..._validation.sampling import levels_of, repeats_levels, run_count
from .frame_warps import monotone_warp

# Try rescaling if the longest axis is over 3 times the shortest (10 times, under 100 nodes).
# The limits are not round numbers, so that no lattice lies exactly on them.
_UNEQUAL, _UNEQUAL_IF_FEW, _FEW_NODES = 3.0713, 10.713, 100
# An outlier lies this many times the others' extent away.
_OUTLYING = 10.713
# Points have a direction if their variance along it is this many times that across.
_ELONGATED = 20
# The way in which nodes are dense is judged at this many, by their nearest neighbours: so many for lines.
_PLACES, _FOR_LINES = 64, 8
# The rounding of rotated coordinates, over their magnitude. It is mostly that of the angle, which short steps give.
_ROTATION_ROUNDING = 1e-10


def dense_directions(x: Floats) -> Floats:
    """For nodes in spatial order that lie in lines or planes, (n, d) unit vectors along the lines or across the planes.

    There is one for each sampled place where that is so, and none at all unless a quarter of the places agree.
    """
    dims, count = x.shape
    for_planes = 2 * dims**2  # enough that chance does not make them look flat
    runs = run_count(count, 3 * for_planes)
    if runs < 2:
        return np.empty((0, dims))
    starts = np.arange(0, runs, max(1, runs // _PLACES)) * count // runs
    run = x.T[starts[:, None] + np.arange(count // runs)]
    steps = run - run[:, [run.shape[1] // 2]]
    steps /= np.abs(steps).max(axis=(1, 2), keepdims=True)
    is_thin, axes = _spread_of_nearest(steps, _FOR_LINES)
    directions = axes[is_thin[:, -2], :, -1]
    if dims > 2 and 4 * len(directions) < len(starts):
        is_thin, axes = _spread_of_nearest(steps, for_planes)
        directions = axes[is_thin[:, 0], :, 0]
    return np.asarray(directions if 4 * len(directions) >= len(starts) else directions[:0])


def _spread_of_nearest(steps: Floats, count: int) -> tuple[Array, Floats]:
    """For [place, node, axis] steps: whether the shortest are thin along each of their principal axes, and those."""
    squares = np.einsum("pna,pna->pn", steps, steps)
    is_near = (squares > 0) & (squares <= 1.002 * np.sort(squares)[:, [count]])
    unit = steps / np.sqrt(np.where(is_near, squares, np.inf))[..., None]
    variances, axes = np.linalg.eigh(unit.swapaxes(1, 2) @ unit)
    return _ELONGATED * variances < variances[:, -1:], axes


def rotation_to(directions: Floats) -> Floats | None:
    """The least rotation that lays the common one of these directions along an axis; None if most share none."""
    if not len(directions):
        return None
    cosines = directions @ directions.T
    sines = np.maximum(1 - cosines**2, 0) + np.finfo(float).eps  # squared
    spreads = np.median(sines, axis=1)
    middle = (spreads <= 1.001 * spreads.min()).argmax()
    if _ELONGATED * spreads[middle] > 1:
        return None
    agrees = sines[middle] <= 9 * spreads[middle]
    direction = cosines[middle, agrees] @ directions[agrees]
    axis = np.eye(len(direction))[(np.abs(direction) >= 0.999 * np.abs(direction).max()).argmax()]
    direction *= np.sign(direction @ axis) / np.linalg.norm(direction)
    if ((direction - axis) ** 2).sum() <= 9 * spreads[middle] / agrees.sum():  # within three standard errors
        return np.eye(len(axis))
    halfway = direction + axis
    rotation = np.eye(len(axis)) - np.outer(halfway, halfway) / (halfway @ axis) + 2 * np.outer(axis, direction)
    return np.asarray(np.where(np.abs(rotation) > 1e-14, rotation, 0))


def is_evenly_spread(x: Floats) -> bool:
    """Whether the nodes fill a box of about equal sides, about evenly along each. A few outliers do not count."""
    outer = max(1, x.shape[1] // 100)
    low, high = np.sort(x)[:, [outer, -1 - outer]].T[..., None]
    tolerance = np.where(high > low, _OUTLYING * (high - low), np.inf)
    x = x[:, ((x >= low - tolerance) & (x <= high + tolerance)).all(axis=0)]
    extents = np.ptp(x, axis=1)
    if extents.max() > (_UNEQUAL if x.shape[1] >= _FEW_NODES else _UNEQUAL_IF_FEW) * extents[extents > 0].min():
        return False
    return _principal_axes(x) is None and all(monotone_warp(axis) is None for axis in x)


def _principal_axes(x: Floats) -> Floats | None:
    """The matrix to the principal axes of the standardised nodes; None unless they form an oblique strip."""
    extents = np.ptp(x, axis=1)
    if x.shape[1] < 10 * len(x) or not extents.all():
        return None
    centred = (x - x.mean(axis=1)[:, None]) / extents[:, None]
    products = np.einsum("am,bm->ab", centred, centred)
    deviations = np.sqrt(products.diagonal())
    variances, axes = np.linalg.eigh(products / np.outer(deviations, deviations))
    if variances[-1] <= _ELONGATED * variances[0]:
        return None
    # Each points the way of its first large component, so that no rounding can mirror it.
    leading = (np.abs(axes) > 0.37 * np.abs(axes).max(axis=0)).argmax(axis=0)
    return np.asarray((axes * np.sign(axes[leading, np.arange(len(axes))])).T[::-1] / (deviations * extents))


@dataclass(frozen=True)
class Candidates:
    bases: list[Transform]  # each has its own axes and warps, and measures each axis in its extent
    by_steps: list[Transform]  # for a full table or a mesh, with one step on each axis counting alike
    as_table: Floats  # the nodes along the given or the rotated axes, whichever repeat their values more


def list_candidates(x: Floats, rotation: Floats | None) -> Candidates:
    """Along the given axes, and along the `rotation`'s if that differs from them."""
    # The nodes' box is brought up to zero, but not across it, where a cluster at zero would lose its digits.
    origin = np.asarray(np.clip(0, *bounding_box(x)))
    identity = np.eye(len(x))
    systems = [(x, identity)]
    if rotation is not None and (rotation != identity).any():
        systems.insert(0, (_without_rounding(np.einsum("ab,bm->am", rotation, x)), rotation))
    bases, by_steps, tables = [], [], []
    for coordinates, matrix in systems:
        own = [Transform.of(origin, matrix)]
        warps = list(map(monotone_warp, coordinates))
        if any(warp is not None for warp in warps):
            warped = Transform.of(matrix @ origin, identity, warps)
            own.insert(0, warped if matrix is identity else replace(warped, rotation=matrix))
        bases += (own := [_over_extents(transform, x) for transform in own])
        levels = list(map(levels_of, coordinates))
        if math.prod(map(len, levels)) == x.shape[1]:
            by_steps.append(own[0].scaled(np.array([max(1.0, len(each) - 1) for each in levels])))
        tables.append((sum(map(repeats_levels, levels, coordinates)), coordinates))
    if (axes := _principal_axes(x)) is not None:
        bases.insert(-1, _over_extents(Transform.of(origin, axes), x))
    return Candidates(bases, by_steps, max(reversed(tables), key=lambda table: table[0])[1])


def _without_rounding(rotated: Floats) -> Floats:
    """The coordinates, with those made equal that differ only by rounding."""
    order = rotated.argsort(axis=1)
    rising = np.take_along_axis(rotated, order, axis=1)
    is_new = np.diff(rising, prepend=-np.inf) > _ROTATION_ROUNDING * np.abs(rotated).max()
    np.put_along_axis(rotated, order, np.maximum.accumulate(np.where(is_new, rising, -np.inf), axis=1), axis=1)
    return rotated


def _over_extents(transform: Transform, x: Floats) -> Transform:
    """Across flat nodes there is only rounding, which must not be magnified."""
    extents = np.ptp(transform.apply(x), axis=1)
    is_oblique = transform.rotation is not None or np.count_nonzero(transform.matrix) > len(x)
    rounding = max(1e-300, is_oblique * 1e3 * _ROTATION_ROUNDING * extents.max())
    return transform.scaled(1 / np.where(extents > rounding, extents, extents.max()))
