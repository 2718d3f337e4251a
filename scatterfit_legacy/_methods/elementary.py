"""SciPy's "nearest" and "linear", for griddata. Like SciPy's, they carry NaN values to the queries beside them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from .._inputs.far_nodes import FAR_ADVICE, describe_far_rows, far_rows
from .._inputs.nodes import Nodes
from .._inputs.optional import require
from .._inputs.options import OptionArguments, Options
from .._inputs.queries import Queries, as_queries
from .._inputs.samples import PROPAGATE, Samples
from .._interpolator import Interpolator
from .._model.domain import Domain, has_domain
from .._model.fitting import fit_groups
from .._model.method import FieldGroup, Method, Stored
from .._model.prediction import Raw, finish
from .._native.core import MAX_DIMS
from .._native.elementary import ElementarySurface, node_boxes
from .._native.heartbeat import interruptibly
from .._native.mesh import Mesh, orient_simplices
from .._native.types import Array, Floats
from .meshes import build_mesh, load_mesh, store_mesh

_DEFAULTS = Options(nan_policy=PROPAGATE)
_SAFE_EXPONENT = 64


@dataclass(frozen=True)
class _Nearest(Method[Mesh | None, Floats]):
    """The fit is the nodes' values."""

    dimensions = range(1, MAX_DIMS + 1)
    allows_flat = True
    overshoots = False
    rescales_times = False

    def min_nodes(self, dims: int) -> int:
        return 1

    def build_geometry(self, nodes: Nodes, options: Options) -> Mesh | None:
        return None

    def fit(self, nodes: Nodes, geometry: Mesh | None, values: Floats, options: Options) -> Floats:
        return values

    def record(self, group: FieldGroup[Mesh | None, Floats], options: Options) -> ElementarySurface:
        return ElementarySurface(group.fit, node_boxes=node_boxes(group.nodes.x))

    def store(self, geometry: Mesh | None, fit: Floats) -> tuple[Stored, Stored]:
        return {} if geometry is None else store_mesh(geometry), {"values": fit}

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Mesh | None, Floats]:
        return load_mesh(nodes, geometry) if geometry else None, fit["values"]


@dataclass(frozen=True)
class _Linear(_Nearest):
    simplices: Array | None = None  # SciPy's, which settle the diagonals among nodes on one circle

    dimensions = range(1, 3)
    allows_flat = False

    def min_nodes(self, dims: int) -> int:
        return dims + 1

    def build_geometry(self, nodes: Nodes, options: Options) -> Mesh | None:
        if len(nodes.x) != 2:
            return None
        if self.simplices is not None and nodes.kept_rows() is None:
            flat = orient_simplices(nodes.x, nodes.node_of_each_row()[self.simplices] + 1)
            with suppress(ValueError):  # Qhull's slivers may overlap
                return build_mesh(nodes, self.simplices[~flat], False, options.threads)
        return build_mesh(nodes, None, False, options.threads)

    def record(self, group: FieldGroup[Mesh | None, Floats], options: Options) -> ElementarySurface:
        boxes = node_boxes(group.nodes.x) if options.extrapolate else None
        return ElementarySurface(group.fit, True, group.geometry, boxes)


class _OfGriddata(Interpolator):
    """Users meet these classes only through griddata."""

    _defaults = _DEFAULTS
    _name_in_errors = "griddata"


class Nearest(_OfGriddata):
    _method_type = _Nearest

    def __init__(self, points: Any, values: Any, **options: Unpack[OptionArguments]) -> None:
        super().__init__(points, values, _Nearest(), options)


class Linear(_OfGriddata):
    _method_type = _Linear

    def __init__(self, points: Any, values: Any, simplices: Any = None, **options: Unpack[OptionArguments]) -> None:
        super().__init__(points, values, _Linear(simplices), options)


@dataclass(frozen=True)
class _CubicCurve(_Linear):
    def min_nodes(self, dims: int) -> int:
        return 4


def through_scipy(
    method: str, samples: Samples, triangulation: Any, xi: Any, **given: Unpack[OptionArguments]
) -> Array:
    """The cases that SciPy does as well as we could: "linear" beyond two dimensions, and "cubic" in one."""
    dims, case = samples.space.dims, f'method="{method}" in {samples.space.dims}-D'
    scipy = require("scipy.interpolate", case)
    options = (_DEFAULTS if method == "linear" else Options()).updated(given, "griddata", samples)
    if options.extrapolate:
        raise ValueError(f'{case} does not extrapolate; method="adaptive" does')
    _, groups = fit_groups(_Linear() if method == "linear" else _CubicCurve(), replace(options, rescale=False), samples)
    queries = as_queries([xi], samples.space)
    finite = np.asarray(np.isfinite(points := queries.for_core()).all(axis=1))
    batch, points = Queries((int(finite.sum()),), points[finite]), points[finite, 0] if dims == 1 else points[finite]
    dtype, reals = samples.values.dtype, samples.values.itemsize // 8
    results = np.full((len(finite), samples.values[0].size), np.nan, dtype)
    undefined = np.ones(results.shape, bool)
    for group in groups:
        # The data may hold NaN, so a field of zeros is added, which is NaN only where the surface is undefined.
        values = np.column_stack([group.fit.view(dtype), np.zeros(len(group.fit))])
        if triangulation is not None and group.nodes.kept_rows() is None:
            job = partial(scipy.LinearNDInterpolator(triangulation, values[group.nodes.node_of_each_row()]), points)
        else:
            order = group.nodes.rows.argsort()  # Qhull settles ties by the order of the input
            nodes, places = in_safe_range(samples.points[group.nodes.rows[order]], points)
            job = partial(scipy.griddata, nodes, values[order], places, method, np.nan, options.rescale)
        try:
            own = interruptibly(job)
        except RuntimeError as error:  # Qhull's
            if (far := np.sort(group.nodes.rows[far_rows(samples.points[group.nodes.rows])])).size:
                error.add_note(f"Note that {describe_far_rows(samples.points, far)}. {FAR_ADVICE}")
            raise
        if has_domain(options) and len(points):
            own[Domain(group.nodes, options).excludes(batch, options.threads)] = np.nan
        entries = np.ix_(finite, group.columns[::reals] // reals)
        results[entries], undefined[entries] = own[:, :-1], np.isnan(own[:, -1:])
    return finish(Raw("value", results, undefined), options).reshape(queries.shape + samples.values.shape[1:])


def in_safe_range(nodes: Floats, queries: Floats) -> tuple[Floats, Floats]:
    """Qhull's products overflow for coordinates such as 1e120, and it then crashes. A power of 2 changes no digit."""
    exponent = int(np.frexp(np.abs(nodes).max())[1])
    if abs(exponent) <= _SAFE_EXPONENT:
        return nodes, queries
    far_outside = np.ldexp(2.0, exponent)
    return np.ldexp(nodes, -exponent), np.ldexp(queries.clip(-far_outside, far_outside), -exponent)
