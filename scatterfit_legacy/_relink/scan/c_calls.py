"""Calls of our routines from C and C++. Their types come from the Fortran copy, or else from a prototype."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..copies import Copy
from ..signatures import Argument, Match, forms_of, group_of, match, signatures
from ..source.c_code import CCode, Mention
from ..source.expressions import Evaluator, Type, UnknownError
from ..source.text import CPP_SUFFIXES
from .calls import Site
from .findings import Remark

_TYPES = {
    r"double(real)?": Type("real", 8),
    r"float": Type("real", 4),
    r"long\s+long|int64_t": Type("integer", 8),
    r"(?<!long )int(32_t)?": Type("integer", 4),
}


def _argument(text: str) -> Argument:
    known = (type_ for pattern, type_ in _TYPES.items() if re.search(rf"\b({pattern})\b", text))
    return Argument(" ".join(text.split()), next(known, UnknownError("no Fortran copy or prototype gives its types")))


@dataclass(frozen=True, eq=False)
class CCall(Site):
    mention: Mention
    prototype: tuple[str, ...]  # its parameters, if any file declares them

    @property
    def language(self) -> str:
        return "C++" if self.path.suffix.lower() in CPP_SUFFIXES or self.path.suffix == ".C" else "C"

    @property
    def needs_adapter(self) -> bool:
        """Only a module's own procedure has the symbol by which C reaches into that module."""
        return super().needs_adapter or bool(self.mention.module)

    @property
    def arguments(self) -> list[str] | None:
        texts = list(self.mention.arguments or [])
        return self.in_our_order(texts) if self.copies else texts or None

    def match(self, evaluator: Evaluator) -> Match:
        given = self.mention.arguments
        if self.mention.symbol not in ("", f"{self.name}_") and not self.needs_adapter:
            return Match(fault=f"is called as {self.mention.symbol}, but the symbol of ours is {self.routine}_")
        if self.copies:
            expected = len(self.copies[0].unit.arguments)
            if given is not None and len(given) != expected:
                return Match(
                    fault=f"has {len(given)} arguments, but its copy in {self.copies[0].unit.path} has {expected}"
                )
            return self.copies[0].match(evaluator)
        if given is None and not self.prototype:
            return Match(forms_of(self.routine, ""), why_unknown="only its address is taken")
        texts = self.prototype if given is None or len(given) == len(self.prototype) else [""] * len(given)
        return match(self.routine, [_argument(text) for text in texts], None, "")


def find_c_calls(code: CCode, copies: list[Copy]) -> list[CCall]:
    by_unit, reached = {copy.unit: copy for copy in copies}, dict[Mention, list[Copy]]()
    for mention, unit in code.uses(list(by_unit)):
        reached.setdefault(mention, []).append(by_unit[unit])
    ours = [each for each in code.mentions(set(signatures())) if each.is_mangled and not each.module]
    prototypes = {each.name: each.arguments or () for each in ours if each.role != "use" and each.arguments}
    translated = {each.path for each in ours if each.role == "definition"}
    for mention in (each for each in ours if each.role == "use" and each.path not in translated):
        reached.setdefault(mention, [])
    return [
        CCall(own[0].routine if own else each.name, each.path, each.line, own, each, prototypes.get(each.name, ()))
        for each, own in reached.items()
        if each.arguments != () or each.name == "x02alf"  # old C declares several functions at once, as `int f(), g();`
    ]


def copies_in_c(code: CCode) -> Iterator[Remark]:
    """As f2c makes them."""
    for each in code.mentions({name for name in signatures() if group_of(name) != "support"}):
        if each.role == "definition" and each.is_mangled:
            message = "is defined here in C, which compare cannot run. The linker would take it in place of ours"
            yield Remark(each.path, each.line, f"{each.name.upper()} {message}")
