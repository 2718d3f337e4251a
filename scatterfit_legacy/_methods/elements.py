"""Finite elements over triangles: Renka and Cline's cubics, and Akima's quintics."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

from numpy.typing import ArrayLike

from .._inputs.nodes import Nodes
from .._inputs.options import OptionArguments, Options
from .._inputs.scalars import one_of, whole_number
from .._interpolator import Interpolator
from .._model.method import FieldGroup, Method, Stored, only
from .._native.elements import (
    ElementSurface,
    Jets,
    Lists,
    adjacency_lists,
    akima_neighbours,
    fit_akima,
    fit_network,
    peel,
)
from .._native.mesh import Mesh, delaunay
from .._native.types import Array, Floats, Ints
from .meshes import build_mesh, corner_rows, joined_nodes, least_rounding, load_mesh, own_simplices, store_mesh


class ElementGeometry(NamedTuple):
    mesh: Mesh
    peeled: Ints | None = None
    lists: Lists | None = None  # only a fit needs them, so they are not stored


@dataclass(frozen=True)
class ElementMethod(Method[ElementGeometry, Jets]):
    @abstractmethod
    def build_triangles(self, nodes: Nodes, options: Options) -> ElementGeometry: ...

    @abstractmethod
    def list_neighbours(self, nodes: Nodes, geometry: ElementGeometry, workers: int) -> Lists: ...

    @abstractmethod
    def differentiate(self, nodes: Nodes, lists: Lists, values: Floats, workers: int) -> Jets: ...

    def min_nodes(self, dims: int) -> int:
        return 3

    def build_geometry(self, nodes: Nodes, options: Options) -> ElementGeometry:
        geometry = self.build_triangles(nodes, options)
        return geometry._replace(lists=self.list_neighbours(nodes, geometry, options.threads))

    def fit(self, nodes: Nodes, geometry: ElementGeometry, values: Floats, options: Options) -> Jets:
        lists = geometry.lists or self.list_neighbours(nodes, geometry, options.threads)
        return self.differentiate(nodes, lists, values, options.threads)

    def record(self, group: FieldGroup[ElementGeometry, Jets], options: Options) -> ElementSurface:
        return ElementSurface(group.geometry.mesh, group.fit, group.geometry.peeled, options.extrapolate)

    def store(self, geometry: ElementGeometry, fit: Jets) -> tuple[Stored, Stored]:
        return store_mesh(geometry.mesh) | {"peeled": geometry.peeled}, {"jets": fit.terms, "unit": fit.unit}

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[ElementGeometry, Jets]:
        return ElementGeometry(load_mesh(nodes, geometry), geometry["peeled"]), Jets(fit["jets"], fit["unit"])


class _ElementInterpolator(Interpolator):
    _groups: list[FieldGroup[ElementGeometry, Jets]]

    @property
    def triangles(self) -> Ints:
        """The corners of each triangle that carries an element, as rows of `points` counted from 0."""
        group = only(self._groups)
        return corner_rows(group.nodes, group.geometry.mesh, group.geometry.peeled)


@dataclass(frozen=True)
class _RenkaCline(ElementMethod):
    triangles: Array | None

    def build_triangles(self, nodes: Nodes, options: Options) -> ElementGeometry:
        needs_boundary = options.extrapolate and self.triangles is not None  # Delaunay's hull is followed edge by edge
        return ElementGeometry(build_mesh(nodes, self.triangles, needs_boundary, options.threads))

    def list_neighbours(self, nodes: Nodes, geometry: ElementGeometry, workers: int) -> Lists:
        if self.triangles is None:
            return adjacency_lists(len(nodes.rows), geometry.mesh.simplices, None, workers)
        return Lists(*joined_nodes(len(nodes.rows), geometry.mesh.simplices))

    def differentiate(self, nodes: Nodes, lists: Lists, values: Floats, workers: int) -> Jets:
        return fit_network(nodes.x, lists, values, workers)


class RenkaClineTriangle(_ElementInterpolator):
    """Renka and Cline's cubic elements (1984), as in E01SAF and E01SBF: C¹, and exact for planes.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    triangles : array_like of shape (n, 3), optional
        Rows of `points`, from 0, in either orientation. They may leave holes or a non-convex outline,
        but must not overlap. By default, the Delaunay triangulation.
    {options}

    Notes
    -----
    Each triangle has Clough and Tocher's element. The gradients at the nodes minimise the bending of the
    triangles' edges. E01SAF stops after a few sweeps towards them; this class takes them to their limit, which
    does not depend on the order of the nodes.

    SciPy's ``CloughTocher2DInterpolator`` has the same gradients, to its tolerance, and so the same values
    along the edges. Inside a triangle it differs: here the derivative perpendicular to an edge is linear
    along it, while SciPy makes the derivative towards the next triangle's centroid so.

    The surface is undefined outside the triangles. There ``extrapolate=True`` continues linearly from the
    nearest point of the boundary, which is continuous if the outline is convex, as Delaunay's is.

    References
    ----------
    R. J. Renka and A. K. Cline, "A triangle-based C¹ interpolation method", Rocky Mountain Journal of
    Mathematics 14, 1984; and ACM Algorithm 624.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = RenkaClineTriangle(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 2)
    0.2
    """

    _method_type = _RenkaCline

    def __init__(
        self, points: Any, values: ArrayLike, *, triangles: ArrayLike | None = None, **options: Unpack[OptionArguments]
    ) -> None:
        super().__init__(points, values, _RenkaCline(own_simplices(triangles)), options)


@dataclass(frozen=True)
class _Akima(ElementMethod):
    edition: str
    ncp: int

    def build_triangles(self, nodes: Nodes, options: Options) -> ElementGeometry:
        if self.edition == "acm" and self.ncp >= len(nodes.rows):
            raise ValueError(f"ncp must be less than the number of distinct nodes, {len(nodes.rows)}, not {self.ncp}")
        mesh = delaunay(nodes.x, options.threads)
        return ElementGeometry(mesh, peel(nodes.x, mesh.simplices))

    def list_neighbours(self, nodes: Nodes, geometry: ElementGeometry, workers: int) -> Lists:
        if self.edition == "acm":
            return akima_neighbours(nodes.x, self.ncp, least_rounding(nodes), workers)
        return adjacency_lists(len(nodes.rows), geometry.mesh.simplices, geometry.peeled, workers)

    def differentiate(self, nodes: Nodes, lists: Lists, values: Floats, workers: int) -> Jets:
        return fit_akima(nodes.x, lists, self.edition == "ncar", least_rounding(nodes), values, workers)


class AkimaTriangle(_ElementInterpolator):
    """Akima's quintic elements (1978), as in IDBVIP and IDSFFT: C¹, and exact for planes.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    edition : {"ncar", "acm"}, optional
        Where a node's slopes come from: the triangles around it, as in Akima's revision of 1984 (NCAR's
        BIVAR), or its nearest neighbours, as in ACM Algorithm 526. The two surfaces differ.
    ncp : int, optional
        The number of neighbours for "acm", at least 2. Akima advises 3 to 5. "ncar" does not use it.
    {options}

    Notes
    -----
    With "acm", neighbours that are nearly in line, as along survey tracks, give huge gradients. Those that are
    in line to within 1e-5 radians get help from the nearest node off that line; the routines give it only if
    they are in line to the last digits. On a lattice the routines choose diagonals and neighbours by the
    order of the nodes, and this class by coordinates, so there the two differ.

    The surface is undefined outside the convex hull. There ``extrapolate=True`` uses Akima's rule, as the
    routines always do: it is C¹, and quadratic in the distance from the boundary.

    References
    ----------
    H. Akima, "A method of bivariate interpolation and smooth surface fitting for irregularly distributed
    data points", ACM Transactions on Mathematical Software 4, 1978; and "On estimating partial derivatives
    for bivariate interpolation of scattered data", Rocky Mountain Journal of Mathematics 14, 1984.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = AkimaTriangle(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 2)
    0.2
    """

    _method_type = _Akima

    def __init__(
        self, points: Any, values: ArrayLike, *, edition: str = "ncar", ncp: int = 4, **options: Unpack[OptionArguments]
    ) -> None:
        method = _Akima(one_of("edition", edition, "ncar", "acm"), whole_number("ncp", ncp, 2))
        super().__init__(points, values, method, options)
