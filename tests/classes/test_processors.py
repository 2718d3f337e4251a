"""The builds for each kind of processor."""

import pickle

import numpy as np
import pytest
from support import ROOT, close, run_python, smooth
from support.reference.shepard import awkward_queries, straining_sets

import scatterfit_legacy as sf
from scatterfit_legacy._native.core import core


@pytest.mark.own_process
def test_the_portable_code_passes_the_golden_and_exact_tests():
    files = [
        str(ROOT / "tests" / name) for name in ("legacy/test_golden.py", "classes/test_triangulation.py", "formats")
    ]
    printed = run_python(
        f"""
        import pytest
        from scatterfit_legacy._native.core import core

        assert not core.core_best_build()
        raise SystemExit(pytest.main(["-q", "-p", "no:cacheprovider", "-k", "not redraws and not script", *{files!r}]))
        """,
        SCATTERFIT_CPU="baseline",
    )
    assert "failed" not in printed


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("cpu", "build"), [("baseline", 0), ("avx2", 1)])
def test_every_build_evaluates_a_shepard_fit_to_the_same_bits(cpu, build, tmp_path):
    if core.core_best_build() <= build:
        pytest.skip("this processor runs no better build")
    fits = []
    for cls, dims in ((sf.RenkaCubicShepard, 2), *((sf.RenkaShepard, dims) for dims in (2, 3, 5))):
        for _, points in straining_sets(dims, 600):
            queries = np.vstack([awkward_queries(points), (points[1:] + points[:-1]) / 2])
            fits += [(cls(points, values), queries) for values in (smooth(points), points)]
    (tmp_path / "fits").write_bytes(pickle.dumps(fits))
    run_python(
        f"""
        import pathlib, pickle
        from scatterfit_legacy._native.core import core

        assert core.core_best_build() == {build}
        path = pathlib.Path({str(tmp_path / "fits")!r})
        path.write_bytes(pickle.dumps([(f(at), f.gradient(at)) for f, at in pickle.loads(path.read_bytes())]))
        """,
        SCATTERFIT_CPU=cpu,
    )
    for (f, queries), (values, slopes) in zip(fits, pickle.loads((tmp_path / "fits").read_bytes()), strict=True):
        close(f(queries), values, 0)
        close(f.gradient(queries), slopes, 0)
