"""Linking through pkg-config, CMake and the shell; from a path with a space; and with the compiler that FC names."""

import os
import shlex
import shutil
import sys

import pytest
from support.linking import (
    EMULATOR,
    EXAMPLES,
    FC,
    cmake_program,
    command,
    config,
    configure,
    figures,
    numbers,
    output_of,
    pkg_config,
    table,
)

from scatterfit_legacy._relink import config as config_module
from scatterfit_legacy._relink.variants import catalogue

# LOTPS through the module, so that the module, the flags and the library must all agree. Prints the bytes of
# REAL and INTEGER, KER, and the plane's value.
PLANE = """
    use scatterfit
    real :: x(3) = [0, 1, 0], y(3) = [0, 0, 1], at(1) = 2, wk(50), fo(1, 1)
    integer :: iwk(50) = -7
    ker = -1
    call lotps(1, 10, 3, x, y, x + 2*y, 1, at, 1, at, iwk, 50, niwku, wk, 50, nwku, fo, ker)
    print '(3i3, f8.3)', storage_size(x)/8, storage_size(ker)/8, ker, fo
    end
"""
PROMOTIONS = {"real8": ["-fdefault-real-8", "-fdefault-double-8"], "integer8": ["-fdefault-integer-8"]}
CHOICES = [(), ("real8",), ("integer8",), ("integer8", "real8")]


def plane(choices):
    return [8 if "real8" in choices else 4, 8 if "integer8" in choices else 4, 0, 6]


@pytest.mark.parametrize("choices", CHOICES, ids="-".join)
def test_pkg_config(tmp_path, choices):
    (tmp_path / "plane.f90").write_text(PLANE, encoding="utf-8")
    flags = pkg_config("-".join(["scatterfit", *choices]))
    assert all(os.path.isdir(flag[2:]) for flag in flags if flag.startswith(("-I", "-L")))
    output_of(FC, *(flag for choice in choices for flag in PROMOTIONS[choice]), "plane.f90", *flags, cwd=tmp_path)
    assert numbers(output_of(tmp_path / "a.out")) == plane(choices)


def test_cmake(tmp_path):
    (tmp_path / "plane.f90").write_text(PLANE, encoding="utf-8")
    programs = [
        cmake_program(f"plane{k}", "plane.f90", "-".join(each) or "scatterfit") for k, each in enumerate(CHOICES)
    ]
    programs.append(cmake_program("in_any_order", "plane.f90", "scatterfit", "real8"))
    programs.append(cmake_program("in_c", EXAMPLES / "c_caller.c", "integer8"))
    configured = configure(tmp_path, ["find_package(scatterfit)", *programs], "Fortran C")
    assert configured.returncode == 0, configured.stderr
    output_of("cmake", "--build", tmp_path / "build")
    for number, choices in enumerate(CHOICES):
        assert numbers(output_of(tmp_path / f"build/plane{number}")) == plane(choices)
    assert numbers(output_of(tmp_path / "build/in_any_order")) == plane(["real8"])
    assert numbers(output_of(tmp_path / "build/in_c", input=table("nag_3d_30"))) == figures("e01tgf_results")


def test_pkg_config_and_cmake_refuse_two_widths_in_one_program(tmp_path):
    with pytest.raises(AssertionError, match="scatterfit_choose_integer8_for_lotps"):
        output_of(FC, EXAMPLES / "lotps_driver.f", *pkg_config("scatterfit-real8", "scatterfit-integer8"), cwd=tmp_path)
    configured = configure(tmp_path, [cmake_program("both", EXAMPLES / "c_caller.c", "real8", "integer8")], "C")
    assert configured.returncode != 0
    assert "SCATTERFIT_INTEGER_BITS" in configured.stderr


@pytest.mark.parametrize("home", ["home", "my home"])
def test_the_documented_lines_work_from_a_path_with_a_space(tmp_path, home):
    lib, include = catalogue().lib, catalogue().include
    root = os.path.commonpath([lib, include])
    moved = {folder: tmp_path / "Program Files" / folder.relative_to(root) for folder in (lib, include)}
    for folder, copy in moved.items():
        shutil.copytree(folder, copy)
    (tmp_path / "plane.f90").write_text(PLANE, encoding="utf-8")
    and_run = f"-o plane.exe && {shlex.join(EMULATOR)} ./plane.exe"
    script = f"""
        config() {{ {shlex.quote(sys.executable)} -m scatterfit_legacy config "$@"; }}
        {FC} plane.f90 $(config --fflags --libs) {and_run}
        {FC} plane.f90 $(PKG_CONFIG_PATH=$(config --pkg-config-dir) pkg-config --cflags --libs scatterfit) {and_run}
    """
    settings = {"SCATTERFIT_LIBDIR": moved[lib], "XDG_CACHE_HOME": tmp_path / home, "TMPDIR": tmp_path}
    assert numbers(output_of("sh", "-ec", script, cwd=tmp_path, env=os.environ | settings)) == plane(()) * 2


@pytest.fixture
def named_compiler(tmp_path, monkeypatch):
    """Set FC to the real compiler under another name."""

    def pose_as(identity):
        script = tmp_path / "compiler"
        script.write_text(
            f'#!/bin/sh\n[ "$1" = --version ] && echo "{identity}" && exit\nexec {FC} "$@"\n', encoding="utf-8"
        )
        script.chmod(0o755)
        monkeypatch.setenv("FC", str(script))
        config_module.users_compiler.cache_clear()

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield pose_as
    config_module.users_compiler.cache_clear()


@pytest.mark.parametrize(
    ("identity", "family", "flags"),
    [
        ("GNU Fortran (GCC) 99.1.0", "GNU Fortran", ["-fallow-argument-mismatch", "-fdefault-integer-8"]),
        ("GNU Fortran (GCC) 8.5.0", "GNU Fortran", ["-fdefault-integer-8"]),
        ("flang-new version 99.1.7", "flang", ["-fdefault-integer-8"]),
        ("ifx (IFX) 2025.0.0 20241008", "ifx", ["-i8"]),
        ("NAG Fortran Compiler Release 7.2", "nagfor", []),
    ],
)
def test_config_serves_the_compiler_that_fc_names(named_compiler, tmp_path, capsys, identity, family, flags):
    named_compiler(identity)
    folder, *printed = config("--integer8", "--fflags")
    assert printed == flags
    told = capsys.readouterr().err
    assert ("X04AAF" in told, "own flags" in told) == (family not in catalogue().compiler, not flags)
    assert folder.startswith(f"-I{tmp_path / 'cache'}")
    (tmp_path / "plane.f90").write_text(PLANE, encoding="utf-8")
    output_of(FC, "-fdefault-integer-8", folder, "plane.f90", *config("--integer8", "--libs"), cwd=tmp_path)
    assert numbers(output_of(tmp_path / "a.out")) == plane(["integer8"])


def test_cmake_compiles_the_modules_for_another_compiler(named_compiler, tmp_path):
    named_compiler("GNU Fortran (GCC) 99.1.0")
    (tmp_path / "plane.f90").write_text(PLANE, encoding="utf-8")
    lines = [cmake_program("plane", "plane.f90", "integer8-real8")]
    configured = configure(tmp_path, lines, compiler=os.environ["FC"])
    assert (configured.returncode, "does not compile" in configured.stderr) == (0, False), configured.stderr
    output_of("cmake", "--build", tmp_path / "build")
    assert numbers(output_of(tmp_path / "build/plane")) == plane(["integer8", "real8"])
    # Spoiling its copy shows that the compiler reads that one, and not the library's.
    (tmp_path / "build/scatterfit-modules/integer8/real8/scatterfit.mod").write_text("spoilt")
    with pytest.raises(AssertionError, match="scatterfit"):
        output_of("cmake", "--build", tmp_path / "build", "--clean-first")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--module", "my module"], "not a Fortran name"),
        (["--module", "LOTPS"], "name of its routine LOTPS"),
        (["--module", "old", "--libs"], "a command of their own"),
    ],
)
def test_config_refuses(capsys, arguments, reason):
    assert command("config", *arguments) == (2, "")
    assert reason in capsys.readouterr().err
