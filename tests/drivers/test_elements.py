"""IDBVIP, IDSFFT, E01SAF and E01SBF, called from Fortran with floating-point traps on."""

import numpy as np
import pytest
from support import close, lattice, sample, smooth
from support.linking import (
    DRIVERS,
    EXAMPLES,
    EXTRA_FLAGS,
    FC,
    TRAPS,
    Program,
    config,
    figures,
    numbers,
    output_of,
    table,
)
from support.twins import elements as twins

import scatterfit_legacy as sf
from scatterfit_legacy import golden

HARD = twins.hard_sets()
UNSET = -777
every_edition = pytest.mark.parametrize("edition", ["acm", "ncar"])


class Script:
    """Commands for drivers/programs/akima_script.F90."""

    def __init__(self, points, values, ncp=4):
        self.text = ""
        self.nodes(points, values, ncp)

    def add(self, word, *data, md=0, ncp=None, ndp=None, nx=0, ny=0, rows=0):
        self.text += f"{word} {md} {self.ncp if ncp is None else ncp} {ndp or self.ndp} {nx} {ny} {rows}\n"
        self.text += " ".join(str(number) for array in data for number in np.ravel(array)) + "\n" * bool(data)
        return self

    def nodes(self, points, values, ncp=4):
        self.ndp, self.ncp = len(points), ncp
        return self.add("nodes", np.transpose(points), values)

    def at(self, md, queries, **counts):
        return self.add("idbvip", np.transpose(queries), md=md, nx=len(queries), **counts)

    def one_by_one(self, queries):
        for query in queries:
            self.at(2, [query])
        return self

    def grid(self, md, x, y, rows=None):
        return self.add("idsfft", x, y, md=md, nx=len(x), ny=len(y), rows=len(x) if rows is None else rows)


def results(printed):
    return [np.array(line.split()[1:], float) for line in printed.splitlines() if line.startswith("=")]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("akima")

    def built(edition, precision="double", traps=True):
        path = folder / f"{edition}_{precision}_{traps}"
        if not path.exists():
            flags = [f"-DWP={8 if precision == 'double' else 4}", f"-D{edition.upper()}", *EXTRA_FLAGS]
            flags += [TRAPS] * (traps and "flang" not in FC)
            libraries = config("--with", f"akima-{edition}-{precision}", "--libs")
            output_of(FC, *flags, DRIVERS / "akima_script.F90", *libraries, "-o", path, cwd=folder)
        return Program(path)

    return built


def test_e01saf_driver(build):
    assert numbers(build(EXAMPLES / "e01saf_driver.f", TRAPS)(table("nag_2d_30"))) == figures("e01saf_results", "pf")


def test_idsfft_driver(build):
    run = build(EXAMPLES / "idsfft_driver.f", TRAPS, flags=("--with", "akima-acm-single", "--libs"))
    assert numbers(run(table("akima_30"))) == figures("idsfft_results", "f")


def test_burkardts_values(program):
    nodes, expected = (np.reshape(figures(name), (-1, 3)) for name in ("bivar_20", "bivar_results"))
    (values,) = results(program("acm")(Script(nodes[:, :2], nodes[:, 2]).at(1, expected[:, :2]).text))
    np.testing.assert_allclose(values, expected[:, 2], rtol=5e-6)


@pytest.mark.parametrize("case", golden.reference("akima"), ids=lambda case: case["name"])
def test_akimas_originals(program, case):
    script = Script(np.column_stack([case["x"], case["y"]]), case["f"], case["ncp"] or 4)
    (values,) = results(program(case["edition"])(script.at(1, np.column_stack([case["u"], case["v"]])).text))
    close(values, case["q"], 1e-9 * np.abs(case["f"]).max())


@every_edition
@pytest.mark.parametrize("name", HARD)
def test_one_point_many_points_and_the_class_agree_bit_for_bit(program, edition, name):
    points = HARD[name][np.lexsort(HARD[name].T[::-1])]  # so that rows and coordinates break ties alike
    f = sf.AkimaTriangle(points, smooth(points), edition=edition, extrapolate=True)
    queries = np.vstack([twins.hard_queries(points, f.triangles), [[np.nan, 0], [0, np.inf], [1e300, -1e40]]])
    many, *single = results(program(edition)(Script(points, smooth(points)).at(1, queries).one_by_one(queries).text))
    close(np.ravel(single), many, 0)
    close(many, f(queries), 0)


def test_equidistant_neighbours_go_by_input_order(program):
    points, queries = HARD["lattice"], np.random.default_rng(0).random((30, 2))
    (values,) = results(program("acm")(Script(points, smooth(points), ncp=5).at(1, queries).text))
    triangles = sf.AkimaTriangle(points, smooth(points)).triangles
    close(values, twins.akima(points, smooth(points), triangles, queries, 5), 1e-10)


@every_edition
@pytest.mark.parametrize("count", [2, 33])
def test_a_grid_in_any_order_is_set_whole(program, edition, count):
    points, rng = HARD["turned lattice"], np.random.default_rng(0)
    x, y = rng.permutation(np.arange(count) - count // 2) * points[1, 1], np.arange(count)[::-1] * points[1, 1]
    rows = count + 2 * (edition == "ncar")
    queries = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    grid, listed = results(program(edition)(Script(points, smooth(points)).grid(1, x, y, rows).at(3, queries).text))
    close(grid.reshape(count, rows)[:, :count].ravel(), listed, 0)
    assert (grid.reshape(count, rows)[:, count:] == UNSET).all()
    assert UNSET not in listed


@every_edition
def test_values_may_change_unannounced_and_fits_may_take_turns(program, edition):
    (points, values), other, queries = sample(2, 80), sample(2, 80, seed=3), sample(2, 20, seed=4)[0]
    script = Script(points, values).at(1, queries).add("use", md=2).nodes(*other).at(1, queries).add("use", md=1)
    script.add("values", values**2).at(3, queries).at(2, queries[:1]).add("use", md=2).at(2, queries)
    expected = [(points, values), other, (points, values**2), (points, values**2), other]
    for actual, data in zip(results(program(edition)(script.text)), expected, strict=True):
        close(actual, sf.AkimaTriangle(*data, edition=edition, extrapolate=True)(queries[: len(actual)]), 0)


@every_edition
@pytest.mark.parametrize("scale", [1e-30, 1e-8, 1, 1e10, 1e30])
def test_single_precision_is_double_rounded(program, edition, scale):
    points, values = sample(2, 50)
    points, values = (points * scale).astype(np.float32), values.astype(np.float32)
    queries = np.vstack([sample(2, 20, seed=4)[0] * 1.2 * scale, [np.nan, 0]]).astype(np.float32)
    script = Script(points, values).at(1, queries).one_by_one(queries)
    many, *single = results(program(edition, "single")(script.text))
    close(many, sf.AkimaTriangle(points, values, edition=edition, extrapolate=True)(queries).astype(np.float32), 0)
    close(np.ravel(single), many, 0)


@pytest.mark.parametrize(("edition", "ncp"), [("ncar", 4), ("acm", 2), ("acm", 3), ("acm", 30)])
def test_the_fit_stays_within_the_documented_size(program, edition, ncp):
    for count in (count for count in (4, 5, 12, 24, 31, 48, 192) if count > ncp or edition == "ncar"):
        _, iwk = results(program(edition)(Script(*sample(2, count), ncp).at(1, [[0.5, 0.5]]).add("show").text))
        assert iwk[0] > 0
        assert iwk[-1] == -len(iwk)


def refusals():
    points, values = sample(2, 30)
    one, two = [[0.5, 0.5]], [[0.5, 0.5], [0.4, 0.4]]

    def fresh(changed=points):
        return Script(changed, values[: len(changed)])

    def fitted():
        return fresh().at(1, one)

    yield "MD = 4, but it must be 1, 2 or 3", fresh().at(4, one)
    yield "NDP = 3, but it must be at least 4", fresh().at(1, one, ndp=3)
    yield "NIP = 0, but it must be at least 1", fresh().at(1, np.zeros((0, 2)))
    yield "NYI = 0, but", fresh().grid(1, [0.5], [])
    yield "NCP = 1, but it must be at least 2", fresh().at(1, one, ncp=1)
    yield "NCP = 30, but it must be less than NDP = 30", fresh().at(1, one, ncp=30)
    yield "NCP = 3, but IWK holds a fit for NCP = 4", fitted().at(2, one, ncp=3)
    yield "NZI = 1, but it must be at least 2", fresh().grid(1, [0.1, 0.2], [0.5], rows=1)
    yield "NDP = 29, but IWK holds a fit for NDP = 30", fitted().at(2, one, ndp=29)
    yield "had NIP = 1, but this one has NIP = 2", fitted().at(3, two)
    yield "NXI = 2 and NYI = 1, but this one has NXI = 1", fresh().grid(1, two[0], [0]).grid(3, [0], two[0])
    yield "IWK holds no fit", fresh().at(2, one)
    yield "from a newer scatterfit-legacy", fitted().add("poke", [1, 52_600_002], nx=1).at(2, one)
    yield "Nodes 3 and 30 coincide", fresh(points[[*range(29), 2]]).at(1, one)
    yield "All the nodes are collinear", fresh(lattice(30, 1) @ [[0.1, 0.7], [0, 0]]).at(1, one)
    yield "YD(5) = NaN", fresh(np.where(points == points[4, 1], np.nan, points)).at(1, one)
    yield "ZD(7) = Inf", fitted().add("values", np.where(values == values[6], np.inf, values)).at(2, points[6:7])


@every_edition
def test_an_error_is_named_and_then_acm_returns_and_ncar_stops(program, edition):
    for words, script in refusals():
        if words.startswith("NZI" if edition == "acm" else "NCP"):
            continue
        done = program(edition)(script.text, check=False)
        message = done.stdout if edition == "acm" else done.stderr
        assert words in " ".join(message.replace("**", "").split())
        assert done.returncode == (edition == "ncar")
        assert edition == "ncar" or (results(done.stdout)[-1] == UNSET).all()


def test_a_failed_fit_leaves_none_behind(program):
    script = Script(*sample(2, 30)).at(1, [[0.5, 0.5]]).at(1, [[0.5, 0.5]], ncp=1).at(2, [[0.5, 0.5]])
    assert "IWK holds no fit" in program("acm")(script.text)


@every_edition
def test_altered_iwk_gives_a_message_or_at_worst_a_wrong_value(program, edition):
    points, rng = HARD["rounded lattice"], np.random.default_rng(0)
    queries = rng.uniform(-0.5, 1.5, (20, 2))
    wild = [0, -1, 1, 2, 3, 80, 81, 82, 128, 157, 2**30, 2**31 - 1, -(2**31)]
    printed = ""
    for trials in [300] if edition == "acm" else [1] * 60:  # the other edition stops at the first error
        script = Script(points, smooth(points)).at(1, queries)
        for _ in range(trials):
            count = rng.choice([1, 5, 200])
            places = rng.integers(1, rng.choice([17, 27 * len(points)], p=[0.1, 0.9]), count)
            script.add("poke", np.column_stack([places, rng.choice(wild, count)]), nx=count)
            script.at(2, queries[:5]).at(2, queries) if rng.integers(2) else script.at(2, queries)
        done = program(edition, traps=False)(script.text, check=False)
        assert done.returncode == 0 or "The program stops" in done.stderr, done.stderr
        printed += done.stdout + done.stderr
    assert "IWK is damaged" in printed


def test_threads_share_fits_and_make_their_own(build):
    flags = ("--with", "akima-acm-double", "--fflags", "--libs")
    assert numbers(build(DRIVERS / "element_threads.f90", "-fopenmp", TRAPS, flags=flags)()) == [0, 9000]
