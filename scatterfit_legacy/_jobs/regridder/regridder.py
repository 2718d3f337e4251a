"""The public class: its arguments, its call and its pickle."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._inputs.arrays import as_numbers, is_dask
from ..._inputs.labels import is_labelled
from ..._inputs.options import without_none
from ..._inputs.samples import is_triangulation, take_points
from ..._inputs.scalars import flag, one_of
from ..._methods.adaptive.frame import AxisFrame, load_frame
from ..._methods.adaptive.spline import AdaptiveSpline
from ..._model.method import Stored
from ..._model.stored import PublicClass
from ..._native.core import MAX_DIMS
from ..._native.types import INT32_MAX, Floats
from ..._native.weights import CompressedRows
from ..._output.lazy import content_key
from . import weights
from .labelled import regridded
from .layouts import Source, Target, as_points, take_target
from .methods import method_weights, model_of_zeros
from .operator import Operator

PICKLE_FORMAT = 1
_OWN_OPTIONS = {
    "nearest": (),
    "linear": ("triangles",),
    "renka": ("nq", "nw"),
    "adaptive": ("sample", "power"),
}
_MAX_SAMPLE_FIELDS = 16


class Regridder(metaclass=PublicClass):
    """Weights that are computed once, and then take any number of fields from the same nodes to the same target.

    Each method is a fixed linear operator, so no step's result depends on any other step. It is not conservative.
    It needs SciPy.

    Parameters
    ----------
    points : array_like of shape (m, d), or a tuple of coordinate arrays
        Those may be xarray's, of a rectilinear, curvilinear or unstructured grid. A Dataset stands for its coordinates.
    target : array_like of shape (..., d), a tuple of coordinate arrays, or a map
        A map is a DataArray or a Dataset, whose cells, dimensions and reference system the results take.
    method : {"linear", "nearest", "renka", "adaptive"}, optional
    geographic : bool, optional
        The coordinates are longitude and latitude in degrees, on the sphere. `max_distance` is then in degrees of arc.
    triangles : array_like of shape (t, d + 1), optional
        For "linear": the mesh's own triangles or tetrahedra, as rows of `points`. Outside them there is no value.
    max_distance, domain, extrapolate, rescale, workers : optional
        As for the classes. With ``extrapolate=True``, "linear" gives the nearest node's value outside its triangles.
    skipna : bool, optional
        For "nearest" and "linear": leave out the values that are NaN, and renormalise the weights of the rest.
    fill_value : float, optional
        The result at a target point that has no weights. NaN by default.
    duplicates : {"mean", "first", "error"}, optional
        What to do with nodes at one place.
    nan_policy : {"raise", "omit"}, optional
        With "omit", rows of `points` that are NaN get no weight.
    crs : anything that ``pyproj.CRS`` takes, optional
        The reference system of the points, if the target is a map in another one.
    sample : array_like of shape (m, ...) or DataArray, optional
        For "adaptive": typical values, from which the frame and the power are chosen. By default the nodes decide.
    power : {"auto", 1, 1.5, 2, 3, 5}, optional
        For "adaptive". Unlike `AdaptiveSpline`, every patch keeps it, whatever the values.
    nq, nw : int, optional
        For "renka", as for `RenkaShepard`.

    Notes
    -----
    "nearest" has one weight for each target point; with `geographic`, distance is along the sphere. "linear" has three
    in 2-D, and gives SciPy's numbers; on a lattice, pass SciPy's ``Delaunay`` as `points` to have its diagonals. On the
    sphere its edges are great circles. "renka" has a few dozen, and gives the numbers of `RenkaShepard`; on the sphere
    it works in one stereographic chart, or in two for the whole globe.

    "adaptive" has somewhat more. Without a `sample` its power is 3 on an even mesh, and otherwise 2. Either way it is
    lowered if close nodes would magnify noise over 1,000 times. Since no single patch takes a lower power, the results
    may overshoot beside a front more than the class's do.

    A target point outside the triangles, `domain` or `max_distance` has an empty row of weights. A DataArray keeps its
    other dimensions, its name and its attributes, and a Dataset its variables that do not lie along the source. No
    chunking changes a bit, and each Dask worker receives the weights once. A regridder pickles.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((200, 2))
    >>> r = Regridder(points, [[0.5, 0.25], [0.4, 0.4]])
    >>> r(points.sum(axis=1)[:, None] * [1, 2, 3]).round(9)
    array([[0.75, 1.5 , 2.25],
           [0.8 , 1.6 , 2.4 ]])
    """

    def __init__(
        self,
        points: Any,
        target: Any,
        method: str = "linear",
        *,
        geographic: bool = False,
        triangles: Any = None,
        max_distance: Any = None,
        domain: Any = None,
        skipna: bool = False,
        fill_value: float = math.nan,
        extrapolate: bool = False,
        rescale: Any = None,
        duplicates: str = "mean",
        nan_policy: str = "raise",
        crs: Any = None,
        sample: Any = None,
        power: float | str | None = None,
        nq: int | None = None,
        nw: int | None = None,
        workers: int | None = None,
    ) -> None:
        weights.sparse()
        self._method = one_of("method", "linear" if method is None else method, *_OWN_OPTIONS)
        own = {"triangles": triangles, "sample": sample, "power": power, "nq": nq, "nw": nw}
        own = without_none(own, own)
        if foreign := [name for name in own if name not in _OWN_OPTIONS[self._method]]:
            owner = next(name for name, names in _OWN_OPTIONS.items() if foreign[0] in names)
            raise TypeError(f'{foreign[0]} is for method="{owner}", not "{self._method}"')
        self._skipna = self._checked_skipna(skipna or False)
        geographic = flag("geographic", geographic or False)
        nodes = take_points(as_points(points, geographic), range(1, MAX_DIMS + 1), "Regridder")
        nodes = replace(nodes, values=np.zeros(len(nodes.points)))
        self._source = Source(nodes.layout, nodes.node_dimensions, nodes.space.indexes)
        if sample is not None:
            own["sample"] = self._as_table(sample)
        if is_triangulation(points) and self._method == "linear" and triangles is None:
            own["simplices"] = points.simplices
        shared = {"max_distance": max_distance, "domain": domain, "fill_value": fill_value, "rescale": rescale}
        shared |= {"extrapolate": extrapolate, "nan_policy": nan_policy, "workers": workers}
        shared |= {"duplicates": duplicates or "mean"}
        model = model_of_zeros(self._method, nodes, geographic, own, without_none(shared, shared))
        places, shape, self._target = take_target(target, model, crs)
        matrix = method_weights(self._method, model, own, places)
        if matrix.nnz > INT32_MAX:
            raise ValueError(f"{matrix.nnz:,} weights are too many for 32-bit indices; regrid the target in parts")
        rows = CompressedRows(matrix.indptr.astype(np.int64), np.asarray(matrix.indices, np.int32), matrix.data)
        self._operator = Operator(rows, len(nodes.points), shape, model.options.fill_value.real, model.options.workers)
        spline = AdaptiveSpline._of(model) if self._method == "adaptive" else None
        self._power: float | None = spline.power if spline else None
        self._frame: AxisFrame | None = spline.frame if spline else None

    def _checked_skipna(self, given: Any) -> bool:
        if (skipna := flag("skipna", given)) and self._method not in ("nearest", "linear"):
            raise ValueError(
                f'skipna=True is for "nearest" and "linear". The weights of "{self._method}" have both signs, so they '
                "cannot be renormalised; if the gaps never move, make a regridder from the other nodes"
            )
        return bool(skipna)

    def _as_table(self, sample: Any) -> Floats:
        """(m, fields), of a few fields from all over the sample. A lazy one computes no others."""
        if hasattr(sample, "data_vars"):
            raise TypeError("sample must be one variable, not a Dataset")
        if is_labelled(sample):
            sample = self._source.in_order(sample).transpose(*self._source.dims_in(sample, None), ...).data
        sample = sample if is_dask(sample) else as_numbers(sample, "sample")
        self._source.rank_at(sample.shape, 0)
        table = sample.reshape(self._source.count, -1)
        return np.array(as_numbers(table[:, :: -(-table.shape[1] // _MAX_SAMPLE_FIELDS)], "sample"), np.float64)

    def __call__(self, values: Any, *, skipna: bool | None = None, axis: int = 0, dim: Any = None) -> Any:
        """Regrid any number of fields.

        Parameters
        ----------
        values : array_like of shape (m, ...), DataArray or Dataset
            An array may also start with the shape in which the points came. Dask arrays stay lazy.
        skipna : bool, optional
            By default it is as the regridder was told.
        axis : int, optional
            For a plain array: the axis of the nodes, such as -1 if the steps come first.
        dim : str or tuple of str, optional
            For xarray: the dimensions of the nodes. By default they are found by name, or else by their size.

        Returns
        -------
        ndarray, Dask array, DataArray or Dataset
            The target's dimensions take the place of the nodes'. Single precision stays single.
            A result is NaN if it has weight on a NaN.
        """
        skipna = self._skipna if skipna is None else self._checked_skipna(skipna)
        if hasattr(values, "coords") and hasattr(values, "sizes"):
            return regridded(values, self._operator, self._source, self._target, dim, skipna)
        if type(values) is not np.ndarray and not is_dask(values):
            values = as_numbers(self._source.in_order(values) if axis == 0 else values, "values", allow_complex=True)
        return self._operator(values, *self._source.rank_at(values.shape, axis), skipna)

    @cached_property
    def weights(self) -> Any:
        """A ``scipy.sparse.csr_array`` of shape (n, m), with both sides flattened in C order. It is a copy.

        A target point that has no value has an empty row, so a product gives 0 there and not `fill_value`.
        """
        rows = self._operator.matrix
        entries = (rows.weights.copy(), rows.columns.copy(), rows.starts.astype(np.int32))
        return weights.sparse().csr_array(entries, shape=(len(rows.starts) - 1, self._source.count))

    @property
    def method(self) -> str:
        """The name of the method."""
        return str(self._method)

    @property
    def power(self) -> float | None:
        """The spline's power, as given or chosen; None for the other methods."""
        return self._power

    @property
    def frame(self) -> AxisFrame | None:
        """The spline's frame, which may be passed as `rescale`; None for the other methods."""
        return self._frame

    def __repr__(self) -> str:
        shape, entries = self._operator.shape, len(self._operator.matrix.weights)
        return f"<Regridder: {self._method}, from {self._source.shape} to {shape}, {entries:,} weights>"

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self._operator.__sizeof__()

    def __dask_tokenize__(self) -> str:
        return content_key("Regridder", self.__getstate__())

    def __getstate__(self) -> Stored:
        """Every key is written out, so that renaming a field cannot change the format. See docs/formats.md."""
        source, target = self._source, self._target
        return {
            "format": PICKLE_FORMAT,
            "method": self._method,
            "skipna": self._skipna,
            "power": self._power,
            "frame": self._frame and self._frame.__getstate__(),
            "operator": self._operator.stored(),
            "source": {"shape": source.shape, "dims": source.dims, "labels": source.indexes},
            "target": {"dims": target.dims, "coords": target.coords, "grid_mapping": target.grid_mapping},
        }

    def __setstate__(self, state: Stored) -> None:
        if state.get("format") != PICKLE_FORMAT:
            raise ValueError(
                f"this Regridder was pickled in format version {state.get('format')}, but this scatterfit-legacy "
                f"reads only up to version {PICKLE_FORMAT}; upgrade to a newer release"
            )
        source, target = state["source"], state["target"]
        self._method, self._skipna, self._power = state["method"], state["skipna"], state["power"]
        self._frame = state["frame"] and load_frame(state["frame"])
        self._operator = Operator.loaded(state["operator"])
        self._source = Source(source["shape"], source["dims"], source["labels"])
        self._target = Target(target["dims"], target["coords"], target["grid_mapping"])
