"""What all the interpolators share: their input, their calls and their stored form."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _lazy, _views
from ._arrays import Array, Floats, Ints, name_rows, read_only
from ._labels import field_labels, node_dimensions, nodes_first
from ._nodes import Nodes, prepare_nodes
from ._queries import Request, as_grid_axes, as_query_points, progress_bar, query_shape
from ._samples import group_fields, own_points, own_values, real_table
from ._status import CoreError

PICKLE_FORMAT = 1

Arrays = dict[str, Any]

_COMMON_PARAMETERS = """
    fill_value : number, optional
        The value, and each component of the gradient, where the surface is undefined. NaN by default.
    extrapolate : bool, optional
        Give every finite query a finite value, as the notes describe.
    duplicates : {"error", "mean", "first"}, optional
        What to do with different values at one place. Exact repeats always merge.
    nan_policy : {"raise", "omit"}, optional
        With "omit", each field is fitted to the rows where it is not NaN or masked.
    rescale : bool, optional
        Measure each axis in its own extent. Queries and gradients stay in the units of `points`.
    workers : int, optional
        The number of threads: by default OpenMP's setting, and with -1 one for each processor.
    progress : bool, optional
        Show a tqdm bar during evaluations.
"""


@dataclass(frozen=True)
class Part:
    """The fit of the fields that have values at the same rows."""

    columns: Array  # in the real table of values
    nodes: Nodes
    geometry: Arrays  # what depends on the nodes alone
    fit: Arrays


class Interpolator(ABC):
    """The base of all the methods. An interpolator never changes, so threads may share it."""

    _dimensions: ClassVar[tuple[int, ...]] = (2,)

    def __init_subclass__(cls) -> None:
        if cls.__doc__:
            head, marker, tail = cls.__doc__.partition("{common}")
            indent = head[head.rfind("\n") :]  # newer Pythons strip the indentation of docstrings
            cls.__doc__ = head + (_COMMON_PARAMETERS.strip().replace("\n    ", indent) if marker else "") + tail

    def __init__(self, points: Any, values: ArrayLike, options: Arrays) -> None:
        self._options = options
        self._points, self._layout = own_points(points, self._dimensions, type(self).__name__)
        self._dimension_names = node_dimensions(points)
        self._take_values(values, [])

    @abstractmethod
    def _least_nodes(self) -> int: ...

    @abstractmethod
    def _build_geometry(self, nodes: Nodes) -> Arrays: ...

    @abstractmethod
    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        """Fit (m, fields) values in spatial order."""

    @abstractmethod
    def _evaluator(self, part: Part) -> Callable[..., Ints]:
        """The core's evaluation routine, given all its arguments but the request."""

    def _rescales(self) -> bool:
        return bool(self._options["rescale"])

    @property
    def _workers(self) -> int:
        workers = self._options["workers"]
        return (os.cpu_count() or 1) if workers == -1 else workers or 0

    def _take_values(self, values: ArrayLike, earlier: list[Part]) -> None:
        values = nodes_first(values, self._dimension_names)
        self._values = own_values(values, len(self._points), self._layout)
        self._field_labels = field_labels(values, self._values.ndim - 1)
        if isinstance(self._options["fill_value"], complex) and self._values.dtype.kind != "c":
            raise TypeError("fill_value is complex, but the values are real")
        table = real_table(self._values)
        known = {_kept_rows(part.nodes): part for part in earlier}
        self._parts = []
        for columns, kept in group_fields(self._points, self._values, self._options["nan_policy"]):
            whole = len(columns) == table.shape[1]
            reusable = known.get(None if kept is None else kept.tobytes())
            try:
                self._parts.append(self._fit_part(table if whole else table[:, columns], columns, kept, reusable))
            except ValueError as error:
                if kept is None:
                    raise
                fields = name_rows(np.unique(columns // (self._values.itemsize // 8)), "field")
                raise ValueError(f"without the NaN rows{'' if whole else ' of ' + fields}: {error}") from None

    def _fit_part(self, table: Floats, columns: Array, kept: Array | None, reusable: Part | None) -> Part:
        if reusable is None:
            nodes = prepare_nodes(self._points, kept, self._least_nodes(), self._rescales(), self._workers)
        else:
            nodes = reusable.nodes
        values = nodes.merged_values(table, self._options["duplicates"])
        try:
            geometry = self._build_geometry(nodes) if reusable is None else reusable.geometry
            return Part(columns, nodes, geometry, self._fit(nodes, geometry, values))
        except CoreError as error:
            raise error.explained(nodes.rows) from None

    def _only_part(self) -> Part:
        if len(self._parts) != 1:
            raise AttributeError(
                "the fields do not share one set of nodes, so they do not share this attribute; "
                "take one field with with_values"
            )
        return self._parts[0]

    @property
    def points(self) -> Floats:
        """The nodes as given, of shape (m, d)."""
        return read_only(self._points)

    @property
    def values(self) -> Array:
        """The values as given, of shape (m, ...)."""
        return read_only(self._values)

    @property
    def ndim(self) -> int:
        """The dimension d of the nodes."""
        return int(self._points.shape[1])

    @property
    def fill_value(self) -> complex:
        """The result where the surface is undefined."""
        fill: complex = self._options["fill_value"]
        return fill

    def with_values(self, values: ArrayLike) -> Self:
        """An interpolator of other values, of shape (m, ...), at the same nodes with the same options.

        It reuses the nodes' spatial order, and their triangles or rectangles.
        """
        other = object.__new__(type(self))
        other._options, other._points, other._layout = self._options, self._points, self._layout
        other._dimension_names = self._dimension_names
        other._take_values(values, self._parts)
        return other

    def __call__(self, *xi: Any, progress: bool | None = None) -> Any:
        """Evaluate at points of shape (..., d), or at d coordinate arrays that broadcast to (...).

        The result has shape ``(...) + values.shape[1:]``. Dask arrays give a lazy result.
        """
        return self._at_points(xi, False, progress)

    def gradient(self, *xi: Any, progress: bool | None = None) -> Any:
        """The analytic gradient, of shape ``(...) + values.shape[1:] + (d,)``; arguments as for a call."""
        return self._at_points(xi, True, progress)

    def grid(self, x: Any, y: Any, z: Any = None, *, chunks: Any = None, progress: bool | None = None) -> Any:
        """Evaluate on the tensor grid of 1-D axes, without building its points.

        The result has shape ``(len(x), len(y)[, len(z)]) + values.shape[1:]``. With `chunks`, the
        length of a block along every axis or along each, it is a lazy Dask array.
        """
        axes = as_grid_axes((x, y) if z is None else (x, y, z), self.ndim)
        if chunks is not None:
            return _lazy.on_grid(self, axes, chunks)
        shape = tuple(len(axis) for axis in axes)
        return self._evaluate(shape, False, progress, lambda request, flat: request.on_grid(axes, flat))

    def to_xarray(self, x: Any, y: Any, z: Any = None, *, name: str | None = None, chunks: Any = None) -> Any:
        """The values on a grid, as an ``xarray.DataArray`` with dimensions x, y (and z), then the fields."""
        axes = {"x": x, "y": y} | ({} if z is None else {"z": z})
        return _views.labelled_grid(self, axes, self._field_labels, name, chunks)

    def plot(self, ax: Any = None, *, field: Any = None, z: float | None = None, **options: Any) -> Any:
        """Draw filled contours with the nodes, and return the Matplotlib axes.

        `field` indexes ``values.shape[1:]``; `z` is the level of a 3-D slice, by default the middle.
        Other options go to ``contourf``, except ``resolution`` (300) and ``colorbar`` (True).
        """
        return _views.draw_contours(self, ax, field, z, **options)

    def _at_points(self, xi: Sequence[Any], gradient: bool, progress: bool | None) -> Any:
        if _lazy.holds_dask(xi):
            return _lazy.at_points(self, xi, gradient)
        points = as_query_points(xi, self.ndim)
        return self._evaluate(
            query_shape(points), gradient, progress, lambda request, flat: request.at_points(points, flat)
        )

    def _evaluate(
        self,
        shape: tuple[int, ...],
        gradient: bool,
        progress: bool | None,
        run: Callable[[Request, Floats], None],
    ) -> Array:
        trailing = self._values.shape[1:] + ((self.ndim,) if gradient else ())
        results = np.empty(shape + trailing, self._values.dtype)
        if not results.size:
            return results
        reals = results.itemsize // 8
        components = self.ndim if gradient else 1
        fill = complex(self.fill_value)
        shown = self._options["progress"] if progress is None else progress
        with progress_bar(shown, math.prod(shape) * len(self._parts)) as advance:
            for part in self._parts:
                request = Request(
                    self._evaluator(part),
                    part.nodes,
                    slots=(part.columns // reals * reals * components + part.columns % reals).astype(np.int32),
                    width=math.prod(trailing) * reals,
                    axis_stride=reals if gradient else 0,
                    fill=(fill.real, fill.imag if reals == 2 else fill.real),
                    workers=self._workers,
                    advance=advance,
                )
                run(request, results.reshape(-1).view(np.float64))
        return results

    def __repr__(self) -> str:
        defaults = type(self).__init__.__kwdefaults__ or {}
        facts = [
            f"{len(self._points)} nodes in {self.ndim}-D",
            f"{self._values.dtype} values {self._values.shape}",
        ]
        for name, value in self._options.items():
            if value is not None and not np.isscalar(value):
                facts.append(f"{name}=...")
            elif value != defaults.get(name) and repr(value) != "nan":
                facts.append(f"{name}={value!r}")
        return f"<{type(self).__name__}: {', '.join(facts)}>"

    def __getstate__(self) -> Arrays:
        """Only built-in types and arrays, so that private classes may change. See docs/formats.md."""
        return {
            "format": PICKLE_FORMAT,
            "points": self._points,
            "layout": self._layout,
            "dimension_names": self._dimension_names,
            "values": self._values,
            "field_labels": self._field_labels,
            "options": self._options,
            "parts": [vars(part) | {"nodes": vars(part.nodes)} for part in self._parts],
        }

    def __setstate__(self, state: Arrays) -> None:
        if state.get("format") != PICKLE_FORMAT:
            raise ValueError(
                f"this {type(self).__name__} was pickled in format version {state.get('format')}, but this "
                f"scatterfit-legacy reads only up to version {PICKLE_FORMAT}; upgrade to a newer release"
            )
        self._points, self._layout = state["points"], state["layout"]
        self._values, self._options = state["values"], state["options"]
        self._dimension_names, self._field_labels = state["dimension_names"], state["field_labels"]
        self._parts = [Part(**part | {"nodes": Nodes(**part["nodes"])}) for part in state["parts"]]


def _kept_rows(nodes: Nodes) -> bytes | None:
    if nodes.owner is None or nodes.owner.min() >= 0:
        return None
    return np.flatnonzero(nodes.owner >= 0).tobytes()
