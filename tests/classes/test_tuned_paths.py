"""The code that is written out for 2-D and 3-D gives what the general code gives."""

import numpy as np
import pytest
from support import close, inner_points, sample
from support.reference.shepard import awkward_queries

import scatterfit_legacy as sf


@pytest.mark.parametrize(("cls", "dims"), [(sf.RenkaShepard, 2), (sf.RenkaCubicShepard, 2), (sf.RenkaShepard, 3)])
def test_a_lone_shepard_field_has_the_bits_of_one_among_several(cls, dims):
    points, values = sample(dims)
    queries = np.vstack([inner_points(dims), awkward_queries(points), 3 * points])
    several = cls(points, np.column_stack([values, -values]))
    close(cls(points, values)(queries), several(queries)[:, 0], 0)
