"""The kinds and conventions of a program's build: as the user states them, or else as its build files suggest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..kinds import Kinds, flags_in, is_known, kinds_with
from ..signatures import RESULT, Match
from ..source.expressions import Evaluator
from ..source.tree import Tree
from .build_flags import Flag, flags_of_the_build
from .calls import Site
from .findings import Findings, Remark

_STATE_THE_FLAGS = "scan with the flags that are, as --fflags='...'"


@dataclass(frozen=True)
class Stated:
    """What the user says of the build. None leaves a matter to the build files."""

    real8: bool | None = None
    integer8: bool | None = None
    fflags: str | None = None

    def of(self, flag: Flag) -> bool | None:
        option = _option_for(flag)
        return getattr(self, option) if option else None


def _option_for(flag: Flag) -> str:
    """The option of `scan` that confirms or denies a flag, if there is one."""
    kinds = kinds_with([flag.text])
    return "real8" if kinds.real8 else "integer8" if kinds.integer8 else ""


def _convention_fault(kinds: Kinds, found: Match) -> str:
    """Why a call that is compiled in this way would not reach ours, or not get its result."""
    if kinds.other_names:
        return "changes the names by which routines are linked, and ours end in one underscore"
    for form in found.forms[:1]:
        if kinds.second_underscore and "_" in form.variant.prefix + form.name:
            return f"adds a second underscore to the symbol of {form.name.upper()}, which ours lacks"
        if kinds.returns_doubles and RESULT in form.types and form.real_size == 4:
            return f"makes the caller of {form.name.upper()} expect a double, but ours returns a REAL"
    return ""


class _Build:
    def __init__(self, tree: Tree, sites: Sequence[Site], stated: Stated) -> None:
        self._tree, self._sites, self._stated = tree, sites, stated
        self._matches: dict[Kinds, list[Match]] = {}

    def kinds(self, flags: Sequence[Flag]) -> Kinds:
        return kinds_with(flag.text for flag in flags).widened(bool(self._stated.real8), bool(self._stated.integer8))

    def matches(self, kinds: Kinds) -> list[Match]:
        if kinds not in self._matches:
            evaluator = Evaluator(self._tree, kinds)
            self._matches[kinds] = [site.match(evaluator) for site in self._sites]
        return self._matches[kinds]

    def first_affected(self, one: Kinds, other: Kinds) -> Site | None:
        def outcomes(kinds: Kinds) -> Iterator[object]:
            return ((each.forms, each.integer_size, _convention_fault(kinds, each)) for each in self.matches(kinds))

        pairs = zip(self._sites, outcomes(one), outcomes(other), strict=True)
        return next((site for site, first, second in pairs if first != second), None)


def _flags(tree: Tree, sites: Sequence[Site], stated: Stated) -> list[Flag]:
    """One of each, without those that the user denies."""
    if stated.fflags is not None:
        flags = [Flag(text, Path("--fflags"), 1, certain=True) for text in flags_in(stated.fflags)]
    else:
        compiled = [*(site.path for site in sites), *(copy.unit.path for site in sites for copy in site.copies)]
        flags = flags_of_the_build(tree.files, compiled)
    firsts: dict[str, Flag] = {}
    for flag in flags:
        firsts.setdefault(flag.text, flag)
    return [flag for flag in firsts.values() if stated.of(flag) is not False]


def _effect(flag: Flag, kinds: Kinds) -> str:
    own, option = kinds_with([flag.text]), _option_for(flag)
    if own.promotions:
        base, old, new = own.promotions[0]
        return f"gives every {base.upper()} of {old} bytes {new}"
    if own.real != Kinds().real:
        return f"gives default REAL {own.real} bytes" + f", and DOUBLE PRECISION {kinds.double}" * (kinds.double != 8)
    return "gives default INTEGER 8 bytes" if option else ""


def _against_conventions(flags: list[Flag], kinds: Kinds, matches: list[Match]) -> Iterator[Remark]:
    """Each fault once, at the first flag that causes it."""
    for fault, found in {_convention_fault(kinds, found): found for found in matches}.items():
        causes = [flag for flag in flags if fault and _convention_fault(kinds_with([flag.text]), found)]
        yield from (Remark(flag.path, flag.line, f"{flag.text} {fault}. Build without it") for flag in causes[:1])


def _uncertain(flag: Flag) -> Remark:
    option = _option_for(flag)
    what = "width of INTEGER" if option == "integer8" else "precision" if _effect(flag, Kinds()) else "convention"
    advice = f"Scan with --{option} or --no-{option}" if option else "Scan with the flags in use, as --fflags='...'"
    return Remark(flag.path, flag.line, f"scan cannot tell the {what}: {flag.text} may not apply. {advice}")


def evaluator_for(findings: Findings, tree: Tree, sites: Sequence[Site], stated: Stated) -> Evaluator:
    """Whatever is assumed, and whatever stands in the way, goes into the findings."""
    build, flags = _Build(tree, sites, stated), _flags(tree, sites, stated)
    for flag in (flag for flag in flags if not is_known(flag.text)):
        message = f"{flag.text} may change a kind or the calling convention, and scan does not know how"
        findings.problems.append(Remark(flag.path, flag.line, f"{message}. If it is not in use, {_STATE_THE_FLAGS}"))

    # A flag that does nothing alone, such as -fdefault-double-8, goes with the one that it modifies.
    accepted = [flag for flag in flags if flag.certain or kinds_with([flag.text]) == Kinds()]
    accepted += [flag for flag in flags if stated.of(flag) and kinds_with([flag.text]).promotions]
    for flag in (flag for flag in flags if flag.certain and stated.fflags is None and stated.of(flag) is None):
        if effect := _effect(flag, build.kinds(accepted)):
            denial = f"scan with --no-{option}" if (option := _option_for(flag)) else _STATE_THE_FLAGS
            findings.notes.append(Remark(flag.path, flag.line, f"{flag.text} {effect}. If it is not in use, {denial}"))
    for flag in [flag for flag in flags if flag not in accepted and stated.of(flag) is None]:
        if build.first_affected(build.kinds(accepted), build.kinds([*accepted, flag])):
            findings.problems.append(_uncertain(flag))
            accepted.append(flag)

    kinds = build.kinds(accepted)
    findings.problems += _against_conventions(accepted, kinds, build.matches(kinds))
    is_unsaid = stated.real8 is None and stated.fflags is None and not any(_option_for(f) == "real8" for f in flags)
    if is_unsaid and (affected := build.first_affected(kinds, kinds.widened(real8=True))):
        message = "is called with default REAL. If a flag such as -r8 makes that 8 bytes, scan with --real8"
        findings.notes.append(affected.remark(message))
    sizing = ("-fdefault-", "-freal-", "-finteger-")
    findings.fflags = list(dict.fromkeys(f.text for f in accepted if kinds.promotions and f.text.startswith(sizing)))
    return Evaluator(tree, kinds)
