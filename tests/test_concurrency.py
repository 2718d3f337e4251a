"""Threads, forks, Ctrl-C and the two processor paths."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, close, every_method, every_routine, run_lotps, run_python, sample
from threadpoolctl import threadpool_limits

from scatterfit_legacy import legacy

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="forks, or counts threads in /proc")


def busy_data(dims):
    """Enough for several threads, with a cluster so that the searches take all their paths."""
    points, values = sample(dims, 9000)
    points[:1500] = 0.5 + points[:1500] / 20
    return points, values, np.random.default_rng(1).uniform(-0.1, 1.1, (9000, dims))


@every_method
def test_results_do_not_depend_on_the_number_of_threads(method):
    points, values, queries = busy_data(method.dims)
    one, *others = (method(points, values, workers=workers, extrapolate=True) for workers in (1, 4))
    axes = queries[: 100 if method.dims == 2 else 22].T
    for f in others:
        close(f(queries), one(queries), 0)
        close(f.gradient(queries), one.gradient(queries), 0)
        close(f.grid(*axes), one.grid(*axes), 0)


@every_routine
def test_workspaces_do_not_depend_on_the_number_of_threads(fit, evaluate, dims):
    points, values, queries = busy_data(dims)
    runs = []
    for threads in (1, 3):
        with threadpool_limits(threads, "openmp"):
            iq, rq, _ = fit(*points.T, values)
            runs.append([iq, rq, *evaluate(*points.T, values, iq, rq, *queries.T, ifail=1)])
    for first, second in zip(*runs, strict=True):
        close(first, second, 0)


@every_method
def test_python_threads_share_an_interpolator(method):
    points, values = sample(method.dims, 1000)
    f, batches = method(points, values), np.random.default_rng(1).random((12, 5000, method.dims))
    with ThreadPoolExecutor(6) as pool:
        close(list(pool.map(f, batches)), f(batches), 0)


def test_two_lotps_surfaces_from_two_threads():
    axis = np.linspace(0, 1, 90)

    def job(seed):
        points, values = sample(2, 5000, seed % 2)
        fo, _, iwk, wk = run_lotps(points, values, axis, axis)
        return fo, legacy.lotps(2, 0, *points.T, None, axis, axis, iwk, wk)[0]

    with ThreadPoolExecutor(2) as pool:
        close(list(pool.map(job, range(6))), [job(0), job(1)] * 3, 0)


@linux_only
def test_forked_children_work_after_the_parent_has_used_threads():
    run_python(
        """
        import multiprocessing
        import numpy as np
        from support import METHODS, ROUTINES, close, run_lotps, sample
        from scatterfit_legacy import legacy

        def everything(_):
            results = []
            for method in METHODS:
                points, values = sample(method.dims, 5000)
                results.append(method(points, values)(points * 0.99))
            for fit, evaluate, dims in ROUTINES.values():
                points, values = sample(dims, 5000)
                results.append(evaluate(*points.T, values, *fit(*points.T, values)[:2], *points.T)[1])
            rnw, _, fnodes, _, _ = legacy.e01sef(*points.T, values)
            results.append(legacy.e01sff(*points.T, values, rnw, fnodes, *points.T)[0])
            return [*results, run_lotps(points, values, points[:, 0], 0.5)[0][:, 0]]

        expected = everything(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            close(pool.map_async(everything, range(2)).get(100), [expected] * 2, 0)
        close(everything(0), expected, 0)
        """,
        OMP_NUM_THREADS="2",
    )


@linux_only
@pytest.mark.parametrize(
    ("setting", "statement", "started"),
    [
        ("3", "job()", 2),
        ("1", "job()", 0),
        ("3", "job(workers=1)", 0),
        ("1", "job(workers=4)", 3),
        ("3", "with threadpool_limits(1, 'openmp'): job()", 0),
        ("3", "with threadpool_limits(2, 'openmp'): job()", 1),
        ("3", "job(100)", 0),
    ],
)
def test_the_number_of_threads_is_respected(setting, statement, started):
    script = f"""
        import os
        import numpy as np
        from threadpoolctl import threadpool_limits
        import scatterfit_legacy as sf

        def job(count=30_000, **options):
            points = np.random.default_rng(0).random((count, 2))
            for cls in (sf.FrankeNielsonShepard, sf.FrankeNielsonTriangle, sf.LocalThinPlate, sf.RenkaShepard):
                f = cls(points, points[:, 0], **options)
                f.grid(*points[:33].T), f(points)

        before = len(os.listdir("/proc/self/task"))
        {statement}
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert int(run_python(script, OMP_NUM_THREADS=setting, OPENBLAS_NUM_THREADS="1")) == started


@linux_only
def test_ctrl_c_stops_a_long_evaluation():
    """The grid would take many minutes; the signal comes from a thread, which needs the GIL to be free."""
    run_python(
        """
        import os, signal, threading
        import numpy as np
        import pytest
        import scatterfit_legacy as sf
        from support import sample

        signal.signal(signal.SIGINT, signal.default_int_handler)
        points, values = sample(2, 1500)
        slow = sf.LocalThinPlate(points, values, nppr=2000)
        axis = np.linspace(0, 1, 20_000)
        for job in (lambda: slow.grid(axis, axis), lambda: slow(axis[:, None], axis)):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            with pytest.raises(KeyboardInterrupt):
                job()
        assert abs(slow(points[0]) - values[0]) < 1e-8
        """,
        timeout=60,
    )


def test_the_portable_code_passes_the_golden_and_exact_tests():
    printed = run_python(
        f"""
        import pytest
        from scatterfit_legacy._native.core import core

        assert not core.core_uses_avx2()
        files = ["{ROOT}/tests/test_" + name + ".py" for name in ("golden", "triangulation", "stored_fits")]
        raise SystemExit(pytest.main(["-q", "-p", "no:cacheprovider", "-k", "not redraws", *files]))
        """,
        SCATTERFIT_CPU="baseline",
    )
    assert "failed" not in printed
