"""A family's evaluators give one value at a point, to the last bit. Algorithm 790's own test demands it of CSHEP2's."""

import numpy as np
import pytest
from support.linking import DRIVERS

from scatterfit_legacy import legacy


def test_in_every_family(build):
    run = build(DRIVERS / "evaluators_agree.f90", flags=("--with", "qshep-double", "--with", "akima-acm-double"))
    for nodes in (36, 700):  # without an index, and with one
        rows = [line.split() for line in run(f"{nodes}\n").splitlines()]
        assert len(rows) == 10
        assert {name: int(unequal) for name, unequal, _ in rows} == {name: 0 for name, *_ in rows}
        assert all(float(error) < 1e-9 for *_, error in rows)


@pytest.mark.parametrize("sheppack", [False, True])
def test_the_cubic_evaluators_from_python(sheppack):
    x, y = np.random.default_rng(790).random((2, 200))
    f = np.sin(3 * x + 2 * y)
    fit, _ = legacy.cshep2(x, y, f, nc=17, nw=30, nr=5, sheppack=sheppack)
    given = np.r_[y, x, x + 1e-9], np.r_[x, y, y], x, y, f, fit
    with_gradient, with_hessian = legacy.cs2grd(*given)[:3], legacy.cs2hes(*given)[:3]
    np.testing.assert_array_equal(legacy.cs2val(*given), with_gradient[0])
    np.testing.assert_array_equal(with_hessian, with_gradient)
