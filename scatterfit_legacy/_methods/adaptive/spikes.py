"""Find the values that are spikes, for ``outliers="drop"``.

Values that stand out among those near them are suspects. Trial fits without the suspects then predict them, and other
rows that are held out. A value is a spike if its residual is many times the usual one, both overall and nearby, and no
trusted neighbour has a value like it. The last test spares a cliff, which has trusted values on both sides.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.no_data import rows_with_codes
from ..._inputs.options import Options
from ..._inputs.samples import Samples, group_fields, real_table
from ..._model.method import Method
from ..._model.model import Model
from ..._native.types import Array, Floats
from ..._validation.cross_validation import predicted
from ..._validation.folds import Fold
from ..._validation.places import Places
from ..._validation.row_folds import dealt

_MIN_PLACES = 8
_FOLDS, _ROUNDS = 5, 3
# A larger set gets one trial fit. Its spikes stand out clearly, since its nodes are dense.
_MAX_PLACES_FOR_ROUNDS = 20_000
# It holds out short runs of the spatial order, since a near repeat would make a residual far too small.
_HELD_TOGETHER = 4
# A suspect lies this many median absolute deviations from the median of its run of the spatial order.
_SUSPECT, _RUN_LENGTH = 3.5, 16
# The first number of neighbours give the local scales. Only the second, the nearest of those, can support a value.
_NEIGHBOURS, _CLOSE_NEIGHBOURS = 30, 12
_MEDIAN_TO_SIGMA = 1.48
# A residual is measured in the usual error. That is the largest of the standard deviation of all the residuals, that
# of those nearby, and this fraction of the 95th percentile of all, since real errors have heavy tails.
_OF_TAIL = 0.4
# Few places may understate it by far, so it is multiplied by 1 + (this number / theirs)².
_FEW_PLACES = 25
_MIN_WET = 0.05  # a smaller fraction of values that differ from all the others may all be spikes
# A spike's is this many usual errors, and this many times the neighbours' range, with this fraction cut off each end.
_ERRORS, _SPREADS, _CUT = 8.0, 1.25, 0.15
# Or it is fewer, but this fraction of the whole range of the other values.
_ERRORS_IF_LARGE, _LARGE = 6.5, 0.4
# And fewer still, if the value also lies this fraction of that range beyond it.
_ERRORS_IF_EXTREME, _EXTREME = 4.0, 0.25
# A trusted neighbour supports a value if it lies nearer to it than this fraction of the residual.
_SUPPORT = 0.5
# So do this many among its nearest neighbours that depart in the same way, unless chance would explain that.
_COMPANIONS, _NEAREST, _CHANCE = 3, 6, 0.02
_UNEQUAL = 10  # the ratio of two axes' extents from which they are rescaled
_ROUNDING = 1e-9  # of the values' magnitude


def find_spikes(trial: Method[Any, Any], options: Options, samples: Samples, may_rescale: bool) -> Array:
    """A mask of the values. The `trial` method has no choices left to make, but it `may_rescale` unequal axes."""
    table, reals = real_table(samples.values), samples.values.itemsize // 8
    spikes = np.zeros(table.shape, bool)
    for columns, kept in group_fields(samples, options.nan_policy):
        if kept is not None and len(kept) < _MIN_PLACES:
            continue
        rescale = options.rescale or (may_rescale and _has_unequal_axes(samples.points, kept))
        plain = Options(duplicates="mean", nan_policy="omit", rescale=rescale, workers=options.workers)
        places = Places.among(samples.points, kept, trial, plain)
        # One part of a complex value may be mere rounding of the other.
        sizes = np.median(np.abs(samples.values[places.rows[:: 1 + len(places) // 1000]]), axis=0).ravel()
        for column in columns if len(places) >= _MIN_PLACES else ():
            field = replace(samples, values=np.ascontiguousarray(table[:, column]), outliers=None)
            search = _Search(Model("", trial, plain, field, trial, []), places, _ROUNDING * sizes[column // reals])
            spikes[places.rows, column] = search.spikes()
    return np.asarray(spikes.reshape(*samples.values.shape, reals).any(axis=-1))


def _has_unequal_axes(points: Floats, kept: Array | None) -> bool:
    """Whether the extents differ as a section's do, without the outermost nodes."""
    rows = np.arange(len(points)) if kept is None else kept
    extents = np.ptp(np.quantile(points[rows[:: 1 + len(rows) // 10_000]], [0.05, 0.95], axis=0), axis=0)
    return bool(extents.max() > _UNEQUAL * extents.min())


def no_data_codes(samples: Samples) -> Array:
    """A mask of the values that are such codes as -9999. They are outliers even where several lie together."""
    table = samples.values.real.reshape(len(samples.values), -1)
    if (left_out := samples.left_out()) is not None:
        table = np.where(left_out[:, None], np.nan, table)
    codes = np.zeros(table.shape, bool)
    for column, rows in rows_with_codes(table):
        codes[rows, column] = True
    return codes.reshape(samples.values.shape)


class _Search:
    """In one field. Its masks and residuals have an entry for each of the places' rows."""

    def __init__(self, model: Model, places: Places, rounding: float) -> None:
        self._model, self._places, self._rounding = model, places, rounding
        self._values = model.samples.values[places.rows]
        weights = model.samples.weights
        own = None if weights is None else weights[places.rows]
        # A reading of little weight is known to be noisy.
        self._precision = 1.0 if own is None else np.sqrt(np.minimum(own / np.median(own), 1))
        self._middle_row = self._rows_with_median_values()
        if len(places) > _MAX_PLACES_FOR_ROUNDS:
            self._folds = (places.of_row // _HELD_TOGETHER % _FOLDS == 0)[None]
        else:
            self._folds = dealt(places.sites()[places.of_row], _FOLDS) == np.arange(_FOLDS)[:, None]

    def _rows_with_median_values(self) -> Array:
        """The row that stands for each place."""
        place = self._places.of_row
        if len(place) == len(self._places):
            rows = np.empty_like(place)
            rows[place] = np.arange(len(place))
            return rows
        counts = np.bincount(place)
        return np.lexsort((self._values, place))[np.cumsum(counts) - counts + (counts - 1) // 2]

    def spikes(self) -> Array:
        dropped = self._suspects()
        for _ in range(_ROUNDS if len(self._folds) > 1 else int(dropped.any())):
            before, dropped = dropped, self._confirmed(self._residuals(dropped), dropped)
            if np.array_equal(before, dropped):
                break
        return dropped

    def _suspects(self) -> Array:
        starts, place = self._places.run_starts(_RUN_LENGTH), self._places.of_row
        typical = self._values[self._middle_row]
        runs = typical[starts[:-1, None] + np.arange(np.diff(starts).min())]
        median = _median_of_known(runs)
        spread = _median_of_known(np.abs(runs - median[:, None]))
        if len(place) > len(typical):  # repeats show the noise, which their medians hide
            scatter = np.abs(self._values - typical[place])
            spread = np.maximum(spread, np.median(scatter[np.bincount(place)[place] > 1]))
        run = np.repeat(np.arange(len(runs)), np.diff(starts))[place]
        return np.asarray(np.abs(self._values - median[run]) > (_SUSPECT * spread + self._rounding)[run])

    def _residuals(self, dropped: Array) -> Floats:
        """NaN for a row that no fold tests. A dropped row is tested in every fold, and gets its median residual."""
        rows, residuals, of_dropped = self._places.rows, np.full(len(dropped), np.nan), []
        for fold in self._folds:
            if not (test := dropped | fold).all():
                predictions = predicted(self._model, Fold(rows[~test], rows[test]), "nothing")
                residuals[test] = self._values[test] - predictions
                of_dropped.append(residuals[dropped])
        residuals[dropped] = np.median(of_dropped, axis=0)
        return residuals

    def _confirmed(self, residuals: Floats, dropped: Array) -> Array:
        """Which rows are spikes, if the residuals come from fits without those that are `dropped`."""
        values, sizes = self._values, np.abs(residuals) * self._precision
        rows, near = self._far_from_predictions(sizes, dropped)
        spikes = np.zeros(len(values), bool)
        spikes[rows] = True
        # A hill or an island of a few nodes is no spike.
        is_alike = spikes[near] & (residuals[near] * np.sign(residuals[rows, None]) > 0)
        is_apart = is_alike[:, :_NEAREST].sum(axis=1) < _COMPANIONS
        count = np.count_nonzero(is_apart)
        if count * math.comb(_NEAREST, _COMPANIONS) * (count / len(values)) ** _COMPANIONS < _CHANCE:
            spikes[rows] = is_apart
        supports = (values[rows, None] - values[near]) / residuals[rows, None] < _SUPPORT
        while (spared := spikes[rows] & (supports & ~spikes[near]).any(axis=1)).any():
            spikes[rows[spared]] = False
        # A spike that was fitted spoils its neighbours' residuals too, so of those only the worst goes in one round.
        spikes[rows] &= dropped[rows] | ~(np.where(dropped[near], 0, sizes[near]) > sizes[rows, None]).any(axis=1)
        return spikes

    def _overall_error(self, sizes: Floats, trusted: Floats) -> float:
        """From the sizes of all the residuals, and of those that are not NaN among the `trusted`."""
        median, tail = np.quantile(trusted[~np.isnan(trusted)], [0.5, 0.95])
        # Where most values are equal, as on a dry day, only the others say how large a true residual may be.
        values, sizes = self._values[is_tested := self._folds.any(axis=0)], sizes[is_tested]
        if _MIN_WET < (differs := values != np.median(values)).mean() < 0.5:
            median = max(median, np.quantile(sizes[differs], 0.75))  # such amounts are skewed
        error = max(_MEDIAN_TO_SIGMA * median, _OF_TAIL * tail, self._rounding)
        return float(error * (1 + (_FEW_PLACES / len(self._places)) ** 2))

    def _far_from_predictions(self, sizes: Floats, dropped: Array) -> tuple[Array, Array]:
        """The rows whose residuals are large enough for spikes, and the rows of their close neighbours."""
        values, trusted = self._values, np.where(dropped, np.nan, sizes)
        overall = self._overall_error(sizes, trusted)
        rows = np.flatnonzero(sizes > _ERRORS_IF_EXTREME * overall)
        near = self._middle_row[self._places.nearest(self._places.of_row[rows], _NEIGHBOURS)]
        size, usual = sizes[rows], np.maximum(overall, _MEDIAN_TO_SIGMA * _median_of_known(trusted[near]))
        is_clear = size > _ERRORS_IF_EXTREME * usual
        others = np.delete(values, rows[is_clear])
        span, beyond = np.ptp(others), np.maximum(others.min() - values[rows], values[rows] - others.max())
        ordered, cut = np.sort(values[near], axis=1), int(_CUT * near.shape[1])
        low, high = ordered[:, cut], ordered[:, -1 - cut]
        is_spike = (size > _ERRORS * usual) & (size > _SPREADS * (high - low))
        needed = np.where(beyond > _EXTREME * span, _ERRORS_IF_EXTREME, _ERRORS_IF_LARGE)
        is_spike |= (size > needed * usual) & (size > _LARGE * span)
        return rows[is_spike], near[is_spike, :_CLOSE_NEIGHBOURS]


def _median_of_known(table: Floats) -> Floats:
    """Of each row without its NaN, or 0 if it has nothing else."""
    middle = np.count_nonzero(~np.isnan(table), axis=1) // 2
    return np.asarray(np.nan_to_num(np.sort(table, axis=1)[np.arange(len(table)), middle]))
