"""The kinds of input that real data comes in, in every class."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import ADAPTIVE, ADAPTIVE_DEFAULTS, close, every_method, for_methods, inner_points, lattice, sample, smooth

import scatterfit_legacy as sf

# By default the spline chooses one power and one frame for all the fields, so each field depends on the others.
with_separate_fields = for_methods(without=ADAPTIVE_DEFAULTS)


@every_method
def test_exact_repeats_merge_silently(method):
    points, values = sample(method.dims)
    rows = np.r_[:200, 50:120, 60:70]
    queries = inner_points(method.dims)
    close(method(points[rows], values[rows])(queries), method(points, values)(queries), 0)


@for_methods(without=ADAPTIVE)  # the spline takes their mean by default
def test_conflicting_repeats(method):
    points, values = sample(method.dims)
    joined = np.vstack([points, points[[7, 7]]]), np.append(values, values[7] + np.array([1, 2]))
    with pytest.raises(ValueError, match=r"rows 7, 200, 201.*duplicates='mean'"):
        method(*joined)
    close(method(*joined, duplicates="first")(points[7]), values[7], 1e-9)
    close(method(*joined, duplicates="mean")(points[7]), values[7] + 1, 1e-9)
    with pytest.raises(ValueError, match="rows 7, 200, 201"):
        method(joined[0], np.zeros(202)).with_values(joined[1])


def test_negative_zero_is_the_same_place():
    points = np.vstack([lattice(4, 4), [[-0.0, 0.0]]])
    with pytest.raises(ValueError, match="rows 0, 16"):
        sf.RenkaShepard(points, np.arange(17))


def test_repeats_keep_their_first_place_among_consecutive_nodes():
    points, values = sample(2)
    rows = np.r_[:100, 20:40, 100:200]
    queries = inner_points(2)
    close(
        sf.LagrangeTriangle(points[rows], values[rows])(queries),
        sf.LagrangeTriangle(points, values)(queries),
        0,
    )


@with_separate_fields
@pytest.mark.parametrize("masked", [False, True])
def test_missing_values_are_refused_or_left_out_field_by_field(method, masked):
    points, values = sample(method.dims)
    fields = np.stack([values, -values, values**2, 2 * values], 1)
    gaps = np.zeros(fields.shape, bool)
    gaps[[3, 11], 0] = gaps[[3, 11], 3] = gaps[40, 2] = True
    given = np.ma.array(np.where(gaps, 1e20, fields), mask=gaps) if masked else np.where(gaps, np.nan, fields)
    with pytest.raises(ValueError, match=r"rows 3, 11, 40.*nan_policy='omit'"):
        method(points, given)
    f, queries = method(points, given, nan_policy="omit"), inner_points(method.dims)
    for field, kept in enumerate(~gaps.T):
        alone = method(points[kept], fields[kept, field])
        close(f(queries)[:, field], alone(queries), 0)
        close(f.gradient(queries)[:, field], alone.gradient(queries), 0)
    close(f.with_values(given[:, ::-1])(queries), f(queries)[:, ::-1], 0)


def test_a_field_with_too_few_values_is_named():
    points, values = sample(2)
    with pytest.warns(UserWarning, match="field 1: at least 6 distinct nodes"):
        sf.RenkaShepard(points, np.stack([values, values * np.nan], 1), nan_policy="omit")


def test_attributes_with_rows_left_out():
    points, values = sample(2)
    values[5] = np.nan
    assert np.flatnonzero(np.isnan(sf.RenkaShepard(points, values, nan_policy="omit").radii)).tolist() == [5]
    assert set(sf.McLainTriangle(points, values, nan_policy="omit").triangles.ravel()) == set(range(200)) - {5}
    with pytest.raises(AttributeError, match="with_values"):
        _ = sf.RenkaShepard(points, np.stack([values, points[:, 0]], 1), nan_policy="omit").radii


@every_method
def test_bad_coordinates(method):
    points, values = sample(method.dims)
    points[9, 1] = np.nan
    with pytest.raises(ValueError, match="points are NaN or masked in row 9"):
        method(points, values)
    assert np.isfinite(method(points, values, nan_policy="omit")(inner_points(method.dims))).all()
    for bad, fault in ((np.inf, "infinite"), (-1e200, "too large")):
        points[9, 1] = bad
        with pytest.raises(ValueError, match=f"points are {fault}.* row 9"):
            method(points, values, nan_policy="omit")


@every_method
@pytest.mark.parametrize("turn", [0, 0.4])
def test_survey_tracks(method, turn):
    points = lattice(101, 3) * [1, 50] if method.dims == 2 else lattice(12, 3, 12) * [1, 50, 1]
    points[:, :2] = points[:, :2] @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    values = smooth(points / 100)
    f = method(points, values, extrapolate=True)
    close(f(points), values, 1e-8)
    between = points.mean(0) + np.random.default_rng(0).uniform(-4, 4, (50, method.dims)) * [1, 8, 1][: method.dims]
    assert np.isfinite(f(between)).all()
    if method.name not in ("method1", "method2"):  # these two must keep the paper's minimum-norm fits
        close(f.with_values(points.sum(1))(between), between.sum(1), 1e-6)


@for_methods(only=("renka2", "mclain2", "maude2"))
def test_a_repaired_fit_sees_the_tracks_on_both_sides(method):
    points = lattice(101, 3) * [1, 50] @ [[0.8, 0.6], [-0.6, 0.8]]
    middle = points[1::3]
    close(method(points, (points**2).sum(1) / 2).gradient(middle), middle, 0.01)


def test_nodes_on_a_sphere():
    points, queries = np.split(np.random.default_rng(0).normal(size=(20_100, 3)), [20_000])
    points, queries = (array / np.linalg.norm(array, axis=1, keepdims=True) for array in (points, queries))
    close(sf.RenkaShepard(points, smooth(points))(queries), smooth(queries), 1e-3)


@for_methods(without=ADAPTIVE)  # the spline takes those too
def test_only_wholly_flat_nodes_are_refused(method):
    points, values = sample(method.dims)
    points[:, -1] = 0.1 + 0.7 * points[:, 0]
    word = "collinear" if method.dims == 2 else "coplanar"
    for flat in (points, points + 512_767, points * np.append(np.ones(method.dims - 1), 0)):
        with pytest.raises(ValueError, match=f"all the nodes are {word}"):
            method(flat, values)
    points[0, -1] += 0.5
    close(method(points, values)(points), values, 1e-6)


@every_method
def test_rescale_frees_the_result_of_the_units(method):
    points, values = sample(method.dims)
    queries = np.random.default_rng(1).uniform(-0.2, 1.2, (80, method.dims))
    unit = np.array([0.001, 1e6, 30])[: method.dims]
    f, g = method(points, values, rescale=True), method(points * unit, values, rescale=True)
    close(g(queries * unit), f(queries), 1e-9)
    close(g.gradient(queries * unit) * unit, f.gradient(queries), 1e-7)
    close(g.grid(*(queries[:9] * unit).T), f.grid(*queries[:9].T), 1e-9)
    close(g(points * unit), values, 1e-9)


@for_methods(without=("mclain3", "maude3"))
def test_rescale_on_a_lattice(method):
    points = lattice(*(9, 7, 6)[: method.dims])
    queries, values = inner_points(method.dims) * 6, smooth(points / 8)
    unit = np.array([0.001, 1e6, 0.3])[: method.dims]
    expected = method(points, values, rescale=True)(queries)
    close(method(points * unit, values, rescale=True)(queries * unit), expected, 1e-9)


@every_method
def test_unequal_units_without_rescale_still_interpolate(method):
    points, values = sample(method.dims)
    points *= [1e-3, 1e6, 1e6][: method.dims] if method.dims == 2 else [1, 1e3, 1e3]
    close(method(points, values)(points), values, 1e-9)


@every_method
@pytest.mark.parametrize("rescale", [False, True])
def test_map_coordinates_lose_nothing(method, rescale):
    points, values = sample(method.dims)
    offset = np.array([512_767, 4_321_000, 900])[: method.dims]
    points, queries = points * 134 + offset, inner_points(method.dims) * 134 + offset
    f, local = method(points, values, rescale=rescale), method(points - offset, values, rescale=rescale)
    tolerance = 1e-9 if method.name == "lotps" else 1e-12  # grid lines are rounded like the input
    close(f(queries), local(queries - offset), tolerance)
    close(f.gradient(queries), local.gradient(queries - offset), tolerance)


def strided(array):
    return np.repeat(array, 2, axis=0)[::2]


def frozen(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def as_pandas(array, dtype=float):
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array, index=np.arange(len(array))[::-1]).astype(dtype)


CONVERTERS = {
    "list": np.ndarray.tolist,
    "int": lambda array: array.astype(int),
    "uint16": lambda array: array.astype(np.uint16),
    "float32": np.float32,
    "big-endian": lambda array: array.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": strided,
    "read-only": frozen,
    "masked": np.ma.array,
    "object": lambda array: array.astype(object),
    "pandas": as_pandas,
    "nullable": lambda array: as_pandas(array, "Int64"),
    "xarray": xr.DataArray,
}


@every_method
@pytest.mark.parametrize("convert", CONVERTERS.values(), ids=CONVERTERS)
def test_containers_and_types(method, convert):
    rng = np.random.default_rng(0)
    points, values = rng.integers(0, 9999, (60, method.dims)) * 1.0, rng.integers(0, 99, 60) * 1.0
    queries = np.round(inner_points(method.dims) * 9999)
    expected = method(points, values)
    close(method(convert(points), convert(values))(convert(queries)), expected(queries), 0)
    f = method(tuple(convert(axis) for axis in points.T), convert(values))
    close(f(*map(convert, queries.T)), expected(queries), 0)
    close(f.grid(*map(convert, queries[:5].T)), expected.grid(*queries[:5].T), 0)


def test_pandas_missing_values_and_gridded_input():
    points, values = sample(2)
    table = pd.DataFrame({"a": values, "b": values}).astype("Float64")
    table.loc[4, "b"] = pd.NA
    with pytest.raises(ValueError, match="NaN or masked in row 4"):
        sf.RenkaShepard(points, table)
    x, y = np.mgrid[:6, :7]
    close(sf.RenkaShepard((x, y), x * y).with_values(x + y)(2.5, 3.5), 6)
    close(sf.FrankeNielsonTriangle(((0, 0), (1, 0), (0, 1)), (1, 2, 3))(1, 0), 2)


def test_xarray_objects_are_matched_by_dimension_name():
    axis = np.linspace(0, 1, 10)
    days = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")
    plane = xr.DataArray(axis + 2 * axis[:, None], coords={"y": axis, "x": axis}, dims=("y", "x"))
    series = xr.DataArray([1, 10], coords={"time": days}) * plane
    for points in (xr.broadcast(plane.x, plane.y), (plane.x, plane.y)):
        f = sf.RenkaShepard(points, plane)
        close(f(0.2, 0.7), 1.6)
        close(f(plane.x, plane.y), plane.T)
        close(f(xr.DataArray(axis, dims="x").chunk(4), plane.y).compute(), plane.T)
        labelled = f.with_values(series).to_xarray(axis, axis)
        xr.testing.assert_allclose(labelled, series.transpose("x", "y", "time"))


def test_masks_survive_in_lists_and_as_the_fill_value():
    points, values = sample(2)
    masked = np.ma.array(values, mask=np.arange(200) == 3)
    for given in (list(masked), list(np.ma.stack([masked, masked], 1))):
        with pytest.raises(ValueError, match="masked in row 3"):
            sf.RenkaShepard(points, given)
    assert np.isnan(sf.RenkaShepard(points, values, fill_value=np.ma.masked)(9, 9))


@for_methods(only=("renka2", "mclain2", "maude2", "lagrange", "lotps"))
@pytest.mark.parametrize("waver", [1e-6, 1e-4, 1e-2])
def test_wavering_tracks_give_no_overshoot(method, waver):
    rng = np.random.default_rng(0)
    points = lattice(101, 3) * [1, 50] @ [[0.8, 0.6], [-0.6, 0.8]] + rng.normal(0, waver, (303, 2))
    if method.name == "lotps":  # one straight track, so that the routine gives up and the class may repair
        points[::3] = lattice(101, 1) @ [[0.8, 0.6], [-0.6, 0.8]]
    between = rng.uniform(5, 95, (500, 2)) @ [[0.8, 0.6], [-0.6, 0.8]]
    values = smooth(points / 200)
    close(method(points, values, extrapolate=True)(between), smooth(between / 200), np.ptp(values) / 2)


@with_separate_fields
def test_complex_values(method):
    points, values = sample(method.dims)
    fields = np.stack([values + 2j * points[:, 0], 1j * values], 1)
    fields[3, 1] = complex(0, np.nan)
    queries = inner_points(method.dims)
    f = method(points, fields, nan_policy="omit", fill_value=1 + 2j)
    parts = [
        method(points, np.where(np.isnan(fields), np.nan, part), nan_policy="omit")
        for part in (fields.real, fields.imag)
    ]
    close(f(queries), parts[0](queries) + 1j * parts[1](queries), 0)
    close(f.gradient(queries), parts[0].gradient(queries) + 1j * parts[1].gradient(queries), 0)
    assert (f(np.full(method.dims, np.nan)) == 1 + 2j).all()


@every_method
def test_empty_queries_and_fields(method):
    points, values = sample(method.dims)
    f = method(points, values)
    assert f([]).shape == f(np.empty((0, method.dims))).shape == f(*[[]] * method.dims).shape == (0,)
    assert f.gradient(np.empty((3, 0, method.dims))).shape == (3, 0, method.dims)
    assert f.grid([], *[[0.5]] * (method.dims - 1)).shape == (0,) + (1,) * (method.dims - 1)
    assert f.with_values(np.empty((200, 0)))(points).shape == (200, 0)


@every_method
def test_inputs_are_neither_changed_nor_kept(method):
    points, values = sample(method.dims)
    queries = inner_points(method.dims)
    f = method(points, values)
    before = f(queries)
    close(points, sample(method.dims)[0], 0)
    close(queries, inner_points(method.dims), 0)
    points[:], values[:] = 0, 0
    close(f(queries), before, 0)
    close(f.with_values(f.values)(queries), before, 0)


@pytest.mark.parametrize(
    ("cls", "options", "error", "text"),
    [
        (sf.RenkaShepard, {"nq": 4}, ValueError, "nq must be from 5 to 29"),
        (sf.RenkaShepard, {"nw": 30}, ValueError, "nw must be from 1 to 29"),
        (sf.RenkaShepard, {"nw": 2.5}, TypeError, "nw must be an integer"),
        (sf.RenkaShepard, {"workers": 0}, ValueError, "workers, if not None or -1, must be at least 1"),
        (sf.RenkaShepard, {"duplicates": "last"}, ValueError, "duplicates must be one of"),
        (sf.RenkaShepard, {"nan_policy": "skip"}, ValueError, "nan_policy must be one of"),
        (sf.RenkaShepard, {"fill_value": "extrapolate"}, TypeError, "fill_value must be a number"),
        (sf.RenkaShepard, {"fill_value": 1j}, TypeError, "values are real"),
        (sf.FrankeNielsonShepard, {"nw": 19}, ValueError, "nw = 19 must not exceed nq = 18"),
        (sf.FrankeNielsonShepard, {"rq": 1, "rw": 2}, ValueError, "rw = 2.0 must not exceed rq"),
        (sf.FrankeNielsonTriangle, {"rq": np.nan}, ValueError, "rq must be"),
        (sf.FrankeNielsonTriangle, {"fallback": "cubic"}, ValueError, "fallback must be one of"),
        (sf.McLainTriangle, {"power": 0}, ValueError, "power must be"),
        (sf.McLainTriangle, {"alpha": -1}, ValueError, "alpha must be"),
        (sf.LagrangeTriangle, {"degree": 7}, ValueError, "degree must be from 1 to 6"),
        (sf.LocalThinPlate, {"nppr": 0}, ValueError, "nppr must be at least 1"),
        (sf.LocalThinPlate, {"grid_lines": ([0, 1], [0, 0.5, 1])}, ValueError, "three finite x-lines"),
        (
            sf.LocalThinPlate,
            {"grid_lines": ([0, 0.5, 1], [1, 0.5, 0])},
            ValueError,
            "y-lines .* must increase",
        ),
    ],
)
def test_bad_options(cls, options, error, text):
    with pytest.raises(error, match=text):
        cls(*sample(2, 30), **options)


def test_bad_shapes():
    points, values = sample(2)
    f = sf.RenkaShepard(points, values)
    for call, text in (
        (lambda: sf.RenkaShepard(points, values[1:]), r"200 points.*not \(199,\)"),
        (lambda: sf.RenkaShepard(points.T, values), r"got shape \(2, 200\)"),
        (lambda: sf.RenkaShepard((points[:, 0], points[1:, 1]), values), "do not match"),
        (lambda: sf.LocalThinPlate(*sample(3)), r"takes points of shape \(m, 2\)"),
        (lambda: sf.RenkaShepard(points[:5], values[:5]), "at least 6 distinct nodes"),
        (lambda: sf.RenkaShepard(points[:0], values[:0]), "there are 0"),
        (lambda: sf.RenkaShepard(points, np.append(values[1:], np.inf)), "values are infinite in row 199"),
        (lambda: f(np.zeros((4, 3))), r"shape \(\.\.\., 2\)"),
        (lambda: f(1, 2, 3), "not 3 arrays"),
        (lambda: f.grid([1], [2], [3]), "needs 2 axes"),
        (lambda: f.grid(points, points), "must be 1-D"),
    ):
        with pytest.raises(ValueError, match=text):
            call()
    with pytest.raises(TypeError, match="real numbers"):
        f(points * 1j)
