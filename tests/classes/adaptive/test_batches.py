"""A result depends on its own query alone, also where coarse levels take over in gaps."""

import dask.array as da
import numpy as np
import pytest
from support import close

import scatterfit_legacy as sf

OPTIONS = {
    "defaults": {},
    "power": {"power": 2},
    "smoothing": {"power": 1.5, "smoothing": 0.05},
    "blocks": {"power": 1, "smoothing": sf.Smoothing(0.1, 0.005)},
    "anisotropy": {"power": 1.5, "anisotropy": "local"},
    "geographic": {"power": 1, "geographic": True},
    "rescale": {"power": 1, "rescale": True},
    "extrapolate": {"power": 2, "extrapolate": True},
    "weights": {"power": 1, "smoothing": 0.1, "weights": np.arange(1, 641)},
    "limits": {"power": 1, "max_distance": 0.12, "bounds": (-1, 1), "domain": "hull", "fill_value": 9},
}


def road_and_stations(seed):
    rng = np.random.default_rng(seed)
    along = rng.random(600)
    points = np.vstack([np.column_stack([along, 0.3 + 0.4 * along + rng.normal(0, 1e-3, 600)]), rng.random((40, 2))])
    return points, np.tanh((points[:, 1] - 0.43) * 25)


@pytest.mark.parametrize("seed", [6, 9])
@pytest.mark.parametrize("name", OPTIONS)
def test_one_point_a_batch_a_grid_a_map_and_dask_agree(name, seed):
    f = sf.AdaptiveSpline(*road_and_stations(seed), **OPTIONS[name])
    axis, rng = np.arange(17) / 16, np.random.default_rng(seed)
    queries = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    for evaluate in (f, f.gradient, f.std):
        singly = np.array([evaluate(*query) for query in queries])
        for size in (5, 20, 60, len(queries)):
            order = rng.permutation(len(queries))
            batches = [evaluate(queries[some]) for some in np.split(order, range(size, len(order), size))]
            close(np.concatenate(batches), singly[order], 0)
        close(evaluate(da.from_array(queries, chunks=(100, 2))).compute(), singly, 0)
        if evaluate != f.gradient:
            close(evaluate.grid(axis, axis).ravel(), singly, 0)
            close(evaluate.to_map(1 / 16, (0, 1, 0, 1)).values[::-1].T.ravel(), singly, 0)
