"""`compare` on a plain QSHEP2, on edited and broken copies of it, and on stand-ins for the other families."""

import json
import re
import shlex

import pytest
from mutate_copies import COPIES
from support.linking import EXAMPLES, command, config
from support.programs import QS2VAL, QSHEP2, module, old_idbvip, routine, write

from scatterfit_legacy._cli import main
from scatterfit_legacy._relink.config import users_compiler

PLAIN = (EXAMPLES / "relink" / "shepard.f").read_text(encoding="utf-8")
IN_REAL = re.sub(r"(?<=\d)D(?=-?\d)", "E", PLAIN.replace("DOUBLE PRECISION", "REAL"))
ALL_SAME = {"QSHEP2": "same", "QS2VAL": "same", "QS2GRD": "same"}


class Compare:
    def __init__(self, folder, files, *options):
        write(folder, files)
        self.status, printed = command("compare", "--json", *(folder / name for name in files), *options)
        self.rows = {row["routine"]: row for row in json.loads(printed or "[]")}
        self.outcome = self.status, {name: row["verdict"] for name, row in self.rows.items()}
        assert {path.name for path in folder.iterdir()} == {name.split("/")[0] for name in files}


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("text", "options", "linked", "most"),
    [
        (PLAIN, "", "qshep-double", 1e-11),
        (IN_REAL, "--with qshep-single", "qshep-single", 1e-3),
        (IN_REAL, "--with qshep-double --integer8", "qshep-double", 1e-11),
    ],
    ids=["double", "single", "widened"],
)
def test_a_plain_copy_is_the_same(tmp_path, text, options, linked, most):
    found = Compare(tmp_path, {"old.f": text}, *options.split())
    assert found.outcome == (0, ALL_SAME)
    row = found.rows["QS2GRD"]
    assert (row["option"], 0 < row["difference"] < most) == (linked, True)
    assert {case["case"].split()[-1] for case in row["cases"] if case["difference"]} == {"nodes", "tracks", "lattice"}


@pytest.mark.parametrize("text", [PLAIN, IN_REAL], ids=["double", "single"])
@pytest.mark.parametrize(("old", "new"), [(r"0\.01(.)0", r"1\g<1>-8"), (r"1\.1(.)0", r"1.2\g<1>0")])
def test_a_changed_constant_is_different(tmp_path, text, old, new):
    found = Compare(tmp_path, {"old.f": re.sub(old, new, text)})
    assert found.outcome == (1, dict.fromkeys(ALL_SAME, "different"))
    assert found.rows["QS2VAL"]["difference"] > 1e-3


def test_a_fault_in_one_evaluator_is_its_own(tmp_path):
    found = Compare(tmp_path, {"old.f": edited(PLAIN, "2*A(3,K)*V", "A(3,K)*V")})
    assert found.outcome == (1, ALL_SAME | {"QS2GRD": "different"})


def test_a_constant_in_single_precision_is_a_documented_difference(tmp_path):
    found = Compare(tmp_path, {"old.f": edited(PLAIN, "1.1D0", "1.1")})
    assert found.outcome == (0, dict.fromkeys(ALL_SAME, "documented"))


def test_a_lattice_is_no_excuse_where_no_tie_decides(tmp_path):
    found = Compare(tmp_path, {"old.f": edited(PLAIN, ".GE. 1D-5", ".GE. 0D0")})
    verdicts = {case["case"]: case["verdict"] for case in found.rows["QS2VAL"]["cases"]}
    assert (verdicts["36 random nodes"], verdicts["154 nodes on a lattice"], found.status) == ("same", "different", 1)


def test_a_copy_is_taken_from_among_its_program_and_built_as_old_code(tmp_path):
    """It keeps a count in a local variable, has a long line, and names an error handler that no file defines."""
    count = f"      IF (K .EQ. 1) CALL TALLY(0, J)\n      CALL TALLY(1,{' ' * 60}J)\n      IF (J.NE.K) CALL SETER(1)\n"
    tally = "      SUBROUTINE TALLY(MORE, M)\n      KEPT = MORE*(KEPT + 1)\n      M = KEPT\n      END\n"
    main = "      PROGRAM MAIN\n      USE NETCDF\n      CALL PLOT\n      END\n"
    text = edited(PLAIN, "C        Add the", count + "C        Add the")
    assert Compare(tmp_path, {"all.f": main + text + tally}).outcome == (0, ALL_SAME)


def test_a_copy_may_be_private_to_a_module_with_its_kind_in_another_file(tmp_path):
    text = re.sub(r"(SUBROUTINE|FUNCTION)((?s:.*?)\n      END)\n", r"\1\2 \1\n", PLAIN)
    wrapped = "      MODULE OLD\n      USE KINDS\n      PRIVATE\n      CONTAINS\n{}      END MODULE\n"
    files = {"old.f": wrapped.format(text.replace("DOUBLE PRECISION", "REAL(WP)"))}
    files |= {"kinds.F90": "module kinds\ninteger, parameter :: wp = BYTES\nend module\n"}
    assert Compare(tmp_path, files, "-DBYTES=8", "--module", "old").outcome == (0, ALL_SAME)


@pytest.mark.parametrize(
    ("statement", "verdict", "words"),
    [
        ("x = = 1", "not_built", "old.f90:2"),
        ("call abort", "crashes", "Abort"),
        ("stop 'too few'", "crashes", "too few"),
        ("call seter(1)", "crashes", "It calls SETER"),
        ("do; end do", "hangs", "within 1 s. If it is only slow, give a longer --timeout"),
    ],
)
def test_a_copy_that_fails_is_reported_as_such(tmp_path, statement, verdict, words):
    text = routine("qshep2", QSHEP2, statement) + f"function qs2val({QS2VAL})\nqs2val = 0\nend\n"
    found = Compare(tmp_path, {"old.f90": text}, *["--timeout", "1"] * (verdict == "hangs"))
    assert (found.status, found.rows["QSHEP2"]["verdict"]) == (2, verdict)
    assert words in found.rows["QSHEP2"]["reason"]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (old_idbvip(extra=", ier"), "", "13 arguments"),
        (old_idbvip(), "--with akima-ncar-single", "akima-acm-single, not of akima-ncar-single"),
        (old_idbvip("use kinds", "implicit real(wp) (w-z)"), "", "the module kinds"),
        (routine("qshep2", QSHEP2), "", "It needs QS2VAL"),
        (f"program main\ncontains\n{old_idbvip()}end\n", "", "file of its own"),
    ],
)
def test_what_cannot_be_compared(tmp_path, text, options, words):
    found = Compare(tmp_path, {"old.f90": text}, *options.split())
    (row,) = found.rows.values()
    assert (found.status, row["verdict"], words in row["reason"]) == (2, "not_compared", True)


@pytest.mark.parametrize(
    ("files", "words"),
    [({"a.f90": routine("mine")}, "none of the routines"), ({"a.f90": old_idbvip(), "b.f90": old_idbvip()}, "both")],
)
def test_the_files_must_hold_one_copy(tmp_path, capsys, files, words):
    assert Compare(tmp_path, files).outcome == (2, {})
    assert words in capsys.readouterr().err


def test_a_compiler_that_cannot_be_run(tmp_path, capsys, monkeypatch, request):
    monkeypatch.setenv("FC", str(tmp_path / "absent"))
    users_compiler.cache_clear()
    request.addfinalizer(users_compiler.cache_clear)
    assert Compare(tmp_path, {"old.f": PLAIN}).outcome == (2, {})
    assert "cannot run the Fortran compiler" in capsys.readouterr().err


def test_the_help_says_that_it_runs_the_owners_code(capsys):
    with pytest.raises(SystemExit):
        main(["compare", "--help"])
    assert "runs the code in your files" in " ".join(capsys.readouterr().out.split())


# The other families have no second implementation here. Their stand-ins pass each call on to our library, and then
# spoil a result, so these tests show that each family is driven rightly and that its verdicts follow the rules.

CELLS_3D = "nr, lcell, lnext, xyzmin, xyzdel, rmax, rsq, a"
ARRAYS = ("x", "y", "z", "f", "xo", "yo", "xi", "yi", "iwk", "wk", "lcell", "lnext", "xyzmin", "xyzdel", "rsq", "a")
ARGUMENTS = {
    "qshep3": f"n, x, y, z, f, nq, nw, {CELLS_3D}, ier",
    "qs3grd": f"px, py, pz, n, x, y, z, f, {CELLS_3D}, q, qx, qy, qz, ier",
    "cshep2": QSHEP2,
    "cs2grd": f"{QS2VAL}, q, qx, qy, ier",
    "cs2hes": f"{QS2VAL}, q, qx, qy, qxx, qxy, qyy, ier",
    "lotps": "mode, nppr, n, x, y, f, nx, xo, ny, yo, iwk, niwk, iused, wk, nwk, nused, q, ker",
    "idbvip": "md, n, x, y, z, nip, xi, yi, q, iwk, wk",
    "idsfft": "md, ncp, n, x, y, z, nx, ny, xi, yi, q, iwk, wk",
}


def stand_in(names, spoil):
    """In a module, so that the external of the same name is ours. `spoil` follows the last routine's call."""
    outer, inner = [], []
    for name in names:
        arguments = ARGUMENTS[name]
        arrays = set(arguments.split(", ")) & {*ARRAYS, *["q"] * (name in ("lotps", "idbvip", "idsfft"))}
        declarations = ["implicit real*8 (a-h, o-z)", *(f"dimension {array}(*)" for array in sorted(arrays))]
        outer += [routine(name, arguments, *declarations, f"call to_{name}({arguments})", spoil * (name == names[-1]))]
        inner += [routine(f"to_{name}", arguments, *declarations, f"call {name}({arguments})")]
    return module("old", "", *outer) + "".join(inner)


@pytest.mark.parametrize(
    ("names", "options", "spoil", "verdict"),
    [
        ("qshep3 qs3grd", "--with qshep-double", "", "same"),
        ("cshep2 cs2grd cs2hes", "", "qxy = -qxy", "different"),
        ("lotps", "--real8", "if (mode == 2) q(1) = q(1) + 0.01", "different"),
        ("lotps", "--real8", "if (n == 168) ker = 2", "documented"),
        ("idsfft", "--with akima-acm-double", "if (n == 154) q(1) = q(1) + 0.01", "documented"),
        ("idsfft", "--with akima-acm-double", "if (n == 400) q(1) = q(1) + 0.01", "different"),
        ("idbvip", "--with akima-ncar-double", "if (n == 400) q(1) = q(1) + 0.01", "documented"),
        ("idbvip", "--with akima-ncar-double", "if (n == 36) q(1) = q(1) + 0.01", "different"),
    ],
)
def test_the_other_families(tmp_path, monkeypatch, names, options, spoil, verdict):
    """The cases of 154 and 168 nodes are a lattice and tracks. Those of 36 and 400 are random."""
    names = names.split()
    monkeypatch.setenv("LDFLAGS", shlex.join(config("--libs", *options.split())))
    found = Compare(tmp_path, {"old.f90": stand_in(names, spoil)}, *options.split())
    assert found.outcome[1] == {name.upper(): "same" for name in names} | {names[-1].upper(): verdict}
    assert found.status == (verdict == "different")


SHEPPACK_ARGUMENTS = {
    "qshep2": QSHEP2,
    "qs2val": QS2VAL,
    "qshepm": "m, n, x, f, nq, nw, nr, rmax, ier",
    "qsmval": "m, n, p, x, f, nr, rmax",
    "lshep": "m, n, x, f, a, rsq, ier, robust",
    "lshepval": "p, m, n, x, f, a, rsq, ier",
}


def test_sheppack_is_compared_with_its_own_edition(tmp_path, monkeypatch):
    """This stand-in ignores LSHEP's robust option."""
    procedures = []
    for name, arguments in SHEPPACK_ARGUMENTS.items():
        arrays = sorted(set(arguments.split(", ")) & {*ARRAYS, "p"})
        lines = ["implicit real*8 (a-h, o-z)", *(f"dimension {array}(*)" for array in arrays)]
        if name.endswith("val"):
            lines += [
                f"real*8 value, sheppack_{name}",
                f"value = sheppack_{name}({arguments})",
            ]
            procedures.append("\n".join([f"function {name}({arguments}) result(value)", *lines, "end function\n"]))
        else:
            lines += ["logical, optional :: robust"] * (name == "lshep")
            call = f"call sheppack_{name}({arguments.replace('robust', '%val(0_8)')})"
            procedures.append(routine(name, arguments, *lines, call))
    monkeypatch.setenv("LDFLAGS", shlex.join(config("--libs", "--with", "sheppack")))
    found = Compare(tmp_path, {"old.f90": module("sheppack", "", *procedures)})
    spoiled = {"LSHEP": "different", "LSHEPVAL": "different"}
    assert found.outcome == (1, {name.upper(): "same" for name in SHEPPACK_ARGUMENTS} | spoiled)
    assert {case["verdict"] for case in found.rows["LSHEP"]["cases"] if "random" not in case["case"]} == {"same"}


def test_a_difference_names_the_edition_that_matches(tmp_path):
    found = Compare(tmp_path, {"old.f": PLAIN}, "--with", "sheppack")
    assert found.outcome == (1, dict.fromkeys(ALL_SAME, "different"))
    assert found.rows["QSHEP2"]["matches"] == "qshep-double"


def test_the_report_says_how_to_link_that_edition(tmp_path):
    """This copy has ACM's arguments, and NCAR's slopes."""
    text = edited((COPIES / "akima.F90").read_text(encoding="utf-8"), "#ifdef NCAR\n  logical", "#if 1\n  logical")
    write(tmp_path, {"old.F90": text})
    status, printed = command("compare", tmp_path / "old.F90", "-DBYTES=8", f"-I{COPIES}")
    assert (status, "Look for edits" in printed) == (1, False)
    assert "NCAR's edition: give the calls its arguments, and link with --with akima-ncar-double" in " ".join(
        printed.split()
    )


def test_the_robust_option_with_64_bit_integers():
    status, printed = command("compare", COPIES / "linear_shepard.F90", "--integer8")
    assert (status, printed.count("the same to rounding")) == (0, 2)


def test_a_copy_that_stops_on_bad_input_is_a_documented_difference(tmp_path):
    """As the LOTPS of March 1982 does."""
    text = edited((COPIES / "lotps.F90").read_text(encoding="utf-8"), "(ker /= 0) return", "(ker /= 0) stop")
    found = Compare(tmp_path, {"old.F90": text}, "-DBYTES=8", f"-I{COPIES}")
    assert found.outcome == (0, {"LOTPS": "documented"})
    assert "the copy stops" in found.rows["LOTPS"]["reason"]
