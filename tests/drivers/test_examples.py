"""Compile, link and run Fortran and C programs, as the owner of an old driver would."""

import re

import numpy as np
import pytest
from support import close
from support.linking import CC, DRIVERS, EXAMPLES, FC, FOR_WINDOWS, TRAPS, config, figures, numbers, output_of, table

from scatterfit_legacy import golden


def test_e01tgf_driver(build):
    assert numbers(build(EXAMPLES / "e01tgf_driver.f", TRAPS)(table("nag_3d_30"))) == figures("e01tgf_results")


def test_e01sef_driver(build):
    printed = build(EXAMPLES / "e01sef_driver.f", TRAPS, "-finit-real=snan")(table("nag_2d_30"))
    assert numbers(printed) == figures("e01sef_parameters") + figures("e01sef_results", "pf")


def test_fntgen_driver(build):
    run = build(EXAMPLES / "fntgen_driver.f", TRAPS)
    close(numbers(run(table("franke_100"))), [0.0481, 0.0072, 0.0113, 13], 0.0001)
    close(numbers(run(table("lawson_25"))), [0.1535, 0.0349, 0.0475, 54], 0.0001)


@pytest.mark.parametrize(
    ("own", "flags", "tolerance"),
    [
        ((), (), 1e-4),
        ((), ("--real8",), 1e-9),
        (("-fdefault-real-8",), ("--real8", "--libs"), 1e-9),
        ((), ("--integer8",), 1e-4),
        ((), ("--integer8", "--real8"), 1e-9),
    ],
)
def test_lotps_driver(build, own, flags, tolerance):
    case = next(case for case in golden.reference("lotps") if case["grid_lines"])
    x_lines, y_lines = case["grid_lines"]
    records = [
        [len(case["points"]), *np.column_stack([case["points"], case["values"]]).ravel()],
        [len(x_lines) - 2, len(y_lines) - 2, *x_lines, *y_lines],
        *([len(case[axis]), *case[axis]] for axis in ("xo", "yo")),
    ]
    run = build(EXAMPLES / "lotps_driver.f", TRAPS, *own, flags=flags)
    printed = numbers(run("".join(" ".join(map(str, record)) + "\n" for record in records)))
    sizes = [case["niwku"], case["nwku"]]
    assert printed[:6] + printed[-3:] == [4, *sizes, 0, *sizes, 0, *sizes]
    close(printed[6:-3], np.tile(np.ravel(case["fo"], "F"), 2), tolerance)


@pytest.mark.parametrize("from_sources", [False, True])
def test_nag_library_driver(build, from_sources):
    sources, flags = (config("--sources"), ("--libs",)) if from_sources else ((), ("--fflags", "--libs"))
    printed = build(*sources, EXAMPLES / "nag_library_driver.f90", "-std=f2018", flags=flags)(table("nag_2d_30"))
    assert numbers(printed) == [*figures("e01sgf_results", "q"), 3, 5, 1, 1, 0]


@pytest.mark.parametrize(("flags", "kind"), [((), "real32"), (("--real8",), "real64")])
def test_the_modules_lotps_has_the_precision_of_the_library(build, tmp_path, flags, kind):
    (tmp_path / "plane.f90").write_text(
        f"""
        use iso_fortran_env
        use scatterfit
        real({kind}) :: x(3) = [0, 1, 0], y(3) = [0, 0, 1], at(1) = 2, wk(50), fo(1, 1)
        integer :: iwk(50)
        call lotps(1, 10, 3, x, y, x + 2*y, 1, at, 1, at, iwk, 50, niwku, wk, 50, nwku, fo, ker)
        print '(i2, f8.3)', ker, fo
        end
    """,
        encoding="utf-8",
    )
    assert numbers(build("plane.f90", flags=flags)()) == [0, 6]


def test_c_caller(build):
    run = build(EXAMPLES / "c_caller.c", "-Wall", "-Werror", flags=("--cflags", "--libs"), compiler=CC)
    assert numbers(run(table("nag_3d_30"))) == figures("e01tgf_results")


def test_one_program_saves_a_fit_and_another_loads_it(build):
    build(EXAMPLES / "save_fit.f90")(table("nag_3d_30"))
    assert numbers(build(EXAMPLES / "load_fit.f90")()) == figures("e01tgf_results")


@pytest.mark.parametrize("flags", [(), ("--integer8",)])
def test_ifail_modes_and_units(build, tmp_path, flags):
    run = build(EXAMPLES / "ifail_driver.f", flags=flags)
    message = " ** E01SGF failed with IFAIL = 2\n ** Nodes 2 and 5 coincide.\n"
    stopped = message + " ** IFAIL was 0 on entry, so the program stops.\n"
    for stdin, status, printed, errors in (
        ("0 0", 1, [0], stopped),
        ("-1 0", 0, [0, 2], message),
        ("-13 0", 0, [0, 2], message),
        ("1 0", 0, [0, 2], ""),
        ("-1 -1", 0, [-1, 2], ""),
        ("0 -1", 1, [-1], ""),
        ("0 21", 1, [21], ""),
    ):
        done = run(stdin + "\n", check=False)
        assert (done.returncode, numbers(done.stdout), done.stderr) == (status, printed, errors)
    assert (tmp_path / "errors.txt").read_text(encoding="utf-8") == stopped
    assert message in run("-1 6\n")


def test_long_messages_are_wrapped_and_huge_sizes_refused(build, tmp_path):
    (tmp_path / "bad.f90").write_text("""
        double precision :: x(10) = 1, rq(999)
        integer :: iq(999)
        real :: s(10) = 1
        x(7) = -1d200
        s(3) = transfer(-1, 1.0)
        call x04aaf(1, 6)
        ifail = -1
        call e01tgf(10, x, x, x, x, 0, 0, iq, 999, rq, 999, ifail)
        ifail = -1
        call e01tgf(300000000, x, x, x, x, 0, 0, iq, huge(1), rq, huge(1), ifail)
        call lotps(1, 10, 10, s, s, s, 1, s, 1, s, iq, 999, i, rq, 999, j, fo, ker)
        end
    """)
    lines = build("bad.f90")().splitlines()
    assert all(line.startswith(" ** ") and len(line) <= 80 for line in lines)
    text = " ".join(line[4:] for line in lines)
    assert re.search(r"X\(7\) = .* at most 1E150 .* LRQ would have to be 3000000007.* KER = 1 XI\(3\) = NaN", text)


@pytest.mark.parametrize("vendor_first", [False, True])
def test_another_vendors_library_brings_no_duplicate_symbols(build, tmp_path, vendor_first):
    if FOR_WINDOWS and not vendor_first:
        pytest.skip("Windows has no weak symbols, so there a static library with its own X04AAF must come first")
    output_of(FC, "-c", DRIVERS / "other_vendor.f", cwd=tmp_path)
    output_of("ar", "rcs", "libvendor.a", "other_vendor.o", cwd=tmp_path)
    arguments = [EXAMPLES / "ifail_driver.f", "-Wl,-u,vendor_", "-Wl,-u,x02alf_"]
    run = build(*arguments, "libvendor.a") if vendor_first else build(*arguments, after=["libvendor.a"])
    assert "Nodes 2 and 5 coincide" in run("-1 0\n")  # on the vendor's unit, 6


def test_calls_from_the_drivers_own_threads(build):
    run = build(DRIVERS / "every_routine.f90", DRIVERS / "own_threads.f90", "-fopenmp")
    assert numbers(run()) == [0, 10_000]


@pytest.mark.skipif("flang" in FC, reason="flang has no flag that traps them")
@pytest.mark.parametrize("cpu", ["", "avx2", "baseline"])
def test_valid_input_raises_no_floating_point_exception(build, cpu):
    fitted, wrong = numbers(build(DRIVERS / "every_routine.f90", DRIVERS / "trapping.f90", TRAPS)(SCATTERFIT_CPU=cpu))
    assert wrong == 0
    assert fitted > 250
