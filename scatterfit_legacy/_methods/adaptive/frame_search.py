"""Choose the frame: offer a few that suit the nodes, and let held-out nodes judge them."""

from dataclasses import dataclass, field

import numpy as np

from ..._native.mapping import Mapping
from ..._native.search import order_points
from ..._native.types import Floats
from . import held_out
from .frame_offers import Offers, likeliest_scales, steps_to_neighbours, survey
from .layout import order_without_ties

# The axes as given are left only for an error under this share of theirs; another frame, for the second share.
_CLEARLY_BETTER, _BETTER = 0.8, 0.85
# A frame is dropped as soon as it is this many times as wrong as the best.
_HOPELESS = 1.25
_FEWEST_NODES = 8
# A large set is thinned to this many nodes, or to this share of them.
_SAMPLE, _SAMPLE_SHARE = 4000, 0.03
_MOST_FIELDS = 4
# An outlier lies this many times the others' extent away.
_OUTLYING = 10.713
_STRETCHES, _MOST_STRETCHES = (4.0, 2.0), 6


def choose_mapping(x: Floats, values: Floats, noise: Floats | None, workers: int) -> Mapping | None:
    """For (d, m) nodes in spatial order, and their (m, fields) values. None if the axes serve as they are given."""
    dims, count = x.shape
    if dims == 1 or count < _FEWEST_NODES:
        return None
    rng = np.random.default_rng(0)
    # The sample goes by the nodes' order, so that must not rest on rounding.
    size = max(_SAMPLE, int(_SAMPLE_SHARE * count))
    places = np.sort(rng.choice(count, size, replace=False)) if count > size else np.arange(count)
    if survey(_without_outliers(x[:, places]), steps_to_neighbours(x)).is_even:
        return None
    order = order_without_ties(x, workers)
    x_in_order, rows = (x, places) if order is None else (x[:, order], order[places])
    ranges = np.ptp(values[rows], axis=0)
    (varying,) = np.nonzero(ranges)
    if not varying.size:
        return None
    fields = varying[:: -(-len(varying) // _MOST_FIELDS)]
    sample = values[rows][:, fields]
    votes = np.ones(len(rows)) if noise is None else np.minimum(1 / noise[rows], 100)
    offers = survey(x[:, rows], steps_to_neighbours(x_in_order))
    mapping = _Search(offers, (sample - sample.min(axis=0)) / ranges[fields], votes, rng, workers).best()
    return mapping if mapping is not None and _keeps_apart(mapping, x, workers) else None


def _without_outliers(x: Floats) -> Floats:
    """A few nodes far from all the others do not make those uneven."""
    outer = max(1, x.shape[1] // 100)
    low, high = np.sort(x)[:, [outer, -1 - outer]].T[..., None]
    room = np.where(high > low, _OUTLYING * (high - low), np.inf)
    return np.asarray(x[:, ((x >= low - room) & (x <= high + room)).all(axis=0)])


def _keeps_apart(mapping: Mapping, x: Floats, workers: int) -> bool:
    placed = mapping.place(x)
    return bool(np.abs(placed).max() < 1e150 and not order_points(placed.T, workers)[2])


@dataclass
class _Candidate:
    mapping: Mapping | None
    x: Floats
    errors: list[Floats] = field(default_factory=list)  # each field's, for the hold-outs tried so far


class _Search:
    def __init__(self, offers: Offers, values: Floats, votes: Floats, rng: np.random.Generator, workers: int) -> None:
        self._offers, self._values, self._votes, self._workers = offers, values, votes, workers
        self._probes = rng.permutation(len(values))[:30]
        self._uneven = [axis for axis, curve in enumerate(offers.curves) if curve is not None]
        self._given = _Candidate(None, offers.x)
        mappings = [offers.along_axes(), *map(offers.turned, offers.turns)]
        if self._uneven:
            mappings.append(offers.along_axes(self._uneven))
        self._bases = [self._candidate(mapping) for mapping in mappings]
        self._levels = list(held_out.levels(offers.x, rng))
        each = int(np.clip(2000 / len(values), 2, 5))
        cuts = [list(held_out.cubes(base.x, each, rng)) for base in (self._given, *self._bases)]
        self._hold_outs = self._levels + [cut[turn] for turn in range(each) for cut in cuts if turn < len(cut)]
        self._first_round = len(self._levels) + len(cuts)

    def best(self) -> Mapping | None:
        if not self._hold_outs:
            return None
        best = self._likeliest(self._bases[-1])
        for rival in [*map(self._likeliest, self._bases[:-1]), *self._bases]:
            best = rival if self._beats(rival, best, 1.0) else best
        if len(self._uneven) > 1:
            for axis in self._uneven:
                others = [other for other in self._uneven if other != axis]
                for evened in [[axis], others] if len(others) > 1 else [[axis]]:
                    rival = self._likeliest(self._candidate(self._offers.along_axes(evened)))
                    best = rival if self._beats(rival, best, _BETTER) else best
        if self._beats(self._given, best, 1 / _CLEARLY_BETTER):
            return None
        return self._stretched(best).mapping

    def _stretched(self, best: _Candidate) -> _Candidate:
        dims = len(best.x)
        for stretch in _STRETCHES:
            for axis in np.eye(dims)[: 1 if dims == 2 else dims]:
                for factors in (stretch**axis, stretch**-axis):
                    start = best
                    for _ in range(_MOST_STRETCHES):
                        if not self._beats(rival := self._scaled(best, factors), best, _BETTER):
                            break
                        best = rival
                    if best is not start:
                        break
        return best

    def _candidate(self, mapping: Mapping) -> _Candidate:
        return _Candidate(mapping, mapping.place(self._offers.x))

    def _scaled(self, candidate: _Candidate, factors: Floats) -> _Candidate:
        assert candidate.mapping is not None
        return self._candidate(candidate.mapping.scaled(factors))

    def _likeliest(self, base: _Candidate) -> _Candidate:
        return self._scaled(base, likeliest_scales(base.x, self._values, self._probes, self._workers))

    def _beats(self, rival: _Candidate, best: _Candidate, share: float) -> bool:
        """Whether the rival's error is under this share of the other's."""
        everything = len(self._hold_outs)
        # Errors on levels add up, so the first few of them may already be too much.
        if any(self._ratio(rival, count + 1, best, everything) >= share for count in range(len(self._levels))):
            return False
        if self._ratio(rival, self._first_round, best, self._first_round) > _HOPELESS * share:
            return False
        return self._ratio(rival, everything, best, everything) < share

    def _ratio(self, rival: _Candidate, count: int, best: _Candidate, best_count: int) -> float:
        own, other = self._error(rival, count), self._error(best, best_count)
        if not (np.isfinite(own).all() and np.isfinite(other).all()):
            return 0.0 if np.isfinite(own).all() else np.inf
        return float(np.exp(np.log(own / other).mean()))

    def _error(self, candidate: _Candidate, count: int) -> Floats:
        """Each field's, on the first `count` hold-outs."""
        for hold_out in self._hold_outs[len(candidate.errors) : count]:
            candidate.errors.append(held_out.error(candidate.x, self._values, self._votes, hold_out, self._workers))
        on_levels, in_cubes = np.split(np.array(candidate.errors[:count]), [len(self._levels)])
        typical = np.exp(np.log(in_cubes).mean(axis=0)) if len(in_cubes) else 0
        return np.asarray(np.sqrt((on_levels**2).sum(axis=0) + typical**2))
