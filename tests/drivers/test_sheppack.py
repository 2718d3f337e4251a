"""SHEPPACK's modules, used by Fortran programs with floating-point traps on."""

import numpy as np
import pytest
from support import close
from support.linking import (
    DRIVERS,
    FC,
    TRAPS,
    Program,
    cmake_program,
    command,
    configure,
    numbers,
    output_of,
    pkg_config,
)

from scatterfit_legacy import golden, legacy

CASES = golden.reference("sheppack")
WITH = ("--with", "sheppack")


def run_case(program, case):
    points, queries = np.array(case["points"]), np.array(case["queries"])
    counts = (*points.shape[::-1], len(queries), *(case.get(count, 1) for count in ("nq", "nw", "nr")))
    data = np.concatenate([points.ravel(), case["values"], queries.ravel()]).tolist()
    request = (
        f"{case['routine']} {' '.join(map(str, counts))} {case.get('robust', False)}\n{' '.join(map(str, data))}\n"
    )
    return {name: np.array(rest, float) for name, *rest in map(str.split, program(request).splitlines())}


def check_case(program, case):
    results = run_case(program, case)
    assert results.keys() == case.keys() & {"ier", "a", "rsq", "rw", "rmax", "q", "q_ier", "gradient"}
    for name, computed in results.items():
        expected = np.ravel(case[name])
        close(computed, expected, (1e-7 if name == "gradient" else 1e-9) * np.abs(expected).max())


@pytest.mark.parametrize("options", [(), ("--integer8", "--real8")], ids=["default", "promoted"])
def test_the_originals_results(build, options):
    program = build(DRIVERS / "sheppack_case.f90", TRAPS, flags=(*WITH, *options))
    for case in CASES:
        check_case(program, case)
    assert command("check", program.path)[0] == 0


def test_through_pkg_config_and_cmake(tmp_path):
    source = DRIVERS / "sheppack_case.f90"
    output_of(FC, source, *pkg_config("scatterfit-sheppack"), "-o", tmp_path / "program", cwd=tmp_path)
    assert configure(tmp_path, [cmake_program("program", source, "sheppack")]).returncode == 0
    output_of("cmake", "--build", tmp_path / "build")
    for folder in (tmp_path, tmp_path / "build"):
        check_case(Program(folder / "program"), CASES[5])


def test_qshepm_holds_one_fit(build):
    printed = build(DRIVERS / "sheppack_state.f90", TRAPS, flags=WITH)().splitlines()
    assert list(map(numbers, printed)) == [
        [1, -1, 0],
        [4, -1, 0],
        [0, 1, 0.5],
        [4, 1, 1.5],
        [400, 10, 400, 3, 3, 8, 400, 100, 3, 5],
        [0, 1, 2],
        [0],
    ]


@pytest.mark.parametrize("name", ["r8", "ripple", "sheppack_lshep", "dp"])
def test_the_module_sheppack_has_no_other_names(build, tmp_path, name):
    (tmp_path / "other.f90").write_text(f"use sheppack, only: {name}\nend\n", encoding="utf-8")
    with pytest.raises(AssertionError, match=name):
        build("other.f90", flags=WITH)


def test_acms_routines_keep_their_numbers_in_the_same_program(build, tmp_path):
    """With NC = N - 1 SHEPPACK damps every fit, and only ACM's is exact for cubics."""
    (tmp_path / "both.f90").write_text("""
        use sheppack, only: damped => cshep2
        integer, parameter :: n = 14
        double precision :: x(n), y(n), g(5), rw(n), a(9, n)
        integer :: lcell(1), lnext(n)
        x = [(sin(1d0*i), i=1, n)]
        y = [(cos(2.3d0*i), i=1, n)]
        call cshep2(n, x, y, x**3, 13, 13, 1, lcell, lnext, g(1), g(2), g(3), g(4), g(5), rw, a, ier)
        print "(f9.5)", a(1, 1)
        call damped(n, x, y, x**3, 13, 13, 1, lcell, lnext, (g(1)), g(2), g(3), g(4), g(5), rw, a, ier)
        print "(f9.5)", a(1, 1)
        end
    """)
    acm, sheppack = numbers(build("both.f90", flags=(*WITH, "--with", "qshep-double"))())
    x, y = np.sin(np.arange(1, 15)), np.cos(2.3 * np.arange(1, 15))
    assert acm == 1 != sheppack
    close(sheppack, legacy.cshep2(x, y, x**3, 13, 13, 1, sheppack=True)[0].a[0, 0], 1e-5)


def test_the_line_that_wraps_acms_routines_points_to_the_option(capsys):
    status, source = command("config", "--with", "qshep-double", "--module", "SHEPPACK")
    assert (status, "subroutine qshep2(" in source) == (0, True)
    assert "--with sheppack" in capsys.readouterr().err
    command("config", "--with", "qshep-double", "--module", "Shepard")
    assert capsys.readouterr().err == ""


def test_a_module_of_another_name_passes_sheppacks_on(build, tmp_path):
    (tmp_path / "own.f90").write_text(
        command("config", *WITH, "--module", "Mine", "--module", "SHEPPACK")[1], encoding="utf-8"
    )
    text = (DRIVERS / "sheppack_state.f90").read_text(encoding="utf-8").replace("use sheppack,", "use mine,")
    (tmp_path / "state.f90").write_text(text, encoding="utf-8")
    assert numbers(build("own.f90", "state.f90", flags=WITH)())[-4:] == [0, 1, 2, 0]
