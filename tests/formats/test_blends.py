"""The workspaces of the blends that earlier releases saved must open, whole, in this one."""

import numpy as np
import pytest
from support import FIXTURES, ROUTINES, close, every_routine, sample

from scatterfit_legacy import legacy

FOLDER = FIXTURES / "blends-1"


@pytest.fixture
def saved():
    return dict(np.load(FOLDER / "arrays.npz"))


@pytest.mark.parametrize("name", ROUTINES)
def test_iq_and_rq(saved, name):
    _, evaluate, dims = ROUTINES[name]
    nodes = (*saved["points"].T[:dims], saved["values"])
    *results, ifail = evaluate(*nodes, saved[f"{name}_iq"], saved[f"{name}_rq"], *saved["queries"].T[:dims], ifail=1)
    assert ifail in (0, 3)
    close(results, saved[f"{name}_results"], 1e-11)


def test_fnodes(saved):
    fit = (*saved["points"].T[:2], saved["values"], saved["e01sef_rnw"], saved["e01sef_fnodes"])
    close(legacy.e01sff(*fit, *saved["queries"].T[:2], ifail=1)[0], saved["e01sef_results"])


@pytest.mark.parametrize(("name", "tolerance"), [("lotps", 1e-6), ("dlotps", 1e-11)])
def test_iwk_and_wk(saved, name, tolerance):
    arguments = (
        *saved["points"].T[:2],
        None,
        *saved["queries"].T[:2],
        saved[f"{name}_iwk"],
        saved[f"{name}_wk"],
    )
    close(legacy.lotps(2, 0, *arguments)[0], saved[f"{name}_results"], tolerance)


@every_routine
def test_a_newer_workspace_is_refused(fit, evaluate, dims):
    points, values = sample(dims)
    iq, rq, _ = fit(*points.T, values)
    iq[0] += 1
    rq[0] += 1
    with pytest.raises(legacy.IfailError, match="format version 2, from a newer"):
        evaluate(*points.T, values, iq, rq, *points.T)
