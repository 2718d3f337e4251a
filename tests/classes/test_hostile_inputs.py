"""Any input gives results of the right shape or an error that we wrote: never a crash or a stray exception.

A refusal is a right answer to many of these inputs, so each test also demands that a fair share of them is fitted.
"""

import pickle
import traceback
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import settings
from scipy.spatial import QhullError
from support import every_method
from support.hostile import hostile_case, pick

import scatterfit_legacy as sf
from scatterfit_legacy._jobs.griddata import METHODS as GRIDDATA_METHODS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@contextmanager
def explained_refusals():
    try:
        yield
    except ValueError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if "scatterfit_legacy" not in last.filename or not last.line.startswith("raise") or "{rows}" in str(error):
            raise


def check_many_cases(check, min_fitted):
    """`check` draws a case from a generator, and says whether it was fitted. `min_fitted` is a fraction."""
    fitted = []
    for seed in range(settings().max_examples):
        try:
            fitted.append(check(np.random.default_rng(seed)))
        except Exception as error:
            error.add_note(f"The seed was {seed}.")
            raise
    assert np.mean(fitted) >= min_fitted, f"only {sum(fitted)} of {len(fitted)} cases were fitted"


def hostile_options(rng, case):
    choices = {
        "extrapolate": True,
        "rescale": True,
        "duplicates": "mean",
        "nan_policy": "omit",
        "bounds": (np.fmin.reduce(case.values, initial=0), None),
        "max_distance": pick(rng, 0, 1e-300, 0.3, 1e200, np.inf),
    } | ({"domain": "hull"} if case.points.shape[1] == 2 else {})
    return {name: value for name, value in choices.items() if rng.random() < 0.3}


def check_class(make, rng, dims):
    case = hostile_case(rng, dims)
    options, fields = hostile_options(rng, case), pick(rng, (), (), (2,), (0,))
    values = np.multiply.outer(case.values, np.ones(fields))
    f = None
    with explained_refusals():
        f = make(case.points, values, **options)
    if f is None:
        return False
    results, slopes = f(case.queries), f.gradient(case.queries)
    assert (results.shape, slopes.shape) == ((len(case.queries), *fields), (len(case.queries), *fields, dims))
    finite = np.isfinite(case.queries).all(axis=1)
    assert np.isnan(results[~finite]).all()
    assert not np.isinf(results).any()
    if options.get("extrapolate") and not options.keys() & {"domain", "max_distance"}:
        assert np.isfinite(results[finite]).all()
    if "bounds" in options:
        assert not (results < options["bounds"][0]).any()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(f))(case.queries), results)
    first = case.queries[:1]
    np.testing.assert_array_equal(f.grid(*first.T).ravel(), results[:1].ravel())
    np.testing.assert_array_equal(f(first), results[:1])
    assert f.grid([], *[[0.5]] * (dims - 1)).shape == (0, *[1] * (dims - 1), *fields)
    if isinstance(f, sf.AdaptiveSpline):
        errors = f.std(case.queries)
        np.testing.assert_array_equal(np.isnan(errors), np.isnan(results))
        assert not (errors < 0).any()
        assert not np.isinf(errors).any()
    if dims == 2 and results.size:
        with explained_refusals():
            assert f.to_map(np.ptp(np.nan_to_num(case.points), axis=0) / 3).dims[-2:] == ("y", "x")
    return True


@every_method
def test_every_class(method):
    check_many_cases(lambda rng: check_class(method, rng, method.dims), min_fitted=0.3)


def test_the_adaptive_splines_own_options():
    def check(rng):
        def make(points, values, **options):
            own = {"smoothing": pick(rng, 0, "auto", 1e12), "anisotropy": pick(rng, None, "local")}
            own["weights"] = pick(rng, None, 10.0 ** rng.uniform(-300, 300, len(points)))
            return sf.AdaptiveSpline(points, values, **own | options)

        return check_class(make, rng, 2)

    check_many_cases(check, min_fitted=0.3)


@pytest.mark.parametrize(("cls", "dims"), [(sf.AdaptiveSpline, 1), (sf.AdaptiveSpline, 10), (sf.RenkaShepard, 7)])
def test_other_dimensions(cls, dims):
    check_many_cases(lambda rng: check_class(cls, rng, dims), min_fitted=0.3)


def test_the_largest_dimension():
    """Renka's method would take minutes to fit in 32-D, so it gets too few nodes."""

    def check(rng):
        case = hostile_case(rng, 32)
        with pytest.raises(ValueError, match=r"nodes are needed|in rows? \d"):
            sf.RenkaShepard(case.points[:500], case.values[:500])
        with explained_refusals():
            results = sf.griddata(case.points, case.values, case.queries, "nearest", max_distance=1e100)
            assert results.shape == (len(case.queries),)
            return True
        return False

    check_many_cases(check, min_fitted=0.3)


@pytest.mark.parametrize("method", [None, *GRIDDATA_METHODS])
def test_griddata(method):
    def check(rng):
        case = hostile_case(rng, pick(rng, 1, 2, 2, 2, 3))
        with explained_refusals(), suppress(QhullError):  # SciPy's own refusal, of its own methods
            results = sf.griddata(case.points, case.values, tuple(case.queries.T), method, **hostile_options(rng, case))
            assert results.shape == (len(case.queries),)
            return True
        return False

    check_many_cases(check, min_fitted=0.2)  # lower, since many methods take only the 2-D cases
