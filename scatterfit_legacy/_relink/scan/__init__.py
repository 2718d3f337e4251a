"""`scatterfit-legacy scan`: how to relink a program, from its sources alone."""

from pathlib import Path

from ..old_packages import match_copy, needed_by
from ..signatures import Match, group_of, signatures
from ..source.expressions import Evaluator
from ..source.tree import Tree
from ..source.units import Unit
from . import advice, problems
from .calls import Call, find_calls, match_call
from .defaults import evaluator_for
from .findings import Findings, Place, Remark
from .old_code import OldCode
from .report import as_json, as_text

__all__ = ["Findings", "as_json", "as_text", "examine"]


def _settled(evaluator: Evaluator, calls: list[Call]) -> list[tuple[Call, Match]]:
    """A generic name stands for the specific routine that its arguments fit, which may not be one of ours."""
    matches = [(call, match_call(evaluator, call)) for call in calls]
    return [(call, found) for call, found in matches if not (found.fault and call.is_generic(evaluator.tree))]


def _in_use(evaluator: Evaluator, needed: list[advice.Need], copies: list[Unit]) -> list[Unit]:
    """One copy of each routine that is called, in the form that is called, and the others in its file."""
    chosen: dict[str, Unit] = {}
    for need in needed:
        for copy in need.call.copies(evaluator.tree):
            if need.form in match_copy(evaluator, copy).forms or copy.name not in chosen:
                chosen[copy.name] = copy
    homes = {copy.path for copy in chosen.values()}
    return [copy for copy in copies if copy.path in homes and group_of(copy.name) != "nag"]


def _unread(findings: Findings, tree: Tree) -> None:
    """What cannot be parsed is a problem only if a call may be hidden in it."""
    relevant = {source.root for source in tree.mentioning(signatures())}
    findings.problems += [Remark(fault.path, fault.line, fault.message) for fault in tree.unreadable]
    for source in tree.sources.values():
        faults = source.faults * (source.root in relevant)
        grave = [each for each in faults if not each.statement or any(name in each.statement for name in signatures())]
        for path, line, why, _ in (grave or source.faults)[:1]:
            remarks = findings.problems if grave else findings.notes
            remarks.append(Remark(path, line, f"cannot parse this file: {why}"))
    unparsed = [path for path in tree.binary_files if path not in tree.sources]
    findings.notes += [Remark(path, 1, "this file is not text") for path in unparsed]


def _files_for(tree: Tree, copies: list[Unit]) -> list[Path]:
    """Those that are compiled, and then those that they include. A copy that a program includes must go alone."""
    internal = [copy for copy in copies if copy.host and copy.host.kind not in ("file", "module")]
    others = [copy for copy in copies if copy not in internal]
    compiled = [unit.host.path for unit in needed_by(tree, others) if unit.host]
    included = [each.target for path in compiled for each in tree.source(path).inclusions]
    return list(dict.fromkeys([*compiled, *included, *(copy.path for copy in internal)]))


def examine(tree: Tree, real8: bool | None = None, integer8: bool | None = None) -> Findings:
    findings = Findings(files_read=len(tree.fortran_files))
    calls = find_calls(tree)
    old = OldCode(tree, {call.routine for call in calls}, any(call.from_sheppack for call in calls))
    calls = [call for call in calls if not old.holds(call.reference.unit)]
    if all(group_of(call.routine) == "support" for call in calls):
        calls = []
    evaluator = evaluator_for(findings, tree, calls, {"real8": real8, "integer8": integer8})
    matches = _settled(evaluator, calls)
    calls = [call for call, _ in matches]
    needed = [advice.Need(call, found.forms[0], found.integer_size) for call, found in matches if len(found.forms) == 1]

    findings.calls = [Place(call.reference.statement.path, call.reference.line, call.routine.upper()) for call in calls]
    findings.problems += [remark for call, found in matches for remark in problems.of_call(evaluator, call, found)]
    findings.problems += [remark for copy in old.copies for remark in problems.of_copy(evaluator, copy)]
    findings.problems += old.problems
    findings.notes += problems.other_nag_routines(tree, calls)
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
