"""What the likelihood of each cell's values says of their grain and their roughness.

A cell's spline is read as kriging, with its kernel as the generalised covariance.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._native.adaptive import Cells, Fitter, Likelihood, Model
from ..._native.types import Floats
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


def deviance(cells: Cells, metric: Floats | None, values: Floats, model: Model, workers: int) -> Floats:
    """Minus twice each cell's log-likelihood, as a mean over the fields, up to a constant."""
    sums = Fitter(replace(cells, metric=metric), values, workers).likelihood(model)
    return np.asarray(sums.counted * log_variance(sums, _LEAST_VARIANCE).mean(axis=1) + sums.log_variances)


def derivatives(down: Any, middle: Any, up: Any) -> tuple[Any, Any]:
    """The slope and the curvature, from deviances a `STEP` apart."""
    return (up - down) / (2 * STEP), (up + down - 2 * middle) / STEP**2


def log_variance(sums: Likelihood, floor: float) -> Floats:
    """[cell, field]: of the likeliest factor of the kernel, at the cell's own scale and over the squared range."""
    return np.asarray(np.log(np.maximum(sums.squares / np.maximum(sums.counted, 1)[:, None], floor)))


class Pool:
    """Averages over each cell's members."""

    def __init__(self, cells: Cells) -> None:
        member, nodes = cells.member.T - 1, cells.x.shape[1]
        inside = np.ones(member.shape, bool)
        for x, (low, high) in zip(cells.x, cells.box.T, strict=True):
            place = x[member]
            inside &= (place >= low) & (place <= high)
        self.owner = np.zeros(nodes, np.intp)  # the cell that each node lies in
        np.maximum.at(self.owner, member[inside], np.nonzero(inside)[1])
        # The places beyond a cell's members point at a zero after the last node.
        self._member = np.where(np.arange(len(member))[:, None] < cells.members, member, nodes)
        self._members = cells.members[:, None]

    def of_nodes(self, numbers: Floats) -> Floats:
        """From [node, any] to [cell, any]."""
        padded = np.vstack([numbers, np.zeros(numbers.shape[1])])
        return np.asarray(sum(padded.take(member, axis=0) for member in self._member) / self._members)

    def smoothed(self, numbers: Floats) -> Floats:
        """Twice, replace each cell's numbers by their mean over the cells that its members lie in."""
        return self.of_nodes(self.of_nodes(numbers[self.owner])[self.owner])


def local_grain(cells: Cells, values: Floats, model: Model, workers: int) -> Floats:
    """Each cell's metric, by one Newton step from none. A cell's own evidence is weak, so neighbours share theirs."""
    rough = replace(model, power=ROUGH, smoothing=_NUGGET if model.smoothing else 0.0)
    middle = deviance(cells, None, values, rough, workers)
    differences: list[Floats] = []
    for direction in np.eye(2):
        up, down = (
            deviance(cells, _metric(cells, np.tile(step * direction, (len(cells), 1))), values, rough, workers)
            for step in (STEP, -STEP)
        )
        differences += derivatives(down, middle, up)
    pooled = Pool(cells).smoothed(np.transpose(differences))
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
