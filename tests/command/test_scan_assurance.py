"""Where `scan` must not pass a program in silence: editions, flags, limits and unread codes."""

import shlex

import pytest
from support.linking import EXAMPLES, FC, command, numbers
from support.programs import ACM, QS2VAL, QSHEP2, Scan, caller, module, old_idbvip, routine

DOUBLES = "implicit real*8 (a-h, o-z)"
FIT, VALUE = f"call qshep2({QSHEP2})", f"q = qs2val({QS2VAL})"
LOTPS = "call lotps(1, 10, n, x, y, z, 1, u, 1, v, iwk, 9, iu, wk, 9, ju, w, ker)"
PLAIN = (EXAMPLES / "relink" / "shepard.f").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("specification", "body", "is_sheppack"),
    [
        ("", "dtol = sqrt(epsilon(1d0))", True),
        ("", "eps = epsilon(x); dtol = eps**0.5", True),
        ("", "data dtol /1.4901161d-8/", True),
        ("real*8, parameter :: eps = epsilon(1d0), tol = dsqrt(eps)", "if (dmin*rq < tol) ier = 3", True),
        ("", "call test(x)", True),
        ("", "data dtol /.01/, sf /1./", False),
        ("", "real*8, parameter :: dtol = 1.0D-02  ! not sqrt(epsilon(1d0))", False),
        ("real*8, parameter :: tol = 0.01d+00, other = sqrt(epsilon(1d0))", "if (dmin*rq < tol) ier = 3", False),
    ],
)
@pytest.mark.parametrize("name", ["mine", "qshep2d_mod"])
def test_the_body_tells_the_edition_whatever_the_modules_name(tmp_path, name, specification, body, is_sheppack):
    helper = routine("test", "x", "x = sqrt(epsilon(x))") * ("call" in body)
    old = module(name, f"use real_precision; {specification}", routine("qshep2", QSHEP2, DOUBLES, body), helper)
    found = Scan(tmp_path, {"old.f90": old, "main.f90": caller(DOUBLES, FIT, f"use {name}")})
    wrapped = f" --module {name}" * (name == "mine" or not is_sheppack)
    assert found.advises(("--with sheppack" if is_sheppack else "--with qshep-double") + wrapped).remove == ["old.f90"]


def test_an_edition_that_the_body_does_not_show_is_noted(tmp_path):
    files = {"old.f": PLAIN.replace("0.01D0", "1D-4"), "main.f90": caller(DOUBLES, FIT)}
    assert "is taken as ACM's edition" in Scan(tmp_path, files).advises("--with qshep-double").notes[0]


def test_sheppacks_edition_as_externals_links_with_its_numbers(tmp_path, build):
    """With NQ = N - 1 SHEPPACK damps every fit, and so is not exact for a quadratic or a cubic, as ACM's is."""
    nodes = """parameter (n = 14, nq = 13, nw = 13, nr = 1)
        dimension x(n), y(n), f(n), lcell(1), lnext(n), rsq(n), a(9, n), o(3), s(3)
        x = [(modulo(0.755d0*k, 1d0), k = 1, n)]; y = [(modulo(0.570d0*k, 1d0), k = 1, n)]; f = x**3 + x*y
        px = 0.5; py = 0.4"""
    solid = "n, x, y, sin(40*x), f", "nr, lcell, lnext, o, s, rmax, rsq, a"
    calls = f"""{FIT}
        print *, qs2val({QS2VAL})
        call cshep2({QSHEP2})
        print *, cs2val({QS2VAL})
        call qshep3({solid[0]}, nq, nw, {solid[1]}, ier)
        print *, qs3val(px, py, 0d0, {", ".join(solid)})"""
    files = {
        "main.f90": caller(f"{DOUBLES}\n{nodes}", calls),
        "used.txt": caller(f"{DOUBLES}\n{nodes}", calls, "use sheppack"),
    }
    files["old.f90"] = "".join(routine(name, QSHEP2, DOUBLES, "t = sqrt(epsilon(t))") for name in ("qshep2", "cshep2"))
    files["old.f90"] += routine(
        "qshep3", "n, x, y, z, f, nq, nw, nr, lc, ln, o, s, rm, r, a, ier", DOUBLES, "t = sqrt(epsilon(t))"
    )
    Scan(tmp_path, files).advises("--with qshep-sheppack")
    (tmp_path / "used.txt").rename(tmp_path / "used.f90")
    externals, acms = (
        numbers(build("main.f90", flags=("--with", each))()) for each in ("qshep-sheppack", "qshep-double")
    )
    assert externals == numbers(build("used.f90", flags=("--with", "sheppack"))())
    assert all(abs(one - other) > 1e-9 for one, other in zip(externals, acms, strict=True))


def test_sheppacks_externals_leave_the_programs_module_of_kinds(tmp_path):
    kinds = "use real_precision; implicit real(r8) (a-h, o-z)"
    files = {"old.f90": routine("qshep2", QSHEP2, kinds, "t = sqrt(epsilon(t))"), "main.f90": caller(kinds, FIT)}
    files["kinds.f90"] = "module real_precision\ninteger, parameter :: r8 = selected_real_kind(13)\nend\n"
    assert Scan(tmp_path, files).advises("--with qshep-sheppack").remove == ["old.f90"]


def test_sheppacks_externals_cannot_stand_beside_acms_cshep2(tmp_path):
    files = {"old.f90": routine("qshep2", QSHEP2, DOUBLES, "t = sqrt(epsilon(t))")}
    files["old.f90"] += routine("cshep2", QSHEP2, DOUBLES, "t = 0.01")
    found = Scan(tmp_path, files | {"main.f90": caller(DOUBLES, f"{FIT}\ncall cshep2({QSHEP2})")})
    assert found.objects(("main.f90:4", "two editions"), ("main.f90:5", "two editions")).remove == []


# Flags.


@pytest.mark.parametrize(
    ("flags", "declarations", "options"),
    [
        ("-freal-4-real-8", "implicit real*4 (a-h, o-z)", "--with qshep-double --real8"),
        ("-freal-8-real-4", "implicit real(kind(1d0)) (a-h, o-z)", "--with qshep-single"),
        ("-freal-8-real-16", "", "--with qshep-single"),
        ("-finteger-4-integer-8", "implicit integer*4 (i-n)", "--with qshep-single --integer8"),
        ("-fdefault-real-8 -fdefault-double-8", "implicit double precision (a-h, o-z)", "--with qshep-double --real8"),
        ("-ff2c", DOUBLES, "--with qshep-double"),
        ("-ff2c -fno-f2c -r4 -i4 -fno-second-underscore -fdefault-inline", "", "--with qshep-single"),
    ],
)
def test_a_flag_that_changes_kinds_is_followed(tmp_path, flags, declarations, options):
    files = {"main.f90": caller(declarations, f"{FIT}; {VALUE}")}
    Scan(tmp_path, files, f"--fflags={flags}").advises(options)
    Scan(tmp_path, files | {"Makefile": f"FFLAGS = -O2 {flags}\n"}).advises(options)


@pytest.mark.parametrize(
    ("flags", "declarations", "place", "words"),
    [
        ("-ff2c", "", "Makefile:1", "expect a double"),
        ("-fno-underscoring", "", "Makefile:1", "the names by which routines are linked"),
        ("-assume nounderscore", "", "Makefile:1", "the names by which routines are linked"),
        ("-fsecond-underscore", f"use sheppack; {DOUBLES}", "Makefile:1", "second underscore"),
        ("-fdefault-real-8", "implicit double precision (a-h, o-z)", "main.f90:4", "reals of 16 bytes"),
        ("-fdefault-real-10", "", "main.f90:4", "reals of 10 bytes"),
        ("-freal-4-real-16", "", "main.f90:4", "reals of 16 bytes"),
        *(
            (flag, "", "Makefile:1", "does not know")
            for flag in (
                "-finteger-4-integer-16",
                "-fdefault-logical-1",
                "-r16",
                "-i2",
                "-double-size 128",
                "-qautodbl=dbl4",
            )
        ),
    ],
)
def test_a_flag_that_would_break_the_link_or_is_unknown(tmp_path, flags, declarations, place, words):
    files = {"main.f90": caller(declarations, VALUE), "Makefile": f"FFLAGS = {flags}\n"}
    Scan(tmp_path, files).objects((place, words))
    assert Scan(tmp_path, files, "--fflags=").status == 0


def test_a_flag_that_may_not_apply_matters_only_if_it_changes_a_call(tmp_path):
    files = {
        "main.f90": caller(DOUBLES, VALUE),
        "arch/old.mk": "F = -freal-8-real-4\nG = -ff2c -fno-second-underscore\n",
    }
    assert "cannot tell the precision" in Scan(tmp_path, files).problems[0]
    Scan(tmp_path, files | {"arch/old.mk": "G = -ff2c\n"}).advises("--with qshep-double")


@pytest.mark.skipif("gfortran" not in FC, reason="these are gfortran's flags")
def test_compare_builds_the_copy_with_the_programs_flags(tmp_path, monkeypatch):
    found = Scan(tmp_path, {"old.f": PLAIN, "main.f90": caller(DOUBLES, FIT), "Makefile": "F = -freal-8-real-4\n"})
    monkeypatch.chdir(tmp_path)
    status, printed = command(*shlex.split(found.advises("--with qshep-single").report["compare"])[1:])
    assert (status, printed.count("qshep-single")) == (0, 3), printed


# Counts beyond our limits.


@pytest.mark.parametrize(
    ("declarations", "call", "words"),
    [
        ("", FIT.replace("nq", "41"), "NQ = 41, which only an edited copy takes: ours needs 40 or less"),
        ("use sizes", FIT, "NW = 60"),
        ("parameter (k = 2**5); parameter (nq = max(3, (k + 70)/2 - 1))", FIT, "NQ = 50"),
        ("data nq, nr /50, 3/", FIT, "NQ = 50"),
        ("integer :: nq = 4", FIT, "ours needs 5 or more"),
        ("nq = 50; print *, nq; k = nq + 1", FIT, "NQ = 50"),
        ("parameter (n = 12, nq = 13)", FIT, "ours needs 11 or less"),
        (DOUBLES, f"call cshep2({QSHEP2.replace('nq', '8')})", "NC = 8"),
        (f"use sheppack; {DOUBLES}", "call qshepm(4, n, x, f, nw=101, nq=50, nr=3, rmax=r, ier=ier)", "NW = 101"),
        (f"use sheppack; {DOUBLES}", "call qshepm(13, n, x, f, nq, nw, 3, r, ier)", "M = 13"),
        (DOUBLES, "call e01sgf(m, x, y, f, 45, 0, iq, liq, rq, lrq, ifail)", "NW = 45"),
        (DOUBLES, "call e01zmf(33, m, x, f, 0, 0, iq, rq, ifail)", "D = 33"),
        ("", f"call idbvip(4{ACM[1:]})", "MD = 4"),
        ("", LOTPS.replace("(1", "(3"), "MODE = 3"),
    ],
)
def test_a_constant_beyond_our_limit(tmp_path, declarations, call, words):
    files = {
        "main.f90": caller(declarations, call),
        "sizes.f90": "module sizes\ninteger, parameter :: nw = 3*20\nend\n",
    }
    Scan(tmp_path, files).objects(("main.f90:4", words))


@pytest.mark.parametrize(
    "before",
    [
        "nq = 40; nw = 1; n = 41",
        "nq = 50; nq = min(nq, 40)",
        "nq = 0; read (5, *) nq",
        "nq = 0; call choose(nq)",
        "nq = 0; read *, nq",
        "nq = 0; do 10 nq = 5, 9",
        "nq = 50; if (n < 99) nq = 13",
        "namelist /given/ nq; data nq /0/",
        "common /c/ nq; nq = 0; call set",
    ],
)
def test_a_count_that_is_within_the_limits_or_may_change(tmp_path, before):
    files = {"main.f90": caller(before, FIT), "set.f90": routine("set", "", "common /c/ k", "k = 13")}
    Scan(tmp_path, files).advises("--with qshep-single")


def test_a_copy_that_we_cannot_replace_stays_with_its_family_and_helpers(tmp_path):
    files = {"660.f": PLAIN, "526.f90": old_idbvip(DOUBLES)}
    files["main.f90"] = caller(DOUBLES, f"{FIT.replace('nq', '50')}; {VALUE}; call idbvip({ACM})")
    found = Scan(tmp_path, files).objects(("main.f90:4", "NQ = 50"))
    assert (found.remove, found.cuts) == (["526.f90"], [])


def test_problems_of_one_kind_are_told_once(tmp_path):
    calls = "\n".join(f"call idbvip({ACM.replace('n,', f'a{k},')})" for k in range(34))
    found = Scan(tmp_path, {"main.f90": caller(call=f"{calls}\n{FIT.replace('nq', '50')}")})
    found.objects(("main.f90:4", "the REAL A0"), ("main.f90:38", "NQ = 50"))
    assert [each["line"] for each in found.report["problems"][0]["alike"]] == list(range(5, 38))
    printed = command("scan", tmp_path)[1]
    assert (printed.count("fit no edition"), "And 33 more like it" in printed) == (1, True)


@pytest.mark.parametrize(
    ("main", "is_noted"),
    [
        (caller(call=LOTPS), True),
        (caller(call=f"ker = 0\n{LOTPS}\n{LOTPS}\nprint *, 'ker', kerr"), True),
        (caller(call="call grid(k)") + routine("grid", "ker", LOTPS), True),
        (caller(call=f"{LOTPS}\nif (ker /= 0) stop"), False),
        (caller(call=f"{LOTPS}\nwrite (6, 10) ker"), False),
        (caller(call=f"{LOTPS}\nker = abs(ker)\ncall report(ker)"), False),
        (caller(call="call grid(k)\nprint *, k") + routine("grid", "ker", LOTPS), False),
        (
            module("m", "integer ker", routine("grid", "", LOTPS)) + caller("", "call grid; print *, ker", "use m"),
            False,
        ),
    ],
)
def test_a_caller_that_never_reads_ker_is_noted(tmp_path, main, is_noted):
    assert any("KER is never read" in note for note in Scan(tmp_path, {"main.f90": main}).advises("").notes) == is_noted


@pytest.mark.parametrize(
    ("declared", "after", "is_noted"),
    [("ker", "", True), ("ker = 0", "", True), ("ker = 0", "if (n && ker) return;", False)],
)
def test_so_is_one_in_c(tmp_path, declared, after, is_noted):
    call = "dlotps_(&m, &p, &n, x, y, f, &i, u, &i, v, iw, &k, &j, w, &k, &j, fo, &ker);"
    found = Scan(tmp_path, {"a.c": f"void f(void) {{ int n, {declared}; {call} {after} }}"}).advises("")
    assert any("KER is never read" in note for note in found.notes) == is_noted


def test_compare_can_be_run_when_several_programs_include_the_copy(tmp_path, monkeypatch):
    program = "      INCLUDE '../lib/all.inc'\n" + (EXAMPLES / "relink" / "depths.f").read_text(encoding="utf-8")
    files = {"a/one.f": program, "a/two.f": program, "lib/all.inc": "      INCLUDE 'old.f'\n", "lib/old.f": PLAIN}
    line = Scan(tmp_path, files).advises("--with qshep-double").report["compare"]
    assert line == "scatterfit-legacy compare lib/old.f --with qshep-double"
    monkeypatch.chdir(tmp_path)
    assert command("compare", *files)[0] == 0
