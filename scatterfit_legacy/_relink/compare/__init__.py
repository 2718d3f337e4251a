"""`scatterfit-legacy compare`: whether the owner's copy of the old routines gives the numbers that ours do."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .. import adapters, config
from ..adapters import Adapter
from ..copies import Copy, distinct, find_copies
from ..kinds import flags_in, kinds_with
from ..old_packages import TWO_EDITIONS
from ..signatures import SHEPPACK, Signature, signatures
from ..source.expressions import Evaluator
from ..source.tree import Tree
from ..variants import Choice, UsageError
from . import driver
from .building import BuildError, BuildFolder
from .families import Family, family_of
from .report import Edition, Row, as_json, as_text, exit_status
from .verdicts import Finding, Trial, Verdict

__all__ = ["as_json", "as_text", "examine", "exit_status"]


@dataclass(frozen=True)
class Subject:
    """One of the owner's routines, and how it is built to take the arguments of one of ours."""

    copy: Copy
    form: Signature
    family: Family
    flags: tuple[str, ...]  # that give it those kinds
    integer_size: int


def _not_compared(name: str, reason: str) -> Row:
    return Row(name, [Finding(Verdict.NOT_COMPARED, reason=reason)])


def _as_asked(copy: Copy, choice: Choice) -> Copy:
    """The options decide the edition if they name only one. Otherwise the copy does."""
    asked = {SHEPPACK in option for option in choice.requested if option.startswith(("qshep", SHEPPACK))}
    return replace(copy, from_sheppack=asked.pop()) if len(asked) == 1 else copy


def _identify(tree: Tree, copy: Copy, choice: Choice, fflags: Sequence[str]) -> Subject | Row:
    """Without an option for it, a copy is taken as it is declared. A -double option widens one in default REAL."""
    name, compiler = copy.unit.name, config.users_compiler().family
    if copy.host and copy.host.kind != "module":
        return _not_compared(name, "It follows the CONTAINS of a program or routine: put it in a file of its own")
    copy = _as_asked(copy, choice)
    asked = sorted(
        {form.option for form in signatures()[copy.routine] if not form.sheppack_option} & {*choice.requested}
    )
    builds = {}
    for real8 in (choice.real8, True):
        flags = (*[*compiler.real8] * real8, *[*compiler.integer8] * choice.integer8, *fflags)
        builds[flags] = copy.match(
            Evaluator(
                tree, kinds_with([*flags, *flags_in(os.environ.get("FFLAGS", ""))]).widened(real8, choice.integer8)
            )
        )
    for flags, found in builds.items():
        forms = [form for form in found.forms if not asked or form.option in asked or form.sheppack_option]
        if len(forms) == 1:
            if family := family_of(copy.routine, forms[0], has_options=len(copy.arguments) > forms[0].min_arguments):
                return Subject(copy, forms[0], family, flags, found.integer_size or 4)
            return _not_compared(name, "compare has no trial for this family")
    found = next(iter(builds.values()))
    if found.fault:
        return _not_compared(name, f"The copy {found.fault}")
    if len(found.forms) > 1:
        return _not_compared(name, f"Its precision is unknown, because {found.why_unknown}. Add that file, or -I or -D")
    return _not_compared(name, f"The copy has the arguments of {found.forms[0].option}, not of {asked[0]}")


def _link_ours(subjects: list[Subject], family: Family, option: str, folder: Path) -> Path:
    """With this option's routines. Only an added status argument needs the adapters; the rest go by our own names."""
    routines = [
        Adapter(each.copy, next(x for x in signatures()[each.copy.routine] if x.option == option), each.integer_size)
        for each in subjects
    ]
    if any(each.copy.status for each in subjects) and option == subjects[0].form.option:
        module = adapters.Module("adapted", routines)
        names = dict.fromkeys((each.copy.unit.name for each in subjects), module.name)
        source = adapters.source([], [module]) + driver.source(family, routines, names, as_copies=True)
    else:
        names = {each.copy.routine: SHEPPACK for each in subjects if option == SHEPPACK}
        source = driver.source(family, routines, names, as_copies=False)
    choice = Choice(subjects[0].integer_size == 8, option == "real8", [option] * (option not in ("", "real8")))
    compiler = config.users_compiler()
    try:
        return BuildFolder(compiler, folder).link_with_ours(source, choice)
    except BuildError as error:
        raise UsageError(f"cannot link our own routines with {compiler.identity}: {error}") from error


def _other_editions(subject: Subject) -> Iterator[tuple[Edition, Family]]:
    """Those of the same precision, each with the way that it is called."""
    copy, form = subject.copy, subject.form
    other = replace(copy, from_sheppack=not copy.from_sheppack)
    for each in signatures()[copy.routine]:
        if each.real_size != form.real_size or each.edition == form.edition:
            continue
        how = f"link with --with {each.option}" if each.option else "link without any option for SHEPPACK"
        if subject.family.fit in TWO_EDITIONS and each.sheppack_option == other.sheppack_option:
            edition = Edition(each.option, f"{'SHEPPACK' if other.from_sheppack else 'ACM'}'s edition: {how}")
            yield edition, family_of(copy.routine, each) or subject.family
        elif subject.family.method == "akima":
            # A copy of ACM's edition may have lost its NCP to a constant, and one of NCAR's gained one that it ignores.
            for ncp in ("4", "5", "3") if "ncp" in each.arguments else ("",):
                what = f"ACM's edition with NCP = {ncp}" if ncp else "NCAR's edition"
                family = family_of(copy.routine, each, ncp=ncp or "0") or subject.family
                usual = [case for case in subject.family.cases() if not case.feature]
                yield (
                    Edition(each.option, f"{what}: give the calls its arguments, and {how}"),
                    replace(family, cases=usual.copy),
                )


def _compare_family(tree: Tree, subjects: list[Subject], folder: Path, seconds: float) -> Iterator[Row]:
    first, names = subjects[0], {each.copy.routine: each.copy.unit.name for each in subjects}
    family, option, routines = first.family, first.form.option, list(names)
    if (family.fit and family.fit not in names) or routines == [family.fit]:
        lacked = family.routines[routines == [family.fit]].upper()
        yield from (_not_compared(name, f"It needs {lacked}, which is not in the files") for name in names.values())
        return
    folder.mkdir()
    ours = _link_ours(subjects, family, option, folder / "ours")
    try:
        build = BuildFolder(config.users_compiler(), folder / "theirs")
        build.compile_copy(tree, [each.copy.unit for each in subjects], list(first.flags))
        modules = {each.copy.unit.name: each.copy.host.name for each in subjects if each.copy.host}
        called = [Adapter(each.copy, each.form, each.integer_size) for each in subjects]
        theirs = build.link_with_copy(driver.source(family, called, modules, as_copies=True))
    except BuildError as error:
        yield from (Row(name, [Finding(Verdict.NOT_BUILT, reason=str(error))], option) for name in names.values())
        return
    found = Trial(family, first.form, theirs, ours, seconds).findings_by_routine(routines)
    differs = any(finding.verdict == Verdict.DIFFERENT for findings in found.values() for finding in findings)
    others, matching = list(_other_editions(first)) if differs else [], None
    for number, (edition, other_family) in enumerate(others):
        form = next(each for each in signatures()[first.copy.routine] if each.option == edition.option)
        ours = _link_ours(subjects, other_family, edition.option, folder / f"other{number}")
        if Trial(other_family, form, theirs, ours, seconds, with_status=False).agrees(routines):
            matching = edition
            break
    for routine, findings in found.items():
        yield Row(names[routine], findings, option, family.caveat(option), matching, bool(others))


def _in_families(subjects: list[Subject]) -> list[list[Subject]]:
    """Where a routine has several copies, as in two precisions, each goes with those that are named like it."""
    families: dict[tuple[str, str], list[Subject]] = {}
    for subject in sorted(subjects, key=lambda each: each.family.routines.index(each.copy.routine)):
        families.setdefault((subject.family.routines[0], subject.form.option), []).append(subject)
    groups: dict[object, list[Subject]] = {}
    for key, family in families.items():
        has_namesakes = len({each.copy.routine for each in family}) < len(family)
        for subject in family:
            groups.setdefault((key, subject.copy.affix * has_namesakes), []).append(subject)
    return list(groups.values())


def examine(tree: Tree, choice: Choice, seconds: float, fflags: Sequence[str] = ()) -> list[Row]:
    """`seconds` limits each run of the copy, and `fflags` are for compiling it."""
    copies: dict[str, Copy] = {}
    for copy in distinct(find_copies(tree, with_wrappers=True)):
        unit, earlier = copy.unit, copies.setdefault(copy.unit.name, copy).unit
        if (earlier.path, earlier.host and earlier.host.name) != (unit.path, unit.host and unit.host.name):
            raise UsageError(f"{earlier.path} and {unit.path} both define {unit.name.upper()}: compare one at a time")
    tree.progress.clear()
    for fault in (fault for source in tree.sources.values() for fault in source.faults):
        if fault.is_limit and not fault.statement:
            raise UsageError(f"cannot read {fault.path}:{fault.line}: {fault.message}")
    if not copies:
        raise UsageError("these files define none of the routines that we replace")
    if not config.users_compiler().command:
        raise UsageError("cannot run the Fortran compiler: install gfortran, or name another in FC")
    identified = [_identify(tree, copy, choice, fflags) for copy in copies.values()]
    rows: list[Row] = []
    with tempfile.TemporaryDirectory(prefix="scatterfit-compare-") as scratch:
        for number, subjects in enumerate(_in_families([each for each in identified if isinstance(each, Subject)])):
            rows += _compare_family(tree, subjects, Path(scratch, str(number)), seconds)
    return rows + [each for each in identified if isinstance(each, Row)]
