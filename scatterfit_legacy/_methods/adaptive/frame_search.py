"""Choose the frame: list a few candidates that suit the nodes, take the one that scores best, and stretch its axes."""

from itertools import product
from typing import cast

import numpy as np

from ..._inputs.samples import MAX_MAGNITUDE
from ..._native.adaptive import MAX_OBSERVATION_WEIGHT
from ..._native.search import order_points
from ..._native.transform import Transform
from ..._native.types import Array, Floats
from ..._validation.folds import block_folds, plane_folds
from ..._validation.sampling import some_fields
from .frame_candidates import dense_directions, is_evenly_spread, list_candidates, rotation_to
from .frame_scores import Candidate, FrameScores, likeliest_scales
from .patches import spatial_order

# The axes as given are left, and an axis is stretched, only for a score under this fraction of the present one.
_CLEARLY_BETTER = 0.85
# A smaller gain than this is chance, so the earlier candidate stays.
_BETTER = 0.95
_MIN_NODES = 8
# A large set is thinned to this many nodes, or to this fraction of them.
_SAMPLE, _SAMPLE_FRACTION = 4000, 0.03
_MAX_FIELDS = 8
# The likelihood is taken in the patches at this many nodes.
_PROBES = 30
_FOLDS_PER_FRAME = 2
_STRETCHES, _MAX_STRETCHES = (4.0, 2.0), 6


def survey(x: Floats) -> tuple[bool, bool]:
    """Whether (d, m) nodes in spatial order are uneven, and whether another frame might mend that.

    Nodes along curved lines are uneven, though no frame can follow them.
    """
    if len(x) == 1 or x.shape[1] < _MIN_NODES:
        return False, False
    directions = dense_directions(x)
    needs_search = rotation_to(directions) is not None or not is_evenly_spread(x[:, _sample(x.shape[1])])
    return needs_search or len(directions) > 0, needs_search


def lies_in_lines_on_sphere(x: Floats) -> bool:
    """For (2, m) longitudes and latitudes in spatial order."""
    return len(dense_directions(x * [[np.cos(np.radians(np.abs(x[1]).mean()))], [1]])) > 0


def choose_transform(x: Floats, values: Floats, noise: Floats | None, workers: int) -> Transform | None:
    """For (d, m) nodes, and (m, fields) values that all vary. None if the axes serve as they are given."""
    values = values[:, some_fields(values.shape[1], _MAX_FIELDS)]
    values = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    weights = np.ones(len(values)) if noise is None else np.minimum(1 / noise, MAX_OBSERVATION_WEIGHT)
    signs = _orientation(x, values)
    order, oriented = spatial_order(signs[:, None] * x, workers)
    places = _sample(len(order))
    rotation, rows = rotation_to(dense_directions(oriented)), order[places]
    transform = _search(oriented[:, places], values[rows], weights[rows], rotation, workers)
    transform = transform and transform.after_mirroring(signs)
    return transform if transform is not None and _keeps_apart(transform, x, workers) else None


def _sample(count: int) -> Array:
    size = max(_SAMPLE, int(_SAMPLE_FRACTION * count))
    return np.sort(np.random.default_rng(0).choice(count, size, replace=False)) if count > size else np.arange(count)


def _orientation(x: Floats, values: Floats) -> Floats:
    """The sign that points each axis to where the values are more extreme.

    The frame includes these signs, so that it and its patches are the same if the user mirrors an axis.
    """
    extremes = ((values - values.mean(axis=0)) ** 2).sum(axis=1)
    centred = x - x.mean(axis=1)[:, None]
    return np.where((centred * extremes).sum(axis=1) < -1e-6 * np.abs(centred * extremes).sum(axis=1), -1.0, 1.0)


def _keeps_apart(transform: Transform, x: Floats, workers: int) -> bool:
    placed = transform.apply(x)
    return bool(np.abs(placed).max() < MAX_MAGNITUDE and not order_points(placed.T, workers)[2])


def _search(x: Floats, values: Floats, weights: Floats, rotation: Floats | None, workers: int) -> Transform | None:
    candidates, rng = list_candidates(x, rotation), np.random.default_rng(0)
    in_bases = [base.apply(x) for base in candidates.bases]
    folds = [[fold] for fold in plane_folds(candidates.as_table, 1, rng)]
    folds += [list(block_folds(placed, _FOLDS_PER_FRAME, rng)) for placed in (x, *in_bases)]
    scores = FrameScores(x, values, weights, folds, bool(candidates.by_steps), workers)

    probes = np.random.default_rng(0).permutation(len(values))[:_PROBES]
    likeliest = [
        base.scaled(likeliest_scales(placed, values, probes, workers))
        for base, placed in zip(candidates.bases, in_bases, strict=True)
    ]
    best, *others = map(scores.candidate, likeliest + candidates.bases + candidates.by_steps)
    for candidate in others:
        best = candidate if scores.beats(candidate, best, _BETTER) else best
    if not scores.beats_steadily(best, scores.candidate(None), _CLEARLY_BETTER):
        return None

    def stretched(candidate: Candidate, factors: Floats) -> Candidate:
        """Again and again, while that gains."""
        for _ in range(_MAX_STRETCHES):
            longer = scores.candidate(cast(Transform, candidate.transform).scaled(factors))
            if not scores.beats(longer, candidate, _CLEARLY_BETTER):
                break
            candidate = longer
        return candidate

    # In 2-D, stretching one axis is shrinking the other.
    for stretch, axis in product(_STRETCHES, np.eye(len(x))[: 1 if len(x) == 2 else None]):
        longer = stretched(best, stretch**axis)
        best = longer if longer is not best else stretched(best, stretch**-axis)
    return best.transform
