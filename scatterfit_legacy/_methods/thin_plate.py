"""Thin plate splines on overlapping rectangles."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import name_rows, read_only
from .._inputs.lengths import places_along
from .._inputs.nodes import Nodes
from .._inputs.options import OptionArguments, Options
from .._inputs.samples import MAX_MAGNITUDE
from .._inputs.scalars import whole_number
from .._inputs.space import Space
from .._inputs.warn import warn
from .._interpolator import Interpolator
from .._model.method import FieldGroup, Method, Stored, only
from .._native.lotps import LotpsSurface, Rectangles, Splines, automatic_lines, fit_splines, list_rectangles
from .._native.status import CoreError, Status
from .._native.types import INT32_MAX, Floats, Ints


@dataclass(frozen=True)
class _Lotps(Method[Rectangles, Splines]):
    nppr: int
    grid_lines: list[Floats] | None

    rescales = False

    def min_nodes(self, dims: int) -> int:
        return 3

    def build_geometry(self, nodes: Nodes, options: Options) -> Rectangles:
        lines = self.grid_lines or automatic_lines(nodes.x, self.nppr, options.threads)
        try:
            rectangles = list_rectangles(nodes.x, lines, False, options.threads)
        except CoreError:
            rectangles = _list_repaired(nodes, [_distinct(axis) for axis in lines], options.threads)
        if self.grid_lines:
            _warn_of_unused_nodes(nodes, rectangles.member)
        return rectangles

    def fit(self, nodes: Nodes, geometry: Rectangles, values: Floats, options: Options) -> Splines:
        return fit_splines(nodes.x, geometry, values, options.threads)

    def record(self, group: FieldGroup[Rectangles, Splines], options: Options) -> LotpsSurface:
        return LotpsSurface.of(group.geometry, group.fit)

    def store(self, geometry: Rectangles, fit: Splines) -> tuple[Stored, Stored]:
        lines = {"x_lines": geometry.x_lines, "y_lines": geometry.y_lines}
        lists = {"start": geometry.start, "member": geometry.member}
        return lines | lists, {"planes": fit.planes, "weights": fit.weights}

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Rectangles, Splines]:
        rectangles = Rectangles(geometry["x_lines"], geometry["y_lines"], geometry["start"], geometry["member"])
        return rectangles, Splines(fit["planes"], fit["weights"])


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
    {options}

    Notes
    -----
    The surface is defined on the whole plane, and does not depend on the unit of either axis. So
    `extrapolate` and `rescale` change nothing, and only NaN and infinite queries get `fill_value`.

    Where LOTPS gives up, the class merges repeated grid lines, and tops up each rectangle whose nodes are within 2% of
    a line with the nearest others (after 32, with the nearest that is well off the line). A rectangle of over 2,000
    nodes, as beside a far outlier, drops those of its margin. Where LOTPS succeeds with a doubled grid line, the class
    keeps it, and the surface can jump across it. Among equally near nodes, LOTPS tops up by input order and the class
    by coordinates.

    Two nodes within about 1e-7 of a rectangle's size are refused, unless the spline still fits both values to 1e-5 of
    the local range.

    References
    ----------
    R. Franke, "Smooth interpolation of scattered data by local thin plate splines", Computers and
    Mathematics with Applications 8, 1982, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> f = LocalThinPlate(points, points[:, 0] + 2 * points[:, 1])
    >>> round(float(f(0.5, 0.4)), 9)
    1.3
    """

    _method_type = _Lotps
    _groups: list[FieldGroup[Rectangles, Splines]]

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        nppr: int = 10,
        grid_lines: tuple[ArrayLike, ArrayLike] | None = None,
        **options: Unpack[OptionArguments],
    ) -> None:
        samples, _ = self._take(points, values, options)
        method = _Lotps(whole_number("nppr", nppr), _own_lines(grid_lines, samples.space))
        super().__init__(samples, values, method, options)

    @property
    def grid_lines(self) -> tuple[Floats, Floats]:
        """The x-lines and the y-lines in use, the outer ones included."""
        rectangles = only(self._groups).geometry
        return read_only(rectangles.x_lines), read_only(rectangles.y_lines)


def _list_repaired(nodes: Nodes, lines: list[Floats], workers: int) -> Rectangles:
    try:
        return list_rectangles(nodes.x, lines, True, workers)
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


def _own_lines(grid_lines: Any, space: Space) -> list[Floats] | None:
    if grid_lines is None:
        return None
    if not hasattr(grid_lines, "__len__") or len(grid_lines) != 2:
        raise ValueError("grid_lines must be a pair: the x-lines and the y-lines")
    lines = [
        np.array(places_along("grid_lines", axis, unit), np.float64)
        for axis, unit in zip(grid_lines, space.units, strict=True)
    ]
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


def _warn_of_unused_nodes(nodes: Nodes, member: Ints) -> None:
    unused = np.bincount(member, minlength=len(nodes.rows) + 1)[1:] == 0
    if unused.any():
        warn(
            f"the nodes in {name_rows(np.sort(nodes.rows[unused]))} lie outside grid_lines, so the surface ignores them"
        )
