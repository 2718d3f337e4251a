"""Coarser surfaces, which take over in wide gaps.

Far from the nodes, neighbouring cells see different members, and their blend steps from one's opinion to the
next. A surface through the means of blocks of nodes has cells as wide as the gap, and no such steps.
"""

from dataclasses import replace

import numpy as np

from ..._native.adaptive import Model, find_cells
from ..._native.status import CoreError
from ..._native.types import Array, Floats
from .layers import Cover, Layer
from .layout import group_by_cube, spatial_order

# Stiffer splines are chosen for smooth data, whose gaps they bridge far better than any means.
STIFFEST = 2.0
# There are wide gaps if a cell is this many times as long as is typical. Evenly random nodes reach about 2.
_WIDE = 3.7
# In units of a typical cell's side: a block's side; the room around its nodes; and the shell where the change is made.
# The first is odd, so that no lattice lies on the blocks' faces.
_BLOCK, _ROOM, _SHELL = 1.0713, 0.25, 2.0
_MOST_DIMS = 3
# A layer with more than this share of the nodes would be no coarser.
_MOST_KEPT = 0.9


def coarsen(finer: Layer, workers: int) -> Layer | None:
    """The layer whose nodes are the means of blocks of this one's; None if this one leaves no wide gap."""
    cells, noise = finer.cells, finer.model.noise
    sides = (cells.box[:, 1] - cells.box[:, 0]).max(axis=1)
    typical = cells.typical(sides)
    if not 2 <= len(cells.x) <= _MOST_DIMS or sides.max() <= _WIDE * typical:
        return None
    block = group_by_cube(cells.x, _BLOCK * typical)
    weights = np.ones(len(block)) if noise is None else 1 / noise
    centres = block_means(block, weights, cells.x.T).T
    if cells.on_sphere:
        centres /= np.linalg.norm(centres, axis=0)
    if centres.shape[1] > _MOST_KEPT * len(block):
        return None
    radius = np.zeros(centres.shape[1])
    np.maximum.at(radius, block, np.linalg.norm(cells.x - centres[:, block], axis=0))
    try:
        order, centres = spatial_order(centres, workers)
        coarse_cells = find_cells(centres, workers, on_sphere=cells.on_sphere)
    except CoreError:  # two means are equal to rounding
        return None
    # Means need no smoothing. Their power is the nodes' own, so that what is exact for planes stays so.
    means = block_means(block, weights, finer.values)[order]
    layer = Layer.fitted(coarse_cells, means, Model(finer.model.power), workers)
    cover = Cover(order.argsort().astype(np.int32)[block], radius[order] + _ROOM * typical, _SHELL * typical)
    return replace(layer, cover=cover)


def block_means(block: Array, weights: Floats, table: Floats) -> Floats:
    """Of each column. They are taken from each block's first row, so that equal rows give just that row."""
    order = block.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(block[order], prepend=-1))
    first = table[order[starts]]
    shares = weights / np.bincount(block, weights)[block]
    return np.asarray(first + np.add.reduceat(((table - first[block]) * shares[:, None])[order], starts))
