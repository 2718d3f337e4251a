"""The product of the weights with an array, at once or lazily."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._inputs.arrays import as_numbers, is_dask
from ..._inputs.options import Options
from ..._model.method import Stored
from ..._native.types import Array
from ..._native.weights import CompressedRows
from ..._output.lazy import content_key


@dataclass(frozen=True, eq=False)
class Operator:
    """All that a worker needs. It is one task of a graph, so each worker receives it once."""

    matrix: CompressedRows
    node_count: int
    shape: tuple[int, ...]  # of the target
    fill_value: float
    workers: int | None

    def __call__(self, values: Any, axis: int, rank: int, skipna: bool) -> Any:
        """The nodes lie along `rank` axes from `axis` on. The target's axes take their place."""
        if is_dask(values):
            return self._lazily(values, axis, rank, skipna)
        return self.apply(values, axis, rank, skipna, Options(workers=self.workers).threads)

    def apply(self, values: Any, axis: int, rank: int, skipna: bool, threads: int) -> Array:
        array = as_numbers(values, "values", allow_complex=True)
        outer, inner = array.shape[:axis], array.shape[axis + rank :]
        if array.dtype.kind == "c":
            parts = [self.apply(part, axis, rank, skipna, threads) for part in (array.real, array.imag)]
            results = parts[0].astype(_result_type(array.dtype))
            results.imag = parts[1]
            if not math.isnan(self.fill_value):
                results.imag[(slice(None),) * axis + (np.diff(self.matrix.starts).reshape(self.shape) == 0,)] = 0
            return results
        if rank == 1 and array.ndim == 2 and array.flags.f_contiguous and not array.flags.c_contiguous:
            # A transposed table of steps needs no copy.
            results = self.apply(array.T, 1 - axis, 1, skipna, threads)
            return np.moveaxis(results, 0, -1) if axis == 0 else np.moveaxis(results, -1, 0)
        table = np.require(array, _result_type(array.dtype), ["C", "A"])
        table = table.reshape(math.prod(outer), self.node_count, math.prod(inner))
        return self.matrix.times(table, self.fill_value, skipna, threads).reshape(outer + self.shape + inner)

    def _lazily(self, values: Any, axis: int, rank: int, skipna: bool) -> Any:
        if values.dtype.kind not in "biufc":
            raise TypeError(f"values must hold numbers, not {values.dtype}")
        own = range(axis, axis + rank)
        if any(values.numblocks[at] > 1 for at in own):
            # A task needs whole fields. It gets fewer steps of them, so that its memory stays as it was.
            others = {} if np.isnan(values.shape).any() else dict.fromkeys(range(values.ndim), "auto")
            size = max(math.prod(values.chunksize), self.node_count) * values.itemsize if others else None
            values = values.rechunk(others | dict.fromkeys(own, -1), block_size_limit=size)
        indices = tuple(range(values.ndim))
        new = tuple(range(values.ndim, values.ndim + len(self.shape)))
        result = indices[:axis] + new + indices[axis + rank :]
        return sys.modules["dask.array"].blockwise(
            _regrid_block,
            result,
            *(sys.modules["dask"].delayed(self, name=self.key, traverse=False), None),
            *(values, indices),
            axis=axis,
            rank=rank,
            skipna=skipna,
            new_axes=dict(zip(new, self.shape, strict=True)),
            align_arrays=False,
            token="regrid",
            meta=np.empty((0,) * len(result), _result_type(values.dtype)),
        )

    @cached_property
    def key(self) -> str:
        return content_key("Regridder", self.stored())

    def stored(self) -> Stored:
        matrix = self.matrix
        return {
            "indptr": matrix.starts,
            "indices": matrix.columns,
            "data": matrix.weights,
            "node_count": self.node_count,
            "shape": self.shape,
            "fill_value": self.fill_value,
            "workers": self.workers,
        }

    @classmethod
    def loaded(cls, state: Stored) -> Self:
        """The core trusts the indices, so they are checked here."""
        starts, columns = np.asarray(state["indptr"], np.int64), np.asarray(state["indices"], np.int32)
        weights, count = np.asarray(state["data"], np.float64), state["node_count"]
        if not (
            len(starts) == math.prod(state["shape"]) + 1
            and (starts[0], starts[-1], len(weights)) == (0, len(columns), len(columns))
            and (np.diff(starts) >= 0).all()
            and 0 <= columns.min(initial=0) <= columns.max(initial=0) < count
        ):
            raise ValueError("the weights of this Regridder are damaged")
        return cls(
            CompressedRows(starts, columns, weights), count, state["shape"], state["fill_value"], state["workers"]
        )

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + sum(array.nbytes for array in vars(self.matrix).values())


def _result_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def _regrid_block(operator: Operator, block: Any, axis: int, rank: int, skipna: bool) -> Array:
    """Dask has its own threads, so by default this uses one."""
    for _ in range(rank):  # Dask wraps the block in a list for each axis that the result lacks.
        (block,) = block
    threads = Options(workers=operator.workers).threads if operator.workers else 1
    return operator.apply(block, axis, rank, skipna, threads)
