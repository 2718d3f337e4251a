"""Check a surface between uneven nodes, where no held-out node can speak for it.

It is compared with linear interpolation at the centres of a sample of Delaunay's simplices. A good surface departs
from that too, but only by a small part of the differences between the corners. One that oscillates between the lines
of a mesh, or goes in stairs from one transect to the next, departs by much of them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._inputs.arrays import name_rows
from ..._inputs.queries import Queries
from ..._inputs.samples import real_table
from ..._inputs.warn import AccuracyWarning, warn
from ..._model.model import Model
from ..._model.overshoot import data_ranges
from ..._native.surface import Quantity
from ..._native.transform import Transform
from ..._native.types import Array, Floats
from ..._validation.gaps import random_simplices

_SIMPLICES = 400
# An RMS departure under this fraction of a field's range is harmless.
_HARMLESS = 0.008
# The departure may be this fraction of the range of the corners. Stairs give 1/3, and real surveys about 0.1.
_MAX_DEPARTURE = 0.22
# In their mean, no departure counts for more than this quantile of them.
_QUANTILE = 0.9
# Two fields suit the same frame unless their changes along some axis differ by this factor.
_UNLIKE = 3.0
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Departure:
    """From linear interpolation, for each column of the real table of values."""

    rms: Floats  # over the field's range
    is_error: Array


@dataclass(frozen=True)
class Simplices:
    corners: Floats  # [simplex, corner, axis], in the user's coordinates
    along_edge: Floats  # [simplex, 3, axis]: the ends of its shortest edge, and the place as far again beyond them

    @classmethod
    def among_nodes(cls, model: Model, transform: Transform | None) -> Self:
        """They are Delaunay's in the frame, or on the sphere in longitude and latitude."""
        nodes = max((group.nodes for group in model.groups), key=lambda nodes: len(nodes.rows))
        points, x = model.samples.points[nodes.rows], nodes.x
        if model.method.geographic:  # the longitudes must not jump among the nodes
            middle = np.angle(np.exp(1j * np.radians(x[0])).mean(), deg=True)
            x = np.array([(x[0] - middle + 180) % 360 + middle - 180, x[1]])
            points = x.T
        elif transform is not None:
            x = transform.apply(x)
        corners = random_simplices(x, _SIMPLICES, model.options.threads)
        edges = corners[:, np.transpose(np.triu_indices(len(x) + 1, 1))]
        lengths = np.abs(x[:, edges[..., 0]] - x[:, edges[..., 1]]).max(axis=0)
        start, end = points[edges[np.arange(len(edges)), np.where(lengths > 0, lengths, np.inf).argmin(axis=1)].T]
        beyond = 2 * end - start
        is_in_box = ((beyond >= points.min(axis=0)) & (beyond <= points.max(axis=0))).all(axis=1)
        return cls(points[corners], np.stack([start, end, np.where(is_in_box[:, None], beyond, np.nan)], axis=1))

    def at_centres(self, model: Model) -> Floats:
        """[simplex, column]: the surface, over each field's range."""
        return _scaled(model, self.corners.mean(axis=1), "value")

    def departure(self, model: Model) -> Departure:
        """The corners' values are the surface's own, so that smoothing is no departure."""
        at_corners = _scaled(model, self.corners, "value")
        # Where the surface is undefined, it cannot be wrong.
        departures = np.nan_to_num(np.abs(self.at_centres(model) - at_corners.mean(axis=1)))
        ranges = np.nan_to_num(np.ptp(at_corners, axis=1))
        rms = np.sqrt((departures**2).mean(axis=0))
        typical = np.minimum(departures, np.sort(departures, axis=0)[int(_QUANTILE * len(departures))])
        # Linear interpolation follows the corners' noise, which a better surface averages. Second differences show it.
        bends = np.nan_to_num(np.diff(_scaled(model, self.along_edge, "value"), 2, axis=1)[:, 0])
        beyond_noise = np.sqrt(np.maximum(rms**2 - (bends**2).mean(axis=0) / 6, 0))
        # A few slivers may set the RMS departure, and the ripples beside a jump the mean one. So both must be large.
        is_large = beyond_noise > np.maximum(_HARMLESS, _MAX_DEPARTURE * np.sqrt((ranges**2).mean(axis=0)))
        return Departure(rms, is_large & (typical.mean(axis=0) > _MAX_DEPARTURE * ranges.mean(axis=0)))

    def needs_own_frame(self, model: Model, earlier: Model) -> bool:
        """Whether some field may do better in another frame than that which was chosen for the `earlier` values."""
        departure = self.departure(model)
        matters = departure.rms > _HARMLESS
        if departure.is_error.any() or not matters.any():
            return bool(departure.is_error.any())
        new, old = self._changes_by_axis(model)[matters], self._changes_by_axis(earlier)
        old = old[old.any(axis=1)]
        return not old.size or bool(((new > _UNLIKE * old.max(axis=0)) | (_UNLIKE * new < old.min(axis=0))).any())

    def _changes_by_axis(self, model: Model) -> Floats:
        """[column, axis]: the fraction of the surface's change across the simplices that comes from each axis."""
        slopes = np.nan_to_num(_scaled(model, self.corners.mean(axis=1), "gradient"))
        changes = np.abs(slopes * np.ptp(self.corners, axis=1)[..., None]).mean(axis=0).T
        return np.asarray(changes / np.maximum(changes.sum(axis=1, keepdims=True), np.finfo(float).tiny))


def _scaled(model: Model, places: Floats, quantity: Quantity) -> Floats:
    """At (..., d) places, [..., column] values or [..., axis, column] slopes over each field's range, or else 0."""
    points = places.reshape(-1, dims := places.shape[-1])
    results = model.predict(Queries((len(points),), points), quantity).results
    if quantity == "gradient":
        results = np.ascontiguousarray(np.moveaxis(results, -1, 1)).reshape(len(points) * dims, -1)
    table = real_table(results)
    for group in model.groups:
        span, magnitude = data_ranges(model.remainder, group)[2:]
        table[:, group.columns] /= np.where(span > _ROUNDING * magnitude, span, np.inf)
    return table.reshape(*(places.shape if quantity == "gradient" else places.shape[:-1]), -1)


def warn_of_errors(model: Model, departure: Departure) -> None:
    if not departure.is_error.any():
        return
    values = model.samples.values
    fields = np.unique(np.flatnonzero(departure.is_error) // (values.itemsize // 8))
    has_others = values[0].size > 1
    which = f" in {name_rows(fields, 'field')}" if has_others else ""
    finding = (
        f"AdaptiveSpline is likely to be poor between the nodes{which}: it departs from linear interpolation by "
        f"{departure.rms[departure.is_error].max():.1%} of the data's range (RMS), "
        "which the differences between neighbouring nodes do not explain."
    )
    if model.method.geographic:
        cause = "the nodes lie in dense lines far apart, and with geographic=True the axes cannot be weighed"
        remedies = ["pass geographic=False, with longitudes that do not jump among the nodes"]
    else:
        cause = (
            "no one frame suits the nodes, as where they are dense in a direction that turns, on a mesh round a wall, "
            "or where the values jump between two lines of nodes"
        )
        remedies = [
            "give coordinates that follow the nodes, such as angle and radius",
            'use griddata(method="linear"), with rescale=True if the axes have different units',
        ]
        if has_others:
            cause += "; or the frame that all the fields share suits the others better"
            remedies.insert(0, "fit such a field by itself")
    warn(f"{finding} Likely cause: {cause}. To mend it, {'; or '.join(remedies)}.", AccuracyWarning)
