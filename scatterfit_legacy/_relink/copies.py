"""A program's own copies of our routines: under our names or others, and perhaps with a status argument added."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from . import old_packages as packages
from .editions import edition_of
from .signatures import RESULT, SHEPPACK, SHEPPACK_EXTERNALS, Argument, Match, Signature, group_of, match, signatures
from .source.expressions import Evaluator, Type
from .source.names import callees, references
from .source.tree import Tree
from .source.units import Unit
from .source.variables import action, assigned

ADAPTERS_MODULE = "scatterfit_forwarded"  # has the interfaces through which every adapter calls ours
_STATUS_NAME = re.compile(r"\w{0,8}(ier|err|stat|info|fail)\w{0,8}")
# Ours have no status argument, but an adapter can learn whether they failed.
TAKE_A_STATUS = {"qs2val", "qs3val", "cs2val", "idbvip", "idsfft"}
# A copy under an unrelated name is looked for only in files that have one of these runs of arguments.
_TELLING_ARGUMENTS = ("lcell,lnext", "ndp,xd,yd,zd", "nppr,npi")
_MAX_EDITED = 4  # arguments added or dropped, beyond which a routine with a similar name is taken for another


@dataclass(frozen=True)
class Copy:
    unit: Unit
    routine: str  # our name for it
    arguments: tuple[str, ...]  # its own names for them, in the order of ours
    status: str = ""  # an argument after those, which tells of a failure
    obstacle: str = ""  # why nothing of ours can take its place, if its types alone do not show that
    from_sheppack: bool = False
    edition_is_assumed: bool = False

    @property
    def host(self) -> Unit | None:
        """The module, program or procedure that contains it."""
        return self.unit.host if self.unit.host and self.unit.host.kind != "file" else None

    @property
    def is_renamed(self) -> bool:
        return self.unit.name != self.routine

    @property
    def affix(self) -> str:
        """What its name has beside ours, which the other routines of its family usually have too."""
        return self.unit.name.replace(self.routine, "*") if self.routine in self.unit.name else "?"

    @property
    def in_sheppacks_module(self) -> bool:
        return any(map(packages.looks_like_sheppack, self.unit.outwards()))

    @property
    def needs_adapter(self) -> bool:
        return self.is_renamed or self.unit.binds_to_c or list(self.arguments) != self.unit.arguments

    @property
    def sheppack_option(self) -> str:
        """The option that links SHEPPACK's edition as this copy is reached, or "" for any other edition."""
        is_external = self.host is None and not (self.is_renamed or self.unit.binds_to_c)
        return (SHEPPACK_EXTERNALS if is_external else SHEPPACK) if self.from_sheppack else ""

    def match(self, evaluator: Evaluator) -> Match:
        if self.obstacle:
            return Match(fault=self.obstacle)
        unit = self.unit
        arguments = [Argument(name, evaluator.attempt(evaluator.type_of, unit, name)) for name in self.arguments]
        result = evaluator.attempt(evaluator.type_of, unit, unit.result) if unit.kind == "function" else None
        return match(self.routine, arguments, result, self.sheppack_option)


def is_adapter(unit: Unit) -> bool:
    """Whether an earlier scan wrote it."""
    return any(use.module == ADAPTERS_MODULE for use in unit.uses)


def _bases(evaluator: Evaluator, unit: Unit, names: list[str]) -> list[str]:
    types = (evaluator.attempt(evaluator.type_of, unit, name) for name in names)
    return [each.base if isinstance(each, Type) else "" for each in types]


def _in_our_order(names: list[str], form: Signature) -> list[str]:
    """Arguments go by their places, unless some have our names and have only changed places with each other."""
    ours = ["nq" if each == "nc" and "nq" in names else each for each in form.arguments]  # CSHEP2's NC is often NQ
    pairs = list(zip(names, ours, strict=False))
    moved = {name for name, usual in pairs if name != usual and name in ours}
    if {usual for name, usual in pairs if name in moved} != moved:
        return names
    return [usual if name in moved else name for name, usual in pairs]


def _fits(evaluator: Evaluator, unit: Unit, names: list[str], form: Signature) -> bool:
    """In their count and their types, whatever the precision."""
    if not form.min_arguments <= len(names) <= len(form.arguments) or (unit.kind == "function") != (
        RESULT in form.types
    ):
        return False
    pairs = zip(_bases(evaluator, unit, _in_our_order(names, form)), form.arguments, strict=False)
    return all(base in ("", form.types[ours].base) or form.is_workspace(ours) for base, ours in pairs)


def _is_status(evaluator: Evaluator, unit: Unit, name: str) -> bool:
    """An integer with such a name, which the routine sets, or hands to another, before it looks at it."""
    uses = unit.statements_by_word.get(name, [])
    if not uses or not _STATUS_NAME.fullmatch(name) or unit.bounds_of(name):
        return False
    first = uses[0].text.replace(f"present({name})", "")
    is_set = action(uses[0]).startswith("call") or assigned(uses[0], name) is not None
    is_set &= len(re.findall(rf"(?<![\w$%]){re.escape(name)}(?![\w$])", first)) == 1
    return is_set and _bases(evaluator, unit, [name]) == ["integer"]


def _as_copy_of(evaluator: Evaluator, unit: Unit, routine: str) -> Copy | None:
    """None unless it has the arguments of some form of the routine."""
    names = unit.arguments
    readings = [(names, "")]
    if routine in TAKE_A_STATUS and names and _is_status(evaluator, unit, names[-1]):
        readings.insert(0, (names[:-1], names[-1]))
    for ours, status in readings:
        for form in signatures()[routine]:
            if _fits(evaluator, unit, ours, form):
                return Copy(unit, routine, tuple(_in_our_order(ours, form)), status)
    return None


def _under_our_name(evaluator: Evaluator, unit: Unit) -> Copy:
    copy = _as_copy_of(evaluator, unit, unit.name) or Copy(unit, unit.name, tuple(unit.arguments))
    is_reordered = list(copy.arguments) != unit.arguments[: len(copy.arguments)]
    if is_reordered and copy.host is None and not unit.binds_to_c:  # its adapter would have the symbol of ours
        return replace(copy, obstacle="has our name, but its arguments in another order")
    return copy


def _edited(evaluator: Evaluator, unit: Unit, routine: str) -> Copy | None:
    """A copy with a few arguments added or dropped. What they mean is unknown."""
    bases = _bases(evaluator, unit, unit.arguments)
    for form in signatures()[routine]:
        ours = [form.types[name].base for name in form.arguments]
        shorter, longer = sorted([ours, bases], key=len)
        rest = iter(longer)
        is_alike = all(base in rest for base in shorter) or 2 * len({*form.arguments} & {*unit.arguments}) > len(ours)
        if is_alike and len(longer) - len(shorter) <= min(_MAX_EDITED, len(ours) // 3):
            extra = [name.upper() for name in unit.arguments if name not in form.arguments]
            is_appended = _fits(evaluator, unit, unit.arguments[: len(ours)], form)
            extra = list(map(str.upper, unit.arguments[len(ours) :])) if is_appended else extra
            what = f"the meaning of {', '.join(extra)} is unknown" if extra else "it lacks some of ours"
            return Copy(unit, routine, tuple(unit.arguments), obstacle=f"has {len(bases)} arguments, and {what}")
    return None


def _under_another_name(evaluator: Evaluator, unit: Unit) -> Copy | None:
    """Its name has ours in it, or else its arguments have exactly our names."""
    for routine in sorted((name for name in packages.ROUTINES if name in unit.name), key=len, reverse=True):
        if copy := _as_copy_of(evaluator, unit, routine) or _edited(evaluator, unit, routine):
            return copy
    for routine in sorted(packages.ROUTINES - {"dlotps"}):
        if any(unit.arguments[: len(form.arguments)] == form.arguments for form in signatures()[routine]):
            return _as_copy_of(evaluator, unit, routine)
    return None


def _is_wrapper(tree: Tree, copy: Copy, others: dict[Unit, Copy]) -> bool:
    """The owner's own routine, which passes its arguments on to one of ours or to another copy of the same."""
    for unit in (copy.unit, *callees(tree, copy.unit)):
        if unit is not copy.unit and unit in others:
            if others[unit].routine == copy.routine:
                return True
        elif any(each.name in packages.ROUTINES and not each.is_bare for each in references(unit)):
            return True
    return False


def _nearness(copy: Copy, other: Copy) -> tuple[bool, ...]:
    one, two = copy.unit, other.unit
    return one.place == two.place, copy.affix == other.affix, one.host is two.host, one.path.parent == two.path.parent


def _with_editions(tree: Tree, copies: list[Copy]) -> Iterator[Copy]:
    """An evaluator is of the edition of the fit beside it. A fit whose body does not tell goes by its module."""
    editions = {copy: edition_of(tree, copy.unit) for copy in distinct(copies) if copy.routine in packages.TWO_EDITIONS}
    for copy in copies:
        fits = [fit for fit in editions if copy.routine in packages.family_of(fit.routine)]
        nearest = max(fits, key=partial(_nearness, copy), default=None)
        edition = editions[nearest] if nearest else None
        yield replace(
            copy,
            from_sheppack=edition == "sheppack" if edition else copy.in_sheppacks_module,
            edition_is_assumed=copy.routine in packages.TWO_EDITIONS and not edition and not copy.in_sheppacks_module,
        )


def find_copies(tree: Tree, with_wrappers: bool = False) -> list[Copy]:
    """Any vendor's X04AAF and X02ALF will do, so those are left out.

    `with_wrappers`, a routine that only leads to one that is not in the tree counts as its copy.
    """
    evaluator, index = Evaluator(tree), tree.index
    names = {name for name in signatures() if group_of(name) != "support"}
    similar = re.compile("|".join(sorted(packages.ROUTINES)))
    paths = [path for name, paths in index.defined.items() if name in names or similar.search(name) for path in paths]
    found: dict[Unit, Copy] = {}
    for unit in tree.units_in([*paths, *index.containing(_TELLING_ARGUMENTS)]):
        if unit.is_definition and not is_adapter(unit):
            copy = _under_our_name(evaluator, unit) if unit.name in names else _under_another_name(evaluator, unit)
            found |= {unit: copy} if copy else {}
    copies = [copy for copy in found.values() if not (copy.is_renamed and _is_wrapper(tree, copy, found))]
    lacking = packages.ROUTINES - {copy.routine for copy in copies}
    copies += [copy for copy in found.values() if with_wrappers and copy.routine in lacking and not copy.obstacle]
    return list(_with_editions(tree, copies))


def distinct(copies: list[Copy]) -> list[Copy]:
    """A file that several others include gives each of them a copy. The first stands for all."""
    return list({copy.unit.place: copy for copy in reversed(copies)}.values())[::-1]
