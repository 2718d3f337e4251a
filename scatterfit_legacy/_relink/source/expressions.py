"""The type of an expression and the value of an integer constant, with kinds counted in bytes."""

import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from ..kinds import Kinds
from .macros import UNKNOWN
from .names import KNOWN_KINDS, Meaning, look_up
from .text import NAME, by_keyword, closing, masked, split
from .tree import Tree
from .units import Unit, usual_type

T = TypeVar("T")

_NUMBER = re.compile(r"(\d++\.?\d*+|\.\d++)(?:([edq])[-+]?\d+)?(?:_([\w?]+))?")
_LOGICAL = re.compile(r"[<>]|[=/]=|\.(?:eq|ne|lt|le|gt|ge|and|or|not|eqv|neqv|true|false)\.")
_ARITHMETIC = r"\*\*?|/|(?<![\d.][edq])[-+]"
_INTRINSIC_TYPE = re.compile(r"(real|integer|logical|complex|character|doubleprecision)($|[*(])")

# Intrinsic functions, by the type of their result.
_LIKE_ARGUMENT = re.compile(
    r"abs|sqrt|exp|log|log10|a?(sin|cos|tan)h?|atan2|hypot|sign|mod|modulo|dim|min|max|a(n?int)|merge|sum|product"
    r"|minval|maxval|reshape|transpose|pack|spread|[ce]o?shift|matmul|dot_product|huge|tiny|epsilon|i(abs|sign)"
    r"|(min|max)0|d(abs|sqrt|exp|log|log10|sin|cos|tan|min1|max1)|a(log|log10|min1|max1|mod)"
)
_INTEGER_VALUED = re.compile(r"n?int|ifix|idn?int|floor|ceiling|size|count|len|len_trim|[lu]bound|kind")
_REAL_TYPES = {"real": "real", "float": "real", "sngl": "real", "dble": "doubleprecision", "dfloat": "doubleprecision"}

# Each kind's decimal precision and range, as SELECTED_REAL_KIND and SELECTED_INT_KIND choose by them.
_REAL_MODELS = {4: (6, 37), 8: (15, 307), 10: (18, 4931), 16: (33, 4931)}
_INTEGER_RANGES = {1: 2, 2: 4, 4: 9, 8: 18, 16: 38}
# From the loosest binding to the tightest. Fortran's division drops the fraction, and an exponent is capped.
_OPERATORS: list[tuple[str, dict[str, Callable[[int, int], int]]]] = [
    (r"[-+]", {"+": operator.add, "-": operator.sub}),
    (r"(?<!\*)\*(?!\*)|/", {"*": operator.mul, "/": lambda a, b: abs(a) // abs(b) * (1 if a * b > 0 else -1)}),
    (r"\*\*", {"**": lambda a, b: int(a ** min(b, 64))}),
]


class UnknownError(Exception):
    """The source does not tell. The message says why."""


class Type(NamedTuple):
    base: str  # real, integer, logical, character, complex, or derived
    size: int = 0  # the bytes of a real or an integer
    definition: Unit | None = None  # a derived type's


def _agreed(values: Iterable[T], name: str) -> T:
    first, *others = values
    if any(other != first for other in others):
        raise UnknownError(f"{name.upper()} is declared in more than one way, and the build chooses")
    return first


@dataclass(frozen=True)
class Evaluator:
    """Its methods raise UnknownError where they cannot answer."""

    tree: Tree
    kinds: Kinds = field(default_factory=Kinds)
    # Without these, constants that each name the last one twice would take exponential time.
    _types: dict[tuple[Unit, str], Type] = field(default_factory=dict)
    _values: dict[tuple[Unit, str], int] = field(default_factory=dict)

    def attempt(self, question: Callable[[Unit, str], T], unit: Unit, text: str) -> T | UnknownError:
        try:
            return question(unit, text)
        except UnknownError as error:
            return error
        except RecursionError:
            return UnknownError(f"{text.upper()} is defined by itself, or through too many other names")
        except (ArithmeticError, LookupError, ValueError):
            return UnknownError(f"{text.upper()} is not valid Fortran")

    def type_of(self, unit: Unit, text: str) -> Type:
        if (unit, text) not in self._types:
            self._types[unit, text] = self._type_of(unit, text)
        return self._types[unit, text]

    def value_of(self, unit: Unit, text: str) -> int:
        if (unit, text) not in self._values:
            self._values[unit, text] = self._value_of(unit, text)
        return self._values[unit, text]

    def _type_of(self, unit: Unit, text: str) -> Type:
        outline = masked(text)
        if _LOGICAL.search(outline):
            return Type("logical")
        if "''" in outline:
            return Type("character")
        operands = [operand for operand in split(text, _ARITHMETIC) if operand]
        if operands != [text]:
            return self._promoted(unit, operands)
        if number := _NUMBER.fullmatch(text):
            base = "real" if "." in number[1] or number[2] else "integer"
            if number[3]:
                return self.declared(unit, f"{base}({number[3]})")
            return self.declared(unit, {"d": "doubleprecision", "q": "real*16"}.get(number[2], base))
        if text.startswith(("[", "(/")):
            inner = text[1:-1] if text[0] == "[" else text[2:-2]
            typed = split(inner, "::")
            return self.declared(unit, typed[0]) if len(typed) > 1 else self.type_of(unit, split(inner)[0])
        if text.startswith("("):
            return self.type_of(unit, split(text[1:-1])[0])
        first, *components = split(text, "%")
        result = self._type_of_name(unit, first)
        for component in components:
            result = self._type_of_component(result.definition, component.partition("(")[0])
        return result

    def _promoted(self, unit: Unit, operands: list[str]) -> Type:
        types = [self.type_of(unit, operand) for operand in operands]
        return max(types, key=lambda each: (each.base != "integer", each.base != "real", each.size))

    def _type_of_component(self, definition: Unit | None, name: str) -> Type:
        if definition and name in definition.symbols:
            return self._type_of_meaning(Meaning(name, definition))
        if definition and definition.parent_type:
            return self._type_of_component(
                self.declared(definition, f"type({definition.parent_type})").definition, name
            )
        raise UnknownError(f"the declaration of the component {name.upper()} was not found")

    def _type_of_name(self, unit: Unit, text: str) -> Type:
        name, bracket, _ = text.partition("(")
        if not re.fullmatch(NAME, name):
            raise UnknownError("a macro is defined in more than one way" if UNKNOWN in name else f"of {text.upper()}")
        found = look_up(self.tree, unit, name)
        if found.meanings:
            return _agreed(map(self._type_of_meaning, found.meanings), name)
        arguments = split(text[len(name) + 1 : closing(text, len(name)) - 1]) if bracket else []
        if arguments and (name in _REAL_TYPES or _INTEGER_VALUED.fullmatch(name)):
            kind = by_keyword(["a", "kind"] * (name in ("real", "int", "nint")), arguments).get("kind")
            return self.declared(unit, _REAL_TYPES.get(name, "integer") + (f"({kind})" if kind else ""))
        if arguments and _LIKE_ARGUMENT.fullmatch(name):
            return self._promoted(unit, arguments if name in ("min", "max") else arguments[:1])
        if found.absent:
            raise UnknownError(f"{name.upper()} may come from the module {found.absent[0].module}, which was not found")
        return self._implicit_type(unit, name)

    def _type_of_meaning(self, meaning: Meaning) -> Type:
        name, owner = meaning.name, meaning.owner
        if owner is None:
            raise UnknownError(f"{name.upper()} comes from the module {meaning.use and meaning.use.module}, not found")
        if meaning.procedures:
            return _agreed((self._type_of_meaning(Meaning(each.result, each)) for each in meaning.procedures), name)
        if meaning.parts("interface"):
            raise UnknownError(f"{name.upper()} is a generic function")
        symbol = owner.symbols.get(name)
        if symbol and symbol.selector and owner.host:
            return self.type_of(owner.host, symbol.selector)
        if symbol and symbol.types:
            return _agreed((self.declared(owner, type_) for type_ in symbol.types), name)
        return self._implicit_type(owner, name)

    def _implicit_type(self, unit: Unit, name: str) -> Type:
        for scope in unit.outwards():
            if scope.missing_includes:
                raise UnknownError(
                    f"{name.upper()} may be declared in {scope.missing_includes[0]}, which was not found"
                )
            if types := scope.implicit.get(name[0]):
                if not any(types):
                    raise UnknownError(f"the declaration of {name.upper()} was not found")
                return _agreed((self.declared(scope, type_) for type_ in types if type_), name)
            if scope.kind == "interface":
                break
        return self.declared(unit, usual_type(name))

    def declared(self, unit: Unit, text: str) -> Type:
        """The type that a declaration's opening words stand for, such as real(kind=wp)."""
        if UNKNOWN in text:
            raise UnknownError("its type is a macro that the build defines or chooses")
        base, selector = re.split(r"(?=[*(])|$", text, maxsplit=1)
        selector = selector.removeprefix("*")
        selector = selector[1:-1].removeprefix("kind=") if selector.startswith("(") else selector
        if base == "type" and _INTRINSIC_TYPE.match(selector):
            return self.declared(unit, selector)
        if base in ("type", "class"):
            types = [part for meaning in look_up(self.tree, unit, selector).meanings for part in meaning.parts("type")]
            return Type("derived", 0, types[0] if types else None)
        if base in ("real", "integer"):
            default = self.kinds.real if base == "real" else self.kinds.integer
            return Type(base, self.kinds.size(base, self.value_of(unit, selector) if selector else default))
        double = Type("real", self.kinds.size("real", self.kinds.double))
        return {"doubleprecision": double, "byte": Type("integer", 1)}.get(base, Type(base))

    def _value_of(self, unit: Unit, text: str) -> int:
        if number := re.fullmatch(r"([-+]?\d+)(_\w+)?", text):
            return int(number[1])
        outline = masked(text)
        for pattern, operations in _OPERATORS:
            if signs := re.findall(pattern, outline):
                first, *others = split(text, pattern)
                value = self.value_of(unit, first) if first else 0
                for sign, operand in zip(signs, others, strict=True):
                    value = operations[sign](value, self.value_of(unit, operand))
                    if abs(value) >= 2**63:
                        raise OverflowError
                return value
        if re.fullmatch(NAME, text):
            return self._value_of_name(unit, text)
        if re.fullmatch(r"\w*+\(~*+\)", outline):
            name, _, inner = text[:-1].partition("(")
            return self._value_of_function(unit, name, split(inner))
        raise UnknownError("a macro is defined in more than one way" if UNKNOWN in text else f"of {text.upper()}")

    def _value_of_name(self, unit: Unit, name: str) -> int:
        found, values = look_up(self.tree, unit, name), []
        for meaning in found.meanings:
            if meaning.owner and meaning.name in meaning.owner.symbols:
                # In `wp = WP`, the second name is a macro.
                texts = [text for text in meaning.owner.symbols[meaning.name].values if text != meaning.name]
                values += [self.value_of(meaning.owner, text) for text in texts]
            elif meaning.use and meaning.name in KNOWN_KINDS.get(meaning.use.module, {}):
                values.append(KNOWN_KINDS[meaning.use.module][meaning.name])
            elif meaning.use:
                found.absent.append(meaning.use)
        if values:
            return _agreed(values, name)
        places = [f"the module {use.module}" for use in found.absent]
        places += [missing for scope in unit.outwards() for missing in scope.missing_includes]
        where = f"{places[0]}, which was not found" if places else "a macro that the build defines"
        raise UnknownError(f"the value of {name.upper()} may come from {where}")

    def _value_of_function(self, unit: Unit, name: str, arguments: list[str]) -> int:
        if not name:
            return self.value_of(unit, arguments[0])
        if name in ("min", "min0", "max", "max0"):
            return (min if name.startswith("min") else max)(self.value_of(unit, each) for each in arguments)
        if name == "int":
            return self.value_of(unit, arguments[0])
        if name == "kind":
            return self.type_of(unit, by_keyword("x", arguments)["x"]).size
        if name in ("precision", "range") and (type_ := self.type_of(unit, arguments[0])).base == "real":
            return _REAL_MODELS[type_.size][name == "range"]
        if name == "selected_int_kind":
            digits = self.value_of(unit, by_keyword("r", arguments)["r"])
            return min(size for size, limit in _INTEGER_RANGES.items() if digits <= limit)
        if name.endswith("selected_real_kind"):
            asked = by_keyword("pr", arguments)
            digits, exponent = (self.value_of(unit, asked.get(keyword, "0")) for keyword in "pr")
            return min(size for size, (p, r) in _REAL_MODELS.items() if digits <= p and exponent <= r)
        raise UnknownError(f"of the function {name.upper()} in a kind")
