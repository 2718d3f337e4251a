"""Fit and evaluate in one call."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import cache
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._inputs.arrays import time_columns
from .._inputs.geometries import is_geometry_table, query_coordinates
from .._inputs.nodes import DuplicateNodesError
from .._inputs.options import without_none
from .._inputs.queries import as_queries, shape_of
from .._inputs.samples import Samples, is_triangulation, take_samples
from .._inputs.scalars import flag, one_of
from .._inputs.warn import warn
from .._interpolator import Interpolator
from .._methods.adaptive.frame import AxisFrame
from .._methods.adaptive.spline import AdaptiveSpline
from .._methods.elementary import Linear, Nearest, through_scipy
from .._methods.elements import AkimaTriangle, RenkaClineTriangle
from .._methods.lagrange import LagrangeTriangle
from .._methods.renka import RenkaCubicShepard, RenkaShepard
from .._methods.shepard import FrankeNielsonShepard, Shepard
from .._methods.thin_plate import LocalThinPlate
from .._methods.triangles import FrankeNielsonTriangle, McLainTriangle
from .._model.prediction import finish
from .._native.adaptive import MAX_SPLINE_DIMS
from .._native.core import MAX_DIMS
from .._output import lazy
from . import soundness

METHODS: dict[str, Callable[..., Interpolator]] = {
    "renka": RenkaShepard,
    "method1": FrankeNielsonShepard,
    "method2": FrankeNielsonTriangle,
    "lotps": LocalThinPlate,
    "mclain": McLainTriangle,
    "lagrange": LagrangeTriangle,
    "cshep2": RenkaCubicShepard,
    "adaptive": AdaptiveSpline,
    "akima": AkimaTriangle,
    "nearest": Nearest,
    "linear": Linear,
    "cubic": RenkaClineTriangle,
}
_KNOWN_OPTIONS = {name for cls in METHODS.values() for name in inspect.signature(cls).parameters}
_SCIPYS = ("nearest", "linear", "cubic")
_SPLINES_OWN = {"power", "smoothing", "max_distance", "anisotropy", "weights", "geographic", "outliers"}


def griddata(
    points: Any,
    values: ArrayLike,
    xi: Any,
    method: str | None = None,
    fill_value: complex = math.nan,
    rescale: bool | Literal["auto"] | AxisFrame | None = None,
    **options: Any,
) -> Any:
    """Interpolate scattered data, with the arguments of ``scipy.interpolate.griddata``.

    Parameters
    ----------
    points : array_like of shape (m, d), a tuple of d coordinate arrays, or a ``scipy.spatial.Delaunay``
        Coordinates may be ``datetime64`` or ``timedelta64``, in any unit.
    values : array_like of shape (m, ...)
    xi : array_like of shape (..., d), or a tuple of d arrays that broadcast to (...)
    method : str, optional
        "renka", "method1", "method2", "lotps", "mclain", "lagrange", "adaptive", "cshep2" or "akima"; or SciPy's
        "nearest", "linear" or "cubic". By default it is "renka" wherever that is sound, or if `nq` or `nw` is
        given. Otherwise "adaptive" answers, with a warning that says why: see the notes.
    fill_value : number, optional
        The result where the surface is undefined.
    rescale : bool, optional
        Measure each axis in its own extent. By default that is done only if one of several axes holds times,
        and never for "nearest" and "linear". The adaptive spline chooses by itself, and also takes a frame.
    **options
        The keyword arguments of the method's class. Every method takes `bounds`, `domain` and `max_distance`.

    Returns
    -------
    ndarray of shape ``(...) + values.shape[1:]``

    Notes
    -----
    Renka's method is unsound if it refuses the nodes; if it leaves holes inside their hull; if inside their box it
    leaves the data's range by a quarter of it, and not just by following their trend; if its error at held-out nodes
    is over both 1% of that range and 1.25 times the adaptive spline's; or if between uneven nodes it departs from
    linear interpolation clearly more than the spline does. That is tried at places that depend on the data alone, so
    the same method answers whatever the queries are.
    If Renka's method answers and still leaves a small hole inside the hull, a warning says so. A Shepard method that
    you name yourself warns if over 3% of the queries well inside the hull get no value. Giving `max_distance`, or one
    of the spline's own options, chooses the spline at once.

    As in SciPy, "nearest" and "linear" carry a NaN value to the queries beside it, unless you give `nan_policy`. Those
    two and "cubic" keep the first of different values at one place, with a warning, unless you give `duplicates`.

    "nearest" and "linear" give SciPy's results, to rounding, wherever those do not rest on a tie. On a lattice
    either diagonal of a cell is Delaunay's: pass SciPy's ``Delaunay`` as `points` to have its choice. In 2-D
    "cubic" is `RenkaClineTriangle`, which like SciPy's is a C¹ cubic on Delaunay's triangles, with other slopes.
    Up to 2-D, "linear" with ``extrapolate=True`` gives the nearest node's value outside the hull; beyond 2-D it
    needs SciPy.

    Examples
    --------
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> griddata(points, points.sum(axis=1), ([0.25, 0.5], 0.5), method="lotps").round(9)
    array([0.75, 1.  ])
    """
    if method is not None:
        one_of("method", method, *METHODS)
    samples = take_samples(points, values, range(1, MAX_DIMS + 1), "griddata")
    options = without_none(options | {"fill_value": fill_value, "rescale": rescale}, _KNOWN_OPTIONS)
    if "covariates" in options:
        raise TypeError(
            "griddata takes no covariates; call AdaptiveSpline(points, values, covariates=) with those at xi"
        )
    if is_geometry_table(xi):
        crs = samples.space.crs or ("EPSG:4326" if options.get("geographic") else None)
        xi = query_coordinates(xi, crs, samples.space.dims)
    xi = _as_argument(xi, samples.space.dims, method in _SCIPYS)
    if method in _SCIPYS:
        return _as_scipy(method, samples, points if is_triangulation(points) else None, xi, options)
    if method is None and not flag("geographic", options.get("geographic", False)):
        options.pop("geographic", None)  # switched off, it asks for nothing
    if method is None and (options.keys() & _SPLINES_OWN or isinstance(rescale, str | AxisFrame)):
        method = "adaptive"
    if method is None and not options.keys() & {"nq", "nw"}:
        return _by_default(samples, xi, options)
    return _answer(METHODS[method or "renka"](samples, samples.values, **options), xi)


def _as_argument(xi: Any, dims: int, as_scipy: bool) -> Any:
    """As in SciPy, a flat array is a list of points; and its own methods keep the whole shape of 1-D queries."""
    if isinstance(xi, tuple) or time_columns(xi) is not xi:
        return xi
    if dims == 1:
        return (xi,) if as_scipy else xi
    shape = shape_of(xi)
    return tuple(xi[axis::dims] for axis in range(dims)) if len(shape) == 1 and shape[0] % dims == 0 else xi


def _as_scipy(method: str, samples: Samples, triangulation: Any, xi: Any, options: dict[str, Any]) -> Any:
    dims = samples.space.dims
    if method == "cubic" and dims > 2:
        raise ValueError(f'method="cubic" is for 1-D and 2-D nodes, as in SciPy; in {dims}-D try method="adaptive"')
    try:
        if (method == "linear" and dims > 2) or (method == "cubic" and dims == 1):
            return through_scipy(method, samples, triangulation, xi, **options)
        if method == "linear" and triangulation is not None:
            return Linear(samples, samples.values, triangulation.simplices, **options)(xi)
        return METHODS[method](samples, samples.values, **options)(xi)
    except DuplicateNodesError as error:
        if "duplicates" in options:
            raise
        warn(f"griddata keeps the first value at each place, since {error}")
    return _as_scipy(method, samples, triangulation, xi, options | {"duplicates": "first"})


def _by_default(samples: Samples, xi: Any, options: dict[str, Any]) -> Any:
    if samples.space.dims > MAX_SPLINE_DIMS:
        return _answer(RenkaShepard(samples, samples.values, **options), xi)
    spline = cache(lambda: AdaptiveSpline._without_warning(samples, samples.values, **options))
    try:
        renka = RenkaShepard(samples, samples.values, **options)
    except ValueError as error:
        reason: str | None = f"Renka's method refuses the nodes: {'they are 1-D' if samples.space.dims == 1 else error}"
    else:
        if (reason := soundness.fault(renka._model, spline)) is None:
            return _answer(renka, xi, only_many=False)
        del renka
    answer = spline()
    warn(
        f"griddata answered with the adaptive spline, because {str(reason).rstrip('.')}. "
        'Pass method="adaptive" to choose it without this warning.'
    )
    answer._warn_if_inaccurate()
    return answer(xi)


def _answer(interpolator: Interpolator, xi: Any, only_many: bool = True) -> Any:
    """Shepard's methods have no value beyond every node's radius, as between survey lines. The user is told."""
    model = interpolator._model
    if not isinstance(interpolator, Shepard) or lazy.holds_dask([xi]) or model.options.max_distance is not None:
        return interpolator(xi)
    queries = as_queries([xi], model.samples.space)
    raw = model.predict(queries, progress=model.options.progress)
    results = finish(raw, model.options)
    if fraction := soundness.undefined_inside(model, queries, raw, only_many):
        warn(
            f"{soundness.in_words(fraction)} of the queries inside the nodes' hull are too far from every node for "
            f"{model.name}, as between survey lines, and got fill_value, by default NaN. "
            'Pass method="adaptive" for a surface without holes.'
        )
    return results
