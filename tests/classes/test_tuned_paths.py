"""The code that is written out for 2-D and 3-D gives what the general code gives."""

from unittest.mock import Mock

import numpy as np
import pytest
from support import close, for_methods, inner_points, sample
from support.reference.shepard import awkward_queries

import scatterfit_legacy as sf
from scatterfit_legacy._native import nodal


@for_methods(only=("method1", "method2", "renka2", "renka3", "cshep2", "mclain2", "maude2"))
def test_the_tuned_paths_agree_with_the_general_one(method, monkeypatch):
    """The other methods have one path only."""
    points, values = sample(method.dims)
    queries = np.vstack([inner_points(method.dims), points[:9]])
    tuned = method(points, values)
    monkeypatch.setattr(nodal, "USE_TUNED_PATHS", False)
    monkeypatch.setattr(nodal, "core", core := Mock(wraps=nodal.core))
    general = method(points, values)
    assert core.core_hold_nodal.call_args.kwargs["tuned"] is False
    close(general(queries), tuned(queries), 1e-13)
    close(general.gradient(queries), tuned.gradient(queries), 1e-11)


@pytest.mark.parametrize(("cls", "dims"), [(sf.RenkaShepard, 2), (sf.RenkaCubicShepard, 2), (sf.RenkaShepard, 3)])
def test_a_lone_shepard_field_has_the_bits_of_one_among_several(cls, dims):
    points, values = sample(dims)
    queries = np.vstack([inner_points(dims), awkward_queries(points), 3 * points])
    several = cls(points, np.column_stack([values, -values]))
    close(cls(points, values)(queries), several(queries)[:, 0], 0)
