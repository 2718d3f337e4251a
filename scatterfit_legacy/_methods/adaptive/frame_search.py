"""Choose the frame: list a few candidates that suit the nodes, and score them by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import cast

import numpy as np

from ..._inputs.samples import MAX_MAGNITUDE
from ..._native.adaptive import MAX_OBSERVATION_WEIGHT, AdaptiveSurface, Fitter, Kernel, LevelRecord, find_patches
from ..._native.search import order_points
from ..._native.status import CoreError
from ..._native.surface import Surface
from ..._native.transform import Transform
from ..._native.types import Floats
from ..._validation.folds import Fold, block_folds, plane_folds
from ..._validation.sampling import some_fields
from ..._validation.scores import held_out_error
from .frame_candidates import Unevenness, likeliest_scales, measure_unevenness, steps_to_neighbours
from .patches import order_without_ties, spatial_order

# The axes as given are left only for an error under this fraction of theirs; another frame, for the second fraction.
_CLEARLY_BETTER, _BETTER = 0.8, 0.85
# A held-out plane of a table lies midway between two others, where any frame does well. Near the planes the frame of
# the table's own steps does far better, which no fold can show. So it may be this many times as wrong.
_TABLE_MARGIN = 1.5
_MIN_NODES = 8
# A large set is thinned to this many nodes, or to this fraction of them.
_SAMPLE, _SAMPLE_FRACTION = 4000, 0.03
_MAX_FIELDS = 8
# The likelihood is taken in the patches at this many nodes.
_PROBES = 30
# An outlier lies this many times the others' extent away. The odd digits keep a lattice from a tie.
_OUTLYING = 10.713
_STRETCHES, _MAX_STRETCHES = (4.0, 2.0), 6


def choose_transform(x: Floats, values: Floats, noise: Floats | None, workers: int) -> Transform | None:
    """For (d, m) nodes in spatial order, and their (m, fields) values. None if the axes serve as they are given."""
    dims, count = x.shape
    if dims == 1 or count < _MIN_NODES:
        return None
    size = max(_SAMPLE, int(_SAMPLE_FRACTION * count))
    places = np.sort(np.random.default_rng(0).choice(count, size, replace=False)) if count > size else np.arange(count)
    if measure_unevenness(_without_outliers(x[:, places]), steps_to_neighbours(x)).is_even:
        return None
    # The sample goes by the nodes' order, so that must not rest on rounding.
    order = order_without_ties(x, workers)
    x_in_order, rows = (x, places) if order is None else (x[:, order], order[places])
    ranges = np.ptp(values[rows], axis=0)
    (varying,) = np.nonzero(ranges)
    if not varying.size:
        return None
    fields = varying[some_fields(len(varying), _MAX_FIELDS)]
    sample = values[rows][:, fields]
    weights = np.ones(len(rows)) if noise is None else np.minimum(1 / noise[rows], MAX_OBSERVATION_WEIGHT)
    layout = measure_unevenness(x[:, rows], steps_to_neighbours(x_in_order))
    transform = _search(layout, (sample - sample.min(axis=0)) / ranges[fields], weights, workers)
    return transform if transform is not None and _keeps_apart(transform, x, workers) else None


def _without_outliers(x: Floats) -> Floats:
    """A few nodes far from all the others do not make those uneven."""
    outer = max(1, x.shape[1] // 100)
    low, high = np.sort(x)[:, [outer, -1 - outer]].T[..., None]
    room = np.where(high > low, _OUTLYING * (high - low), np.inf)
    return np.asarray(x[:, ((x >= low - room) & (x <= high + room)).all(axis=0)])


def _keeps_apart(transform: Transform, x: Floats, workers: int) -> bool:
    placed = transform.apply(x)
    return bool(np.abs(placed).max() < MAX_MAGNITUDE and not order_points(placed.T, workers)[2])


def _search(layout: Unevenness, values: Floats, weights: Floats, workers: int) -> Transform | None:
    probes = np.random.default_rng(0).permutation(len(values))[:_PROBES]

    def placed(transform: Transform) -> Candidate:
        return Candidate(transform, transform.apply(layout.x))

    def likeliest(transform: Transform) -> Transform:
        return transform.scaled(likeliest_scales(transform.apply(layout.x), values, probes, workers))

    uneven = [axis for axis, warp in enumerate(layout.warps) if warp is not None]
    bases = [
        *([layout.along_axes(uneven)] if uneven else []),
        *map(layout.rotated, layout.rotations),
        layout.along_axes(),
    ]
    given, plain = Candidate(None, layout.x), list(map(placed, bases))
    scores = FrameScores([given, *plain], values, weights, workers)

    best, *others = [placed(likeliest(base)) for base in bases] + plain
    for candidate in others:
        best = candidate if scores.beats(candidate, best, 1.0) else best
    for warped in _subsets(uneven):
        candidate = placed(likeliest(layout.along_axes(warped)))
        best = candidate if scores.beats(candidate, best, _BETTER) else best
    margin = 1.0  # of the best so far
    if (by_levels := layout.by_levels(uneven)) is not None:
        its_own = _TABLE_MARGIN if layout.is_dense_one_way and len(layout.x) > 2 else 1.0
        if scores.beats(candidate := placed(by_levels), best, its_own):
            best, margin = candidate, its_own
    if scores.beats(given, best, 1 / (_CLEARLY_BETTER * margin)):
        return None

    def stretched(candidate: Candidate, factors: Floats) -> Candidate:
        """Again and again, while that gains."""
        for _ in range(_MAX_STRETCHES):
            longer = placed(cast(Transform, candidate.transform).scaled(factors))
            if not scores.beats(longer, candidate, _BETTER / margin):
                break
            candidate = longer
        return candidate

    # In 2-D, stretching one axis is shrinking the other.
    axes = np.eye(len(layout.x))[: 1 if len(layout.x) == 2 else None]
    for stretch, axis in product(_STRETCHES, axes):
        longer = stretched(best, stretch**axis)
        best = longer if longer is not best else stretched(best, stretch**-axis)
    return best.transform


def _subsets(axes: list[int]) -> list[list[int]]:
    """Each axis alone, and all but each: an axis may be uneven by chance, as that of a few stations is."""
    alone = [[axis] for axis in axes] if len(axes) > 1 else []
    return alone + ([[other for other in axes if other != axis] for axis in axes] if len(axes) > 2 else [])


_SCORING_POWER = 2.0
_EXACT = 1e-9  # of the range: a smaller error is no better
# A frame is dropped as soon as it looks this many times too wrong to win.
_EARLY_STOP = 1.25
# Blocks are cut in each base frame at least twice, and more often among few nodes: until about this many are held out.
_MIN_CUTS, _MAX_CUTS, _ENOUGH_HELD_OUT = 2, 5, 200


@dataclass
class Candidate:
    transform: Transform | None
    x: Floats  # (d, m): the nodes in this frame
    errors: list[Floats] = field(default_factory=list)  # each field's, for the folds tried so far


class FrameScores:
    """Cross-validation scores for (m, fields) values whose ranges are 1. Each node's error counts by its weight.

    All candidates are scored on the same folds. Folds are spatial blocks, so folds built in each candidate's own
    coordinates would not be comparable.
    """

    def __init__(self, bases: Sequence[Candidate], values: Floats, weights: Floats, workers: int) -> None:
        """The first of the `bases` has the axes as given."""
        self._values, self._weights, self._workers = values, weights, workers
        rng = np.random.default_rng(0)
        levels, joint = plane_folds(bases[0].x, rng)
        rounds = int(np.clip(10 * _ENOUGH_HELD_OUT / len(values), _MIN_CUTS, _MAX_CUTS))
        cuts = [list(block_folds(base.x, rounds, rng)) for base in bases]
        # They are tried in this order, and a limit frame meets only the first few.
        self._folds = joint + levels + [cut[turn] for turn in range(rounds) for cut in cuts if turn < len(cut)]
        self._levels = range(len(joint), len(joint) + len(levels))
        self._first_round = self._levels.stop + len(cuts)

    def beats(self, candidate: Candidate, best: Candidate, fraction: float) -> bool:
        """Whether the candidate's error is under this fraction of the other's."""
        everything, limit = len(self._folds), _EARLY_STOP * fraction
        if not everything:
            return fraction > 1
        to_beat = self._error(best, everything)
        # Errors on levels add up, so the first of them may already be too much.
        if any(_ratio(self._error(candidate, level + 1), to_beat) > limit for level in self._levels):
            return False
        if _ratio(self._error(candidate, self._first_round), self._error(best, self._first_round)) > limit:
            return False
        return _ratio(self._error(candidate, everything), to_beat) < fraction

    def _error(self, candidate: Candidate, count: int) -> Floats:
        """Each field's, on the first `count` folds. Blocks of all sizes count alike, by a geometric mean."""
        for fold in self._folds[len(candidate.errors) : count]:
            candidate.errors.append(self._rms_error(candidate.x, fold))
        joint, levels, blocks = np.split(np.array(candidate.errors[:count]), [self._levels.start, self._levels.stop])
        on_levels = np.sqrt((levels**2).sum(axis=0))
        if len(joint):
            on_levels = np.sqrt(on_levels * joint[0])
        return np.asarray(np.hypot(on_levels, np.exp(np.log(blocks).mean(axis=0)) if len(blocks) else 0))

    def _rms_error(self, x: Floats, fold: Fold) -> Floats:
        """Infinite if the frame is no place for these nodes."""

        def predictor(fold: Fold) -> Floats:
            return predict(x[:, fold.train], self._values[fold.train], x[:, fold.test], self._workers)

        try:
            return held_out_error(predictor, self._values, [fold], self._weights) + _EXACT
        except CoreError:
            return np.full(self._values.shape[1], np.inf)


def _ratio(errors: Floats, others: Floats) -> float:
    """Every field counts alike."""
    if not (np.isfinite(errors).all() and np.isfinite(others).all()):
        return 0.0 if np.isfinite(errors).all() else np.inf
    return float(np.exp(np.log(errors / others).mean()))


def predict(x: Floats, values: Floats, queries: Floats, workers: int) -> Floats:
    """At (d, n) queries, from (d, m) nodes in any order. Only the patches that count at the queries are fitted."""
    order, ordered = spatial_order(x, workers)
    patches = find_patches(ordered, workers, wanted=queries)
    splines = Fitter(patches, values[order], workers).fit(Kernel(_SCORING_POWER))
    surface = Surface.alone(ordered, AdaptiveSurface(LevelRecord.fitted(patches, splines)), values.shape[1])
    surface.evaluate(
        np.ascontiguousarray(queries.T), "value", workers, results := np.empty((len(queries.T), values.shape[1]))
    )
    return results
