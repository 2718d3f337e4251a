"""The frame of an adaptive spline, as its user sees it; and the frame of longitude and latitude."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._inputs.arrays import name_rows
from ..._inputs.labels import axis_names
from ..._model.method import Stored
from ..._model.stored import PublicClass
from ..._native.transform import Transform
from ..._native.types import Floats

_ROUNDING = 1e-11  # in degrees: of an angle that a sum of many steps has made
# Nodes whose mean lies this far from the sphere's centre cover only a region.
_REGIONAL = 0.5773


@dataclass(frozen=True, eq=False, repr=False)
class AxisFrame(metaclass=PublicClass):
    """How an `AdaptiveSpline` weighs its axes against each other. Its ``frame`` attribute is one of these.

    Print it to see what was chosen. Pass it as ``rescale=`` to fit in the same frame without a search.
    """

    _dims: int
    _rescaled: bool  # each axis is first measured in its extent, as with rescale=True
    _transform: Transform | None  # of the axes after that; None leaves them alone

    @property
    def _on_sphere(self) -> bool:
        return self._transform is not None and self._transform.on_sphere

    def __str__(self) -> str:
        start = "each axis over its extent"
        if self._transform is None:
            return start if self._rescaled else "the axes as given"
        if self._on_sphere:
            return "longitude and latitude, on the sphere"
        return f"{start}, then {_describe(self._transform)}" if self._rescaled else _describe(self._transform)

    def __repr__(self) -> str:
        return f"<AxisFrame: {self}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, AxisFrame):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        arrays = (store_transform(self._transform) or {}).values()
        return self._dims, self._rescaled, *(array.tobytes() for array in arrays)

    def __getstate__(self) -> Stored:
        return {"dims": self._dims, "rescaled": self._rescaled, "mapping": store_transform(self._transform)}

    def __setstate__(self, state: Stored) -> None:
        vars(self).update(vars(load_frame(state)))


def load_frame(stored: Stored) -> AxisFrame:
    return AxisFrame(stored["dims"], stored["rescaled"], load_transform(stored["mapping"]))


def store_transform(transform: Transform | None) -> Stored | None:
    if transform is None:
        return None
    return {
        "origin": transform.origin,
        "knots": transform.knots,
        "knots_before": transform.knots_before,
        "matrix": transform.matrix,
    } | ({} if transform.rotation is None else {"rotation": transform.rotation})


def load_transform(stored: Stored | None) -> Transform | None:
    if stored is None:
        return None
    return Transform(
        stored["origin"], stored["knots"], stored["knots_before"], stored["matrix"], stored.get("rotation")
    )


def _describe(transform: Transform) -> str:
    """Such as "distances in (x / 3e+04, evened y / 0.2)"."""
    names = axis_names(len(transform.origin))
    if transform.rotation is not None:
        sums = [_describe_row(row, names) for row in transform.rotation]
        names = [f"({each})" if " " in each else each for each in sums]
    is_evened = np.diff(transform.knots_before) > 0
    names = [f"evened {name}" if evened else name for name, evened in zip(names, is_evened, strict=True)]
    return f"distances in ({', '.join(_describe_row(row, names) for row in transform.matrix)})"


def _describe_row(row: Floats, names: Sequence[str]) -> str:
    used = np.flatnonzero(row).tolist()
    if len(used) == 1:
        return f"{names[used[0]]} / {1 / abs(row[used[0]]):.3g}"
    return " + ".join(f"{row[axis]:.3g} {names[axis]}" for axis in used).replace("+ -", "- ")


def canonical_degrees(points: Floats) -> Floats:
    """The (m, 2) points with one pair of numbers for each place, so that repeats are seen as such."""
    longitude, latitude = points.T
    if (beyond := np.abs(latitude) > 90 + _ROUNDING).any():
        raise ValueError(
            f"latitudes are beyond ±90° in {name_rows(np.flatnonzero(beyond))}. With geographic=True the first "
            "column is the longitude and the second the latitude, both in degrees: are they swapped?"
        )
    longitude = np.where((longitude < -180) | (longitude >= 180), longitude % 360, longitude)
    longitude = np.where(longitude >= 180, longitude - 360, longitude)
    longitude = np.where(np.abs(longitude) > 180 - _ROUNDING, -180, longitude)
    at_pole = np.abs(latitude) > 90 - _ROUNDING
    return np.column_stack([np.where(at_pole, 0, longitude), np.where(at_pole, np.copysign(90, latitude), latitude)])


def onto_sphere(x: Floats) -> Transform:
    """For (2, m) nodes. A region is turned to face along the first axis, so that its patches lie side by side."""
    plain = Transform.of(np.zeros(2), np.eye(3))
    middle = plain.apply(x).mean(axis=1)
    if np.linalg.norm(middle) < _REGIONAL:
        return plain
    return Transform.of(np.zeros(2), np.vstack([middle / np.linalg.norm(middle), *east_and_north(middle[None])[0]]))


def east_and_north(places: Floats) -> Floats:
    """[place, east or north, axis]: unit vectors along the sphere, above each of the (n, 3) places."""
    east = np.arctan2(places[:, 1], places[:, 0])
    north = np.arctan2(places[:, 2], np.hypot(places[:, 0], places[:, 1]))
    eastward = [-np.sin(east), np.cos(east), np.zeros_like(east)]
    northward = [-np.sin(north) * np.cos(east), -np.sin(north) * np.sin(east), np.cos(north)]
    return np.moveaxis(np.array([eastward, northward]), -1, 0)


def chord(degrees: float) -> float:
    """The straight distance that goes with an arc. Half a circle reaches everywhere, however it is rounded."""
    return 2 * float(np.sin(np.radians(degrees) / 2)) if degrees < 180 else 3.0
