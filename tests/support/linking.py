"""Building and running programs, for the tests that do. As a plugin it gives every test the fixture `build`.

SCATTERFIT_LIBDIR, FC, CC and DRIVER_FLAGS turn those tests on another build, and DRIVER_EMULATOR runs programs that
were built for another system: see tools/test_checked.sh, test_flang.sh and test_cross.sh.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from scatterfit_legacy import _cli as cli
from scatterfit_legacy import golden
from support import ROOT

EXAMPLES, DRIVERS = ROOT / "examples", ROOT / "tests" / "drivers" / "programs"
FC = os.environ.get("FC") or "gfortran"
CC = os.environ.get("CC") or "cc"
EMULATOR = shlex.split(os.environ.get("DRIVER_EMULATOR", ""))
EXTRA_FLAGS = shlex.split(os.environ.get("DRIVER_FLAGS", ""))
TRAPS = "-ffpe-trap=invalid,zero,overflow"
GFORTRAN_ONLY = ("-ffpe-trap", "-finit-real", "-fcheck", "-Wall", "-Wextra")


def _machine():
    try:
        return subprocess.run([FC, "-dumpmachine"], capture_output=True, text=True).stdout
    except OSError:
        return ""


MACHINE = _machine()
FOR_WINDOWS, FOR_MACOS = "mingw" in MACHINE, "darwin" in MACHINE
# Other compilers and processors fuse other multiply-adds than the Python package does.
ROUNDS_LIKE_PYTHON = "flang" not in FC and not EMULATOR


def executable(path):
    """The file that the compiler wrote when it was asked for this one."""
    return path.with_name(path.name.removesuffix(".out").removesuffix(".exe") + ".exe") if FOR_WINDOWS else path


def run(*command, **options):
    """A command that is a Path is a program that we built."""
    if isinstance(command[0], Path):
        command = (*EMULATOR, executable(command[0]), *command[1:])
        # On Linux a program must need no environment. Emulators and Windows do need theirs.
        if (EMULATOR or FOR_WINDOWS) and "env" in options:
            options["env"] = os.environ | options["env"]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def output_of(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def command(*arguments):
    """The status and the output of `scatterfit-legacy`."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = cli.main(list(map(str, arguments)))
    return status, printed.getvalue()


def config(*flags):
    """Split as the shell splits $(...)."""
    status, printed = command("config", *flags)
    assert status == 0
    return printed.split()


class Program:
    def __init__(self, path):
        self.path = path

    def __call__(self, stdin="", check=True, **environment):
        options = {"input": stdin, "cwd": self.path.parent, "env": environment}
        if check:
            return output_of(self.path, **options)
        return run(self.path, **options)


@pytest.fixture
def build(tmp_path):
    def compile_and_link(*arguments, flags=("--fflags", "--libs"), compiler=FC, after=()):
        program = tmp_path / f"program{len(list(tmp_path.iterdir()))}"
        if "flang" in compiler:
            arguments = [argument for argument in arguments if not str(argument).startswith(GFORTRAN_ONLY)]
        output_of(compiler, *EXTRA_FLAGS, *arguments, *config(*flags), *after, "-o", program, cwd=tmp_path)
        return Program(program)

    return compile_and_link


def pkg_config(*packages):
    environment = os.environ | {"PKG_CONFIG_PATH": config("--pkg-config-dir")[0]}
    return output_of("pkg-config", "--cflags", "--libs", *packages, env=environment).split() + EXTRA_FLAGS


def configure(folder, lines, languages="Fortran", compiler=FC):
    opening = (
        f"cmake_minimum_required(VERSION 3.15)\nproject(drivers {languages})\nfind_package(scatterfit 0.1 REQUIRED)\n"
    )
    (folder / "CMakeLists.txt").write_text(opening + "\n".join(lines), encoding="utf-8")
    arguments = ["cmake", "-S", folder, "-B", folder / "build", f"-Dscatterfit_DIR={config('--cmake-dir')[0]}"]
    if EMULATOR:
        arguments.append(f"-DCMAKE_SYSTEM_NAME={'Windows' if FOR_WINDOWS else 'Linux'}")
    environment = os.environ | {"FC": compiler, "LDFLAGS": " ".join(EXTRA_FLAGS)}
    return subprocess.run(arguments, capture_output=True, text=True, env=environment)


def cmake_program(name, source, *targets):
    linked = " ".join(f"scatterfit::{target}" for target in targets)
    return f'add_executable({name} "{Path(source).as_posix()}")\ntarget_link_libraries({name} {linked})'


def table(name):
    return (ROOT / "golden" / "published" / f"{name}.csv").read_text(encoding="utf-8")


def numbers(text):
    return [float(word) for word in re.findall(r"(?<![\w.])-?\d*\.?\d+(?!\w)", text)]


def figures(name, column=None):
    return [value for row in golden.published(name) for key, value in row.items() if column in (None, key)]
