"""Extreme scales, nodes and queries; and the limits of size and memory."""

import sys

import numpy as np
import pytest
from support import ADAPTIVE, close, every_method, every_routine, for_methods, inner_points, run_python, sample, smooth

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and sets resource limits")


@every_method
@pytest.mark.parametrize("scale", [1e-100, 1e100])
@pytest.mark.parametrize("height", [1e-100, 1, 1e100])
def test_scales(method, scale, height):
    points, values = sample(method.dims)
    queries = np.random.default_rng(1).uniform(-0.5, 1.5, (100, method.dims))
    f, g = method(points, values, extrapolate=True), method(points * scale, values * height, extrapolate=True)
    close(g(queries * scale) / height, f(queries), 1e-7)
    close(g.gradient(queries * scale) * (scale / height), f.gradient(queries), 1e-6)


@for_methods(without=("mclain3", "maude3"))
def test_nodes_one_ulp_apart(method):
    points, _ = sample(method.dims)
    points = np.vstack([points, np.nextafter(points[:20], 2)])
    f = method(points, smooth(points))
    close(f(points), smooth(points), 1e-12 if method.name != "lotps" else 1e-10)
    assert np.isfinite(f(inner_points(method.dims))).all()
    assert np.isfinite(f.gradient(points)).all()


@for_methods(without=ADAPTIVE)  # the spline merges such nodes
def test_nodes_too_close_to_compute_with_are_named(method):
    points, values = sample(method.dims)
    points[[4, 9]] = 0
    points[9, 0] = 1e-200
    with pytest.raises(ValueError, match=r"rows? [49].* too close"):
        method(points, values)


def test_splines_refuse_a_step_between_nodes_one_ulp_apart():
    points, values = sample(2)
    points[9] = np.nextafter(points[4], 2)
    with pytest.raises(ValueError, match="rows 4, 9 are too close"):
        sf.LocalThinPlate(points, values)


@every_method
@pytest.mark.parametrize("hair", [1e-9, 1e-12, 1e-15, 1e-30, 1e-149, 1e-160, 1e-310])
def test_queries_a_hair_from_a_node(method, hair):
    points, values = sample(method.dims)
    node = np.linalg.norm(points - 0.5, axis=1).argmin()
    f = method(points - points[node], values + 100)
    queries = hair * np.random.default_rng(1).normal(size=(20, method.dims))
    slope = f.gradient(np.zeros(method.dims))
    close(f(queries), values[node] + 100 + queries @ slope, 1e-12)
    close(f.gradient(queries) - slope, 0, 1e-11 + 1000 * hair)


@every_method
@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_nan_infinite_and_huge_queries(method, rescale, scale):
    points, values = sample(method.dims)
    axis = np.array([0.5 * scale, 1e30 * scale, -1e200, np.finfo(float).max, np.nan, np.inf, -np.inf])
    queries = np.stack(np.meshgrid(*[axis] * method.dims, indexing="ij"), -1)
    f = method(points * scale, values, extrapolate=True, rescale=rescale)
    assert (np.isfinite(f(queries)) == np.isfinite(queries).all(-1)).all()
    assert (np.isfinite(f.gradient(queries)).all(-1) == np.isfinite(queries).all(-1)).all()
    close(f.grid(*[axis] * method.dims), f(queries), 0)
    if not method.solves_systems:  # splines have a value everywhere
        assert np.isfinite(method(points * scale, values, rescale=rescale)(queries)).sum() == 1


@every_routine
def test_sizes_beyond_32_bits_are_refused_at_once(fit, evaluate, dims):
    many = np.broadcast_to(0.0, 400_000_000)
    with pytest.raises(legacy.IfailError, match="32-bit") as caught:
        fit(*[many] * (dims + 1))
    assert caught.value.ifail == 1


def test_other_sizes_beyond_32_bits():
    many = np.broadcast_to(0.0, 600_000_000)
    assert legacy.e01sef(many, many, many, ifail=1)[-1] == 1
    with pytest.raises(ValueError, match="32-bit"):
        sf.RenkaShepard((many, many), many)
    points, values = sample(2)
    iwk = np.full(10, 50_000, np.int32)
    for data in ((*points.T, values), (many, many, many)):
        with pytest.warns(legacy.IfailWarning, match="32-bit"):
            assert legacy.lotps(1, 0, *data, 0, 0, iwk, np.zeros(10))[3] == 1


@linux_only
def test_a_memory_cap_gives_memory_error_or_the_code():
    """Every cap is tried in a new child, from too little for anything up to enough for everything."""
    outcomes = run_python(
        """
        import os, resource, warnings
        import numpy as np
        from support import BY_NAME, ROUTINES, run_lotps, sample
        from scatterfit_legacy import legacy

        warnings.simplefilter("ignore")
        data = {dims: sample(dims, 30_000) for dims in (2, 3)}

        def by_class(method):
            points, values = data[method.dims]
            method(points, values, extrapolate=True).gradient(points)
            return 0

        def by_routines(fit, evaluate, dims):
            points, values = data[dims]
            iq, rq, ifail = fit(*points.T, values, ifail=1)
            return ifail or evaluate(*points.T, values, iq, rq, *points.T, ifail=1)[-1]

        names = ("method1", "method2", "lotps", "renka3", "mclain2")
        jobs = [lambda name=name: by_class(BY_NAME[name]) for name in names]
        jobs += [lambda pair=pair: by_routines(*pair) for pair in ROUTINES.values()]
        jobs += [lambda: run_lotps(*data[2], 0, 0)[1], lambda: legacy.e01sef(*data[2][0].T, data[2][1], ifail=1)[-1]]
        for job in jobs:
            for megabytes in (0, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 14, 50, 300):
                if os.fork() == 0:
                    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
                    resource.setrlimit(resource.RLIMIT_AS, (used + int(megabytes * 2**20),) * 2)
                    try:
                        os._exit({0: 0, -999: 99}.get(job(), 50))
                    except MemoryError:
                        os._exit(98)
                print(os.waitstatus_to_exitcode(os.wait()[1]))
        """,
        MALLOC_MMAP_THRESHOLD_="16384",
    )
    assert set(outcomes.split()) == {"0", "98", "99"}


def test_a_first_fit_and_call_import_nothing():
    """An import that meets a memory cap fails with OSError or ImportError, not MemoryError."""
    late_imports = run_python(
        """
        import sys
        from scatterfit_legacy import legacy
        from support import METHODS, ROUTINES, run_lotps, sample

        data = {dims: sample(dims) for dims in (2, 3)}
        loaded = set(sys.modules)
        for method in METHODS:
            if method.name not in ("mclain3", "maude3"):  # these import SciPy, an optional extra
                points, values = data[method.dims]
                f = method(points, values, extrapolate=True)
                f(points), f.gradient(2 * points), f.grid(*points[:5].T), f.with_values(-values)
        for fit, evaluate, dims in ROUTINES.values():
            points, values = data[dims]
            evaluate(*points.T, values, *fit(*points.T, values)[:2], *points.T)
        run_lotps(*data[2], 0, 0), legacy.e01sef(*data[2][0].T, data[2][1])
        print(*set(sys.modules) - loaded)
        """
    )
    assert late_imports.split() == []


@linux_only
def test_a_nearly_full_heap_never_ends_the_process():
    """The OpenMP runtime exits if one of its own small allocations fails, so leave it ever less room."""
    outcomes = run_python(
        """
        import ctypes, os, resource
        from support import BY_NAME, ROUTINES, run_lotps, sample

        libc = ctypes.CDLL(None)
        libc.malloc.restype = ctypes.c_void_p
        libc.free.argtypes = [ctypes.c_void_p]
        points, values = sample(2, 100)
        jobs = [lambda name=name: BY_NAME[name](points, values)(points) for name in ("method1", "method2", "lotps")]
        jobs += [lambda name=name: ROUTINES[name][0](*points.T, values, ifail=1) for name in ("e01sgf", "fntgen")]
        jobs += [lambda: run_lotps(points, values, 0, 0)]
        for job in jobs:
            job()
            for room in range(1500, 40_000, 700):
                if os.fork() == 0:
                    spare = libc.malloc(room)
                    resource.setrlimit(resource.RLIMIT_AS, (0, 0))
                    for size in (2**16, 2**12, 1100):
                        while libc.malloc(size):
                            pass
                    libc.free(spare)
                    try:
                        job()
                    except (MemoryError, UserWarning):
                        pass
                    os._exit(0)
                print(os.waitstatus_to_exitcode(os.wait()[1]))
        """,
        PYTHONWARNINGS="error::UserWarning",
    )
    assert set(outcomes.split()) == {"0"}


@linux_only
@pytest.mark.own_process
def test_a_million_nodes_on_a_small_stack():
    run_python(
        """
        import threading
        import numpy as np
        from concurrent.futures import ThreadPoolExecutor
        from support import BY_NAME, ROUTINES, close, run_lotps, sample
        from scatterfit_legacy import legacy

        def work():
            points, values = sample(2, 1_000_000)
            for fit, evaluate, _ in (ROUTINES["e01sgf"], ROUTINES["fntgen"]):
                close(evaluate(*points.T, values, *fit(*points.T, values)[:2], *points.T)[0], values, 0)
            assert legacy.e01sef(*points.T, values)[-1] == run_lotps(points, values, 0, 0)[1] == 0
            close(BY_NAME["lotps"](points, values)(points), values, 1e-9)

        threading.stack_size(512 * 1024)
        ThreadPoolExecutor(1).submit(work).result()
        """,
        OMP_STACKSIZE="256K",
    )


@pytest.mark.parametrize("field", [0, 69])
def test_a_fit_too_steep_to_evaluate_names_a_row_beside_the_cause(field):
    points, values = sample(2, 201)[0], np.zeros((201, 70))
    points[100:130] *= 1e-40
    values[117, field] = 1e149
    with pytest.raises(ValueError, match=r"the values change too fast near row 1[012]\d "):
        sf.FrankeNielsonShepard(points, values)


def test_a_far_outlier_leaves_the_rest_of_the_surface_alone():
    points, values = sample(2, 2000)
    queries = inner_points(2)
    with_outlier = sf.RenkaShepard(np.vstack([points, [1e9, 1e9]]), np.append(values, 0))
    close(with_outlier(queries), sf.RenkaShepard(points, values)(queries), 1e-9)


@for_methods(without=ADAPTIVE)
@pytest.mark.parametrize("rows", [[7], [7, 150]], ids=["one", "two"])
def test_a_node_at_1e20_is_named(method, rows):
    points, values = sample(method.dims)
    points[rows], values[rows], values[3] = 1e20, 0, np.nan
    with pytest.raises(ValueError, match=r"nodes? in rows? 7(, 150)?, .*1e\+20.* very far") as caught:
        method(points, values, nan_policy="omit")
    assert "collinear" not in str(caught.value)


@for_methods(only=("lotps", "mclain3"))
def test_other_refusals_name_a_far_node_too(method):
    points, values = sample(method.dims)
    points[7] = 1e9
    with pytest.raises(ValueError, match="the node in row 7, at"):
        method(points, values)


@for_methods(without=("lotps", "mclain3", "maude3"))
def test_a_far_node_that_spoils_the_rescaling_is_named(method):
    points, values = sample(method.dims)
    points[7, 0] = -99_999
    with pytest.warns(UserWarning, match="the node in row 7, .* flattens the rest"):
        method(points, values, rescale=True)


def test_collinear_nodes_are_called_so_even_with_a_far_one():
    along = np.append(np.arange(20.0), 1e20)
    with pytest.raises(ValueError, match="all the nodes are collinear"):
        sf.RenkaShepard((along, along), along)


@every_method
@pytest.mark.parametrize("fields", [(0,), (3, 0)], ids=str)
def test_values_without_fields_give_empty_results(method, fields):
    points = sample(method.dims)[0]
    f = method(points, np.empty((200, *fields)), bounds=(0, 1))
    assert f(points[:5]).shape == (5, *fields)
    assert f(points[0]).shape == fields
    assert f.gradient(points[:5]).shape == (5, *fields, method.dims)
    assert f.grid(*points[:2].T).shape == (2,) * method.dims + fields


@pytest.mark.parametrize("scale", [1e-120, 1e122])
def test_scipys_linear_method_at_scales_that_would_crash_qhull(scale):
    points, queries = sample(3)[0], np.vstack([inner_points(3) * scale, [1e300, 0, 0]])
    close(sf.griddata(points * scale, points[:, 0], queries, "linear"), np.append(queries[:-1, 0] / scale, np.nan))
