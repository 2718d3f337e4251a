"""The element methods' workspaces that earlier releases saved must open, whole, in this one."""

import numpy as np
import pytest
from save_fixtures import idbvip
from support import FIXTURES, close

from scatterfit_legacy import legacy


@pytest.fixture(params=["elements-1", "lattices-1"])
def saved(request):
    return dict(np.load(FIXTURES / request.param / "arrays.npz"))


def test_triang_and_grads(saved):
    fit = (*saved["points"].T, saved["values"], saved["e01saf_triang"], saved["e01saf_grads"])
    close(legacy.e01sbf(*fit, *saved["queries"].T, ifail=1)[0], saved["e01saf_results"], 1e-11)


@pytest.mark.parametrize("edition", ["acm", "ncar"])
@pytest.mark.parametrize("count", [2, 40], ids=["point by point", "all derivatives"])
def test_iwk(saved, edition, count):
    results = idbvip(edition, 2, saved["points"], saved["values"], saved["queries"][:count], saved[f"{edition}_iwk"])
    close(results, saved[f"{edition}_results"][:count], 1e-11)
