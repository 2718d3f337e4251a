"""Nodal polynomials blended by inverse-distance weights."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.nodes import Nodes
from .._inputs.options import OptionArguments, Options
from .._inputs.scalars import one_of, radius, whole_number
from .._interpolator import Interpolator
from .._model.method import FieldGroup, Geometry, Method, Stored, only
from .._native.nodal import (
    NodalFit,
    Rule,
    ShepardFit,
    ShepardSurface,
    fit_nodal,
    franke_radii,
    index_spheres,
)
from .._native.search import packed_boxes
from .._native.types import Floats


class ShepardMethod(Method[Geometry, ShepardFit]):
    degree: ClassVar[int] = 2
    geometry_keys: ClassVar[tuple[str, ...]]  # the fields of its geometry that are stored

    def record(self, group: FieldGroup[Geometry, ShepardFit], options: Options) -> ShepardSurface:
        nodal, cost = group.fit.nodal, 1.0
        nodes, fields, terms = nodal.coefficients.shape
        if nodes * min(fields, 64) * terms > 2**16:  # or else even all the nodes take little time
            cost = _max_spheres(group.nodes.x, nodal.units) * terms * len(group.nodes.x) / 10
        return ShepardSurface(nodal, group.fit.spheres, options.extrapolate, cost=cost)

    @abstractmethod
    def load_geometry(self, nodes: Nodes, stored: Stored) -> Geometry: ...

    def store(self, geometry: Geometry, fit: ShepardFit) -> tuple[Stored, Stored]:
        bounds, frame = packed_boxes(fit.spheres)
        own = {key: getattr(geometry, key) for key in self.geometry_keys}
        return own, store_nodal(fit.nodal) | {"bounds": bounds, "frame": frame}

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Geometry, ShepardFit]:
        return self.load_geometry(nodes, geometry), index_spheres(nodes.x, load_nodal(fit, self.degree))


def _max_spheres(x: Floats, radii: Floats) -> float:
    """About how many nodes' radii reach one place, if many do: all, with one radius and a far outlier."""
    step = 1 + x.shape[1] // 512
    squared_radii, count = radii[::step] ** 2, 0
    # Place by place: NumPy crashes if memory runs out for the buffers of a broadcast.
    for place in x[:, step // 2 :: 32 * step].T:
        squares = sum((axis[::step] - coordinate) ** 2 for axis, coordinate in zip(x, place, strict=True))
        count = max(count, int(np.count_nonzero(squares < squared_radii)))
    return float(step * (count - 2))  # a few are there by chance


class Shepard(Interpolator):
    _groups: list[FieldGroup[Any, ShepardFit]]

    @property
    def fewest_neighbours(self) -> int:
        """The fewest other nodes that any nodal function was fitted to: E01SEF's MINNQ."""
        return only(self._groups).fit.nodal.fewest


class _Radii(NamedTuple):
    rq: float
    rw: float


@dataclass(frozen=True)
class _MethodOne(ShepardMethod[_Radii]):
    nq: int
    nw: int
    rq: float | None
    rw: float | None
    fallback: str

    geometry_keys = ("rq", "rw")

    def __post_init__(self) -> None:
        if self.rq is not None and self.rw is not None:
            if self.rw > self.rq:
                raise ValueError(f"rw = {self.rw} must not exceed rq = {self.rq}")
        elif self.nw > self.nq:
            raise ValueError(f"nw = {self.nw} must not exceed nq = {self.nq}")

    def min_nodes(self, dims: int) -> int:
        return 3

    def build_geometry(self, nodes: Nodes, options: Options) -> _Radii:
        if self.rq is not None:
            return _Radii(self.rq, self.rw or radius("rw", self.rq * math.sqrt(self.nw / self.nq)))
        if self.rw is not None:
            return _Radii(radius("rq", self.rw * math.sqrt(self.nq / self.nw)), self.rw)
        return _Radii(*franke_radii(nodes.x, [self.nq, self.nw], options.threads))

    def fit(self, nodes: Nodes, geometry: _Radii, values: Floats, options: Options) -> ShepardFit:
        rq, rw = geometry
        nodal = fit_nodal(
            Rule.FIXED_RADIUS, nodes.x, values, options.threads, radius=rq, unit=rw, fallback=self.fallback
        )
        return index_spheres(nodes.x, nodal)

    def load_geometry(self, nodes: Nodes, stored: Stored) -> _Radii:
        return _Radii(stored["rq"], stored["rw"])


class FrankeNielsonShepard(Shepard):
    """Franke and Nielson's Method I (1979), as in E01SEF and E01SFF: C¹, and exact for quadratics.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    nq, nw : int, optional
        About how many nodes, if evenly spread, lie within `rq` and `rw`.
    rq, rw : float, optional
        The radius of the nodal fits and that of the weights, with ``rw <= rq``. If one alone is
        given, the other keeps the ratio that `nq` and `nw` set.
    fallback : {"linear", "constant"}, optional
        The nodal function of a node with fewer than five neighbours.
    {options}

    Notes
    -----
    The surface is undefined where no node is closer than `rw`. There ``extrapolate=True`` uses the
    nearest node's quadratic, which is not continuous. All nodes share the radii, so tight clusters
    are slow; `RenkaShepard` suits them.

    References
    ----------
    R. Franke and G. Nielson, "Smooth interpolation of large sets of scattered data", Naval Postgraduate
    School, report NPS-53-79-005, 1979, section 3.1.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = FrankeNielsonShepard(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _method_type = _MethodOne
    _groups: list[FieldGroup[_Radii, ShepardFit]]

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nq: int = 18,
        nw: int = 9,
        rq: float | None = None,
        rw: float | None = None,
        fallback: str = "linear",
        **options: Unpack[OptionArguments],
    ) -> None:
        samples, ruler = self._take(points, values, options)
        method = _MethodOne(
            nq=whole_number("nq", nq),
            nw=whole_number("nw", nw),
            rq=ruler.radius("rq", rq),
            rw=ruler.radius("rw", rw),
            fallback=one_of("fallback", fallback, "linear", "constant"),
        )
        super().__init__(samples, values, method, options)

    @property
    def rq(self) -> float:
        """The radius of the nodal fits: E01SEF's RNQ."""
        return only(self._groups).geometry.rq

    @property
    def rw(self) -> float:
        """The radius of the weights: E01SEF's RNW."""
        return only(self._groups).geometry.rw


def store_nodal(fit: NodalFit) -> Stored:
    return {"values": fit.values, "coefficients": fit.coefficients, "units": fit.units, "fewest": fit.fewest}


def load_nodal(stored: Stored, degree: int) -> NodalFit:
    return NodalFit(degree, stored["values"], stored["coefficients"], stored["units"], stored["fewest"])
