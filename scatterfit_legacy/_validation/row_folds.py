"""Folds of the user's own rows, in which repeats of one place and rows of one group stay together."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._inputs.arrays import name_rows
from .._inputs.labels import matched, nodes_first
from .._inputs.samples import Samples
from .._inputs.scalars import whole_number
from .._native.types import Array
from .folds import Fold
from .places import Places

DEFAULT_FOLDS = 10


def row_folds(samples: Samples, places: Places, folds: Any, groups: Any) -> Iterator[Fold]:
    """Their `train` and `test` are rows of the samples, among those that have one of the `places`."""
    labels = None if groups is None else _group_labels(groups, samples)
    group = None if labels is None else _group_numbers(labels, places)
    if hasattr(folds, "split") and not isinstance(folds, str | bytes):
        values = samples.values if samples.values.ndim == 1 else None
        return _given_folds(folds.split(samples.points.copy(), values, labels), len(samples.points), places, group)
    if isinstance(folds, Iterable) and not isinstance(folds, str | bytes) and getattr(folds, "shape", None) != ():
        return _given_folds(folds, len(samples.points), places, group)
    count = whole_number("folds, if not a splitter,", folds, 2, max(DEFAULT_FOLDS, len(samples.points)))
    unit = places.of_row if group is None else _joined(places.of_row, group)
    if unit.max() == 0:
        cause = "the rows are all at one place" if len(places) == 1 else "there is only one group"
        if group is not None and group.max() > 0 and len(places) > 1:
            cause = "all the groups are joined by places that they share, and repeats of a place stay together"
        raise ValueError(f"nothing can be held out: {cause}")
    fold = dealt(unit, count)
    return (Fold(places.rows[fold != at], places.rows[fold == at]) for at in range(fold.max() + 1))


def dealt(unit: Array, count: int) -> Array:
    """The fold of each row, from the number of its unit. The units are shuffled, and dealt out from the largest."""
    sizes = np.bincount(unit)
    order = np.random.default_rng(0).permutation(len(sizes))
    if sizes.max() > 1:
        order = order[(-sizes[order]).argsort(kind="stable")]
    fold = np.empty(len(sizes), np.intp)
    fold[order] = np.arange(len(sizes)) % count
    return np.asarray(fold[unit])


def _group_labels(groups: Any, samples: Samples) -> Array:
    groups = matched(nodes_first(groups, samples.node_dimensions), samples.space.indexes, "the points and the groups")
    labels, count = np.asarray(groups), len(samples.points)
    if labels.shape not in (samples.layout, (count,)):
        raise ValueError(f"there are {count} points, so groups must have shape ({count},), not {labels.shape}")
    return labels.ravel()


def _group_numbers(labels: Array, places: Places) -> Array:
    own, pandas = labels[places.rows], sys.modules.get("pandas")
    missing = pandas.isna(own) if pandas else (own != own) | (np.equal(own, np.array(None)) & (own.dtype == object))
    if missing.any():
        raise ValueError(f"groups has no label in {name_rows(places.rows[missing])}")
    if own.dtype != object:
        return np.unique(own, return_inverse=True)[1]
    numbers: dict[Any, int] = {}  # labels of mixed types cannot be sorted
    return np.array([numbers.setdefault(label, len(numbers)) for label in own])


def _joined(place: Array, group: Array) -> Array:
    """Number the sets of rows that shared places and groups connect, in the order of their first places."""
    leader = np.arange(place.max() + 1)
    while True:
        least = np.full(group.max() + 1, len(leader))
        np.minimum.at(least, group, leader[place])
        if np.array_equal(least[group], leader[place]):
            return np.unique(leader[place], return_inverse=True)[1]
        np.minimum.at(leader, leader[place], least[group])
        while not np.array_equal(leader[leader], leader):
            leader = leader[leader]


def _given_folds(pairs: Iterable[Any], count: int, places: Places, group: Array | None) -> Iterator[Fold]:
    """A splitter knows nothing of repeats. So a row is not fitted if one of its place or its group is tested."""
    for pair in pairs:
        masks = np.zeros((2, count), bool)
        try:
            for mask, rows in zip(masks, pair, strict=True):
                mask[np.asarray(rows) if len(rows) else []] = True
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(f"folds must give pairs of rows to fit and rows to test, of {count}: {error}") from None
        train, test = masks[:, places.rows]
        for unit in (places.of_row,) if group is None else (places.of_row, group):
            train &= np.bincount(unit, test)[unit] == 0
        if not train.any():
            raise ValueError(
                "a fold leaves no row to fit, since rows of one group or one place stay together. "
                "With groups, pass a number of folds or a splitter for groups, such as GroupKFold"
            )
        yield Fold(places.rows[train], places.rows[test])
