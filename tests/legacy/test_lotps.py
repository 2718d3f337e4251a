"""LOTPS's contract, and the class that goes beyond it."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from support import central_differences, close, inner_points, lattice, run_lotps, sample, smooth

import scatterfit_legacy as sf
from scatterfit_legacy import golden, legacy

AXIS = np.linspace(-0.2, 1.2, 9)
precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def again(points, iwk, wk, xo=AXIS, yo=AXIS):
    fo, _, _, ker = legacy.lotps(2, -7, *points.T, None, xo, yo, iwk, wk)
    return fo, ker


@precisions
def test_planes_are_exact(dtype):
    points, _ = sample(2)
    fo, _, _, _ = run_lotps(points, 1 + points @ [2, -3], AXIS, AXIS, dtype=dtype)
    close(fo, 1 + 2 * AXIS[:, None] - 3 * AXIS, 1000 * np.finfo(dtype).eps)


def test_shifting_and_stretching_each_axis_changes_nothing():
    points, values = sample(2)
    moved = run_lotps(points * [1e-3, 1e6] + [5, -2e6], values, AXIS * 1e-3 + 5, AXIS * 1e6 - 2e6)[0]
    close(moved, run_lotps(points, values, AXIS, AXIS)[0], 1e-9)


def test_slope_is_continuous_across_grid_lines():
    f = sf.LocalThinPlate(*sample(2))
    along = np.linspace(0, 1, 23)[:, None]
    x, y = f.grid_lines
    close(f.gradient(x - 1e-11, along), f.gradient(x + 1e-11, along), 1e-7)
    close(f.gradient(along, y - 1e-11), f.gradient(along, y + 1e-11), 1e-7)


@pytest.mark.parametrize("count", [*range(3, 17), 300])
def test_one_rectangle_is_the_global_thin_plate_spline(count):
    points, values = sample(2, count)
    points = (points - points.min(0)) / np.ptp(points, axis=0)
    queries = np.random.default_rng(1).uniform(-1, 2, (100, 2))
    expected = RBFInterpolator(points, values, kernel="thin_plate_spline")(queries)
    close(sf.LocalThinPlate(points, values, nppr=300)(queries), expected, 1e-9)
    close(np.diag(run_lotps(points, values, *queries.T, nppr=300)[0]), expected, 1e-9)


def test_far_queries_follow_the_spline_without_cancellation():
    points, values = golden.data("lotps_cardinal_12")
    f = sf.LocalThinPlate(points, values)
    _, _, _, wk = run_lotps(points, values, 0, 0)
    low, width = points.min(0), np.ptp(points, axis=0)
    queries = np.array([[0.6, 0.8], [-1, 0.1]]) * np.array([150, 300, 1000])[:, None, None]
    mapped = (queries - low) / width
    s = ((mapped[..., None, :] - (points - low) / width) ** 2).sum(-1)
    close(f(queries), wk[6] + mapped @ wk[7:9] + (s * np.log(s)) @ wk[9:], 1e-7)
    close(f.gradient(queries), central_differences(f, queries, 1e-2), 1e-6)
    close(f.gradient([3e12, 4e12]), wk[7:9] / width, 1e-10)


@precisions
def test_the_workspace_alone_holds_the_fit(dtype):
    first, second = sample(2, 150, 1), sample(2, 300, 2)
    fits = [(points, *run_lotps(points, values, AXIS, AXIS, dtype=dtype)) for points, values in (first, second)]
    order = np.random.default_rng(0).permutation(len(AXIS))
    for points, fo, _, iwk, wk in fits * 2:
        close(again(points, iwk.copy(), wk.copy())[0], fo, 0)
        close(again(points, iwk, wk, AXIS[order], AXIS[3])[0], fo[order, 3:4], 0)
    iwk.flags.writeable = wk.flags.writeable = False
    close(again(points, iwk, wk)[0], fo, 0)


def test_large_axes_in_any_order():
    points, values = sample(2, 3000)
    xo, yo = np.random.default_rng(0).random((2, 150))
    close(run_lotps(points, values, xo, yo)[0], sf.LocalThinPlate(points, values).grid(xo, yo), 1e-10)


@precisions
@pytest.mark.parametrize("own_lines", [False, True])
def test_nothing_is_written_outside_small_workspaces(dtype, own_lines):
    points, values = sample(2, 60)
    lines = [[0, 0.3, 0.6, 1], [0, 0.5, 1]] if own_lines else None
    _, _, fitted, reals = run_lotps(points, values, 0, 0, dtype=dtype, lines=lines)
    need = len(fitted), len(reals)
    for niwk in (0, 1, 2, 3, 4, 20, need[0] - 1, need[0]):
        for nwk in (0, 1, 7, 30, need[1] - 1, need[1]):
            integers, numbers = np.full(niwk + 2000, -77, np.int32), np.full(nwk + 2000, -77, dtype)
            iwk, wk = integers[1000 : 1000 + niwk], numbers[1000 : 1000 + nwk]
            if own_lines:
                iwk[:2], wk[:7] = fitted[:2][:niwk], reals[:7][:nwk]
            _, *used, ker = legacy.lotps(1, 0 if own_lines else 10, *points.T, values, AXIS, AXIS, iwk, wk)
            assert ker == (0 if (niwk, nwk) == need else 4)
            for array in (integers, numbers):
                assert (array[:1000] == -77).all()
                assert (array[-1000:] == -77).all()
            if not own_lines or (niwk >= 2 and nwk >= 7):
                assert tuple(used) == need
            if own_lines:
                assert (iwk[:2] == fitted[:2][:niwk]).all()
                assert (wk[:7] == reals[:7][:nwk]).all()
            if ker and niwk >= (3 if own_lines else 1):
                assert again(points, iwk, wk)[1] == 3


@precisions
def test_each_code(dtype):
    points, values = sample(2, 50)

    def code(points, **options):
        return run_lotps(points, np.resize(values, len(points)), AXIS, AXIS, dtype=dtype, **options)[1]

    assert code(points) == 0
    assert code(points[:2]) == code(points[:0]) == 1
    assert code(points[np.r_[:50, 7]]) == 1
    assert code(points[:, [0, 0]] * [1, 0.7]) == 1
    assert code(lattice(101, 3) * [1, 50]) == 1
    assert code(sample(2, 2001)[0], nppr=5000) == 2
    iwk, wk = np.zeros(999, np.int32), np.zeros(999, dtype)
    assert again(points, iwk, wk)[1] == -1
    assert [legacy.lotps(mode, 10, *points.T, values, 0, 0, iwk, wk)[3] for mode in (0, 3, 1, 2)] == [
        5,
        5,
        0,
        0,
    ]
    assert legacy.lotps(1, 10, *points[np.r_[:49, 7]].T, values, 0, 0, iwk, wk)[3] == 1
    assert again(points, iwk, wk)[1] == 3


def test_single_precision_refuses_a_spline_that_it_cannot_hold():
    points, values = sample(2)
    points[1] = points[0] + [2e-6, 0]
    assert [run_lotps(points, values, 0, 0, dtype=dtype)[1] for dtype in (np.float32, np.float64)] == [1, 0]


def test_two_thousand_nodes_in_a_rectangle():
    points, values = sample(2, 2000)
    fo, ker, _, _ = run_lotps(points, values, *points[:9].T, nppr=5000)
    assert ker == 0
    close(np.diag(fo), values[:9], 1e-8)


def test_bad_data_and_grid_lines_come_with_a_message():
    points, values = sample(2, 50)
    for data, lines, text in (
        (np.append(values[1:], np.nan), None, r"FI\(50\) = NaN"),
        (values, [[0, 0.6, 0.5, 1], [0, 0.5, 1]], "must increase"),
        (values, [[0, 1], [0, 0.5, 1]], r"IWK\(1\) = 0"),
    ):
        with pytest.warns(legacy.IfailWarning, match=text):
            assert run_lotps(points, data, 0, 0, lines=lines)[1] == 1
    fo, ker, _, _ = run_lotps(points, values, [0.5, np.nan, np.inf], 0.5)
    assert (ker, np.isnan(fo[:, 0]).tolist()) == (0, [False, True, True])


def test_workspaces_that_would_be_copied_are_refused():
    points, values = sample(2, 50)
    iwk, wk = np.zeros(999, np.int32), np.zeros(999)
    locked = wk.copy()
    locked.flags.writeable = False
    for pair in (
        (iwk.astype(int), wk),
        (iwk.tolist(), wk),
        (iwk[::2], wk),
        (iwk, wk.astype(">f8")),
        (iwk, locked),
    ):
        with pytest.raises(TypeError, match="filled in place"):
            legacy.lotps(1, 10, *points.T, values, 0, 0, *pair)


def test_the_class_succeeds_on_terrain_that_the_routine_refuses():
    points, heights, *left_out = golden.terrain_sample()
    assert run_lotps(points, heights, 0, 0)[1] == 1
    assert golden.score_on(sf.LocalThinPlate, points, heights, *left_out).rms < 13
    close(sf.LocalThinPlate(points, heights)(points), heights, 1e-8)


def test_the_class_merges_repeated_grid_lines():
    points = lattice(400, 4) / [399, 3]
    f = sf.LocalThinPlate(points, smooth(points))
    assert (np.diff(f.grid_lines[1]) > 0).all()
    close(f(points), smooth(points), 1e-9)
    close(f.with_values(points.sum(1))(inner_points(2)), inner_points(2).sum(1), 1e-9)


@pytest.mark.parametrize("waver", [1e-15, 1e-13, 1e-11])
def test_nodes_all_but_on_a_line_are_refused_by_the_routine_and_repaired_by_the_class(waver):
    rng = np.random.default_rng(0)
    points = lattice(40, 3) * [1, 20] @ [[0.8, 0.6], [-0.6, 0.8]] + rng.normal(0, waver, (120, 2))
    values = rng.normal(size=120)
    assert run_lotps(points, values, 0, 0)[1] == 1
    close(sf.LocalThinPlate(points, values)(points), values, 1e-9)


@pytest.mark.parametrize("waver", [1e-15, 1e-12, 1e-9])
def test_the_class_copes_with_nearly_repeated_grid_lines(waver):
    points = lattice(100, 2) / [99, 1] + np.random.default_rng(0).normal(0, waver, (200, 2))
    close(sf.LocalThinPlate(points, smooth(points))(points), smooth(points), 1e-8)


def test_the_class_trims_the_rectangle_beside_a_far_node():
    points, _ = sample(2, 5100)
    points[0] = 12
    assert run_lotps(points, smooth(points), 0, 0)[1] == 2
    close(sf.LocalThinPlate(points, smooth(points))(points), smooth(points), 1e-6)


def test_the_class_keeps_a_doubled_line_where_the_routine_succeeds():
    points, values = sample(2)
    lines = [[0, 0.3, 0.5, 0.5, 0.8, 1], [0, 0.5, 1]]
    f = sf.LocalThinPlate(points, values, grid_lines=lines)
    close(f.grid(AXIS, AXIS), run_lotps(points, values, AXIS, AXIS, lines=lines)[0], 1e-10)


def test_the_class_finds_room_for_lists_that_are_longer_than_usual():
    points, values = sample(2, 20)
    f = sf.LocalThinPlate(points, values, grid_lines=[np.linspace(0, 1, 14)] * 2)  # 144 lists of three or more
    close(f(points), values, 1e-9)


def test_the_class_reports_what_it_cannot_fit():
    points, values = sample(2, 5001)
    with pytest.raises(ValueError, match="over 5000 nodes; lower nppr"):
        sf.LocalThinPlate(points, values, nppr=9999)
    points[17] = 3
    with pytest.warns(UserWarning, match="row 17 lie outside grid_lines"):
        sf.LocalThinPlate(points, values, grid_lines=[np.linspace(0, 1, 40)] * 2)
