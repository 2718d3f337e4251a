"""What theory promises of each method: it interpolates, it is exact for a degree, and its gradient is its derivative.

For McLain's and Cătinaş's methods and the adaptive spline, no more can be checked exactly.
"""

from collections.abc import Iterator
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from .._native.types import Floats
from . import routes
from .checks import Check, Group, Kind, agreement

_SIDE = 5


def _class(name: str, dims: int, degree: int, /, **options: Any) -> tuple[str, routes.Route, int, int]:
    label = ", ".join([f"{name} in {dims}-D", *(f"{key}={value!r}" for key, value in options.items())])
    return label, partial(routes.by_class, name, **options), dims, degree


def _pair(fit: str, dims: int) -> tuple[str, routes.Route, int, int]:
    return f"{fit}, {routes.WITH_WORKSPACES[fit]}".upper(), partial(routes.with_workspaces, fit), dims, 2


def _nodes(dims: int, rng: np.random.Generator) -> Floats:
    """In 3-D a shaken lattice, whose tetrahedra need no SciPy."""
    if dims != 3:
        return rng.random((150, dims))
    return np.asarray((np.argwhere(np.ones((_SIDE,) * 3)) + rng.uniform(-0.15, 0.15, (_SIDE**3, 3))) / (_SIDE - 1))


def _tetrahedra() -> Any:
    """Six in each cube of that lattice: the paths along its edges from its lowest corner to its highest."""
    strides = _SIDE**2, _SIDE, 1
    paths = np.cumsum([(0, *steps) for steps in permutations(strides)], axis=1)
    return np.add.outer(np.argwhere(np.ones((_SIDE - 1,) * 3)) @ strides, paths).reshape(-1, 4)


# A label, a route, its dimension, and the degree for which it is exact.
_ROUTINES = [
    ("E01SEF, E01SFF", routes.e01sef, 2, 2),
    _pair("fntgen", 2),
    _pair("e01tkf", 4),
    _pair("e01tmf", 5),
    _pair("e01zmf", 6),
]
_CLASSES = [
    _class("FrankeNielsonShepard", 2, 2),
    _class("FrankeNielsonTriangle", 2, 2),
    _class("LocalThinPlate", 2, 1),
    _class("RenkaShepard", 4, 2),
    _class("RenkaClineTriangle", 2, 1),
    _class("AkimaTriangle", 2, 1, edition="acm"),
    _class("AkimaTriangle", 2, 1, edition="ncar"),
]
_MCLAIN = [
    (label, route if dims == 2 else partial(route, triangles=_tetrahedra()), dims, degree)
    for label, route, dims, degree in (
        _class("McLainTriangle", dims, 2, nodal=nodal) for dims in (2, 3) for nodal in ("least_squares", "nearest")
    )
]
_LAGRANGE = [
    _class("LagrangeTriangle", 2, degree, nodes=nodes, degree=degree)
    for nodes, degree in (("consecutive", 1), ("consecutive", 2), ("nearest", 2), ("nearest", 3))
]
_ADAPTIVE = [
    *(_class("AdaptiveSpline", 2, degree, power=power) for power, degree in ((1, 0), (2, 1), (3, 1), (5, 2))),
    *(_class("AdaptiveSpline", dims, 0) for dims in (1, 3)),
]


def _polynomial(points: Floats, degree: int) -> tuple[Floats, Floats]:
    """A power of a plane, and its gradient."""
    direction = np.cos(np.arange(points.shape[1]))
    plane = 2 + points @ direction / points.shape[1]
    return plane**degree, degree * plane[:, None] ** (degree - 1) * direction / points.shape[1]


def _checks(subjects: list[tuple[str, routes.Route, int, int]]) -> Iterator[Check]:
    step = 1e-6
    for label, route, dims, degree in subjects:
        rng = np.random.default_rng(1979)
        points, queries = _nodes(dims, rng), rng.uniform(0.3, 0.7, (20, dims))
        values = np.sin(3 * points.sum(axis=1) / dims) + points[:, 0] ** 4
        yield agreement(f"{label}: interpolates", route(points, values, points).value, values, 1e-9)
        surface, exact = route(points, _polynomial(points, degree)[0], queries), _polynomial(queries, degree)
        yield agreement(f"{label}: exact for degree {degree}", surface.value, exact[0], 1e-9, True)
        if surface.gradient is None:
            continue
        yield agreement(f"{label}: and so is its gradient", surface.gradient, exact[1], 1e-7)
        shifts = step * np.eye(dims)[:, None]
        surface = route(points, values, np.concatenate([queries, *(queries + shifts), *(queries - shifts)]))
        ahead, behind = surface.value[len(queries) :].reshape(2, dims, -1)
        gradients = np.asarray(surface.gradient)[: len(queries)]
        yield agreement(f"{label}: gradient is its derivative", gradients, (ahead - behind).T / (2 * step), 1e-5, True)


GROUPS = [
    Group(Kind.OWN, f"Interpolation and exactness: {name}", partial(_checks, subjects))
    for name, subjects in (
        ("McLain (1976)", _MCLAIN),
        ("Catinas (2006)", _LAGRANGE),
        ("the adaptive spline", _ADAPTIVE),
        ("the other classes", _CLASSES),
        ("legacy calls", _ROUTINES),
    )
]
