"""The regridder with xarray and Dask."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import scatterfit_legacy as sf

RNG = np.random.default_rng(0)
J, K = np.mgrid[:12, :15]
OCEAN = xr.Dataset(
    {
        "sst": (("time", "j", "k"), RNG.random((9, 12, 15), np.float32), {"units": "K"}),
        "salt": (("k", "depth", "j"), RNG.random((15, 2, 12))),
        "mass": ("time", np.arange(9)),
    },
    {"lon": (("j", "k"), K + 0.2 * J), "lat": (("j", "k"), J + 0.01 * K**2), "time": np.arange(9), "height": 2.0},
    {"title": "a run"},
)
GRID = xr.Dataset(coords={"lat": ("lat", np.linspace(4, 9, 6), {"units": "degrees_north"}), "lon": np.arange(4.0, 12)})


def regridder(method="linear", target=GRID):
    return sf.Regridder((OCEAN.lon, OCEAN.lat), target, method)


def test_a_dataset_keeps_all_that_is_not_on_the_source():
    result = regridder()(OCEAN)
    assert (result.sst.dims, result.salt.dims) == (("time", "lat", "lon"), ("lat", "lon", "depth"))
    assert (result.sst.dtype, result.sst.attrs, result.attrs) == (np.float32, {"units": "K"}, {"title": "a run"})
    assert set(result.coords) == {"lon", "lat", "time", "height"}
    assert result.lat.attrs["units"] == "degrees_north"
    xr.testing.assert_identical(result.mass, OCEAN.mass)
    xr.testing.assert_identical(result.sst, regridder()(OCEAN.sst))
    xr.testing.assert_identical(result, sf.Regridder(OCEAN, GRID)(OCEAN))
    expected = sf.griddata((OCEAN.lon, OCEAN.lat), OCEAN.salt, tuple(np.meshgrid(GRID.lon, GRID.lat)), "linear")
    np.testing.assert_allclose(result.salt, expected, rtol=0, atol=1e-12)


def test_labelled_targets():
    on_axes = regridder(target=(GRID.lon, GRID.lat))(OCEAN.sst)
    xr.testing.assert_equal(on_axes.transpose("time", "lat", "lon"), regridder()(OCEAN.sst))
    sites = xr.Dataset(coords={"lon": ("site", [5.0, 6]), "lat": ("site", [4.0, 7]), "site": ["a", "b"]})
    for target in (sites, (sites.lon, sites.lat)):
        found = regridder(target=target)(OCEAN.sst).sel(site="b")
        assert (found.lon, found.lat) == (6, 7)
        np.testing.assert_array_equal(found, on_axes.sel(lon=6, lat=7))
    back = sf.Regridder((GRID.lon, GRID.lat), OCEAN.sst)(on_axes)
    assert (back.dims, back.lon.dims) == (OCEAN.sst.dims, ("j", "k"))


def test_a_map_in_another_system_is_imitated():
    points = RNG.random((200, 2)) * 2 + [14, 50]
    like = sf.AdaptiveSpline([[5e5, 5.6e6], [5.2e5, 5.63e6]], [0, 1]).to_map(5000, crs="EPSG:32633")
    found = sf.Regridder(points, like, crs=4326)(xr.DataArray(points, dims=("cell", "band"))).isel(band=0)
    xr.testing.assert_allclose(found, sf.RenkaShepard(points, points[:, 0]).to_map(crs=4326, like=like))
    assert found.attrs["grid_mapping"] == "spatial_ref"


def test_dimensions_are_found_by_size_and_matched_by_label():
    points, values = RNG.random((30, 2)), xr.DataArray(RNG.random((4, 30)), dims=("time", "cell"))
    r = sf.Regridder(points, points[:7])
    assert r(values).dims == ("time", "point")
    square = xr.DataArray(np.ones((30, 30)), dims=("time", "cell"))
    with pytest.raises(ValueError, match="'cell' or 'time'; say which with dim="):
        r(square)
    assert r(square, dim="cell").shape == (30, 7)
    with pytest.raises(ValueError, match="the values have the dimensions"):
        r(values[:, 1:])
    field, r = regridder()(OCEAN.sst), sf.Regridder((GRID.lon, GRID.lat), [[5.2, 4.7]])
    xr.testing.assert_identical(r(field[:, ::-1]), r(field))


def test_a_variable_that_is_no_field_is_named():
    with pytest.warns(UserWarning, match="left out.*'row_name'"):
        assert "row_name" not in regridder()(OCEAN.assign(row_name=("j", list("abcdefghijkl"))))


@pytest.mark.parametrize("method", ["linear", "adaptive"])
def test_dask_stays_lazy_and_no_chunking_changes_a_bit(method):
    r = regridder(method)
    for chunks in ({"time": 1}, {"time": 5, "j": 5}, {"k": 4, "depth": 1}):
        with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
            lazy = r(OCEAN.chunk(chunks))
        assert (lazy.sst.chunks is not None, lazy.sst.dtype) == (True, np.float32)
        xr.testing.assert_identical(lazy.compute(), r(OCEAN))


def test_no_block_grows_with_the_number_of_steps():
    r = regridder()
    sizes = {r(da.ones((180, steps), chunks=(60, 100))).chunksize for steps in (1000, 100_000)}
    assert max(size[-1] for size in sizes) <= 100


def test_equal_calls_share_their_tasks_and_the_weights_are_one_task():
    steps = OCEAN.sst.chunk(time=2)
    first, second = regridder()(steps), regridder()(steps)
    assert first.data.name == second.data.name != regridder("nearest")(steps).data.name
    assert first.data.name != regridder()(steps, skipna=True).data.name
    assert sum(str(key).startswith("Regridder-") for key in first.data.dask) == 1
    with Client(n_workers=2, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp"):
        xr.testing.assert_identical(first.compute(), regridder()(OCEAN.sst))
