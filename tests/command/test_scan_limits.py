"""The time of `scan` grows in step with the source, and it refuses what is nested beyond its limits."""

import signal
import subprocess
import sys

import pytest
from support import ROOT
from support.programs import ACM, ARRAYS, Scan, caller, module, old_idbvip, routine

SINGLE, DOUBLE = "--with akima-acm-single", "--with akima-acm-double"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the caps need POSIX's timers")


@pytest.fixture(autouse=True)
def _no_hang():
    """Each of these took minutes or more. The cap is on the processor's time, and is far above what they need."""
    earlier = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("scan hangs"))
    signal.setitimer(signal.ITIMER_PROF, 20)
    yield
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, earlier)


def headers(count, opening="", closing=""):
    """Each includes all the earlier ones, and the first gives the kind."""
    files = {}
    for k in range(count):
        includes = "".join(f'#include "h{j}.h"\n' for j in range(k))
        files[f"h{k}.h"] = opening.format(k=k) + (includes or "#define WP 8\n") + closing
    return files | {"main.F90": f'#include "h{count - 1}.h"\n' + caller(f"real(WP) :: {ARRAYS}")}


def chain(count):
    files = {f"h{k}.h": f"include 'h{k + 1}.h'\n" for k in range(count)}
    return files | {f"h{count}.h": f"real(8) :: {ARRAYS}\n", "main.f90": caller("include 'h0.h'")}


def macros(count, text):
    lines = "#define M0 1\n" + "".join(f"#define M{k + 1} {text.replace('M', f'M{k}')}\n" for k in range(count))
    return {"main.F90": lines + caller(call=f"i = M{count}\ncall idbvip({ACM})")}


def after(statements):
    return {"main.F90": caller(f"real(8) :: {ARRAYS}", f"{statements}\ncall idbvip({ACM})")}


FIXED = f"      REAL*8 {ARRAYS}\n{{}}      CALL IDBVIP({ACM})\n      END\n"
LONG = {
    "a continuation and then comments": after("i = 1 + &\n" + "! retired\n\n" * 5000 + "2"),
    "a comment that ends in &": after("! so &\n" + "! retired\n\n" * 5000),
    "comments in fixed form": {"main.f": FIXED.format("C retired\n" * 40_000)},
    "empty lines in fixed form": {"main.f": FIXED.format("   \n" * 40_000)},
    "continuations": after("i = 1 &\n" + "+ j(1) &\n" * 10_000 + "+ 1"),
    "semicolons": after("i = 1; &\n" * 10_000 + "i = 1"),
    "guarded headers": headers(26, "#ifndef H{k}\n#define H{k}\n", "#endif\n"),
    "more guarded headers": headers(100, "#if !defined(H{k})\n#define H{k} 1\n", "#endif\n"),
    "#pragma once": headers(26, "#pragma once\n"),
    "199 includes": chain(199),
    "constants that double": {
        "main.f90": caller(
            "parameter (k0 = 8)\n"
            + "".join(f"parameter (k{k + 1} = k{k}*k{k}/k{k})\n" for k in range(60))
            + f"real(k60) :: {ARRAYS}"
        )
    },
    "a chain of modules": {
        "kinds.f90": "module m0\ninteger, parameter :: wp = 8\nend\n"
        + "".join(f"module m{k + 1}\nuse m{k}\nuse m{max(0, k - 1)}\nend\n" for k in range(1500)),
        "old.f90": module("old", "use m1500", old_idbvip("implicit real(wp) (w-z)"), routine("mine")),
        "main.f90": caller(f"real(wp) :: {ARRAYS}", uses="use old"),
    },
    "a chain of helpers": after("call h0")
    | {
        "old.f90": old_idbvip("implicit real*8 (w-z)", "call h0")
        + "".join(routine(f"h{k}", "", f"call h{k + 1}") for k in range(1500))
    },
}


@pytest.mark.parametrize("kind", LONG)
def test_long_sources_are_read(tmp_path, kind):
    Scan(tmp_path, LONG[kind]).advises(DOUBLE)


def test_guards_hold_inside_a_branch_that_the_build_chooses(tmp_path):
    files = headers(26, "#ifndef H{k}\n#define H{k}\n", "#endif\n")
    files["main.F90"] = f"#ifdef AKIMA\n{files['main.F90']}#endif\n"
    Scan(tmp_path, files).advises(DOUBLE)


REFUSED = {
    "included files are nested more than 200 deep": chain(1500),
    "obeyed more than 100 times": headers(26),
    "more than 10000 characters": macros(30, "M+M"),
    "macros are nested more than 200 deep": macros(1500, "M"),
    "#if lines are nested": after("#if A\n" * 3000),
    "constructs and procedures are nested": after("block\n" * 3000),
    "brackets are nested": {"main.f90": caller(call=f"call idbvip({'(' * 3000}1{')' * 3000}{ACM[1:]})")},
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_past_a_limit_is_refused(tmp_path, words):
    found = Scan(tmp_path, REFUSED[words])
    assert found.status == 1
    assert any(words in problem and "the limit" in problem for problem in found.problems), found.problems


def test_a_limit_in_a_module_that_the_call_needs_is_a_problem(tmp_path):
    kinds = "module grids\n" + "#if A\n" * 300 + f"real(8) :: {ARRAYS}\n" + "#endif\n" * 300 + "end\n"
    Scan(tmp_path, {"grids.F90": kinds, "main.f90": caller("", uses="use grids")}).objects(
        ("grids.F90:202", "the limit")
    )


def test_deep_brackets_in_another_statement_hide_nothing(tmp_path):
    files = {"main.f90": caller(f"real(8) :: {ARRAYS}, t({'(' * 3000}1{')' * 3000})")}
    assert "brackets are nested" in Scan(tmp_path, files).advises(DOUBLE).notes[0]


@pytest.mark.parametrize(("count", "shown"), [(20, False), (500, True)])
def test_a_large_tree_shows_progress_apart_from_the_report(tmp_path, capsys, count, shown):
    Scan(tmp_path, {f"{k}.f90": routine(f"r{k}") for k in range(count)} | {"main.f90": caller()}).advises(SINGLE)
    assert ("reading file 1 of 501" in capsys.readouterr().err) == shown


def test_damaged_and_repetitive_sources_stay_within_the_caps():
    done = subprocess.run([sys.executable, ROOT / "tools" / "fuzz_reader.py", "12"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "12 of 12 sources were read within the caps\n"), done.stderr
