"""`scatterfit-legacy compare`: whether the owner's copy of the old routines gives the numbers that ours do."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import config, old_packages
from ..signatures import SHEPPACK, Signature, match_declaration, signatures
from ..source.expressions import Evaluator
from ..source.tree import Tree
from ..source.units import Unit
from ..variants import Choice, UsageError
from . import driver
from .building import BuildError, Workshop
from .families import Family, family_of
from .report import Row, as_json, as_text, exit_status
from .verdicts import Finding, Trial, Verdict

__all__ = ["as_json", "as_text", "examine", "exit_status"]


@dataclass(frozen=True)
class Copy:
    """One of the owner's routines, and how it is built to take the arguments of one of ours."""

    unit: Unit
    form: Signature
    family: Family
    real8: bool
    integer8: bool
    integer_size: int

    @property
    def module(self) -> str | None:
        return self.unit.host.name if self.unit.host and self.unit.host.kind == "module" else None


def _not_compared(name: str, reason: str) -> Row:
    return Row(name, [Finding(Verdict.NOT_COMPARED, reason=reason)])


def _is_taken_as_sheppack(unit: Unit, choice: Choice) -> bool:
    """The options decide if they name one edition. Otherwise the copy's module does."""
    asks_for_acm = any(option.startswith("qshep") for option in choice.requested)
    asks_for_sheppack = SHEPPACK in choice.requested
    return old_packages.in_sheppack(unit) if asks_for_acm == asks_for_sheppack else asks_for_sheppack


def _identify(tree: Tree, unit: Unit, choice: Choice) -> Copy | Row:
    """Without an option for it, a copy is taken as it is declared. A -double option widens one in default REAL."""
    if not unit.host or unit.host.kind not in ("file", "module"):
        return _not_compared(unit.name, "It follows the CONTAINS of a program or routine: put it in a file of its own")
    from_sheppack = _is_taken_as_sheppack(unit, choice)
    asked = sorted({form.option for form in signatures()[unit.name]} & set(choice.requested) - {SHEPPACK})
    builds = {
        real8: match_declaration(Evaluator(tree, real8, choice.integer8), unit, from_sheppack)
        for real8 in (choice.real8, True)
    }
    for real8, found in builds.items():
        forms = [form for form in found.forms if not asked or form.option in (*asked, SHEPPACK)]
        if len(forms) == 1:
            has_options = unit.host.kind == "module" and len(unit.arguments) > forms[0].least
            if family := family_of(forms[0], has_options):
                return Copy(unit, forms[0], family, real8, choice.integer8, found.integer_size or 4)
            return _not_compared(unit.name, "compare has no trial for this family")
    found = builds[choice.real8]
    if found.fault:
        return _not_compared(unit.name, f"The copy {found.fault}")
    if len(found.forms) > 1:
        return _not_compared(unit.name, f"Its precision is unknown, because {found.doubt}. Add that file, or -I or -D")
    return _not_compared(unit.name, f"The copy has the arguments of {found.forms[0].option}, not of {asked[0]}")


def _compare_family(tree: Tree, copies: list[Copy], folder: Path, seconds: float) -> Iterator[Row]:
    first, forms = copies[0], [copy.form for copy in copies]
    family, names = first.family, [form.name for form in forms]
    if (family.fit and family.fit not in names) or names == [family.fit]:
        lacked = family.routines[names == [family.fit]].upper()
        yield from (_not_compared(name, f"It needs {lacked}, which is not in the files") for name in names)
        return
    compiler, option = config.users_compiler(), first.form.option
    widening = list(compiler.family.real8) * first.real8 + list(compiler.family.integer8) * first.integer8
    their_modules = {copy.form.name: copy.module for copy in copies if copy.module}
    our_modules = dict.fromkeys(names, SHEPPACK) if option == SHEPPACK else {}
    choice = Choice(first.integer_size == 8, option == "real8", [option] * (option not in ("", "real8")))
    folder.mkdir()
    try:
        ours = Workshop(compiler, folder / "ours").link_with_ours(
            driver.source(family, forms, our_modules, first.integer_size), choice
        )
    except BuildError as error:
        raise UsageError(f"cannot link our own routines with {compiler.identity}: {error}") from error
    try:
        workshop = Workshop(compiler, folder / "theirs")
        workshop.compile_copy(tree, [copy.unit for copy in copies], widening)
        theirs = workshop.link_with_copy(driver.source(family, forms, their_modules, first.integer_size))
        found = Trial(family, first.form, theirs, ours, seconds).judge(names)
    except BuildError as error:
        found = {name: [Finding(Verdict.NOT_BUILT, reason=str(error))] for name in names}
    yield from (Row(name, findings, option, family.caveat(option)) for name, findings in found.items())


def examine(tree: Tree, choice: Choice, seconds: float) -> list[Row]:
    """`seconds` limits each run of the copy."""
    units: dict[str, Unit] = {}
    for unit in old_packages.copies(tree):
        earlier = units.setdefault(unit.name, unit)
        if (earlier.path, earlier.host and earlier.host.name) != (unit.path, unit.host and unit.host.name):
            raise UsageError(f"{earlier.path} and {unit.path} both define {unit.name.upper()}: compare one at a time")
    if not units:
        raise UsageError("these files define none of the routines that we replace")
    if not config.users_compiler().command:
        raise UsageError("cannot run the Fortran compiler: install gfortran, or name another in FC")
    identified = [_identify(tree, unit, choice) for unit in units.values()]
    families: dict[tuple[str, str], list[Copy]] = {}
    for copy in (each for each in identified if isinstance(each, Copy)):
        families.setdefault((copy.family.routines[0], copy.form.option), []).append(copy)
    rows: list[Row] = []
    with tempfile.TemporaryDirectory(prefix="scatterfit-compare-") as scratch:
        for number, copies in enumerate(families.values()):
            copies.sort(key=lambda copy: copy.family.routines.index(copy.form.name))
            rows += _compare_family(tree, copies, Path(scratch, str(number)), seconds)
    return rows + [each for each in identified if isinstance(each, Row)]
