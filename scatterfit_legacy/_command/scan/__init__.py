"""`scatterfit-legacy scan`: how to relink a program, from its sources alone."""

from pathlib import Path

from ..old_packages import in_sheppack, needed_by
from ..signatures import Match, match_declaration, signatures
from ..source.expressions import Evaluator
from ..source.tree import Tree
from ..source.units import Unit
from . import advice, problems
from .build_flags import widening_flags
from .calls import Call, find_calls, match_call
from .findings import Findings, Place, Remark
from .old_code import OldCode
from .report import as_json, as_text

__all__ = ["Findings", "as_json", "as_text", "examine"]


def _outcomes(evaluator: Evaluator, calls: list[Call]) -> list[tuple[list[str], int]]:
    matches = [match_call(evaluator, call) for call in calls]
    return [([form.option for form in found.forms], found.integer_size) for found in matches]


def _defaults(findings: Findings, tree: Tree, calls: list[Call], stated: dict[str, bool | None]) -> Evaluator:
    """What the user has not stated of default REAL and INTEGER is read from the build files."""
    flags = widening_flags(tree.files, [call.reference.statement.path for call in calls])
    first = {option: next((flag for flag in flags if flag.option == option), None) for option in stated}
    widened = {option: bool(first[option]) if value is None else value for option, value in stated.items()}
    evaluator = Evaluator(tree, **widened)
    for option, flag in first.items():
        if stated[option] is not None:
            continue
        subject = f"default {option[:-1].upper()}"
        matters = _outcomes(evaluator, calls) != _outcomes(Evaluator(tree, **widened | {option: not flag}), calls)
        if flag and flag.certain:
            message = (
                f"{flag.text} gives {subject} 8 bytes. If the program is built without it, scan with --no-{option}"
            )
            findings.notes.append(Remark(flag.path, flag.line, message))
        elif flag and matters:
            what = "precision" if option == "real8" else "width of INTEGER"
            message = f"scan cannot tell the {what}: {flag.text} may not apply. Scan with --{option} or --no-{option}"
            findings.problems.append(Remark(flag.path, flag.line, message))
        elif flag:
            widened[option] = False
        elif matters and option == "real8":
            message = f"is called with {subject}. If a flag such as -r8 makes that 8 bytes, scan with --{option}"
            other = _outcomes(Evaluator(tree, **widened | {option: True}), calls)
            changed = zip(calls, _outcomes(evaluator, calls), other, strict=True)
            findings.notes.append(next(call for call, one, another in changed if one != another).remark(message))
    return Evaluator(tree, **widened)


def _settled(evaluator: Evaluator, calls: list[Call]) -> list[tuple[Call, Match]]:
    """A generic name stands for the specific routine that its arguments fit, which may not be one of ours."""
    matches = [(call, match_call(evaluator, call)) for call in calls]
    return [(call, found) for call, found in matches if not (found.fault and call.is_generic(evaluator.tree))]


def _in_use(evaluator: Evaluator, needed: list[advice.Need], copies: list[Unit]) -> list[Unit]:
    """One copy of each routine that is called, in the form that is called, and the routines beside it."""
    chosen: dict[str, Unit] = {}
    for need in needed:
        for copy in need.call.copies(evaluator.tree):
            if need.form in match_declaration(evaluator, copy, in_sheppack(copy)).forms or copy.name not in chosen:
                chosen[copy.name] = copy
    homes = {copy.path.parent for copy in chosen.values()}
    families = {signatures()[name][0].routine.family for name in chosen}
    beside = [copy for copy in copies if signatures()[copy.name][0].routine.family in families]
    same_file = [copy for copy in beside if copy.path in {each.path for each in chosen.values()}]
    spare = {copy.name: copy for copy in (*beside, *same_file) if copy.path.parent in homes}
    return [copy for copy in (spare | chosen).values() if signatures()[copy.name][0].routine.group != "nag"]


def _unread(findings: Findings, tree: Tree) -> None:
    """What cannot be parsed is a problem only if a call may be hidden in it."""
    relevant = {source.root for source in tree.mentioning(signatures())}
    findings.problems += [Remark(fault.path, fault.line, fault.message) for fault in tree.unreadable]
    for source in tree.sources.values():
        faults = source.faults * (source.root in relevant)
        grave = [each for each in faults if not each.statement or any(name in each.statement for name in signatures())]
        for path, line, why, _ in (grave or source.faults)[:1]:
            (findings.problems if grave else findings.notes).append(
                Remark(path, line, f"cannot parse this file: {why}")
            )
    findings.notes += [
        Remark(path, 1, "this file is not text") for path in tree.binary_files if path not in tree.sources
    ]


def _files_for(tree: Tree, copies: list[Unit]) -> list[Path]:
    """Those that are compiled, and then those that they include. A copy that a program includes must go alone."""
    internal = [copy for copy in copies if copy.host and copy.host.kind not in ("file", "module")]
    compiled = [
        unit.host.path for unit in needed_by(tree, [each for each in copies if each not in internal]) if unit.host
    ]
    included = [each.target for path in compiled for each in tree.source(path).inclusions]
    return list(dict.fromkeys([*compiled, *included, *(copy.path for copy in internal)]))


def examine(tree: Tree, real8: bool | None = None, integer8: bool | None = None) -> Findings:
    findings = Findings(files_read=len(tree.fortran_files))
    calls = find_calls(tree)
    old = OldCode(tree, {call.routine for call in calls}, any(call.from_sheppack for call in calls))
    calls = [call for call in calls if not old.holds(call.reference.unit)]
    if all(signatures()[call.routine][0].routine.group == "support" for call in calls):
        calls = []
    evaluator = _defaults(findings, tree, calls, {"real8": real8, "integer8": integer8})
    matches = _settled(evaluator, calls)
    calls = [call for call, _ in matches]
    needed = [advice.Need(call, found.forms[0], found.integer_size) for call, found in matches if len(found.forms) == 1]

    findings.calls = [Place(call.reference.statement.path, call.reference.line, call.routine.upper()) for call in calls]
    findings.problems += [remark for call, found in matches for remark in problems.of_call(evaluator, call, found)]
    findings.problems += [remark for copy in old.copies for remark in problems.of_copy(evaluator, copy)]
    findings.problems += old.problems
    findings.notes += problems.other_nag_routines(tree, calls, set(signatures()))
    for call, found in matches:
        if found.doubt and len(found.forms) == 1:
            findings.notes.append(call.remark(f"has types that scan inferred from the rest, because {found.doubt}"))
    advice.choose_options(findings, needed, evaluator.real8, evaluator.integer8)
    advice.choose_modules(findings, old, calls, needed)
    findings.remove, findings.cuts = old.to_remove(), sorted(set(old.to_cut()))
    findings.to_compare = _files_for(tree, _in_use(evaluator, needed, old.copies))
    if not calls:
        message = "is defined here, but no Fortran calls it. For a caller in another language, see docs/legacy.md"
        findings.notes += [problems.at(copy, f"{copy.name.upper()} {message}") for copy in old.copies[:1]]
    _unread(findings, tree)
    findings.calls = sorted(set(findings.calls))
    findings.problems, findings.notes = sorted(set(findings.problems)), sorted(set(findings.notes))
    return findings
