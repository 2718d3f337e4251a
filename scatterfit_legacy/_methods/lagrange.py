"""Lagrange polynomials blended over triangles."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import name_rows
from .._inputs.nodes import Nodes
from .._inputs.options import OptionArguments, Options
from .._inputs.scalars import one_of, whole_number
from .._native.nodal import NodalFit, Rule, fit_nodal, term_count
from .._native.status import CoreError, Status
from .._native.types import Floats
from .meshes import own_simplices
from .triangle_blend import BlendGeometry, BlendMethod, TriangleBlend


@dataclass(frozen=True)
class _Lagrange(BlendMethod):
    degree: int
    nodes: str

    def nodal_degree(self) -> int:
        return self.degree

    def min_nodes(self, dims: int) -> int:
        return term_count(dims, self.degree) + 1

    def overshoot_remedy(self) -> str:
        if self.nodes == "nearest":
            return super().overshoot_remedy()
        return f"pass nodes='nearest', since consecutive nodes may lie anywhere; or {super().overshoot_remedy()}"

    def fit(self, nodes: Nodes, geometry: BlendGeometry, values: Floats, options: Options) -> NodalFit:
        degree = self.degree
        if self.nodes == "nearest":
            return fit_nodal(Rule.NEAREST, nodes.x, values, options.threads, degree=degree)
        in_input_order = np.argsort(nodes.rows)
        successor = np.empty_like(nodes.rows)
        successor[in_input_order] = np.roll(in_input_order, -1) + 1
        try:
            return fit_nodal(Rule.CONSECUTIVE, nodes.x, values, options.threads, degree=degree, successor=successor)
        except CoreError as error:
            if error.status is not Status.SINGULAR_SYSTEM:
                raise
            rows = nodes.rows[in_input_order]
            first = np.searchsorted(rows, nodes.rows[error.items[0] - 1])
            singular = np.roll(rows, -first)[: self.min_nodes(2)]
            raise ValueError(
                f"the consecutive nodes in {name_rows(singular)} are singular: they lie on one "
                f"{'line' if degree == 1 else f'curve of degree {degree}'}. Pass nodes='nearest' instead."
            ) from None


class LagrangeTriangle(TriangleBlend):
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
    {options}

    Notes
    -----
    The surface is undefined outside the triangles. There ``extrapolate=True`` blends the two nodal
    functions of a boundary edge, which is continuous if the outline is convex, as Delaunay's is.

    Consecutive nodes along a straight track are singular. With "nearest", a node is passed over if under 2% of its row
    is independent of the rows already taken. If the nearest (16 a term, 256 at most) leave too few, that limit is
    lowered; if they lie flat, the fit is repaired as in `RenkaShepard`.

    References
    ----------
    T. Cătinaş, "A combined method for interpolation of scattered data based on triangulation and Lagrange
    interpolation", 2006, section 2.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = LagrangeTriangle(points, points[:, 0] * points[:, 1], degree=2, nodes="nearest")
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _method_type = _Lagrange

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        degree: int = 1,
        nodes: str = "consecutive",
        triangles: ArrayLike | None = None,
        **options: Unpack[OptionArguments],
    ) -> None:
        method = _Lagrange(
            degree=whole_number("degree", degree, 1, 6),
            nodes=one_of("nodes", nodes, "consecutive", "nearest"),
            triangles=own_simplices(triangles),
        )
        super().__init__(points, values, method, options)
