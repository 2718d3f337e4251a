"""The standard error of a new reading: std² = (g E σ)² + ν².

E is the root of the patches' kriging variance, with the kernel as generalised covariance, which depends on the nodes
alone. σ² is the local variance scale, from the likelihood of each patch's values. Those show little of what happens
across a gap, so g ≥ 1 is a calibration factor from held-out nodes, which grows with E. ν² is the variance of readings
that were averaged before the fit: repeats at one place, and the nodes of one block.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._inputs.options import Options
from ..._inputs.samples import Samples, real_table
from ..._model.method import FieldGroup
from ..._native.adaptive import AdaptiveSurface, Kernel, LevelRecord, Patches, Variance
from ..._native.status import CoreError
from ..._native.surface import Surface
from ..._native.types import Array, Floats
from ..._validation.folds import Fold, block_folds, plane_folds
from ..._validation.sampling import run_count
from ..._validation.scores import residuals
from .levels import Level, Levels, as_record
from .likelihood import PatchMeans, log_variance_scales
from .patches import Layout
from .readings import Readings, block_means, patches_for, predict
from .smoothing import Smoothing

# Errors have heavier tails than the model. With this factor, 1.96 standard errors cover about 95% on real surveys.
_CALIBRATION = 1.15
# In each kind of fold, this percentile of the errors must lie within 1.96 standard errors.
_COVERED = 90
# A large set is calibrated on this many compact runs of its nodes, of at least this length.
_RUNS, _RUN_LENGTH = 3, 20_000
# Neighbouring patches may differ in scale by any factor. This keeps their errors from overflowing.
_MAX_LOG = 100
# The logarithms of variances are joined by this kernel, which neither passes through them nor overshoots.
_JOINING = Kernel(power=1.0, smoothing=1.0)


class StandardErrors:
    """Of one group of fields, whose values the core evaluates from `record`."""

    def __init__(
        self, group: FieldGroup[Layout, Levels], record: AdaptiveSurface, samples: Samples, options: Options
    ) -> None:
        nodes, levels, finest, workers = group.nodes, group.fit, group.fit[0], options.threads
        self._ranges = np.ptp(finest.values, axis=0)
        self._fields, self._unit = len(self._ranges), np.where(self._ranges > 0, self._ranges, 1)

        logs = list(_log_scales(levels, workers))
        if (scatter := _scatter(group, record, samples, options)) is not None:
            logs = [np.hstack(pair) for pair in zip(logs, _log_scatter(levels, scatter / self._unit**2), strict=True)]
        joined = as_record(tuple(_joined(level, own, workers) for level, own in zip(levels, logs, strict=True)))
        self._logs = Surface.alone(nodes.x, replace(record, level=joined), logs[0].shape[1], scaling=nodes.scaling)

        kriging = as_record(levels, [_variance(level.patches, level.kernel, finest) for level in levels])
        cost = record.cost * finest.patches.nodes.shape[1] / 4  # a triangular solve in place of a sum
        self._kriging = Surface.alone(nodes.x, replace(record, level=kriging, cost=cost), 1, scaling=nodes.scaling)

        deviations = _CALIBRATION * self._ranges * np.exp(logs[0][:, : self._fields] / 2)
        # A table's planes lie across the user's axes, whatever the frame.
        axes = (
            finest.patches.x if isinstance(finest.kernel.smoothing, Smoothing) else group.geometry.in_order(nodes.x.T).T
        )
        self._gap_factor, self._gap_error = _calibrate(finest, deviations, axes, workers)
        self._halving = 2 ** (finest.kernel.power / 2)  # the factor by which E falls when a gap is halved

    def __call__(self, queries: Floats | list[Floats], workers: int) -> Floats:
        """The (n, fields) errors, which are NaN where the surface is undefined."""
        kriging = self._kriging.at(queries, "std", workers)
        deviations = np.exp(np.minimum(self._logs.at(queries, "value", workers), _MAX_LOG) / 2)
        # What the kernel does not explain is absent at a node, and has its held-out size already in a gap half as wide.
        growth = np.minimum(kriging * self._halving, self._gap_error) / self._gap_error
        calibrated = kriging + (self._gap_factor - 1) * growth**2 * np.maximum(kriging, self._gap_error)
        errors = _CALIBRATION * self._ranges * calibrated * deviations[:, : self._fields]
        if deviations.shape[1] > self._fields:
            return np.asarray(np.hypot(errors, self._unit * deviations[:, self._fields :]))
        return np.asarray(errors)


def _scatter(
    group: FieldGroup[Layout, Levels], record: AdaptiveSurface, samples: Samples, options: Options
) -> Floats | None:
    """The [node, field] ν² at the finest level's nodes; None if nothing was averaged."""
    table = real_table(samples.values)[:, group.columns]
    repeats = group.nodes.scatter_of_repeats(table, options.duplicates, samples.weights)
    if (within := scatter_in_blocks(group, record, samples, options)) is None:
        return None if repeats is None else group.geometry.in_order(repeats)
    return within if repeats is None else np.asarray(within + repeats.mean(axis=0))


def scatter_in_blocks(
    group: FieldGroup[Layout, Levels], record: AdaptiveSurface, samples: Samples, options: Options
) -> Floats | None:
    """[block, field]: the variance within each block of the values less the surface, as for a typical weight."""
    nodes, smoothing = group.nodes, group.fit[0].kernel.smoothing
    if not isinstance(smoothing, Smoothing):
        return None
    values = nodes.merged_values(real_table(samples.values)[:, group.columns], options.duplicates, samples.weights)
    fitted = Surface.alone(nodes.x, record, values.shape[1]).at(
        np.ascontiguousarray(nodes.x.T), "value", options.threads
    )
    rest = Readings.of(nodes, group.geometry, values - fitted, options.threads)
    means, block = rest.averaged(smoothing.block)
    squares = (rest.values - means.values[block]) ** 2
    return block_means(block, None, squares if rest.noise is None else squares / rest.noise[:, None])


def _variance(patches: Patches, kernel: Kernel, finest: Level) -> Variance:
    """E, with the finest level's typical patch as the unit of length. A coarse level keeps that level's noise."""
    length, power = finest.patches.typical_scale, kernel.power
    kernel = replace(kernel, smoothing=finest.kernel.smoothing * (length / patches.typical_scale) ** power)
    factors = np.exp(np.clip(power * np.log(patches.scale / length), -_MAX_LOG, _MAX_LOG) / 2)
    return Variance(*kernel.arguments(patches), kernel.noise, factors)


def _log_scales(levels: Levels, workers: int) -> Iterator[Floats]:
    """For each level, the [node, field] log σ², over the field's squared range."""
    ranges, at_nodes = np.ptp(levels[0].values, axis=0), np.empty(0)
    for level in levels:
        means = PatchMeans(level.patches)
        own = log_variance_scales(level.patches, level.values, level.kernel, ranges, workers)
        # The variance at one unit of length, and not at the patch's scale, is what neighbouring patches have in common.
        lengths = level.kernel.power * np.log(level.patches.scale / levels[0].patches.typical_scale)
        pooled = means.smoothed(own - lengths.clip(-_MAX_LOG, _MAX_LOG)[:, None])
        if level.transition:
            # Block averaging lowers the apparent variance. Use at least the finer level's, so that `std` is not too
            # small in gaps.
            inherited = block_means(level.transition.block, None, at_nodes)
            pooled = np.maximum(pooled, means.of_nodes(inherited))
        yield (at_nodes := pooled[means.owner])


def _log_scatter(levels: Levels, scatter: Floats) -> Iterator[Floats]:
    """For each level, the [node, field] logarithm of the local mean of ν²."""
    for level in levels:
        if level.transition:
            scatter = block_means(level.transition.block, None, scatter)
        means = PatchMeans(level.patches)
        scatter = means.of_nodes(scatter)[means.owner]
        # The floor keeps places without repeats from dragging down the logarithms around them.
        yield np.log(np.maximum(scatter, 1e-2 * scatter.mean(axis=0) + np.finfo(float).tiny))


def _joined(level: Level, logs: Floats, workers: int) -> Level:
    """A smooth surface through numbers that step from patch to patch, so that a map of `std` shows no patches."""
    readings = Readings(Layout.of(replace(level.patches, metric=None)), logs).with_wide_margins()
    return replace(Level.fitted(readings.patches, logs, _JOINING, workers), transition=level.transition)


def _calibrate(finest: Level, deviations: Floats, table_axes: Floats, workers: int) -> tuple[Floats, Floats]:
    """For each field, the largest g that any kind of fold needs; and the median E at that kind's held-out nodes."""
    factor, gap_error = np.ones((2, finest.values.shape[1]))
    for folds in _kinds_of_fold(finest.patches, table_axes):
        try:
            trials = [_try_fold(finest, fold, workers) for fold in folds]
        except CoreError:  # the nodes that are left determine no spline
            continue
        errors, kriging = (np.concatenate(each) for each in zip(*trials, strict=True))
        expected = 1.96 * kriging * np.concatenate([deviations[fold.test] for fold in folds])
        ratios = np.abs(errors) / np.where(expected > 0, expected, np.inf)
        own = np.percentile(ratios, _COVERED, axis=0)
        gap_error = np.where(own > factor, np.median(kriging) + np.finfo(float).tiny, gap_error)
        factor = np.maximum(factor, own)
    return factor, gap_error


def _kinds_of_fold(patches: Patches, table_axes: Floats) -> list[list[Fold]]:
    """Spatial blocks as wide as the gaps; and whole planes of a table or a section, each fold a kind of its own."""
    if len(patches) == 1:  # too few nodes to show a percentile
        return []
    rng, count = np.random.default_rng(0), patches.x.shape[1]
    runs = np.array_split(np.arange(count), max(1, run_count(count, _RUN_LENGTH)))
    blocks: list[Fold] = []
    planes: list[list[Fold]] = []
    for run in runs[:: -(-len(runs) // _RUNS)]:
        blocks += [_within(run, fold) for fold in block_folds(patches.x[:, run], 2 if len(run) > 2000 else 5, rng)]
        planes += [[_within(run, fold)] for fold in plane_folds(table_axes[:, run], 3, rng)]
    return [folds for folds in (blocks, *planes) if folds]


def _within(run: Array, fold: Fold) -> Fold:
    return Fold(run[fold.train], run[fold.test])


def _try_fold(finest: Level, fold: Fold, workers: int) -> tuple[Floats, Floats]:
    """The (n, fields) residuals at the test nodes, and the (n, 1) E there."""
    x, kernel = finest.patches.x, finest.kernel
    noise = None if kernel.noise is None else kernel.noise[fold.train]
    rest = patches_for(x[:, fold.test], x[:, fold.train], finest.values[fold.train], noise, workers)
    variance = _variance(rest.patches, replace(kernel, noise=rest.noise), finest)
    errors = residuals(
        lambda _: predict(rest, kernel.power, variance.smoothing, x[:, fold.test], workers), finest.values, fold
    )
    surface = Surface.alone(
        rest.patches.x, AdaptiveSurface(LevelRecord.fitted(rest.patches, None, variance=variance)), 1
    )
    return errors, surface.at(np.ascontiguousarray(x[:, fold.test].T), "std", workers)
