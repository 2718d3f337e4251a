"""xarray, Dask, tqdm and Matplotlib, present and absent."""

import pickle
import re
import sys
from importlib.resources import files

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from dask.sizeof import sizeof
from distributed import Client, LocalCluster
from support import close, every_method, inner_points, run_python, sample

import scatterfit_legacy as sf

X, Y = np.linspace(0, 1, 23), np.linspace(0, 1, 17)


@every_method
def test_to_xarray(method):
    points, values = sample(method.dims)
    f = method(points, np.stack([values, -values], 1))
    axes = dict(zip("xyz", (xr.DataArray(X, attrs={"units": "m"}), Y, [0.5]), strict=False))
    axes = dict(list(axes.items())[: method.dims])
    labelled = f.to_xarray(**axes, name="rain")
    assert (labelled.dims, labelled.name, labelled.x.units) == ((*axes, "field"), "rain", "m")
    close(labelled.y, Y, 0)
    close(labelled, f.grid(*axes.values()), 0)
    assert f.to_xarray(**axes, chunks=8).chunks[0] == (8, 8, 7)


@every_method
def test_dask_results_are_lazy_and_equal(method):
    points, values = sample(method.dims)
    f = method(points, np.stack([values, 1j * values], 1))
    axes, queries = (X, Y, Y)[: method.dims], inner_points(method.dims).reshape(6, 10, -1)
    chunked = da.from_array(queries, chunks=(4, 4, 1))
    mixed = (xr.DataArray(chunked[..., 0]), *np.moveaxis(queries, -1, 0)[1:])
    for lazy, expected in (
        (f.grid(*axes, chunks=10), f.grid(*axes)),
        (f(chunked), f(queries)),
        (f(*mixed), f(queries)),
        (f.gradient(chunked), f.gradient(queries)),
    ):
        assert isinstance(lazy, da.Array)
        assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
        close(lazy.compute(), expected, 0)


def test_automatic_chunks_count_the_fields():
    axis, f = np.linspace(0, 1, 10_000), sf.RenkaShepard(sample(2)[0], np.zeros((200, 365), complex))
    for chunks, limit in (("auto", 2**27), ("10MiB", 10 * 2**20), ({"x": 10, "y": "auto"}, 2**27)):
        lazy = f.grid(axis, axis, chunks=chunks)
        assert limit / 2 < np.prod(lazy.chunksize) * lazy.itemsize <= limit


def test_chunks_by_name():
    points, values = sample(2)
    f = sf.RenkaShepard(points, xr.DataArray(np.stack([values, -values], 1), dims=("node", "day")))
    for chunks, size in (({"x": 5}, (5, 17, 2)), ({1: 4}, (23, 4, 2)), ({"y": 6, "day": 1}, (23, 6, 1))):
        lazy = f.to_xarray(X, Y, chunks=chunks).data
        assert lazy.chunksize == size
        close(lazy.compute(), f.grid(X, Y), 0)
    with pytest.raises(ValueError, match="chunks names 'z', but the dimensions are 'x', 'y', 'day'"):
        f.grid(X, Y, chunks={"z": 5})


def test_dask_arrays_of_unknown_length():
    f, queries = sf.RenkaShepard(*sample(2)), inner_points(2)
    lazy = da.from_array(queries, chunks=(16, 2))
    close(f(lazy[lazy[:, 0] > 0.5]).compute(), f(queries[queries[:, 0] > 0.5]), 0)


def test_a_cluster_receives_the_fit_once_a_worker():
    f, axis = sf.RenkaShepard(*sample(2, 5000)), np.linspace(0, 1, 200)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        lazy = f.grid(axis, axis, chunks=20)
        assert len(pickle.dumps(dict(lazy.dask))) < 1.2 * len(pickle.dumps(f))
        close(lazy.compute(), f.grid(axis, axis), 0)
        transfers = client.run(
            lambda dask_worker: [key for log in dask_worker.transfer_incoming_log for key in log["keys"]]
        )
        close(f(da.from_array(axis, chunks=50), 0.5).compute(), f(axis, 0.5), 0)
    assert all(sum(str(key).startswith("RenkaShepard") for key in keys) <= 1 for keys in transfers.values())


@every_method
def test_xarray_applies_an_interpolator_to_chunks(method):
    f, queries = method(*sample(method.dims)), inner_points(method.dims)
    coordinates = [xr.DataArray(axis).chunk(20) for axis in queries.T]
    close(xr.apply_ufunc(f, *coordinates, dask="parallelized").compute(), f(queries), 0)


@every_method
def test_dask_knows_the_size_of_a_fit(method):
    f = method(*sample(method.dims, 1000))
    assert 0.8 < sizeof(f) / len(pickle.dumps(f)) < 2


def test_progress(capsys):
    points, values = sample(2)
    sf.RenkaShepard(points, values)(points)
    assert not capsys.readouterr().err
    for run in (
        lambda: sf.RenkaShepard(points, values)(points, progress=True),
        lambda: sf.RenkaShepard(points, values).grid(X, Y, progress=True),
        lambda: sf.griddata(points, values, points, progress=True),
    ):
        run()
        assert "100%" in capsys.readouterr().err


def test_a_long_fit_shows_its_progress(capsys):
    sf.RenkaShepard(*sample(8, 12_000), progress=True, workers=1)
    shown = capsys.readouterr().err
    assert re.search(r"fitting:  [1-9]\d%", shown)
    assert "fitting: 100%" in shown


@every_method
def test_plot(method):
    points, values = sample(method.dims)
    ax = method(points, np.stack([values, values + 50], 1)).plot(field=1, resolution=30)
    close(ax.lines[0].get_xydata(), points[:, :2], 0)
    assert ax.collections[0].filled
    assert 45 < ax.collections[0].levels[0] < 51
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("package", "extra", "use"),
    [
        ("matplotlib", "plot", lambda f: f.plot()),
        ("xarray", "xarray", lambda f: f.to_xarray(X, Y)),
        ("xarray", "xarray", lambda f: f.to_map(0.5)),
        ("pyproj", "map", lambda f: f.to_map(0.5, crs=4326)),
        ("dask", "dask", lambda f: f.grid(X, Y, chunks=5)),
        ("tqdm", "progress", lambda f: f.grid(X, Y, progress=True)),
        ("scipy", "scipy", lambda f: sf.McLainTriangle(*sample(3))),
    ],
)
def test_a_missing_package_names_its_extra(package, extra, use, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"scatterfit-legacy\[{extra}\]"):
        use(sf.RenkaShepard(*sample(2)))


def test_numpy_is_the_only_import_and_the_package_is_typed():
    loaded = run_python("import sys, scatterfit_legacy; print(*sys.modules)").split()
    assert not {"scipy", "matplotlib", "xarray", "dask", "tqdm", "pandas"} & set(loaded)
    assert (files("scatterfit_legacy") / "py.typed").is_file()
