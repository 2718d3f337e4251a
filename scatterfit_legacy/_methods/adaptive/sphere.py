"""Longitudes and latitudes."""

import numpy as np

from ..._inputs.arrays import name_rows
from ..._native.mapping import Mapping
from ..._native.types import Floats

_ROUNDING = 1e-11  # in degrees: of an angle that a sum of many steps has made
# Nodes whose mean lies this far from the sphere's centre cover only a region.
_REGIONAL = 0.5773


def canonical(points: Floats) -> Floats:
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


def onto_sphere(x: Floats) -> Mapping:
    """For (2, m) nodes. A region is turned to face along the first axis, so that its cells lie side by side."""
    plain = Mapping.of(np.zeros(2), np.eye(3))
    middle = plain.place(x).mean(axis=1)
    if np.linalg.norm(middle) < _REGIONAL:
        return plain
    return Mapping.of(np.zeros(2), np.vstack([middle / np.linalg.norm(middle), *east_and_north(middle[None])[0]]))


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
