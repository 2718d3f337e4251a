"""The flags that link a Fortran or C program with the libraries inside this package."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Literal

from .cache import cached, plain_path
from .toolchains import UNKNOWN, Compiler
from .variants import Choice, UsageError, catalogue


def tell(message: str) -> None:
    """Standard output goes to the compiler, so this is what the user sees."""
    print(f"scatterfit-legacy: {message}", file=sys.stderr)


def _librarys_compiler() -> Compiler:
    return Compiler([], catalogue().compiler)


@cache
def users_compiler() -> Compiler:
    """The one that FC names, or gfortran. If it cannot be run, the library's own is assumed, with no command."""
    named = os.environ.get("FC", "").strip()
    try:
        # A backslash in a Windows path escapes nothing.
        words = shlex.split(named.replace(os.sep, "/") or "gfortran")
        return Compiler.run_by([named] if os.path.isfile(named) else words)
    except (OSError, ValueError):
        if named:
            tell(f"cannot run FC={named}, so these flags are for {_librarys_compiler().family.name}")
        return _librarys_compiler()


@cache
def compilers_macros() -> dict[str, str]:
    """Those that the user's compiler defines of itself. Names that a program could use are left out."""
    compiler = users_compiler()
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory() as folder:
        Path(folder, "empty.F90").touch()
        command = [*(compiler.command or ["gfortran"]), "-E", "-dM", str(Path(folder, "empty.F90"))]
        listing = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
        if macros := dict(re.findall(r"(?m)^#define (_\w+) (.*)", listing)):
            return macros
    return dict.fromkeys(compiler.family.macros, str(compiler.major_version or 1))


def _locate(folder: Literal["lib", "include"], *parts: str) -> str:
    """With forward slashes, which Windows takes too, and which its shells leave alone."""
    folders = {"lib": catalogue().lib, "include": catalogue().include}
    root = Path(os.path.commonpath(list(folders.values())))
    return plain_path(root).joinpath(folders[folder].relative_to(root), *parts).as_posix()


def interface_sources(choice: Choice) -> list[str]:
    return [_locate("include", each.folder, f"{name}.f90") for each in choice.with_modules for name in each.modules]


def _module_folders(choice: Choice) -> list[str]:
    """A module file suits only the compiler that wrote it, so any other gets its own."""
    compiler, sources = users_compiler(), interface_sources(choice)
    if compiler.identity == catalogue().compiler:
        return [_locate("include", variant.folder) for variant in choice.with_modules]

    def compile_modules(folder: Path) -> None:
        folder.mkdir()
        program, *flags = compiler.command
        command = [os.path.abspath(program) if os.path.dirname(program) else program, *flags, "-c", *sources]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)

    texts = [Path(source).read_text(encoding="utf-8") for source in sources]
    try:
        return [cached(repr((compiler, texts)), compile_modules).as_posix()]
    except (subprocess.CalledProcessError, UsageError):
        tell(f"could not make the modules for {shlex.join(compiler.command)}; if you USE them, compile --sources")
        return []


def fortran_flags(choice: Choice) -> list[str]:
    compiler = users_compiler()
    flags = [*(f"-I{folder}" for folder in _module_folders(choice)), *compiler.lenient_flags]
    if choice.real8:
        flags += compiler.family.real8
    if choice.integer8:
        flags += compiler.family.integer8
    if compiler.family is UNKNOWN and (choice.real8 or choice.integer8):
        tell("add your compiler's own flags for 8-byte default REAL (--real8) or INTEGER (--integer8)")
    return flags


def c_flags(choice: Choice) -> list[str]:
    macros = dict.fromkeys(macro for variant in choice.with_modules for macro in variant.macros)
    return [f"-I{_locate('include')}", *(f"-D{macro}" for macro in macros)]


def libraries(choice: Choice) -> list[str]:
    return [*(_locate("lib", f"lib{name}.a") for name in choice.libraries), *catalogue().runtime]


def pkg_config_dir(_: Choice) -> list[str]:
    return [_locate("lib", "pkgconfig")]


def cmake_dir(_: Choice) -> list[str]:
    return [_locate("lib", "cmake", "scatterfit")]


def tell_of_sheppack(choice: Choice, modules: list[str]) -> None:
    """Modules of SHEPPACK's names around ACM's routines compile and link, but give other numbers."""
    own = [name for name in modules if name.lower() in choice.find("sheppack", choice.integer8).modules]
    if own and not any("sheppack" in option for option in choice.requested):
        tell(f"{own[0]} is SHEPPACK's name, but these routines are ACM's; for SHEPPACK's numbers use --with sheppack")
    elif own and "sheppack" in choice.requested:
        tell(f"--with sheppack already supplies {own[0]}, so it is not written")


def tell_of_risks(choice: Choice, for_fortran: bool) -> None:
    """What would otherwise go wrong in silence."""
    for option in choice.requested:
        if choice.real8 and option.endswith("-single"):
            double = option.replace("-single", "-double")
            tell(f"{option} takes 4-byte reals even with --real8; a program that passes default REAL needs {double}")
    built_with = _librarys_compiler().family
    if for_fortran and users_compiler().family is not built_with:
        tell(
            f"this library was built with {built_with.name}, so X04AAF cannot send its messages to a "
            "unit that your program opens. For that, build it with your compiler: see docs/legacy.md"
        )
