"""A fitted adaptive spline: the level through the nodes, and any coarse levels, which take over in wide gaps.

Far from the nodes, neighbouring patches are fitted to different nodes, so their blend steps from one local spline to
the next. A spline through the means of blocks of nodes has patches as wide as the gap, and no such steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._native.adaptive import Balls, Fitter, Kernel, LevelRecord, LocalSplines, Patches, Variance
from ..._native.status import CoreError
from ..._native.types import Floats, Ints
from .patches import Layout
from .readings import Readings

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


def as_record(levels: Levels, variances: Sequence[Variance] = ()) -> LevelRecord:
    """For values; or, with a variance for each level, for standard errors."""
    own = levels[0]
    record = (
        LevelRecord.fitted(own.patches, None, variance=variances[0])
        if variances
        else LevelRecord.fitted(own.patches, own.splines)
    )
    if len(levels) == 1 or (transition := levels[1].transition) is None:
        return record
    balls = Balls.around(levels[1].patches.x, transition.radius, transition.width)
    return replace(record, coarser=as_record(levels[1:], variances[1:]), transition=balls)


def coarsen(finer: Level, workers: int) -> Level | None:
    """The level whose nodes are the means of blocks of this one's; None if this one leaves no wide gap."""
    patches, typical = finer.patches, finer.patches.typical_side
    if not 2 <= len(patches.x) <= _MAX_DIMS or patches.sides.max() <= _WIDE * typical:
        return None
    try:
        readings = Readings(Layout.of(patches), finer.values, finer.kernel.noise, workers)
        means, block = readings.averaged(_BLOCK_SIDE * typical)
        coarse = means.patches
    except CoreError:  # two means are equal to rounding
        return None
    if len(means.values) > _MAX_KEPT * len(block):
        return None
    radius = np.zeros(len(means.values))
    np.maximum.at(radius, block, np.linalg.norm(patches.x - coarse.x[:, block], axis=0))
    # Means need no smoothing. Their power is the nodes' own, so that what is exact for planes stays so.
    level = Level.fitted(coarse, means.values, Kernel(finer.kernel.power), workers)
    return replace(level, transition=Transition(block, radius + _CLEARANCE * typical, _TRANSITION_WIDTH * typical))
