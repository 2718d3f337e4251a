"""What `scan` advises: the options, the code to drop, and the problems."""

import re

import pytest
from support.linking import DRIVERS, EXAMPLES, command
from support.programs import ACM, ARRAYS, NCAR, QS2VAL, QSHEP2, Scan, caller, module, old_idbvip, routine, write

SINGLE, DOUBLE = "--with akima-acm-single", "--with akima-acm-double"
BIVAR = old_idbvip("call idtang(ndp)", "call sorted(xd)") + routine("idtang", "n") + routine("sorted", "x")
QSHEP = routine("qshep2", QSHEP2, "call getnp2(x)", "call givens(x)") + routine("getnp2", "x")
LOTPS = "call lotps(1, 10, n, x, y, z, 1, u, 1, v, iwk, 9, iu, wk, 9, ju, w, ker)"

EXAMPLE_OPTIONS = {"idsfft_driver.f": SINGLE, "qshep2_driver.f": "--with qshep-single"}
EXAMPLE_OPTIONS |= {"qshep3_driver.f": "--with qshep-double"}


def options_for(path, *flags):
    status, printed = command("scan", path, *flags)
    assert status == 0, printed
    return re.search(r"Options for config:\n  (.*)", printed)[1].replace("none", "")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.f*")), ids=lambda path: path.name)
def test_the_examples(path):
    assert options_for(path) == EXAMPLE_OPTIONS.get(path.name, "")


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    [
        ("akima_script.F90", "-DWP=4", SINGLE),
        ("akima_script.F90", "-DWP=8 -DNCAR", "--with akima-ncar-double"),
        ("every_variant.F90", "-DWP=8", ""),
        ("every_variant.F90", "-DWP=4 -DQSHEP -DFROM=scatterfit_qshep", "--with qshep-single"),
        ("every_variant.F90", "-DWP=8 -DACM -DFROM=scatterfit_akima --integer8", f"{DOUBLE} --integer8"),
        ("element_threads.f90", "", DOUBLE),
        ("every_routine.f90", "", ""),
        ("shepard_threads.f90", "", "--with sheppack"),
        ("sheppack_case.f90", "", "--with sheppack"),
        ("sheppack_state.f90", "", "--with sheppack"),
        ("e01saf_results.f90", "", ""),
        ("wide_counts.f90", "--integer8", "--integer8"),
    ],
)
def test_the_drivers_of_the_tests(name, flags, options):
    assert options_for(DRIVERS / name, *flags.split()) == options


def test_a_path_that_cannot_be_read(tmp_path, capsys):
    assert command("scan", tmp_path, tmp_path / "absent.f") == (2, "")
    assert "absent.f" in capsys.readouterr().err


def test_the_report_ends_with_the_commands_to_run(tmp_path, monkeypatch):
    kinds = "module kinds\ninteger, parameter :: wp = 8\nend module\n"
    bivar = module("Bivar", "use kinds", old_idbvip("implicit real(wp) (w-z)"))
    main = caller(f"real(wp) :: {ARRAYS}", uses="use kinds; use Bivar")
    write(tmp_path, {"old code/bivar.f90": bivar, "kinds.f90": kinds, "main.f90": main})
    monkeypatch.chdir(tmp_path)
    assert command("scan", ".")[1].splitlines()[-4:] == [
        f"  scatterfit-legacy compare kinds.f90 'old code/bivar.f90' {DOUBLE}",
        f"  scatterfit-legacy config {DOUBLE} --module Bivar > scatterfit_modules.f90",
        f"  gfortran scatterfit_modules.f90 YOUR_FILES $(scatterfit-legacy config {DOUBLE}) -o PROGRAM",
        "  scatterfit-legacy check PROGRAM",
    ]


# What to remove and what to cut.


def test_a_file_of_old_routines_goes_with_helpers_of_any_name(tmp_path):
    found = Scan(tmp_path, {"main.f90": caller(), "bivar.f90": BIVAR + routine("timestamp")}).advises(SINGLE)
    assert (found.remove, found.cuts, found.calls) == (["bivar.f90"], [], ["IDBVIP main.f90:4"])


def test_each_routine_may_have_a_file_of_its_own(tmp_path):
    files = {"main.f90": caller(), "a/idbvip.f90": old_idbvip("call idtang(n)", "call sorted(x)", "call seter(1)")}
    files |= {f"a/{name}.f90": routine(name, "n") for name in ("idtang", "idgrid", "sorted", "unrelated")}
    found = Scan(tmp_path, files | {"errors/seter.f90": routine("seter", "n")}).advises(SINGLE)
    assert found.remove == ["a/idbvip.f90", "a/idgrid.f90", "a/idtang.f90", "a/sorted.f90"]
    assert "errors/seter.f90" in found.report["compare"]


def test_a_mixed_file_is_cut(tmp_path):
    found = Scan(tmp_path, {"all.f90": caller() + BIVAR + routine("mine")}).advises(SINGLE)
    assert (found.remove, found.cuts) == ([], ["all.f90:6-9 IDBVIP", "all.f90:10-11 IDTANG", "all.f90:12-13 SORTED"])


def test_what_the_owner_also_calls_stays_with_all_that_it_calls(tmp_path):
    old = old_idbvip("call sorted(x)") + routine("sorted", "x", "call swap(x)") + routine("swap", "x")
    main = caller(call=f"call idbvip({ACM}); call sorted(x); call timestamp")
    found = Scan(tmp_path, {"main.f90": main, "bivar.f90": old + routine("timestamp")}).advises(SINGLE)
    assert (found.remove, found.cuts) == ([], ["bivar.f90:1-3 IDBVIP"])


def test_a_general_library_is_left_whole(tmp_path):
    files = {"main.f90": caller(), "bivar.f90": old_idbvip("call sgefa(x)"), "blas.f90": routine("saxpy", "x")}
    linpack = routine("sgefa", "x", "call saxpy(x)") + routine("spofa", "x")
    found = Scan(tmp_path, files | {"linpack.f90": linpack}).advises(SINGLE)
    assert (found.remove, found.cuts) == (["bivar.f90"], [])


@pytest.mark.parametrize(
    "mine",
    [
        {"mine.f90": "".join(routine(name, "x") for name in ("rotate", "store2", "ripple", "givens"))},
        {"mine.f90": module("mine", "", *(routine(name, "x") for name in ("rotate", "store2", "ripple", "givens")))},
    ],
)
def test_the_owner_may_have_routines_with_the_names_of_helpers(tmp_path, mine):
    uses = "use mine" * ("module" in mine["mine.f90"])
    main = caller("", f"call qshep2({QSHEP2}); call rotate(x); call givens(x); call store2(x); call ripple(x)", uses)
    found = Scan(tmp_path, {"main.f90": main, "660.f90": QSHEP + routine("givens", "x")} | mine)
    assert (found.advises("--with qshep-single").remove, found.cuts) == (["660.f90"], [])


def test_a_common_helper_in_its_own_file_stays_if_the_owner_calls_it(tmp_path):
    files = {"main.f90": caller("", f"call qshep2({QSHEP2}); call givens(x)"), "givens.f90": routine("givens", "x")}
    assert Scan(tmp_path, files | {"660.f90": QSHEP}).advises("--with qshep-single").remove == ["660.f90"]


def test_an_included_copy_goes_with_its_include_line(tmp_path):
    found = Scan(tmp_path, {"main.f90": caller() + "include 'bivar.f90'\n", "bivar.f90": BIVAR}).advises(SINGLE)
    assert (found.remove, found.cuts) == (["bivar.f90"], ["main.f90:6-6 the INCLUDE of bivar.f90"])


def test_a_copy_that_a_program_contains_is_compared_alone(tmp_path):
    main = caller(call=f"call idbvip({ACM})\ncontains\ninclude 'bivar.f90'")
    found = Scan(tmp_path, {"main.f90": main, "bivar.f90": BIVAR}).advises(SINGLE)
    assert (found.remove, found.report["compare"]) == (["bivar.f90"], f"scatterfit-legacy compare bivar.f90 {SINGLE}")


def test_of_two_copies_that_of_the_calls_precision_is_compared(tmp_path):
    files = {"main.f90": caller(), "dp/526.f90": old_idbvip("implicit real*8 (w-z)"), "sp/526.f90": old_idbvip()}
    found = Scan(tmp_path, files).advises(SINGLE)
    assert found.remove == ["dp/526.f90", "sp/526.f90"]
    assert found.report["compare"] == f"scatterfit-legacy compare sp/526.f90 {SINGLE}"


# Modules.


@pytest.mark.parametrize(
    ("uses", "name"),
    [
        ("use Bivar", "idbvip"),
        ("use :: Bivar, only: IDBVIP", "idbvip"),
        ("use Bivar, only: regrid => idbvip", "regrid"),
        ("use passing", "interpolate"),
    ],
)
def test_a_module_of_old_routines_is_replaced(tmp_path, uses, name):
    files = {"bivar.f90": module("bivar", "private; public idbvip; integer :: itpv", BIVAR)}
    files |= {"passing.f90": "module passing\nuse Bivar, interpolate => idbvip\nend\n"}
    found = Scan(tmp_path, files | {"main.f90": caller(call=f"call {name}({ACM})", uses=uses)})
    assert found.advises(f"{SINGLE} --module Bivar").remove == ["bivar.f90"]
    assert found.calls == ["IDBVIP main.f90:4"]


def test_a_module_that_only_includes_the_old_file_goes_too(tmp_path):
    files = {"main.f90": caller(uses="use akima"), "m.f90": module("akima", "", "include 'a.inc'\n"), "a.inc": BIVAR}
    assert Scan(tmp_path, files).advises(f"{SINGLE} --module akima").remove == ["a.inc", "m.f90"]


@pytest.mark.parametrize("uses", ["use Bivar", "use grids, only: idbvip"])
def test_the_module_need_not_be_among_the_files(tmp_path, uses):
    Scan(tmp_path, {"main.f90": caller(uses=uses)}).advises(f"{SINGLE} --module {uses.split()[1].strip(',')}")


def test_an_unknown_module_is_not_taken_for_theirs_in_silence(tmp_path):
    found = Scan(tmp_path, {"main.f90": caller(uses="use grids")}).advises(SINGLE)
    assert any("If the module grids held it" in note for note in found.notes)


@pytest.mark.parametrize(
    ("specification", "procedure", "declared"),
    [("", routine("mine"), "real"), ("integer, parameter :: rp = 4", "", "real(rp)")],
)
def test_a_module_that_supplies_more_stays_and_imports_ours(tmp_path, specification, procedure, declared):
    files = {"main.f90": caller(f"{declared} :: {ARRAYS}", uses="use tools")}
    found = Scan(tmp_path, files | {"tools.f90": module("tools", specification, old_idbvip(), procedure)})
    assert (found.advises(SINGLE).remove, found.cuts) == ([], ["tools.f90:4-5 IDBVIP"])
    assert any("add `use scatterfit_akima, only: idbvip`" in note for note in found.notes)


@pytest.mark.parametrize("mine", ["", routine("mine")], ids=["replaced", "cut"])
def test_a_program_links_once_the_advice_is_followed(tmp_path, build, mine):
    plane = "x = [0, 1, 0, 1, 2, 3, 2, 4, 5]; y = [0, 0, 1, 2, 5, 1, 3, 4, 2]; z = x + 2*y; n = 9; u = 2; v = 2"
    main = caller(f"real :: {ARRAYS}; integer :: iwk(300)", f"{plane}\ncall idbvip({ACM})\nprint *, w", "use tools")
    old = module("tools", "private; public :: idbvip", BIVAR, mine)
    found = Scan(tmp_path, {"main.f90": main, "tools.f90": old})
    if mine:
        cut = {number for each in found.report["cut"] for number in range(each["first"], each["last"] + 1)}
        lines = [line for number, line in enumerate(old.splitlines(), 1) if number not in cut]
        new = "\n".join([lines[0], re.search("`(use .*)`", " ".join(found.notes))[1], *lines[1:]])
    else:
        new = command("config", *found.options.split())[1]
    write(tmp_path, {"tools.f90": new})
    run = build("tools.f90", "main.f90", flags=found.options.split()[:2])
    assert float(run()) == pytest.approx(6, abs=1e-5)


def interfaces(body, name=""):
    return {"faces.f90": f"module faces\ninterface {name}\n{body}end interface\nend module\n"}


def test_an_interface_block_is_neither_a_call_nor_a_copy(tmp_path):
    found = Scan(tmp_path, interfaces(old_idbvip()) | {"main.f90": caller(uses="use faces")}).advises(SINGLE)
    assert (found.remove, found.cuts, found.calls) == ([], [], ["IDBVIP main.f90:4"])


def test_a_generic_name_may_stand_for_ours(tmp_path):
    main = caller(call=f"call regrid({ACM})\ncall regrid(x)", uses="use faces")
    found = Scan(tmp_path, interfaces(old_idbvip() + routine("other", "x"), "regrid") | {"main.f90": main})
    assert found.advises(SINGLE).calls == ["IDBVIP main.f90:4"]


def test_an_interface_with_assumed_shapes_cannot_stay(tmp_path):
    files = interfaces(old_idbvip("real :: xd(:)")) | {"main.f90": caller(uses="use faces")}
    Scan(tmp_path, files).objects(("faces.f90:3", "assumed-shape"))


def test_keywords_must_be_ours(tmp_path):
    call = "call idbvip(1, 4, n, x, y, z, xi=u, yi=v, zi=w, {}=1, iwk=iwk, wk=wk)"
    Scan(tmp_path, {"a.f90": caller(call=call.format("nip"), uses="use bivar")}).advises(f"{SINGLE} --module bivar")
    Scan(tmp_path, {"a.f90": caller(call=call.format("ni"), uses="use bivar")}).objects(("a.f90:4", "keyword NI"))


def test_nag_routines_need_no_option_and_those_that_we_lack_are_named(tmp_path):
    calls = "call fit(m, x, y, z, iwk, wk, ifail)\ncall e02def(x)"
    uses = "use nag_library, only: nag_wp, fit => nagf_interp_dim2_scat"
    found = Scan(tmp_path, {"main.f90": caller(f"real(nag_wp) :: {ARRAYS}", calls, uses)}).advises("")
    assert found.calls == ["NAGF_INTERP_DIM2_SCAT main.f90:4"]
    assert found.notes[0].startswith("main.f90:5 E02DEF is not among our routines")


# SHEPPACK.

R8 = "implicit real(r8) (a-h, o-z)"
LSHEP = "call lshep(m, n, x, f, a, rw, ier, rlshep=.true.)"
LINEAR = routine("lshep", "m, n, x, f, a, rw, ier, rlshep", R8, "logical, optional :: rlshep", "call dgelss(a)")
SHEPPACK = (
    "module real_precision\ninteger, parameter :: r8 = selected_real_kind(13)\nend module\n"
    "module qshepmdata\nuse real_precision\nreal(r8), allocatable :: a(:, :)\nend module\n"
    + module("qshep2d_mod", "", routine("qshep2", QSHEP2, "use real_precision", R8), routine("givens", "x"))
    + module(
        "linear_shepard_mod", "use real_precision", LINEAR, routine("ripple", "m", "call search"), routine("search")
    )
    + "module sheppack\nuse qshep2d_mod, only: qshep2\nuse linear_shepard_mod, only: lshep, ripple\nend module\n"
)


@pytest.mark.parametrize("files", [{}, {"sheppack.f95": SHEPPACK}], ids=["absent", "bundled"])
@pytest.mark.parametrize("uses", ["use sheppack", "use qshep2d_mod; use linear_shepard_mod, only: lshep"])
def test_sheppack_is_known_by_its_modules(tmp_path, files, uses):
    main = caller(R8, f"call qshep2({QSHEP2})\n{LSHEP}", f"use real_precision; {uses}")
    found = Scan(tmp_path, files | {"main.f90": main}).advises("--with sheppack")
    assert (found.remove, found.cuts, found.calls) == (list(files), [], ["QSHEP2 main.f90:4", "LSHEP main.f90:5"])


@pytest.mark.parametrize("files", [{}, {"sheppack.f95": SHEPPACK}], ids=["absent", "bundled"])
def test_ripple_is_lacking(tmp_path, files):
    main = caller(R8, f"{LSHEP}\ncall ripple(m)", "use real_precision; use sheppack")
    Scan(tmp_path, files | {"main.f90": main}).objects(("main.f90:5", "RIPPLE is a helper"))


def test_acms_routines_in_a_module_named_like_sheppacks(tmp_path):
    files = {"main.f90": caller("", f"call qshep2({QSHEP2})", "use qshep2d_mod")}
    files |= {"660.f90": module("qshep2d_mod", "", routine("qshep2", QSHEP2))}
    Scan(tmp_path, files).advises("--with qshep-single --module qshep2d_mod")


def test_sheppacks_own_routines_need_a_module(tmp_path):
    files = {"main.f90": caller(R8, LSHEP, "use real_precision; use linear")}
    files |= {"linear.f90": module("linear", "use real_precision", LINEAR)}
    Scan(tmp_path, files).advises("--with sheppack --module linear")
    files = {"main.f90": caller(R8, LSHEP, "use real_precision")}
    Scan(tmp_path, files).objects(("main.f90:4", "add `use sheppack`"))


# Default types.


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Makefile", "FFLAGS = -O2 -fdefault-real-8\n"),
        ("CMakeLists.txt", 'if(COMPILER MATCHES Intel) set(F "-real-size 64")\n'),
    ],
)
def test_a_flag_in_the_build_widens_default_real(tmp_path, name, text):
    files = {"src/main.f90": caller(), name: text}
    assert Scan(tmp_path, files).advises(f"{DOUBLE} --real8").notes[0].startswith(f"{name}:1 ")
    Scan(tmp_path, files, "--no-real8").advises(SINGLE)


def test_flags_in_comments_and_in_other_programs_builds_do_not_count(tmp_path):
    files = {"a/main.f90": caller(), "a/Makefile": "# FFLAGS = -r8\n", "b/Makefile": "FFLAGS = -r8\n"}
    assert "scan with --real8" in Scan(tmp_path, files).advises(SINGLE).notes[0]


def test_a_flag_under_a_condition_must_be_settled_if_it_matters(tmp_path):
    files = {"main.f90": caller(), "Makefile": "ifeq ($(P),double)\nFFLAGS = -r8\nendif\n"}
    Scan(tmp_path, files).objects(("Makefile:2", "cannot tell the precision"))
    Scan(tmp_path, files, "--real8").advises(f"{DOUBLE} --real8")
    Scan(tmp_path, files | {"main.f90": caller(f"real(8) :: {ARRAYS}")}).advises(DOUBLE)


@pytest.mark.parametrize(
    ("declarations", "call", "options"),
    [
        (f"real(8) :: {ARRAYS}", LOTPS, "--real8"),
        ("implicit integer(8) (i-n)", f"call qshep2({QSHEP2})", "--with qshep-single --integer8"),
    ],
)
def test_wide_arguments_in_a_narrow_program_take_only_the_libraries(tmp_path, declarations, call, options):
    Scan(tmp_path, {"main.f90": caller(declarations, call)}).advises(options)
    assert f"$(scatterfit-legacy config {options} --libs)" in command("scan", tmp_path)[1]


# Problems.


@pytest.mark.parametrize(
    ("declarations", "call", "words"),
    [
        ("", f"call idbvip({ACM}, ier)", "13 arguments, which fits no edition: ours takes 12 (akima-acm) or 11"),
        ("", f"call idbvip({NCAR}, ier)", "12 arguments fit no edition"),
        ("logical missi", f"call idbvip({ACM}, missi)", "13 arguments"),
        ("", f"q = qs2val({QS2VAL}, ier)", "17 arguments"),
        ("parameter (ncp = 0)", f"call idbvip({ACM.replace('4', 'ncp')})", "NCP = 0"),
        ("real*8 x", f"call idbvip({ACM})", "two precisions at once"),
        ("implicit real*8 (a-h, p, r-z)", f"q = qs2val({QS2VAL})", "QS2VAL has 4 bytes"),
        ("integer*8 n", f"call idbvip({ACM})", "two widths of INTEGER"),
        ("implicit real*16 (u-z)", f"call idbvip({ACM})", "reals of 16 bytes"),
        ("", "call e01saf(m, x, y, z, iwk, wk, ifail)", "reals of 4 bytes"),
        (f"use kinds; real(wp) :: {ARRAYS}", f"call idbvip({ACM})", "the module kinds, which was not found"),
        (f"parameter (wp = WP); real(wp) :: {ARRAYS}", f"call idbvip({ACM})", "with -D or -U"),
        ("include 'types.h'", f"call idbvip({ACM})", "types.h, which was not found"),
        ("external qs2val", "call plot(qs2val)", "passed as an argument"),
    ],
)
def test_a_call_that_cannot_be_served(tmp_path, declarations, call, words):
    Scan(tmp_path, {"main.f90": caller(declarations, call)}).objects(("main.f90:4", words))


def test_the_copy_settles_a_precision_that_the_call_does_not_show(tmp_path):
    main = caller(f"real(wp) :: {ARRAYS}", uses="use kinds")
    found = Scan(tmp_path, {"main.f90": main, "bivar.f90": old_idbvip("implicit real*8 (w-z)")}).advises(DOUBLE)
    assert "inferred" in found.notes[0]


def test_a_copy_in_another_precision_than_its_call(tmp_path):
    files = {"main.f90": caller(), "bivar.f90": old_idbvip("implicit real*8 (w-z)")}
    Scan(tmp_path, files).objects(("main.f90:4", "its copy in bivar.f90 is akima-acm-double"))


def test_an_edited_copy(tmp_path):
    files = {"main.f90": caller(call=f"call idbvip({NCAR}, ier)"), "old.f90": old_idbvip(edition="ncar", extra=", ier")}
    assert Scan(tmp_path, files).objects(("main.f90:4", "no edition"), ("old.f90:1", "edited")).options == ""


@pytest.mark.parametrize(
    ("other", "words"),
    [(caller(call=f"call idbvip({NCAR})"), "two editions"), (caller(f"real*8 {ARRAYS}"), "two precisions")],
)
def test_two_forms_at_once(tmp_path, other, words):
    found = Scan(tmp_path, {"a.f90": caller(), "b.f90": other})
    assert found.objects(("a.f90:4", words), ("b.f90:4", words)).options == ""


def test_two_families_may_differ_in_precision(tmp_path):
    files = {"a.f90": caller(), "b.f90": caller("implicit real*8 (a-h, o-z)", f"call qshep2({QSHEP2})")}
    Scan(tmp_path, files).advises(f"{SINGLE} --with qshep-double")


@pytest.mark.parametrize("helper", ["idtang", "idlctn", "idpdrv", "idptip", "idseti", "getnp2", "store3", "ripple"])
def test_a_call_of_a_helper_that_we_lack(tmp_path, helper):
    main = caller(call=f"call idbvip({ACM})\ncall {helper}(n)")
    Scan(tmp_path, {"main.f90": main}).objects(("main.f90:5", f"{helper.upper()} is a helper"))


def test_the_file_of_a_helper_that_is_called_is_not_removed(tmp_path):
    files = {"main.f90": caller(call=f"call idbvip({ACM})\ncall idtang(n)"), "bivar.f90": BIVAR}
    found = Scan(tmp_path, files).objects(("main.f90:5", "IDTANG is a helper"))
    assert (found.remove, found.cuts) == ([], ["bivar.f90:1-4 IDBVIP", "bivar.f90:7-8 SORTED"])


def test_ncars_settings_would_not_reach_ours(tmp_path):
    files = {"main.f90": caller(call=f"call idbvip({NCAR})\ncall idseti(n)"), "idseti.f90": routine("idseti", "n")}
    Scan(tmp_path, files).objects(("main.f90:5", "IDSETI is a helper"))
