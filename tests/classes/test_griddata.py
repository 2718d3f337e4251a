"""griddata: its choice of method, and SciPy's calls."""

import pickle

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.random import default_rng
from scipy import interpolate, spatial
from support import close, inner_points, lattice, sample, stretched
from support.surveys import close_pair, rays, tracks

import scatterfit_legacy as sf
from scatterfit_legacy import golden
from scatterfit_legacy._methods.elementary import Linear

pytestmark = pytest.mark.filterwarnings("error")

CORNERS = lattice(2, 2)


def test_by_default_sound_numbers_are_renkas():
    for dims in (2, 3):
        points, values = sample(dims)
        queries = 4 * inner_points(dims, 500) - 1.5
        close(sf.griddata(points, values, queries), sf.RenkaShepard(points, values)(queries), 0)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (tracks(default_rng(0)), "along a line"),
        (close_pair(default_rng(0)), "rows 0, 200"),
        (rays(default_rng(0)), "apart"),
        ((CORNERS, CORNERS.sum(1), inner_points(2)), "at least 6"),
        ((np.arange(9.0), np.arange(9.0) ** 2, np.arange(8) + 0.5), "they are 1-D"),
        ((lattice(9, 1), np.arange(9.0), lattice(8, 1)), "collinear"),
        ((lattice(4, 4)[[0, *range(16)]], np.arange(17.0), 3 * inner_points(2)), r"duplicate nodes.*\(rows 0, 1\)"),
    ],
    ids=["tracks", "pair", "seam", "corners", "1-D", "line", "repeats"],
)
def test_by_default_the_adaptive_spline_steps_in(data, reason):
    points, values, queries = data
    with pytest.warns(UserWarning, match=f"answered with the adaptive spline.*{reason}") as caught:
        results = sf.griddata(points, values, queries)
    assert [entry.filename for entry in caught] == [__file__]
    close(results, sf.griddata(points, values, queries, "adaptive"), 0)
    close(results, sf.AdaptiveSpline(points, values)(queries), 0)
    assert np.abs(results - (values.min() + values.max()) / 2).max() < 0.75 * np.ptp(values)


@pytest.mark.parametrize("count", [100, 1000, 20_000])
def test_by_default_even_samples_of_smooth_functions_stay_with_renka(count):
    points = golden.nodes("franke_100") if count == 100 else sample(2, count)[0]
    values, queries = golden.franke(*points.T), tuple(np.mgrid[-0.3:1.3:40j, -0.3:1.3:40j])
    close(sf.griddata(points, values, queries, fill_value=0), sf.RenkaShepard(points, values, fill_value=0)(queries), 0)


def test_by_default_a_trend_beyond_the_data_stays_with_renka():
    along = default_rng(0).random(400)
    points = np.column_stack([along, along + default_rng(1).uniform(-0.05, 0.05, 400)])
    results = sf.griddata(points, points @ [1, -1], ([0.5, 0.5], [0.41, 0.59]))
    close(results, [0.09, -0.09])


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("queries", [1, 300])
def test_by_default_there_are_no_holes_between_casts(queries, lazy):
    nodes, values, places = stretched.sampled(stretched.section)
    with pytest.warns(UserWarning, match="answered with the adaptive spline"):
        results = sf.griddata(nodes, values, da.from_array(places[:queries]) if lazy else places[:queries])
    close(np.asarray(results), sf.AdaptiveSpline(nodes, values)(places[:queries]), 0)


@pytest.mark.parametrize("seed", range(4))
def test_by_default_skewed_values_stay_near_their_range(seed):
    rng = default_rng(seed)
    points, values = rng.random((100, 2)), rng.lognormal(0, 1.5, 100)
    with pytest.warns(UserWarning, match="answered with the adaptive spline"):
        assert sf.griddata(points, values, tuple(np.mgrid[0:1:50j, 0:1:50j])).min() > -0.1 * values.max()


def test_by_default_noise_shows_in_the_held_out_error():
    points, values = sample(2, 6000)
    fields = np.column_stack([values, values + default_rng(1).normal(0, 0.03, 6000)])
    with pytest.warns(UserWarning, match="misses nodes that are held out by"):
        sf.griddata(points, fields, (0.5, 0.5))


@pytest.mark.parametrize("choice", [{"method": "renka"}, {"nq": 13}, {"nw": 19}])
def test_an_explicit_choice_is_obeyed(choice):
    with pytest.warns(sf.OvershootWarning):
        assert np.abs(sf.griddata(*close_pair(default_rng(0)), **choice)).max() > 100
    with pytest.raises(ValueError, match="at least 6"):
        sf.griddata(CORNERS, CORNERS.sum(1), (0.5, 0.5), **choice)


def test_faults_of_the_input_are_errors_by_default_too():
    points, values = sample(2)
    with pytest.raises(ValueError, match="NaN or masked in row 0"):
        sf.griddata(points, np.append(np.nan, values[1:]), (0.5, 0.5))
    with pytest.raises(ValueError, match="rows 0, 200"):
        sf.griddata(points[[*range(200), 0]], np.append(values, 9), (0.5, 0.5), duplicates="error")
    with pytest.raises(ValueError, match=r"shape \(\.\.\., 2\)"):
        sf.griddata(points, values, np.zeros((4, 3)))


@pytest.mark.parametrize("options", [{}, {"method": "method1"}, {"fill_value": -9999}, {"fill_value": 0}])
def test_holes_between_survey_lines_name_the_adaptive_spline(options):
    points = lattice(5, 200) * [100, 2]
    with pytest.warns(UserWarning, match=r'about \d+% of the queries inside .* method="adaptive"'):
        sf.griddata(points, points[:, 0], tuple(np.mgrid[-400:800:60j, 0:400:50j]), **options)


@pytest.mark.parametrize("dims", [2, 3, 5])
def test_queries_beyond_the_hull_are_no_holes(dims):
    rng = default_rng(0)
    points = rng.dirichlet(np.ones(dims + 1), 3000)[:, :dims]
    results = sf.griddata(points, points[:, 0], rng.random((3000, dims)))
    assert 0.1 < np.isnan(results).mean() < 1
    assert not sf.griddata(points, np.zeros(3000), points, fill_value=0).any()


@pytest.mark.parametrize("method", ["nearest", "linear"])
@pytest.mark.parametrize("dims", [1, 2, 3, 4])
@pytest.mark.parametrize("rescale", [False, True])
def test_nearest_and_linear_are_scipys(method, dims, rescale):
    rng = default_rng(0)
    unit = np.geomspace(1, 30, dims)
    points, queries = rng.random((150, dims)) * unit, rng.uniform(-0.1, 1.1, (20, 15, dims)) * unit
    values = rng.normal(size=(150, 3))
    holed = np.where(np.arange(150) == 3, np.nan, values[:, 0])
    for arguments in (
        (points, values, queries),
        (points, holed, queries[0]),
        (tuple(points.T), values[:, 0] + 1j * values[:, 1], tuple(np.moveaxis(queries, -1, 0))),
        (points.tolist(), values[:, 0], queries[0].ravel().tolist()),
    ):
        expected = interpolate.griddata(*arguments, method, -9.0, rescale)
        result = sf.griddata(*arguments, method, -9.0, rescale)
        assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
        close(result, expected, 1e-10)


@pytest.mark.parametrize("dims", [2, 3])
def test_scipys_triangulation_settles_the_diagonals_of_a_lattice(dims):
    points, queries = lattice(*[5] * dims), 8 * inner_points(dims) - 2
    values, mesh = default_rng(0).normal(size=len(points)), spatial.Delaunay(points)
    close(sf.griddata(mesh, values, queries, "linear"), interpolate.LinearNDInterpolator(mesh, values)(queries))
    for method in ("nearest", "renka"):
        close(sf.griddata(mesh, values, queries, method), sf.griddata(points, values, queries, method), 0)


def test_ties_on_a_line_go_to_the_lower_node_as_in_scipy():
    x, queries = np.arange(100.0)[::-1], np.arange(-1, 101, 0.5)
    close(sf.griddata(x, x, queries, "nearest"), interpolate.griddata(x, x, queries, "nearest"), 0)


def test_linear_is_exact_at_the_nodes_and_on_the_hull():
    points = lattice(9, 7) * 0.1 @ [[0.8, 0.6], [-0.6, 0.8]] + 512_767
    values = (points - 512_767) @ [1, 2]
    close(sf.griddata(points, values, points, "linear"), values, 0)
    close(sf.griddata(points, values, (points[:6] + points[1:7]) / 2, "linear"), (values[:6] + values[1:7]) / 2, 1e-9)


def test_linear_does_not_depend_on_the_order_of_the_queries():
    points, values = lattice(20, 20), default_rng(0).normal(size=400)
    rows, order = lattice(90, 90) / 4 - 1, default_rng(0).permutation(8100)
    close(sf.griddata(points, values, rows[order], "linear"), sf.griddata(points, values, rows, "linear")[order], 0)


def test_cubic():
    points, values = sample(2, 2000)
    queries = inner_points(2)
    close(sf.griddata(points, values, queries, "cubic"), sf.RenkaClineTriangle(points, values)(queries), 0)
    close(sf.griddata(points, values, queries, "cubic"), interpolate.griddata(points, values, queries, "cubic"), 1e-3)
    line = points[:20, 0], values[:20], np.linspace(-0.1, 1.1, 30)
    close(sf.griddata(*line, "cubic", -9), interpolate.griddata(*line, "cubic", -9))
    with pytest.raises(ValueError, match='"cubic" is for 1-D and 2-D nodes'):
        sf.griddata(*sample(3), (0.5, 0.5, 0.5), "cubic")


@pytest.mark.parametrize(("method", "dims"), [("nearest", 2), ("linear", 1), ("linear", 3), ("cubic", 2)])
def test_scipys_methods_take_repeated_nodes_and_our_options(method, dims):
    points, values = sample(3, 60)
    points = points[:, :dims]
    repeated = points[[*range(60), 7]], np.append(values, values[7] + 1)
    with pytest.warns(UserWarning, match="keeps the first value.*rows 7, 60"):
        close(sf.griddata(*repeated, points, method).ravel(), values)
    close(sf.griddata(*repeated, points, method, duplicates="mean")[7], values[7] + 0.5)
    fields, queries = np.stack([values, np.append(values[:-1], np.nan)], 1), inner_points(dims)
    results = sf.griddata(points, fields, queries, method, nan_policy="omit")
    close(results[..., 1], sf.griddata(points[:-1], values[:-1], queries, method))


def test_linear_extrapolates_with_the_nearest_node_and_stays_lazy():
    points, values = sample(2)
    queries = 4 * inner_points(2) - 1.5
    linear, nearest = (sf.griddata(points, values, queries, method) for method in ("linear", "nearest"))
    lazy = sf.griddata(points, values, da.from_array(queries, chunks=20), "linear", extrapolate=True)
    close(pickle.loads(pickle.dumps(Linear(points, values)))(queries), linear, 0)
    close(lazy.compute(), np.where(np.isnan(linear), nearest, linear), 0)


def test_nodes_on_a_line_have_grids_labels_and_a_plot():
    x = np.linspace(0, 1, 30)
    f = sf.AdaptiveSpline(x, np.stack([x, 2 * x], 1))
    close(f.grid(x)[:, 1], 2 * x, 1e-9)
    close(f.grid(x, chunks=7).compute(), f(x), 0)
    close(f(0.5), f([0.5])[0], 0)
    assert f.to_xarray(x).dims == ("x", "field")
    ax = f.plot(field=1)
    close(ax.lines[0].get_ydata(), 2 * ax.lines[0].get_xdata(), 1e-2)
    plt.close(ax.figure)


def test_an_option_of_the_adaptive_spline_chooses_it():
    data, queries = sample(2), [[0.5, 0.5], [2, 2]]
    close(sf.griddata(*data, queries, max_distance=0.2), [sf.AdaptiveSpline(*data)(0.5, 0.5), np.nan], 0)


def test_beyond_the_adaptive_splines_dimensions_renkas_reason_stands():
    points, values = sample(12, 30)
    with pytest.raises(ValueError, match="at least 91 distinct nodes"):
        sf.griddata(points, values, points)


def terrain_following_mesh():
    unit = np.vstack([lattice(40, 20) / [39, 19], inner_points(2, 200)])
    placed = np.column_stack([1e5 * unit[:, 0], unit[:, 1] * (400 * np.tanh(3 - 6 * unit[:, 0]) - 600)])
    values = np.sin(3 * unit[:, 0]) * np.cos(2 * unit[:, 1])
    return placed[:800], values[:800], placed[800:], values[800:]


def test_by_default_a_mesh_is_checked_between_its_lines():
    nodes, values, queries, right = terrain_following_mesh()
    with pytest.warns(UserWarning, match="answered with the adaptive spline"):
        close(sf.griddata(nodes, values, queries), right, 1e-3)


@pytest.mark.parametrize(
    "data", [close_pair(default_rng(0)), rays(default_rng(0)), stretched.sampled(stretched.section)], ids=range(3)
)
def test_by_default_the_method_does_not_depend_on_the_queries(data):
    points, values, queries = data
    queries = np.vstack([points[:2], points[-2:] + 1e-3, queries[:2], queries])
    whole = sf.AdaptiveSpline(points, values)(queries)
    for part in (slice(0, 1), slice(1, 4), slice(4, 6), slice(None)):
        with pytest.warns(UserWarning, match="answered with the adaptive spline"):
            close(sf.griddata(points, values, queries[part]), whole[part], 0)


def test_by_default_one_wild_spot_in_a_large_set_is_found():
    points, values = sample(2, 30_000)
    points, values = np.vstack([points, points[7] + 1e-7]), np.append(values, values[7] + 0.01)
    with pytest.warns(UserWarning, match="answered with the adaptive spline.*rows 7, 30000"):
        sf.griddata(points, values, (0.5, 0.5))


def test_by_default_uneven_nodes_stay_with_renka_where_it_is_sound():
    points, queries = sample(2, 2000)[0] * [1, 0.1], inner_points(2) * [1, 0.1]
    for waves in (3, 40):
        values = np.sin(waves * points).sum(axis=1)
        close(sf.griddata(points, values, queries), sf.RenkaShepard(points, values)(queries), 0)
