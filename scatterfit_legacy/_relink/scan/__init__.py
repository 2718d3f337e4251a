"""`scatterfit-legacy scan`: how to relink a program, from its sources alone."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from .. import old_packages as packages
from ..adapters import Adapter
from ..copies import ADAPTERS_MODULE, Copy, distinct, find_copies
from ..signatures import SHEPPACK, Match, group_of, signatures
from ..source.c_code import CCode
from ..source.expressions import Evaluator
from ..source.tree import Tree
from ..variants import Choice, UsageError, module_source
from . import adapting, advice, problems
from .c_calls import copies_in_c, find_c_calls
from .calls import Call, Site, find_calls
from .defaults import Stated, evaluator_for
from .findings import Findings, Place, Remark, at
from .old_code import OldCode
from .report import as_json, as_text

__all__ = ["Findings", "Stated", "as_json", "as_text", "examine"]

Matches = list[tuple[Site, Match]]


def _old_code_and_calls(tree: Tree, code: CCode) -> tuple[OldCode, list[Site]]:
    """The calls that the old routines make of each other are left out."""
    copies = find_copies(tree)
    sites: list[Site] = [*find_calls(tree, copies), *find_c_calls(code, copies)]
    called = {copy for site in sites for copy in site.copies}
    copies = [copy for copy in copies if copy in called or not (copy.is_renamed and copy.obstacle)]
    old = OldCode(tree, code, copies, {site.routine for site in sites})
    sites = [site for site in sites if not (isinstance(site, Call) and old.holds(site.reference.unit))]
    return old, [] if all(group_of(site.routine) == "support" for site in sites) else sites


def _settled(evaluator: Evaluator, sites: list[Site]) -> Matches:
    """A generic name stands for the specific routine that its arguments fit, which may not be one of ours."""

    def means_another(site: Site, found: Match) -> bool:
        if not (isinstance(site, Call) and site.is_generic(evaluator.tree)):
            return False
        declared = [form for copy in site.copies for form in copy.match(evaluator).forms]
        if any(copy.obstacle for copy in site.copies):
            return site.in_our_order(site.reference.arguments or []) is None
        return bool(found.fault or (site.copies and not any(form in declared for form in found.forms)))

    matches = [(site, site.match(evaluator)) for site in sites]
    return [(site, found) for site, found in matches if not means_another(site, found)]


def _faults(findings: Findings, evaluator: Evaluator, code: CCode, old: OldCode, matches: Matches) -> list[Copy]:
    """Records the problems of each call and copy, and returns the copies that they leave in the program."""
    counts = problems.Counts(evaluator, code, [site for site, _ in matches])
    faulty: list[Copy] = []
    for site, found in matches:
        remarks = list(problems.of_call(evaluator, counts, site, found))
        findings.problems += remarks
        faulty += site.copies * bool(remarks)
    for copy in old.copies:
        remarks = list(problems.of_copy(evaluator, copy))
        findings.problems += remarks
        faulty += [copy] * bool(remarks)
    return faulty


def _with_their_families(copies: list[Copy], faulty: list[Copy]) -> list[Copy]:
    """One fit's arrays pass between the routines of a family. Copies of one routine are told apart by their names."""
    kept, counts = set(faulty), Counter(copy.routine for copy in distinct(copies))
    stuck = {(routine, each.affix) for each in faulty for routine in packages.family_of(each.routine)}
    routines = {routine for routine, _ in stuck}
    return [
        copy
        for copy in copies
        if copy in kept
        or (copy.routine, copy.affix) in stuck
        or (copy.routine in routines and counts[copy.routine] == 1)
    ]


def _needs(matches: Matches, planned: list[Adapter]) -> list[advice.Need]:
    """An adapter that nothing calls must link all the same, and so shares the place of the first call."""
    forms = {adapter.copy.unit.place: adapter.form for adapter in planned}
    needed = [
        advice.Need(site, forms.get(site.copies[0].unit.place, form) if site.copies else form, found.integer_size)
        for site, found in matches
        for form in found.forms * (len(found.forms) == 1)
    ]
    return needed + [advice.Need(matches[0][0], adapter.form, adapter.integer_size) for adapter in planned]


def _in_use(evaluator: Evaluator, matches: Matches, copies: list[Copy]) -> list[Copy]:
    """One copy of each routine that is called, in the form that is called, and the others in its file."""
    chosen: dict[str, Copy] = {}
    for site, found in matches:
        for copy in site.copies * (len(found.forms) == 1):
            if found.forms[0] in copy.match(evaluator).forms or copy.unit.name not in chosen:
                chosen[copy.unit.name] = copy
    homes = {copy.unit.path for copy in chosen.values()}
    families = {routine for copy in chosen.values() for routine in packages.family_of(copy.routine)}
    # A fit is tested through an evaluator, which may have a file of its own.
    lacking = families - {copy.routine for copy in copies if copy.unit.path in homes}
    homes |= set({copy.routine: copy.unit.path for copy in copies if copy.routine in lacking}.values())
    return distinct([copy for copy in copies if copy.unit.path in homes and group_of(copy.routine) != "nag"])


def _unread(findings: Findings, tree: Tree, names: set[str]) -> None:
    """What cannot be parsed is a problem only if a call may be hidden in it, or a limit has cut it short."""
    relevant = {source.root for source in tree.mentioning(names)}
    findings.problems += [Remark(fault.path, fault.line, fault.message) for fault in tree.unreadable]
    for source in tree.sources.values():
        faults = [each for each in source.faults if each.is_limit or source.root in relevant]
        grave = [each for each in faults if not each.statement or any(name in each.statement for name in names)]
        for path, line, why, *_ in (grave or source.faults)[:1]:
            remarks = findings.problems if grave else findings.notes
            remarks.append(Remark(path, line, f"cannot parse this file: {why}"))
    unparsed = [path for path in tree.binary_files if path not in tree.sources]
    findings.notes += [Remark(path, 1, "this file is not text") for path in unparsed]


def _files_for(tree: Tree, copies: list[Copy]) -> list[Path]:
    """Those that are compiled, and then those that they include. A copy that a program contains must go alone."""
    internal = [copy.unit for copy in copies if copy.host and copy.host.kind != "module"]
    needed = packages.needed_by(tree, (copy.unit for copy in copies if copy.unit not in internal))
    compiled = list(dict.fromkeys(packages.compiled_file(tree, unit) for unit in needed))
    included = [each.target for path in compiled for each in tree.source(path).inclusions]
    return list(dict.fromkeys([*compiled, *included, *(unit.path for unit in internal)]))


def _add_notes(findings: Findings, tree: Tree, code: CCode, matches: Matches, copies: Sequence[Copy]) -> None:
    sites = [site for site, _ in matches]
    calls = [site for site in sites if isinstance(site, Call)]
    findings.notes += [*problems.other_nag_routines(tree, calls), *problems.unread_codes(tree, code, sites)]
    for site, found in matches:
        if found.why_unknown and len(found.forms) == 1:
            findings.notes.append(
                site.remark(f"has types that scan inferred from the rest, because {found.why_unknown}")
            )
    for copy in copies:
        name = copy.unit.name.upper()
        if copy.edition_is_assumed:
            message = "is taken as ACM's edition, but scan did not find its tolerance of 0.01 alone. Run compare"
            findings.notes.append(at(copy.unit, f"{name} {message}"))
        elif copy.from_sheppack and copy.routine in packages.TWO_EDITIONS and not copy.in_sheppacks_module:
            findings.notes.append(at(copy.unit, f"{name} is SHEPPACK's edition: its tolerance is the root of epsilon"))
    for module in tree.modules(ADAPTERS_MODULE, Path()):
        message = "this file holds adapters from an earlier scan. They are passed over, and so are calls of them alone"
        findings.notes.append(at(module, message))
    if not matches:
        message = "is defined here, but no Fortran, C or C++ calls it. For other callers, see docs/legacy.md"
        findings.notes += [at(copy.unit, f"{copy.unit.name.upper()} {message}") for copy in copies[:1]]


def _write_adapters(findings: Findings, old: OldCode, planned: list[Adapter], path: Path) -> None:
    """The file also takes the modules that `config --module` would write, so that the program needs no other."""
    parts = [adapting.source(old, planned)] if planned else []
    if findings.modules:
        requested = [word for word in findings.options if not word.startswith("--")]
        choice = Choice("--integer8" in findings.options, "--real8" in findings.options, requested)
        parts.append(module_source(choice, findings.modules))
    if not parts:
        findings.notes.append(Remark(path, 1, "not written, since scan found no copy that an adapter would serve"))
        return
    try:
        with path.open("x", encoding="ascii", errors="replace") as file:
            file.write("! Forwarding routines, from `scatterfit-legacy scan --adapters`. Link them with the flags of\n")
            file.write(f"! {' '.join(['scatterfit-legacy config', *findings.options])}\n" + "\n".join(parts))
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from error
    findings.modules, findings.adapter_file = [], path


def examine(tree: Tree, stated: Stated, adapter_file: Path | None = None) -> Findings:
    findings, code = Findings(files_read=len(tree.fortran_files)), CCode(tree)
    old, sites = _old_code_and_calls(tree, code)
    copies, evaluator = old.copies, evaluator_for(findings, tree, sites, stated)
    matches = _settled(evaluator, sites)
    sites = [site for site, _ in matches]
    findings.calls = sorted({Place(site.path, site.line, site.routine.upper(), site.name.upper()) for site in sites})
    findings.languages = {site.language for site in sites}

    faulty = _faults(findings, evaluator, code, old, matches)
    findings.problems += [*old.problems, *copies_in_c(code)]
    kept = _with_their_families(copies, faulty)
    adapted = [copy for copy in adapting.copies_to_adapt(tree, sites, copies) if copy not in kept]
    planned = [adapter for copy in adapted if (adapter := adapting.adapter_for(evaluator, copy))]
    needed = _needs(matches, planned)
    if disputed := advice.choose_options(findings, needed, evaluator.kinds):
        kept = _with_their_families(copies, [*faulty, *(copy for need in disputed for copy in need.call.copies)])
        planned = [adapter for adapter in planned if adapter.copy not in kept]

    with_sheppack = any(need.form.option == SHEPPACK for need in needed)
    kept += [copy for copy in copies if copy.match(evaluator).fault]  # also those that nothing calls
    old.settle(evaluator, kept, [adapter.copy for adapter in planned], with_sheppack)
    advice.choose_modules(findings, old, [site for site in sites if isinstance(site, Call)], needed)
    findings.remove, findings.cuts = old.to_remove(), sorted(set(old.to_cut()))
    findings.to_compare = _files_for(tree, _in_use(evaluator, matches, copies))
    findings.notes += adapting.notes(old, planned)
    if adapter_file:
        _write_adapters(findings, old, planned, adapter_file)
    else:
        findings.problems += adapting.problems(planned)

    _add_notes(findings, tree, code, matches, copies)
    _unread(findings, tree, {*signatures(), *(copy.unit.name for copy in copies)})
    findings.problems, findings.notes = sorted(set(findings.problems)), sorted(set(findings.notes))
    return findings
