"""IDBVIP, IDSFFT, E01SAF and E01SBF, called from Fortran with floating-point traps on."""

import numpy as np
import pytest
from support import close, lattice, sample, smooth
from support.akima import UNSET, Script, every_edition, results
from support.linking import DRIVERS, EXAMPLES, TRAPS, figures, numbers, table
from support.reference import elements as reference

import scatterfit_legacy as sf
from scatterfit_legacy import golden

HARD = reference.hard_sets()
PINWHEEL = [(1, 0), (0.2, -0.3)]  # the radius and the turn of its outer nodes, and of its inner ones


def test_e01saf_driver(build):
    assert numbers(build(EXAMPLES / "e01saf_driver.f", TRAPS)(table("nag_2d_30"))) == figures("e01saf_results", "pf")


def test_idsfft_driver(build):
    run = build(EXAMPLES / "idsfft_driver.f", TRAPS, flags=("--with", "akima-acm-single", "--libs"))
    assert numbers(run(table("akima_30"))) == figures("idsfft_results", "f")


def test_burkardts_values(akima):
    nodes, expected = (np.reshape(figures(name), (-1, 3)) for name in ("bivar_20", "bivar_results"))
    (values,) = results(akima("acm")(Script(nodes[:, :2], nodes[:, 2]).at(1, expected[:, :2]).text))
    np.testing.assert_allclose(values, expected[:, 2], rtol=5e-6)


@pytest.mark.parametrize("case", golden.reference("akima"), ids=lambda case: case["name"])
def test_akimas_originals(akima, case):
    script = Script(np.column_stack([case["x"], case["y"]]), case["f"], case["ncp"] or 4)
    (values,) = results(akima(case["edition"])(script.at(1, np.column_stack([case["u"], case["v"]])).text))
    close(values, case["q"], 1e-9 * np.abs(case["f"]).max())


@every_edition
@pytest.mark.parametrize("name", HARD)
def test_one_point_and_many_points_agree_bit_for_bit_and_so_does_the_class_without_ties(akima, edition, name):
    points = HARD[name]
    f = sf.AkimaTriangle(points, smooth(points), edition=edition, extrapolate=True)
    queries = np.vstack([reference.hard_queries(points, f.triangles), [[np.nan, 0], [0, np.inf], [1e300, -1e40]]])
    many, *single = results(akima(edition)(Script(points, smooth(points)).at(1, queries).one_by_one(queries).text))
    close(np.ravel(single), many, 0)
    if name == "random":
        close(many, f(queries), 0)


@pytest.mark.parametrize("count", [1, 9], ids=["one point", "many points"])
def test_a_walk_that_circles_in_a_mesh_that_is_not_delaunays_still_ends(akima, count):
    """Six triangles form a pinwheel around the seventh, and a walk to its centre turns with them for ever."""
    angles = np.arange(3) * (2 * np.pi / 3)
    points = np.vstack([radius * np.c_[np.cos(angles + turn), np.sin(angles + turn)] for radius, turn in PINWHEEL])
    place = np.argsort(np.lexsort(points.T[::-1])) + 1  # so few nodes are numbered by x, then y
    blades = [[(k, (k + 1) % 3, 3 + k), ((k + 1) % 3, 3 + (k + 1) % 3, 3 + k)] for k in range(3)]
    triangles = [*np.reshape(blades, (6, 3)).tolist(), [3, 4, 5]]
    beyond = {(t[k - 1], t[k - 2]): number for number, t in enumerate(triangles, 1) for k in range(3)}
    mesh = np.ravel([[*place[t], *(beyond.get((t[k - 2], t[k - 1]), 0) for k in range(3))] for t in triangles])
    script = Script(points, 1 + points @ [2, 3]).at(1, points[:1])
    script.add("poke", np.c_[16 + 4 * len(points) + 1 + np.arange(len(mesh)), mesh], nx=len(mesh))
    close(results(akima("ncar")(script.at(2, np.zeros((count, 2))).text))[-1], np.ones(count))


@every_edition
@pytest.mark.parametrize("count", [2, 33])
def test_a_grid_in_any_order_is_set_whole(akima, edition, count):
    points, rng = HARD["turned lattice"], np.random.default_rng(0)
    x, y = rng.permutation(np.arange(count) - count // 2) * points[1, 1], np.arange(count)[::-1] * points[1, 1]
    rows = count + 2 * (edition == "ncar")
    queries = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
    grid, listed = results(akima(edition)(Script(points, smooth(points)).grid(1, x, y, rows).at(3, queries).text))
    close(grid.reshape(count, rows)[:, :count].ravel(), listed, 0)
    assert (grid.reshape(count, rows)[:, count:] == UNSET).all()
    assert UNSET not in listed


@every_edition
def test_values_may_change_unannounced_and_fits_may_take_turns(akima, edition):
    (points, values), other, queries = sample(2, 80), sample(2, 80, seed=3), sample(2, 20, seed=4)[0]
    script = Script(points, values).at(1, queries).add("use", md=2).nodes(*other).at(1, queries).add("use", md=1)
    script.add("values", values**2).at(3, queries).at(2, queries[:1]).add("use", md=2).at(2, queries)
    expected = [(points, values), other, (points, values**2), (points, values**2), other]
    for actual, data in zip(results(akima(edition)(script.text)), expected, strict=True):
        close(actual, sf.AkimaTriangle(*data, edition=edition, extrapolate=True)(queries[: len(actual)]), 0)


@every_edition
@pytest.mark.parametrize("scale", [1e-30, 1e-8, 1, 1e10, 1e30])
def test_single_precision_is_double_rounded(akima, edition, scale):
    points, values = sample(2, 50)
    points, values = (points * scale).astype(np.float32), values.astype(np.float32)
    queries = np.vstack([sample(2, 20, seed=4)[0] * 1.2 * scale, [np.nan, 0]]).astype(np.float32)
    script = Script(points, values).at(1, queries).one_by_one(queries)
    many, *single = results(akima(edition, "single")(script.text))
    close(many, sf.AkimaTriangle(points, values, edition=edition, extrapolate=True)(queries).astype(np.float32), 0)
    close(np.ravel(single), many, 0)


@every_edition
@pytest.mark.parametrize("precision", ["single", "double"])
def test_extreme_lattices_and_values_raise_no_exception_and_scale_exactly(akima, edition, precision):
    points, axis = lattice(6, 5) / 4, np.linspace(-1, 2, 25)
    values, most = smooth(points).astype(np.float32).astype(float), 100 if precision == "single" else 440

    def scaled(length, height):
        script = Script(points * length, values * height, ncp=5).grid(1, axis * length, axis * length)
        return np.concatenate(results(akima(edition, precision)(script.at(2, [[length, length]]).text))) / height

    for length in (2.0**-most, 2.0**20, 2.0**most):
        for height in (2.0**-most, 2.0**most):
            close(scaled(length, height), scaled(1, 1), 0)


@pytest.mark.parametrize(("edition", "ncp"), [("ncar", 4), ("acm", 2), ("acm", 3), ("acm", 30)])
def test_the_fit_stays_within_the_documented_size(akima, edition, ncp):
    for count in (count for count in (4, 5, 12, 24, 31, 48, 192) if count > ncp or edition == "ncar"):
        _, iwk = results(akima(edition)(Script(*sample(2, count), ncp).at(1, [[0.5, 0.5]]).add("show").text))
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
def test_an_error_is_named_and_then_acm_returns_and_ncar_stops(akima, edition):
    for words, script in refusals():
        if words.startswith("NZI" if edition == "acm" else "NCP"):
            continue
        done = akima(edition)(script.text, check=False)
        message = done.stdout if edition == "acm" else done.stderr
        assert words in " ".join(message.replace("**", "").split())
        assert done.returncode == (edition == "ncar")
        assert edition == "ncar" or (results(done.stdout)[-1] == UNSET).all()


def test_a_failed_fit_leaves_none_behind(akima):
    script = Script(*sample(2, 30)).at(1, [[0.5, 0.5]]).at(1, [[0.5, 0.5]], ncp=1).at(2, [[0.5, 0.5]])
    assert "IWK holds no fit" in akima("acm")(script.text)


@every_edition
def test_altered_iwk_gives_a_message_or_at_worst_a_wrong_value(akima, edition):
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
            if rng.integers(8) == 0:
                script.grid(2, *np.linspace([-0.5, -0.5], 1.5, 32).T)  # so fine that it is swept
        done = akima(edition, traps=False)(script.text, check=False)
        assert done.returncode == 0 or "The program stops" in done.stderr, done.stderr
        printed += done.stdout + done.stderr
    assert "IWK is damaged" in printed


def test_threads_share_fits_and_make_their_own(build):
    flags = ("--with", "akima-acm-double", "--fflags", "--libs")
    assert numbers(build(DRIVERS / "element_threads.f90", "-fopenmp", TRAPS, flags=flags)()) == [0, 9000]
