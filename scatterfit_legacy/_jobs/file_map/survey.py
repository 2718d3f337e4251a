"""The rows of a file as nodes in the map's system, with an account of those that were left out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._inputs.raster_files import Raster
from ..._inputs.reference_systems import check_points_suit, is_in_degrees, transformed
from ..._inputs.samples import MAX_MAGNITUDE
from ..._inputs.tables.table import name_places
from ..._inputs.warn import warn
from ..._native.types import Array, Floats

_FAR = 100  # a stray node's distance from the others, over their width
_MAX_STRAY_SHARE = 0.05
_SAMPLE = 100_000  # nodes enough for a quantile


@dataclass(frozen=True)
class Survey:
    points: Floats  # (m, 2)
    values: dict[str, Floats]  # NaN where a row lacks this one
    covariates: dict[str, Floats]
    system: Any  # a pyproj.CRS, or None
    rows: Array | None  # the line or row of each node in the file; None once they are averaged
    row_noun: str
    reasons: dict[str, int]  # the number of rows left out for each
    weights: Floats | None = None

    def without(self, unusable: Array, reason: str) -> Self:
        if not unusable.any():
            return self
        if unusable.all():
            raise ValueError(f"every row has {reason}. Is crs= the system that the points are in?")
        warn(f"left out for {reason}: {self.name_rows(np.flatnonzero(unusable))}")
        return replace(self.subset(~unusable), reasons=self.reasons | {reason: int(unusable.sum())})

    def subset(self, kept: Array) -> Self:
        return replace(
            self,
            points=self.points[kept],
            values={name: column[kept] for name, column in self.values.items()},
            covariates={name: column[kept] for name, column in self.covariates.items()},
            rows=None if self.rows is None else self.rows[kept],
            weights=None if self.weights is None else self.weights[kept],
        )

    def name_rows(self, indices: Array) -> str:
        if self.rows is None:
            return name_places("block", indices + 1)
        return name_places(self.row_noun, self.rows[indices])


def as_survey(table: Any, source: Any, target: Any, rasters: Mapping[str, Raster]) -> Survey:
    """From what `read_points` gives. A covariate that is not among its columns is taken from its raster."""
    columns = table.attrs["covariates"]
    x, y, *_ = (table[name].to_numpy() for name in table)
    if (too_large := np.flatnonzero((np.abs(x) > MAX_MAGNITUDE) | (np.abs(y) > MAX_MAGNITUDE))).size:
        raise ValueError(f"the position is too large to use in {name_places(table.index.name, table.index[too_large])}")
    check_points_suit(source, np.array([[x.min(), y.min()], [x.max(), y.max()]]))
    points = np.column_stack(transformed(x, y, source, target))
    values = {name: table[name].to_numpy() for name in table.columns[2:] if name not in columns.values()}
    covariates = {}
    for name, raster in rasters.items():
        if name in columns:
            covariates[name] = table[columns[name]].to_numpy()
            step = 1 + len(x) // _SAMPLE
            _compare(name, covariates[name][::step], raster.at(x[::step], y[::step], source))
        else:
            warn(f"no column is named {name!r}, so that covariate is read from its raster at each point")
            covariates[name] = raster.at(x, y, source)
    survey = Survey(
        points, values, covariates, target, table.index.to_numpy(), table.index.name, table.attrs["reasons"]
    )
    survey = survey.without(np.isnan(points[:, 0]), "a position that the map's system cannot show")
    for name in rasters:
        survey = survey.without(np.isnan(survey.covariates[name]), f"no value in the raster of {name!r}")
    return survey


def _compare(name: str, column: Floats, from_raster: Floats) -> None:
    """Feet in one and metres in the other, or a misplaced raster, would bias the whole map."""
    differences = np.abs(column - from_raster)[~np.isnan(from_raster)]
    if differences.size and np.median(differences) > column.std() / 2 > 0:
        warn(
            f"the covariate {name!r} differs by typically {np.median(differences):.3g} between its column and its "
            "raster. Do they have the same unit and reference system?"
        )


def check_strays(survey: Survey, sets_region: bool) -> None:
    """A few nodes far from all the others, such as (0, 0) in UTM, would make a map of almost nothing."""
    points = survey.points
    sample = points[:: 1 + len(points) // _SAMPLE]
    if len(sample) < 5:
        return
    trimmed = max(1, int(_MAX_STRAY_SHARE * len(sample)))
    low, high = np.sort(sample, axis=0)[[trimmed, -1 - trimmed]]
    width = (high - low).max()
    if is_in_degrees(survey.system) and np.ptp(sample[:, 0]) > 350:  # The survey may span the seam of the longitudes.
        return
    if (np.array([np.ptp(axis) for axis in points.T]) <= 3 * width).all():
        return
    beyond = np.maximum(*(np.maximum(low[at] - points[:, at], points[:, at] - high[at]) for at in (0, 1)))
    # A receiver without a fix writes (0, 0), so there less distance is enough.
    strays = np.flatnonzero(
        (beyond > _FAR * width) | ((beyond > 3 * width) & (points[:, 0] == 0) & (points[:, 1] == 0))
    )
    if strays.size and width > 0 and sets_region:
        x, y = points[strays[0]]
        raise ValueError(
            f"the position in {survey.name_rows(strays)}, ({x:.10g}, {y:.10g}), is {beyond[strays[0]] / width:,.0f} "
            "times as far from the others as they are wide, so the map would be nearly empty. Mend or remove it, or "
            "give the map's extent as region="
        )
