"""One-point calls from Fortran: they use neither the heap nor OpenMP, and give the bits of a batch."""

import platform
import re

import numpy as np
import pytest
from support import ROUTINES, close, inner_points, run_lotps, sample, smooth
from support.by_name import OWN, UNSET, Library, each, library, nag_fit, out, own_fit
from support.linking import DRIVERS, EMULATOR, EXTRA_FLAGS, FC, ROUNDS_LIKE_PYTHON, config, numbers, output_of
from support.reference.shepard import awkward_queries, straining_sets

from scatterfit_legacy import legacy


def queries_among(points):
    """Inside the hull."""
    central = points[np.argsort(np.abs(points - 0.5).max(1))]
    return np.vstack([awkward_queries(central), inner_points(points.shape[1]), points[:20]])


def results(queries, count=1):
    return [out(len(queries), each=True)] * count


def with_workspaces(call, fitter, points, values, queries):
    """Each of these returns the results of one-point calls from Fortran, their codes, and the results of a batch."""
    fit, evaluate, dims = ROUTINES[fitter]
    nodes = *points.T, values
    iq, rq, _ = fit(*nodes)
    packed = np.append(iq, 0 * iq).view(call.integer)[: len(iq)]  # its 32-bit words lie together
    arguments = len(points), *nodes, packed, len(iq), rq, len(rq), 1, *map(each, queries.T), *results(queries, 1 + dims)
    *alone, codes = call(evaluate.__name__, *arguments, out(len(queries), 1, each=True))
    return alone, codes, evaluate(*nodes, iq, rq, *queries.T, ifail=1)[:-1]


def with_arrays(call, fitter, points, values, queries):
    nodes = *points.T, values
    if fitter == "e01sef":
        name, fit = "e01sff", legacy.e01sef(*nodes)[0:3:2]
    else:
        name, fit = "e01sbf", legacy.e01saf(*nodes)[:2]
    arguments = len(points), *nodes, *map(np.transpose, fit), *map(each, queries.T), *results(queries)
    alone, codes = call(name, *arguments, out(len(queries), 1, each=True))
    return alone, codes, getattr(legacy, name)(*nodes, *fit, *queries.T, ifail=1)[0]


def any_dimension(call, fitter, points, values, queries):
    fit = nag_fit(call, fitter, points, values)
    together, _ = fit.at(queries)
    return *fit.at(queries, one_by_one=True), together


def lotps_alone(call, points, iwk, wk, queries, sizes):
    """MODE 2, with `sizes` as NIWK and NWK."""
    u, v = map(each, np.transpose(queries))
    arguments = 2, 10, len(points), *points.T, 0.0, 1, u, 1, v, iwk, sizes[0], 0, wk, sizes[1], 0, *results(queries)
    return call("lotps" if call.real == np.float32 else "dlotps", *arguments, out(len(queries), UNSET, each=True))


def lotps(call, known, points, values, queries, nppr=10):
    grid, _, iwk, wk = run_lotps(points, values, *queries.T, nppr, call.real)
    return *lotps_alone(call, points, iwk, wk, queries, (len(iwk), len(wk)) if known else (0, 0)), grid.diagonal()


def idbvip(call, _, points, values, queries):
    def with_md(md, count, u, v, zi, iwk):
        return call(
            "idbvip", md, len(points), *points.T, values, count, u, v, zi, out(len(iwk), iwk), out(8 * len(points))
        )

    together, iwk, _ = with_md(
        1, len(queries), *queries.T, out(len(queries)), np.zeros(31 * len(points) + len(queries), int)
    )
    alone, *_ = with_md(2, 1, *map(each, queries.T), *results(queries), iwk)
    return alone, np.zeros(1), together


EVALUATORS = {
    "E01SFF": (with_arrays, "e01sef", 2),
    "E01SBF": (with_arrays, "e01saf", 2),
    "E01SHF": (with_workspaces, "e01sgf", 2),
    "E01THF": (with_workspaces, "e01tgf", 3),
    "FNTVAL": (with_workspaces, "fntgen", 2),
    "E01TLF": (any_dimension, "e01tkf", 4),
    "E01TNF": (any_dimension, "e01tmf", 5),
    "E01ZNF in 2-D": (any_dimension, "e01zmf", 2),
    "E01ZNF in 3-D": (any_dimension, "e01zmf", 3),
    "E01ZNF in 7-D": (any_dimension, "e01zmf", 7),
    "IDBVIP": (idbvip, None, 2),
    "LOTPS": (lotps, True, 2),
    "LOTPS with unknown sizes": (lotps, False, 2),
}
LINKS = {"double": ("double", False), "single": ("single", False), "integer8": ("double", True)}


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """Libraries whose calls print their allocations and their calls of OpenMP."""
    if EXTRA_FLAGS or EMULATOR or "flang" in FC or platform.libc_ver()[0] != "glibc":
        pytest.skip("the counters stand in for glibc's allocator and GNU's OpenMP")
    archives = [word for word in config("--libs") if word.endswith(".a")]
    names = sorted(set(re.findall(r"U ((?:GOMP|omp)_\w+)", output_of("nm", "-u", *archives))))
    folder = tmp_path_factory.mktemp("counters")
    (folder / "openmp.inc").write_text("".join(f"WRAP({name})\n" for name in names), encoding="utf-8")
    output_of("cc", "-c", "-I.", DRIVERS / "counters.c", cwd=folder)
    extra = ["-DCOUNTED", folder / "counters.o", *(f"-Wl,--wrap={name}" for name in names)]
    return {link: Library(tmp_path_factory.mktemp(link), *LINKS[link], extra) for link in LINKS}


def test_the_counters_count(counted):
    fit = own_fit(counted["double"], "qshep2", *sample(2))
    assert min(numbers(fit.call.printed)) > 0
    nag_fit(fit.call, "e01tkf", *sample(4)).at(inner_points(4))
    assert numbers(fit.call.printed)[0] > 0


@pytest.mark.parametrize(
    ("name", "link"),
    [(name, link) for name in EVALUATORS for link in LINKS if link != "single" or name[:5] in ("LOTPS", "IDBVI")],
)
def test_one_point_needs_no_heap_and_no_openmp(counted, name, link):
    run, option, dims = EVALUATORS[name]
    for count in (50, 700):
        points, values = sample(dims, count)
        alone, codes, together = run(counted[link], option, points, values, queries_among(points))
        assert (numbers(counted[link].printed), codes.any()) == ([0, 0], False)
        close(alone, together, 0)


@pytest.mark.parametrize(
    ("name", "link"), [(name, link) for name in OWN for link in LINKS if (name, link) != ("cshep2", "single")]
)
def test_nor_do_renkas_own_evaluators(counted, name, link):
    for count in (50, 700):
        fit = own_fit(counted[link], name, *sample(OWN[name][1], count))
        queries = queries_among(fit.points)
        assert fit.val(queries).all()
        assert numbers(fit.call.printed) == [0, 0]
        for suffix in ("grd", "hes")[: 1 + (name == "cshep2")]:
            assert not fit.grd(queries, suffix)[1].any()
            assert numbers(fit.call.printed) == [0, 0]


@pytest.mark.parametrize("name", ["E01SFF", "E01SHF", "E01THF", "E01ZNF in 2-D", "E01ZNF in 3-D", "E01ZNF in 7-D"])
def test_one_point_gives_the_bits_of_a_batch_on_uneven_nodes(name):
    run, option, dims = EVALUATORS[name]
    for _, points in straining_sets(dims, 1500 if dims < 4 else 400):
        around = points[:60] + 0.1 * np.random.default_rng(0).normal(size=(60, dims))
        alone, codes, together = run(
            library(), option, points, smooth(points), np.vstack([awkward_queries(points), around])
        )
        assert 0 in codes
        close(alone, together, 0)


@pytest.mark.parametrize(("name", "fewest"), [("E01SFF", 3), ("E01SHF", 6), ("E01THF", 10)])
def test_one_point_gives_the_bits_of_a_batch_however_the_nodes_fill_their_vectors(name, fewest):
    run, option, dims = EVALUATORS[name]
    for count in (*range(fewest, fewest + 6), *range(59, 65), 121, 160, 161, 162, 163, 257):
        points, values = sample(dims, count)
        alone, codes, together = run(library(), option, points, values, points + 0.01)
        assert not codes.any()
        close(alone, together, 0)


@pytest.mark.skipif(not ROUNDS_LIKE_PYTHON, reason="this build fuses other multiply-adds than the Python package")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("count", "nppr"), [(3, 10), (30, 3), (200, 10), (400, 125), (400, 400)])
def test_lotps_at_one_point_gives_the_bits_of_a_grid_on_its_lines_and_far_beyond_them(link, count, nppr):
    call, (points, values) = library(*LINKS[link]), sample(2, count)
    _, _, iwk, wk = run_lotps(points, values, [], [], nppr, call.real)
    crossings = np.column_stack([wk[: iwk[0] + 2], wk[iwk[0] + 2 : 2 * iwk[0] + 4]])
    outside = np.random.default_rng(3).normal(size=(60, 2)) * np.logspace(-1, 5, 60)[:, None]
    alone, codes, together = lotps(call, True, points, values, np.vstack([crossings, points[:20], outside]), nppr)
    assert not codes.any()
    close(alone, together, 0)


@pytest.mark.parametrize("link", LINKS)
def test_lotps_with_unknown_sizes_sound_and_damaged(link):
    call, (points, values) = library(*LINKS[link]), sample(2, 300)
    queries = np.vstack([inner_points(2, 10), [[0, 0], [1, 1], [0, 1], [1, 0]]])
    grid, _, iwk, wk = run_lotps(points, values, *queries.T, dtype=call.real)
    expected = grid.diagonal()
    if not ROUNDS_LIKE_PYTHON:
        expected = lotps_alone(call, points, iwk, wk, queries, (len(iwk), len(wk)))[0]
    for sizes in ((0, 0), (1, 1), (-5, len(wk)), (len(iwk), 0), (6, 11)):
        alone, codes = lotps_alone(call, points, iwk, wk, queries, sizes)
        assert not codes.any()
        close(alone, expected, 0)
    last_start = 2 + iwk[0] * iwk[1]
    for place in (0, 1, 2, 3, last_start - 1, last_start, last_start + 1, len(iwk) - 1):
        for wild in (0, -1, 46_341, 2**30, 2**31 - 1, -(2**31)):
            damaged = np.where(np.arange(len(iwk)) == place, wild, iwk)
            _, codes = lotps_alone(call, points, damaged, wk, queries, (0, 0))
            assert {-1} <= set(codes) <= {0, -1}, (place, wild)
    assert set(lotps_alone(call, points, np.zeros(3, int), wk[:1], queries, (0, 0))[1]) == {-1}
    _, ker, iwk, wk = run_lotps(points[[*range(299), 0]], values, 0, 0, dtype=call.real)
    assert (ker, set(lotps_alone(call, points, iwk, wk, queries, (0, 0))[1])) == (1, {3})


@pytest.mark.parametrize("npi", [-1, 0, 3])
def test_lotps_at_one_point_refuses_fewer_nodes_than_the_fit_lists(npi):
    points, values = sample(2, 300)
    _, _, iwk, wk = run_lotps(points, values, [], [])
    arguments = 2, 10, npi, *points.T, 0.0, 1, 0.5, 1, 0.5, iwk, len(iwk), 0, wk, len(wk), 0, out(1)
    assert library()("dlotps", *arguments, out((), UNSET))[1] == -1


@pytest.mark.parametrize("count", [105, 700])
@pytest.mark.parametrize("name", ["e01sef", "e01sgf", "e01tgf"])
def test_a_node_that_became_nan_is_passed_over_at_one_point_as_in_a_batch(name, count):
    points, values = sample(3 if name == "e01tgf" else 2, count)
    nodes = [*points.T.copy(), values]
    if name == "e01sef":
        evaluate, fit = legacy.e01sff, legacy.e01sef(*nodes)[0:3:2]
    else:
        evaluate, fit = ROUTINES[name][1], ROUTINES[name][0](*nodes)[:2]
    nodes[0][np.abs(points - 0.5).max(1).argmin()] = np.nan
    queries = inner_points(points.shape[1])
    alone = [evaluate(*nodes, *fit, *query[:, None])[0] for query in queries]
    assert np.isfinite(alone).all()
    close(np.ravel(alone), evaluate(*nodes, *fit, *queries.T)[0], 0)
