"""The base class: the public face that all the methods share."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.arrays import read_only
from ._inputs.lengths import Ruler
from ._inputs.queries import Queries, as_grid_axes, as_queries, collect_axes
from ._inputs.samples import Samples, take_samples
from ._inputs.warn import warn
from ._model import stored
from ._model.common import Common, CommonOptions, describe_options
from ._model.evaluation import Evaluated, Evaluator
from ._model.fitting import fit_parts
from ._model.method import Method, Part, Stored
from ._model.overshoot import OvershootWarning
from ._model.public import PublicClass
from ._model.size import bytes_of_arrays
from ._native.types import Array, Floats
from ._output import lazy, maps, views


class Interpolator(metaclass=PublicClass):
    """A fitted surface: the base class of all the methods.

    Make one with a subclass, such as `AdaptiveSpline`, and call it at points. It never changes, so threads may share
    it. Below, m is the number of nodes and d their dimension.
    """

    _method_type: ClassVar[type[Method[Any, Any]]]
    _defaults: ClassVar[Common] = Common()
    _parts: list[Part[Any, Any]]

    def __init_subclass__(cls) -> None:
        """Spell out the common options in the docstring and in the signature, for help() and editors."""
        own_names: set[str] = set()
        if "_method_type" in vars(cls):
            initialise = vars(cls)["__init__"]
            signature = inspect.signature(initialise)
            *own, _ = signature.parameters.values()
            own_names = {parameter.name for parameter in own}
            common = [parameter for parameter in cls._defaults.parameters() if parameter.name not in own_names]
            initialise.__signature__ = signature.replace(parameters=own + common)
        head, marker, tail = (cls.__doc__ or "").partition("{common}")
        if marker:
            indent = head[head.rfind("\n") :]  # newer Pythons strip the indentation of docstrings
            cls.__doc__ = head + describe_options(without=own_names).replace("\n    ", indent) + tail

    def __init__(self, points: Any, values: ArrayLike, method: Method[Any, Any], options: CommonOptions) -> None:
        samples, ruler = self._take(points, values, options)
        defaults = replace(self._defaults, rescale=True) if ruler.rescaled else self._defaults
        self._fit(method, defaults.updated(options, self._name_in_errors(), samples), samples, [])

    def _take(self, points: Any, values: ArrayLike, options: CommonOptions) -> tuple[Samples, Ruler]:
        """The checked samples, which may stand for the points; and the ruler for options that are distances."""
        samples = take_samples(points, values, self._method_type.dimensions, self._name_in_errors())
        by_default = samples.space.has_time and samples.space.dims > 1 and self._method_type.rescales_times
        return samples, Ruler(samples.space, bool(options.get("rescale", by_default)))

    def _name_in_errors(self) -> str:
        return type(self).__name__

    def _fit(self, method: Method[Any, Any], common: Common, samples: Samples, earlier: list[Part[Any, Any]]) -> None:
        method, parts = fit_parts(method, common, samples, earlier)
        self._adopt(method, common, samples, parts)

    def _adopt(self, method: Method[Any, Any], common: Common, samples: Samples, parts: list[Part[Any, Any]]) -> None:
        self._method, self._common, self._samples, self._parts = method, common, samples, parts
        self._evaluator = Evaluator(method, common, samples, parts)
        self._warned: dict[str, object] = {}  # the lazy calls of which some block has warned
        # Dask names its tasks after a callable. Failing a name it takes the `repr`, whose hyphen it cannot parse.
        self.__name__ = type(self).__name__

    def _sibling(self, common: Common, samples: Samples, parts: list[Part[Any, Any]]) -> Self:
        other = object.__new__(type(self))
        other._adopt(self._method, common, samples, parts)
        return other

    @property
    def points(self) -> Floats:
        """The nodes as given, of shape (m, d). Times are counted in their own unit, from the earliest."""
        return read_only(self._samples.points)

    @property
    def values(self) -> Array:
        """The values as given, of shape (m, ...)."""
        return read_only(self._samples.values)

    @property
    def ndim(self) -> int:
        """The dimension d of the nodes."""
        return int(self._samples.points.shape[1])

    @property
    def fill_value(self) -> complex:
        """The result where the surface is undefined."""
        return self._common.fill_value

    @property
    def bounds(self) -> tuple[float | None, float | None] | None:
        """The range to which results are clipped, in the unit of the values; None if there is none."""
        return None if self._common.bounds is None else self._common.bounds.as_pair()

    def with_values(self, values: ArrayLike) -> Self:
        """Fit other values at the same nodes, with the same options.

        It reuses the nodes' spatial order, and their triangles, rectangles or cells.

        Parameters
        ----------
        values : array_like of shape (m, ...)

        Returns
        -------
        Interpolator
            A new one of the same class.
        """
        return self._refitted(self._method, values)

    def _refitted(self, method: Method[Any, Any], values: ArrayLike) -> Self:
        other = object.__new__(type(self))
        other._fit(method, self._common, self._samples.with_values(values), self._parts)
        return other

    def __call__(self, *xi: Any, progress: bool | None = None) -> Any:
        """Evaluate the surface at points.

        Parameters
        ----------
        *xi : array_like
            One array of points, of shape (..., d); or d coordinate arrays that broadcast to (...).
        progress : bool, optional
            Show a tqdm bar. By default it is as the fit was told.

        Returns
        -------
        ndarray of shape ``(...) + values.shape[1:]``
            It is a lazy Dask array if the queries are.

        Warns
        -----
        OvershootWarning
            If a value among the nodes lies far beyond the range of the data.
        """
        return self._at_points(xi, False, progress)

    def gradient(self, *xi: Any, progress: bool | None = None) -> Any:
        """Evaluate the analytic gradient at points. The arguments are those of a call.

        Returns
        -------
        ndarray of shape ``(...) + values.shape[1:] + (d,)``
            The slope along each axis, per unit of `points`.
        """
        return self._at_points(xi, True, progress)

    def grid(
        self, *axes: Any, x: Any = None, y: Any = None, z: Any = None, chunks: Any = None, progress: bool | None = None
    ) -> Any:
        """Evaluate the surface on a grid. It is faster than a call at the grid's points, which it never builds.

        Parameters
        ----------
        *axes : 1-D array_like
            The coordinates along each of the d axes, in any order and with any spacing.
        x, y, z : 1-D array_like, optional
            The first three axes, by name.
        chunks : int, tuple, dict or "auto", optional
            Return a lazy Dask array, with blocks of this length along every axis, or along each as in ``{"x": 100}``.
        progress : bool, optional
            Show a tqdm bar.

        Returns
        -------
        ndarray of shape ``(len(x), len(y), ...) + values.shape[1:]``
        """
        return self._grid(as_grid_axes(collect_axes(axes, x, y, z), self._samples.space), chunks, progress)

    def _grid(self, arrays: list[Floats], chunks: Any, progress: bool | None) -> Any:
        if chunks is not None:
            return lazy.on_grid(self, arrays, chunks, list(self._samples.field_labels))
        return self._told(self._evaluator.on_grid(arrays, self._common.threads, self._shows(progress)))

    def to_xarray(
        self, *axes: Any, x: Any = None, y: Any = None, z: Any = None, name: str | None = None, chunks: Any = None
    ) -> Any:
        """Evaluate the surface on a grid, with labels. The axes and `chunks` are as for `grid`.

        Returns
        -------
        xarray.DataArray
            It has this `name`. Its dimensions are x, y and z (beyond 3-D x1, x2, ...), and then the fields'.
        """
        return views.labelled_grid(self, collect_axes(axes, x, y, z), self._samples.field_labels, name, chunks)

    def to_map(
        self, spacing: Any, region: Any = None, crs: Any = None, *, name: str = "value", chunks: Any = None
    ) -> Any:
        """The values on a regular 2-D grid, as an ``xarray.DataArray`` that a GIS can place.

        Write it with ``.to_netcdf(path)``, or after ``import rioxarray`` with ``.rio.to_raster(path)``.

        Parameters
        ----------
        spacing : float, or a pair for x and y
            The size of a cell, in the unit of the nodes. It may be a quantity or a duration.
        region : (west, east, south, north), optional
            The outermost cell centres. By default it is the nodes' box, rounded outward to the spacing.
            If the spacing does not divide it, east and north move outward to the next centre.
        crs : anything that ``pyproj.CRS`` takes, optional
            The reference system that the nodes are in, such as "EPSG:32633"; x is always eastward.
            By default it is EPSG:4326 for a geographic fit, and otherwise there is none.
        name : str, optional
            The name of the variable in a file.
        chunks : optional
            As for `grid`: the map is then lazy, and may be larger than memory.

        Returns
        -------
        xarray.DataArray
            Its dimensions are the fields', and then (y, x). The first row is the northernmost.
        """
        plan = maps.plan_map(self._samples, self._parts, self._method.geographic, spacing, region, crs, chunks is None)
        return maps.labelled_map(self._grid(plan.axes, chunks, None), plan, self, self._samples.field_labels, name)

    def plot(self, ax: Any = None, *, field: Any = None, z: ArrayLike | None = None, **options: Any) -> Any:
        """Draw filled contours with the nodes, or in 1-D a curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        field : int or tuple of int, optional
            The field to draw, as an index into ``values.shape[1:]``. By default it is the first.
        z : float or sequence of float, optional
            The level of the slice on each axis beyond y. By default it is the middle.
        **options
            For ``contourf``; and ``resolution`` (300) and ``colorbar`` (True).

        Returns
        -------
        matplotlib.axes.Axes
        """
        return views.draw_contours(self._one_field(field)._blank(), self._samples.space, ax, z, **options)

    def _one_field(self, field: Any) -> Self:
        values = views.one_field(self.values, field)
        return self if self.values.ndim == 1 else self._refitted(self._method.as_settled_in(self._parts), values)

    def _blank(self) -> Self:
        """The same surface, taking plain numbers and NaN where it is undefined."""
        plain = replace(self._samples, space=self._samples.space.plain())
        return self._sibling(replace(self._common, fill_value=np.nan), plain, self._parts)

    def _bare(self) -> Self:
        """The same surface, NaN where it is undefined and not clipped: to judge it by."""
        if self._common.bounds is None and np.isnan(self.fill_value):
            return self
        return self._sibling(replace(self._common, fill_value=np.nan, bounds=None), self._samples, self._parts)

    def _shows(self, progress: bool | None) -> bool:
        return self._common.progress if progress is None else progress

    def _at_points(self, xi: tuple[Any, ...], gradient: bool, progress: bool | None) -> Any:
        may_show = progress or self._common.progress  # a call of _shows would slow each single point
        if not may_show and (results := self._evaluator.at_one_point(xi, gradient)) is not None:
            return results
        if lazy.holds_dask(xi):
            return lazy.at_points(self, xi, self._samples.space, gradient)
        queries = as_queries(xi, self._samples.space)
        return self._told(self._evaluator.at_points(queries, gradient, self._common.threads, self._shows(progress)))

    def _evaluate(self, queries: Queries) -> Evaluated:
        """Without the warning, for a caller that has a better answer to an overshoot."""
        return self._evaluator.at_points(queries, False, self._common.threads, self._common.progress)

    def _told(self, evaluated: Evaluated) -> Array:
        results, overshoot = evaluated
        if overshoot is not None:
            remedy = self._method.overshoot_remedy()
            warn(overshoot.message(self._samples, type(self).__name__, remedy), OvershootWarning)
        return results

    def _block(self, coordinates: Sequence[Array], wanted: str, call: str) -> Array:
        """One task of a lazy `call`, on plain numbers. Dask has its own threads, so by default this uses one."""
        workers = self._common.threads if self._common.workers else 1
        if wanted == "grid":
            evaluated = self._evaluator.on_grid(coordinates, workers, False)
        else:
            queries = as_queries([tuple(coordinates)], self._samples.space.plain())
            evaluated = self._evaluator.at_points(queries, wanted == "gradient", workers, False)
        mine = object()
        if evaluated[1] is not None and self._warned.setdefault(call, mine) is mine:
            return self._told(evaluated)
        return evaluated[0]

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self).__init__).parameters
        facts = [f"{len(self.points)} nodes in {self.ndim}-D", f"{self.values.dtype} values {self.values.shape}"]
        for name, value in self._options_shown().items():
            if value is not None and not np.isscalar(value) and name != "bounds":
                facts.append(f"{name}=...")
            elif value != (defaults[name].default if name in defaults else None) and repr(value) != "nan":
                facts.append(f"{name}={value!r}")
        return f"<{type(self).__name__}: {', '.join(facts)}>"

    def _options_shown(self) -> Stored:
        common = self._common
        limits = {"bounds": self.bounds, "domain": common.domain}
        return {"max_distance": common.max_distance} | stored.store_options(self._method, common) | limits

    def __sizeof__(self) -> int:
        return super().__sizeof__() + bytes_of_arrays(self)

    def __getstate__(self) -> Stored:
        return stored.store(self._method, self._common, self._samples, self._parts)

    def __setstate__(self, state: Stored) -> None:
        self._adopt(*stored.load(self._method_type, state, type(self).__name__))
