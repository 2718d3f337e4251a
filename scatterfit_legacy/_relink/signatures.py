"""Our routines' argument lists, from the build's catalogue, and which of them a call or an old copy fits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .source.expressions import Evaluator, Type, UnknownError
from .source.parser import parse
from .source.preprocessor import Line
from .source.statements import free_form
from .source.text import split
from .source.tree import Tree
from .source.units import Unit
from .variants import Routine, Variant, catalogue

SHEPPACK = "sheppack"  # the option that links SHEPPACK's modules
SHEPPACK_EXTERNALS = "qshep-sheppack"  # and that for its QSHEP2, QSHEP3 and CSHEP2 as externals
# Callers carve these from any storage at hand, so their types say nothing.
_WORKSPACES = {"lcell", "lnext", "iwk", "wk", "iq", "rq", "wrk", "triang"}
RESULT = "its result"

Typed = Type | UnknownError


class Signature(NamedTuple):
    name: str
    variant: Variant
    routine: Routine
    types: dict[str, Type]  # of the arguments in order, and then of a function's RESULT
    arguments: list[str]
    min_arguments: int  # the count of those that are not optional
    bounds: dict[str, str]  # of each argument; "" for a scalar
    inputs: set[str]  # the arguments that it only reads

    @staticmethod
    def is_workspace(argument: str) -> bool:
        return argument in _WORKSPACES

    @property
    def sheppack_option(self) -> str:
        return self.option if self.option in (SHEPPACK, SHEPPACK_EXTERNALS) else ""

    @property
    def option(self) -> str:
        return self.variant.option

    @property
    def edition(self) -> str:
        return "" if self.option == "real8" else self.option.removesuffix("-single").removesuffix("-double")

    @property
    def real_size(self) -> int:
        return next((each.size for each in self.types.values() if each.base == "real"), 0)


def _signature(name: str, variant: Variant, routine: Routine) -> Signature:
    text = f"module m\ninteger, parameter :: {variant.kinds}\ninterface\n{routine.interface}\nend interface\nend"
    root, _ = parse(Path(), free_form(Line(line, Path(), 0, ()) for line in text.split("\n")))
    body = next(unit for unit in root.walk() if unit.is_procedure)
    evaluator = Evaluator(Tree([], {}))
    types = {argument: evaluator.type_of(body, argument) for argument in body.arguments}
    types |= {RESULT: evaluator.type_of(body, body.result)} if body.kind == "function" else {}
    required = sum(not body.symbols[argument].is_optional for argument in body.arguments)
    bounds = {argument: body.bounds_of(argument) for argument in body.arguments}
    read = [each.text.partition("::")[2] for each in body.specification if "intent(in)" in each.text]
    inputs = {entity.partition("(")[0] for entities in read for entity in split(entities)}
    return Signature(name, variant, routine, types, body.arguments, required, bounds, inputs)


@cache
def signatures() -> dict[str, list[Signature]]:
    """Every form of each name, with default INTEGER."""
    forms: dict[str, list[Signature]] = {}
    for variant in catalogue().variants:
        for routine in variant.routines if not variant.integer8 else []:
            for name in routine.names:
                forms.setdefault(name, []).append(_signature(name, variant, routine))
    return forms


def group_of(name: str) -> str:
    """The group that its row of routines.txt names, such as nag or support."""
    return signatures()[name][0].routine.group


class Argument(NamedTuple):
    text: str
    type: Typed
    keyword: str = ""


@dataclass
class Match:
    """`forms` has one entry if all is known, several if the types leave a choice, and none if there is a fault."""

    forms: list[Signature] = field(default_factory=list)
    fault: str = ""
    integer_size: int = 0  # 0 if unknown
    why_unknown: str = ""  # why the type of some argument is unknown


def _paired(form: Signature, arguments: Sequence[Argument], result: Typed | None) -> dict[str, Argument]:
    paired = {argument.keyword or name: argument for name, argument in zip(form.arguments, arguments, strict=False)}
    paired |= {RESULT: Argument(form.name, result)} if result and RESULT in form.types else {}
    return {name: argument for name, argument in paired.items() if name not in _WORKSPACES}


def _misfits(form: Signature, paired: dict[str, Argument]) -> list[str]:
    faults = [f"has the keyword {name.upper()}, which ours lacks" for name in paired if name not in form.types]
    for name, (text, type_, _) in paired.items():
        if name in form.types and isinstance(type_, Type) and type_.base != form.types[name].base:
            expected = f"{form.types[name].base.upper()} {name.upper()}"
            faults.append(f"has the {type_.base.upper()} {text.upper()} in the place of the {expected}")
    return faults


def _sizes(paired: dict[str, Argument], base: str) -> dict[int, str]:
    """Each size in use, with the first argument that has it."""
    known = [(each.type, each.text) for each in reversed(paired.values()) if isinstance(each.type, Type)]
    return {type_.size: text.upper() for type_, text in known if type_.base == base}


def _counts(forms: list[Signature]) -> str:
    counts = {form.edition: " or ".join(map(str, sorted({form.min_arguments, len(form.arguments)}))) for form in forms}
    if len(set(counts.values())) == 1:
        return next(iter(counts.values()))
    return " or ".join(f"{count} ({edition})" for edition, count in counts.items())


def forms_of(name: str, sheppack_option: str) -> list[Signature]:
    """SHEPPACK's QSHEP2 has the arguments of ACM's, so only its origin tells them apart."""
    return [form for form in signatures()[name] if form.sheppack_option == sheppack_option] or signatures()[name]


def match(name: str, arguments: Sequence[Argument], result: Typed | None, sheppack_option: str) -> Match:
    forms = forms_of(name, sheppack_option)
    counted = [form for form in forms if form.min_arguments <= len(arguments) <= len(form.arguments)]
    if not counted:
        return Match(fault=f"has {len(arguments)} arguments, which fits no edition: ours takes {_counts(forms)}")
    misfits = [_misfits(form, _paired(form, arguments, result)) for form in counted]
    if all(misfits):
        return Match(fault=f"{min(misfits, key=len)[0]}, so its {len(arguments)} arguments fit no edition")
    forms = [form for form, faults in zip(counted, misfits, strict=True) if not faults]
    paired = _paired(forms[0], arguments, result)
    reals, integers = _sizes(paired, "real"), _sizes(paired, "integer")
    for word, sizes in (("two precisions", reals), ("two widths of INTEGER", integers)):
        if len(sizes) > 1:
            listed = " and ".join(f"{text} has {size} bytes" for size, text in sorted(sizes.items()))
            return Match(fault=f"has {word} at once: {listed}")
    fitting = [form for form in forms if not reals or form.real_size in reals]
    if not fitting:
        ours = " or ".join(map(str, sorted({form.real_size for form in forms})))
        return Match(fault=f"has reals of {min(reals)} bytes, but ours takes a precision of {ours} bytes")
    if not set(integers) <= {4, 8}:
        return Match(fault=f"has integers of {min(integers)} bytes, but ours takes 4 or 8")
    reasons = [str(each.type) for each in paired.values() if isinstance(each.type, UnknownError)]
    return Match(fitting, "", min(integers, default=0), reasons[0] if reasons else "")


def match_interface(evaluator: Evaluator, body: Unit, sheppack_option: str) -> Match:
    arguments = [Argument(name, evaluator.attempt(evaluator.type_of, body, name)) for name in body.arguments]
    result = evaluator.attempt(evaluator.type_of, body, body.result) if body.kind == "function" else None
    return match(body.name, arguments, result, sheppack_option)
