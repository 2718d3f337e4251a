"""`scan` reads Fortran as it really is: its forms, its declarations, and its preprocessor lines."""

import pytest
from support.linking import FC
from support.programs import ACM, ARRAYS, NCAR, QS2VAL, QSHEP2, Scan, caller, module, old_idbvip, routine

SINGLE, DOUBLE = "--with akima-acm-single", "--with akima-acm-double"

FIXED = """\
C     CALL IDSFFT(1, 2, 3) WAS USED BEFORE
      PROGRAM MAIN
      REAL*8 X(9), Y(9), Z(9),
     1       U(1), V(1), W(1), WK(72)
      WRITE (6,*) 'CALL LOTPS(1)', "QS2VAL(1)"
      IF (N .GT. 3) CALL IDBVIP(1, 4, N, X, Y, Z, 1,
* A comment, with a quote's mark, between the lines.

     &   U, V, W, IWK, WK)  ! NOT CALL E01SEF(1)
      END
"""


def each_line(change):
    return "".join(change(number, line) + "\n" for number, line in enumerate(FIXED.splitlines()))


FIXED_FORMS = {
    "plain": FIXED,
    "lower case": FIXED.lower(),
    "CRLF": FIXED.replace("\n", "\r\n"),
    "CR": FIXED.replace("\n", "\r"),
    "no last line end": FIXED.rstrip(),
    "DOS end mark": FIXED + "\x1a",
    "Latin-1": FIXED.replace("BEFORE", "AVANT L'ÉTÉ \x85").encode("latin-1"),
    "byte-order mark": FIXED.encode("utf-8-sig"),
    "UTF-16": FIXED.encode("utf-16"),
    "tabs": FIXED.replace("\n     1", "\n\t1").replace("\n     &", "\n\t2").replace("\n      ", "\n\t"),
    "sequence numbers": each_line(lambda number, line: f"{line:72}MAIN{number:04}"),
    "tags": each_line(lambda number, line: f"{line:72}(REV. B)"),
    "blanks in names": FIXED.replace("CALL IDBVIP", "CALLID BV IP ").replace("REAL*8 X", "DOUBLEPRECISIONX"),
    "132 columns": FIXED.replace("X, Y, Z, 1,", "X, Y," + " " * 40 + "Z, 1,"),
    "both forms": FIXED.replace("Z, 1,\n", "Z, 1," + " " * 20 + "&\n"),
    "zero in column 6": FIXED.replace("      IF", "   10" + "0IF"),
    "Hollerith": FIXED.replace("WRITE (6,*) 'CALL LOTPS(1)', \"QS2VAL(1)\"", "CALL SAY(6HIT'S (, 8HLOTPS(1))"),
    "DEC": FIXED.replace("WRITE (6,*)", "TYPE *,").replace("Z(9)", "Z(9) /4*0., 5*1./"),
    "debugging line": FIXED.replace("      WRITE", "D     CALL LOTPS(1) WRITE"),
    "no PROGRAM": FIXED.replace("      PROGRAM MAIN", "C"),
}


@pytest.mark.parametrize("form", FIXED_FORMS)
def test_fixed_form(tmp_path, form):
    assert Scan(tmp_path, {"main.f": FIXED_FORMS[form]}).advises(DOUBLE).calls == ["IDBVIP main.f:6"]


def test_a_name_may_be_split_between_lines(tmp_path):
    fixed = FIXED.replace("CALL IDBVIP", "CALL IDB\nC\n     $VIP")
    free = caller(call=f"call idb&\n! why not\n  &vip({ACM})").replace("real", "real(8)")
    assert Scan(tmp_path, {"a.FOR": fixed, "b.f90": free}).advises(DOUBLE).calls == ["IDBVIP a.FOR:6", "IDBVIP b.f90:4"]


FREE = f"""\
Program Main
  Double Precision, Dimension(9) :: x, y, z, &  ! the nodes & values
    ! call lotps(1)

    & u, v, w, wk
  print *, 'don''t call lotps(1) &
    &or qs2val(1) ! here'; n = 9; 10 if (n > 3) Call IdBvip({ACM})
End
"""


@pytest.mark.parametrize("name", ["main.f90", "MAIN.F95", "main.f"])
def test_free_form_under_any_suffix(tmp_path, name):
    assert Scan(tmp_path, {name: FREE}).advises(DOUBLE).calls == [f"IDBVIP {name}:7"]


def test_fixed_form_under_the_suffix_of_free_form(tmp_path):
    Scan(tmp_path, {"main.f90": FIXED}).advises(DOUBLE)


def test_a_function_is_found_on_its_own_line_within_an_expression(tmp_path):
    source = caller("implicit real*8 (a-h, o-z)", f"print *, 1 + &\n  abs(qs2val({QS2VAL}))")
    assert Scan(tmp_path, {"main.f90": source}).advises("--with qshep-double").calls == ["QS2VAL main.f90:5"]


@pytest.mark.parametrize(
    ("declarations", "statement"),
    [
        ("real :: qs2val(3)", "x = qs2val(2)"),
        ("common /b/ n, qs2val(3)", "x = qs2val(2)"),
        ("integer :: lotps", "call other(lotps)"),
        ("", "call surface%idbvip(1)"),
        ("", "call my_idbvip(1); call idbvip2(1)"),
        ("external idbvip", ""),
        ("", f"#if 0\ncall idbvip({ACM})\n#endif"),
    ],
)
def test_what_is_not_a_call(tmp_path, declarations, statement):
    found = Scan(tmp_path, {"main.F90": caller(declarations, statement)})
    assert (found.status, found.calls, found.problems) == (1, [], [])


KINDS = """
    module kinds
      use, intrinsic :: iso_fortran_env, only: r64 => real64
      private
      integer, parameter, public :: sp = kind(1.0), dp = selected_real_kind(p=2*precision(1.0)), wp = r64
      type, public :: base
        real(wp), allocatable :: x(:)
      end type
      type, extends(base), public :: grid
        type(base) :: parts(2)
        real(sp) :: scale
      end type grid
    end module
    module everything
      use kinds, rk => dp
      real(rk) :: shared(9)
    end module
"""


@pytest.mark.parametrize(
    ("uses", "declarations", "options"),
    [
        ("", f"dimension {ARRAYS}", SINGLE),
        ("", f"real*4 {ARRAYS}", SINGLE),
        ("", "real x*8(9), y(9)*8, z*8, u*8, v*8, w*8", DOUBLE),
        ("", "implicit double precision (a-h, o-z), integer (i-n)", DOUBLE),
        ("", "implicit real (a-h, o-z)", SINGLE),
        ("use kinds", "implicit real(wp) (u-z)", DOUBLE),
        ("", f"real(kind = 8) {ARRAYS}", DOUBLE),
        ("", f"real(kind(0.d0)) :: {ARRAYS}", DOUBLE),
        ("", f"real(selected_real_kind(6, 70)) :: {ARRAYS}", DOUBLE),
        ("", f"parameter (kr = 8); real(kr) {ARRAYS}", DOUBLE),
        ("use iso_c_binding", f"real(c_float) :: {ARRAYS}", SINGLE),
        ("use kinds, only: wp => sp", f"real(wp) :: {ARRAYS}", SINGLE),
        ("use kinds, wp => sp, other => wp", f"real(wp) :: {ARRAYS}", SINGLE),
        ("use everything", f"real(rk) :: {ARRAYS}", DOUBLE),
        ("use netcdf; use mpi", f"dimension {ARRAYS}", SINGLE),
        ("include 'IMPLICIT.INC'", "", DOUBLE),
        ("include 'mpif.h'", "", SINGLE),
        ("", "real :: x(9), y(9), z(9), u(1), v(1), w(1); integer*2 iwk(9); real*8 wk(9)", SINGLE),
    ],
)
def test_the_precision_comes_from_the_declarations(tmp_path, uses, declarations, options):
    files = {"src/main.f90": caller(declarations, uses=uses), "lib/kinds.f90": KINDS}
    Scan(tmp_path, files | {"headers/implicit.inc": "      implicit real*8 (a-h,o-z)\n"}).advises(options)


@pytest.mark.parametrize(
    ("argument", "options"),
    [
        ("g%x", DOUBLE),
        ("g%parts(k + 1)%x(1:n)", DOUBLE),
        ("g%scale", SINGLE),
        ("-2*g%scale + 1e-3", SINGLE),
        ("g%scale*shared(:n)/2", DOUBLE),
        ("real(g%x)", SINGLE),
        ("real(n, kind=rk)", DOUBLE),
        ("dble(g%scale)", DOUBLE),
        ("(/ 1.d0, 2.d0 /)", DOUBLE),
        ("[(0.5_sp*k, k = 1, n)]", SINGLE),
        ("[real(rk) :: 1, 2]", DOUBLE),
        ("reshape(log(shared), [n])", DOUBLE),
        ("alias", DOUBLE),
    ],
)
def test_arguments_may_be_expressions_and_components(tmp_path, argument, options):
    three = ", ".join([argument] * 3)
    call = f"associate (alias => g%x)\ncall idbvip(1, 2*2, size(g%x), {three}, 1, {three}, iwk, wk)\nend associate"
    Scan(tmp_path, {"main.f90": caller("type(grid) :: g", call, "use everything"), "kinds.f90": KINDS}).advises(options)


def test_the_nearest_declaration_counts(tmp_path):
    inner = routine("inner", "", f"block\nreal :: {ARRAYS}\nend block", f"call idbvip({ACM})")
    other = routine("other", "", f"real :: {ARRAYS}")
    Scan(tmp_path, {"m.f90": module("m", f"real(8) :: {ARRAYS}", other, inner)}).advises(DOUBLE)


def test_an_included_call_has_the_types_of_its_includer(tmp_path):
    files = {"main.f90": caller(f"real(8) :: {ARRAYS}", "include 'part.txt'"), "part.txt": f"call idbvip({ACM})\n"}
    assert Scan(tmp_path, files).advises(DOUBLE).calls == ["IDBVIP part.txt:1"]


def test_a_file_that_includes_itself_is_read_once(tmp_path):
    Scan(tmp_path, {"main.f90": caller(uses="include 'main.f90'")}).advises(SINGLE)


@pytest.mark.parametrize(
    ("edition", "counts"), [("acm", "1, 4, n, x, y, z, nx, ny"), ("ncar", "1, n, x, y, z, nx, ny, nz")]
)
def test_the_editions_of_idsfft_differ_only_in_their_types(tmp_path, edition, counts):
    source = caller(call=f"call idsfft({counts}, u, v, w, iwk, wk)")
    Scan(tmp_path, {"main.f90": source}).advises(f"--with akima-{edition}-single")


def test_workspaces_may_have_any_type(tmp_path):
    source = caller("implicit real*8 (a-h, l, o-z)", f"call qshep2({QSHEP2})")
    Scan(tmp_path, {"main.f90": source}).advises("--with qshep-double")


def test_a_macro_for_a_type_is_expanded(tmp_path):
    header = (
        "#ifndef GLOBAL_H\n#define GLOBAL_H\n#define BYTES 8 /* double */\n#define FLOAT \\\n real(BYTES)\n#endif\n"
    )
    source = '#include "config.h"\n#include "global.h"\n' + caller(f"FLOAT :: {ARRAYS}", uses="PUSH_SUB(main)")
    Scan(tmp_path, {"main.F90": source, "include/global.h": header}).advises(DOUBLE)


CHOSEN_BY_THE_BUILD = {
    "declaration": f"#ifdef DP\nreal(8) :: {ARRAYS}\n#else\nreal :: {ARRAYS}\n#endif",
    "kind": f"#if defined(DP) && !defined SP\nparameter (k = 8)\n#else\nparameter (k = 4)\n#endif\nreal(k) {ARRAYS}",
    "macro": f"#ifndef DP\n#define T real\n#else\n#define T real*8\n#endif\nT {ARRAYS}",
    "implicit": "#if DP == 1\nimplicit real*8 (a-h, o-z)\n#endif",
}


@pytest.mark.parametrize("how", CHOSEN_BY_THE_BUILD)
def test_a_precision_that_a_macro_chooses_needs_that_macro(tmp_path, how):
    files = {"main.F90": caller(CHOSEN_BY_THE_BUILD[how])}
    line = 4 + CHOSEN_BY_THE_BUILD[how].count("\n")
    assert Scan(tmp_path, files).objects((f"main.F90:{line}", "precision that scan cannot tell")).options == ""
    Scan(tmp_path, files, "-DDP").advises(DOUBLE)
    Scan(tmp_path, files, "-U", "DP").advises(SINGLE)


def test_a_condition_that_changes_nothing_needs_no_macro(tmp_path):
    heading = "#ifdef MPI\nsubroutine s(comm)\n#else\nsubroutine s\n#endif\n"
    Scan(tmp_path, {"s.F90": f"{heading}#ifdef AKIMA\ncall idbvip({NCAR})\n#endif\nend\n"}).advises(
        "--with akima-ncar-single"
    )


def test_arguments_that_a_macro_chooses_need_that_macro(tmp_path):
    files = {"main.F90": caller(call=f"call idbvip(1, &\n#ifdef ACM\n4, &\n#endif\n{NCAR[3:]})")}
    Scan(tmp_path, files).objects(("main.F90:4", "depend on #ifdef ACM"))
    Scan(tmp_path, files, "-UACM").advises("--with akima-ncar-single")


@pytest.mark.parametrize(
    ("content", "line"),
    [(b"\x00\x01\xff call idbvip(\x02", 1), ("subroutine s\ncall lotps(1, (2\nend\n", 2), ("call x02alf\n", 1)],
)
def test_a_file_that_cannot_be_parsed_is_named_and_stops_nothing(tmp_path, content, line):
    found = Scan(tmp_path, {"bad.f90": content, "main.f90": caller()})
    assert (found.status, found.options) == (1, SINGLE)
    assert any(problem.startswith(f"bad.f90:{line} cannot parse") for problem in found.problems)


@pytest.mark.parametrize(
    "stray", ["/* A remark, in C's\n   style. */", "EXPORT(main)", "!!{\nContains (in prose\nUse of it\n!!}"]
)
def test_text_between_units_is_passed_over(tmp_path, stray):
    files = {"main.F90": f"{stray}\n{caller(uses='use bivar')}{stray}\n"}
    files |= {"bivar.F90": f"{stray}\n{module('bivar', '', old_idbvip())}"}
    assert Scan(tmp_path, files).advises(f"{SINGLE} --module bivar").remove == ["bivar.F90"]


def test_a_file_that_mentions_none_of_our_names_is_no_problem(tmp_path):
    found = Scan(tmp_path, {"odd.f90": "((( no Fortran", "data.f": b"\x00\x01", "main.f90": caller()}).advises(SINGLE)
    assert "data.f:1 this file is not text" in found.notes


CALL = f"call idbvip({ACM})"
WIDE = f"real(8) :: {ARRAYS}"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.F90", caller(f"real(8) :: \\\n{ARRAYS}")),
        ("a.f90", caller(WIDE, CALL.replace("idbvip", "idb\\\nvip"))),
        ("a.f90", caller(f"! C:\\data\\\n{WIDE}")),
        ("a.F90", caller(f"! C:\\data\\\nreal :: x\n{WIDE}")),
        ("a.F90", caller(f"real(/* bytes\n */ 8) :: {ARRAYS}", CALL.replace("call", "call /* it */"))),
        ("a.F90", caller(WIDE, f"print *, '/*'  ! in /*.dat\n{CALL}\nprint *, '*/'")),
        ("a.f90", caller(WIDE, CALL.replace("call", "call & ! it's next\n\n"))),
        ("a.f", FIXED.replace("CALL IDBVIP", "CALL ! fit it\n     1 IDB ! and\n     !VIP")),
        ("a.f90", caller(WIDE, f"print *, 'Hi!'; {CALL}")),
        ("a.f90", caller(WIDE, f"!$omp single\n  !$ {CALL[:17]} &\n  !$& {CALL[17:]}")),
        ("a.f", FIXED.replace("      IF", "C$ 10 IF").replace("     &", "*$   &")),
        ("a.F90", "#define FIT idbvip\n" + caller(WIDE, CALL.replace("idbvip", "FIT"))),
        ("a.f90", caller(f"type(real(8)) :: {ARRAYS}; type(integer) :: n")),
        ("a.f90", caller("implicit type(double precision) (u-z)")),
        ("a.F90.in", caller(WIDE, f"print *, '@VERSION@'\n{CALL}")),
        ("a.f.in", FIXED),
    ],
)
def test_what_compilers_accept_hides_no_call_and_no_type(tmp_path, name, text):
    assert len(Scan(tmp_path, {name: text}).advises(DOUBLE).calls) == 1


def test_a_templates_kind_is_unknown_until_the_build_fills_it_in(tmp_path):
    files = {"a.F90.in": caller(f"real(@BYTES@) :: {ARRAYS}")}
    Scan(tmp_path, files).objects(("a.F90.in:4", "cannot tell"))
    Scan(tmp_path, files | {"a.F90": caller(WIDE)}).advises(DOUBLE)


def test_openmps_lines_may_be_switched_off(tmp_path):
    files = {"a.f90": caller("!$ implicit real*8 (u-z)")}
    Scan(tmp_path, files, "-DOTHER").objects(("a.f90:4", "cannot tell"))
    Scan(tmp_path, files, "-U_OPENMP").advises(SINGLE)
    Scan(tmp_path, files, "-D_OPENMP").advises(DOUBLE)


@pytest.mark.skipif("gfortran" not in FC, reason="these are gfortran's macros")
@pytest.mark.parametrize(
    "condition", ["ifdef __GFORTRAN__", "if __GNUC__*100 + __GNUC_MINOR__ > 407", "ifndef __INTEL_COMPILER"]
)
def test_the_compilers_own_macros_stay_defined(tmp_path, condition):
    Scan(tmp_path, {"a.F90": caller(f"#{condition}\n{WIDE}\n#endif")}, "-DOTHER").advises(DOUBLE)
