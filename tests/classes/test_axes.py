"""The ways to give coordinates: any number of axes, by position or by name."""

import numpy as np
import pytest
from support import central_differences, close, inner_points, polynomial, sample

import scatterfit_legacy as sf


@pytest.mark.parametrize("dims", [4, 5, 7])
def test_calls_grids_and_labels_take_as_many_axes_as_there_are(dims):
    points, queries = sample(dims, 400)[0], inner_points(dims, 9)
    f = sf.RenkaShepard(points, polynomial(points, 2))
    close(f(*queries.T), polynomial(queries, 2), 1e-11)
    close(f.gradient(queries), central_differences(lambda xi: polynomial(xi, 2), queries), 1e-8)
    axes = [np.linspace(0.6, 0.4, 2 + axis % 2) for axis in range(dims)]
    close(f.grid(*axes), f(*np.meshgrid(*axes, indexing="ij")), 0)
    labelled = f.to_xarray(*axes)
    assert labelled.dims == tuple(f"x{axis + 1}" for axis in range(dims))
    close(labelled, f.grid(*axes), 0)


def test_the_first_three_axes_may_come_by_name():
    f = sf.RenkaShepard(*sample(3))
    x, y, z = [0.4, 0.5], [0.3, 0.5, 0.6], [0.5]
    for grid in (f.grid(x=x, y=y, z=z), f.grid(x, z=z, y=y), f.to_xarray(x, y, z=z)):
        close(grid, f.grid(x, y, z), 0)
    close(sf.RenkaShepard(*sample(2)).grid(x, y, None), sf.RenkaShepard(*sample(2)).grid(x, y), 0)
    with pytest.raises(TypeError, match="the axis y is given twice"):
        f.grid(x, y, y=y)
    with pytest.raises(TypeError, match="the axis z is given without those before it"):
        f.grid(x, z=z)


def test_a_tuple_of_three_pairs_is_three_points():
    corners = ((0, 0), (1, 0), (0, 1))
    close(sf.LocalThinPlate(corners, [0, 1, 2])(0.25, 0.25), 0.75)
