"""SciPy's "nearest" and "linear", for griddata. Like SciPy's, they carry NaN values to the queries beside them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from .._inputs.far_nodes import FAR_ADVICE, describe_far_rows, far_rows
from .._inputs.nodes import Nodes
from .._inputs.optional import require
from .._inputs.queries import as_queries
from .._inputs.samples import PROPAGATE, Samples
from .._interpolator import Interpolator
from .._model.batches import Batch
from .._model.common import Common, CommonOptions
from .._model.domain import Domain, has_domain
from .._model.fitting import fit_parts
from .._model.method import Method, Part, Stored
from .._model.part_surface import UNDEFINED
from .._native.core import MAX_DIMS
from .._native.elementary import attach_elementary, attach_nearest
from .._native.heartbeat import interruptibly
from .._native.mesh import Mesh, orient_simplices
from .._native.surface import Surface
from .._native.types import Array, Floats
from .meshes import build_mesh, load_mesh, store_mesh

_DEFAULTS = Common(nan_policy=PROPAGATE)
_SAFE_EXPONENT = 64


@dataclass(frozen=True)
class _Nearest(Method[Mesh | None, Floats]):
    """The fit is the nodes' values."""

    dimensions = range(1, MAX_DIMS + 1)
    allows_flat = True
    overshoots = False
    rescales_times = False

    def least_nodes(self, dims: int) -> int:
        return 1

    def build_geometry(self, nodes: Nodes, common: Common) -> Mesh | None:
        return None

    def fit(self, nodes: Nodes, geometry: Mesh | None, values: Floats, common: Common) -> Floats:
        return values

    def attach(self, surface: Surface, part: Part[Mesh | None, Floats], common: Common) -> None:
        attach_nearest(surface, part.nodes.x)
        attach_elementary(surface, part.fit, linear=False)

    def store(self, geometry: Mesh | None, fit: Floats) -> tuple[Stored, Stored]:
        return {} if geometry is None else store_mesh(geometry), {"values": fit}

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Mesh | None, Floats]:
        return load_mesh(nodes, geometry) if geometry else None, fit["values"]


@dataclass(frozen=True)
class _Linear(_Nearest):
    simplices: Array | None = None  # SciPy's, which settle the diagonals among nodes on one circle

    dimensions = range(1, 3)
    allows_flat = False

    def least_nodes(self, dims: int) -> int:
        return dims + 1

    def build_geometry(self, nodes: Nodes, common: Common) -> Mesh | None:
        if len(nodes.x) != 2:
            return None
        if self.simplices is not None and nodes.kept_rows() is None:
            flat = orient_simplices(nodes.x, nodes.node_of_each_row()[self.simplices] + 1)
            with suppress(ValueError):  # Qhull's slivers may overlap
                return build_mesh(nodes, self.simplices[~flat], False, common.threads)
        return build_mesh(nodes, None, False, common.threads)

    def attach(self, surface: Surface, part: Part[Mesh | None, Floats], common: Common) -> None:
        if part.geometry is not None:
            part.geometry.attach(surface, part.nodes.slack, part.nodes.extent is not None)
        if common.extrapolate:
            attach_nearest(surface, part.nodes.x)
        attach_elementary(surface, part.fit, linear=True)


class _OfGriddata(Interpolator):
    """Users meet these classes only through griddata."""

    _defaults = _DEFAULTS

    def _name_in_errors(self) -> str:
        return "griddata"


class Nearest(_OfGriddata):
    _method_type = _Nearest

    def __init__(self, points: Any, values: Any, **options: Unpack[CommonOptions]) -> None:
        super().__init__(points, values, _Nearest(), options)


class Linear(_OfGriddata):
    _method_type = _Linear

    def __init__(self, points: Any, values: Any, simplices: Any = None, **options: Unpack[CommonOptions]) -> None:
        super().__init__(points, values, _Linear(simplices), options)


@dataclass(frozen=True)
class _CubicCurve(_Linear):
    def least_nodes(self, dims: int) -> int:
        return 4


def through_scipy(
    method: str, samples: Samples, triangulation: Any, xi: Any, **options: Unpack[CommonOptions]
) -> Array:
    """The cases that SciPy does as well as we could: "linear" beyond two dimensions, and "cubic" in one."""
    dims, case = samples.space.dims, f'method="{method}" in {samples.space.dims}-D'
    scipy = require("scipy.interpolate", case)
    common = (_DEFAULTS if method == "linear" else Common()).updated(options, "griddata", samples)
    if common.extrapolate:
        raise ValueError(f'{case} does not extrapolate; method="adaptive" does')
    _, parts = fit_parts(
        _Linear() if method == "linear" else _CubicCurve(), replace(common, rescale=False), samples, []
    )
    queries = as_queries([xi], samples.space)
    points = queries.take(0, int(np.prod(queries.shape)))
    finite = np.asarray(np.isfinite(points).all(axis=1))
    batch, points = Batch(points[finite], common.threads), points[finite, 0] if dims == 1 else points[finite]
    fill = common.fill_value if common.bounds is None else UNDEFINED
    dtype, reals = samples.values.dtype, samples.values.itemsize // 8
    results = np.full((len(finite), samples.values[0].size), common.fill_value, dtype)
    for part in parts:
        values = part.fit.view(dtype)
        if triangulation is not None and part.nodes.kept_rows() is None:
            surface = scipy.LinearNDInterpolator(triangulation, values[part.nodes.node_of_each_row()], fill)
            job = partial(surface, points)
        else:
            order = part.nodes.rows.argsort()  # Qhull settles ties by the order of the input
            nodes, places = _in_safe_range(samples.points[part.nodes.rows[order]], points)
            job = partial(scipy.griddata, nodes, values[order], places, method, fill, common.rescale)
        try:
            own = interruptibly(job)
        except RuntimeError as error:  # Qhull's
            if (far := np.sort(part.nodes.rows[far_rows(samples.points[part.nodes.rows])])).size:
                error.add_note(f"Note that {describe_far_rows(samples.points, far)}. {FAR_ADVICE}")
            raise
        if common.bounds is not None:
            own = np.where(own == UNDEFINED, common.fill_value, own.clip(common.bounds.low, common.bounds.high))
        if has_domain(common) and len(batch):
            own[Domain(part.nodes, common).excludes(batch)] = common.fill_value
        results[np.ix_(finite, part.columns[::reals] // reals)] = own
    return results.reshape(queries.shape + samples.values.shape[1:])


def _in_safe_range(nodes: Floats, queries: Floats) -> tuple[Floats, Floats]:
    """Qhull's products overflow for coordinates such as 1e120, and it then crashes. A power of 2 changes no digit."""
    exponent = int(np.frexp(np.abs(nodes).max())[1])
    if abs(exponent) <= _SAFE_EXPONENT:
        return nodes, queries
    far_outside = np.ldexp(2.0, exponent)
    return np.ldexp(nodes, -exponent), np.ldexp(queries.clip(-far_outside, far_outside), -exponent)
