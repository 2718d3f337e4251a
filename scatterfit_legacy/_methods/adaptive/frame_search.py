"""Choose the frame: offer a few that suit the nodes, and let held-out nodes judge them."""

from itertools import product
from typing import cast

import numpy as np

from ..._inputs.samples import MAX_MAGNITUDE
from ..._native.adaptive import GREATEST_VOTE
from ..._native.mapping import Mapping
from ..._native.search import order_points
from ..._native.types import Floats
from ..sampling import some_fields
from .frame_offers import Offers, likeliest_scales, steps_to_neighbours, survey
from .judge import Candidate, Judge
from .layout import order_without_ties

# The axes as given are left only for an error under this share of theirs; another frame, for the second share.
_CLEARLY_BETTER, _BETTER = 0.8, 0.85
# A held-out plane of a table lies midway between two others, where any frame does well. Near the planes the frame of
# the table's own steps does far better, which no hold-out can show. So it may be this many times as wrong.
_HEAD_START = 1.5
_FEWEST_NODES = 8
# A large set is thinned to this many nodes, or to this share of them.
_SAMPLE, _SAMPLE_SHARE = 4000, 0.03
_MOST_FIELDS = 8
# The likelihood is taken in the cells at this many nodes.
_PROBES = 30
# An outlier lies this many times the others' extent away. The odd digits keep a lattice from a tie.
_OUTLYING = 10.713
_STRETCHES, _MOST_STRETCHES = (4.0, 2.0), 6


def choose_mapping(x: Floats, values: Floats, noise: Floats | None, workers: int) -> Mapping | None:
    """For (d, m) nodes in spatial order, and their (m, fields) values. None if the axes serve as they are given."""
    dims, count = x.shape
    if dims == 1 or count < _FEWEST_NODES:
        return None
    size = max(_SAMPLE, int(_SAMPLE_SHARE * count))
    places = np.sort(np.random.default_rng(0).choice(count, size, replace=False)) if count > size else np.arange(count)
    if survey(_without_outliers(x[:, places]), steps_to_neighbours(x)).is_even:
        return None
    # The sample goes by the nodes' order, so that must not rest on rounding.
    order = order_without_ties(x, workers)
    x_in_order, rows = (x, places) if order is None else (x[:, order], order[places])
    ranges = np.ptp(values[rows], axis=0)
    (varying,) = np.nonzero(ranges)
    if not varying.size:
        return None
    fields = varying[some_fields(len(varying), _MOST_FIELDS)]
    sample = values[rows][:, fields]
    votes = np.ones(len(rows)) if noise is None else np.minimum(1 / noise[rows], GREATEST_VOTE)
    offers = survey(x[:, rows], steps_to_neighbours(x_in_order))
    mapping = _search(offers, (sample - sample.min(axis=0)) / ranges[fields], votes, workers)
    return mapping if mapping is not None and _keeps_apart(mapping, x, workers) else None


def _without_outliers(x: Floats) -> Floats:
    """A few nodes far from all the others do not make those uneven."""
    outer = max(1, x.shape[1] // 100)
    low, high = np.sort(x)[:, [outer, -1 - outer]].T[..., None]
    room = np.where(high > low, _OUTLYING * (high - low), np.inf)
    return np.asarray(x[:, ((x >= low - room) & (x <= high + room)).all(axis=0)])


def _keeps_apart(mapping: Mapping, x: Floats, workers: int) -> bool:
    placed = mapping.place(x)
    return bool(np.abs(placed).max() < MAX_MAGNITUDE and not order_points(placed.T, workers)[2])


def _search(offers: Offers, values: Floats, votes: Floats, workers: int) -> Mapping | None:
    probes = np.random.default_rng(0).permutation(len(values))[:_PROBES]

    def placed(mapping: Mapping) -> Candidate:
        return Candidate(mapping, mapping.place(offers.x))

    def likeliest(mapping: Mapping) -> Mapping:
        return mapping.scaled(likeliest_scales(mapping.place(offers.x), values, probes, workers))

    uneven = [axis for axis, curve in enumerate(offers.curves) if curve is not None]
    bases = [*([offers.along_axes(uneven)] if uneven else []), *map(offers.turned, offers.turns), offers.along_axes()]
    given, plain = Candidate(None, offers.x), list(map(placed, bases))
    judge = Judge([given, *plain], values, votes, workers)

    best, *rivals = [placed(likeliest(base)) for base in bases] + plain
    for rival in rivals:
        best = rival if judge.beats(rival, best, 1.0) else best
    for evened in _subsets(uneven):
        rival = placed(likeliest(offers.along_axes(evened)))
        best = rival if judge.beats(rival, best, _BETTER) else best
    head_start = 1.0  # of the best so far
    if (by_levels := offers.by_levels(uneven)) is not None:
        its_own = _HEAD_START if offers.is_dense_one_way and len(offers.x) > 2 else 1.0
        if judge.beats(rival := placed(by_levels), best, its_own):
            best, head_start = rival, its_own
    if judge.beats(given, best, 1 / (_CLEARLY_BETTER * head_start)):
        return None

    def stretched(candidate: Candidate, factors: Floats) -> Candidate:
        """Again and again, while that gains."""
        for _ in range(_MOST_STRETCHES):
            rival = placed(cast(Mapping, candidate.mapping).scaled(factors))
            if not judge.beats(rival, candidate, _BETTER / head_start):
                break
            candidate = rival
        return candidate

    # In 2-D, stretching one axis is shrinking the other.
    axes = np.eye(len(offers.x))[: 1 if len(offers.x) == 2 else None]
    for stretch, axis in product(_STRETCHES, axes):
        longer = stretched(best, stretch**axis)
        best = longer if longer is not best else stretched(best, stretch**-axis)
    return best.mapping


def _subsets(axes: list[int]) -> list[list[int]]:
    """Each axis alone, and all but each: an axis may be uneven by chance, as that of a few stations is."""
    alone = [[axis] for axis in axes] if len(axes) > 1 else []
    return alone + ([[other for other in axes if other != axis] for axis in axes] if len(axes) > 2 else [])
