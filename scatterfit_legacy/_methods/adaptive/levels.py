"""A fitted adaptive spline: the level through the nodes, and any coarse levels, which take over in wide gaps.

Far from the nodes, neighbouring patches are fitted to different nodes, so their blend steps from one local spline to
the next. A spline through the means of blocks of nodes has patches as wide as the gap, and no such steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._native.adaptive import Balls, Fitter, Kernel, LevelRecord, LocalSplines, Patches, Variance, find_patches
from ..._native.status import CoreError
from ..._native.types import Array, Floats, Ints
from ..._validation.sampling import block_numbers
from .patches import spatial_order

# Higher powers are chosen for smooth data, whose gaps they bridge far better than any means.
MAX_POWER = 2.0
_MAX_DIMS = 3
# There are wide gaps if a patch is this many times as long as is typical. Evenly random nodes reach about 2.
_WIDE = 3.7
# The next three are in units of a typical patch's side.
_BLOCK_SIDE = 1.0713  # not a round number, so that no lattice lies on the blocks' faces
_CLEARANCE = 0.25  # around a block's nodes, in which the finer level holds alone
_TRANSITION_WIDTH = 2.0
# A level with more than this fraction of the nodes would be no coarser.
_MAX_KEPT = 0.9


@dataclass(frozen=True)
class Transition:
    """How a coarse level's nodes stand for those of the level before it, and where it takes over."""

    block: Ints  # for each finer node, the coarse one that it counts for
    radius: Floats  # of a ball around each coarse node, in which the finer level holds alone
    width: float  # of the zone around each ball, across which the two are blended


@dataclass(frozen=True)
class Level:
    patches: Patches
    values: Floats  # (m, fields), in the order of the patches' nodes
    kernel: Kernel
    splines: LocalSplines
    transition: Transition | None = None  # for all but the finest

    @classmethod
    def fitted(cls, patches: Patches, values: Floats, kernel: Kernel, workers: int) -> Self:
        return cls(patches, values, kernel, Fitter(patches, values, workers).fit(kernel))


Levels = tuple[Level, ...]  # the finest first


def as_record(levels: Levels, variances: Sequence[Variance]) -> LevelRecord:
    """With a variance for each level, or with none."""
    own, variance = levels[0], variances[0] if variances else None
    record = LevelRecord.fitted(own.patches, own.splines, variance=variance)
    if len(levels) == 1 or (transition := levels[1].transition) is None:
        return record
    balls = Balls.around(levels[1].patches.x, transition.radius, transition.width)
    return replace(record, coarser=as_record(levels[1:], variances[1:]), transition=balls)


def coarsen(finer: Level, workers: int) -> Level | None:
    """The level whose nodes are the means of blocks of this one's; None if this one leaves no wide gap."""
    patches, noise = finer.patches, finer.kernel.noise
    sides = (patches.box[:, 1] - patches.box[:, 0]).max(axis=1)
    typical = patches.typical(sides)
    if not 2 <= len(patches.x) <= _MAX_DIMS or sides.max() <= _WIDE * typical:
        return None
    block = block_numbers(patches.x, _BLOCK_SIDE * typical)
    weights = np.ones(len(block)) if noise is None else 1 / noise
    centres = block_means(block, weights, patches.x.T).T
    if patches.on_sphere:
        centres /= np.linalg.norm(centres, axis=0)
    if centres.shape[1] > _MAX_KEPT * len(block):
        return None
    radius = np.zeros(centres.shape[1])
    np.maximum.at(radius, block, np.linalg.norm(patches.x - centres[:, block], axis=0))
    try:
        order, centres = spatial_order(centres, workers)
        coarse_patches = find_patches(centres, workers, on_sphere=patches.on_sphere)
    except CoreError:  # two means are equal to rounding
        return None
    # Means need no smoothing. Their power is the nodes' own, so that what is exact for planes stays so.
    means = block_means(block, weights, finer.values)[order]
    level = Level.fitted(coarse_patches, means, Kernel(finer.kernel.power), workers)
    radius = radius[order] + _CLEARANCE * typical
    return replace(
        level, transition=Transition(order.argsort().astype(np.int32)[block], radius, _TRANSITION_WIDTH * typical)
    )


def block_means(block: Array, weights: Floats, table: Floats) -> Floats:
    """Of each column. They are taken from each block's first row, so that equal rows give just that row."""
    order = block.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(block[order], prepend=-1))
    first = table[order[starts]]
    fractions = weights / np.bincount(block, weights)[block]
    return np.asarray(first + np.add.reduceat(((table - first[block]) * fractions[:, None])[order], starts))
