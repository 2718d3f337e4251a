"""What the likelihood of each cell's values says of their grain and their roughness.

A cell's spline is read as kriging, with its kernel as the generalised covariance.
"""

from dataclasses import replace

import numpy as np

from ..._native.adaptive import Cells, Fitter, Likelihood, Model
from ..._native.types import Array, Floats
from .sphere import east_and_north

# Fields of every kind fit this power tolerably, so the grain and the axes' scales are sought with it.
ROUGH = 1.5
# The step of the finite differences, in the logarithm of a metric.
STEP = 0.35
_LEAST_VARIANCE = 1e-12  # over the squared range

FEWEST_NODES_FOR_GRAIN = 100
# A curvature of the deviance that stands for the belief that there is no grain.
_DOUBT = 5.0
# A grain weaker than the first fades out, and none is stronger than the second.
_FAINT, _STRONGEST = 0.15, 1.0
# Measured data are given this much smoothing when their likelihood is taken, if they are smoothed at all.
_NUGGET = 0.03
# Errors have heavier tails than the model. With this factor, 1.96 standard errors cover about 95% on real surveys.
_CAUTION = 1.15


def deviance(cells: Cells, metric: Floats | None, values: Floats, model: Model, workers: int) -> Floats:
    """Minus twice each cell's log-likelihood, as a mean over the fields, up to a constant."""
    sums = Fitter(replace(cells, metric=metric), values, workers).likelihood(model)
    return np.asarray(sums.counted * _log_variance(sums, _LEAST_VARIANCE).mean(axis=1) + sums.log_variances)


def _log_variance(sums: Likelihood, floor: float) -> Floats:
    return np.asarray(np.log(np.maximum(sums.squares / np.maximum(sums.counted, 1)[:, None], floor)))


class Pool:
    """Replaces a number of each cell by its mean over the cells that own the cell's members."""

    def __init__(self, cells: Cells) -> None:
        member, self._members = cells.member.T - 1, cells.members
        inside = np.ones(member.shape, bool)
        for x, (low, high) in zip(cells.x, cells.box.T, strict=True):
            place = x[member]
            inside &= (place >= low) & (place <= high)
        owner = np.zeros(cells.x.shape[1], np.intp)
        np.maximum.at(owner, member[inside], np.nonzero(inside)[1])
        # The places beyond a cell's members point at a zero after the last cell.
        self._owners = np.where(np.arange(len(member))[:, None] < cells.members, owner[member], len(cells))

    def __call__(self, numbers: Floats) -> Floats:
        """Of shape [cell, any]."""
        padded = np.vstack([numbers, np.zeros(numbers.shape[1])])
        return np.asarray(sum(padded.take(owners, axis=0) for owners in self._owners) / self._members[:, None])


def local_grain(cells: Cells, values: Floats, model: Model, workers: int) -> Floats:
    """Each cell's metric, by one Newton step from none. A cell's own evidence is weak, so neighbours share theirs."""
    rough = replace(model, power=ROUGH, smoothing=_NUGGET if model.smoothing else 0.0)
    middle = deviance(cells, None, values, rough, workers)
    differences = []
    for direction in np.eye(2):
        up, down = (
            deviance(cells, _metric(cells, np.tile(step * direction, (len(cells), 1))), values, rough, workers)
            for step in (STEP, -STEP)
        )
        differences += [(up - down) / (2 * STEP), (up + down - 2 * middle) / STEP**2]
    pool = Pool(cells)
    pooled = pool(pool(np.transpose(differences)))
    grain = -pooled[:, ::2] / (np.maximum(pooled[:, 1::2], 0) + _DOUBT)
    strength = np.hypot(*grain.T)[:, None]
    return _metric(
        cells, grain * np.minimum(strength**2 / (strength**2 + _FAINT**2), _STRONGEST / np.maximum(strength, 1e-9))
    )


def _metric(cells: Cells, grain: Floats) -> Floats:
    """The exponential of [[a, b], [b, -a]], for each cell's grain (a, b). On the sphere it acts along the surface."""
    strength = np.maximum(np.hypot(*grain.T), 1e-300)
    a, b = grain.T * (np.sinh(strength) / strength)
    change = np.moveaxis(np.array([[a, b], [b, -a]]) + np.eye(2)[..., None] * (np.cosh(strength) - 1), -1, 0)
    if cells.on_sphere:
        along = east_and_north(cells.box.mean(axis=1))
        change = np.einsum("cia,cij,cjb->cab", along, change, along)
    return np.ascontiguousarray(np.eye(len(cells.x)) + change)


def model_of_errors(model: Model) -> Model:
    """The spline's own, but for the thin plate: measured data are seldom as smooth as that would have them."""
    if model.power != 2:
        return model
    return replace(model, power=ROUGH, smoothing=model.smoothing ** (ROUGH / model.power))


def roughness(cells: Cells, values: Floats, model: Model, workers: int) -> Array:
    """[cell, field]: the factor of the root of the kriging variance."""
    fitter = Fitter(cells, values, workers)
    sums = fitter.likelihood(model)
    # The variance at a unit of length, and not at the cell's scale, is what neighbouring cells have in common.
    log_scale = model.power * np.log(cells.scale)[:, None]
    log_variance = _log_variance(sums, np.finfo(float).eps ** 2)
    log_variance[sums.counted == 0] = 0
    pool = Pool(cells)
    return np.asarray(_CAUTION * fitter.ranges * np.exp((pool(pool(log_variance - log_scale)) + log_scale) / 2))
