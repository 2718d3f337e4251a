"""The base class: the public face that all the methods share."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import read_only
from .._inputs.queries import Queries, as_grid_axes, as_queries, collect_axes
from .._inputs.samples import Samples, take_samples
from .._inputs.warn import warn
from .._native.types import Array, Floats
from . import lazy, stored, views
from .common import Common, CommonOptions, describe_options
from .evaluation import Evaluated, Evaluator
from .fitting import fit_parts
from .method import Method, Part, Stored
from .overshoot import OvershootWarning
from .public import PublicClass


class Interpolator(metaclass=PublicClass):
    """The base of all the methods. An interpolator never changes, so threads may share it."""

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
        common = self._defaults.updated(options, type(self).__name__)
        samples = take_samples(points, values, method.dimensions, type(self).__name__)
        if samples.frame.has_time and samples.frame.dims > 1 and "rescale" not in options and method.rescales_times:
            common = replace(common, rescale=True)
        self._fit(method, common, samples, [])

    def _fit(self, method: Method[Any, Any], common: Common, samples: Samples, earlier: list[Part[Any, Any]]) -> None:
        method, parts = fit_parts(method, common, samples, earlier)
        self._adopt(method, common, samples, parts)

    def _adopt(self, method: Method[Any, Any], common: Common, samples: Samples, parts: list[Part[Any, Any]]) -> None:
        self._method, self._common, self._samples, self._parts = method, common, samples, parts
        self._evaluator = Evaluator(method, common, samples, parts)
        self._warned: dict[str, object] = {}  # the lazy calls of which some block has warned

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

    def with_values(self, values: ArrayLike) -> Self:
        """An interpolator of other values, of shape (m, ...), at the same nodes with the same options.

        It reuses the nodes' spatial order, and their triangles, rectangles or cells.
        """
        return self._refitted(self._method, values)

    def _refitted(self, method: Method[Any, Any], values: ArrayLike) -> Self:
        other = object.__new__(type(self))
        other._fit(method, self._common, self._samples.with_values(values), self._parts)
        return other

    def __call__(self, *xi: Any, progress: bool | None = None) -> Any:
        """Evaluate at points of shape (..., d), or at d coordinate arrays that broadcast to (...).

        The result has shape ``(...) + values.shape[1:]``. Dask arrays give a lazy result. A result far
        beyond the range of the data, among the nodes, comes with an `OvershootWarning`.
        """
        return self._at_points(xi, False, progress)

    def gradient(self, *xi: Any, progress: bool | None = None) -> Any:
        """The analytic gradient, of shape ``(...) + values.shape[1:] + (d,)``; arguments as for a call."""
        return self._at_points(xi, True, progress)

    def grid(
        self, *axes: Any, x: Any = None, y: Any = None, z: Any = None, chunks: Any = None, progress: bool | None = None
    ) -> Any:
        """Evaluate on the tensor grid of d 1-D axes, without building its points.

        The first three axes may come as `x`, `y` and `z`. The result has shape
        ``(len(x), len(y), ...) + values.shape[1:]``. With `chunks`, the length of a block along every
        axis or along each (by position, or by name as in ``{"x": 100}``), or "auto", it is a lazy Dask array.
        """
        arrays = as_grid_axes(collect_axes(axes, x, y, z), self._samples.frame)
        if chunks is not None:
            return lazy.on_grid(self, arrays, chunks, list(self._samples.field_labels))
        return self._told(self._evaluator.on_grid(arrays, self._common.threads, self._shows(progress)))

    def to_xarray(
        self, *axes: Any, x: Any = None, y: Any = None, z: Any = None, name: str | None = None, chunks: Any = None
    ) -> Any:
        """The values on a grid, as an ``xarray.DataArray``.

        Its dimensions are x, y and z (beyond three dimensions x1, x2, ...), and then the fields'.
        """
        return views.labelled_grid(self, collect_axes(axes, x, y, z), self._samples.field_labels, name, chunks)

    def plot(self, ax: Any = None, *, field: Any = None, z: ArrayLike | None = None, **options: Any) -> Any:
        """Draw filled contours (in 1-D, a curve) with the nodes, and return the Matplotlib axes.

        `field` indexes ``values.shape[1:]``; `z` is a slice's level on each axis beyond y, by default the middle.
        Other options go to ``contourf``, except ``resolution`` (300) and ``colorbar`` (True).
        """
        return views.draw_contours(self._one_field(field)._blank(), self._samples.frame, ax, z, **options)

    def _one_field(self, field: Any) -> Self:
        values = views.one_field(self.values, field)
        return self if self.values.ndim == 1 else self._refitted(self._method.as_settled_in(self._parts), values)

    def _blank(self) -> Self:
        """The same surface, taking plain numbers and NaN where it is undefined."""
        plain = replace(self._samples, frame=self._samples.frame.plain())
        return self._sibling(replace(self._common, fill_value=np.nan), plain, self._parts)

    def _shows(self, progress: bool | None) -> bool:
        return self._common.progress if progress is None else progress

    def _at_points(self, xi: tuple[Any, ...], gradient: bool, progress: bool | None) -> Any:
        shows = self._shows(progress)
        if not shows and (results := self._evaluator.at_one_point(xi, gradient)) is not None:
            return results
        if lazy.holds_dask(xi):
            return lazy.at_points(self, xi, self._samples.frame, gradient)
        queries = as_queries(xi, self._samples.frame)
        return self._told(self._evaluator.at_points(queries, gradient, self._common.threads, shows))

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
        workers = self._common.threads or 1
        if wanted == "grid":
            evaluated = self._evaluator.on_grid(coordinates, workers, False)
        else:
            queries = as_queries([tuple(coordinates)], self._samples.frame.plain())
            evaluated = self._evaluator.at_points(queries, wanted == "gradient", workers, False)
        mine = object()
        if evaluated[1] is not None and self._warned.setdefault(call, mine) is mine:
            return self._told(evaluated)
        return evaluated[0]

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self).__init__).parameters
        facts = [f"{len(self.points)} nodes in {self.ndim}-D", f"{self.values.dtype} values {self.values.shape}"]
        for name, value in self._options_shown().items():
            if value is not None and not np.isscalar(value):
                facts.append(f"{name}=...")
            elif value != (defaults[name].default if name in defaults else None) and repr(value) != "nan":
                facts.append(f"{name}={value!r}")
        return f"<{type(self).__name__}: {', '.join(facts)}>"

    def _options_shown(self) -> Stored:
        return stored.store_options(self._method, self._common)

    def __getstate__(self) -> Stored:
        return stored.store(self._method, self._common, self._samples, self._parts)

    def __setstate__(self, state: Stored) -> None:
        self._adopt(*stored.load(self._method_type, state, type(self).__name__))
