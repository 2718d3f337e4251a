"""Pickles that earlier releases saved must open, whole, in this one."""

import copy
import pickle
import re

import astropy.units as u
import numpy as np
import pytest
from save_fixtures import SUBJECTS, coordinates, save
from support import FIXTURES, close, every_method, inner_points, sample

import scatterfit_legacy as sf

# Some stored surfaces are wild, and must stay so.
pytestmark = pytest.mark.filterwarnings("ignore::scatterfit_legacy.OvershootWarning")


def check_pickle(path):
    f, arrays = pickle.loads(path.read_bytes()), np.load(path.parent / "arrays.npz")
    xi, known = coordinates(arrays, path.stem, f.ndim), arrays.get(f"{path.stem}_covariates")
    for g in (f, f.with_values(f.values)):
        close(g(*xi, covariates=known), arrays[f"{path.stem}_values"], 1e-9)
        close(g.gradient(*xi, covariates=known), arrays[f"{path.stem}_gradient"], 1e-8)


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/*.pickle")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_stored_pickle_gives_its_stored_results(path):
    check_pickle(path)


@pytest.mark.parametrize("subject", SUBJECTS)
def test_the_script_writes_new_fixtures_and_overwrites_none(subject, tmp_path):
    save(subject, tmp_path / "new")
    assert "queries" in np.load(tmp_path / "new" / "arrays.npz")
    for path in tmp_path.glob("new/*.pickle"):
        check_pickle(path)
    with pytest.raises(SystemExit, match="never written again"):
        save(subject, tmp_path / "new")


@every_method
def test_a_round_trip_changes_no_bit_and_names_no_private_class(method):
    f, queries = method(*sample(method.dims), extrapolate=True), 2 * inner_points(method.dims)
    stored = pickle.dumps(f)
    assert b"scatterfit_legacy._" not in stored
    for g in (pickle.loads(stored), copy.deepcopy(f)):
        close(g(queries), f(queries), 0)
        assert repr(g) == repr(f)


@every_method
def test_a_newer_pickle_is_refused(method):
    stored = pickle.dumps(method(*sample(method.dims)), protocol=0)
    newer, changes = re.subn(rb"(Vformat\np\d+\n)[^\n]*(\np\d+)?", rb"\1I2", stored)
    assert changes == 1
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        pickle.loads(newer)


def outline(stored):
    if isinstance(stored, dict):
        return {key: outline(entry) for key, entry in stored.items()}
    if isinstance(stored, list | tuple):
        return [outline(entry) for entry in stored]
    return (stored.dtype, stored.shape) if isinstance(stored, np.ndarray) else np.asarray(stored).dtype.kind


class StateOnly:
    def __setstate__(self, state):
        self.state = state


class StateReader(pickle.Unpickler):
    def find_class(self, module, name):
        return StateOnly if module == "scatterfit_legacy" else super().find_class(module, name)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("blends-1/*.pickle")), ids=lambda path: path.stem)
def test_a_fit_is_still_stored_with_the_keys_types_and_shapes_of_version_1(path):
    with path.open("rb") as file:
        released = StateReader(file).load().state
    f = pickle.loads(path.read_bytes())
    assert outline(f.with_values(f.values).__getstate__()) == outline(released)


def opened(name):
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


def test_units_survive_in_version_1_2():
    paces, bounded = opened("limits-1.2/paces"), opened("limits-1.2/bounds")
    close(paces([0.381, 0.381] * u.m), paces(0.5, 0.5))
    with pytest.raises(ValueError, match="the bounds are in mm"):
        bounded.with_values(bounded.values * u.m)


def test_station_data_survives_in_version_1_3():
    lapse, ring = opened("stations-1.3/lapse"), opened("stations-1.3/ring")
    assert np.argwhere(lapse.outliers).tolist() == [[11, 1]]
    close(lapse.slopes, -0.006, 5e-5)
    close(lapse(0.5, 0.5, covariates={"other": 0, "height": 1 * u.km}), lapse(0.5, 0.5, covariates=1000))
    assert list(lapse.cross_validate(2).residuals.columns) == ["day", "night"]
    assert ring.to_map(0.5).spatial_ref.geographic_crs_name == "WGS 84"
    assert sf.AdaptiveSpline(lapse.points, ring.values, domain="hull").__getstate__()["format"] == "1.2"


def test_a_stored_frame_gives_the_stored_surface():
    f, arrays = opened("adaptive-1.2/warped"), np.load(FIXTURES / "adaptive-1.2" / "arrays.npz")
    frame = pickle.loads(arrays["warped_frame"].tobytes())
    assert frame == f.frame
    again = sf.AdaptiveSpline(f.points, f.values, rescale=frame)
    close(again(*coordinates(arrays, "warped", 2)), arrays["warped_values"], 1e-9)
