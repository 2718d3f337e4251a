"""How rough each field is around each cell: the factor that turns a kriging variance into a standard error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._native.adaptive import Fitter, Model
from ..._native.types import Floats
from .gaps import block_means
from .layers import Layer
from .likelihood import Pool, log_variance

# Errors have heavier tails than the model. With this factor, 1.96 standard errors cover about 95% on real surveys.
_CAUTION = 1.15
# Neighbouring cells may differ in scale by any factor. This keeps their errors from overflowing.
_MOST_LOG_VARIANCE = 100
_ROUNDING = np.finfo(float).eps ** 2


def roughness(layers: Sequence[Layer], workers: int) -> Iterator[tuple[Model, Floats]]:
    """For each layer, the model whose variance is meant, and the [cell, field] factors of its root."""
    finest = layers[0]
    power, ranges = finest.model.power, np.ptp(finest.values, axis=0)
    at_nodes = np.empty(0)
    for layer in layers:
        fitter, pool = Fitter(layer.cells, layer.values, workers), Pool(layer.cells)
        sums = fitter.likelihood(layer.model)
        own = np.where(sums.counted[:, None] > 0, log_variance(sums, _ROUNDING), 0)
        own += np.log(np.maximum((fitter.ranges / np.where(ranges > 0, ranges, 1)) ** 2, _ROUNDING))
        # The variance at a unit of length, and not at the cell's scale, is what neighbouring cells have in common.
        log_scale = power * np.log(layer.cells.scale)[:, None]
        per_length, model = pool.smoothed(own - log_scale), layer.model
        if layer.cover:
            # Means hide the roughness and the noise within their blocks, but a gap is no surer for that.
            inherited = block_means(layer.cover.block, np.ones(len(at_nodes)), at_nodes)
            per_length = np.maximum(per_length, pool.of_nodes(inherited))
            shorter = finest.cells.typical_scale / layer.cells.typical_scale
            model = replace(model, smoothing=finest.model.smoothing * shorter**power)
        at_nodes = per_length[pool.owner]
        yield model, _CAUTION * ranges * np.exp(np.minimum(per_length + log_scale, _MOST_LOG_VARIANCE) / 2)
