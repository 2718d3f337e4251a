"""What the classes do with Dask's arrays."""

import dask.array as da
import numpy as np
import pytest
from support import CLASSES

import scatterfit_legacy as sf

POINTS = np.random.default_rng(0).random((60, 2))
QUERIES = da.from_array(0.3 + 0.4 * POINTS, chunks=(25, 2))


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_equal_calls_share_their_tasks(cls):
    first, second, other = (cls(POINTS, POINTS[:, axis]) for axis in (0, 0, 1))
    assert first(QUERIES).name == second(QUERIES).name
    assert first.grid([0.5], [0.5], chunks=1).name == second.grid([0.5], [0.5], chunks=1).name
    others = [
        other(QUERIES),
        first.gradient(QUERIES),
        first(QUERIES[1:]),
        cls(POINTS, POINTS[:, 0], fill_value=0)(QUERIES),
    ]
    assert len({each.name for each in [first(QUERIES), *others]}) == 5


def test_unknown_chunk_sizes_beside_a_scalar():
    f, x = sf.RenkaShepard(POINTS, POINTS.prod(axis=1)), QUERIES[:, 0]
    x = x[x > 0.5]
    np.testing.assert_array_equal(f(x, 0.4).compute(), f(x.compute(), 0.4))
    np.testing.assert_array_equal(f.gradient([0.4], x).compute(), f.gradient(0.4, x.compute()))
    f = sf.AdaptiveSpline(POINTS, POINTS.prod(axis=1), covariates=np.sin(40 * POINTS[:, 0]))
    np.testing.assert_array_equal(f(x, 0.4, covariates=0.1).compute(), f(x.compute(), 0.4, covariates=0.1))


def test_a_class_says_that_it_loads_large_dask_arrays():
    steps = da.ones((60, 20_000))
    f = sf.RenkaShepard(da.from_array(POINTS), steps[:, :3])
    for call in (lambda: sf.RenkaShepard(POINTS, steps), lambda: f.with_values(steps)):
        with pytest.warns(UserWarning, match=r"loads them.*sf\.Regridder.*sf\.tiled_map") as caught:
            call()
        assert len(caught) == 1
