"""A surface inside the core, described part by part and then evaluated through a handle."""

from typing import Any

import numpy as np

from .core import core
from .status import Status, check
from .types import INT32_MAX, Array, Floats, Ints

# The element of the results, from 0, whose value strays furthest from the data, and that value.
Stray = tuple[int, float]


class Surface:
    """The core points at the arrays that it is given, so this keeps them alive, and keeps f2py from copying them."""

    handle = 0

    def __init__(self, x: Floats, fields: int) -> None:
        self._kept: list[Array] = []
        self._others: list[Surface] = []
        self._free = core.core_free_surface  # at exit, the module's names may go first
        self.handle = core.core_new_surface(sorted=self.floats(x), fields=fields)
        if not self.handle:
            check(Status.OUT_OF_MEMORY)

    def __del__(self) -> None:
        if self.handle:
            self._free(self.handle)

    def __reduce__(self) -> Any:
        raise TypeError("a handle cannot be copied")

    def _keep(self, array: Array, dtype: Any) -> Array:
        kept = np.ascontiguousarray(array, dtype)
        self._kept.append(kept if kept.flags.aligned else kept.copy())
        return self._kept[-1].T

    def floats(self, array: Floats) -> Floats:
        """The argument by which the core may go on pointing at an array."""
        return self._keep(array, np.float64)

    def ints(self, array: Array) -> Ints:
        return self._keep(array, np.int32)

    def depend_on(self, other: "Surface") -> None:
        """Keep alive another surface that this one points at."""
        self._others.append(other)

    def rescale(self, origin: Floats, extent: Floats) -> None:
        core.core_hold_rescaling(self.handle, origin=origin, extent=extent)

    def lay_out(self, columns: Array, width: int, dims: int, fill: complex, is_complex: bool) -> None:
        """Say which `columns`, of the `width` reals in a query's values, this surface's fields are."""
        reals = 2 if is_complex else 1
        core.core_hold_layout(
            self.handle,
            value_slots=self.ints(columns),
            gradient_slots=self.ints(columns // reals * reals * dims + columns % reals),
            width=width,
            reals_per_value=reals,
            even_fill=fill.real,
            odd_fill=fill.imag if is_complex else fill.real,
        )

    def expect_cost(self, quadratics: float) -> None:
        """One result may take the time of this many nodes' quadratics. If hundreds, Ctrl-C needs smaller tiles."""
        core.core_hold_cost(self.handle, cost=int(min(max(quadratics, 1), INT32_MAX)))

    def watch(self, allowed: Floats, box: Floats) -> None:
        """Report values inside the box (low or high, axis) that are not allowed (field, centre or reach)."""
        core.core_hold_watch(self.handle, allowed=self.floats(allowed), box=self.floats(box))

    def evaluate(
        self, queries: Floats | list[Floats], workers: int, results: Floats, gradient: bool = False
    ) -> Stray | None:
        """At an array of (n, d) points, or one point of shape (d,); or, for values only, on a grid's list of axes.

        The results must be contiguous.
        """
        if isinstance(queries, np.ndarray):
            found = core.core_evaluate_points(self.handle, queries.T, gradient, workers, results.ravel())
        else:
            assert not gradient, "a grid has values only"
            order = np.concatenate([axis.argsort(kind="stable") for axis in queries], dtype=np.int32, casting="unsafe")
            lengths = [len(axis) for axis in queries]
            found = core.core_evaluate_grid(
                self.handle, np.concatenate(queries), order + 1, lengths, workers, results.ravel()
            )
        status, element, value = found
        if status:
            check(status)
        return (element - 1, value) if element else None
