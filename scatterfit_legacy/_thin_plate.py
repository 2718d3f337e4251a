"""Thin plate splines on overlapping rectangles."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import INT32_MAX, Floats, Ints, as_numbers, name_rows, read_only
from ._interpolator import Arrays, Interpolator, Part
from ._kernels import ABSENT, core
from ._nodes import Nodes
from ._options import common_options, whole_number
from ._samples import MAX_MAGNITUDE
from ._status import CoreError, Status, check

_LISTS = ("x_lines", "y_lines", "start", "member")


class LocalThinPlate(Interpolator):
    """Franke's local thin plate splines (1982), as in LOTPS: C¹, and exact for planes.

    Parameters
    ----------
    points : array_like of shape (m, 2), or a tuple of coordinate arrays
    values : array_like of shape (m, ...), real or complex
    nppr : int, optional
        About how many nodes a rectangle has.
    grid_lines : pair of array_like, optional
        The x-lines and the y-lines, the outer ones included: at least three each, in increasing order.
    {common}

    Notes
    -----
    The surface is defined on the whole plane, and does not depend on the unit of either axis. So
    `extrapolate` and `rescale` change nothing, and only NaN and infinite queries get `fill_value`.
    Where LOTPS gives up, the class merges repeated grid lines, and tops a rectangle up with the
    nearest nodes until they are not collinear.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = LocalThinPlate(points, points[:, 0] + 2 * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    1.3
    """

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nppr: int = 10,
        grid_lines: tuple[ArrayLike, ArrayLike] | None = None,
        fill_value: complex = math.nan,
        extrapolate: bool = False,
        duplicates: str = "error",
        nan_policy: str = "raise",
        rescale: bool = False,
        workers: int | None = None,
        progress: bool = False,
    ) -> None:
        options: Arrays = {"nppr": whole_number("nppr", nppr), "grid_lines": _own_lines(grid_lines)}
        common = common_options(fill_value, extrapolate, duplicates, nan_policy, rescale, workers, progress)
        super().__init__(points, values, options | common)

    def _least_nodes(self) -> int:
        return 3

    def _rescales(self) -> bool:
        return False

    def _build_geometry(self, nodes: Nodes) -> Arrays:
        lines = self._options["grid_lines"] or self._automatic_lines(nodes)
        try:
            geometry = self._list_rectangles(nodes, lines, repair=False)
        except CoreError:
            geometry = self._list_repaired(nodes, [_distinct(axis) for axis in lines])
        if self._options["grid_lines"]:
            _warn_of_stray_nodes(nodes, geometry["member"])
        return geometry

    def _automatic_lines(self, nodes: Nodes) -> list[Floats]:
        lines = np.empty((2, core.core_line_count(nodes.x.shape[1], self._options["nppr"]) + 2))
        check(core.core_grid_lines(nodes.x.T, self._workers, lines.T))
        return list(lines)

    def _list_rectangles(self, nodes: Nodes, lines: list[Floats], repair: bool) -> Arrays:
        start = np.empty((len(lines[0]) - 2) * (len(lines[1]) - 2) + 1, np.int32)
        find = partial(core.core_list_rectangles, nodes.x.T, *lines, repair, self._workers, start)
        check(find(ABSENT[0]))
        member = np.empty(start[-1] - 1, np.int32)
        check(find(member))
        return dict(zip(_LISTS, (*lines, start, member), strict=True))

    def _list_repaired(self, nodes: Nodes, lines: list[Floats]) -> Arrays:
        try:
            return self._list_rectangles(nodes, lines, repair=True)
        except CoreError as error:
            if error.status not in (Status.CROWDED_RECTANGLE, Status.SINGULAR_SYSTEM):
                raise
            j, i = divmod(error.items[0] - 1, len(lines[0]) - 2)
            place = f"x = {lines[0][i]:g} to {lines[0][i + 2]:g}, y = {lines[1][j]:g} to {lines[1][j + 2]:g}"
            if error.status is Status.CROWDED_RECTANGLE:
                fault = "has over 5000 nodes; lower nppr, or pass closer grid_lines"
            else:
                fault = "is too narrow, or sees only collinear nodes; raise nppr, or pass other grid_lines"
            raise ValueError(f"the rectangle {place} {fault}") from None

    def _fit(self, nodes: Nodes, geometry: Arrays, values: Floats) -> Arrays:
        planes = np.empty(3 * (len(geometry["start"]) - 1) * values.shape[1])
        weights = np.empty(len(geometry["member"]) * values.shape[1])
        lists = (geometry[name] for name in _LISTS)
        check(core.core_fit_splines(nodes.x.T, *lists, planes, weights, np.asfortranarray(values), True, self._workers))
        return {"planes": planes, "weights": weights}

    def _evaluator(self, part: Part) -> Callable[..., Ints]:
        lists = (part.geometry[name] for name in _LISTS)
        return partial(core.core_evaluate_splines, part.nodes.x.T, *lists, part.fit["planes"], part.fit["weights"])

    @property
    def grid_lines(self) -> tuple[Floats, Floats]:
        """The x-lines and the y-lines in use, the outer ones included."""
        geometry = self._only_part().geometry
        return read_only(geometry["x_lines"]), read_only(geometry["y_lines"])


def _own_lines(grid_lines: Any) -> list[Floats] | None:
    if grid_lines is None:
        return None
    if not hasattr(grid_lines, "__len__") or len(grid_lines) != 2:
        raise ValueError("grid_lines must be a pair: the x-lines and the y-lines")
    lines = [np.array(as_numbers(axis, "grid_lines"), np.float64) for axis in grid_lines]
    for name, axis in zip("xy", lines, strict=True):
        if axis.ndim != 1 or len(axis) < 3 or not (np.abs(axis) <= MAX_MAGNITUDE).all():
            raise ValueError(f"grid_lines needs at least three finite {name}-lines, the outer two included")
        if (axis[1:] < axis[:-1]).any() or axis[0] == axis[-1]:
            raise ValueError(f"the {name}-lines of grid_lines must increase")
    if 4 * len(lines[0]) * len(lines[1]) > INT32_MAX:
        raise ValueError("grid_lines makes too many rectangles for 32-bit indices")
    return lines


def _distinct(lines: Floats) -> Floats:
    distinct = np.unique(lines)
    return distinct if len(distinct) > 2 else np.linspace(distinct[0], distinct[-1], 3)


def _warn_of_stray_nodes(nodes: Nodes, member: Ints) -> None:
    unused = np.bincount(member, minlength=len(nodes.rows) + 1)[1:] == 0
    if unused.any():
        warnings.warn(
            f"the nodes in {name_rows(np.sort(nodes.rows[unused]))} lie outside grid_lines, "
            "so the surface ignores them",
            stacklevel=7,
        )
