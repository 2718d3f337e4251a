"""A regridder's pickle."""

import pickle

import numpy as np
import pytest
import xarray as xr
from save_fixtures import save_regridders
from support import FIXTURES

import scatterfit_legacy as sf


def check(folder):
    arrays = np.load(folder / "arrays.npz")
    for method in ("linear", "adaptive"):
        stored = (folder / f"{method}.pkl").read_bytes()
        assert [name for name in (b"scatterfit_legacy._", b"scipy", b"xarray", b"pandas") if name in stored] == []
        r = pickle.loads(stored)
        found = r(xr.DataArray(arrays["values"], {"cell": np.arange(60)}, ("time", "cell"))[:, ::-1])
        assert (r.method, found.dims, found.spatial_ref.grid_mapping_name) == (
            method,
            ("time", "y", "x"),
            "latitude_longitude",
        )
        np.testing.assert_allclose(found, arrays[method], rtol=0, atol=1e-14)
    assert (r.power, r.frame) == (2, sf.AdaptiveSpline(np.eye(2), [0, 1], rescale=True).frame)


def test_stored_regridders_give_their_stored_results():
    check(FIXTURES / "regridder-1")


def test_the_script_writes_new_ones_and_overwrites_none(tmp_path):
    save_regridders(tmp_path / "new")
    check(tmp_path / "new")
    with pytest.raises(SystemExit, match="never written again"):
        save_regridders(tmp_path / "new")


def test_a_newer_or_damaged_state_is_refused():
    r = sf.Regridder(np.eye(3, 2), [[0.2, 0.2]])
    state = r.__getstate__()
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        r.__setstate__(state | {"format": 2})
    with pytest.raises(ValueError, match="damaged"):
        r.__setstate__(state | {"operator": state["operator"] | {"indices": np.array([0, 1, 3])}})
