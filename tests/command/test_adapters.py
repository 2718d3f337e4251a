"""Copies under other names or with an added IER, and callers in C: what `scan` says, and that its advice links."""

import re
import shlex

import pytest
from support import ROOT
from support.linking import CC, EXAMPLES, FC, command, config, numbers, output_of
from support.programs import ACM, NCAR, QS2VAL, QSHEP2, Scan, caller, module, old_idbvip, routine, write

PLAIN = (EXAMPLES / "relink" / "shepard.f").read_text(encoding="utf-8")
DEPTHS = (EXAMPLES / "relink" / "depths.f").read_text(encoding="utf-8")
DEPTHS_PRINTED = [200, 25.483816, 400, 40.010231, 600, 25.698030, 800, 6.758856]
DOUBLES = "implicit double precision (a-h, o-z)"
NODES = """
    implicit double precision (a-h, o-z)
    parameter (n = 40, nq = 17, nw = 30, nr = 3)
    dimension x(n), y(n), f(n), lcell(nr, nr), lnext(n), rsq(n), a(9, n), iwk(2000), wk(400), u(1), v(1), w(1)
    x = [(modulo(0.755d0*k, 1d0), k = 1, n)]; y = [(modulo(0.570d0*k, 1d0), k = 1, n)]; f = x + 2*y
    px = 0.5; py = 0.25; u = px; v = py; ier = 9
"""


def function(name, arguments, *lines):
    return "\n".join([f"function {name}({arguments})", *lines, f"{name} = 0", f"end function {name}\n"])


class Relinked(Scan):
    """Scans with --adapters, follows the advice to the letter, and links."""

    def __init__(self, folder, files, *options):
        super().__init__(folder, files, "--adapters", folder / "adapters.f90", *options)
        assert (self.status, self.problems) == (0, [])
        texts = {name: (folder / name).read_text(encoding="utf-8").split("\n") for name in files}
        for cut in self.report["cut"]:
            texts[cut["file"]][cut["first"] - 1 : cut["last"]] = [""] * (cut["last"] - cut["first"] + 1)
        for note in self.report["notes"]:
            if use := re.search("add `(use .*?)`", note["message"]):
                texts[note["file"]][note["line"] - 1] += f"\n{use[1]}"
        staying = {f"new_{name}": "\n".join(lines) + "\n" for name, lines in texts.items() if name not in self.remove}
        write(folder, {name: text.encode() for name, text in staying.items()})
        objects = []
        if self.report["adapters"]:
            output_of(FC, "-std=f2018", "-c", "adapters.f90", cwd=folder)
            objects.append("adapters.o")
        for name in (name for name in staying if name.endswith(".c")):
            output_of(CC, "-c", name, cwd=folder)
            objects.append(name.replace(".c", ".o"))
        self.program, fortran = folder / "program", [name for name in staying if ".f" in name.lower()]
        output_of(FC, *objects, *fortran, *config(*self.options.split()), "-o", self.program, cwd=folder)
        self.printed = numbers(output_of(self.program))
        status, checked = command("check", self.program)
        assert status == 0, checked


def renamed(text):
    return re.sub(r"\b(QSHEP2|QS2VAL|QS2GRD)\b", r"D\1", text)


def test_a_renamed_copy_is_found_compared_and_replaced(tmp_path, monkeypatch):
    files = {"depths.f": renamed(DEPTHS), "shepard.f": renamed(PLAIN)}
    found = Scan(tmp_path, files).objects(("shepard.f:4", "QSHEP2 under another name"), ("shepard.f:61", "--adapters"))
    assert found.report["calls"][0] == {"routine": "QSHEP2", "name": "DQSHEP2", "file": "depths.f", "line": 12}
    monkeypatch.chdir(tmp_path)
    status, printed = command(*shlex.split(found.report["compare"])[1:])
    assert (status, len(re.findall(r"(?m)^DQS.*the same", printed))) == (0, 3)
    found = Relinked(tmp_path, files)
    assert (found.remove, found.printed) == (["shepard.f"], pytest.approx(DEPTHS_PRINTED, abs=2e-6))
    again = command("scan", "depths.f", "adapters.f90")[1]
    assert ("from an earlier scan" in again, "Remove" in again) == (True, False)


def test_a_module_keeps_its_name_its_kind_its_generic_names_and_its_keywords(tmp_path):
    shapes = "real(db) :: x(:), y(:), f(:), rsq(:), a(:, :); integer :: lcell(:, :), lnext(:)"
    value = [DOUBLES, shapes, "integer, optional :: ierr"]
    old = module(
        "cubic",
        "private; public :: db, fit, do_CS2VAL_db; integer, parameter :: db = kind(1d0)\n"
        "interface fit; module procedure do_CSHEP2_db; end interface",
        routine("do_CSHEP2_db", QSHEP2, DOUBLES, shapes, "call getnp2(x)"),
        function("do_CS2VAL_db", f"{QS2VAL}, ierr", *value, "if (present(ierr)) ierr = 0", "if (sw == 0) ierr = 7"),
        routine("getnp2", "x", "real(db) :: x(:)"),
    )
    calls = f"""call fit({QSHEP2.replace("ier", "ier=ier")})
        print *, ier, real(do_CS2VAL_db({QS2VAL}), db)
        px = 50; q = do_CS2VAL_db({QS2VAL}, ierr=k); print *, q, k"""
    main = caller(NODES.replace("a(9, n)", "a(12, n + 3)"), calls, "use cubic")
    found = Relinked(tmp_path, {"cubic.f90": old, "main.f90": main})
    assert (found.remove, found.printed) == (["cubic.f90"], pytest.approx([0, 1, 0, 7]))


def test_a_copy_in_a_precision_that_we_lack_stays_beside_one_that_goes(tmp_path):
    files = {"dp.f90": routine("cshep2_dp", QSHEP2, DOUBLES) + function("cs2val_dp", QS2VAL, DOUBLES)}
    files |= {"sp.f90": routine("cshep2_sp", QSHEP2)}
    main = caller(NODES, f"call cshep2_dp({QSHEP2})\nprint *, cs2val_dp({QS2VAL})")
    found = Relinked(tmp_path, files | {"main.f90": main})
    assert (found.remove, found.cuts, found.printed) == (["dp.f90"], [], pytest.approx([1]))


def test_renamed_routines_in_a_module_of_sheppacks_with_an_included_helper(tmp_path):
    arrays = "real(rk) :: x(m, n), f(n), a(m, n), rw(n)"
    fit = routine("lshep_r8", "m, n, x, f, a, rw, ier, robust", arrays, "logical, optional :: robust", "call solve")
    value = function("lshepval_r8", "p, m, n, x, f, a, rw, ier", arrays, "real(rk) :: p(m), lshepval_r8")
    old = module("linear_shepard_mod", "integer, parameter :: rk = 8", fit, value, "include 'solve.inc'\n")
    calls = """p(1, :) = x; p(2, :) = y
        call lshep_r8(2, n, p, f, a, rsq, ier, robust=.true.); print *, lshepval_r8([px, py], 2, n, p, f, a, rsq, k)"""
    main = caller(NODES.replace("    x = ", "    real(rk) :: p(2, n)\n    x = "), calls, "use linear_shepard_mod")
    found = Relinked(tmp_path, {"old.f90": old, "solve.inc": routine("solve"), "main.f90": main})
    assert (found.remove, found.printed) == (["old.f90", "solve.inc"], pytest.approx([1]))


def test_a_module_with_other_code_stays_and_uses_the_adapters(tmp_path):
    swapped, arrays = (
        QSHEP2.replace("nq, nw", "nw, nq"),
        "dimension x(n), y(n), f(n), lcell(nr, nr), lnext(n), rsq(n), a(9, n)",
    )
    old = [routine("cshep2", swapped, DOUBLES, arrays), "pure " + function("cs2val", QS2VAL, DOUBLES, arrays)]
    calls = f"call cshep2({QSHEP2.replace('nq, nw', '8, 17')}); call mine\nprint *, ier, cs2val({QS2VAL})"
    found = Relinked(
        tmp_path, {"a.f90": module("tools", "", *old, routine("mine")), "main.f90": caller(NODES, calls, "use tools")}
    )
    assert (found.remove, found.printed) == ([], pytest.approx([0, 1]))
    assert "CSHEP2  ours through an adapter" in command("check", found.program)[1]


@pytest.mark.parametrize(("edition", "arguments"), [("acm", ACM), ("ncar", NCAR)])
def test_an_added_ier_tells_of_an_error_and_the_program_goes_on(tmp_path, edition, arguments):
    old = old_idbvip(DOUBLES, "ier = 0", "if (ndp < 4) ier = 33", edition=edition, extra=", ier")
    call = f"call idbvip({arguments.replace('z', 'f')}, ier)"
    main = caller(NODES, f"{call}; print *, ier, w; x(2) = x(1); y(2) = y(1)\n{call}; print *, ier")
    found = Relinked(tmp_path, {"old.f90": old, "main.f90": main})
    assert (found.options, found.printed) == (f"--with akima-{edition}-double", pytest.approx([0, 1, 33]))


WITH_IER = PLAIN.replace("RMAX, RSQ, A)\n", "RMAX, RSQ, A, IER)\n")


@pytest.mark.parametrize(
    ("text", "status"),
    [(WITH_IER, 0), (WITH_IER.replace("QS2VAL, QX, QY, IER)", "QS2VAL, QX, QY, IER)\n      IER = -IER"), 1)],
)
def test_compare_holds_an_added_ier_against_the_adapters(tmp_path, text, status):
    write(tmp_path, {"old.f": text})
    done, printed = command("compare", tmp_path / "old.f")
    assert (done, "other codes than its adapter" in " ".join(printed.split())) == (status, bool(status))


def test_compare_runs_akimas_routine_with_an_added_ier(tmp_path):
    copies = ROOT / "tools" / "plain_copies"
    text = (copies / "akima.F90").read_text(encoding="utf-8").replace("if (.not. (prepared .or. acm)) stop 1", "")
    text = text.replace("subroutine idbvip(", "subroutine my_idbvip(").replace(
        "nip, xi, yi, zi, iwk, wk)", "nip, xi, yi, zi, iwk, wk, ier)"
    )
    text = text.replace("nip, iwk(*), i", "nip, iwk(*), i, ier").replace("subroutine idsfft", "subroutine other")
    text = text.replace(
        "if (prepared(md, ncp, ndp, xd, yd, zd)) zi",
        "ier = merge(0, 1, prepared(md, ncp, ndp, xd, yd, zd))\nif (ier == 0) zi",
    )
    write(
        tmp_path,
        {
            "old.F90": text.replace("md, ndp, xd, yd, zd, nxi", "md, ndp, xd, yd, zd, k, nxi").replace(
                ", nzi, iwk(*)", ", k, nzi, iwk(*)"
            )
        },
    )
    status, printed = command("compare", tmp_path / "old.F90", "-DNCAR", "-DBYTES=8", f"-I{copies}")
    assert (status, bool(re.search(r"MY_IDBVIP +akima-ncar-double.*the same", printed))) == (0, True), printed


@pytest.mark.parametrize(
    ("name", "extra", "body", "words"),
    [
        ("my_idbvip", ", smooth", "", "the meaning of SMOOTH is unknown"),
        ("my_idbvip", ", ier, mode", "ier = 0", "the meaning of IER, MODE is unknown"),
        ("my_idbvip", ", ier", "if (ier == 1) ier = 0", "the meaning of IER is unknown"),
        ("my_idbvip", ", k", "k = 0", "the meaning of K is unknown"),
    ],
)
def test_no_adapter_is_written_for_an_argument_of_unknown_meaning(tmp_path, name, extra, body, words):
    old = old_idbvip(body, "call idtang(n)", extra=extra).replace("idbvip", name) + routine("idtang", "n")
    files = {"old.f90": old, "main.f90": caller(call=f"call {name}({ACM}{extra})")}
    found = Scan(tmp_path, files, "--adapters", tmp_path / "new.f90").objects(("main.f90:4", words))
    assert (found.remove, found.cuts, (tmp_path / "new.f90").exists()) == ([], [], False)


def test_nothing_is_overwritten(tmp_path, capsys):
    files = {"old.f90": routine("my_qshep2", QSHEP2), "main.f90": caller("", f"call my_qshep2({QSHEP2})")}
    write(tmp_path, files)
    assert command("scan", tmp_path, "--adapters", tmp_path / "old.f90") == (2, "")
    assert "overwrites nothing" in capsys.readouterr().err
    assert (tmp_path / "old.f90").read_text(encoding="utf-8") == files["old.f90"]


def test_the_owners_own_routines_are_no_copies(tmp_path):
    mine = routine("run_qshep2", QSHEP2, f"call qshep2({QSHEP2})") + routine("plotps", "x, y") + routine("test_qshep2")
    main = caller("", f"call run_qshep2({QSHEP2}); call plotps(x, y); call test_qshep2")
    found = Scan(tmp_path, {"mine.f90": mine, "main.f90": main}).advises("--with qshep-single")
    assert (found.calls, found.remove, found.cuts) == (["QSHEP2 mine.f90:2"], [], [])


def test_a_copy_under_an_unrelated_name_is_known_by_its_arguments_names(tmp_path):
    files = {"old.f90": routine("fit_surface", QSHEP2), "main.f90": caller("", f"call fit_surface({QSHEP2})")}
    Scan(tmp_path, files).objects(("old.f90:1", "FIT_SURFACE is QSHEP2 under another name"))


def test_a_module_that_needs_no_forwarding_goes_into_the_same_file(tmp_path):
    files = {"old.f90": module("bivar", "", old_idbvip(DOUBLES))}
    found = Relinked(
        tmp_path, files | {"main.f90": caller(NODES, f"call idbvip({ACM.replace('z', 'f')}); print *, w", "use bivar")}
    )
    assert (found.options, found.printed) == ("--with akima-acm-double", pytest.approx([1]))


# Callers in C and C++.

C_MAIN = """
    #include <stdio.h>
    {declarations}
    int main(void) {{
      int n = 40, nq = 13, nw = 19, nr = 1, cell, next[40], ier, k;
      double x[40], y[40], f[40], r[40], a[200], x0, y0, dx, dy, rm, px = 0.5, py = 0.25;
      for (k = 0; k < n; k++) {{ x[k] = k * 31 % 41 / 41.; y[k] = k * k % 43 / 43.; f[k] = x[k] + 2 * y[k]; }}
      {fit}(&n, x, y, f, &nq, &nw, &nr, &cell, next, &x0, &y0, &dx, &dy, &rm, r, a, &ier);  /* not lotps_() */
      printf("%d %f\\n", ier, {value}(&px, &py, &n, x, y, f, &nr, &cell, next, &x0, &y0, &dx, &dy, &rm, r, a));
      return 0;
    }}
"""


def c_main(fit="qshep2_", value="qs2val_", opening=""):
    return C_MAIN.format(declarations=f"{opening}\n    void {fit}(); double {value}();", fit=fit, value=value)


def stubs(fit="qshep2", value="qs2val"):
    return [routine(fit, QSHEP2, DOUBLES), function(value, QS2VAL, DOUBLES)]


BOUND = [
    re.sub(r"\((.*)\)\n", rf'(\1) bind(c, name="{label}")\n', text, count=1)
    for text, label in zip(stubs(), ("Fit", "Value"), strict=True)
]


@pytest.mark.parametrize(
    ("main", "old"),
    [
        (c_main(), PLAIN),
        (c_main("F77_NAME(qshep2)", "F77_NAME(qs2val)", "#define F77_NAME(x) x##_"), PLAIN),
        (
            c_main(
                "FIT",
                "AT",
                "#define FC_FUNC(x, X) x##_\n    #define FIT FC_FUNC(qshep2, QSHEP2)\n    #define AT qs2val_",
            ),
            PLAIN,
        ),
        (
            c_main(
                "NGCALLF(qshep2,QSHEP2)", "SYMBOL(qs2val)", "#define NGCALLF(x, X) x##_\n    #define SYMBOL(x) x##_"
            ),
            PLAIN,
        ),
        (c_main(opening="extern void other_(), qshep2_();"), PLAIN),
        (c_main("dqshep2_", "dqs2val_"), renamed(PLAIN)),
        (c_main("__old_MOD_qshep2", "__old_MOD_qs2val"), module("old", "", *stubs())),
        (c_main("Fit", "Value"), "".join(BOUND)),
    ],
    ids=["plain", "macro", "alias", "other macros", "old declarations", "renamed", "module", "bind(c)"],
)
def test_a_caller_in_c_relinks(tmp_path, main, old):
    if "_MOD_" in main and "gfortran" not in FC:
        pytest.skip("these are gfortran's symbols")
    name = "old.f" if old.startswith("C") else "old.f90"
    found = Relinked(tmp_path, {"main.c": main, name: old})
    assert (found.options, found.remove, found.printed) == ("--with qshep-double", [name], pytest.approx([0, 1]))
    assert [call.split()[0] for call in found.calls] == ["QSHEP2", "QS2VAL"]
    assert found.report["compare"] == f"scatterfit-legacy compare {name} --with qshep-double"


CPP = """
    extern "C" {
      void idbvip_(const int &md, int &n, float *x, float *y, float *z, int &m, float *u, float *v, float *w,
                   int *iwk, float *wk);
      void idsfft_(...);
    }
    namespace maps {
    // idsfft_(unused);
    void Grid::fill() {
      if (n > 3) ::idbvip_(1, n, &x[0], y.data(), at<float, 2>(0), m, u, v, w, iwk, wk);
    }}
"""


def test_without_a_copy_the_prototype_gives_the_types(tmp_path):
    assert Scan(tmp_path, {"grid.cpp": CPP}).advises("--with akima-ncar-single").calls == ["IDBVIP grid.cpp:9"]
    assert (
        "c++ YOUR_FILES $(scatterfit-legacy config --with akima-ncar-single --cflags --libs)"
        in command("scan", tmp_path)[1]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("nq = 13", "nq = 50", "NQ = 50"),
        ("&ier)", "&ier, &k)", "18 arguments"),
        ("qshep2_", "qshep2", "is called as qshep2"),
    ],
)
def test_a_call_from_c_that_cannot_be_served(tmp_path, old, new, words):
    found = Scan(tmp_path, {"main.c": c_main().replace(old, new), "old.f": PLAIN}).objects(("main.c:8", words))
    assert (found.remove, found.cuts) == ([], [])


@pytest.mark.parametrize(
    ("c", "heading", "stays"),
    [
        ("void complain_(int *);\nvoid f(int k) { complain_(&k); }", "", True),
        ("void *table[] = {(void *) &F77_SUB(complain)};", "", True),
        ("int f(int k) { return Say(&k); }", " bind(c, name='Say')", True),
        (
            "void complain_(int *);  // complain_(&k);\nint complain(int k) { return k; }\nint j = complain(1);",
            "",
            False,
        ),
    ],
)
def test_a_file_that_c_calls_stays_with_what_it_calls(tmp_path, c, heading, stays):
    files = {"main.f90": caller(), "old.f90": old_idbvip("call complain(1)"), "say.f90": routine("say", "k")}
    files |= {
        "errors.f90": routine("complain", "k", "call say(k)").replace("(k)", f"(k){heading}", 1),
        "c/binding.cc": c,
    }
    assert Scan(tmp_path, files).remove == (["old.f90"] if stays else ["errors.f90", "old.f90", "say.f90"])


def test_c_files_may_be_named_and_may_read_their_counts(tmp_path):
    write(
        tmp_path,
        {"main.c": c_main().replace("nq = 13", "nq = 0").replace("for (k", 'scanf("%d", &nq); for (k'), "old.f": PLAIN},
    )
    status, printed = command("scan", tmp_path / "main.c", tmp_path / "old.f")
    assert (status, "Notes" in printed, "--with qshep-double" in printed) == (0, False, True)


def test_a_copy_in_c_would_take_the_place_of_ours(tmp_path):
    files = {"main.f90": caller(), "526.c": "int idbvip_(integer *md, real *x)\n{ return idtang_(x); }"}
    Scan(tmp_path, files).objects(("526.c:1", "defined here in C"))
