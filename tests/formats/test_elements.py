"""The element methods' workspaces and pickles that earlier releases saved must open, whole, in this one."""

import pickle
import runpy

import numpy as np
import pytest
from support import FIXTURES, ROOT, close

from scatterfit_legacy import legacy

FOLDER = FIXTURES / "elements-1"


@pytest.fixture
def saved():
    return dict(np.load(FOLDER / "arrays.npz"))


def test_triang_and_grads(saved):
    fit = (*saved["points"].T, saved["values"], saved["e01saf_triang"], saved["e01saf_grads"])
    close(legacy.e01sbf(*fit, *saved["queries"].T, ifail=1)[0], saved["e01saf_results"], 1e-11)


@pytest.mark.parametrize("edition", ["acm", "ncar"])
@pytest.mark.parametrize("count", [2, 40], ids=["point by point", "all derivatives"])
def test_iwk(saved, edition, count):
    idbvip = runpy.run_path(str(ROOT / "tools" / "fixtures" / "elements.py"))["idbvip"]
    results = idbvip(edition, 2, saved["points"], saved["values"], saved["queries"][:count], saved[f"{edition}_iwk"])
    close(results, saved[f"{edition}_results"][:count], 1e-11)


@pytest.mark.parametrize("label", ["renka_cline", "renka_cline_given", "akima_ncar", "akima_acm"])
def test_pickles(saved, label):
    f = pickle.loads((FOLDER / f"{label}.pickle").read_bytes())
    for g in (f, f.with_values(f.values)):
        close(g(saved["queries"]), saved[f"{label}_values"], 1e-9)
        close(g.gradient(saved["queries"]), saved[f"{label}_gradient"], 1e-8)
