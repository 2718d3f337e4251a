"""Nodal polynomials blended over triangles."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, Ints, name_rows, read_only
from ._interpolator import Arrays, Interpolator, Part
from ._kernels import Rule, core, fit_nodal, franke_radii, term_count
from ._mesh import build_mesh, own_simplices
from ._nodes import Nodes
from ._options import common_options, one_of, radius, real_number, whole_number
from ._status import CoreError, Status


class _TriangleBlend(Interpolator):
    def _build_geometry(self, nodes: Nodes) -> Arrays:
        return build_mesh(nodes, self._options["triangles"], self._options["extrapolate"], self._workers)

    def _evaluator(self, part: Part) -> Callable[..., Ints]:
        mesh = part.geometry
        return partial(
            core.core_evaluate_triangles,
            part.nodes.x.T,
            *(part.fit[name].T for name in ("values", "coefficients", "units")),
            self._options.get("degree", 2),
            self._options.get("power", 0.0),
            *(mesh["mesh"].T, mesh["locator"].T, mesh["frame"], part.nodes.slack),
            *(mesh["rim"].T, mesh["rim_bounds"].T, mesh["rim_frame"]),
        )

    @property
    def triangles(self) -> Ints:
        """The corners of each triangle (in 3-D, tetrahedron), as rows of `points` counted from 0."""
        part = self._only_part()
        corners = part.geometry.get("given", part.geometry["mesh"][:, : self.ndim + 1])
        return read_only(part.nodes.rows[corners - 1])


class FrankeNielsonTriangle(_TriangleBlend):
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
    {common}

    Notes
    -----
    The surface is undefined outside the triangles. There ``extrapolate=True`` blends the two nodal
    functions of a boundary edge, which is continuous if the outline is convex, as Delaunay's is.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = FrankeNielsonTriangle(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nq: int = 18,
        rq: float | None = None,
        fallback: str = "linear",
        triangles: ArrayLike | None = None,
        fill_value: complex = math.nan,
        extrapolate: bool = False,
        duplicates: str = "error",
        nan_policy: str = "raise",
        rescale: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        options: Arrays = {
            "nq": whole_number("nq", nq),
            "rq": radius("rq", rq),
            "fallback": one_of("fallback", fallback, "linear", "constant"),
            "triangles": own_simplices(triangles),
        }
        common = common_options(fill_value, extrapolate, duplicates, nan_policy, rescale, workers, progress)
        super().__init__(points, values, options | common)

    def _least_nodes(self) -> int:
        return 3

    def _build_geometry(self, nodes: Nodes) -> Arrays:
        rq = self._options["rq"] or franke_radii(nodes.x, [self._options["nq"]], self._workers)[0]
        return super()._build_geometry(nodes) | {"rq": rq}

    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        settings = {"radius": geometry["rq"], "unit": geometry["rq"], "fallback": self._options["fallback"]}
        return fit_nodal(Rule.FIXED_RADIUS, nodes.x, values, self._workers, **settings)

    @property
    def rq(self) -> float:
        """The radius of the nodal fits."""
        return float(self._only_part().geometry["rq"])

    @property
    def fewest_neighbours(self) -> int:
        """The fewest other nodes within `rq` of any node."""
        return int(self._only_part().fit["fewest"])


class McLainTriangle(_TriangleBlend):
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
    {common}

    Notes
    -----
    The paper claims continuous derivatives, but with its weights the slope jumps across edges.
    The surface is undefined outside the triangles. There ``extrapolate=True`` uses McLain's rule in
    2-D, continuous if the outline is convex, and in 3-D the nearest node's quadratic, which is not.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = McLainTriangle(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _dimensions = (2, 3)

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        power: float = 3,
        alpha: float | None = None,
        nodal: str = "least_squares",
        triangles: ArrayLike | None = None,
        fill_value: complex = math.nan,
        extrapolate: bool = False,
        duplicates: str = "error",
        nan_policy: str = "raise",
        rescale: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        options: Arrays = {
            "power": real_number("power", power, 1, 1e6),
            "alpha": None if alpha is None else real_number("alpha", alpha, 0, 1e300),
            "nodal": one_of("nodal", nodal, "least_squares", "nearest"),
            "triangles": own_simplices(triangles),
        }
        common = common_options(fill_value, extrapolate, duplicates, nan_policy, rescale, workers, progress)
        super().__init__(points, values, options | common)

    def _least_nodes(self) -> int:
        return 1 + (term_count(self.ndim, 2) if self._options["nodal"] == "nearest" else self.ndim)

    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        rule = Rule.NEAREST if self._options["nodal"] == "nearest" else Rule.MCLAIN
        alpha = self._options["alpha"]
        return fit_nodal(rule, nodes.x, values, self._workers, alpha=-1.0 if alpha is None else alpha)


class LagrangeTriangle(_TriangleBlend):
    """Cătinaş's blend of Lagrange polynomials (2006), with Method II's weights: C¹, and exact for its degree.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    degree : int, optional
        From 1 to 6. Each nodal function passes through ``(degree + 1) * (degree + 2) / 2`` nodes.
    nodes : {"consecutive", "nearest"}, optional
        The paper takes the nodes that follow in input order, wherever they lie, and its errors vary
        wildly. "nearest" is far more accurate, and passes over nodes that would make a system singular.
    triangles : array_like of shape (n, 3), optional
        Rows of `points`, from 0, in either orientation. They may leave holes or a non-convex outline,
        but must not overlap. By default, the Delaunay triangulation.
    {common}

    Notes
    -----
    The surface is undefined outside the triangles. There ``extrapolate=True`` blends the two nodal
    functions of a boundary edge, which is continuous if the outline is convex, as Delaunay's is.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = LagrangeTriangle(points, points[:, 0] * points[:, 1], degree=2, nodes="nearest")
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        degree: int = 1,
        nodes: str = "consecutive",
        triangles: ArrayLike | None = None,
        fill_value: complex = math.nan,
        extrapolate: bool = False,
        duplicates: str = "error",
        nan_policy: str = "raise",
        rescale: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        options: Arrays = {
            "degree": whole_number("degree", degree, 1, 6),
            "nodes": one_of("nodes", nodes, "consecutive", "nearest"),
            "triangles": own_simplices(triangles),
        }
        common = common_options(fill_value, extrapolate, duplicates, nan_policy, rescale, workers, progress)
        super().__init__(points, values, options | common)

    def _least_nodes(self) -> int:
        return term_count(2, self._options["degree"]) + 1

    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        degree = self._options["degree"]
        if self._options["nodes"] == "nearest":
            return fit_nodal(Rule.NEAREST, nodes.x, values, self._workers, degree=degree)
        in_input_order = np.argsort(nodes.rows)
        successor = np.empty_like(nodes.rows)
        successor[in_input_order] = np.roll(in_input_order, -1) + 1
        try:
            return fit_nodal(Rule.CONSECUTIVE, nodes.x, values, self._workers, degree=degree, successor=successor)
        except CoreError as error:
            if error.status is not Status.SINGULAR_SYSTEM:
                raise
            rows = nodes.rows[in_input_order]
            first = np.searchsorted(rows, nodes.rows[error.items[0] - 1])
            singular = np.roll(rows, -first)[: self._least_nodes()]
            raise ValueError(
                f"the consecutive nodes in {name_rows(singular)} are singular: they lie on one "
                f"{'line' if degree == 1 else f'curve of degree {degree}'}. Pass nodes='nearest' instead."
            ) from None
