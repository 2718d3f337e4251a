"""Compiling the owner's copy as old code expects, and linking a driver with it or with ours."""

import os
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from .. import config
from ..old_packages import compiled_file, needed_by
from ..source.names import exports
from ..source.statements import has_long_lines
from ..source.text import is_preprocessed, read_text
from ..source.tree import Tree
from ..source.units import Unit
from ..toolchains import Compiler
from ..variants import Choice
from . import processes

_COMPILE_SECONDS = 120
# How GNU's linker, LLVM's and Apple's name an external procedure that they lack.
_UNDEFINED = re.compile(r"""(?:undefined reference to [`']|undefined symbol: |^ +"_)([a-z]\w*)_\b""", re.MULTILINE)
_STAND_IN = """subroutine {name}()
print *, "It calls {name}, which is in none of the files."
stop 1
end
"""


class BuildError(Exception):
    """The message is the compiler's."""


def _from_environment(name: str) -> list[str]:
    return shlex.split(os.environ.get(name, ""))


def _first_error(output: str) -> str:
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    at = next((number for number, line in enumerate(lines) if re.search(r"(?i)error|undefined", line)), 0)
    places = [line for line in lines[:at] if re.fullmatch(r".+:\d+:\d+:", line)]
    return " ".join(places[-1:] + lines[at : at + 1])


def _only(tree: Tree, path: Path, needed: list[Unit], copies: list[Unit]) -> str:
    """A file's text without the units that are not needed, such as a main program, or a PRIVATE that hides a copy."""
    lines, root = read_text(path).split("\n"), tree.source(path).root
    places = {unit.place for unit in needed}
    unneeded = [unit for unit in root.parts if unit.place not in places and unit.kind != "blockdata"]
    dropped = [unit.lines for unit in unneeded if unit.path == path]
    hiding = {copy.host for copy in copies if copy.host and not exports(copy.host, copy.name)}
    for statement in (statement for module in hiding for statement in module.specification):
        if statement.text.startswith("private") and statement.path == path:
            dropped.append(range(statement.line, statement.lines[-1][1] + 1))
    for number in (number for numbers in dropped for number in numbers):
        if not lines[number - 1].lstrip().startswith("#"):
            lines[number - 1] = ""
    return "\n".join(lines) + "\n"


def _has_automatic_storage(root: Unit) -> bool:
    """Code that counts on its local arrays being freed, or that nests procedures, was not built with static ones."""
    procedures = [unit for unit in root.walk() if unit.is_definition]
    allocates = any("allocatable" in each.text for unit in procedures for each in unit.specification)
    return allocates or any(unit.host and unit.host.is_procedure for unit in procedures)


def _in_order(tree: Tree, needed: list[Unit]) -> list[Path]:
    """A file takes the place of its last module, so that all which it uses come first."""
    places = {compiled_file(tree, unit): len(needed) for unit in needed}
    places |= {compiled_file(tree, unit): place for place, unit in enumerate(needed) if unit.kind == "module"}
    return sorted(places, key=places.__getitem__)


@dataclass
class BuildFolder:
    """One temporary folder, and the objects made in it so far."""

    compiler: Compiler
    folder: Path
    objects: list[str] = field(default_factory=list)

    def _compile(self, *arguments: str) -> str:
        """The compiler's complaints, or "" if it succeeds."""
        ending = processes.run([*self.compiler.command, *arguments], self.folder, _COMPILE_SECONDS)
        if ending.status is None:
            return f"the compiler took over {_COMPILE_SECONDS} s"
        return "" if ending.status == 0 else ending.output or f"the compiler ended with status {ending.status}"

    def _write_driver(self, source: str) -> list[str]:
        self.folder.mkdir(exist_ok=True)
        (self.folder / "driver.f90").write_text(source, "ascii")
        return ["driver.f90", "-o", "driver"]

    def compile_copy(self, tree: Tree, copies: list[Unit], kind_flags: list[str]) -> None:
        self.folder.mkdir()
        family, needed = self.compiler.family, needed_by(tree, copies)
        flags = [*family.as_old_code, *self.compiler.lenient_flags, *family.exact, *kind_flags]
        flags += [f"-U{name}" if value is None else f"-D{name}={value}" for name, value in tree.macros.items()]
        for number, path in enumerate(_in_order(tree, needed)):
            source, text = tree.source(path), _only(tree, path, needed, copies)
            suffix = ".f" if source.fixed else ".f90"
            preprocessed = (
                source.has_directives or is_preprocessed(path) or bool(re.search(r"(?m)^[^!cC*\n][^!\n]*\\$", text))
            )
            name = f"copy{number}{suffix.upper() if preprocessed else suffix}"
            (self.folder / name).write_text(text, "latin-1", errors="replace")
            is_long = not source.fixed or has_long_lines(read_text(path).split("\n"))
            folders = dict.fromkeys([path.parent, *tree.folders, *(each.target.parent for each in source.inclusions)])
            own = [*(family.long_lines if is_long else []), *(f"-I{folder.absolute()}" for folder in folders)]
            static = [] if _has_automatic_storage(source.root) else family.static_locals
            if complaints := self._compile("-I.", *static, *flags, *own, *_from_environment("FFLAGS"), "-c", name):
                raise BuildError(_first_error(complaints).replace(name, str(path)))
            self.objects.append(f"copy{number}.o")

    def link_with_copy(self, driver: str) -> Path:
        """What the copy calls and no file defines may be LAPACK's, or may never be reached, as error handlers are."""
        arguments = [*self._write_driver(driver), *self.objects, *_from_environment("LDFLAGS")]
        complaints = self._compile(*arguments)
        if complaints and _UNDEFINED.search(complaints):
            with_lapack = self._compile(*arguments, "-llapack", "-lblas")
            if not with_lapack or _UNDEFINED.search(with_lapack):
                arguments, complaints = [*arguments, "-llapack", "-lblas"], with_lapack
        if missing := sorted(set(_UNDEFINED.findall(complaints))):
            stand_ins = "".join(_STAND_IN.format(name=name.upper()) for name in missing)
            (self.folder / "missing.f90").write_text(stand_ins, "ascii")
            complaints = self._compile("missing.f90", *arguments)
        if complaints:
            raise BuildError(_first_error(complaints))
        return self.folder / "driver"

    def link_with_ours(self, driver: str, choice: Choice) -> Path:
        """`driver` begins with any adapters that it calls."""
        modules = [flag for flag in config.fortran_flags(choice) if flag.startswith("-I")]
        if complaints := self._compile(*modules, *self._write_driver(driver), *config.libraries(choice)):
            raise BuildError(_first_error(complaints))
        return self.folder / "driver"
