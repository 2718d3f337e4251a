"""The base class: the public methods that all the classes share. Each is a view of a fitted model."""

from __future__ import annotations

import inspect
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.arrays import read_only
from ._inputs.lengths import Ruler
from ._inputs.options import OptionArguments, Options, describe_options, rescale_flag, taking_options
from ._inputs.queries import collect_axes
from ._inputs.samples import Samples, take_samples
from ._model.method import FieldGroup, Method, Stored
from ._model.model import Model
from ._model.stored import PublicClass, store_options
from ._native.surface import Quantity
from ._native.types import Array, Floats
from ._output import evaluation, maps, views
from ._validation.cross_validation import CrossValidation, cross_validate


class Interpolator(metaclass=PublicClass):
    """A fitted surface: the base class of all the methods.

    Make one with a subclass, such as `AdaptiveSpline`, and call it at points. It never changes, so threads may share
    it. Below, m is the number of nodes and d their dimension.

    Notes
    -----
    **Shapes.** A tuple of d arrays is always read as coordinates, as in SciPy, so give two 2-D queries as a list. The
    axes of a table of values need ``np.meshgrid`` first. Any z of a GeoDataFrame's nodes is ignored.

    **Nodes.** Their order never matters, except for `LagrangeTriangle`'s consecutive nodes, and large offsets such as
    map coordinates cost no accuracy. Exact repeats always merge. With ``duplicates="mean"`` or ``"first"``, so do nodes
    that are equal to rounding: within 9e-16 of their magnitude, or 6e-14 of the axis's spread. Integer coordinates
    are never merged so, nor is a long run of very closely spaced values, such as microsecond timestamps.

    **Fields with gaps** have their own nodes and hulls. For a fitted attribute such as ``radii``, take one field with
    `with_values`.

    **Masks** of NumPy, Dask, Astropy or Pint count as NaN, and so do ``pd.NA``, None and NaT. Such a query gets
    `fill_value`, as does an infinite one. Infinite nodes and values are always an error.

    **Times** may be ``datetime64``, ``timedelta64``, timestamps, or Astropy's ``Time`` and ``TimeDelta``. Queries must
    then be times too, in any unit. Time zones and scales become UTC. `points` and gradients count in the nodes' own
    unit from the earliest node: months and years in days, and Astropy's times in nanoseconds if they fit.

    **Units** may be Pint's or Astropy's. Queries are converted to the nodes' unit on each axis, or refused. Plain
    numbers are taken to be in that unit, and results are plain numbers. A duration or a quantity as ``max_distance``,
    ``rq`` or ``rw`` is converted if all the axes have one unit and are not rescaled, and is otherwise refused.
    ``grid_lines``, ``spacing`` and ``region`` are converted to each axis's unit, and `bounds` to that of the values.

    **Labels.** xarray objects are matched by the names of their dimensions, and aligned where two indexes hold the same
    labels in another order. pandas objects are paired by position, with a warning in that case, and likewise for the
    columns of nodes and queries. Objects whose indexes simply differ are paired by position. `to_xarray` and `to_map`
    keep the fields' names and labels; a name that is also an axis's becomes "field".

    **Triangles.** Of four cocircular nodes, the last by x and then y counts as just outside the others' circle.
    A triangle no thicker than the rounding of its corners counts as the line that it nearly is. In your own
    ``triangles``, overlaps are detected only along the edges of 2-D ones. One with an omitted corner becomes a hole,
    and the surface need not pass through a node that is in no triangle.
    """

    _method_type: ClassVar[type[Method[Any, Any]]]
    _defaults: ClassVar[Options] = Options()
    _quantity: ClassVar[Quantity] = "value"
    _name_in_errors: ClassVar[str | None] = None  # by default the class's own
    _model: Model
    _groups: list[FieldGroup[Any, Any]]  # the model's, to which a subclass gives their types

    def __init_subclass__(cls) -> None:
        """Spell out the shared options in the docstring and in the signature, for help() and editors."""
        own_names: Any = ()
        if "_method_type" in vars(cls):
            own_names = inspect.signature(vars(cls)["__init__"]).parameters
            cls.__init__ = taking_options(vars(cls)["__init__"], cls._defaults)  # type: ignore[method-assign]
        head, marker, tail = (cls.__doc__ or "").partition("{options}")
        if marker:
            indent = head[head.rfind("\n") :]  # newer Pythons strip the indentation of docstrings
            cls.__doc__ = head + describe_options(without=own_names).replace("\n    ", indent) + tail

    def __init__(self, points: Any, values: ArrayLike, method: Method[Any, Any], options: OptionArguments) -> None:
        samples, ruler = self._take(points, values, options)
        defaults = replace(self._defaults, rescale=True) if ruler.rescaled else self._defaults
        checked = defaults.updated(options, self._name_in_errors or type(self).__name__, samples)
        self._view(Model.fit(type(self).__name__, method, checked, samples))

    def _take(self, points: Any, values: ArrayLike, options: OptionArguments) -> tuple[Samples, Ruler]:
        """The checked samples, which may stand for the points; and the ruler for options that are distances."""
        method = self._method_type
        samples = take_samples(points, values, method.dimensions, self._name_in_errors or type(self).__name__)
        by_default = samples.space.has_time and samples.space.dims > 1 and method.rescales_times
        return samples, Ruler(samples.space, rescale_flag(options.get("rescale", by_default)))

    def _view(self, model: Model) -> Self:
        self._model, self._groups = model, model.groups
        # Dask names its tasks after a callable. Failing a name it takes the `repr`, whose hyphen it cannot parse.
        self.__name__ = type(self).__name__
        return self

    @classmethod
    def _of(cls, model: Model) -> Self:
        """The view of a model that is already fitted."""
        return cls.__new__(cls)._view(model)

    @property
    def points(self) -> Floats:
        """The nodes as given, of shape (m, d). Times are counted in their own unit, from the earliest."""
        return read_only(self._model.samples.points)

    @property
    def values(self) -> Array:
        """The values as given, of shape (m, ...)."""
        return read_only(self._model.samples.values)

    @property
    def ndim(self) -> int:
        """The dimension d of the nodes."""
        return int(self._model.samples.points.shape[1])

    @property
    def fill_value(self) -> complex:
        """The result where the surface is undefined."""
        return self._model.options.fill_value

    @property
    def bounds(self) -> tuple[float | None, float | None] | None:
        """The range to which results are clipped, in the unit of the values; None if there is none."""
        return None if self._model.options.bounds is None else self._model.options.bounds.as_pair()

    def with_values(self, values: ArrayLike) -> Self:
        """Fit other values at the same nodes, with the same options.

        It reuses the nodes' spatial order, and their triangles, rectangles or patches.

        Parameters
        ----------
        values : array_like of shape (m, ...)

        Returns
        -------
        Interpolator
            A new one of the same class.
        """
        return self._of(self._model.refit(values))

    def cross_validate(self, folds: Any = 10, groups: ArrayLike | None = None) -> CrossValidation:
        """Predict each value from a fit of the other folds, which makes every automatic choice afresh.

        It costs one fit for each fold, and gives the same answer every time.

        Parameters
        ----------
        folds : int, or a splitter of scikit-learn, optional
            Repeats of one place stay in one fold. With fewer groups or places than folds, each is a fold.
            A value that a splitter tests several times gets the mean of its residuals.
        groups : array_like of shape (m,), optional
            A label for each row, such as its track or its borehole. Rows of one group stay in one fold.

        Returns
        -------
        CrossValidation
            It has the ``residuals`` and their ``rmse``.
        """
        return cross_validate(self._model, folds, groups)

    def __call__(self, *xi: Any, covariates: Any = None, progress: bool | None = None) -> Any:
        """Evaluate the surface at points.

        Parameters
        ----------
        *xi : array_like
            One array of points, of shape (..., d); or d coordinate arrays that broadcast to (...).
            The points of a GeoDataFrame or a GeoSeries are converted to the nodes' reference system.
        covariates : array_like of shape (...) or (..., k), or named columns, optional
            Those at the points, which a fit with covariates needs. One number serves for all the points.
            xarray objects are matched by the names of their dimensions. A NaN gives `fill_value`.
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
        return evaluation.at_points(self._model, xi, self._quantity, progress, covariates)

    def gradient(self, *xi: Any, covariates: Any = None, progress: bool | None = None) -> Any:
        """Evaluate the analytic gradient at points. The arguments are those of a call.

        Returns
        -------
        ndarray of shape ``(...) + values.shape[1:] + (d,)``
            The derivative along each axis, per unit of `points`, with any covariates held fixed.
        """
        return evaluation.at_points(self._model, xi, "gradient", progress, covariates)

    def grid(
        self,
        *axes: Any,
        x: Any = None,
        y: Any = None,
        z: Any = None,
        covariates: Any = None,
        chunks: Any = None,
        progress: bool | None = None,
    ) -> Any:
        """Evaluate the surface on a grid. It is faster than a call at the grid's points, which it never builds.

        Parameters
        ----------
        *axes : 1-D array_like
            The coordinates along each of the d axes, in any order and with any spacing.
        x, y, z : 1-D array_like, optional
            The first three axes, by name.
        covariates : optional
            As for a call. A raster is matched by the names of its dimensions and by its coordinates.
        chunks : int, tuple, dict or "auto", optional
            Return a lazy Dask array, with blocks of this length along every axis, or along each as in ``{"x": 100}``.
        progress : bool, optional
            Show a tqdm bar.

        Returns
        -------
        ndarray of shape ``(len(x), len(y), ...) + values.shape[1:]``
        """
        given = collect_axes(axes, x, y, z)
        return evaluation.on_axes(self._model, given, self._quantity, chunks, progress, covariates)

    def to_xarray(
        self,
        *axes: Any,
        x: Any = None,
        y: Any = None,
        z: Any = None,
        covariates: Any = None,
        name: str | None = None,
        chunks: Any = None,
    ) -> Any:
        """Evaluate the surface on a grid, with labels. The axes, `covariates` and `chunks` are as for `grid`.

        Returns
        -------
        xarray.DataArray
            It has this `name`. Its dimensions are x, y and z (beyond 3-D x1, x2, ...), and then the fields'.
        """
        return views.labelled_grid(
            self._model, self._quantity, self.__name__, collect_axes(axes, x, y, z), name, chunks, covariates
        )

    def to_map(
        self,
        spacing: Any = None,
        region: Any = None,
        crs: Any = None,
        *,
        like: Any = None,
        covariates: Any = None,
        name: str | None = None,
        chunks: Any = None,
    ) -> Any:
        """The values on a regular 2-D grid, as an ``xarray.DataArray`` that a GIS can place.

        Write it with ``.to_netcdf(path)``, or after ``import rioxarray`` with ``.rio.to_raster(path)``. Several fields
        become a raster's bands, `fill_value` is its no-data value, and the values' name and units go on to it.
        Three slips are refused: a spacing in metres for nodes in degrees, degrees under a projected `crs`, and a
        `region` in the order of GeoPandas' ``total_bounds``.

        Parameters
        ----------
        spacing : float, or a pair for x and y
            The size of a cell, in the unit of the nodes. It may be a quantity or a duration.
        region : (west, east, south, north), optional
            The outermost cell centres. By default it is the nodes' box, rounded outward to the spacing.
            If the spacing does not divide it, east and north move outward to the next centre.
        crs : anything that ``pyproj.CRS`` takes, optional
            The reference system that the nodes are in, such as "EPSG:32633"; x is always eastward.
            By default it is that of a GeoDataFrame of nodes, or EPSG:4326 for a geographic fit, or else there is none.
        like : xarray.DataArray, optional
            A raster whose cells, two dimensions and reference system the map takes, in place of `spacing` and
            `region`. If `crs` is another system, the surface is evaluated at the cells' places in that one.
        covariates : optional
            As for `grid`, at the map's cells. An array without labels is arranged as the map is.
        name : str, optional
            The name of the variable in a file. By default it is that of the values, or else "value".
        chunks : optional
            As for `grid`: the map is then lazy, and may be larger than memory.

        Returns
        -------
        xarray.DataArray
            Its dimensions are the fields', and then (y, x). The first row is the northernmost.
            With `like`, the last two are named and ordered as its own are.
        """
        return maps.labelled_map(
            self._model, self._quantity, self.__name__, spacing, region, crs, like, name, chunks, covariates
        )

    def plot(
        self, ax: Any = None, *, field: Any = None, z: ArrayLike | None = None, covariates: Any = None, **options: Any
    ) -> Any:
        """Draw filled contours with the nodes, or in 1-D a curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        field : int or tuple of int, optional
            The field to draw, as an index into ``values.shape[1:]``. By default it is the first.
        z : float or sequence of float, optional
            The level of the slice on each axis beyond y. By default it is the middle.
        covariates : optional
            Rasters, on whose cells the surface is then drawn; or a number each. By default each is at the middle of
            its range, which the title says.
        **options
            For ``contourf``; and ``resolution`` (300) and ``colorbar`` (True).

        Returns
        -------
        matplotlib.axes.Axes
        """
        return views.draw_contours(self._model, self._quantity, self.__name__, ax, field, z, covariates, **options)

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
        model = self._model
        own = store_options(model.method, model.chosen, model.options)
        return (
            {"max_distance": model.options.max_distance} | own | {"bounds": self.bounds, "domain": model.options.domain}
        )

    def __sizeof__(self) -> int:
        return super().__sizeof__() + self._model.__sizeof__()

    def __getstate__(self) -> Stored:
        return self._model.stored()

    def __setstate__(self, state: Stored) -> None:
        self._view(Model.loaded(type(self).__name__, self._method_type, state))
