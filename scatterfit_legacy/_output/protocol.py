"""What the helpers for Dask, xarray and plots need of an interpolator, so that they need not import it."""

from collections.abc import Sequence
from typing import Any, Protocol

from .._native.types import Array, Floats


class Interpolating(Protocol):
    @property
    def points(self) -> Floats: ...

    @property
    def values(self) -> Array: ...

    @property
    def ndim(self) -> int: ...

    @property
    def fill_value(self) -> complex: ...

    def grid(self, *axes: Any, chunks: Any = None, progress: bool | None = None) -> Any: ...

    def _block(self, coordinates: Sequence[Array], wanted: str, call: str) -> Array: ...
