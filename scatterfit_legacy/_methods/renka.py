"""Renka's Shepard methods, in which each node has its own radii."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import read_only
from .._inputs.nodes import Nodes
from .._inputs.options import OptionArguments, Options
from .._inputs.scalars import whole_number
from .._model.method import FieldGroup, Stored, only
from .._native.core import MAX_DIMS
from .._native.nodal import RenkaCounts, Rule, ShepardFit, fit_nodal, index_spheres, renka_counts, term_count
from .._native.types import Floats
from .shepard import Shepard, ShepardMethod


@dataclass(frozen=True)
class _Quadratic(ShepardMethod[RenkaCounts]):
    nq: int | None
    nw: int | None

    dimensions = range(2, MAX_DIMS + 1)
    geometry_keys = ("nq", "nw")
    count_name: ClassVar[str] = "nq"

    def min_nodes(self, dims: int) -> int:
        return term_count(dims, self.degree) + 1

    def build_geometry(self, nodes: Nodes, options: Options) -> RenkaCounts:
        dims, count = nodes.x.shape
        counts = renka_counts(dims, self.degree, count, self.nq, self.nw)
        whole_number(self.count_name, counts.nq, term_count(dims, self.degree), counts.limit)
        whole_number("nw", counts.nw, 1, counts.limit)
        return counts

    def fit(self, nodes: Nodes, geometry: RenkaCounts, values: Floats, options: Options) -> ShepardFit:
        nodal = fit_nodal(Rule.RENKA, nodes.x, values, options.threads, degree=self.degree, counts=geometry)
        return index_spheres(nodes.x, nodal)

    def store_options(self, chosen: Self) -> Stored:
        return {self.count_name: self.nq, "nw": self.nw}

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        return cls(stored[cls.count_name], stored["nw"])

    def load_geometry(self, nodes: Nodes, stored: Stored) -> RenkaCounts:
        dims, count = nodes.x.shape
        return renka_counts(dims, self.degree, count, stored["nq"], stored["nw"])


@dataclass(frozen=True)
class _Cubic(_Quadratic):
    dimensions = range(2, 3)
    degree = 3
    count_name = "nc"


class _Renka(Shepard):
    _groups: list[FieldGroup[RenkaCounts, ShepardFit]]

    @property
    def nw(self) -> int:
        """The neighbours asked for within each radius."""
        return only(self._groups).geometry.nw

    @property
    def radii(self) -> Floats:
        """The radius of influence of each row of `points`; NaN for a row that was left out."""
        group = only(self._groups)
        return read_only(np.append(group.fit.nodal.units, np.nan)[group.nodes.node_of_each_row()])


class RenkaShepard(_Renka):
    """Renka's modified Shepard method (1988), as in QSHEP2, E01SGF and their kin: C¹, and exact for quadratics.

    Parameters
    ----------
    points : array_like of shape (m, d) with d from 2 to 32, or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    nq : int, optional
        Neighbours in each nodal fit: 5 to 40 in 2-D (default 13), 9 to 40 in 3-D (default 17).
        From 4-D on the default is 12 T / 5, where a quadratic has T terms, and the least is T - 1.
    nw : int, optional
        Neighbours within each node's radius: 1 to 40 (default 19 in 2-D, 32 in 3-D).
        From 4-D on the default is 4 T. There both counts may be as large as m - 1.
    {options}

    Notes
    -----
    The surface is undefined outside every node's radius. There ``extrapolate=True`` uses the nearest
    node's quadratic, which is not continuous. Where the legacy routines refuse a flat neighbourhood,
    the class adds the nearest nodes off its line or plane, and lightly damps the curvature. A damped
    fit is exact for planes only.

    References
    ----------
    R. J. Renka, "Multivariate interpolation of large sets of scattered data", and Algorithms 660 and 661,
    ACM Transactions on Mathematical Software 14, 1988.

    W. I. Thacker and others, Algorithm 905 (SHEPPACK), the same journal, 37, 2010.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = RenkaShepard(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _method_type = _Quadratic

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nq: int | None = None,
        nw: int | None = None,
        **options: Unpack[OptionArguments],
    ) -> None:
        super().__init__(points, values, _Quadratic(_count("nq", nq), _count("nw", nw)), options)

    @property
    def nq(self) -> int:
        """The neighbours asked for in each nodal fit."""
        return only(self._groups).geometry.nq


class RenkaCubicShepard(_Renka):
    """Renka's cubic Shepard method (1999), as in CSHEP2: C², and exact for cubics.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    nc : int, optional
        Neighbours in each nodal fit: 9 to 40 (default 17).
    nw : int, optional
        Neighbours within each node's radius: 1 to 40 (default 30).
    {options}

    Notes
    -----
    It suits exact samples of a smooth function, and amplifies noise. Its domain, its extrapolation and its
    repairs are those of `RenkaShepard`.

    References
    ----------
    R. J. Renka, "Algorithm 790: CSHEP2D", ACM Transactions on Mathematical Software 25, 1999.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = RenkaCubicShepard(points, points[:, 0] ** 2 * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.1
    """

    _method_type = _Cubic

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nc: int | None = None,
        nw: int | None = None,
        **options: Unpack[OptionArguments],
    ) -> None:
        super().__init__(points, values, _Cubic(_count("nc", nc), _count("nw", nw)), options)

    @property
    def nc(self) -> int:
        """The neighbours asked for in each nodal fit."""
        return only(self._groups).geometry.nq


def _count(name: str, value: int | None) -> int | None:
    return None if value is None else whole_number(name, value)
