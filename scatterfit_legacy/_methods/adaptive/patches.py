"""The nodes in the spline's frame, in an order that no rounding decides, and their patches."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..._inputs.samples import MAX_MAGNITUDE
from ..._native.adaptive import Patches, bounding_box, find_patches
from ..._native.search import order_points
from ..._native.status import CoreError, Status
from ..._native.transform import Transform
from ..._native.types import Array, Floats, Ints

_ROUNDING = 64 * np.finfo(float).eps
_NODES_TRIED_FOR_TIES = 2048
# Nodes are magnified if they span less than the first, and shifted if they span less than the second times their
# distance from zero. Otherwise patches could not be made small enough for them.
_TINY_EXTENT, _TINY_FRACTION = 1e-100, 1e-8


@dataclass
class Layout:
    """The nodes in the frame. Their patches are found on demand, since a fit to the means of blocks needs none."""

    x: Floats  # (d, m)
    on_sphere: bool
    transform: Transform | None = None
    order: Ints | None = None  # the group's node at each place of `x`; None if they are in the same order
    found: Patches | None = None

    @classmethod
    def of(cls, patches: Patches) -> "Layout":
        return cls(patches.x, patches.on_sphere, found=patches)

    def patches(self, workers: int) -> Patches:
        if self.found is None:
            with _numbering_from(self.order):
                self.found = find_patches(self.x, workers, on_sphere=self.on_sphere)
        return self.found

    def in_order(self, per_node: Array) -> Array:
        return per_node if self.order is None else per_node.take(self.order, axis=0)


def lay_out(x: Floats, transform: Transform | None, workers: int) -> Layout:
    """`x` is (d, m) distinct nodes in spatial order."""
    transform = transform or _clear_of_rounding(x)
    if transform is None:
        order = order_without_ties(x, workers)
        placed = x if order is None else x.take(order, axis=1)
    else:
        order, placed = spatial_order(transform.apply(x), workers)
    return Layout(placed, len(placed) > len(x), transform, order)


def spatial_order(x: Floats, workers: int) -> tuple[Ints, Floats]:
    """The order of any (d, m) points, and the points in it. Points that coincide are refused."""
    order, ordered, repeats = order_points(x.T, workers)
    if repeats:
        by_place = np.lexsort(x)
        first = np.flatnonzero((np.diff(x[:, by_place]) == 0).all(axis=0))[0]
        raise CoreError(Status.CROWDED_NODES, (by_place[first : first + 2] + 1).tolist())
    again = order_without_ties(ordered, workers)
    return (order, ordered) if again is None else (order[again], ordered.take(again, axis=1))


def order_without_ties(x: Floats, workers: int) -> Ints | None:
    """Another spatial order for ordered nodes; None if theirs rests on no tie."""
    if (keys := keys_without_ties(x)) is x:
        return None
    order, _, blurred = order_points(keys.T, workers)
    return None if blurred else order


def keys_without_ties(x: Floats) -> Floats:
    """The coordinates by which to order (d, m) nodes: `x` itself, if their order rests on no tie.

    On a lattice the order's cuts meet equal extents and equal coordinates, so a change of unit would move them.
    A shear that is just larger than rounding decides each such tie in one way.
    """
    dims, count = x.shape
    sample = np.sort(x[:, :: -(-count // _NODES_TRIED_FOR_TIES)])
    whole = bounding_box(x)
    rounding = _ROUNDING * np.abs(whole).max(axis=0)
    equal_extents = (np.diff(np.sort(whole[1] - whole[0])) <= rounding.max()).any()
    if dims == 1 or not (equal_extents or (np.diff(sample) <= rounding[:, None]).any()):
        return x
    # Outliers are left out of the axes' sizes, so that they cannot make the shear large.
    low, high = sample[:, sample.shape[1] // 10], sample[:, -1 - sample.shape[1] // 10]
    size = np.where(high > low, high - low, np.where(whole[1] > whole[0], whole[1] - whole[0], np.inf))
    relative_rounding = _ROUNDING * (np.maximum(-low, high) / size).max()
    shear = min(1e-4, max(_ROUNDING, relative_rounding) * count ** (1 / dims))
    # Each axis is stretched a little, the earlier ones more, which decides between equal extents. And each gains a
    # little of one oblique direction, which decides between equal coordinates. No lattice has a row across that.
    falling = np.exp(-np.arange(dims) / dims)
    centred = x - (low + high)[:, None] / 2
    oblique = sum(factor / length * axis for factor, length, axis in zip(falling, size, centred, strict=True))
    stretched = centred * (1 + dims * shear * falling)[:, None]
    keys = stretched + shear * np.where(size < np.inf, size, 0)[:, None] * oblique
    return np.asarray(keys) if np.abs(keys).max() < MAX_MAGNITUDE else x


def _clear_of_rounding(x: Floats) -> Transform | None:
    """An exact shift and an exact magnification, the same for all axes, where the nodes need them."""
    low, high = bounding_box(x)
    longest = (high - low).max()
    is_far = high - low < _TINY_FRACTION * np.maximum(-low, high)
    if longest == 0 or (longest > _TINY_EXTENT and not (is_far & (high > low)).any()):
        return None
    exponent = 0 if longest > _TINY_EXTENT else min(1000, -np.frexp(longest)[1])
    return Transform.of(np.where(is_far, low, 0.0), np.ldexp(np.eye(len(x)), exponent))


@contextmanager
def _numbering_from(order: Ints | None) -> Iterator[None]:
    try:
        yield
    except CoreError as error:
        if order is None:
            raise
        raise CoreError(error.status, [order[item - 1] + 1 for item in error.items]) from None
