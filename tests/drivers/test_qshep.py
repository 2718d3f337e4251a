"""QSHEP2, QSHEP3, CSHEP2 and their evaluators, called from Fortran with floating-point traps on."""

from dataclasses import replace

import numpy as np
import pytest
from support import central_differences, close, inner_points, sample, smooth
from support.by_name import OWN, UNSET, library, own_fit
from support.linking import DRIVERS, EMULATOR, EXAMPLES, TRAPS, command, figures, numbers, table
from support.reference import shepard as reference

from scatterfit_legacy import golden, legacy

FORMS = [(name, "double") for name in OWN] + [("qshep2", "single"), ("qshep3", "single")]
every_fit = pytest.mark.parametrize("name", OWN)
every_form = pytest.mark.parametrize(("name", "precision"), FORMS)
every_width = pytest.mark.parametrize("integer8", [False, True], ids=["integer4", "integer8"])
ROUNDING = {"double": 1e-11, "single": 1e-5}


def fitted(name, precision="double", count=200, **counts):
    return own_fit(library(precision), name, *sample(OWN[name][1], count), **counts)


def radii_of(fit):
    return fit.radii.astype(float) ** (1 if fit.name == "cshep2" else 0.5)


def summed(fit, queries):
    queries = np.asarray(queries, fit.call.real)
    return reference.blend(fit.points, fit.values, radii_of(fit), fit.a, queries, 2 + (fit.name == "cshep2"))


def agree(actual, expected, tolerance):
    expected = np.nan_to_num(np.array(expected, float))
    close(actual, expected, tolerance * np.abs(expected).max())


def test_the_examples(build):
    run = build(EXAMPLES / "qshep2_driver.f", TRAPS, flags=("--with", "qshep-single"))
    assert numbers(run(table("nag_2d_30") + table("e01sgf_results"))) == figures("e01sgf_results")
    run = build(EXAMPLES / "qshep3_driver.f", TRAPS, flags=("--with", "qshep-double"))
    assert numbers(run(table("nag_3d_30"))) == figures("e01tgf_results")
    assert numbers(build(EXAMPLES / "cshep2_driver.f", TRAPS)(table("franke_100"))) == figures("cshep2_errors")[1:3]


@pytest.mark.parametrize("driver", ["qshep2_driver.f", "qshep3_driver.f"])
def test_no_precision_is_guessed(build, driver):
    with pytest.raises(AssertionError, match=f"undefined.*{driver[:6]}_"):
        build(EXAMPLES / driver)


@every_width
@pytest.mark.parametrize(("family", "precision"), [("qshep", "double"), ("qshep", "single"), ("cshep2", "double")])
def test_the_originals_results(family, precision, integer8):
    for case in golden.reference(family):
        cubic, queries = family == "cshep2", case.get("queries")
        name = family if cubic else f"qshep{len(case['points'][0])}"
        counts = case["nc" if cubic else "nq"], case["nw"], case["nr"]
        fit = own_fit(library(precision, integer8), name, case["points"], case["values"], *counts)
        assert fit.ier == case["ier"]
        if fit.ier:
            continue
        if precision == "single":
            double = own_fit(library(), name, fit.points, fit.values, *counts)
            close(fit.a, double.a.astype(np.float32), 0)
            agree(fit.grd(queries)[0], double.grd(np.float32(queries))[0], 1e-5)
            if "damping" in case["name"]:  # rounding the nodes moves such a fit
                continue
        sizes, values, slopes = (1e-9, 1e-9, 1e-7) if precision == "double" else (1e-6, 1e-4, 1e-4)
        assert not fit.lcell.any()
        for actual, key in ((fit.least, "xmin"), (fit.cell_size, "dx"), (fit.rmax, "rmax")):
            agree(actual, case[key], sizes)
        agree(fit.radii, case["rw" if cubic else "rsq"], sizes)
        agree(fit.a, case["a"], values)
        agree(fit.val(queries), case["q"], values)
        for suffix in ("grd", "hes")[: 1 + cubic]:
            results, codes = fit.grd(queries, suffix)
            assert codes.tolist() == [2 * (q is None) for q in case["q"]]
            agree(results[:, 0], case["q"], values)
            agree(results[:, 1 : 1 + len(fit.least)], case["gradient"], slopes)
        if cubic:
            agree(results[:, 3:], case["hessian"], slopes)
        else:
            agree(replace(fit, values=np.array(case["other_f"])).val(queries), case["q_other_f"], values)


@every_form
def test_each_code_of_a_fit_and_that_evaluating_a_failed_one_is_harmless(name, precision):
    _, dims, terms, *_ = OWN[name]
    points, values = sample(dims, 70)
    spoilt = np.arange(70) == 5
    cases = [
        (1, points, values, counts) for counts in ({"nq": terms - 1}, {"nq": 41}, {"nw": 0}, {"nw": 41}, {"nr": 0})
    ]
    cases += [(1, points[:20], values[:20], {count: 20}) for count in ("nq", "nw")]
    cases += [(1, points[:terms], values[:terms], {}), (0, points[: terms + 1], values[: terms + 1], {"nw": 1})]
    cases += [(1, np.where(spoilt[:, None], np.nan, points), values, {})]
    cases += [(1, points, np.where(spoilt, np.inf, values), {}), (0, points, values, {"nq": 40, "nw": 40})]
    twice = points[[*range(69), 3]]
    cases += [(2, twice, values, {}), (2, twice[:, [*range(dims - 1), 0]], values, {})]
    cases += [(3, points[:, [*range(dims - 1), 0]], values, {}), (3, points * (np.arange(dims) > 0), values, {})]
    for ier, nodes, f, counts in cases:
        fit = own_fit(library(precision), name, nodes, f, **counts)
        assert fit.ier == ier, counts
        if ier != 1:
            close(fit.least, fit.points.min(0), 0)
            close(fit.cell_size, np.ptp(fit.points, axis=0) / 3, ROUNDING[precision])
            assert not fit.lcell.any()
        if ier:
            results, codes = fit.grd(points[:1])
            assert (fit.rmax, fit.val(points[:1]), codes) == (-1, 0, 1)
            assert (results == UNSET).all()


@every_form
def test_each_code_of_an_evaluation(name, precision):
    fit = fitted(name, precision)
    dims, terms = OWN[name][1:3]
    huge = np.finfo(fit.call.real).max
    outside = [[0.5] * (dims - 1) + [far] for far in (3, -1e30, huge, -huge, np.inf, np.nan)]
    flat = [{"cell_size": fit.cell_size * (np.arange(dims) != axis)} for axis in range(dims)]
    for suffix in ("grd", "hes")[: 1 + (name == "cshep2")]:
        results, codes = fit.grd(outside, suffix)
        assert (set(codes), results.any(), fit.val(outside).any()) == ({2}, False, False)
        for change in ({"n": terms}, {"nr": 0}, {"rmax": -1.0}, {"rmax": np.nan}, *flat):
            results, codes = replace(fit, **change).grd(inner_points(dims, 1), suffix)
            assert (codes, set(results.flat), replace(fit, **change).val(inner_points(dims, 1))) == (1, {UNSET}, 0)


@every_form
def test_callers_habits(name, precision):
    """Each call here is also in a new process, on copies of the arrays, and with no interface."""
    fit, queries = fitted(name, precision, nq=17, nw=16), inner_points(OWN[name][1])
    expected = fit.val(queries)
    close(expected, summed(fit, queries), ROUNDING[precision])
    close(fit.grd(queries)[0][:, 0], expected, 0)
    for change in ({"nr": 1}, {"nr": 50}, {"lcell": fit.lcell - 9}, {"cell_size": 7 * fit.cell_size}):
        close(replace(fit, **change).val(queries), expected, 0)
    close(fitted(name, precision, nq=17, nw=16, nr=1).val(queries), expected, 0)
    other = replace(fit, values=fit.values[::-1])
    close(other.val(queries), summed(other, queries), ROUNDING[precision])
    close(other.val(fit.points), other.values, 0)


def test_integers_declared_as_reals_and_a_with_one_index(build, tmp_path):
    (tmp_path / "loose.f").write_text("""
      IMPLICIT DOUBLE PRECISION (A-H,L,O-Z)
      DIMENSION X(200), Y(200), F(200), RSQ(200), A(1000)
      DIMENSION LCELL(9), LNEXT(200), LCOPY(200)
      DO 10 I = 1, 200
         X(I) = SIN(1D0*I)
         Y(I) = COS(0.7D0*I)
         LNEXT(I) = 0
   10    F(I) = X(I)*Y(I)
      CALL QSHEP2(200, X, Y, F, 13, 19, 3, LCELL, LNEXT, X0, Y0, DX, DY,
     *            RMAX, RSQ, A, IER)
      DO 20 I = 1, 200
   20    LCOPY(I) = LNEXT(I)
      WRITE (6,'(I2,F15.10)') IER, QS2VAL(0.5D0, 0.4D0, 200, X, Y, F, 3,
     *   LCELL, LCOPY, X0, Y0, DX, DY, RMAX, RSQ, A)
      END
    """)
    assert numbers(build("loose.f", TRAPS, flags=("--with", "qshep-double"))()) == [0, 0.2]


def test_threads_share_fits_and_make_small_ones_through_sheppacks_modules(build, tmp_path):
    modules = [word for name in ("REAL_PRECISION", "SHEPPACK") for word in ("--module", name)]
    (tmp_path / "sheppack.f90").write_text(command("config", "--with", "qshep-double", *modules)[1], encoding="utf-8")
    run = build("sheppack.f90", DRIVERS / "shepard_threads.f90", "-fopenmp", TRAPS, flags=("--with", "qshep-double"))
    assert numbers(run()) == [0, 2400]


@every_form
@every_width
def test_the_originals_lists_still_evaluate(name, precision, integer8):
    dims = OWN[name][1]
    fit = own_fit(library(precision, integer8), name, *sample(dims, 1500))
    queries = np.vstack(
        [reference.around_the_spheres(fit.points, radii_of(fit), 60), reference.awkward_queries(fit.points)]
    )
    lcell, lnext = reference.linked_cells(fit.points, fit.nr)
    (results, codes), (expected, ours) = replace(fit, lcell=lcell, lnext=lnext).grd(queries), fit.grd(queries)
    assert codes.tolist() == ours.tolist()
    close(results, expected, 100 * ROUNDING[precision])


@every_form
def test_another_rmax_than_the_fits_changes_no_result(name, precision):
    fit = own_fit(library(precision), name, *sample(OWN[name][1], 1500))
    queries = reference.around_the_spheres(fit.points, radii_of(fit), 60)
    for factor in (1.01, 2):
        close(replace(fit, rmax=factor * fit.rmax).grd(queries)[0], fit.grd(queries)[0], 0)


@every_form
def test_the_index_misses_no_node(name, precision):
    for label, points in reference.straining_sets(OWN[name][1]):
        fit = own_fit(library(precision), name, points, smooth(points))
        assert fit.ier == 0, label
        # With rough values and no slopes, every weight shows.
        fit = replace(fit, values=np.cos(np.arange(len(points))).astype(fit.call.real), a=0 * fit.a)
        queries = reference.around_the_spheres(fit.points, radii_of(fit))
        (results, codes), expected = fit.grd(queries), summed(fit, queries)
        assert (codes == 2 * np.isnan(expected)).all(), label
        close(results[:, 0], np.nan_to_num(expected), 1e-7 if precision == "single" else 1e-11)


@every_form
def test_scales_and_queries_near_nodes(name, precision):
    points, values = sample(OWN[name][1], 150)
    points[0] = 0
    queries = np.vstack(
        [reference.awkward_queries(points), np.outer([1e-30, 1e-160, 1e-200], np.ones(points.shape[1]))]
    )
    suffix = "hes" if name == "cshep2" else "grd"
    expected, _ = own_fit(library(precision), name, points, values).grd(queries, suffix)
    close(expected[:4, 0], values[:4].astype(expected.dtype), 0)
    orders = np.array([0, 1, 1, 2, 2, 2] if name == "cshep2" else [0, *[1] * points.shape[1]])
    for scale in (2.0**-332, 2.0**332) if precision == "double" else (2.0**-50, 2.0**50):
        fit = own_fit(library(precision), name, points * scale, values)
        results, codes = fit.grd(queries * scale, suffix)
        assert (fit.ier, codes.any()) == (0, False)
        close(results * scale**orders, expected, 1e3 * ROUNDING[precision])
        close(fit.val(queries * scale), expected[:, 0], ROUNDING[precision])


@pytest.mark.parametrize(
    ("name", "precision", "scale", "height"),
    [
        ("cshep2", "double", 1e-120, 1),
        ("qshep2", "double", 1e-130, 1e130),
        *(("qshep2", "single", scale, 1) for scale in (1e-25, 1e25)),
    ],
)
def test_a_fit_that_the_callers_reals_cannot_hold_is_refused(name, precision, scale, height):
    points, values = sample(OWN[name][1])
    fit = own_fit(library(precision), name, points * scale, values * height)
    assert (fit.ier, fit.rmax) == (1, -1)


@pytest.mark.parametrize(
    ("name", "precision", "scale", "height"),
    [
        ("qshep2", "single", 1e6, 1e-30),
        ("qshep3", "single", 1e6, 1e-30),
        ("qshep3", "single", 1e18, 1e-12),
        ("qshep2", "double", 1e130, 1e-130),
        ("cshep2", "double", 1e120, 1),
    ],
)
def test_coefficients_may_underflow_as_the_originals_do(name, precision, scale, height):
    points, values = sample(OWN[name][1])
    fit = own_fit(library(precision), name, points * scale, values * height)
    assert fit.ier == 0
    close(fit.val(fit.points), fit.values, 0)
    queries = inner_points(OWN[name][1])
    # The highest terms are lost at worst. In REAL, at 1e-42, they keep three digits.
    agree(fit.val(queries * scale) / height, fitted(name).val(queries), 1e-4 if scale == 1e6 else 0.05)


def test_values_that_fade_to_nothing_are_fitted():
    points = 100 * sample(2)[0]
    for values in (np.exp(-2 * points[:, 0]), 0 * points[:, 0]):
        assert own_fit(library("single"), "qshep2", points, values).ier == 0


@every_form
def test_a_damaged_lnext_gives_a_code_or_at_worst_a_wrong_value(name, precision):
    fit, rng, seen = fitted(name, precision, 300), np.random.default_rng(0), set()
    queries = np.vstack([rng.uniform(-0.2, 1.2, (30, fit.points.shape[1])), fit.points[:5]])
    for trial in range(24):
        lnext = fit.lnext.copy()
        places = rng.integers(rng.choice([5, 300]), size=rng.choice([1, 5, 200]))
        if trial % 2:
            lnext[places] = rng.choice([0, -1, 301, 2**24, 2**24 + 301, 2**31 - 1, -(2**31)], len(places))
        else:
            lnext.view(np.uint8)[4 * places + 3] = rng.integers(256, size=len(places))
        results, codes = replace(fit, lnext=lnext).grd(queries, "hes" if name == "cshep2" and trial % 3 else "grd")
        assert np.isfinite(results).all()
        seen |= set(codes)
    assert seen == {0, 1, 2}


def test_the_hessian_is_the_slope_of_the_gradient():
    fit, queries = fitted("cshep2"), inner_points(2)
    results, _ = fit.grd(queries, "hes")
    close(results[:, :3], fit.grd(queries)[0], 1e-11)
    differences = central_differences(lambda xi: fit.grd(xi)[0], queries)
    close(results[:, 1:3], differences[:, 0], 1e-8)
    close(results[:, [[3, 4], [4, 5]]], differences[:, 1:], 1e-6)


def test_near_a_node_the_derivatives_tend_to_its_own():
    fit = fitted("cshep2")
    own = np.column_stack([fit.values, fit.a[:, [7, 8, 4, 5, 6]] * [1, 1, 2, 1, 2]])
    for distance in (0, 1e-15, 1e-12, 1e-9, 1e-7):
        queries = fit.points + distance * np.array([0.6, -0.8])
        close(fit.grd(queries, "hes")[0], own, 1e-13 + 1e4 * distance)
        close(fit.grd(queries)[0], own[:, :3], 1e-13 + 1e2 * distance)


@pytest.mark.skipif(bool(EMULATOR), reason="the Python package is built for another system")
@every_fit
def test_the_python_calls_give_the_same_bits(name):
    prefix, dims, _, nq, nw = OWN[name]
    fit = fitted(name)
    queries = np.vstack([inner_points(dims), reference.awkward_queries(fit.points), np.full((1, dims), 9)])
    nodes = *fit.points.T, fit.values
    same, ier = getattr(legacy, name)(*nodes, nq, nw, 3)
    assert (ier, same.lnext.tolist(), same.lcell.shape, same.a.T.tolist()) == (
        0,
        fit.lnext.tolist(),
        (3,) * dims,
        fit.a.tolist(),
    )
    close(np.ravel(same[2:-3]), np.append(fit.least, fit.cell_size), 0)
    for suffix in ("grd", "hes")[: 1 + (name == "cshep2")]:
        *results, ier = getattr(legacy, prefix + suffix)(*queries.T, *nodes, same)
        close(np.transpose(results), fit.grd(queries, suffix)[0], 0)
        assert ier == 2
