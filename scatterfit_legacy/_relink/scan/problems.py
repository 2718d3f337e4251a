"""What would make one call fail to link, or give other numbers in silence."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial

from ..copies import Copy
from ..old_packages import outermost
from ..signatures import SHEPPACK, Match, Signature, match_interface, signatures
from ..source.c_code import CCode
from ..source.expressions import Evaluator
from ..source.names import references
from ..source.text import by_keyword
from ..source.tree import Tree
from ..source.variables import Constants, is_read, scope_of
from .argument_limits import violations
from .c_calls import CCall
from .calls import Call, Site
from .findings import Remark, at

_NAG_NAME = re.compile(r"[a-hmpsx]\d\d[a-z]{2}[ef]|nagf_\w+")
_MACRO_HINT = "Give the build's macros with -D or -U"


def _undecided(found: Match) -> str:
    what = "an edition" if len({form.edition for form in found.forms}) > 1 else "a precision"
    advice = _MACRO_HINT if re.search("macro|build", found.why_unknown) else "Scan the whole program"
    options = " or ".join(form.option or "no option" for form in found.forms)
    return f"has {what} that scan cannot tell, because {found.why_unknown}. {advice}, or choose {options} yourself"


class Counts:
    """The integer arguments of calls, where the source fixes them."""

    def __init__(self, evaluator: Evaluator, code: CCode, sites: Sequence[Site]) -> None:
        self._code = code
        self._constants = Constants(evaluator, {site.reference.statement for site in sites if isinstance(site, Call)})

    def _value(self, site: Site, text: str) -> int | None:
        if isinstance(site, CCall):
            return self._code.constant(site.mention, text)
        return self._constants.value_of(site.reference.unit, text) if isinstance(site, Call) else None

    def beyond_limits(self, site: Site, form: Signature) -> Iterator[Remark]:
        texts = by_keyword(form.arguments, site.arguments or [])
        counts = [name for name in texts if name in form.inputs and form.types[name].base == "integer"]
        values = {name: self._value(site, texts[name]) for name in counts if not form.bounds[name]}
        # No copy takes a count beyond 32 bits, so only a test of the error exits passes one.
        known = {name: value for name, value in values.items() if value is not None and abs(value) < 2**31}
        for name, needed in violations(form, known):
            yield site.remark(
                f"has {name.upper()} = {known[name]}, which only an edited copy takes: ours needs {needed}"
            )


def _unlike_its_interface(evaluator: Evaluator, call: Call) -> Iterator[Remark]:
    for body in call.interfaces:
        name = f"the interface of {call.routine.upper()}"
        bounds = [body.bounds_of(each) for each in body.arguments]
        if fault := match_interface(evaluator, body, call.sheppack_option).fault:
            yield at(body, f"{name} {fault}")
        if any(re.search(r":[,)]", each) for each in bounds):
            yield at(body, f"{name} has assumed-shape arrays, which ours cannot take: declare them with sizes or (*)")
        if body.binds_to_c:
            yield at(body, f"{name} has BIND(C), and so names another routine than ours")


def _unlike_its_copy(evaluator: Evaluator, call: Call, found: Match) -> Iterator[Remark]:
    """A copy in default REAL may be built with flags of its own, so it also passes for double precision."""
    copies, options = call.copies, set()
    for variant in (evaluator, Evaluator(evaluator.tree, evaluator.kinds.widened(real8=True))):
        options |= {form.option for copy in copies for form in copy.match(variant).forms}
    if options and not options & {form.option for form in found.forms}:
        needed, declared = found.forms[0].option or "single precision", min(options) or "single precision"
        yield call.remark(
            f"is called as {needed}, but its copy in {copies[0].unit.path} is {declared}: two precisions or editions "
            "at once. If the build makes default REAL 8 bytes, scan with --real8"
        )


def _lacks_its_module(site: Site, found: Match) -> Iterator[Remark]:
    is_external = not any(copy.host for copy in site.copies) and not (isinstance(site, Call) and site.absent_module)
    if found.forms[0].option == SHEPPACK and is_external and not site.needs_adapter:
        yield site.remark(f"is called as an external, but ours is only in SHEPPACK's modules: add `use {SHEPPACK}`")


def of_call(evaluator: Evaluator, counts: Counts, site: Site, found: Match) -> Iterator[Remark]:
    call = site if isinstance(site, Call) else None
    if call and (branches := call.reference.statement.inner_branches):
        yield site.remark(f"has arguments that depend on {branches[0].condition}. {_MACRO_HINT}")
    elif found.fault:
        yield site.remark(found.fault)
    elif len(found.forms) > 1:
        yield site.remark(_undecided(found))
    else:
        yield from counts.beyond_limits(site, found.forms[0])
        yield from _lacks_its_module(site, found)
        yield from _unlike_its_copy(evaluator, call, found) if call else ()
    yield from _unlike_its_interface(evaluator, call) if call else ()


def of_copy(evaluator: Evaluator, copy: Copy) -> Iterator[Remark]:
    """One under another name is in no one's way, so its faults are told at its calls."""
    if (fault := copy.match(evaluator).fault) and not copy.is_renamed:
        yield at(copy.unit, f"this copy of {copy.routine.upper()} {fault}. It has been edited, or is another routine")


def unread_codes(tree: Tree, code: CCode, sites: Sequence[Site]) -> Iterator[Remark]:
    """A driver of the LOTPS of March 1982 had no need to look at KER."""
    sites = [site for site in sites if site.routine in ("lotps", "dlotps")]
    setters = {site.reference.statement for site in sites if isinstance(site, Call)}
    in_fortran, in_c = cache(partial(is_read, tree, setters=setters)), cache(code.is_read)
    for site in sites:
        ker = by_keyword(signatures()["lotps"][0].arguments, site.arguments or []).get("ker", "")
        if ker and isinstance(site, Call):
            is_unread = not in_fortran(scope_of(tree, site.reference.unit, ker) or site.reference.unit, ker)
        else:
            is_unread = bool(ker) and not in_c(site.path, ker)
        if is_unread:
            yield site.remark(
                "is called, but its KER is never read. With KER of 1, 3 or 4 the edition of March 1982 stopped the "
                "program; ours returns, and FO is then not a result. Test KER after the call"
            )


def other_nag_routines(tree: Tree, calls: list[Call]) -> Iterator[Remark]:
    """The first call of each, in the files that call ours."""
    roots = dict.fromkeys(outermost(call.reference.unit).host for call in calls)
    named = [each for root in roots if root for each in references(root) if _NAG_NAME.fullmatch(each.name)]
    for name, reference in {each.name: each for each in reversed(named) if each.arguments is not None}.items():
        if name not in signatures() and not tree.externals(name, reference.statement.path):
            message = f"{name.upper()} is not among our routines: keep NAG's library on the link line, after ours"
            yield Remark(reference.statement.path, reference.line, message)
