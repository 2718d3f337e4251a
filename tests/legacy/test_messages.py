"""No message can overflow, however many or long its numbers."""

import re

import numpy as np
import pytest
from support import ROOT
from support.by_name import library, nag_fit

from scatterfit_legacy import legacy

LONGEST = -1.2345678901234567e-100  # as many characters as any double takes


def test_one_module_writes_all_numbers_into_messages():
    writers = {
        path.name
        for path in (ROOT / "fortran").rglob("*.f90")
        if "tests" not in path.relative_to(ROOT).parts
        and re.search(r"\bwrite *\((?!unit\b|\w+_unit\b|\*)", path.read_text(encoding="utf-8"))
    }
    assert writers == {"wording.f90"}


@pytest.mark.parametrize("dims", [4, 5, 6, 10, 32])
def test_a_point_outside_in_any_dimension(dims):
    """A fit in 32 dimensions takes a minute, so the workspaces are laid out here, with unit radii and no slopes."""
    terms = dims * (dims + 3) // 2
    m, stamp = terms + 3, 9050001 + 100 * dims
    x = np.random.default_rng(0).random((dims, m))
    iq = np.concatenate([[stamp], 1 + np.arange(m), np.zeros(m, int)])
    rq = np.concatenate([[stamp, m], np.ones(2 * dims - 1 + m), np.zeros(terms * m)])
    for far in (-50.123456789e10, 1e240 * LONGEST):
        point = np.full((dims, 1), far)
        assert legacy.e01znf(x, x[0], iq, rq, point, ifail=1)[-1] == 3
        with pytest.raises(legacy.IfailError, match=r"\) lies outside .* Points outside: 1 of 1\.") as caught:
            legacy.e01znf(x, x[0], iq, rq, point)
        assert (", ...)" in str(caught.value)) == (dims > 5)


@pytest.mark.parametrize("integer8", [False, True], ids=["integer4", "integer8"])
def test_a_driver_gets_its_code_in_ten_dimensions(integer8):
    points = np.random.default_rng(0).random((80, 10))
    fit = nag_fit(library(integer8=integer8), "e01zmf", points, points[:, 0])
    assert fit.at(np.full((1, 10), -50.123456789e10))[1] == 3


def test_the_longest_message_is_printed_whole_in_short_lines(build, tmp_path):
    (tmp_path / "far.f90").write_text("""
        double precision x(10, 80), rq(66*80 + 21), xe(10), q(1), qx(10)
        integer iq(161)
        call random_number(x)
        xe = -1.2345678901234567d140
        ifail = -1
        call x04aaf(1, 6)
        call e01zmf(10, 80, x, x(1, :), 0, 0, iq, rq, ifail)
        ifail = -1
        call e01znf(10, 80, x, x(1, :), iq, rq, 1, xe, q, qx, ifail)
        end
    """)
    heading, *lines = build("far.f90")().splitlines()
    assert heading == " ** E01ZNF failed with IFAIL = 3"
    assert all(line.startswith(" ** ") and len(line) <= 80 for line in lines)
    message = " ".join(line.removeprefix(" ** ") for line in lines)
    assert message.count("E+141") == 5
    assert message.endswith(", ...) lies outside the radius of every node. Points outside: 1 of 1.")


def test_the_longest_numbers():
    x = np.random.default_rng(0).random((2, 30))
    with pytest.raises(legacy.IfailError, match=r"RNW = -0\.12345678901234\d+E-99 and RNQ = .* RNW <= RNQ\."):
        legacy.e01sef(*x, x[0], rnw=LONGEST, rnq=1e300)
    with pytest.raises(legacy.IfailError, match=r"NW = 2147483647 and NQ = -2147483647, .* at least 5\."):
        legacy.e01sgf(*x, x[0], 2**62, -(2**62))
