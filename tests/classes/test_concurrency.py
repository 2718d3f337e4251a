"""Threads, forks and Ctrl-C."""

import sys
from concurrent.futures import ThreadPoolExecutor
from textwrap import dedent

import numpy as np
import pytest
from support import close, every_method, every_routine, run_lotps, run_python, sample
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
@pytest.mark.own_process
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
        ("3", "pool.submit(job).result()", 2),
        ("3", "with threadpool_limits(1): pool.submit(job).result()", 0),
        ("3", "with threadpool_limits(2, 'openmp'): pool.submit(job).result()", 1),
        ("3", "with threadpool_limits(1): pool.submit(job, workers=2).result()", 1),
        ("3", "threadpool_limits(1).restore_original_limits(); pool.submit(job).result()", 2),
        ("3", "pool.submit(threadpool_limits, 1).result(); job()", 2),
        # On Windows, threadpoolctl finds only our own controller.
        ("3", "with ours.limit(limits=1): legacy_job()", 0),
        ("3", "ours.limit(limits=1).restore_original_limits(); legacy_job()", 2),
    ],
)
@pytest.mark.own_process
def test_the_number_of_threads_is_respected(setting, statement, started):
    script = f"""
        import os
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        from threadpoolctl import ThreadpoolController, threadpool_limits
        import scatterfit_legacy as sf

        def job(count=30_000, **options):
            points = np.random.default_rng(0).random((count, 2))
            for cls in (sf.FrankeNielsonShepard, sf.FrankeNielsonTriangle, sf.LocalThinPlate, sf.RenkaShepard):
                f = cls(points, points[:, 0], **options)
                f.grid(*points[:33].T), f(points)

        def legacy_job():
            sf.legacy.e01sgf(*np.random.default_rng(0).random((3, 30_000)))

        ours = ThreadpoolController().select(internal_api="scatterfit_legacy")
        pool = ThreadPoolExecutor(1)
        pool.submit(int).result()
        before = len(os.listdir("/proc/self/task"))
        {statement}
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert int(run_python(script, OMP_NUM_THREADS=setting, OPENBLAS_NUM_THREADS="1")) == started


@linux_only
@pytest.mark.parametrize(("workers", "started"), [(None, 0), (3, 2)])
@pytest.mark.own_process
def test_a_dask_task_starts_no_threads_unless_asked(workers, started):
    script = f"""
        import os
        import dask.array as da
        import numpy as np
        import scatterfit_legacy as sf
        from support import sample

        f, axis = sf.RenkaShepard(*sample(2), workers={workers}), np.linspace(0, 1, 300)
        before = len(os.listdir("/proc/self/task"))
        for lazy in (f.grid(axis, axis, chunks=150), f(da.from_array(axis[:, None], chunks=150), axis)):
            lazy.compute(scheduler="synchronous")
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert int(run_python(script, OMP_NUM_THREADS="4", OPENBLAS_NUM_THREADS="1")) == started


@linux_only
@pytest.mark.parametrize(
    ("setting", "spare_mib", "started"),
    [
        ({"OMP_STACKSIZE": "512M"}, 1024, 0),
        ({"OMP_STACKSIZE": " 1 g "}, 2048, 0),
        ({"GOMP_STACKSIZE": "524288"}, 1024, 0),
        ({"stack limit": 512}, 1024, 0),
        ({"stack limit": 8}, 20, 0),
        ({"OMP_STACKSIZE": "512M"}, 2048, 3),
        ({"OMP_STACKSIZE": "8388608B", "stack limit": 512}, 512, 3),
    ],
    ids=str,
)
@pytest.mark.own_process
def test_threads_start_only_if_their_stacks_fit(setting, spare_mib, started):
    """The OpenMP runtime would end the process. A thread's default stack is the limit that the process began with."""
    script = f"""
        import os, resource
        import numpy as np
        import scatterfit_legacy as sf

        points = np.random.default_rng(0).random((9000, 2))
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + {spare_mib} * 2**20,) * 2)
        assert abs(sf.RenkaShepard(points, points[:, 0])(points) - points[:, 0]).max() < 1e-9
        print(len(os.listdir("/proc/self/task")) - 1)
    """
    launcher = f"""
        import os, resource, sys
        resource.setrlimit(resource.RLIMIT_STACK, ({setting.get("stack limit", 8)} * 2**20,) * 2)
        os.execv(sys.executable, [sys.executable, "-P", "-c", {dedent(script)!r}])
    """
    variables = {name: value for name, value in setting.items() if name != "stack limit"}
    assert int(run_python(launcher, OMP_NUM_THREADS="4", OPENBLAS_NUM_THREADS="1", **variables)) == started


@linux_only
@pytest.mark.parametrize(
    "job",
    [
        "partial(spline().grid, axis, axis)",
        "partial(spline(), axis[:, None], axis)",
        "partial(sf.FrankeNielsonShepard(*crowd(1000, 365)).gradient, axis[::50, None], axis[::50])",
        "partial(sf.FrankeNielsonShepard, *crowd(30_000, 365))",
        "partial(sf.FrankeNielsonTriangle, *crowd(60_000, 1), workers=2)",
        "partial(sf.LocalThinPlate, *sample(2, 4900), grid_lines=[[0, 0.5, 1], [0, 0.5, 0.9, 1]], workers=2)",
        "partial(sf.griddata, *sample(6, 3000), [0.5] * 6, 'linear')",
    ],
    ids=["grid", "points", "many fields", "fit of many fields", "fit on two threads", "large system", "Qhull"],
)
@pytest.mark.own_process
def test_ctrl_c_is_heard_within_a_second(job):
    """Each job would take many seconds. The delay is in the processor's time, which a busy machine does not stretch.

    The signal comes from a thread, which needs the GIL to be free.
    """
    delay = run_python(
        f"""
        import os, signal, threading, time
        from functools import partial
        import numpy as np
        import scatterfit_legacy as sf
        from support import sample

        def spline():
            return sf.LocalThinPlate(*sample(2, 1000), nppr=2000)

        def crowd(nodes, fields):
            "A far outlier puts every node within the radii of every other."
            points = np.vstack([sample(2, nodes)[0], [1e3, 1e3]])
            return points, np.repeat(points[:, :1], fields, axis=1)

        def interrupt():
            global sent
            while time.process_time() < begun + 0.7:
                time.sleep(0.01)
            sent = time.process_time()
            os.kill(os.getpid(), signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        axis = np.linspace(0, 1, 20_000)
        job, begun = {job}, time.process_time()
        threading.Thread(target=interrupt, daemon=True).start()
        try:
            job()
        except KeyboardInterrupt:
            print(time.process_time() - sent)
        points, values = sample(2)
        assert abs(sf.LocalThinPlate(points, values)(points) - values).max() < 1e-8
        """,
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
    )
    assert float(delay) < 1


@linux_only
@pytest.mark.own_process
def test_a_gradient_of_very_many_fields_needs_little_more_than_its_result():
    run_python(
        """
        import resource
        import numpy as np
        import scatterfit_legacy as sf
        from support import close, sample

        points, slopes = sample(2, 12)[0], np.linspace(1, 2, 250_000)
        for cls in (sf.RenkaShepard, sf.FrankeNielsonTriangle, sf.LocalThinPlate):
            f = cls(points, points[:, :1] * slopes, workers=1)
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + 40 * 2**20, resource.RLIM_INFINITY))
            gradient = f.gradient(0.5, 0.5)
            resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
            close(gradient[:, 0], slopes, 1e-9)
        """
    )
