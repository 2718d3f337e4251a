"""The libraries inside this package, as the build described them, and the choice among them."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path


class UsageError(Exception):
    """The command cannot do what was asked."""


@dataclass(frozen=True)
class Routine:
    names: list[str]  # its own, and then its long names
    group: str
    family: str
    interface: str


@dataclass(frozen=True)
class Variant:
    integer8: bool
    option: str
    library: str
    folder: str
    modules: list[str]
    macros: list[str]
    prefix: str  # of the names by which its routines are linked; its modules give them back their own
    kinds: str
    routines: list[Routine]


@dataclass(frozen=True)
class Catalogue:
    lib: Path  # in an editable install, these two are in the build folder
    include: Path
    compiler: str
    runtime: list[str]
    variants: list[Variant]


@cache
def catalogue() -> Catalogue:
    """That of this package, or of the installation without Python whose libraries are in SCATTERFIT_LIBDIR."""
    other = os.environ.get("SCATTERFIT_LIBDIR")
    path = Path(str((Path(other).absolute() if other else files("scatterfit_legacy") / "lib") / "scatterfit.json"))
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from error
    variants = [
        Variant(**entry | {"routines": [Routine(**routine) for routine in entry["routines"]]})
        for entry in stored["variants"]
    ]
    include = Path(os.path.normpath(path.parent / stored["include"]))
    return Catalogue(path.parent, include, stored["compiler"], stored["runtime"], variants)


def options() -> list[str]:
    """What `--with` takes."""
    return [each.option for each in catalogue().variants if not each.integer8 and each.option not in ("", "real8")]


@dataclass(frozen=True)
class Choice:
    integer8: bool = False
    real8: bool = False
    requested: Sequence[str] = ()

    def __post_init__(self) -> None:
        owners: dict[str, str] = {}
        for variant in self.additions:
            for name in (variant.prefix + routine.names[0] for routine in variant.routines):
                if owners.setdefault(name, variant.option) != variant.option:
                    raise UsageError(f"{owners[name]} and {variant.option} both define {name.upper()}: choose one")

    def find(self, option: str, integer8: bool) -> Variant:
        return next(each for each in catalogue().variants if (each.option, each.integer8) == (option, integer8))

    @property
    def additions(self) -> list[Variant]:
        return [self.find(option, self.integer8) for option in dict.fromkeys(self.requested)]

    @property
    def with_modules(self) -> list[Variant]:
        """The first has the modules nag_library and scatterfit."""
        return [self.find("real8" if self.real8 else "", self.integer8), *self.additions]

    @property
    def libraries(self) -> list[str]:
        """In the order of a link line: the first to define a name supplies it."""
        ordered = [*self.with_modules[::-1], self.find("", self.integer8), self.find("", False)]
        return list(dict.fromkeys(variant.library for variant in ordered))


def _module(name: str, lines: list[str]) -> str:
    return "\n".join([f"module {name}", *lines, f"end module {name}\n"])


def _interfaces(variant: Variant, routines: list[Routine], number: int) -> str:
    """One variant's block. Its kinds are numbered, since a module may hold several variants.

    The old modules declared no intents, so their callers may pass an expression where a routine writes.
    """
    kinds = "".join(f"  integer, parameter, private :: {kind}\n" for kind in re.split(r"(?<=\)), ", variant.kinds))
    bodies = re.sub(r", intent\(\w+\)", "", "\n".join(routine.interface for routine in routines))
    return re.sub(r"\b(ik|rk|dp)\b", rf"\g<1>{number}", f"{kinds}  interface\n{bodies}  end interface")


def module_source(choice: Choice, names: Sequence[str]) -> str:
    """Modules that stand in for those in which a program's old copy of the routines was wrapped.

    They hold the requested routines, and those of the same families that are not NAG's. The first declares
    them and the others pass them on, so a program may use several. REAL_PRECISION is SHEPPACK's, with its R8.
    The option sheppack brings its own modules, so those are not written, and any other passes on SHEPPACK's.
    """
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII):
            raise UsageError(f"{name!r} is not a Fortran name")
    wrapped = [variant for variant in choice.additions if variant.prefix]
    supplied = {name for variant in wrapped for name in variant.modules}
    distinct = {name.lower(): name for name in names if name.lower() not in supplied}
    precision = distinct.pop("real_precision", None)
    sources = ["! Interfaces for scatterfit-legacy's routines, from `scatterfit-legacy config --module`."]
    if precision:
        sources.append(_module(precision, ["  integer, parameter :: r8 = selected_real_kind(13)"]))
    families = {routine.family for variant in choice.additions for routine in variant.routines}
    replaced = {routine.names[0] for variant in choice.additions for routine in variant.routines}
    companions = [
        routine
        for routine in choice.find("", choice.integer8).routines
        if routine.group == "standard"
        and (routine.family in families or not families)
        and routine.names[0] not in replaced
    ]
    blocks = [(each, each.routines) for each in choice.additions] + [(choice.with_modules[0], companions)]
    for routine in (routine for _, routines in blocks for routine in routines):
        if routine.names[0] in distinct:
            raise UsageError(f"a module cannot have the name of its routine {routine.names[0].upper()}")
    lines = [f"  use {name}" for name in (precision, *(variant.option for variant in wrapped)) if name]
    lines.append("  implicit none")
    taken = {routine.names[0] for variant in wrapped for routine in variant.routines}
    blocks = [(variant, [each for each in routines if each.names[0] not in taken]) for variant, routines in blocks]
    lines += [_interfaces(variant, routines, number) for number, (variant, routines) in enumerate(blocks) if routines]
    ordered = list(distinct.values())
    sources += [_module(name, lines if name == ordered[0] else [f"  use {ordered[0]}"]) for name in ordered]
    return "\n".join(sources)
