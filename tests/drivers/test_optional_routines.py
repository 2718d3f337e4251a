"""The routines that `--with` selects, and all of them under each way of linking."""

import math
import re

import pytest
from support.linking import DRIVERS, FC, cmake_program, command, config, configure, numbers, output_of, pkg_config

from scatterfit_legacy._relink.variants import options

DRIVER = DRIVERS / "every_variant.F90"
EXACT = math.cos(3 * 0.4375)  # the driver's function, where it evaluates


def macros(option, module=None):
    family, *_, precision = option.split("-")
    kind = option.split("-")[-2].upper()
    return [f"-DWP={4 if precision == 'single' else 8}", f"-D{kind}", f"-DFROM={module or f'scatterfit_{family}'}"]


def is_right(printed):
    """Each line has code 0, and twice the value: from two routines."""
    lines = [numbers(line) for line in printed.splitlines()]
    return bool(lines) and all(line[0] == 0 and line[1:3] == pytest.approx([EXACT] * 2, abs=0.02) for line in lines)


def test_the_routines_that_are_always_linked_give_the_same_with_64_bit_integers(build):
    narrow, wide = (build(DRIVER, "-DWP=8", flags=flags)() for flags in ((), ("--integer8",)))
    assert wide == narrow
    lines = [numbers(line) for line in wide.splitlines()]
    assert [line[0] for line in lines] == [0, 4, 0, 0, 0, 0, 0]
    assert [line[1] for line in lines if line[0] == 0] == pytest.approx([EXACT] * 6, abs=0.05)


@pytest.mark.parametrize("option", [option for option in options() if option != "sheppack"])  # it has its own driver
def test_an_option_gives_the_same_with_64_bit_integers_and_is_ours(build, option):
    widths = [(), ("--integer8", *["--real8"] * option.endswith("double"))]
    narrow, wide = (build(DRIVER, *macros(option), flags=(*width, "--with", option)) for width in widths)
    assert wide() == narrow()
    assert is_right(wide())
    status, printed = command("check", wide.path)
    assert (status, set(re.findall(r"  (.*)", printed))) == (0, {f"ours --integer8 --with {option}"})


def test_without_its_option_a_routine_does_not_link(build, tmp_path):
    (tmp_path / "calls.f90").write_text("call qshep2\ncall idbvip\nend")
    with pytest.raises(AssertionError, match=r"(?s)undefined.*qshep2_.*undefined.*idbvip_"):
        build("calls.f90")
    build("calls.f90", flags=("--with", "qshep-single", "--with", "akima-ncar-double"))


def test_the_wrong_precision_does_not_compile_against_the_module(build):
    with pytest.raises(AssertionError, match=r"REAL\(4\)"):
        build(DRIVER, *macros("qshep-single"), flags=("--with", "qshep-double"))


@pytest.mark.parametrize("pair", [("qshep-single", "qshep-double"), ("akima-acm-single", "akima-ncar-single")])
def test_every_tool_refuses_options_that_define_the_same_names(tmp_path, capsys, pair):
    subject = pair[0].split("-")[0]
    assert command("config", "--with", pair[0], "--with", pair[1]) == (2, "")
    assert "choose one" in capsys.readouterr().err
    with pytest.raises(AssertionError, match=f"scatterfit_choose_one_{subject}"):
        output_of(FC, DRIVER, *macros(pair[0]), *pkg_config(*(f"scatterfit-{each}" for each in pair)), cwd=tmp_path)
    assert f"SCATTERFIT_{subject.upper()}" in configure(tmp_path, [cmake_program("both", DRIVER, *pair)]).stderr


def test_single_precision_beside_real8_is_questioned(capsys):
    config("--real8", "--with", "qshep-single")
    assert "needs qshep-double" in capsys.readouterr().err


@pytest.mark.parametrize(("option", "width"), [("akima-ncar-single", ()), ("qshep-double", ("--integer8",))])
def test_a_module_of_the_callers_own_name(build, tmp_path, option, width):
    flags = (*width, "--with", option)
    (tmp_path / "old.f90").write_text(command("config", *flags, "--module", "Old_Name")[1], encoding="utf-8")
    promotion = ["-fdefault-integer-8"] * bool(width)
    assert is_right(build("old.f90", DRIVER, *macros(option, "old_name"), *promotion, flags=(*flags, "--libs"))())


@pytest.mark.parametrize(
    ("results", "complaint"),
    [("real(zi)", None), ("zi", r"REAL\(8\)"), ("real(zi(1, 1))", r"(?i)rank|scalar")],
    ids=["an expression", "the wrong type", "the wrong rank"],
)
def test_a_module_of_the_callers_own_name_checks_type_and_rank_but_no_intent(build, tmp_path, results, complaint):
    flags = ("--with", "akima-ncar-single")
    (tmp_path / "bivar.f90").write_text(command("config", *flags, "--module", "bivar")[1], encoding="utf-8")
    (tmp_path / "waves.f90").write_text(
        f"""
        use bivar
        double precision :: x(5) = [0, 1, 0, 1, 3], y(5) = [0, 0, 1, 1, 2], at(1) = 0.5, zi(1, 1) = 0, wk(99) = 0
        integer :: iwk(999)
        real :: kept(1, 1)
        call idsfft(1, 5, real(x), real(y), real(x + 2*y), 1, 1, 1, real(at), real(at), {results}, iwk, real(wk))
        call idsfft(3, 5, real(x), real(y), real(x + 2*y), 1, 1, 1, real(at), real(at), kept, iwk, real(wk))
        print '(f6.3)', kept
        end
    """,
        encoding="utf-8",
    )
    if complaint:
        with pytest.raises(AssertionError, match=complaint):
            build("bivar.f90", "waves.f90", flags=(*flags, "--libs"))
    else:
        assert numbers(build("bivar.f90", "waves.f90", flags=flags)()) == [1.5]


def test_sheppacks_modules_may_be_used_together(build, tmp_path):
    names = ["QSHEP2D_MOD", "REAL_PRECISION", "CSHEP2D_MOD", "SHEPPACK"]
    flags = ("--with", "qshep-double", "--with", "akima-acm-single")
    source = command("config", *flags, *(f"--module={name}" for name in names))[1]
    (tmp_path / "old.f90").write_text(source, encoding="utf-8")
    (tmp_path / "main.f90").write_text(
        f"""
        {"; ".join(f"use {name}" for name in names)}
        implicit none
        real(r8) :: x(9, 9) = 0, o = 0
        integer :: none(1, 1) = 0
        procedure(idbvip), pointer :: akima => idbvip
        print '(2f4.1,i3)', qs2val(o, o, 1, x, x, x, 1, none, none, o, o, o, o, o, x, x), &
          cs2val(o, o, 1, x, x, x, 1, none, none, o, o, o, o, o, x, x), storage_size(o)
        end
    """,
        encoding="utf-8",
    )
    assert numbers(build("old.f90", "main.f90", "-std=f2018", flags=(*flags, "--libs"))()) == [0, 0, 64]


def test_options_through_pkg_config(tmp_path):
    for option, packages, promotion in (
        ("qshep-single", ["scatterfit", "scatterfit-akima-acm-double", "scatterfit-qshep-single"], []),
        ("akima-ncar-double", ["scatterfit-integer8-akima-ncar-double"], ["-fdefault-integer-8"]),
    ):
        output_of(FC, DRIVER, *macros(option), *promotion, *pkg_config(*packages), cwd=tmp_path)
        assert is_right(output_of(tmp_path / "a.out"))


def test_options_through_cmake(tmp_path):
    targets = {"akima-acm-single": ["akima-acm-single"], "qshep-double": ["integer8-qshep-double", "integer8-real8"]}
    lines = [cmake_program(option, DRIVER, *linked) for option, linked in targets.items()]
    lines += [f"target_compile_options({option} PRIVATE {' '.join(macros(option))})" for option in targets]
    configured = configure(tmp_path, lines)
    assert configured.returncode == 0, configured.stderr
    output_of("cmake", "--build", tmp_path / "build")
    assert all(is_right(output_of(tmp_path / "build" / option)) for option in targets)
