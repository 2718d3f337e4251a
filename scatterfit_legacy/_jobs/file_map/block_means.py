"""Nodes far denser than the map's cells are averaged first, as GMT's blockmean does."""

import math
from dataclasses import replace

import numpy as np

from ..._native.types import Array, Floats
from .survey import Survey

MIN_ROWS = 1_000_000  # Fewer are fitted as they are, in about a second.
_MIN_BLOCKS = 250_000  # on a map, so that a coarse map too has the values at its centres, and not its cells' means


def averaged(survey: Survey, axes: list[Floats], spacing: list[float]) -> Survey:
    """One node for each block that has rows, at their mean position; or the survey itself, if that saves little.

    It has one value, and no row lacks it.
    """
    if len(survey.points) <= MIN_ROWS:
        return survey
    parts = math.ceil(math.sqrt(_MIN_BLOCKS / (len(axes[0]) * len(axes[1]))))
    column, row = (np.rint((survey.points[:, at] - axes[at][0]) * (parts / spacing[at])) for at in (0, 1))
    blocks = (column - column.min()) * (np.ptp(row) + 1) + (row - row.min())
    if blocks.max() > 2**53:
        return survey
    if blocks.max() > 2 * len(blocks):  # Most blocks are empty, so number the others.
        blocks = np.unique(blocks, return_inverse=True)[1]
    blocks = blocks.astype(np.int64)
    counts = np.bincount(blocks)
    filled = counts > 0
    if 2 * np.count_nonzero(filled) > len(blocks):
        return survey

    def means(numbers: Array) -> Floats:
        # The clip keeps rounding from taking a mean beyond the user's bounds.
        return np.asarray((np.bincount(blocks, numbers)[filled] / counts[filled]).clip(numbers.min(), numbers.max()))

    return replace(
        survey,
        points=np.column_stack([means(axis) for axis in survey.points.T]),
        values={name: means(each) for name, each in survey.values.items()},
        covariates={name: means(each) for name, each in survey.covariates.items()},
        rows=None,
        weights=counts[filled].astype(np.float64),
    )
