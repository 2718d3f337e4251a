"""A surface inside the core. It is made by one call from a typed record, and then evaluated through a handle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from .core import code, core
from .status import check
from .types import Array, Floats

Quantity = Literal["value", "gradient", "std"]

_QUANTITIES = {"value": code("plain_values"), "gradient": code("gradients"), "std": code("standard_errors")}
_NO_MASK = np.empty(0, np.int8)


@dataclass(frozen=True, kw_only=True)
class MethodRecord:
    """Each method has a subclass with its fit. fortran/bindings/surface_records.f90 reads the fields by name."""

    # About how many nodes' quadratics one result may take. If hundreds, tiles are smaller, so that Ctrl-C is heard.
    cost: float = 1


@dataclass(frozen=True)
class OvershootLimits:
    allowed: Floats  # [field, centre or radius]
    box: Floats  # [low or high, axis]: values outside it are not checked


@dataclass(frozen=True)
class SurfaceRecord:
    """Several surfaces may write into one table of results, which has a row of `width` reals for each query."""

    x: Floats  # (d, m): the nodes in spatial order
    method: MethodRecord
    columns: Array  # of the table, one for each field
    width: int
    reals_per_value: int = 1  # 2 if the values are complex
    scaling: Floats | None = None  # [origin or extent, axis]: queries become (x - origin) / extent
    slack: Floats | None = None  # for a mesh: the rounding of each coordinate
    overshoot: OvershootLimits | None = None

    @property
    def gradient_columns(self) -> Array:
        """Where each field starts in a row of gradients, in which each value has become d of them."""
        if self.reals_per_value == 1:
            return self.columns * len(self.x)
        value, imaginary = divmod(self.columns, self.reals_per_value)
        return np.asarray(value * self.reals_per_value * len(self.x) + imaginary)


class Findings(NamedTuple):
    """What an evaluation met."""

    undefined: int  # the number of such queries
    element: int  # of the results, from 1, whose value lies furthest beyond the overshoot limits; 0 if none does
    overshoot: float  # that value


class Surface:
    """The core points at the record's arrays, so this keeps them alive."""

    handle = 0

    def __init__(self, record: SurfaceRecord) -> None:
        self.record = record
        self._free = core.core_free_surface  # at exit, the module's names may go first
        own = vars(record) | {"gradient_columns": record.gradient_columns, "method": None}
        table = _Table(own | vars(record.method) | {type(record.method).__name__: True})
        self._arrays = table.arrays
        layouts = np.array(table.layouts, np.int64).reshape(-1, 5).T
        self.handle, status = core.core_new_surface(_padded(*table.names), layouts, table.numbers)
        check(status)

    @classmethod
    def alone(cls, x: Floats, method: MethodRecord, fields: int, **rest: Any) -> "Surface":
        """One whose fields fill the whole table of results."""
        return cls(SurfaceRecord(x, method, np.arange(fields), fields, **rest))

    def __del__(self) -> None:
        if self.handle:
            self._free(self.handle)

    def __reduce__(self) -> Any:
        raise TypeError("a handle cannot be copied")

    def evaluate(
        self,
        queries: Floats | list[Floats],
        quantity: Quantity,
        workers: int,
        results: Floats,
        undefined: Array | None = None,
    ) -> Findings:
        """At an array of (n, d) points, or on a grid's list of axes. The results must be contiguous.

        Where the surface is undefined they are NaN, and the mask `undefined` is set.
        """
        request = (
            _QUANTITIES[quantity],
            workers,
            results.ravel(),
            _NO_MASK if undefined is None else undefined.view("b"),
        )
        if isinstance(queries, np.ndarray):
            status, *findings = core.core_evaluate_points(self.handle, queries.T, *request)
        else:
            order = np.concatenate([axis.argsort(kind="stable") for axis in queries], dtype=np.int32, casting="unsafe")
            lengths = [len(axis) for axis in queries]
            status, *findings = core.core_evaluate_grid(
                self.handle, np.concatenate(queries), order + 1, lengths, *request
            )
        check(status)
        return Findings(*findings)

    def at(self, queries: Floats | list[Floats], quantity: Quantity, workers: int) -> Floats:
        """Values or standard errors, in a new table."""
        count = len(queries) if isinstance(queries, np.ndarray) else math.prod(map(len, queries))
        self.evaluate(queries, quantity, workers, table := np.empty((count, self.record.width)))
        return table

    def at_one_point(self, quantity: Quantity) -> tuple[Callable[..., tuple[int, int, int, float]], int, Array]:
        """The core's own call, for the least overhead; and its arguments `quantity` and `undefined`.

        It takes (point, quantity, workers, results, undefined), and gives the status and then the `Findings`.
        """
        return partial(core.core_evaluate_points, self.handle), _QUANTITIES[quantity], _NO_MASK


@lru_cache(maxsize=256)
def _padded(*names: str) -> str:
    length = max(map(len, names))
    return "".join(name.ljust(length) for name in names)


class _Table:
    """A record's fields as fortran/bindings/record_reader.f90 takes them."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.names: list[str] = []
        self.numbers: list[float] = []
        self.layouts: list[int] = []  # five for each field: an array's address, the bytes of an item, and three extents
        self.arrays: list[Array] = []
        self._add(fields, "")

    def _add(self, fields: dict[str, Any], prefix: str) -> None:
        for name, value in fields.items():
            if value is None:
                continue
            self.names.append(prefix + name)
            if isinstance(value, np.ndarray):
                array = np.ascontiguousarray(value, np.float64 if value.dtype.kind == "f" else np.int32)
                array = array if array.flags.aligned else array.copy()
                self.arrays.append(array)
                self.numbers.append(0.0)
                self.layouts += (array.ctypes.data, array.itemsize, *array.shape[::-1], 1, 1)[:5]
                continue
            inner = getattr(value, "__dataclass_fields__", ())
            self.numbers.append(0.0 if inner else value)
            self.layouts += (0, 0, 0, 0, 0)
            if inner:
                self._add({name: getattr(value, name) for name in inner}, f"{prefix}{name}.")
