"""Nodal quadratics blended by inverse-distance weights."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, Ints, read_only
from ._interpolator import Arrays, Interpolator, Part
from ._kernels import Rule, core, empty_boxes, fit_nodal, franke_radii, term_count
from ._nodes import Nodes
from ._options import common_options, one_of, radius, whole_number
from ._status import check


class _Shepard(Interpolator):
    def _indexed(self, nodes: Nodes, fit: Arrays) -> Arrays:
        """Add the index of the nodes' spheres, whose radii are the units of the fit."""
        bounds = empty_boxes(nodes.x.shape[1], self.ndim)
        frame, status = core.core_index_spheres(nodes.x.T, fit["units"], self._workers, bounds.T)
        check(status)
        return fit | {"bounds": bounds, "frame": frame}

    def _evaluator(self, part: Part) -> Callable[..., Ints]:
        arrays = (part.fit[name].T for name in ("values", "coefficients", "units", "bounds", "frame"))
        return partial(core.core_evaluate_shepard, part.nodes.x.T, *arrays, self._options["extrapolate"])

    @property
    def fewest_neighbours(self) -> int:
        """The fewest other nodes that any nodal function was fitted to: E01SEF's MINNQ."""
        return int(self._only_part().fit["fewest"])


class FrankeNielsonShepard(_Shepard):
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
    {common}

    Notes
    -----
    The surface is undefined where no node is closer than `rw`. There ``extrapolate=True`` uses the
    nearest node's quadratic, which is not continuous. All nodes share the radii, so tight clusters
    are slow; `RenkaShepard` suits them.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = FrankeNielsonShepard(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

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
            "nw": whole_number("nw", nw),
            "rq": radius("rq", rq),
            "rw": radius("rw", rw),
            "fallback": one_of("fallback", fallback, "linear", "constant"),
        }
        inner, outer = ("nw", "nq") if rq is None or rw is None else ("rw", "rq")
        if options[inner] > options[outer]:
            raise ValueError(f"{inner} = {options[inner]} must not exceed {outer} = {options[outer]}")
        common = common_options(fill_value, extrapolate, duplicates, nan_policy, rescale, workers, progress)
        super().__init__(points, values, options | common)

    def _least_nodes(self) -> int:
        return 3

    def _build_geometry(self, nodes: Nodes) -> Arrays:
        nq, nw, rq, rw = (self._options[name] for name in ("nq", "nw", "rq", "rw"))
        if rq is None and rw is None:
            rq, rw = franke_radii(nodes.x, [nq, nw], self._workers)
        return {
            "rq": rq or radius("rq", rw * math.sqrt(nq / nw)),
            "rw": rw or radius("rw", rq * math.sqrt(nw / nq)),
        }

    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        settings = {"radius": geometry["rq"], "unit": geometry["rw"], "fallback": self._options["fallback"]}
        return self._indexed(nodes, fit_nodal(Rule.FIXED_RADIUS, nodes.x, values, self._workers, **settings))

    @property
    def rq(self) -> float:
        """The radius of the nodal fits: E01SEF's RNQ."""
        return float(self._only_part().geometry["rq"])

    @property
    def rw(self) -> float:
        """The radius of the weights: E01SEF's RNW."""
        return float(self._only_part().geometry["rw"])


class RenkaShepard(_Shepard):
    """Renka's modified Shepard method (1988), as in E01SGF and E01TGF: C¹, and exact for quadratics.

    Parameters
    ----------
    points : array_like of shape (m, 2) or (m, 3), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    nq : int, optional
        Neighbours in each nodal fit: 5 to 40 in 2-D (default 13), 9 to 40 in 3-D (default 17).
    nw : int, optional
        Neighbours within each node's radius: 1 to 40 (default 19 in 2-D, 32 in 3-D).
    {common}

    Notes
    -----
    The surface is undefined outside every node's radius. There ``extrapolate=True`` uses the nearest
    node's quadratic, which is not continuous. Where the legacy routines refuse a flat neighbourhood,
    the class adds the nearest nodes off its line or plane.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = RenkaShepard(points, points[:, 0] * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    0.2
    """

    _dimensions = (2, 3)

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nq: int | None = None,
        nw: int | None = None,
        fill_value: complex = math.nan,
        extrapolate: bool = False,
        duplicates: str = "error",
        nan_policy: str = "raise",
        rescale: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        options: Arrays = {
            "nq": None if nq is None else whole_number("nq", nq, 1, 40),
            "nw": None if nw is None else whole_number("nw", nw, 1, 40),
        }
        common = common_options(fill_value, extrapolate, duplicates, nan_policy, rescale, workers, progress)
        super().__init__(points, values, options | common)

    def _least_nodes(self) -> int:
        return term_count(self.ndim, 2) + 1

    def _build_geometry(self, nodes: Nodes) -> Arrays:
        count = nodes.x.shape[1]
        nq, nw = core.core_renka_counts(self.ndim, count, self._options["nq"] or 0, self._options["nw"] or 0)
        most = min(40, count - 1)
        return {
            "nq": whole_number("nq", nq, term_count(self.ndim, 2), most),
            "nw": whole_number("nw", nw, 1, most),
        }

    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        return self._indexed(nodes, fit_nodal(Rule.RENKA, nodes.x, values, self._workers, **geometry))

    @property
    def nq(self) -> int:
        """The neighbours asked for in each nodal fit."""
        return int(self._only_part().geometry["nq"])

    @property
    def nw(self) -> int:
        """The neighbours asked for within each radius."""
        return int(self._only_part().geometry["nw"])

    @property
    def radii(self) -> Floats:
        """The radius of influence of each row of `points`; NaN for a row that was left out."""
        part = self._only_part()
        return read_only(np.append(part.fit["units"], np.nan)[part.nodes.node_of_each_row()])
