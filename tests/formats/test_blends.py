"""Workspaces and pickles that earlier releases saved must open, whole, in this one."""

import copy
import pickle

import numpy as np
import pytest
from support import FIXTURES, ROUTINES, close, every_method, every_routine, inner_points, sample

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


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def test_pickles(path):
    f, arrays = pickle.loads(path.read_bytes()), np.load(path.parent / "arrays.npz")
    queries = arrays["queries"][:, : f.ndim]
    for g in (f, f.with_values(f.values)):
        close(g(queries), arrays[f"{path.stem}_values"], 1e-9)
        close(g.gradient(queries), arrays[f"{path.stem}_gradient"], 1e-8)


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
    state = method(*sample(method.dims)).__getstate__() | {"format": 2}
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        object.__new__(method.cls).__setstate__(state)


@every_routine
def test_a_newer_workspace_is_refused(fit, evaluate, dims):
    points, values = sample(dims)
    iq, rq, _ = fit(*points.T, values)
    iq[0] += 1
    rq[0] += 1
    with pytest.raises(legacy.IfailError, match="format version 2, from a newer"):
        evaluate(*points.T, values, iq, rq, *points.T)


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


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def test_a_fit_is_still_stored_with_the_keys_types_and_shapes_of_version_1(path):
    with path.open("rb") as file:
        released = StateReader(file).load().state
    f = pickle.loads(path.read_bytes())
    assert outline(f.with_values(f.values).__getstate__()) == outline(released)
