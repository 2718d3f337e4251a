"""Longitude and latitude as unit vectors, and a flat view of one hemisphere."""

from itertools import combinations

import numpy as np

from .._native.types import Floats

# A place this near the hemisphere's boundary, in radians, counts as on it.
_RIM = 1e-9
_MAX_STEPS = 100


def unit_vectors(degrees: Floats) -> Floats:
    """From (n, 2) to (n, 3)."""
    with np.errstate(invalid="ignore"):  # a query may be infinite
        longitude, latitude = np.radians(degrees[:, 0] % 360), np.radians(degrees[:, 1])
        across = np.cos(latitude)
        return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])


def hemisphere_axes(vectors: Floats) -> Floats | None:
    """Three orthonormal rows, of which the first is the pole of a hemisphere that holds all the unit vectors."""
    for pole in (_nearest_in_hull(vectors), np.array([0.0, 0.0, 1.0]), np.array([0.0, 0.0, -1.0])):
        if (length := np.linalg.norm(pole)) > _RIM and (vectors @ pole).min() > -_RIM * length:
            return np.vstack([pole / length, np.linalg.svd(pole[None])[2][1:]])
    return None


def gnomonic(vectors: Floats, axes: Floats) -> Floats:
    """The projection from the sphere's centre, in which great circles are straight. NaN beyond the hemisphere."""
    height, *across = (sum(factor * axis for factor, axis in zip(row, vectors.T, strict=True)) for row in axes)
    return np.asarray(np.column_stack(across) / np.where(height > -_RIM, np.maximum(height, _RIM), np.nan)[:, None])


def _nearest_in_hull(vectors: Floats) -> Floats:
    """The point of their convex hull that is nearest to the origin, by the method of Gilbert, Johnson and Keerthi."""
    corners, nearest = vectors[:1], vectors[0]
    for _ in range(_MAX_STEPS):
        lowest = vectors[(vectors @ nearest).argmin()]
        if lowest @ nearest >= (1 - 1e-3) * (nearest @ nearest):  # any pole near the best one serves
            break
        faces = [np.vstack([lowest, *kept]) for size in range(3) for kept in combinations(corners, size)]
        feet = [(foot, face) for face in faces if (foot := _foot(face)) is not None]
        nearest, corners = min(feet, key=lambda pair: pair[0] @ pair[0])
    return np.asarray(nearest)


def _foot(face: Floats) -> Floats | None:
    """The point of a corner, an edge or a triangle that is nearest to the origin; None if that is on its boundary."""
    edges = (face[1:] - face[0]).T
    steps = np.linalg.lstsq(edges, -face[0], rcond=None)[0]
    return face[0] + edges @ steps if (steps >= 0).all() and steps.sum() <= 1 else None
