"""Damage gives a documented code or at worst a wrong value. `make test-checked` also checks every read."""

import itertools

import numpy as np
import pytest
from support import ROUTINES, every_routine, run_lotps, sample
from support.by_name import each, library, out
from support.damage import damaged_copies

from scatterfit_legacy import legacy
from scatterfit_legacy._native.core import core
from scatterfit_legacy._native.status import Status


@every_routine
def test_altered_iq_and_rq(fit, evaluate, dims):
    points, f = sample(dims, 300)
    queries = np.random.default_rng(1).uniform(-0.1, 1.1, (dims, 100))
    copies = damaged_copies(*fit(*points.T, f)[:2])
    codes = {evaluate(*points.T, f, iq, rq, *queries, ifail=1)[-1] for iq, rq in copies}
    assert 2 in codes
    assert codes <= {0, 2, 3}


def test_triangles_that_lead_round_in_a_circle():
    points, f = sample(2, 300)
    iq, rq, _ = legacy.fntgen(*points.T, f)
    iq[16 : 16 + 12 * 300].reshape(-1, 6)[:, 3:] = 1
    assert legacy.fntval(*points.T, f, iq, rq, *points.T, ifail=1)[-1] == 2


@every_routine
def test_swapped_workspaces(fit, evaluate, dims):
    points, f = sample(dims, 300)
    iq, rq, _ = fit(*points.T, f)
    for other_fit, _, other_dims in ROUTINES.values():
        other_iq, other_rq, _ = other_fit(*sample(other_dims, 300, seed=9)[0].T, f)
        for pair in ((np.resize(other_iq, len(iq)), rq), (iq, np.resize(other_rq, len(rq)))):
            code = evaluate(*points.T, f, *pair, *points.T, ifail=1)[-1]
            assert code in ((0, 2, 3) if other_fit is fit else (2,))
    assert evaluate(*points.T, f, np.resize(rq, len(iq)), np.resize(iq, len(rq)), *points.T, ifail=1)[-1] == 2


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_altered_and_truncated_iwk_and_wk(dtype):
    points, f = sample(2, 300)
    axis = np.linspace(-0.1, 1.1, 25)
    _, _, iwk, wk = run_lotps(points, f, 0, 0, dtype=dtype)

    def code(iwk, wk):
        return legacy.lotps(2, 10, *points.T, f, axis, axis, iwk, wk)[3]

    assert {code(*pair) for pair in damaged_copies(iwk, wk)} == {0, -1}
    for length in (0, 1, 2, 3, 50, -1):
        assert code(iwk[:length], wk) == code(iwk, wk[:length]) == -1
    assert code(iwk, 0 * wk) == -1
    assert legacy.lotps(2, 10, *points[:99].T, None, axis, axis, iwk, wk)[3] == -1


@pytest.mark.parametrize("count", [3, 12, 300])
@pytest.mark.parametrize("integer8", [False, True], ids=["integer4", "integer8"])
def test_lotps_stays_within_workspaces_of_unknown_size(count, integer8):
    """Valid node numbers and huge weights follow the arrays, so a read beyond them shows in the values."""
    points, f = sample(2, count)
    _, _, iwk, wk = run_lotps(points, f, 0, 0)
    last_start, spare = 2 + iwk[0] * iwk[1], 700
    copies = [iwk.copy() for _ in range(12)]
    for copy, change in zip(copies, (0, 1, 2, 5, 50, 600), strict=False):
        copy[last_start] += change
    for copy, (place, change) in zip(copies[6:], itertools.product((0, 1, last_start - 1), (1, 9)), strict=True):
        copy[place] += change
    workspaces = each([np.append(copy, np.ones(spare, int)) for copy in copies]), np.append(wk, np.full(spare, 1e30))
    for axis in ([0.99], np.linspace(0, 1, 9)):
        outputs = out((len(copies), len(axis) ** 2), each=True), out(len(copies), 0, each=True)
        grid = len(axis), axis, len(axis), axis
        fo, ker = library(integer8=integer8)(
            "dlotps", 2, 10, count, *points.T, f, *grid, workspaces[0], 0, 0, workspaces[1], 0, 0, *outputs
        )
        assert ker[:6].tolist() == [0, -1, -1, -1, -1, -1]
        assert np.abs(fo[ker == 0]).max() < 1e20


def test_an_unknown_kind_of_nodal_fit_is_a_status():
    points, f = sample(2, 30)
    arrays = {
        "sorted": points,
        "values": f[None],
        "coefficients": np.zeros((5, 1, 30), order="F"),
        "units": np.ones(30),
    }
    rule = {"degree": 2, "nq": 0, "nw": 0, "limit": 0, "radius": 1, "unit": 1, "constant_fallback": False, "alpha": 0}
    for kind in (0, -1, 6):
        _, status, _ = core.core_fit_nodal(kind, **rule, **arrays, successor=[1], workers=1)
        assert status == Status.UNKNOWN_RULE
