"""What Python cannot ron any input: printed messages, stopping, single precision, 64-bit integers, Akima.

Each call also checks that no input changed, and that nothing was written past an array.
"""

import numpy as np
import pytest
from support.by_name import OWN, UNSET, StoppedError, library, out, own_fit
from support.hostile import hostile_case, pick, seeded, without_a_long_fit

pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered in cast")
DECADES = {"single": 38, "double": 308}


def hostile_library(rng):
    """Three link lines have each precision, width of INTEGER and edition. Only valid input is safe with traps."""
    lines = ("double", False, "ncar"), ("single", True, "ncar"), ("single", False, "acm")
    precision, integer8, edition = pick(rng, *lines)
    return library(precision, integer8, edition=edition, traps=False), precision, edition


def in_some_mode(call, rng, name, *arguments):
    """The outputs. The program prints, or stops, exactly when the mode and the code say so."""
    *outputs, code = call(name, *arguments, out((), 1))
    assert not call.complaint
    if code and rng.random() < 0.5:
        with pytest.raises(StoppedError, match=name.upper()):
            call(name, *arguments, out((), 0))
    else:
        assert call(name, *arguments, out((), -1))[-1] == code
        assert (name.upper() in call.complaint) == bool(code)
    return outputs


def hostile_size(call, rng, right):
    """Any wrong size here is one that a routine must refuse before it reads an array."""
    return pick(rng, *[right] * 9, 0, np.iinfo(call.integer).min)


@pytest.mark.parametrize(
    ("fit", "evaluate", "dims"), [("e01sgf", "e01shf", 2), ("e01tgf", "e01thf", 3), ("fntgen", "fntval", 2)]
)
@seeded
def test_routines_with_iq_and_rq(fit, evaluate, dims, seed):
    rng = np.random.default_rng(seed)
    call, case = hostile_library(rng)[0].in_double(), hostile_case(rng, dims)
    m, n = len(case.values), len(case.queries)
    nodes, size = (hostile_size(call, rng, m), *case.points.T, case.values), 30 * m + 16
    counts = [pick(rng, 0, 0, 0, np.iinfo(call.integer).max)] * (1 if fit == "fntgen" else 2)
    iq, rq = in_some_mode(call, rng, fit, *nodes, *counts, out(size, UNSET), size, out(size), size)
    in_some_mode(call, rng, evaluate, *nodes, iq, size, rq, size, n, *case.queries.T, *[out(n)] * (1 + dims))


@pytest.mark.parametrize("dims", [2, 10, 32])
@seeded
def test_e01zmf(dims, seed):
    rng = np.random.default_rng(seed)
    call, case = hostile_library(rng)[0].in_double(), without_a_long_fit(hostile_case(rng, dims))
    m, n = len(case.values), len(case.queries)
    nodes = dims, hostile_size(call, rng, m), case.points, case.values
    workspaces = out(2 * m + 1, UNSET), out((dims + 1) * (dims + 2) // 2 * m + 2 * dims + 1)
    iq, rq = in_some_mode(call, rng, "e01zmf", *nodes, 0, 0, *workspaces)
    in_some_mode(call, rng, "e01znf", *nodes, iq, rq, n, case.queries, out(n), out((n, dims)))


@seeded
def test_routines_of_one_point(seed):
    rng = np.random.default_rng(seed)
    call, case = hostile_library(rng)[0].in_double(), hostile_case(rng, 2)
    m = len(case.values)
    nodes, point = (hostile_size(call, rng, m), *case.points.T, case.values), [*case.queries, (0.0, 0.0)][0]
    fit = in_some_mode(call, rng, "e01saf", *nodes, out(7 * m, UNSET), out(2 * m))
    in_some_mode(call, rng, "e01sbf", *nodes, *fit, *point, out(()))
    radii = out((), 0.0), out((), 0.0)
    rnw, _, fnodes, *_ = in_some_mode(call, rng, "e01sef", *nodes, *radii, 0, 0, out(5 * m), out((), 0), out(6 * m))
    in_some_mode(call, rng, "e01sff", *nodes, rnw, fnodes, *point, out(()))


@pytest.mark.parametrize("name", OWN)
@seeded
def test_renkas_own_routines(name, seed):
    rng = np.random.default_rng(seed)
    call, precision, _ = hostile_library(rng)
    call = call.in_double() if name == "cshep2" else call
    case = hostile_case(rng, OWN[name][1], DECADES[precision])
    fit = own_fit(call, name, case.points, case.values, nr=pick(rng, 1, 3, 3, 0))
    assert fit.ier in (0, 1, 2, 3)
    if len(case.queries):
        assert len(fit.val(case.queries)) == len(case.queries)
        assert set(fit.grd(case.queries)[1]) <= {0, 1, 2}


@pytest.mark.parametrize("name", ["idbvip", "idsfft"])
@seeded
def test_akimas_routines(name, seed):
    rng = np.random.default_rng(seed)
    call, precision, edition = hostile_library(rng)
    case = hostile_case(rng, 2, DECADES[precision])
    m, n = len(case.values), len(case.queries)
    head = 1, *[4] * (edition == "acm"), hostile_size(call, rng, m), *case.points.T, case.values
    counts, size = ([n], n) if name == "idbvip" else ([n] * (2 if edition == "acm" else 3), n * n)
    try:
        results, _ = call(name, *head, *counts, *case.queries.T, out(size), out(31 * m + size, UNSET), np.zeros(8 * m))
    except StoppedError as stop:
        assert (edition, name.upper() in str(stop)) == ("ncar", True)  # noqa: PT017
    else:
        assert (results == UNSET).all() if call.printed else not (results == UNSET).any()
