"""The flags that link a Fortran or C program with the libraries inside this package."""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from .cache import cached, plain_path
from .variants import Choice, UsageError, catalogue


def tell(message: str) -> None:
    """Standard output goes to the compiler, so this is what the user sees."""
    print(f"scatterfit-legacy: {message}", file=sys.stderr)


def _family(identity: str) -> str:
    return "gfortran" if "GNU Fortran" in identity else "flang" if "flang" in identity else "another compiler"


@dataclass(frozen=True)
class Compiler:
    command: list[str]
    identity: str  # the first line of its --version


@cache
def _compiler() -> Compiler:
    """The one that FC names, or gfortran. If it cannot be run, the library's own is assumed."""
    named = os.environ.get("FC", "").strip()
    try:
        command = [named] if os.path.isfile(named) else shlex.split(named or "gfortran")
        answer = subprocess.run([*command, "--version"], capture_output=True, text=True, errors="replace")
    except (OSError, ValueError):
        if named:
            tell(f"cannot run FC={named}, so these flags are for {_family(catalogue().compiler)}")
        return Compiler([], catalogue().compiler)
    return Compiler(command, (answer.stdout + answer.stderr).strip().split("\n")[0])


def _locate(folder: Literal["lib", "include"], *parts: str) -> Path:
    folders = {"lib": catalogue().lib, "include": catalogue().include}
    root = Path(os.path.commonpath(list(folders.values())))
    return plain_path(root).joinpath(folders[folder].relative_to(root), *parts)


def interface_sources(choice: Choice) -> list[str]:
    return [
        str(_locate("include", each.folder, f"{name}.f90")) for each in choice.with_modules for name in each.modules
    ]


def _module_folders(choice: Choice) -> list[Path]:
    """A module file suits only the compiler that wrote it, so any other gets its own."""
    compiler, sources = _compiler(), interface_sources(choice)
    if compiler.identity == catalogue().compiler:
        return [_locate("include", variant.folder) for variant in choice.with_modules]

    def compile_modules(folder: Path) -> None:
        folder.mkdir()
        program, *flags = compiler.command
        command = [os.path.abspath(program) if os.sep in program else program, *flags, "-c", *sources]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)

    texts = [Path(source).read_text(encoding="utf-8") for source in sources]
    try:
        return [cached(repr((compiler, texts)), compile_modules)]
    except (subprocess.CalledProcessError, UsageError):
        tell(f"could not make the modules for {shlex.join(compiler.command)}; if you USE them, compile --sources")
        return []


def fortran_flags(choice: Choice) -> list[str]:
    identity = _compiler().identity
    flags = [f"-I{folder}" for folder in _module_folders(choice)]
    # Old drivers pass a scalar in one call and an array in the next, which gfortran 10 made an error.
    if _family(identity) == "gfortran" and not re.search(r"\) [4-9]\.", identity):
        flags.append("-fallow-argument-mismatch")
    # Alone, -fdefault-real-8 would make DOUBLE PRECISION 16 bytes, which no routine here takes.
    promotions = ["-fdefault-real-8", "-fdefault-double-8"] * choice.real8 + ["-fdefault-integer-8"] * choice.integer8
    if _family(identity) != "another compiler":
        return flags + promotions
    if promotions:
        tell(f"add your compiler's own flags for {' '.join(promotions)}")
    return flags


def c_flags(choice: Choice) -> list[str]:
    macros = dict.fromkeys(macro for variant in choice.with_modules for macro in variant.macros)
    return [f"-I{_locate('include')}", *(f"-D{macro}" for macro in macros)]


def libraries(choice: Choice) -> list[str]:
    return [*(str(_locate("lib", f"lib{name}.a")) for name in choice.libraries), *catalogue().runtime]


def pkg_config_dir(_: Choice) -> list[str]:
    return [str(_locate("lib", "pkgconfig"))]


def cmake_dir(_: Choice) -> list[str]:
    return [str(_locate("lib", "cmake", "scatterfit"))]


def tell_of_risks(choice: Choice, for_fortran: bool) -> None:
    """What would otherwise go wrong in silence."""
    for option in choice.requested:
        if choice.real8 and option.endswith("-single"):
            double = option.replace("-single", "-double")
            tell(f"{option} takes 4-byte reals even with --real8; a program that passes default REAL needs {double}")
    if for_fortran and _family(_compiler().identity) != _family(catalogue().compiler):
        tell(
            f"this library was built with {_family(catalogue().compiler)}, so X04AAF cannot send its messages to a "
            "unit that your program opens. For that, build it with your compiler: see docs/legacy.md"
        )
