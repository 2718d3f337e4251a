"""What the likelihood of each patch's values says of their local anisotropy and their local variance.

A patch's spline is read as kriging, with its kernel as the generalised covariance.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._native.adaptive import Fitter, Kernel, Likelihood, Patches
from ..._native.types import Floats
from .frame import east_and_north

# Fields of every kind fit this power tolerably, so anisotropy and the axes' scales are sought with it.
TRIAL_POWER = 1.5
# The step of the finite differences, in the logarithm of a metric.
STEP = 0.35
_MIN_VARIANCE = 1e-12  # over the squared range

MIN_NODES_FOR_ANISOTROPY = 100
# Added to the second derivative in the Newton step. It acts as a Gaussian prior that shrinks the anisotropy towards 0.
_PRIOR_PRECISION = 5.0
_FAINT_ANISOTROPY = 0.15  # a weaker one fades out
_MAX_ANISOTROPY = 1.0
# Measured data are given this much smoothing when their likelihood is taken, if they are smoothed at all.
_NUGGET = 0.03

_ROUNDING = np.finfo(float).eps ** 2


def deviance(patches: Patches, metric: Floats | None, values: Floats, kernel: Kernel, workers: int) -> Floats:
    """Minus twice each patch's log-likelihood, as a mean over the fields, up to a constant."""
    return deviance_from(Fitter(replace(patches, metric=metric), values, workers).likelihood(kernel))


def deviance_from(sums: Likelihood) -> Floats:
    return np.asarray(sums.counted * _log_variance(sums, _MIN_VARIANCE).mean(axis=-1) + sums.log_variances)


def log_variance_scales(patches: Patches, values: Floats, kernel: Kernel, ranges: Floats, workers: int) -> Floats:
    """[patch, field]: of the likeliest factor of the kernel, at the patch's own scale and over the squared `ranges`."""
    fitter = Fitter(patches, values, workers)
    sums = fitter.likelihood(kernel)
    own = np.where(sums.counted[:, None] > 0, _log_variance(sums, _ROUNDING), 0)
    return np.asarray(own + np.log(np.maximum((fitter.ranges / np.where(ranges > 0, ranges, 1)) ** 2, _ROUNDING)))


def derivatives(down: Any, middle: Any, up: Any) -> tuple[Any, Any]:
    """The first and the second, from deviances a `STEP` apart."""
    return (up - down) / (2 * STEP), (up + down - 2 * middle) / STEP**2


def _log_variance(sums: Likelihood, floor: float) -> Floats:
    return np.asarray(np.log(np.maximum(sums.squares / np.maximum(sums.counted, 1)[..., None], floor)))


class PatchMeans:
    """Averages over each patch's nodes."""

    def __init__(self, patches: Patches) -> None:
        node, count = patches.nodes.T - 1, patches.x.shape[1]
        inside = np.ones(node.shape, bool)
        for x, (low, high) in zip(patches.x, patches.box.T, strict=True):
            place = x[node]
            inside &= (place >= low) & (place <= high)
        self.owner = np.zeros(count, np.intp)  # the patch whose box each node lies in
        np.maximum.at(self.owner, node[inside], np.nonzero(inside)[1])
        # The places beyond a patch's nodes point at a zero after the last node.
        self._nodes = np.where(np.arange(len(node))[:, None] < patches.node_count, node, count)
        self._counts = patches.node_count[:, None]

    def of_nodes(self, numbers: Floats) -> Floats:
        """From [node, any] to [patch, any]."""
        padded = np.vstack([numbers, np.zeros(numbers.shape[1])])
        return np.asarray(sum(padded.take(node, axis=0) for node in self._nodes) / self._counts)

    def smoothed(self, numbers: Floats) -> Floats:
        """Twice, replace each patch's numbers by their mean over the patches that its nodes lie in."""
        return self.of_nodes(self.of_nodes(numbers[self.owner])[self.owner])


def local_metric(patches: Patches, values: Floats, kernel: Kernel, workers: int) -> Floats:
    """Each patch's, by one Newton step from isotropy. A patch's own evidence is weak, so neighbours pool theirs."""
    trial = replace(kernel, power=TRIAL_POWER, smoothing=_NUGGET if kernel.smoothing else 0.0)
    middle = deviance(patches, None, values, trial, workers)
    differences: list[Floats] = []
    for direction in np.eye(2):
        up, down = (
            deviance(patches, _metric(patches, np.tile(step * direction, (len(patches), 1))), values, trial, workers)
            for step in (STEP, -STEP)
        )
        differences += derivatives(down, middle, up)
    pooled = PatchMeans(patches).smoothed(np.transpose(differences))
    anisotropy = -pooled[:, ::2] / (np.maximum(pooled[:, 1::2], 0) + _PRIOR_PRECISION)
    strength = np.hypot(*anisotropy.T)[:, None]
    fade = strength**2 / (strength**2 + _FAINT_ANISOTROPY**2)
    return _metric(patches, anisotropy * np.minimum(fade, _MAX_ANISOTROPY / np.maximum(strength, 1e-9)))


def _metric(patches: Patches, anisotropy: Floats) -> Floats:
    """The exponential of [[a, b], [b, -a]], for each patch's (a, b). On the sphere it acts along the surface."""
    strength = np.maximum(np.hypot(*anisotropy.T), 1e-300)
    a, b = anisotropy.T * (np.sinh(strength) / strength)
    change = np.moveaxis(np.array([[a, b], [b, -a]]) + np.eye(2)[..., None] * (np.cosh(strength) - 1), -1, 0)
    if patches.on_sphere:
        along = east_and_north(patches.box.mean(axis=1))
        change = np.einsum("cia,cij,cjb->cab", along, change, along)
    return np.ascontiguousarray(np.eye(len(patches.x)) + change)
