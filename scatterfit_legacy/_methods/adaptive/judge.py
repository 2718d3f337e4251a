"""Judge frames by how well a spline in each predicts the same held-out nodes.

A frame cannot be judged on hold-outs of its own, since a bad one would set itself easy questions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._native.adaptive import Fitter, Model, find_cells
from ..._native.mapping import Mapping
from ..._native.status import CoreError
from ..._native.surface import Surface
from ..._native.types import Floats
from . import hold_outs
from .layout import spatial_order

_JUDGING_POWER = 2.0
_EXACT = 1e-9  # of the range: a smaller error is no better
# A frame is dropped as soon as it looks this many times too wrong to win.
_HOPELESS = 1.25
# Cubes are cut in each base frame at least twice, and more often among few nodes: until about this many are held out.
_FEWEST_CUTS, _MOST_CUTS, _ENOUGH_HELD_OUT = 2, 5, 200


@dataclass
class Candidate:
    mapping: Mapping | None
    x: Floats  # (d, m): the nodes in this frame
    errors: list[Floats] = field(default_factory=list)  # each field's, for the hold-outs tried so far


class Judge:
    """For (m, fields) values whose ranges are 1. Each node's error counts by its `votes`."""

    def __init__(self, bases: Sequence[Candidate], values: Floats, votes: Floats, workers: int) -> None:
        """The first of the `bases` has the axes as given."""
        self._values, self._votes, self._workers = values, votes, workers
        rng = np.random.default_rng(0)
        levels, joint = hold_outs.levels(bases[0].x, rng)
        turns = int(np.clip(10 * _ENOUGH_HELD_OUT / len(values), _FEWEST_CUTS, _MOST_CUTS))
        cuts = [list(hold_outs.cubes(base.x, turns, rng)) for base in bases]
        # They are tried in this order, and a hopeless frame meets only the first few.
        self._hold_outs = joint + levels + [cut[turn] for turn in range(turns) for cut in cuts if turn < len(cut)]
        self._levels = range(len(joint), len(joint) + len(levels))
        self._first_round = self._levels.stop + len(cuts)

    def beats(self, rival: Candidate, best: Candidate, share: float) -> bool:
        """Whether the rival's error is under this share of the other's."""
        everything, hopeless = len(self._hold_outs), _HOPELESS * share
        if not everything:
            return share > 1
        to_beat = self._error(best, everything)
        # Errors on levels add up, so the first of them may already be too much.
        if any(_ratio(self._error(rival, level + 1), to_beat) > hopeless for level in self._levels):
            return False
        if _ratio(self._error(rival, self._first_round), self._error(best, self._first_round)) > hopeless:
            return False
        return _ratio(self._error(rival, everything), to_beat) < share

    def _error(self, candidate: Candidate, count: int) -> Floats:
        """Each field's, on the first `count` hold-outs. Cubes of all sizes count alike, by a geometric mean."""
        for hold_out in self._hold_outs[len(candidate.errors) : count]:
            candidate.errors.append(self._rms_error(candidate.x, hold_out))
        joint, levels, cubes = np.split(np.array(candidate.errors[:count]), [self._levels.start, self._levels.stop])
        on_levels = np.sqrt((levels**2).sum(axis=0))
        if len(joint):
            on_levels = np.sqrt(on_levels * joint[0])
        return np.asarray(np.hypot(on_levels, np.exp(np.log(cubes).mean(axis=0)) if len(cubes) else 0))

    def _rms_error(self, x: Floats, hold_out: hold_outs.HoldOut) -> Floats:
        """Infinite if the frame is no place for these nodes."""
        kept, scored = hold_out.kept, hold_out.scored
        try:
            wrong = predict(x[:, kept], self._values[kept], x[:, scored], self._workers) - self._values[scored]
        except CoreError:
            return np.full(self._values.shape[1], np.inf)
        if hold_out.is_beside:
            wrong -= wrong.mean(axis=0)
        return np.asarray(np.sqrt(np.average(wrong**2, axis=0, weights=self._votes[scored])) + _EXACT)


def _ratio(errors: Floats, others: Floats) -> float:
    """Every field counts alike."""
    if not (np.isfinite(errors).all() and np.isfinite(others).all()):
        return 0.0 if np.isfinite(errors).all() else np.inf
    return float(np.exp(np.log(errors / others).mean()))


def predict(x: Floats, values: Floats, queries: Floats, workers: int) -> Floats:
    """At (d, n) queries, from (d, m) nodes in any order. Only the cells that count at the queries are fitted."""
    order, ordered = spatial_order(x, workers)
    cells = find_cells(ordered, workers, wanted=queries)
    fields = values.shape[1]
    surface, results = Surface(ordered, fields), np.empty((queries.shape[1], fields))
    surface.lay_out(np.arange(fields), fields, len(x), np.nan, False)
    cells.attach_for_queries(surface)
    Fitter(cells, values[order], workers).fit(Model(_JUDGING_POWER)).attach(surface)
    surface.evaluate(np.ascontiguousarray(queries.T), workers, results)
    return results
