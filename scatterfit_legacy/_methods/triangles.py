"""Nodal polynomials blended over triangles."""

from dataclasses import dataclass
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .._inputs.nodes import Nodes
from .._inputs.options import OptionArguments, Options
from .._inputs.scalars import one_of, real_number, whole_number
from .._model.method import only
from .._native.nodal import NodalFit, Rule, fit_nodal, franke_radii, term_count
from .._native.types import Floats
from .meshes import own_simplices
from .triangle_blend import BlendGeometry, BlendMethod, TriangleBlend


@dataclass(frozen=True)
class _MethodTwo(BlendMethod):
    nq: int
    rq: float | None
    fallback: str

    def min_nodes(self, dims: int) -> int:
        return 3

    def build_geometry(self, nodes: Nodes, options: Options) -> BlendGeometry:
        rq = self.rq or franke_radii(nodes.x, [self.nq], options.threads)[0]
        return super().build_geometry(nodes, options)._replace(rq=rq)

    def fit(self, nodes: Nodes, geometry: BlendGeometry, values: Floats, options: Options) -> NodalFit:
        rq = geometry.rq
        return fit_nodal(
            Rule.FIXED_RADIUS, nodes.x, values, options.threads, radius=rq, unit=rq, fallback=self.fallback
        )


class FrankeNielsonTriangle(TriangleBlend):
    """Franke and Nielson's Method II (1979), as in FNTGEN and FNTVAL: C¹, and exact for quadratics.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    nq : int, optional
        About how many nodes, if evenly spread, lie within `rq`.
    rq : float, optional
        The radius of the nodal fits.
    fallback : {"linear", "constant"}, optional
        The nodal function of a node with fewer than five neighbours.
    triangles : array_like of shape (n, 3), optional
        Rows of `points`, from 0, in either orientation. They may leave holes or a non-convex outline,
        but must not overlap. By default, the Delaunay triangulation.
    {options}

    Notes
    -----
    The surface is undefined outside the triangles. There ``extrapolate=True`` blends the two nodal
    functions of a boundary edge, which is continuous if the outline is convex, as Delaunay's is.

    References
    ----------
    R. Franke and G. Nielson, "Smooth interpolation of large sets of scattered data", Naval Postgraduate
    School, report NPS-53-79-005, 1979, section 3.2.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = FrankeNielsonTriangle(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _method_type = _MethodTwo

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nq: int = 18,
        rq: float | None = None,
        fallback: str = "linear",
        triangles: ArrayLike | None = None,
        **options: Unpack[OptionArguments],
    ) -> None:
        samples, ruler = self._take(points, values, options)
        method = _MethodTwo(
            nq=whole_number("nq", nq),
            rq=ruler.radius("rq", rq),
            fallback=one_of("fallback", fallback, "linear", "constant"),
            triangles=own_simplices(triangles),
        )
        super().__init__(samples, values, method, options)

    @property
    def rq(self) -> float:
        """The radius of the nodal fits."""
        return only(self._groups).geometry.rq

    @property
    def fewest_neighbours(self) -> int:
        """The fewest other nodes within `rq` of any node."""
        return only(self._groups).fit.fewest


@dataclass(frozen=True)
class _McLain(BlendMethod):
    power: float
    alpha: float | None
    nodal: str

    dimensions = range(2, 4)

    def mclain_power(self) -> float:
        return self.power

    def min_nodes(self, dims: int) -> int:
        return 1 + (term_count(dims, 2) if self.nodal == "nearest" else dims)

    def fit(self, nodes: Nodes, geometry: BlendGeometry, values: Floats, options: Options) -> NodalFit:
        rule = Rule.NEAREST if self.nodal == "nearest" else Rule.MCLAIN
        return fit_nodal(rule, nodes.x, values, options.threads, alpha=self.alpha)


class McLainTriangle(TriangleBlend):
    """McLain's blend over triangles or tetrahedra (1976): C⁰, and exact for quadratics.

    Parameters
    ----------
    points : array_like of shape (m, 2) or (m, 3), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    power : float, optional
        The exponent, at least 1, of the barycentric coordinates in the weights.
    alpha : float, optional
        Rows of the least-squares fits are multiplied by ``1 / (d * exp(alpha * d**2))``. By default
        each node has its own: 3 over the squared distance of its 10th neighbour (18th in 3-D).
    nodal : {"least_squares", "nearest"}, optional
        With "nearest", each quadratic passes through the node's five nearest neighbours (nine in 3-D).
    triangles : array_like of shape (n, 3), optional
        Rows of `points`, from 0, in either orientation. They may leave holes or a non-convex outline,
        but must not overlap. By default, the Delaunay triangulation.
        In 3-D, tetrahedra of shape (n, 4); by default SciPy's.
    {options}

    Notes
    -----
    The paper claims continuous derivatives, but with its weights the slope jumps across edges.
    The surface is undefined outside the triangles. There ``extrapolate=True`` uses McLain's rule in
    2-D, continuous if the outline is convex, and in 3-D the nearest node's quadratic, which is not.
    By that rule, the bisectors of the corners give each boundary edge a region, in which its two nodal
    functions are blended.

    It takes six nodes (ten in 3-D) to be exact for quadratics. A nodal fit stops where exp(−αd²) has fallen to √ε of
    its value at the 5th neighbour (9th in 3-D), and a flat one is repaired as in `RenkaShepard`.

    Among cospherical nodes, as on a lattice, SciPy's tetrahedra may not share whole faces, and the surface can jump
    there. Those with no volume, to rounding, are dropped. Nodes closer than Qhull's tolerance are refused.

    References
    ----------
    D. H. McLain, "Two dimensional interpolation from random data", The Computer Journal 19, 1976,
    sections 4 and 6; section 2 for Maude's quadratics.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = McLainTriangle(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _method_type = _McLain

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        power: float = 3,
        alpha: float | None = None,
        nodal: str = "least_squares",
        triangles: ArrayLike | None = None,
        **options: Unpack[OptionArguments],
    ) -> None:
        method = _McLain(
            power=real_number("power", power, 1, 1e6),
            alpha=None if alpha is None else real_number("alpha", alpha, 0, 1e300),
            nodal=one_of("nodal", nodal, "least_squares", "nearest"),
            triangles=own_simplices(triangles),
        )
        super().__init__(points, values, method, options)
