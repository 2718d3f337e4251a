"""The parts from which a method's weights are built, and the product of those weights with many fields."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .adaptive import Kernel, Patches
from .core import core
from .nodal import RenkaCounts, term_count
from .search import empty_boxes
from .status import check
from .types import Array, Floats, Ints


def _with_room(capacity: int, attempt: Callable[[int], tuple[Any, ...]]) -> tuple[Any, ...]:
    """The core fills a list as far as it has room, and counts the rest. An attempt gives those counts first."""
    found = attempt(max(1, capacity))
    return found if (needed := int(found[0].sum(dtype=np.int64))) <= capacity else attempt(max(1, needed))


def boxes_at(boxes: Floats, points: Floats, usual_count: int) -> tuple[Array, Ints]:
    """Each pair of one of the (n, d) points and a box that holds it, as two lists of numbers from 0.

    The boxes are [box, low or high, axis], in spatial order.
    """

    def attempt(capacity: int) -> tuple[Any, ...]:
        listed, bounds = np.empty(capacity, np.int32), empty_boxes(len(boxes), points.shape[1])
        return core.core_list_boxes(boxes.T, points.T, bounds.T, listed), listed

    counts, listed = _with_room(usual_count * len(points), attempt)
    return np.repeat(np.arange(len(points)), counts), listed[: counts.sum()] - 1


@dataclass(frozen=True)
class CardinalQuadratics:
    """The coefficients of node k's quadratic are Σᵢ cₖᵢ (fᵢ − fₖ), in offsets over its radius."""

    radius: Floats
    counts: Ints  # of each node's neighbours
    neighbours: Ints  # i, node after node
    coefficients: Floats  # cₖᵢ, as [place in that list, term]


def cardinal_quadratics(x: Floats, rule: RenkaCounts) -> CardinalQuadratics:
    """Renka's, for (d, m) nodes in spatial order."""

    def attempt(capacity: int) -> tuple[Any, ...]:
        neighbours, coefficients = np.empty(capacity, np.int32), np.empty((capacity, term_count(len(x), 2)))
        radius, counts, *status = core.core_cardinal_quadratics(*rule, x.T, neighbours, coefficients.T)
        check(*status)
        return counts, radius, neighbours, coefficients

    counts, radius, neighbours, coefficients = _with_room(2 * rule.nq * x.shape[1], attempt)
    return CardinalQuadratics(radius, counts, neighbours[: counts.sum()] - 1, coefficients[: counts.sum()])


def cardinal_splines(
    patches: Patches, kernel: Kernel, extrapolate: bool, patch: Ints, points: Floats, workers: int
) -> tuple[Floats, Floats]:
    """At each of the (n, d) points, its patch's weight and the cardinal splines of that patch's nodes.

    The numbers in `patch` count from 0, and must not fall.
    """
    before = np.searchsorted(patch, np.arange(len(patches) + 1))
    cardinal = np.zeros((len(points), patches.nodes.shape[1]))
    model = (*kernel.arguments(patches), np.empty(0) if kernel.noise is None else kernel.noise)
    weight, *status = core.core_cardinal_splines(
        patches.unfitted.handle, *model, extrapolate, before, points.T, workers, cardinal.T
    )
    check(*status)
    return weight, cardinal


@dataclass(frozen=True, eq=False)
class CompressedRows:
    """A sparse matrix, as SciPy's CSR arrays hold it."""

    starts: Array  # int64: where each row begins, and then the number of entries
    columns: Ints
    weights: Floats

    def times(self, values: Array, fill: float, skip_nan: bool, workers: int) -> Array:
        """From contiguous (outer, m, inner) float32 or float64 values to (outer, n, inner). Empty rows give `fill`."""
        results = np.empty((len(values), len(self.starts) - 1, values.shape[2]), values.dtype)
        if not (results.size and self.weights.size):
            results[...] = fill
            return results
        multiply = core.core_multiply_single if values.dtype == np.float32 else core.core_multiply
        multiply(self.starts, self.columns, self.weights, values.T, fill, skip_nan, workers, results.T)
        return results
