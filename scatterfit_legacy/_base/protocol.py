"""What the helpers for Dask, xarray and plots need of an interpolator, so that they need not import it."""

from typing import Any, Protocol, Self

from numpy.typing import ArrayLike

from .._native.types import Array, Floats


class Interpolating(Protocol):
    @property
    def points(self) -> Floats: ...

    @property
    def values(self) -> Array: ...

    @property
    def ndim(self) -> int: ...

    def with_values(self, values: ArrayLike) -> Self: ...

    def __call__(self, *xi: Any, progress: bool | None = None) -> Any: ...

    def gradient(self, *xi: Any, progress: bool | None = None) -> Any: ...

    def grid(self, *axes: Any, chunks: Any = None, progress: bool | None = None) -> Any: ...
