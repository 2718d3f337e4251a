"""Samples and groups of the fields and of the nodes."""

import numpy as np

from .._native.types import Array, Floats

_ROUNDING = 64 * np.finfo(float).eps
_OFFSET = 0.3819660


def some_fields(count: int, size: int) -> Array:
    """Up to `size` of the numbers under `count`. They keep step with no pattern, as of real and imaginary parts."""
    if count <= size:
        return np.arange(count)
    starts = np.arange(size + 1) * count // size
    return np.asarray(starts[:-1] + np.arange(size) % np.diff(starts))


def varying(values: Floats) -> Array:
    """A mask of the columns of (m, fields) values that are not constant to rounding."""
    if values.shape[1] < 16:  # NumPy is slow to reduce short rows
        values = np.asfortranarray(values)
    low, high = values.min(axis=0), values.max(axis=0)
    return np.asarray(high - low > _ROUNDING * np.maximum(-low, high))


def run_count(nodes: int, min_length: int) -> int:
    """Into how many equal runs of at least this length to cut the spatial order; 0 if the nodes are too few for one.

    It is a power of two. The order halves the nodes again and again, so each run is then compact.
    """
    return 2 ** int(np.log2(nodes / min_length)) if nodes >= min_length else 0


def levels_of(values: Floats) -> Floats:
    """The distinct values in rising order. Of those that are equal but for rounding, the least stands for all."""
    rising = np.sort(values)
    return np.asarray(rising[np.concatenate([[True], rising[1:] - rising[:-1] > _ROUNDING * np.abs(rising[1:])])])


def repeats_levels(levels: Floats, values: Floats) -> bool:
    """Whether values with these distinct `levels` are an axis of a table, and not scattered."""
    return 3 * len(levels) <= len(values)


def block_numbers(x: Floats, side: float) -> Array:
    """Cut space into cubic blocks. It gives that of each of the (d, m) points, counting only those that hold some."""
    # The blocks start at an irrational offset from a point in the midst, so that no lattice lies on their faces.
    place = x - x[:, [x.shape[1] // 2]]
    low, high = place.min(axis=1), place.max(axis=1)
    side = max(side, 1e-300 * max(-low.min(), high.max()))
    low, high = np.floor(np.array([low, high]) / side + _OFFSET)
    place /= side
    place += _OFFSET
    np.floor(place, out=place)
    # Where the blocks are few, a table of them all is ten times as fast as a sort.
    if np.log(high - low + 1).sum() <= np.log(8 * x.shape[1]):
        strides = np.cumprod([1, *(high - low + 1)[:-1]])
        entry = (np.einsum("a,am->m", strides, place) - (strides * low).sum()).astype(np.intp)
        return np.asarray((np.cumsum(np.bincount(entry) > 0) - 1)[entry])
    order = np.lexsort(place)
    block = np.empty(len(order), np.intp)
    block[order] = np.append(0, np.cumsum(np.diff(place[:, order]).any(axis=0)))
    return block
