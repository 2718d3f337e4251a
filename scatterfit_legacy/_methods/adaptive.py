"""The adaptive spline, for measured data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.common import Common, CommonOptions
from .._base.interpolator import Interpolator
from .._base.method import Method, Part, Stored, Task
from .._inputs.nodes import Nodes
from .._inputs.options import real_number
from .._native.adaptive import (
    MAX_SPLINE_DIMS,
    POWERS,
    Cells,
    CellSplines,
    Fitter,
    find_cells,
    follow_trend,
    limit_reach,
)
from .._native.surface import Surface
from .._native.types import Floats
from . import stiffness

# An even sample of this many fields chooses for all.
_MOST_CHOOSING_FIELDS = 64


@dataclass(frozen=True)
class _Fit:
    power: float
    smoothing: float
    values: Floats  # for the cross-validation
    splines: CellSplines


@dataclass(frozen=True)
class _Adaptive(Method[Cells, _Fit]):
    power: float | None  # None for "auto"
    smoothing: float | None
    max_distance: float | None

    dimensions = range(1, MAX_SPLINE_DIMS + 1)
    allows_flat = True
    merges_close_nodes = True

    def least_nodes(self, dims: int) -> int:
        return 1

    def build_geometry(self, nodes: Nodes, common: Common) -> Cells:
        return find_cells(nodes.x, common.threads)

    def settled(self, tasks: Sequence[Task[Cells]], common: Common) -> Self:
        if self.power is not None and self.smoothing is not None:
            return self
        fields = [(task, field) for task in tasks for field in range(task.values.shape[1])]
        sample = fields[:: -(-len(fields) // _MOST_CHOOSING_FIELDS)]
        fitters = []
        for task in tasks:
            if columns := [field for owner, field in sample if owner is task]:
                fitters.append(Fitter(task.nodes.x, task.geometry, task.values[:, columns], common.threads))

        def errors(cells: int, power: float, smoothing: float) -> Floats:
            return np.concatenate([fitter.relative_errors(power, smoothing, cells) for fitter in fitters])

        cells = max(len(task.geometry.scale) for task in tasks)
        power, smoothing = stiffness.choose(errors, cells, self.power, self.smoothing)
        return replace(self, power=power, smoothing=smoothing)

    def as_settled_in(self, parts: Sequence[Part[Cells, _Fit]]) -> Self:
        return replace(self, power=parts[0].fit.power, smoothing=parts[0].fit.smoothing) if parts else self

    def fit(self, nodes: Nodes, geometry: Cells, values: Floats, common: Common) -> _Fit:
        power, smoothing = cast(float, self.power), cast(float, self.smoothing)  # they are settled by now
        return _Fit(power, smoothing, values, Fitter(nodes.x, geometry, values, common.threads).fit(power, smoothing))

    def attach(self, surface: Surface, part: Part[Cells, _Fit], common: Common) -> None:
        part.geometry.attach(surface)
        part.fit.splines.attach(surface, part.geometry)
        dims = len(part.nodes.x)
        surface.expect_cost(part.geometry.member.shape[1] * dims * (1 + 2 * part.geometry.margin) ** dims / 10)
        if common.extrapolate:
            follow_trend(surface)
        if self.max_distance is not None:
            limit_reach(surface, part.nodes.x, min(self.max_distance, 1e152))

    def overshoot_remedy(self) -> str:
        return "pass power=1, or max_distance to leave wide gaps empty"

    def store_options(self) -> Stored:
        return {
            "power": "auto" if self.power is None else self.power,
            "smoothing": "auto" if self.smoothing is None else self.smoothing,
            "max_distance": self.max_distance,
        }

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        return cls(_power(stored["power"]), _smoothing(stored["smoothing"]), stored["max_distance"])

    def store(self, geometry: Cells, fit: _Fit) -> tuple[Stored, Stored]:
        return {
            "box": geometry.box,
            "margin": geometry.margin,
            "member": geometry.member,
            "members": geometry.members,
            "spaced": geometry.spaced,
            "owned": geometry.owned,
            "scale": geometry.scale,
        }, {
            "power": fit.power,
            "smoothing": fit.smoothing,
            "values": fit.values,
            "kernel": fit.splines.kernel,
            "weights": fit.splines.weights,
            "polynomial": fit.splines.polynomial,
        }

    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Cells, _Fit]:
        cells = Cells(*(geometry[key] for key in ("box", "margin", "member", "members", "spaced", "owned", "scale")))
        splines = CellSplines(fit["kernel"], fit["weights"], fit["polynomial"])
        return cells, _Fit(fit["power"], fit["smoothing"], fit["values"], splines)


class AdaptiveSpline(Interpolator):
    """Local polyharmonic splines on cells that follow the nodes: for measured data, in any layout.

    It has a value everywhere. It is continuous, and C¹ away from the nodes.

    Parameters
    ----------
    points : array_like of shape (m, d) with d from 1 to 10, or a tuple of coordinate arrays
        Nodes that are equal to rounding are one node.
    values : array_like of shape (m, ...), real or complex
    power : {"auto", 1, 1.5, 2, 3, 5}, optional
        The stiffness: 1 suits noisy or rough data, 2 terrain and contours, 3 and 5 smooth functions.
        "auto" chooses one for all the fields, by cross-validation. From 2 on the spline is exact for planes,
        and with 5 for quadratics.
    smoothing : float or "auto", optional
        With 0 the surface passes through the values. More, up to about 10, lets it pass beside them.
    max_distance : float, optional
        Give `fill_value` farther than this from every node. With ``rescale=True`` it is a share of the extents.
    {common}

    Notes
    -----
    A cell whose spline would swing, as beside close nodes with different values, takes a lower power. So the
    surface is not linear in the values unless the power is 1. Outside the nodes' bounding box it follows their trend
    for a few spacings and then levels off; with ``extrapolate=True``, for a hundred times as far.

    References
    ----------
    R. Franke, "Smooth interpolation of scattered data by local thin plate splines", Computers and Mathematics
    with Applications 8, 1982.

    J. Duchon, "Splines minimizing rotation-invariant semi-norms in Sobolev spaces", 1977.

    Examples
    --------
    >>> import numpy as np
    >>> points = np.random.default_rng(0).random((500, 2))
    >>> f = AdaptiveSpline(points, np.sin(3 * points[:, 0]) * points[:, 1])
    >>> f.power, round(float(f(0.5, 0.4)), 4)
    (5.0, 0.399)
    """

    _method_type = _Adaptive
    _defaults = Common(duplicates="mean")
    _parts: list[Part[Cells, _Fit]]

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        power: float | Literal["auto"] = "auto",
        smoothing: float | Literal["auto"] = 0.0,
        max_distance: float | None = None,
        **options: Unpack[CommonOptions],
    ) -> None:
        reach = None if max_distance is None else real_number("max_distance", max_distance, 0, np.inf)
        super().__init__(points, values, _Adaptive(_power(power), _smoothing(smoothing), reach), options)

    @property
    def power(self) -> float:
        """The power that was given or chosen."""
        return self._parts[0].fit.power if self._parts else POWERS[0]

    @property
    def smoothing(self) -> float:
        """The smoothing that was given or chosen."""
        return self._parts[0].fit.smoothing if self._parts else 0.0

    @property
    def cv_error(self) -> Any:
        """Each field's RMS error at nodes that were left out, of shape ``values.shape[1:]``.

        From 200 nodes on, a cell's nodes are left out together, so it is the error in a gap of a few spacings.
        """
        return self._cv_error.copy()[()]

    @cached_property
    def _cv_error(self) -> Floats:
        fields, reals = self.values.shape[1:], self.values.itemsize // 8
        errors = np.full((*fields, reals), np.nan)
        for part in self._parts:
            fitter = Fitter(part.nodes.x, part.geometry, part.fit.values, self._common.threads)
            errors.flat[part.columns] = fitter.errors(part.fit.power, part.fit.smoothing, stiffness.TRIED_CELLS)
        return np.asarray(np.hypot.reduce(errors, axis=-1))


def _power(given: Any) -> float | None:
    if isinstance(given, str) and given == "auto":
        return None
    if isinstance(given, bool) or np.ndim(given) or given not in POWERS:
        raise ValueError(f"power must be 'auto' or one of {', '.join(f'{p:g}' for p in POWERS)}, not {given!r}")
    return float(given)


def _smoothing(given: Any) -> float | None:
    if isinstance(given, str) and given == "auto":
        return None
    return real_number("smoothing, if not 'auto',", given, 0, 1e12)
