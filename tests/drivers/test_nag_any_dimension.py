"""E01TKF, E01TMF, E01ZMF and their evaluators, called from Fortran with floating-point traps on."""

from dataclasses import replace

import numpy as np
import pytest
from support import close, inner_points, polynomial, sample
from support.by_name import library, nag_fit
from support.linking import EXAMPLES, TRAPS, figures, numbers, table
from support.reference import shepard as reference

import scatterfit_legacy as sf
from scatterfit_legacy import golden

LARGEST = np.finfo(float).max
every_fit = pytest.mark.parametrize(("name", "dims"), [("e01tkf", 4), ("e01tmf", 5), ("e01zmf", 2), ("e01zmf", 6)])


@pytest.mark.parametrize(("name", "dims"), [("e01tkf", 4), ("e01tmf", 5), ("e01zmf", 6)])
def test_the_examples(build, name, dims):
    assert numbers(build(EXAMPLES / f"{name}_driver.f", TRAPS)(table(f"nag_{dims}d_30"))) == figures(f"{name}_results")


@pytest.mark.parametrize("integer8", [False, True], ids=["integer4", "integer8"])
@pytest.mark.parametrize("case", golden.reference("qshepm"), ids=lambda case: case["name"])
def test_the_originals_results(case, integer8):
    for name in ("e01zmf", "e01tkf")[: 1 + (len(case["points"][0]) == 4)]:
        fit = nag_fit(library("double", integer8), name, case["points"], case["values"], case["nw"], case["nq"])
        assert fit.ifail == case["ier"]
        if not fit.ifail:
            expected = np.array(case["q"], float)
            results, codes = fit.at(case["queries"], one_by_one=True)
            close(results[:, 0], np.nan_to_num(expected, nan=LARGEST), 1e-9 * np.nanmax(np.abs(expected)))
            assert (codes == 3 * np.isnan(expected)).all()


@pytest.mark.parametrize(
    ("name", "dims", "least", "nw", "nq"),
    [("e01tkf", 4, 16, 32, 38), ("e01tmf", 5, 23, 32, 50), ("e01zmf", 2, 8, 24, 14), ("e01zmf", 6, 30, 112, 67)],
)
def test_the_defaults_and_each_code_of_a_fit(name, dims, least, nw, nq):
    points, values = sample(dims, 130)
    default, given = (nag_fit(library(), name, points, values, *counts) for counts in ((-1, 0), (nw, nq)))
    close(default.rq, given.rq, 0)
    terms = dims * (dims + 3) // 2
    cases = [(1, points, counts) for counts in ((130, 0), (0, 130), (0, terms - 1))]
    cases += [(0, points, (129, 129)), (0, points, (1, terms)), (0, points[:least], ()), (1, points[: least - 1], ())]
    cases += [(1, np.where(points == points[7, -1], np.nan, points), ()), (2, points[[*range(129), 3]], ())]
    cases += [(3, points[:, [*range(dims - 1), 0]], ())]
    for ifail, nodes, counts in cases:
        fit = nag_fit(library(), name, nodes, values[: len(nodes)], *counts)
        assert fit.ifail == ifail, counts
        assert fit.at(points[:1])[1] == (1 if len(nodes) < least else 2 if ifail else 0)
    assert nag_fit(library(), name, points, np.append(values[1:], np.inf)).ifail == 1
    assert default.at(points[:1], n=0)[1] == 1
    assert replace(default, points=points[:-1]).at(points[:1])[1] == 2


@pytest.mark.parametrize("dims", [1, 33])
def test_dimensions_out_of_range(dims):
    fit = nag_fit(library(), "e01zmf", *sample(dims, 600))
    assert (fit.ifail, fit.at(fit.points[:1])[1]) == (1, 1)


@every_fit
@pytest.mark.parametrize("scale", [1, 2.0**-332, 2.0**332], ids=["1", "1e-100", "1e100"])
def test_awkward_queries_give_the_same_bits_alone_and_together(name, dims, scale):
    points = sample(dims, 300)[0]
    fit = nag_fit(library(), name, points * scale, polynomial(points, 2))
    near = np.vstack([reference.awkward_queries(points), inner_points(dims)])
    far = [[0.5 * scale] * (dims - 1) + [last] for last in (9 * scale, 1e140, -LARGEST, np.inf, np.nan)]
    queries = np.vstack([near * scale, far])
    (together, code), (alone, codes) = fit.at(queries), fit.at(queries, one_by_one=True)
    close(alone, together, 0)
    assert (code, codes.tolist()) == (3, [0] * len(near) + [3] * len(far))
    assert (together[len(near) :] == LARGEST).all()
    close(together[: len(near), 0], polynomial(near, 2), 1e-11)
    slopes = np.transpose([polynomial(near + h, 2) - polynomial(near - h, 2) for h in np.eye(dims) / 2])
    close(together[: len(near), 1:] * scale, slopes, 1e-9)


@pytest.mark.parametrize("dims", [4, 7])
def test_the_index_misses_no_node(dims):
    for label, points in reference.straining_sets(dims, 700):
        values = np.cos(np.arange(len(points)))
        fit, f = nag_fit(library(), "e01zmf", points, values), sf.RenkaShepard(points, values)
        assert fit.ifail == 0, label
        rq = fit.rq.copy()
        rq[2 * dims + 1 + len(points) :] = 0  # with no slopes, every weight shows
        queries = reference.around_the_spheres(points, f.radii, 100)
        expected = reference.blend(points, values, f.radii, np.zeros((len(points), 1)), queries, 2)
        for one_by_one in (False, True):
            close(replace(fit, rq=rq).at(queries, one_by_one)[0][:, 0], np.nan_to_num(expected, nan=LARGEST), 1e-11)


@every_fit
def test_a_damaged_iq_gives_a_code_or_at_worst_a_wrong_value(name, dims):
    fit, rng, seen = nag_fit(library(), name, *sample(dims, 300)), np.random.default_rng(0), set()
    queries = np.vstack([inner_points(dims, 10), fit.points[:3]])
    for trial in range(16):
        iq, count = fit.iq.copy(), rng.choice([1, 5, 200])
        iq[rng.integers(1, len(iq), count)] = rng.choice([0, -1, 1, 300, 301, 2**30, 2**31 - 1, -(2**31)], count)
        seen |= set(replace(fit, iq=iq).at(queries, one_by_one=bool(trial % 2))[1])
    assert {0, 2} <= seen <= {0, 2, 3}
