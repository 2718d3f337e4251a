"""IDBVIP, IDSFFT and E01SAF on lattices, where the order of the input decides the diagonals and the neighbours."""

import numpy as np
import pytest
from support import close, lattice, sample, smooth
from support.akima import Script, every_edition, results, stored_mesh
from support.linking import DRIVERS, TRAPS
from support.reference import lattices as reference

import scatterfit_legacy as sf
from scatterfit_legacy import golden, legacy

KINDS = list(reference.tied_sets(np.random.default_rng(0)))
PRECISIONS = {"single": np.float32, "double": np.float64}


def cases(*editions):
    chosen = [case for case in golden.reference("lattices") if case["edition"] in editions]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: f"{case['edition']}, {case['name']}")


def listed(triangles):
    return sorted(map(sorted, np.asarray(triangles).tolist()))


def any_triangles(points):
    return sf.RenkaClineTriangle(points, np.zeros(len(points))).triangles


def fit_of(program, points, ncp):
    _, iwk = results(program(Script(points, np.zeros(len(points)), ncp).at(1, points[:1]).add("show").text))
    return stored_mesh(iwk)


@cases("acm", "ncar")
def test_akimas_originals(akima, case):
    points, queries = (np.column_stack([case[key] for key in keys]) for keys in ("xy", "uv"))
    script = Script(points, case["f"], case.get("ncp", 4)).at(1, queries).add("show")
    script.grid(1, *queries.T).one_by_one(queries)
    many, iwk, grid, *single = results(akima(case["edition"])(script.text))
    for values in (many, grid[:: len(queries) + 1], np.ravel(single)):
        close(values, case["q"], 1e-9 * np.abs(case["f"]).max())
    triangles, neighbours = stored_mesh(iwk)
    assert listed(triangles + 1) == case["triangles"]
    assert (neighbours + 1).tolist() == case.get("neighbours", [[]] * len(points))


@cases("acm", "ncar")
def test_the_reference_has_the_originals_order_and_lists(case):
    points = np.column_stack([case["x"], case["y"]])
    assert np.add(reference.akima_order(points, case["edition"]), 1).tolist() == case["order"]
    assert (
        listed(np.add(reference.akima_triangles(points, any_triangles(points), case["edition"]), 1))
        == case["triangles"]
    )
    for k, expected in enumerate(case.get("neighbours", [])):
        assert np.add(reference.acm_neighbours(points, k, case["ncp"]), 1).tolist() == expected


@cases("624")
def test_algorithm_624(build, case):
    nodes, queries = np.column_stack([case["points"], case["values"]]), case["queries"]
    text = f"{len(nodes)} {len(queries)}\n" + " ".join(map(str, [*nodes.ravel(), *np.ravel(queries)]))
    triang, grads, values, codes = results(build(DRIVERS / "e01saf_results.f90", TRAPS)(text))
    ends = triang[6 * len(nodes) :].astype(int)
    assert [own.tolist() for own in np.split(triang, ends)[:-1]] == case["adjacency"]
    close(grads, np.ravel(case["grads"]), 1e-7 * np.abs(case["grads"]).max())
    close(values, case["q"], 1e-9 * np.abs(case["values"]).max())
    assert (codes == 3 * np.array(case["outside"])).all()


@every_edition
@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_akimas_routines_agree_with_the_reference(akima, edition, precision, kind):
    rng = np.random.default_rng([KINDS.index(kind), len(edition), precision == "single"])
    nodes = reference.tied_sets(rng, most=7)[kind].astype(PRECISIONS[precision])
    for points, ncp in zip(reference.in_each_order(nodes, rng), rng.permutation([2, 4, 5, 7]), strict=True):
        triangles, neighbours = fit_of(akima(edition, precision), points, ncp)
        assert listed(triangles) == listed(reference.akima_triangles(points, any_triangles(points), edition))
        if edition == "acm":
            assert neighbours.tolist() == [reference.acm_neighbours(points, k, ncp) for k in range(len(points))]


@pytest.mark.parametrize("kind", KINDS)
def test_e01saf_agrees_with_the_reference(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for points in reference.in_each_order(reference.tied_sets(rng, most=7)[kind], rng):
        triang, _, _ = legacy.e01saf(*points.T, np.zeros(len(points)))
        lists = np.split(triang, triang[6 * len(points) :])[:-1]
        edges = {frozenset([k, other - 1]) for k, own in enumerate(lists) for other in own if other}
        expected = reference.delaunay(points, any_triangles(points), np.arange(len(points)))
        assert edges == {frozenset([t[k - 1], t[k]]) for t in expected for k in range(3)}


def test_a_lone_near_tie_is_settled_by_the_corners_distances(akima):
    """The four nodes miss a circle by far more than rounding, and no others tie."""
    around = sample(2, 60)[0] * 8 - 4
    for stretch in (1 - 1e-8, 1 + 1e-8):
        points = np.vstack([around[np.abs(around).max(1) > 1], [[0.5 * stretch, 0], [0, 0.5], [-0.5, 0], [0, -0.5]]])
        expected = reference.akima_triangles(points, any_triangles(points), "ncar")
        assert listed(fit_of(akima("ncar"), points, 4)[0]) == listed(expected)


@pytest.mark.parametrize("scale", [2.0**-100, 2.0**100])
def test_single_precision_ties_do_not_depend_on_its_range(akima, scale):
    points = (lattice(7, 6) * [0.1, 0.3]).astype(np.float32)
    expected, actual = (fit_of(akima("acm", "single"), points * np.float32(factor), 5) for factor in (1, scale))
    assert listed(actual[0]) == listed(expected[0])
    assert actual[1].tolist() == expected[1].tolist()


@pytest.mark.parametrize(("side", "scanned"), [(80, True), (190, False)])
def test_beyond_the_cap_on_the_scan_the_lowest_numbers_win(akima, side, scanned):
    points = lattice(side, side)
    some = np.random.default_rng(0).integers(len(points), size=40)
    by_scan = [reference.acm_neighbours(points, k, 5) for k in some]
    lowest = [sorted(np.argsort(reference.squares(points, points[k]), kind="stable")[1:6]) for k in some]
    assert by_scan != lowest
    assert fit_of(akima("acm"), points, 5)[1][some].tolist() == (by_scan if scanned else lowest)


@every_edition
def test_the_class_ignores_the_order_that_the_routine_follows(akima, edition):
    points, queries = lattice(7, 7) / 6, sample(2, 30)[0]
    orders = points, np.random.default_rng(0).permutation(points)
    routine = [results(akima(edition)(Script(nodes, smooth(nodes)).at(1, queries).text))[0] for nodes in orders]
    assert np.abs(np.subtract(*routine)).max() > 1e-6
    close(*(sf.AkimaTriangle(nodes, smooth(nodes), edition=edition)(queries) for nodes in orders), 0)
