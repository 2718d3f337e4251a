"""What the build and `config` know about compilers, and the build's trial of their arithmetic."""

import os
import shutil

import pytest
from support import ROOT
from support.linking import run

from scatterfit_legacy._relink.toolchains import FLANG, GFORTRAN, INTEL, UNKNOWN, Compiler, system_named


@pytest.mark.parametrize(
    ("identity", "family", "version"),
    [
        ("GNU Fortran (Debian 12.2.0-14+deb12u1) 12.2.0", GFORTRAN, 12),
        ("GNU Fortran (Rev3, Built by MSYS2 project) 14.2.0", GFORTRAN, 14),
        ("GNU Fortran (GCC) 12-posix", GFORTRAN, 12),
        ("GNU Fortran (crosstool-NG 1.24.0) 9.3.0", GFORTRAN, 9),
        ("Debian flang-new version 19.1.7 (3~deb12u1)", FLANG, 19),
        ("flang version 22.1.0", FLANG, 22),
        ("ifx (IFX) 2025.0.0 20241008", INTEL, 2025),
        ("NAG Fortran Compiler Release 7.2", UNKNOWN, 7),
    ],
)
def test_a_compiler_is_known_by_its_first_line(identity, family, version):
    compiler = Compiler([], identity)
    assert (compiler.family, compiler.major_version) == (family, version)


@pytest.mark.parametrize(
    ("version", "flags"), [(11, []), (12, ["-mmove-max=256", "-mstore-max=256"]), (16, ["-mmove-max=256"])]
)
def test_each_gfortran_gets_only_the_copying_flags_that_it_takes(version, flags):
    assert Compiler([], f"GNU Fortran (GCC) {version}.1.0").copying_flags(256) == flags


def test_a_library_that_intels_compiler_built_needs_its_run_time_and_not_gnus(tmp_path):
    compiler = Compiler([str(tmp_path / "bin" / "ifx")], "ifx (IFX) 2025.0.0")
    libraries = set(compiler.runtime_libraries(system_named("linux")))
    assert {f"-L{(tmp_path.resolve() / 'lib').as_posix()}", "-liomp5", "-lifcoremt"} <= libraries
    assert not {"-lgomp", "-lgfortran"} & libraries


@pytest.mark.skipif(not shutil.which("meson"), reason="there is no Meson")
@pytest.mark.parametrize(("flags", "liberty"), [("-ffast-math", "reorders sums"), ("-ffinite-math-only", "no NaN")])
def test_a_build_that_takes_liberties_with_arithmetic_is_refused(tmp_path, flags, liberty):
    environment = os.environ | {"FC": "gfortran", "FFLAGS": flags}
    done = run("meson", "setup", tmp_path, ROOT, "-Dpython=false", env=environment)
    assert done.returncode != 0
    assert liberty in done.stdout
