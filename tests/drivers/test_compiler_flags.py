"""The flags that owners build with: static links, 64-bit integers, other precisions; and whose routine was linked."""

import re
import shutil

import pytest
from support.linking import (
    CC,
    DRIVERS,
    EMULATOR,
    EXAMPLES,
    EXTRA_FLAGS,
    FC,
    FOR_MACOS,
    FOR_WINDOWS,
    command,
    config,
    figures,
    numbers,
    output_of,
    table,
)

from scatterfit_legacy._relink.variants import catalogue, options

WIDTHS = pytest.mark.parametrize("width", [(), ("--integer8",)], ids=["integer4", "integer8"])
STATIC = pytest.mark.skipif(
    bool(EXTRA_FLAGS) or "flang" in FC or FOR_MACOS, reason="the sanitiser, LLVM's OpenMP and macOS are only shared"
)


@STATIC
@pytest.mark.parametrize("compiler", [FC, CC, *["g++"] * (not EMULATOR)])
def test_a_static_program_ends_well_and_keeps_its_output(build, compiler):
    if not shutil.which(compiler):
        pytest.skip(f"there is no {compiler}")
    source, flags = ("e01tgf_driver.f", "--fflags") if compiler == FC else ("c_caller.c", "--cflags")
    run = build(EXAMPLES / source, "-static", flags=(flags, "--libs"), compiler=compiler)
    assert numbers(run(table("nag_3d_30"))) == figures("e01tgf_results")


@STATIC
def test_a_static_program_lacks_no_thread_routine_that_libgfortran_calls(build, tmp_path):
    (tmp_path / "files.f90").write_text("""
        external e01sff
        integer, asynchronous :: k
        if (command_argument_count() > 0) call e01sff
        open (9, status='scratch', form='unformatted', asynchronous='yes')
        write (9, asynchronous='yes') 7
        rewind 9
        read (9) k
        print *, k
        end
    """)
    assert numbers(build("files.f90", "-static")()) == [7]


@pytest.mark.parametrize(
    ("driver", "stdin"),
    [
        ("e01saf_driver.f", "nag_2d_30"),
        ("e01sef_driver.f", "nag_2d_30"),
        ("e01tgf_driver.f", "nag_3d_30"),
        ("fntgen_driver.f", "franke_100"),
        ("nag_library_driver.f90", "nag_2d_30"),
    ],
)
def test_an_example_prints_the_same_with_64_bit_integers(build, driver, stdin):
    narrow, wide = (build(EXAMPLES / driver, flags=flags)(table(stdin)) for flags in ((), ("--integer8",)))
    assert wide == narrow
    assert len(numbers(wide)) > 3


def test_a_c_program_takes_64_bit_integers_from_the_header(build):
    run = build(EXAMPLES / "c_caller.c", "-Werror", flags=("--integer8", "--cflags", "--libs"), compiler=CC)
    assert numbers(run(table("nag_3d_30"))) == figures("e01tgf_results")


def test_counts_beyond_32_bits_are_refused_and_lengths_are_not(build):
    printed = build(DRIVERS / "wide_counts.f90", flags=("--integer8",))().splitlines()
    codes = [line.split() for line in printed if not line.startswith(" **")]
    assert codes == [
        *(["long", "0"], ["long", "0"], ["N", "1"], ["NQ", "1"], ["stale", "2"], ["M", "1"], ["M", "1"]),
        *(["NXO", "1"], ["stale", "3"], ["lines", "1"], ["mode", "5"], ["unit", "4294967302"]),
    ]
    text = " ".join(line[4:] for line in printed if line.startswith(" **"))
    assert re.findall(r"(\S+) = (-?\d+), but no count may exceed 2147483647", text) == [
        ("N", "4294967297"),
        ("NQ", "4294967301"),
        ("M", "4294967316"),
        ("M", "-4294967276"),
        ("NXO", "4294967297"),
        ("IWK(2)", "4294967297"),
    ]


def test_reals_of_the_wrong_precision_are_named_as_a_likely_cause(build, tmp_path):
    (tmp_path / "promoted.f").write_text("""
      DIMENSION X(2000), Y(2000), IWK(20000), WK(20000), FO(1)
      DO 10 I = 1, 2000
         X(I) = SIN(1.0*I)
   10    Y(I) = COS(0.7*I)
      CALL X04AAF(1, 6)
      CALL LOTPS(1, 10, 2000, X, Y, X, 1, X, 1, Y, IWK, 20000, NI, WK,
     *           20000, NW, FO, KER)
      WRITE (6,*) KER
      END
    """)
    wrong, right = (build("promoted.f", "-fdefault-real-8", flags=flags)() for flags in ((), ("--real8",)))
    assert re.search(r"XI\(\d+\) = NaN.* precision mismatch.* --real8", " ".join(wrong.replace("**", "").split()))
    assert numbers(right) == [0]


@WIDTHS
def test_every_name_links_and_is_ours(build, tmp_path, width):
    names = [name for routine in catalogue().variants[0].routines for name in routine.names]
    calls = "".join(f"call take({name})\n" for name in names)
    (tmp_path / "names.f90").write_text(
        f"use scatterfit\nimplicit none\n{calls}end\nsubroutine take(p)\nexternal p\nend", encoding="utf-8"
    )
    status, printed = command("check", build("names.f90", "-w", flags=width).path)
    expected = [[name.upper(), "ours", *width] for name in sorted(names) if not re.match("x0|nagf_(mach|file)", name)]
    assert (status, [line.split() for line in printed.splitlines()]) == (0, expected)


@WIDTHS
def test_the_long_names_of_the_support_routines(build, tmp_path, width):
    (tmp_path / "support.f90").write_text("""
        use nag_library
        call nagf_file_set_unit_error(1, 17)
        call x04aaf(0, nerr)
        print *, nerr, merge(1, 0, nagf_machine_real_largest() >= huge(1d0))
        end
    """)
    assert numbers(build("support.f90", flags=width)()) == [17, 1]


@pytest.mark.skipif("flang" in FC, reason="only gfortran writes prototypes")
@WIDTHS
def test_the_c_header_matches_the_fortran_interfaces(tmp_path, width):
    """gfortran writes prototypes for the interfaces, and C refuses two that differ. SHEPPACK is not for C."""
    for flags in [(), ("--real8",), *(("--with", option) for option in options() if option != "sheppack")]:
        with (
            open(config(*width, *flags, "--sources")[-1], encoding="utf-8") as last,
            open(config(*width, "--sources")[0], encoding="utf-8") as nag,
        ):
            sources = [last.read(), *[nag.read()] * (not flags)]
        bodies = ""
        for source in sources:
            kinds = re.search(r"(?s)integer, parameter :: ik.*?[^&]\n", source)[0]
            block = re.search(r"(?s)interface\n(.*)end interface", source)[1]
            bodies += re.sub(r"import .*\n *implicit none\n", kinds, block)
        (tmp_path / "bodies.f90").write_text(bodies, encoding="utf-8")
        generated = output_of(FC, "-fsyntax-only", "-fc-prototypes-external", "bodies.f90", cwd=tmp_path)
        generated = generated.replace("long_long", "long long")  # as gfortran spells it for Windows
        names = re.findall(r"(?m)^\w+ (\w+_) \(", generated)
        assert len(names) == len(re.findall("end (?:subroutine|function)", bodies)) > 1
        used = "".join(f"unsigned long size{number} = sizeof &{name};\n" for number, name in enumerate(names))
        (tmp_path / "both.c").write_text(f"#include <scatterfit.h>\n{used}{generated}", encoding="utf-8")
        output_of(CC, "-fsyntax-only", "-Werror", *config(*width, *flags, "--cflags"), "both.c", cwd=tmp_path)


OLD_SOURCE = "subroutine e01sgf(k)\nprint *, k\nend subroutine\n"
CALLS = "call e01sgf(1)\ncall e01sff\n"


@pytest.mark.parametrize(
    "program",
    [
        f"{CALLS}end\ninclude 'old.f90'",
        f"{CALLS}contains\ninclude 'old.f90'\nend",
        f"module old\ncontains\ninclude 'old.f90'\nend module\nuse old\n{CALLS}end",
    ],
    ids=["external", "internal", "in a module"],
)
def test_check_finds_the_old_source(build, tmp_path, program):
    (tmp_path / "old.f90").write_text(OLD_SOURCE, encoding="utf-8")
    (tmp_path / "main.f90").write_text(program, encoding="utf-8")
    status, printed = command("check", build("main.f90").path)
    assert status == 1
    assert re.match(r"E01SFF  ours\nE01SGF  NOT OURS: .*\nRemove the old source", printed)


def test_check_follows_shared_libraries(build, tmp_path):
    (tmp_path / "old.f90").write_text(OLD_SOURCE, encoding="utf-8")
    (tmp_path / "main.f90").write_text(f"{CALLS}end", encoding="utf-8")
    library = tmp_path.resolve() / ("old.dll" if FOR_WINDOWS else "libold.so")
    importing = ["-Wl,--out-implib,old.dll.a"] if FOR_WINDOWS else []
    output_of(FC, "-shared", "-fPIC", "old.f90", *importing, "-o", library, cwd=tmp_path)
    status, printed = command("check", build("main.f90", "old.dll.a" if FOR_WINDOWS else library).path)
    assert status == 1
    assert f"E01SGF  NOT OURS: {library} has another" in printed


def test_check_survives_optimisation_and_names_the_variant(build):
    run = build(
        EXAMPLES / "lotps_driver.f", "-O2", *["-Wl,--gc-sections"] * (not FOR_MACOS), flags=("--real8", "--integer8")
    )
    assert command("check", run.path) == (0, "LOTPS  ours --integer8 --real8\n")


def test_check_never_passes_what_it_cannot_see(build, tmp_path, capsys):
    (tmp_path / "empty.f90").write_text("end")
    status, printed = command("check", build("empty.f90").path)
    assert (status, "none of the routines" in printed) == (1, True)
    stripped = build(EXAMPLES / "e01tgf_driver.f", "-Wl,-s").path
    for path, reason in ((stripped, "stripped"), (tmp_path / "empty.f90", "not a program"), (tmp_path, "not a file")):
        assert command("check", path) == (2, "")
        assert reason in capsys.readouterr().err
