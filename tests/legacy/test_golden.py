"""The published figures and the original programs' results, through the legacy calls and the classes."""

from functools import partial

import numpy as np
import pytest
from scipy.interpolate import CloughTocher2DInterpolator, NearestNDInterpolator
from support import ROUTINES, close, run_lotps

import scatterfit_legacy as sf
from scatterfit_legacy import _cli as cli
from scatterfit_legacy import golden, legacy

by_name = {"ids": lambda case: case["name"]}


def printed(name):
    table = np.array([list(row.values()) for row in golden.published(name)])
    return table[:, :-1], table[:, -1]


def method1_by_routines(points, values):
    rnw, _, fnodes, _, _ = legacy.e01sef(*points.T, values)
    return lambda xi: legacy.e01sff(*points.T, values, rnw, fnodes, *xi.T)[0]


def method2_by_routines(points, values):
    iq, rq, _ = legacy.fntgen(*points.T, values)
    return lambda xi: np.ma.masked_equal(legacy.fntval(*points.T, values, iq, rq, *xi.T, ifail=1)[0], 0)


@pytest.mark.parametrize("row", golden.published("table1"), ids=lambda row: f"{row['method']}-{row['nodes']}")
def test_table1(row):
    first = row["method"] == "I"
    cls = sf.FrankeNielsonShepard if first else sf.FrankeNielsonTriangle
    fits = [cls, method1_by_routines if first else method2_by_routines]
    if row["nodes"] == "franke_33":
        fits = [partial(cls, fallback="constant")]
    for fit in fits:
        score = golden.score(fit, row["nodes"])
        tolerance = 0.00006 if first else 0.0001
        close(score[1:3], [row["mean"], row["rms"]], tolerance)
        close(score.max, row["max"], 0.0006 if not first and row["nodes"] == "franke_33" else tolerance)
        assert score.outside == (0 if first else {"franke_100": 13, "franke_33": 0, "lawson_25": 54}[row["nodes"]])


@pytest.mark.parametrize("fit", [sf.FrankeNielsonShepard, method1_by_routines])
def test_set_2_with_the_linear_fallback(fit):
    close(golden.score(fit, "franke_33")[:3], [0.18442, 0.03434, 0.04798], 5e-6)


def test_e01sef_example():
    points, values = golden.data("nag_2d_30")
    queries, expected = printed("e01sef_results")
    f = sf.FrankeNielsonShepard(points, values)
    rnw, rnq, _, minnq, _ = legacy.e01sef(*points.T, values)
    for parameters in ((rnw, rnq, minnq), (f.rw, f.rq, f.fewest_neighbours)):
        close(parameters, [8.22, 11.62, 4], 0.005)
    close(f(queries), expected, 0.005)
    close(method1_by_routines(points, values)(queries), expected, 0.005)


@pytest.mark.parametrize(("name", "tolerance"), [("e01sgf", 0.005), ("e01tgf", 0.00005)])
def test_renka_examples(name, tolerance):
    fit, evaluate, dims = ROUTINES[name]
    points, values = golden.data(f"nag_{dims}d_30")
    queries, expected = printed(f"{name}_results")
    close(sf.RenkaShepard(points, values)(queries), expected, tolerance)
    close(evaluate(*points.T, values, *fit(*points.T, values)[:2], *queries.T)[0], expected, tolerance)


@pytest.mark.parametrize("case", golden.reference("renka"), **by_name)
def test_renka_reference(case):
    points, values = np.array(case["points"]), np.array(case["values"])
    fit, evaluate, _ = ROUTINES["e01sgf" if points.shape[1] == 2 else "e01tgf"]
    iq, rq, ifail = fit(*points.T, values, case["nw"], case["nq"], ifail=1)
    f = sf.RenkaShepard(points, values, nq=case["nq"] or None, nw=case["nw"] or None)
    assert ifail == case["ifail"]
    close(f(points), values, 0)
    if ifail:
        return
    queries, q, gradient = (np.array(case[key], float) for key in ("queries", "q", "gradient"))
    *results, ifail = evaluate(*points.T, values, iq, rq, *queries.T, ifail=1)
    results = np.where(np.array(results) == np.finfo(float).max, np.nan, results)
    assert ifail == 3
    for value, slope in ((f(queries), f.gradient(queries)), (results[0], results[1:].T)):
        close(value, q, 1e-9)
        close(slope, gradient, 1e-7)


@pytest.mark.parametrize("case", golden.reference("lotps"), **by_name)
def test_lotps_reference(case):
    points, values, lines = np.array(case["points"]), np.array(case["values"]), case["grid_lines"]
    call = partial(run_lotps, points, values, case["xo"], case["yo"], case["nppr"], lines=lines)
    fo, ker, iwk, wk = call()
    assert (ker, iwk.tolist(), len(iwk), len(wk)) == (0, case["iwk"], case["niwku"], case["nwku"])
    close(fo, case["fo"], 1e-9)
    if "wk" in case:
        close(wk, case["wk"], 1e-7 * np.abs(case["wk"]).max())
    f = sf.LocalThinPlate(points, values, nppr=case["nppr"] or 10, grid_lines=lines)
    close(f.grid(case["xo"], case["yo"]), case["fo"], 1e-9)
    if "sparse" not in case["name"]:
        fo, ker, iwk, _ = call(dtype=np.float32)
        assert (ker, iwk.tolist(), fo.dtype) == (0, case["iwk"], np.float32)
        close(fo, case["fo"], 1e-4)


def test_verify_redraws_the_figures(tmp_path):
    assert cli.main(["verify", "--plot", str(tmp_path / "figures")]) == 0
    assert [path.stat().st_size > 10_000 for path in (tmp_path / "figures").glob("*.png")] == [True] * 5


def test_score_takes_any_interpolator():
    assert golden.score(CloughTocher2DInterpolator).outside == 13
    assert golden.score(NearestNDInterpolator, "lawson_25", golden.cliff).outside == 0
    close(golden.score(lambda *_: lambda xi: golden.franke(*xi.T) + 0.25), [0.25, 0.25, 0.25, 0])
