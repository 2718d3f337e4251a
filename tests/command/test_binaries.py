"""`check` on real ELF, PE and Mach-O files, from whichever compilers are here. `make test-cross` installs them all."""

import os
import shutil
import struct

import pytest
from support.linking import command, output_of


def newest(name):
    return next(filter(shutil.which, [name, *(f"{name}-{version}" for version in range(30, 13, -1))]), name)


CLANG, BARE = newest("clang"), ["-nostdlib", "-fuse-ld=lld"]
# A compiler with its flags; a shared library's name; and the flags with which a program finds it in its own folder.
TARGETS = {
    "ELF on Arm": (["aarch64-linux-gnu-gcc"], "libold.so", ["-L.", "-lold", "-Wl,-rpath,$ORIGIN"]),
    "32-bit ELF": ([CLANG, "--target=i386-linux-gnu", *BARE], "libold.so", ["-L.", "-lold", "-Wl,-rpath,$ORIGIN"]),
    "big-endian ELF": (
        [CLANG, "--target=aarch64_be-linux-gnu", *BARE],
        "libold.so",
        ["libold.so", "-Wl,-rpath,$ORIGIN"],
    ),
    "PE": (["x86_64-w64-mingw32-gcc"], "old.dll", ["old.dll"]),
    "Mach-O on Arm": (
        [CLANG, "--target=arm64-apple-macos13", "-Wl,-fixup_chains", *BARE],
        "libold.dylib",
        ["libold.dylib"],
    ),
    "Mach-O on Intel": (
        [CLANG, "--target=x86_64-apple-macos13", "-Wl,-fixup_chains", *BARE],
        "libold.dylib",
        ["libold.dylib"],
    ),
}
# In C, under the names that Fortran compilers give.
PROGRAM = """
    void e01sff_(void) {}
    void sf_e01sff_in_scatterfit_integer8_(void) {}
    void e01sgf_(void) {}
    void __old_MOD_lotps(void) {}
    void e01tgf_(void), e01thf_(void);
    int main(void) { e01tgf_(); e01thf_(); return 0; }
"""
LIBRARY = "void e01tgf_(void) {} void e01thf_(void) {} void sf_e01thf_in_scatterfit_(void) {}"


@pytest.fixture(params=TARGETS)
def linked(request, tmp_path):
    """A function that links the program with some more flags, and the path of its library."""
    compiler, library, finding = TARGETS[request.param]
    tools = [compiler[0], *[newest("lld")] * (compiler[0] == CLANG)]
    if not all(map(shutil.which, tools)) and not os.environ.get("DRIVER_EMULATOR"):
        pytest.skip(f"it needs {' and '.join(tools)}")
    (tmp_path / "main.c").write_text(PROGRAM, encoding="utf-8")
    (tmp_path / "old.c").write_text(LIBRARY, encoding="utf-8")
    naming = []
    if "Mach-O" in request.param:
        naming, finding = [f"-Wl,-install_name,@rpath/{library}"], [*finding, "-Wl,-rpath,@loader_path"]
    output_of(*compiler, "-shared", "-fPIC", "old.c", *naming, "-o", library, cwd=tmp_path)

    def link(*flags):
        output_of(*compiler, "main.c", *finding, *flags, "-o", "main.exe", cwd=tmp_path)
        return tmp_path / "main.exe"

    return link, tmp_path.resolve() / library


def findings(program):
    status, printed = command("check", program)
    assert status == 1
    return dict(line.split(maxsplit=1) for line in printed.splitlines()[:-1])


def test_each_routine_is_traced_to_its_origin(linked):
    link, library = linked
    program = link()
    assert findings(program) == {
        "E01SFF": "ours --integer8",
        "E01SGF": "NOT OURS: the program has another routine of this name",
        "E01TGF": f"NOT OURS: {library} has another routine of this name",
        "E01THF": "ours",
        "LOTPS": "NOT OURS: a module or routine of the program contains one of this name",
    }
    library.unlink()
    assert findings(program)["E01THF"] == "NOT OURS: no library found defines it"


@pytest.mark.parametrize("linked", ["ELF on Arm", "PE"], indirect=True)
def test_a_stripped_program_is_refused(linked, capsys):
    assert command("check", linked[0]("-s")) == (2, "")
    assert "stripped" in capsys.readouterr().err


@pytest.mark.parametrize("linked", ["Mach-O on Arm"], indirect=True)
def test_a_universal_program_is_read_like_its_first_part(linked):
    program = linked[0]()
    alone, part = findings(program), program.read_bytes()
    header = struct.pack(">7I", 0xCAFEBABE, 1, 0x100000C, 0, 2**14, len(part), 14)
    program.write_bytes(header.ljust(2**14, b"\0") + part)
    assert findings(program) == alone


def test_a_truncated_file_never_passes_or_crashes(linked):
    program = linked[0]()
    whole = program.read_bytes()
    for length in (0, 3, 5, 40, 70, 200, 700, len(whole) // 2, len(whole) - 70):
        program.write_bytes(whole[:length])
        assert command("check", program)[0] in (1, 2)
