"""The Shepard fits and the newer pickles that earlier releases saved must open, whole, in this one."""

import pickle

import numpy as np
import pytest
import xarray as xr
from support import FIXTURES, close

from scatterfit_legacy import legacy

FOLDER = FIXTURES / "renka-1.1"


@pytest.fixture
def saved():
    return dict(np.load(FOLDER / "arrays.npz"))


def opened(label):
    return pickle.loads((FOLDER / f"{label}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("name", "evaluator", "dims"), [("qshep2", "qs2grd", 2), ("qshep3", "qs3grd", 3), ("cshep2", "cs2hes", 2)]
)
def test_renkas_own_fits(saved, name, evaluator, dims):
    kind = getattr(legacy, f"{name.title()}Fit")
    fit = kind(*(saved[f"{name}_{field}"][()] for field in kind._fields))

    def evaluated(fit):
        return getattr(legacy, evaluator)(*saved["queries"].T[:dims], *saved["points"].T[:dims], saved["values"], fit)

    close(evaluated(fit)[:-1], saved[f"{name}_results"], 1e-10)
    # The stored tree is walked, and not passed over for a scan: without its boxes, nodes are missed.
    without_boxes = fit._replace(lnext=np.append(fit.lnext[:8], fit.lnext[8:] % 2**24))
    assert not np.allclose(evaluated(without_boxes)[0], saved[f"{name}_results"][0])


@pytest.mark.parametrize(("name", "evaluator", "dims"), [("e01tkf", "e01tlf", 4), ("e01zmf", "e01znf", 5)])
def test_iq_and_rq(saved, name, evaluator, dims):
    fit = saved["points"].T[:dims], saved["values"], saved[f"{name}_iq"], saved[f"{name}_rq"]
    for chosen in (slice(None), slice(1), slice(1, 2)):
        results = getattr(legacy, evaluator)(*fit, saved["queries"].T[:dims, chosen], ifail=1)[:-1]
        close(np.vstack(results), saved[f"{name}_results"][:, chosen], 1e-11)


def test_qshepms_arrays():
    saved = np.load(FIXTURES / "sheppack-1" / "arrays.npz")
    fit = legacy.QshepmFit(*(saved[f"qshepm_{field}"][()] for field in legacy.QshepmFit._fields))

    def evaluated(a):
        return legacy.qsmval(saved["queries"].T, saved["points"].T, saved["values"], fit._replace(a=a))

    close(evaluated(fit.a), saved["qshepm_results"], 1e-11)
    # The last column has the stamp, the scale, the corner's three numbers, and then the boxes.
    damaged = fit.a.copy()
    damaged[5:, -1] = 0
    assert not np.allclose(evaluated(damaged), saved["qshepm_results"]), "the stored tree was not walked"
    damaged[0, -1] = 0  # without the stamp, every node is scanned
    close(evaluated(damaged), saved["qshepm_results"], 1e-11)


def test_options_and_labels_survive(saved):
    assert (opened("cubic").nc, opened("cubic").nw) == (15, 20)
    assert np.isnan(opened("adaptive")(1.2, 0.5)).all()
    f, xi = opened("labelled"), (saved["labelled_axis0"], saved["labelled_axis1"])
    assert f.__getstate__()["format"] == "1.1"
    assert f.to_xarray(xi[0][:2], [0.5]).sensor.values.tolist() == ["a", "b"]
    reordered = xr.DataArray(f.values[:, 0], {"station": [f"s{row}" for row in range(40)]})[::-1]
    close(f.with_values(reordered)(*xi), saved["labelled_values"][:, 0], 1e-9)
