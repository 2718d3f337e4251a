"""Smoothing over more nodes than a patch holds.

A local spline can average only its own few dozen nodes. Asked for more, it becomes their plane, and the patches show as
rectangles. So the nodes are first replaced by the means of cubic blocks, each weighted by its count. The blocks are
doubled until the smoothing that cross-validation asks for lies within a patch of those means.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np

from ..._inputs.scalars import real_number
from ..._model.stored import PublicClass
from ..._native.status import CoreError
from ..._native.types import Floats
from ..._validation.folds import Fold, block_folds
from ..._validation.scores import held_out_error
from . import kernel_choice
from .readings import Readings, average_blocks, patches_for, predict

# From this smoothing on the patches show.
_PATCHES_SHOW = 1.0
# Blocks grow until their means need less smoothing than this.
_SMOOTHING_OF_MEANS = 0.3
# The first blocks' side, over a typical patch's. It is not a round number, so that no lattice lies on their faces.
_FIRST_SIDE = 0.4713
# They stop sooner if the error at held-out nodes would be this many times the least so far.
_MAX_LOSS = 1.01
# A choice among few means rests on luck. So a small set takes blocks only if they lower the error to this fraction.
_CLEAR_GAIN = 0.97
_TESTED_NODES = 10_000
# A set of many more nodes than this is first tried in at most about this many blocks.
_PILOT_BLOCKS = 20_000

Choice = tuple[float, float]  # a power and a smoothing


class Smoothing(float, metaclass=PublicClass):
    """A smoothing that is applied to the means of blocks of nodes, as ``smoothing="auto"`` chooses for noisy data.

    It is a float, with one more attribute. Pass it as `smoothing` to repeat the choice.

    Parameters
    ----------
    value : float
        The smoothing of the spline through the means.
    block : float
        The side of the blocks, in the spline's frame: in the unit of the points, if the axes are as given. With
        ``geographic=True`` it is in radians of arc.
    """

    block: float

    def __new__(cls, value: float, block: float) -> Self:
        self = super().__new__(cls, value)
        self.block = real_number("block", block, 1e-300, 1e300)
        return self

    def __repr__(self) -> str:
        return f"Smoothing({float(self)!r}, block={self.block!r})"

    def __reduce__(self) -> Any:
        return type(self), (float(self), self.block)


def choose(groups: Sequence[Readings], power: float | None, is_transformed: bool) -> Choice:
    """The power, unless it is given, and the smoothing. That is a `Smoothing` if blocks serve better."""
    largest = max(range(len(groups)), key=lambda number: groups[number].values.size)
    if len(groups[largest].values) > 4 * _PILOT_BLOCKS and (choice := _choose_among_means(groups, largest, power)):
        return choice
    for_gaps = at_nodes = kernel_choice.choose(groups, power, None, is_transformed)
    if for_gaps[1] > 0:
        # A few hard gaps, as among mountains, can ask for a smoothing that spoils the rest of the map.
        unsmoothed = kernel_choice.choose(groups, power, 0.0, is_transformed)
        at_nodes = unsmoothed if kernel_choice.harms_single_nodes(groups, for_gaps, unsmoothed) else for_gaps
    # If the gaps ask for nearly too much smoothing, single nodes decide.
    is_nearly = _SMOOTHING_OF_MEANS <= for_gaps[1] < _PATCHES_SHOW
    if (kernel_choice.choose_singly(groups, for_gaps[0]) if is_nearly else for_gaps)[1] < _PATCHES_SHOW:
        return at_nodes
    return _choose_blocks(groups, largest, power, at_nodes)


def _choose_among_means(groups: Sequence[Readings], largest: int, power: float | None) -> Choice | None:
    """If a large set is noisy even in the means of wide blocks, those stand for it, and its nodes need no patches.

    That takes a fifth of the time on four million noisy nodes.
    """
    extents = np.ptp(groups[largest].layout.x, axis=1)
    side = _FIRST_SIDE * extents.max()
    while np.prod(extents / side + 1) < _PILOT_BLOCKS / 2 ** len(extents):
        side /= 2
    with suppress(CoreError):  # two means are equal to rounding
        means = [each.averaged(side)[0] for each in groups]
        own_power, amount = kernel_choice.choose_singly(means, power or 2.0)
        if amount >= _SMOOTHING_OF_MEANS:
            return _choose_blocks(means, largest, power, (own_power, Smoothing(amount, side)))
    return None


def _choose_blocks(groups: Sequence[Readings], largest: int, power: float | None, start: Choice) -> Choice:
    """The `largest` group tests each size of block on held-out nodes, against the choice to `start` from."""
    nodes, means, best = groups[largest], groups, start
    fold_count = int(np.clip(10 * _TESTED_NODES // len(nodes.values), 1, 10))
    folds = list(block_folds(nodes.layout.x, fold_count, np.random.default_rng(0), _TESTED_NODES))
    if not folds:
        return start

    def errors(choice: Choice) -> Floats:
        predictor = partial(_predict, nodes, *choice)
        return held_out_error(predictor, nodes.values, folds, nodes.observation_weights()) + np.finfo(float).tiny

    side = 2 * start[1].block if isinstance(start[1], Smoothing) else _FIRST_SIDE * nodes.patches.typical_side
    with suppress(CoreError):  # two means are equal to rounding
        reference, least_loss = errors((start[0], float(start[1]))), 1.0
        while (best is start or best[1] >= _SMOOTHING_OF_MEANS) and len(means[largest].patches) > 1:
            means = [each.averaged(side)[0] for each in means]
            own_power, amount = kernel_choice.choose_singly(means, power)
            trial = own_power, Smoothing(amount, side)
            loss = float(np.sqrt(np.mean((errors(trial) / reference) ** 2)))
            is_doubtful = best is start and len(means[largest].values) < kernel_choice.FEW_NODES
            if loss > (_CLEAR_GAIN if is_doubtful else _MAX_LOSS * least_loss):
                break
            side, best, least_loss = 2 * side, trial, min(loss, least_loss)
    return best


def _predict(nodes: Readings, power: float, smoothing: float, fold: Fold) -> Floats:
    queries, x, values = nodes.layout.x[:, fold.test], nodes.layout.x[:, fold.train], nodes.values[fold.train]
    noise = None if nodes.noise is None else nodes.noise[fold.train]
    if isinstance(smoothing, Smoothing):
        x, values, noise, _ = average_blocks(x, values, noise, smoothing.block, nodes.layout.on_sphere)
    return predict(patches_for(queries, x, values, noise, nodes.workers), power, smoothing, queries, nodes.workers)
