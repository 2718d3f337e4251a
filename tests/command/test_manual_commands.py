"""The shell examples of the reference pages, run as they are printed. tools/test_packages.sh runs those that build."""

import os
import re
import shutil
import sysconfig

import pytest
from manual import example
from support import ROOT
from support.linking import EMULATOR, EXAMPLES, EXTRA_FLAGS, FC, FOR_WINDOWS, output_of, table

pytestmark = pytest.mark.skipif(
    FC != "gfortran" or bool(EMULATOR or EXTRA_FLAGS) or FOR_WINDOWS, reason="the pages are for plain gfortran on Unix"
)
RUN = "./a.out < data.csv"


@pytest.fixture
def shell(tmp_path):
    """Runs a script in a folder that has a driver.f, with NAG's data for it as the input."""
    shutil.copy(EXAMPLES / "e01tgf_driver.f", tmp_path / "driver.f")
    environment = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    (tmp_path / "data.csv").write_text(table("nag_3d_30"), encoding="utf-8")
    return lambda script: output_of("sh", "-ec", script, cwd=tmp_path, env=environment)


def test_the_link_line(shell):
    assert "0.5712" in shell(example("docs/legacy.md", "config OPTIONS").text.replace("OPTIONS", "") + RUN)


def test_pkg_config(shell):
    assert "0.5712" in shell(example("docs/legacy.md", "export PKG_CONFIG_PATH").text + RUN)


@pytest.mark.skipif(not shutil.which("flang-new-19"), reason="`make test-flang` installs flang 19")
def test_flang(shell):
    assert "0.5712" in shell(example("docs/legacy.md", "FC=flang").text + RUN)


def test_scan_and_compare(shell, tmp_path):
    shutil.copytree(EXAMPLES / "relink", tmp_path / "lake")
    scan = example("docs/scan-and-compare.md", "scan PATH").text
    assert "--with qshep-double" in shell(scan.replace("PATH...", "lake"))
    compare = example("docs/scan-and-compare.md", "compare FILE").text
    assert "the same" in shell(compare.replace("FILE... [config options]", "lake/shepard.f --with qshep-double"))


def test_cmake(shell, tmp_path):
    lines = example("docs/legacy.md", "find_package").text
    opening = "cmake_minimum_required(VERSION 3.15)\nproject(driver Fortran)\nadd_executable(driver driver.f)\n"
    (tmp_path / "CMakeLists.txt").write_text(opening + lines, encoding="utf-8")
    configure = re.search(r"# (cmake .*)", lines)[1]
    assert "0.5712" in shell(f"{configure} .\ncmake --build .\n./driver < data.csv")


def test_a_module_in_place_of_the_programs_own(shell, tmp_path):
    (tmp_path / "program.f90").write_text("""
        use Bivar
        real :: x(4) = [0.0, 1.0, 0.1, 0.9], y(4) = [0.0, 0.1, 1.0, 0.8], z(1), wk(32)
        integer :: iwk(125)
        call idbvip(1, 4, x, y, x + 2*y, 1, [0.25], [0.5], z, iwk, wk)
        print "(f4.2)", z
        end
    """)
    assert shell(example("docs/legacy.md", "--module Bivar").text + "./a.out") == "1.25\n"


def test_verify_makes_as_many_checks_as_its_page_says(shell):
    counts = re.findall(r"(?m)^\*\*(\d+) ", (ROOT / "docs" / "verification.md").read_text(encoding="utf-8"))
    command = example("docs/verification.md", "verify\n").text
    assert example("README.md", "legacy verify").text == command
    assert re.findall(r"(?m)^\S.*: \d+ of (\d+) hold", shell(command)) == counts


def test_the_options_of_verify(shell, tmp_path):
    shell(example("docs/verification.md", "--all").text)
    assert len(list(tmp_path.glob("figures/*.png"))) == 5
