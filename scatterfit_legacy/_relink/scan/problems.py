"""What would make one call fail to link, or give other numbers in silence."""

import re
from collections.abc import Iterator

from ..old_packages import match_copy, outermost
from ..signatures import SHEPPACK, Match, match_declaration, signatures
from ..source.expressions import Evaluator
from ..source.names import references
from ..source.tree import Tree
from ..source.units import Unit
from .calls import Call
from .findings import Remark

_NAG_NAME = re.compile(r"[a-hmpsx]\d\d[a-z]{2}[ef]|nagf_\w+")
_MACRO_HINT = "Give the build's macros with -D or -U"


def at(unit: Unit, message: str) -> Remark:
    return Remark(unit.path, unit.first.line, message)


def _undecided(found: Match) -> str:
    what = "an edition" if len({form.edition for form in found.forms}) > 1 else "a precision"
    advice = _MACRO_HINT if re.search("macro|build", found.doubt) else "Scan the whole program"
    options = " or ".join(form.option or "no option" for form in found.forms)
    return f"has {what} that scan cannot tell, because {found.doubt}. {advice}, or choose {options} yourself"


def _bad_neighbour_count(evaluator: Evaluator, call: Call, found: Match) -> Iterator[Remark]:
    """Some copies were edited to take NCP = 0 for linear interpolation."""
    given = dict(zip(found.forms[0].arguments, call.reference.arguments or [], strict=False))
    count = evaluator.attempt(evaluator.value_of, call.reference.unit, given["ncp"]) if "ncp" in given else None
    if isinstance(count, int) and count < 2:
        yield call.remark(f"has NCP = {count}, which only an edited copy takes: ours needs 2 or more")


def _unlike_its_interface(evaluator: Evaluator, call: Call) -> Iterator[Remark]:
    for body in call.interfaces:
        name = f"the interface of {call.routine.upper()}"
        bounds = [body.symbols[each].bounds for each in body.arguments if each in body.symbols]
        if fault := match_declaration(evaluator, body, call.from_sheppack).fault:
            yield at(body, f"{name} {fault}")
        if any(re.search(r":[,)]", each) for each in bounds):
            yield at(body, f"{name} has assumed-shape arrays, which ours cannot take: declare them with sizes or (*)")
        if body.binds_to_c:
            yield at(body, f"{name} has BIND(C), and so names another routine than ours")


def _unlike_its_copy(evaluator: Evaluator, call: Call, found: Match) -> Iterator[Remark]:
    """A copy in default REAL may be built with flags of its own, so it also passes for double precision."""
    copies, options = call.copies(evaluator.tree), set()
    for variant in (evaluator, Evaluator(evaluator.tree, True, evaluator.integer8)):
        options |= {form.option for unit in copies for form in match_copy(variant, unit).forms}
    if options and not options & {form.option for form in found.forms}:
        needed, held = found.forms[0].option or "single precision", min(options) or "single precision"
        yield call.remark(
            f"is called as {needed}, but its copy in {copies[0].path} is {held}: two precisions or editions at once. "
            "If the build makes default REAL 8 bytes, scan with --real8"
        )


def _lacks_its_module(call: Call, found: Match) -> Iterator[Remark]:
    is_contained = bool(call.meaning and call.meaning.procedures and not call.interfaces)
    if found.forms[0].option == SHEPPACK and not is_contained and not call.absent_module:
        yield call.remark(f"is called as an external, but ours is only in SHEPPACK's modules: add `use {SHEPPACK}`")


def of_call(evaluator: Evaluator, call: Call, found: Match) -> Iterator[Remark]:
    if branches := call.reference.statement.inner_branches:
        yield call.remark(f"has arguments that depend on {branches[0].condition}. {_MACRO_HINT}")
    elif found.fault:
        yield call.remark(found.fault)
    elif len(found.forms) > 1:
        yield call.remark(_undecided(found))
    else:
        yield from _bad_neighbour_count(evaluator, call, found)
        yield from _lacks_its_module(call, found)
        yield from _unlike_its_copy(evaluator, call, found)
    yield from _unlike_its_interface(evaluator, call)


def of_copy(evaluator: Evaluator, copy: Unit) -> Iterator[Remark]:
    if fault := match_copy(evaluator, copy).fault:
        yield at(copy, f"this copy of {copy.name.upper()} {fault}. It has been edited, or is another routine")


def other_nag_routines(tree: Tree, calls: list[Call]) -> Iterator[Remark]:
    """The first call of each, in the files that call ours."""
    roots = dict.fromkeys(outermost(call.reference.unit).host for call in calls)
    named = [each for root in roots if root for each in references(root) if _NAG_NAME.fullmatch(each.name)]
    for name, reference in {each.name: each for each in reversed(named) if each.arguments is not None}.items():
        if name not in signatures() and not tree.externals(name, reference.statement.path):
            message = f"{name.upper()} is not among our routines: keep NAG's library on the link line, after ours"
            yield Remark(reference.statement.path, reference.line, message)
