"""A call at one point of plain numbers, as optimisers make. It is ten times as fast as the usual way."""

from typing import Any

import numpy as np

from .._inputs.options import Options
from .._native.surface import Quantity
from .._native.types import Array
from .prediction import GroupSurface, Raw, finish, is_other_fill

_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64})
_ROWS = (list, tuple, np.ndarray)


class OnePoint:
    """For a surface that has all the fields, and no domain."""

    def __init__(self, surface: GroupSurface, fields: tuple[int, ...], options: Options) -> None:
        self._surface = surface  # which must outlive the calls by its handle
        self._options, self._dims, self._dtype = options, surface.dims, surface.dtype
        self._is_complex, self._has_other_fill = surface.reals == 2, is_other_fill(options.fill_value, surface.dtype)
        # For each quantity that it serves, the shape of one result and the core's call.
        self._quantities = {"value": (fields, surface.surface.at_one_point("value"))}
        if options.bounds is None:
            self._quantities["gradient"] = (*fields, self._dims), surface.surface.at_one_point("gradient")

    def evaluate(self, xi: tuple[Any, ...], quantity: Quantity) -> Array | None:
        """None if the call must take the usual way: for other arguments, or for an error, a warning or a fill."""
        if quantity not in self._quantities:
            return None
        shape, (call, code, no_mask) = self._quantities[quantity]
        point = xi[0] if len(xi) == 1 and self._dims > 1 else xi
        if type(point) is list and len(point) == 1 and type(point[0]) in _ROWS:
            point, shape = point[0], (1, *shape)
        if type(point) is np.ndarray:
            if point.size != self._dims or point.shape[-1] != self._dims or point.dtype.kind not in "fiu":
                return None
            if point.ndim > 1:
                point, shape = point.ravel(), point.shape[:-1] + shape
        elif type(point) in _ROWS and len(point) == self._dims and _NUMBERS.issuperset(map(type, point)):
            point = np.array(point, np.float64)
        else:
            return None
        results = np.empty(shape, self._dtype)
        reals = results.ravel().view(np.float64) if self._is_complex else results.ravel()
        status, undefined, overshoots, _ = call(point, code, 1, reals, no_mask)
        if status or overshoots or (undefined and self._has_other_fill):
            return None
        return results if self._options.bounds is None else finish(Raw(quantity, results), self._options)
