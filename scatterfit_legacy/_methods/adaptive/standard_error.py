"""The standard error of an adaptive spline, as a surface of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ..._interpolator import Interpolator
from ..._model.common import Common
from ..._native.adaptive import Cells, give_standard_errors
from ..._native.surface import Surface
from .layers import Layer
from .method import Adaptive
from .roughness import roughness

if TYPE_CHECKING:
    from .spline import AdaptiveSpline


@dataclass(frozen=True)
class _Errors(Adaptive):
    reals_per_value: int

    overshoots = False

    def _attach_layers(self, surfaces: Sequence[Surface], layers: Sequence[Layer], common: Common) -> None:
        for surface, layer, (model, factors) in zip(surfaces, layers, roughness(layers, common.threads), strict=True):
            model.attach(surface, layer.cells)
            of_values = np.hypot.reduce(factors.reshape(len(factors), -1, self.reals_per_value), axis=2)
            give_standard_errors(surface, of_values)

    def _cost(self, cells: Cells) -> float:
        return super()._cost(cells) * int(cells.member.shape[1]) / 4


class StandardError(Interpolator):
    """What `AdaptiveSpline.std` gives. Call it, grid it, map it or plot it as you would the spline itself."""

    def __init__(self, spline: "AdaptiveSpline") -> None:
        self._spline = spline
        # The error of a complex field is one real number.
        reals = spline.values.itemsize // 8
        parts = [replace(part, columns=part.columns[::reals] // reals) for part in spline._parts]
        samples = replace(spline._samples, values=np.ascontiguousarray(spline.values.real).reshape(spline.values.shape))
        common = replace(spline._common, fill_value=spline.fill_value.real, bounds=None)
        self._adopt(_Errors(**vars(spline._method), reals_per_value=reals), common, samples, parts)

    def _one_field(self, field: Any) -> "StandardError":
        return self._spline._one_field(field).std

    def gradient(self, *xi: Any, progress: bool | None = None) -> NoReturn:
        """There is none: the standard error has a cusp at each node."""
        raise TypeError("a standard error has no gradient")

    def with_values(self, values: Any) -> "StandardError":
        """The standard error of ``spline.with_values(values)``."""
        return self._spline.with_values(values).std

    def __repr__(self) -> str:
        return f"<standard error of {repr(self._spline)[1:]}"

    def __reduce__(self) -> Any:
        return getattr, (self._spline, "std")
