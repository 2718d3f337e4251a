"""Labels, masks, units and times: what a wrapper says about its numbers is honoured."""

import datetime
import pickle

import astropy.units as u
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.nddata import CCDData
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked
from support import close, every_method, inner_points, sample

import scatterfit_legacy as sf

pytestmark = pytest.mark.filterwarnings("error")

Quantity = pint.UnitRegistry().Quantity
POINTS = sample(2)[0]
PLANE = POINTS @ [1, 2]
SHUFFLE = np.random.default_rng(0).permutation(200)
QUERIES = inner_points(2)


def both(f):
    return f, pickle.loads(pickle.dumps(f))


@pytest.mark.parametrize(
    "labels",
    [np.arange(200), [f"s{row}" for row in range(200)], pd.date_range("2020", periods=200)],
    ids=["numbers", "names", "dates"],
)
def test_xarray_objects_are_aligned_by_label(labels):
    x, y, values = (xr.DataArray(array, coords={"station": labels}) for array in (*POINTS.T, PLANE))
    table = xr.concat([x, y], pd.Index(["x", "y"], name="axis")).T
    for points in ((x, y), (x, y[SHUFFLE]), (x[::-1], y), table):
        for f in both(sf.RenkaShepard(points, values[SHUFFLE])):
            close(f(0.5, 0.4), 1.3)
            close(f.with_values(xr.DataArray([1, 2], dims="day") * values[::-1])(0.5, 0.4), [1.3, 2.6])
            close(f(x, y[SHUFFLE]), PLANE)
            close(f(x.chunk(50), y[SHUFFLE]).compute(), PLANE)
    close(f(table[:, ::-1]), PLANE)
    close(sf.griddata((x, y), values[SHUFFLE], (0.5, 0.4)), 1.3)


def test_a_table_stored_north_to_south_is_aligned():
    axis = np.linspace(0, 1, 10)
    plane = xr.DataArray(axis + 2 * axis[:, None], coords={"y": axis, "x": axis}, dims=("y", "x"))
    close(sf.RenkaShepard((plane.x, plane.y), plane[::-1])(0.5, 0.4), 1.3)


def test_pandas_keeps_the_position_and_warns():
    table = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "f": PLANE})
    moved = table.set_axis(SHUFFLE)
    f = sf.RenkaShepard(table[["x", "y"]], table.f)
    twice = table.set_axis(np.arange(200) // 2)
    for call in (
        lambda: sf.RenkaShepard((table.x, table.y), moved.f)(0.5, 0.4),
        lambda: sf.RenkaShepard((table.x, moved.y), PLANE)(0.5, 0.4),
        lambda: sf.RenkaShepard(table[["x", "y"]], moved[["f"]])(0.5, 0.4),
        lambda: sf.RenkaShepard(table[["x", "y"]], moved.f.to_xarray())(0.5, 0.4),
        lambda: sf.RenkaShepard(twice[["x", "y"]], twice.f.set_axis(SHUFFLE // 2))(0.5, 0.4),
        lambda: both(f)[1].with_values(moved.f)(0.5, 0.4),
        lambda: f(pd.Series([0.5, 0.5]), pd.Series([0.4, 0.4], [1, 0])),
        lambda: f(pd.DataFrame({"y": [0.5], "x": [0.4]})),
    ):
        with pytest.warns(UserWarning, match="same labels in another order, and are paired by position") as caught:
            close(call(), 1.3)
        assert [entry.filename for entry in caught] == [__file__]


@pytest.mark.parametrize("convert", [lambda series: series, pd.Series.to_xarray], ids=["pandas", "xarray"])
def test_indexes_that_merely_differ_pair_by_position(convert):
    kept = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "f": PLANE}).iloc[20:]
    for values in (kept.f.reset_index(drop=True), kept.f.rename(str)):
        close(sf.RenkaShepard((convert(kept.x), convert(kept.y)), convert(values))(0.5, 0.4), 1.3)


MASKED = {
    "dask": lambda masked: da.from_array(masked, chunks=64),
    "xarray of dask": lambda masked: xr.DataArray(da.from_array(masked, chunks=64)),
    "astropy": lambda masked: Masked(masked.data, masked.mask),
    "astropy quantity": lambda masked: Masked(masked.data * u.m, masked.mask),
    "astropy column": lambda masked: MaskedColumn(masked, unit="m"),
    "astropy image": lambda masked: CCDData(masked.data, mask=masked.mask, unit="m"),
    "pint": lambda masked: Quantity(masked, "m"),
    "pint of dask": lambda masked: Quantity(da.from_array(masked, chunks=64), "m"),
    "xarray of pint": lambda masked: xr.DataArray(Quantity(da.from_array(masked), "m")),
    "list of astropy": lambda masked: list(Masked(masked.data, masked.mask)),
    "pd.NA": lambda masked: np.where(masked.mask, np.array(pd.NA), masked.data),
    "list with pd.NA": lambda masked: np.where(masked.mask, np.array(pd.NA), masked.data).tolist(),
}


@pytest.mark.parametrize("wrap", MASKED.values(), ids=MASKED)
def test_masks_are_honoured_inside_any_wrapper(wrap):
    def hidden(array, under):
        return wrap(np.ma.array(np.where(np.arange(200) == 3, under, array), mask=np.arange(200) == 3))

    with pytest.raises(ValueError, match="values are NaN or masked in row 3;"):
        sf.RenkaShepard(POINTS, hidden(PLANE, -9999))
    with pytest.raises(ValueError, match="points are NaN or masked in row 3;"):
        sf.RenkaShepard((hidden(POINTS[:, 0], -9999), POINTS[:, 1]), PLANE)
    f = sf.LocalThinPlate(POINTS, hidden(PLANE, -9999), nan_policy="omit")
    expected = np.where(np.arange(200) == 3, np.nan, PLANE)
    close(np.asarray(f(hidden(POINTS[:, 0], 0.5), POINTS[:, 1])), expected, 1e-9)


def astropy_quantity(numbers, unit):
    return numbers * (u.imperial.ft if unit == "ft" else u.Unit(unit))


@pytest.mark.parametrize("quantity", [Quantity, astropy_quantity], ids=["pint", "astropy"])
@pytest.mark.parametrize(("unit", "per_km"), [("m", 1000), ("ft", 1000 / 0.3048)])
def test_queries_are_converted_to_the_nodes_unit(quantity, unit, per_km):
    x, y = (quantity(axis, "km") for axis in QUERIES.T)
    expected = QUERIES @ [1, 2]
    for points in (quantity(POINTS * per_km, unit), tuple(quantity(axis * per_km, unit) for axis in POINTS.T)):
        for f in both(sf.RenkaShepard(points, PLANE)):
            for result in (f(x, y), f(quantity(QUERIES, "km")), f(list(quantity(QUERIES, "km"))), f(QUERIES * per_km)):
                close(result, expected)
            close(f([x[0], y[0]]), expected[0])
            close(f(da.from_array(QUERIES[:, 0] * per_km), y).compute(), expected)
            close(np.diag(f.with_values(PLANE).grid(x, y, chunks=20).compute()), expected)
            close(f.to_xarray(x, y).x, QUERIES[:, 0], 0)
            with pytest.raises(ValueError, match="cannot convert the queries from 's"):
                f(x, quantity(QUERIES[:, 1], "s"))
    close(sf.griddata(points, PLANE, (x, y), "linear"), expected)
    mixed = sf.LocalThinPlate((quantity(POINTS[:, 0] * per_km, unit), quantity(POINTS[:, 1], "km")), PLANE)
    close(mixed(quantity(QUERIES, "km")), expected)


def test_lazy_quantities_convert_and_two_packages_do_not_mix():
    f = sf.RenkaShepard(Quantity(POINTS * 1000, "m"), PLANE)
    close(f(Quantity(da.from_array(QUERIES, chunks=20), "km")).compute(), QUERIES @ [1, 2])
    with pytest.raises(ValueError, match="cannot convert"):
        f(QUERIES * u.km)


DAYS = np.random.default_rng(0).integers(0, 1000, 200)
START = np.datetime64("2020-01-01")


@pytest.mark.parametrize("method", [None, "linear", "method2"])
@pytest.mark.parametrize("start", [START, np.timedelta64(5, "D")], ids=["datetime64", "timedelta64"])
@pytest.mark.parametrize(("own", "other"), [("D", "ns"), ("ns", "h"), ("s", "s"), ("6h", "m")])
def test_time_axes_in_any_units(method, start, own, other):
    kind, hours = start.dtype.name[:-3], np.arange(7000, 15000, 1001)
    times = (start + DAYS).astype(f"{kind}[{own}]")
    wanted = (start + hours.astype("m8[h]")).astype(f"{kind}[{other}]")
    result = sf.griddata((times, POINTS[:, 1]), DAYS / 1000 + POINTS[:, 1], (wanted, 0.4), method)
    close(result, hours / 24_000 + 0.4, 1e-9)


def test_a_class_weighs_a_time_axis_alike_in_any_unit():
    values, wanted = np.sin(DAYS / 200) * POINTS[:, 1], START + np.arange(300, 700, 50)
    f, g = (sf.RenkaShepard(((START + DAYS).astype(unit), POINTS[:, 1]), values) for unit in ("M8[D]", "M8[ns]"))
    close(both(g)[1](wanted, 0.4), f(wanted, 0.4))
    close(g(da.from_array(wanted, chunks=3), 0.4).compute(), f(wanted, 0.4))
    close(g.gradient(wanted, 0.4) * [86_400e9, 1], f.gradient(wanted, 0.4))
    assert (g.to_xarray(wanted, [0.4]).x == wanted).all()
    assert np.isnan(g(np.array(["NaT", "2604-12-01", "1437-01-01"], "M8[D]"), 0.4)).all()  # these would wrap round
    ax = f.plot(resolution=10)
    assert ax.get_xlabel().startswith("x (D after 2020-01-0")
    plt.close(ax.figure)
    for wrong in (500.0, np.timedelta64(500, "D")):
        with pytest.raises(TypeError, match="must hold datetime64 where the nodes do"):
            f(wrong, 0.4)
    with pytest.raises(TypeError, match="real numbers, not datetime64"):
        sf.RenkaShepard(POINTS, PLANE)(wanted, 0.4)


def test_times_from_pandas_and_python_and_at_the_finest_unit():
    table = pd.DataFrame({"time": pd.to_datetime(START + DAYS, utc=True), "depth": POINTS[:, 1]})
    f = sf.LocalThinPlate(table, DAYS)
    close(f(table), DAYS, 1e-8)
    close(f(pd.Timestamp("2021-01-01 01:00", tz="Europe/Paris"), 0.4), 366, 1e-8)
    close(f([datetime.datetime(2021, 1, 1, 12)], 0.4), [366.5], 1e-8)
    close(f(np.datetime64("2021-02"), 0.4), 397, 1e-8)
    instants = START.astype("M8[ns]") + np.arange(10)
    close(sf.griddata(instants[::3], [0, 3, 6, 9], instants, "linear"), np.arange(10))
    months = np.array(["2021-01", "2021-02", "2021-03"], "M8[M]")
    close(sf.griddata(months, [0, 31, 59], np.array(["2021-02-15"], "M8[D]"), "linear"), [45])


def test_field_labels_survive_any_name():
    values = xr.DataArray(PLANE, dims="node") * xr.DataArray(np.ones((2, 3)), {"z": [5, 10], "day": [1, 2, 3]})
    labelled = sf.RenkaShepard(POINTS, values).to_xarray([0.5], [0.4])
    assert (labelled.dims, labelled.z.values.tolist()) == (("x", "y", "z", "day"), [5, 10])
    labelled = sf.RenkaShepard(sample(3)[0], values).to_xarray([0.5], [0.4], [0.3])
    assert (labelled.dims, labelled.field_0.values.tolist()) == (("x", "y", "z", "field_0", "day"), [5, 10])


def test_plot_leaves_the_fill_value_blank():
    ax = sf.McLainTriangle(POINTS, PLANE, fill_value=-9999).plot(resolution=30)
    assert ax.collections[0].levels[0] >= 0
    plt.close(ax.figure)


@every_method
def test_a_field_with_too_few_readings_gets_the_fill_value(method):
    points, values = sample(method.dims)
    fields, queries = np.stack([values, values * np.nan, -values], 1), inner_points(method.dims)
    with pytest.warns(UserWarning, match="field 1 cannot be fitted, and will have fill_value.*there are 0"):
        fitted = method(points, fields, nan_policy="omit", fill_value=-9)
    expected = method(points, values)(queries)[:, None] * [1, 0, -1] + [0, -9, 0]
    for f in both(fitted):
        close(f(queries), expected, 0)
        close(f(queries[0]), expected[0], 0)
        assert (f.gradient(queries)[:, 1] == -9).all()
        assert (f.grid(*queries[:3].T)[..., 1] == -9).all()
    with pytest.raises(ValueError, match="distinct nodes are needed, but there are 0"):
        fitted.with_values(fields[:, [1, 1]])


def test_readings_in_a_line_are_too_few_but_conflicts_remain_an_error():
    points = np.vstack([np.linspace([0, 0], [1, 1], 8), POINTS])
    fields = np.ones((208, 3))
    fields[8:, 1] = fields[12:, 2] = fields[:8, 2] = np.nan
    with pytest.warns(UserWarning, match="fields 1, 2 cannot be fitted.*collinear"):
        close(sf.RenkaShepard(points, fields, nan_policy="omit")(0.5, 0.4), [1, np.nan, np.nan])
    points[1], fields[1, 1], fields[9, 1] = points[0], 2, 1
    with pytest.raises(ValueError, match="field 1: duplicate nodes"):
        sf.RenkaShepard(points, fields, nan_policy="omit")


@pytest.mark.parametrize("fit", [sf.RenkaShepard, lambda *data: sf.griddata(*data, (0.5, 0.5))])
def test_the_axes_of_a_table_need_meshgrid(fit):
    x, y = np.linspace(0, 1, 8), np.linspace(0, 1, 9)
    for axes, shape in (((x, x), (8, 8)), ((x, y), (8, 9)), ((x, y), (9, 8, 2)), ((x, x), 64), ((x, x, x), (8, 8, 8))):
        with pytest.raises(ValueError, match=r"need np\.meshgrid"):
            fit(axes, np.ones(shape))
    with pytest.warns(UserWarning, match=r"need np\.meshgrid"):
        fit((x, x**3), np.ones((8, 8)))
    fit(tuple(POINTS[:8].T), np.ones((8, 8)))


def test_only_a_fit_with_units_or_labels_needs_the_extended_format():
    assert sf.RenkaShepard(POINTS, PLANE).__getstate__()["format"] == 1
    state = sf.RenkaShepard((pd.Series(START + DAYS), POINTS[:, 1] * u.km), PLANE).__getstate__()
    assert state["format"] == "1.1"
    assert state["units"][1] == {"kind": "astropy", "name": "km", "origin": 0}
    close(state["node_labels"][0], np.arange(200), 0)
    assert not any(name in pickle.dumps(state) for name in (b"pandas", b"astropy.", b"scatterfit"))
