"""Fit and evaluate in one call."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.interpolator import Interpolator
from .._inputs.options import one_of
from .lagrange import LagrangeTriangle
from .renka import RenkaShepard
from .shepard import FrankeNielsonShepard
from .thin_plate import LocalThinPlate
from .triangles import FrankeNielsonTriangle, McLainTriangle

METHODS: dict[str, Callable[..., Interpolator]] = {
    "renka": RenkaShepard,
    "method1": FrankeNielsonShepard,
    "method2": FrankeNielsonTriangle,
    "lotps": LocalThinPlate,
    "mclain": McLainTriangle,
    "lagrange": LagrangeTriangle,
}


def griddata(points: Any, values: ArrayLike, xi: Any, method: str = "renka", **options: Any) -> Any:
    """Interpolate scattered data, with the arguments of ``scipy.interpolate.griddata``.

    Parameters
    ----------
    points : array_like of shape (m, d), or a tuple of d coordinate arrays
    values : array_like of shape (m, ...)
    xi : array_like of shape (..., d), or a tuple of d arrays that broadcast to (...)
    method : {"renka", "method1", "method2", "lotps", "mclain", "lagrange"}, optional
    **options
        The keyword arguments of the method's class.

    Returns
    -------
    ndarray of shape ``(...) + values.shape[1:]``

    Examples
    --------
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> griddata(points, points.sum(axis=1), ([0.25, 0.5], 0.5), method="lotps").round(9)
    array([0.75, 1.  ])
    """
    interpolator = METHODS[one_of("method", method, *METHODS)](points, values, **options)
    if not isinstance(xi, tuple) and np.ndim(xi) == 1 and np.size(xi) % interpolator.ndim == 0:
        xi = np.reshape(xi, (-1, interpolator.ndim))  # as in SciPy, a flat array is a list of points
    return interpolator(xi)
