"""The adaptive spline's public class, and that of its standard error."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NoReturn, Self, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._inputs.arrays import read_only
from ..._inputs.covariates import from_own_columns
from ..._inputs.options import OptionArguments, Options, SharedArguments
from ..._inputs.reference_systems import as_system, is_in_degrees
from ..._inputs.samples import Samples
from ..._inputs.scalars import flag, one_of, real_number
from ..._inputs.warn import quietly
from ..._interpolator import Interpolator
from ..._model.method import Stored
from ..._native.adaptive import POWERS, Fitter
from ..._native.types import Array, Floats
from .accuracy import Simplices, warn_of_errors
from .frame import AxisFrame
from .kernel_choice import relative_errors
from .method import Adaptive, SplineGroup
from .slips import warn_of_slips
from .smoothing import Smoothing
from .standard_errors import scatter_in_blocks


class AdaptiveSpline(Interpolator):
    """Local polyharmonic splines on patches that follow the nodes: for measured data, in any layout.

    The surface is s(x) = Σ wⱼ(x) sⱼ(x) / Σ wⱼ(x), where wⱼ is the smooth weight of patch j, and sⱼ a spline
    Σ cᵢ φ(‖x − xᵢ‖) + p(x) through its few dozen nodes. It has a value everywhere.
    It is continuous, and C¹ away from the nodes.

    Parameters
    ----------
    points : array_like of shape (m, d) with d from 1 to 10, or a tuple of coordinate arrays
        Nodes that are equal to rounding are one node.
    values : array_like of shape (m, ...), real or complex
    power : {"auto", 1, 1.5, 2, 3, 5}, optional
        That of the kernel φ: 1 suits noisy or rough data, 2 terrain and contours, 3 and 5 smooth functions.
        "auto" chooses one for all the fields, by cross-validation. From 2 on the spline is exact for planes,
        and with 5 for quadratics.
    smoothing : float or "auto", optional
        With 0 the surface passes through the values. More, up to about 10, lets it pass beside them: it is the
        variance of the noise, over the kernel's value across a typical patch. "auto" chooses it by cross-validation,
        and gives very noisy data a `Smoothing`, which averages blocks of nodes first.
    max_distance : float, optional
        Give `fill_value` farther than this from every node. It is in the units of `points`, whatever frame is chosen;
        but with ``rescale=True``, or times on one of several axes, it is a fraction of the extents. A duration or a
        quantity is converted, if all the axes have one unit.
    rescale : "auto", bool or AxisFrame, optional
        How the axes are weighed against each other. "auto" scales, warps or rotates them where held-out nodes
        show that this predicts clearly better, as on sections, tables and meshes. False takes them as they are,
        True measures each in its own extent, and the `frame` of an earlier fit repeats its choice.
        Queries and gradients stay in the units of `points`.
    anisotropy : {None, "local"}, optional
        With "local", each patch stretches along the features around it, such as ridges and channels.
        It is for 2-D nodes, and each field gets its own. It does nothing under 100 nodes, or with power 5.
    weights : array_like of shape (m,), optional
        Inverse variances, up to a common factor. They weight the smoothing, and the mean of repeated readings.
        A row with 0 is left out. Others count as at most a million times above or below their geometric mean.
    geographic : bool, optional
        The points are longitude and latitude in degrees, in any convention, and are fitted on the sphere.
        Gradients are per degree, and `max_distance` is in degrees of arc. The edges of a polygon as `domain` are
        straight in its own system, as in GeoJSON. Those of "hull" are great circles, and the nodes must then lie in
        one hemisphere.
    covariates : array_like of shape (m,) or (m, k), or named columns, optional
        Quantities such as elevation, which must then be given at the queries too. The surface has a linear term in
        each, and the spline for the rest. Named columns are a DataFrame, a dict or a Dataset; or the names of columns
        of `points`.
    outliers : {"keep", "drop"}, optional
        With "drop", values far beyond what their neighbours predict are left out, in each field by itself.
    {options}

    Warns
    -----
    AccuracyWarning
        If the nodes are uneven, and the surface between them is likely to be far worse than linear interpolation.
        Also for three slips: a no-data code such as -9999; a few nodes over a hundred times farther away than the
        rest are wide; and, with `geographic`, columns that are named latitude first.

    Notes
    -----
    **Linearity.** A patch whose spline would oscillate, as beside close nodes with different values, takes a lower
    power. So the surface is linear in the values only with ``power=1``, a given frame and smoothing, and neither
    `anisotropy` nor `outliers`.

    **Gaps and edges.** In 2-D and 3-D, with a power up to 2, a coarser spline through the means of blocks of nodes
    takes over smoothly in wide gaps. Higher powers bridge a gap better alone, but a shaded picture can show their
    patches. Outside the nodes' bounding box the surface follows their trend for a few spacings and then levels off;
    with ``extrapolate=True``, for a hundred times as far. It stays C¹, and `max_distance` still holds.

    **Many fields** share one power, smoothing and frame, so fit unrelated ones apart. Constant fields have no say.
    An even sample of 64 others chooses the first two, and one of 8 the frame.

    **The search for a frame** tries each candidate at held-out nodes, and in the gaps between the nodes on the values'
    quadratic trend, which is known there. It needs 8 nodes, and judges a large set by a sample. With times on one of
    several axes it starts from the axes' extents. There is no search with `geographic`.

    **The check of accuracy** compares the surface with linear interpolation in a sample of Delaunay's simplices. It
    warns of a departure that neither the noise nor the differences between neighbouring nodes explain. Evenly spread
    nodes are not checked, and nor is a fit whose frame is given by `rescale`.

    **Covariates** in arrays are matched by position, and are arranged as the result is. Those in a DataFrame, a dict
    or a Dataset are matched by name, so the queries' may have another order and more columns. xarray objects are
    matched by their dimensions' names and then by their coordinates: nothing is resampled. Units are converted, and a
    Dask array makes the result lazy. `std` includes the slopes' own error.

    **Outliers** are sought with up to 15 quick fits of each field, or with one beyond 20,000 nodes. That needs 8 nodes.
    Among a few hundred rough readings a small spike may stay.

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

    _method_type = Adaptive
    _defaults = Options(duplicates="mean")
    _groups: list[SplineGroup]
    _warns_when_made = True

    def __init__(
        self,
        points: Any,
        values: ArrayLike,
        *,
        power: float | Literal["auto"] = "auto",
        smoothing: float | Literal["auto"] = 0.0,
        max_distance: float | None = None,
        rescale: bool | Literal["auto"] | AxisFrame = "auto",
        anisotropy: Literal["local"] | None = None,
        weights: ArrayLike | None = None,
        geographic: bool = False,
        covariates: Any = None,
        outliers: Literal["keep", "drop"] = "keep",
        **options: Unpack[SharedArguments],
    ) -> None:
        shared = cast(OptionArguments, dict(options))
        if isinstance(rescale, AxisFrame) or not (isinstance(rescale, str) or np.ndim(rescale)):
            shared["rescale"] = rescale._rescaled if isinstance(rescale, AxisFrame) else rescale
        points, covariates = from_own_columns(points, covariates)
        samples, ruler = self._take(points, values, shared)
        if weights is not None:
            samples = samples.with_weights(weights)
        if covariates is not None:
            samples = samples.with_covariates(covariates)
        on_sphere = _is_geographic(geographic, samples)
        method = Adaptive(
            power=_power(power),
            smoothing=_smoothing(smoothing),
            max_distance=replace(ruler, geographic=on_sphere).distance("max_distance", max_distance),
            frame=_checked_frame(rescale, samples, on_sphere),
            local_anisotropy=_is_local(anisotropy, samples.space.dims),
            on_sphere=on_sphere,
            drops_outliers=one_of("outliers", outliers, "keep", "drop") == "drop",
            is_frame_given=isinstance(rescale, AxisFrame),
        )
        super().__init__(samples, samples.values, method, shared)
        warn_of_slips(self._model)
        if self._warns_when_made:
            self._warn_if_inaccurate()

    @classmethod
    def _without_warning(cls, points: Any, values: ArrayLike, **options: Any) -> Self:
        """For a caller that may not use the fit, and calls `_warn_if_inaccurate` if it does."""
        spline = cls.__new__(cls)
        spline._warns_when_made = False
        cls.__init__(spline, points, values, **options)
        return spline

    def _warn_if_inaccurate(self) -> None:
        if self._chosen.has_uneven_nodes and self._groups:
            warn_of_errors(self._model, self._simplices.departure(self._model))

    @cached_property
    def _simplices(self) -> Simplices:
        return Simplices.among_nodes(self._model, self._chosen.transform)

    def with_values(self, values: Any) -> Self:
        """Fit other values at the same nodes, with the same options and covariates.

        A power or a smoothing that was "auto" is chosen again, and the slopes and the outliers are those of the new
        values. An automatic frame is kept unless it is likely to suit them badly, as when they change along an axis
        that the old ones did not.
        """
        spline = super().with_values(values)
        warn_of_slips(spline._model, is_new_layout=False)
        if self._chosen.has_uneven_nodes and self._groups and spline._groups and not self._chosen.on_sphere:
            if not self._simplices.needs_own_frame(spline._model, self._model):
                spline._simplices = self._simplices
                return spline
            with quietly():  # the first fit of these values has given every other warning
                spline = self._of(spline._model.refit(keep="nothing"))
        spline._warn_if_inaccurate()
        return spline

    @property
    def _chosen(self) -> Adaptive:
        return cast(Adaptive, self._model.chosen)

    @property
    def frame(self) -> AxisFrame:
        """How the axes are weighed against each other. Pass it as `rescale` for the same surface without the search."""
        frame = self._chosen.frame
        return frame if isinstance(frame, AxisFrame) else AxisFrame(self.ndim, self._model.options.rescale, None)

    @property
    def power(self) -> float:
        """The power that was given or chosen."""
        return self._chosen.power or POWERS[0]

    @property
    def smoothing(self) -> float:
        """The smoothing that was given or chosen: a float, or a `Smoothing`, which is one with a size of block."""
        return 0.0 if self._chosen.smoothing is None else self._chosen.smoothing

    @property
    def slopes(self) -> Array:
        """Each field's change per unit of each of the k covariates, of shape ``values.shape[1:] + (k,)``."""
        regression = self._model.regression
        return np.empty((*self.values.shape[1:], 0)) if regression is None else read_only(regression.slopes)

    @property
    def outliers(self) -> Array:
        """A mask of the values that ``outliers="drop"`` left out, in the shape and the order given."""
        samples = self._model.samples
        mask = np.zeros(self.values.shape, bool) if samples.outliers is None else samples.outliers
        return np.array(samples.as_given(mask))

    @property
    def cv_error(self) -> Any:
        """Each field's RMS error at nodes that were left out, of shape ``values.shape[1:]``.

        From 200 nodes on, a patch's nodes are left out together, so it is the error in a gap of a few spacings.
        """
        return self._cv_error.copy()[()]

    @cached_property
    def _cv_error(self) -> Floats:
        fields, reals = self.values.shape[1:], self.values.itemsize // 8
        model, errors = self._model, np.full((*fields, reals), np.nan)
        for group in self._groups:
            finest = group.fit[0]
            fitter = Fitter(finest.patches, finest.values, self._model.options.threads)
            own = relative_errors(fitter, finest.kernel, singly=isinstance(self.smoothing, Smoothing)) * fitter.ranges
            scatter = scatter_in_blocks(
                group, self._chosen.record(group, model.options), model.remainder, model.options
            )
            if scatter is not None:
                own = np.hypot(own, np.sqrt(np.average(scatter, axis=0, weights=1 / cast(Floats, finest.kernel.noise))))
            errors.flat[group.columns] = own
        return np.asarray(np.hypot.reduce(errors, axis=-1))

    @cached_property
    def std(self) -> "StandardError":
        """The standard error of a prediction: ``f.std(xi)`` has the arguments and the shape of ``f(xi)``.

        It is 0 at the nodes, unless there is smoothing or repeats disagree: then it includes the noise of a typical
        reading. It grows into gaps, and where the data are rough.
        ``f.std.grid``, ``to_xarray``, ``to_map`` and ``plot`` work as the
        spline's own do. For complex values it is that of the modulus of the error.
        """
        # It gets another view of the model, since a cycle of references would keep a large fit from being freed.
        return StandardError(type(self)._of(self._model))

    def _options_shown(self) -> Stored:
        shown: Stored = super()._options_shown() | {"weights": self._model.samples.weights}
        shown["covariates"] = self._model.samples.covariates
        shown.pop("frame_given", None)
        shown.pop("uneven", None)
        if frame := shown.pop("frame"):
            shown["rescale"] = (
                "auto" if self._chosen.on_sphere or frame == "auto" or frame["mapping"] is None else frame
            )
        return shown


class StandardError(Interpolator):
    """What `AdaptiveSpline.std` gives. Call it, grid it, map it or plot it as you would the spline itself."""

    _quantity = "std"

    def __init__(self, spline: AdaptiveSpline) -> None:
        self._spline = spline
        self._view(spline._model)

    def gradient(self, *xi: Any, covariates: Any = None, progress: bool | None = None) -> NoReturn:
        """There is none: the standard error has a cusp at each node."""
        raise TypeError("a standard error has no gradient")

    def with_values(self, values: Any) -> "StandardError":
        """The standard error of ``spline.with_values(values)``."""
        return self._spline.with_values(values).std

    def __repr__(self) -> str:
        return f"<standard error of {repr(self._spline)[1:]}"

    def __reduce__(self) -> Any:
        return getattr, (self._spline, "std")


def _checked_frame(rescale: Any, samples: Samples, geographic: bool) -> AxisFrame | Literal["auto"] | None:
    """None for True or False."""
    if isinstance(rescale, AxisFrame):
        if rescale._dims != samples.space.dims:
            raise ValueError(f"rescale is the frame of {rescale._dims}-D nodes, but these are {samples.space.dims}-D")
        if geographic != rescale._on_sphere:
            raise ValueError(f"rescale is the frame of a fit with geographic={not geographic}, so pass that too")
        return rescale
    if (isinstance(rescale, str) and rescale != "auto") or np.ndim(rescale):
        raise ValueError(f"rescale must be 'auto', True, False or the frame of an earlier fit, not {rescale!r}")
    if isinstance(rescale, str) or (geographic and not rescale):
        return "auto"
    if geographic:
        raise ValueError("rescale=True does not go with geographic=True, which measures distances on the sphere")
    return None


def _is_local(anisotropy: Any, dims: int) -> bool:
    if anisotropy is None:
        return False
    if not isinstance(anisotropy, str) or anisotropy != "local":
        raise ValueError(f"anisotropy must be None or 'local', not {anisotropy!r}")
    if dims != 2:
        raise ValueError(f"anisotropy='local' is for 2-D nodes, but these are {dims}-D")
    return True


def _is_geographic(geographic: Any, samples: Samples) -> bool:
    geographic = flag("geographic", geographic)
    if geographic and samples.space.dims != 2:
        raise ValueError(f"geographic=True is for longitude and latitude, but the nodes are {samples.space.dims}-D")
    for unit in samples.space.units if geographic else ():
        if unit is not None and unit.name not in ("deg", "degree"):
            raise ValueError(f"geographic=True is for longitude and latitude in degrees, not in {unit}; convert them")
    if geographic and samples.space.crs and not is_in_degrees(system := as_system(samples.space.crs)):
        raise ValueError(f"geographic=True is for degrees, but the points are in {system.name!r}; try .to_crs(4326)")
    return bool(geographic)


def _power(given: Any) -> float | None:
    if isinstance(given, str) and given == "auto":
        return None
    if isinstance(given, bool) or np.ndim(given) or given not in POWERS:
        raise ValueError(f"power must be 'auto' or one of {', '.join(f'{p:g}' for p in POWERS)}, not {given!r}")
    return float(given)


def _smoothing(given: Any) -> float | None:
    if isinstance(given, str) and given == "auto":
        return None
    amount = real_number("smoothing, if not 'auto',", given, 0, 1e12)
    return given if isinstance(given, Smoothing) else amount
