"""The frame of an adaptive spline, as its user sees it."""

from dataclasses import dataclass

import numpy as np

from ..._inputs.labels import axis_names
from ..._model.method import Stored
from ..._model.public import PublicClass
from ..._native.mapping import Mapping


@dataclass(frozen=True, eq=False, repr=False)
class AxisFrame(metaclass=PublicClass):
    """How an `AdaptiveSpline` weighs its axes against each other. Its ``frame`` attribute is one of these.

    Print it to see what was chosen. Pass it as ``rescale=`` to fit in the same frame without a search.
    """

    _dims: int
    _rescaled: bool  # each axis is first measured in its extent, as with rescale=True
    _mapping: Mapping | None  # of the axes after that; None leaves them alone

    @property
    def _on_sphere(self) -> bool:
        return self._mapping is not None and self._mapping.on_sphere

    def __str__(self) -> str:
        start = "each axis over its extent"
        if self._mapping is None:
            return start if self._rescaled else "the axes as given"
        if self._on_sphere:
            return "longitude and latitude, on the sphere"
        return f"{start}, then {_describe(self._mapping)}" if self._rescaled else _describe(self._mapping)

    def __repr__(self) -> str:
        return f"<AxisFrame: {self}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, AxisFrame):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        arrays = (store_mapping(self._mapping) or {}).values()
        return self._dims, self._rescaled, *(array.tobytes() for array in arrays)

    def __getstate__(self) -> Stored:
        return {"dims": self._dims, "rescaled": self._rescaled, "mapping": store_mapping(self._mapping)}

    def __setstate__(self, state: Stored) -> None:
        vars(self).update(vars(load_frame(state)))


def load_frame(stored: Stored) -> AxisFrame:
    return AxisFrame(stored["dims"], stored["rescaled"], load_mapping(stored["mapping"]))


def store_mapping(mapping: Mapping | None) -> Stored | None:
    if mapping is None:
        return None
    return {
        "origin": mapping.origin,
        "knots": mapping.knots,
        "knots_before": mapping.knots_before,
        "matrix": mapping.matrix,
    }


def load_mapping(stored: Stored | None) -> Mapping | None:
    if stored is None:
        return None
    return Mapping(stored["origin"], stored["knots"], stored["knots_before"], stored["matrix"])


def _describe(mapping: Mapping) -> str:
    """Such as "distances in (x / 3e+04, evened y / 0.2)"."""
    names = axis_names(len(mapping.origin))
    is_evened = np.diff(mapping.knots_before) > 0
    names = [f"evened {name}" if evened else name for name, evened in zip(names, is_evened, strict=True)]
    axes = []
    for row in mapping.matrix:
        (used,) = np.nonzero(row)
        if len(used) == 1:
            axes.append(f"{names[used[0]]} / {1 / row[used[0]]:.3g}")
        else:
            axes.append(" + ".join(f"{row[axis]:.3g} {names[axis]}" for axis in used).replace("+ -", "- "))
    return f"distances in ({', '.join(axes)})"
