"""Dimension and degree are data, the public face reads well, and the pickle format is written out."""

import inspect
import pickle

import numpy as np
import pytest
from shepard_twins import awkward_queries
from support import METHODS, ROOT, central_differences, close, every_method, inner_points, polynomial, sample

import scatterfit_legacy as sf
from scatterfit_legacy._native import nodal

CLASSES = list(dict.fromkeys(method.cls for method in METHODS))
COMMON = ["fill_value", "extrapolate", "duplicates", "nan_policy", "rescale", "workers", "progress"]


@every_method
def test_the_tuned_paths_agree_with_the_general_one(method, monkeypatch):
    points, values = sample(method.dims)
    queries = np.vstack([inner_points(method.dims), points[:9]])
    tuned = method(points, values)
    monkeypatch.setattr(nodal, "USE_TUNED_PATHS", False)
    general = method(points, values)
    close(general(queries), tuned(queries), 1e-13)
    close(general.gradient(queries), tuned.gradient(queries), 1e-11)


@pytest.mark.parametrize(("cls", "dims"), [(sf.RenkaShepard, 2), (sf.RenkaCubicShepard, 2), (sf.RenkaShepard, 3)])
def test_a_lone_shepard_field_has_the_bits_of_one_among_several(cls, dims):
    points, values = sample(dims)
    queries = np.vstack([inner_points(dims), awkward_queries(points), 3 * points])
    several = cls(points, np.column_stack([values, -values]))
    close(cls(points, values)(queries), several(queries)[:, 0], 0)


@pytest.mark.parametrize("dims", [4, 5, 7])
def test_calls_grids_and_labels_take_as_many_axes_as_there_are(dims):
    points, queries = sample(dims, 400)[0], inner_points(dims, 9)
    f = sf.RenkaShepard(points, polynomial(points, 2))
    close(f(*queries.T), polynomial(queries, 2), 1e-11)
    close(f.gradient(queries), central_differences(lambda xi: polynomial(xi, 2), queries), 1e-8)
    axes = [np.linspace(0.6, 0.4, 2 + axis % 2) for axis in range(dims)]
    close(f.grid(*axes), f(*np.meshgrid(*axes, indexing="ij")), 0)
    labelled = f.to_xarray(*axes)
    assert labelled.dims == tuple(f"x{axis + 1}" for axis in range(dims))
    close(labelled, f.grid(*axes), 0)


def test_the_first_three_axes_may_come_by_name():
    f = sf.RenkaShepard(*sample(3))
    x, y, z = [0.4, 0.5], [0.3, 0.5, 0.6], [0.5]
    for grid in (f.grid(x=x, y=y, z=z), f.grid(x, z=z, y=y), f.to_xarray(x, y, z=z)):
        close(grid, f.grid(x, y, z), 0)
    close(sf.RenkaShepard(*sample(2)).grid(x, y, None), sf.RenkaShepard(*sample(2)).grid(x, y), 0)
    with pytest.raises(TypeError, match="the axis y is given twice"):
        f.grid(x, y, y=y)
    with pytest.raises(TypeError, match="the axis z is given without those before it"):
        f.grid(x, z=z)


def test_a_tuple_of_three_pairs_is_three_points():
    corners = ((0, 0), (1, 0), (0, 1))
    close(sf.LocalThinPlate(corners, [0, 1, 2])(0.25, 0.25), 0.75)


def test_a_far_outlier_leaves_the_rest_of_the_surface_alone():
    points, values = sample(2, 2000)
    queries = inner_points(2)
    with_outlier = sf.RenkaShepard(np.vstack([points, [1e9, 1e9]]), np.append(values, 0))
    close(with_outlier(queries), sf.RenkaShepard(points, values)(queries), 1e-9)


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_a_class_shows_its_source_its_arguments_and_its_references(cls):
    assert inspect.getsource(cls).startswith(f"class {cls.__name__}(")
    arguments = list(inspect.signature(cls).parameters)
    assert arguments[-len(COMMON) :] == COMMON
    assert [name for name in arguments if name not in cls.__doc__] == []
    assert "References" in cls.__doc__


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


@pytest.mark.parametrize("path", sorted((ROOT / "tests/fixtures/1").glob("*.pickle")), ids=lambda path: path.stem)
def test_a_fit_is_still_stored_with_the_keys_types_and_shapes_of_version_1(path):
    with path.open("rb") as file:
        released = StateReader(file).load().state
    f = pickle.loads(path.read_bytes())
    assert outline(f.with_values(f.values).__getstate__()) == outline(released)
