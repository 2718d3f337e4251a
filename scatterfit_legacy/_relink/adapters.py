"""Fortran routines and modules with a copy's own names and arguments, which forward to ours."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .copies import ADAPTERS_MODULE, Copy
from .signatures import RESULT, Signature, signatures
from .source.c_code import binding_label
from .source.text import NAME, split
from .source.variables import action, assigned

MARK = "sf_adapts_"  # `check` knows an adapter that has one of our names by this empty neighbour
WITH_STATUS = "sf_{}_with_status"  # Akima's routines, with a code in place of their messages
_USE_KINDS = "use, intrinsic :: iso_c_binding, only: c_double, c_float, c_int32_t, c_int64_t"
_INVALID, _OUTSIDE = 1, 2  # the codes of QS2GRD and its like


class Adapter(NamedTuple):
    copy: Copy
    form: Signature
    integer_size: int


@dataclass
class Module:
    name: str
    adapters: list[Adapter] = field(default_factory=list)
    hidden: set[str] = field(default_factory=set)  # the names that it does not export
    constants: dict[str, int] = field(default_factory=dict)
    generics: dict[str, list[str]] = field(default_factory=dict)


def status_codes(copy: Copy) -> tuple[int, int]:
    """What the copy's status argument gets for a bad call, and for a point beyond every radius.

    The second is the code that is set where the sum of the weights is found to be 0, or else 2 if the copy has a 2.
    """
    codes: dict[int, bool] = {}
    condition, is_handed_on = "", False
    for statement in copy.unit.body:
        condition = statement.text if re.match(r"(else)?if\(", statement.text) else condition
        tested = re.search(rf"\(({NAME})(?:\.eq\.|==|\.le\.|<=)0[.\w+]*+\)", condition)
        if re.fullmatch(r"-?[1-9]\d{0,8}", value := assigned(statement, copy.status) or ""):
            codes[int(value)] = codes.get(int(value), False) or bool(tested and tested[1] not in copy.unit.arguments)
        is_handed_on |= bool(re.match(rf"call.*(grd|hes).*,{copy.status}\)$", action(statement)[:2000]))
    usual = _OUTSIDE if _OUTSIDE in codes or is_handed_on else 0
    outside = next((code for code, is_outside in codes.items() if is_outside), usual)
    return next((code for code in codes if code != outside), _INVALID), outside


def _type(base: str, adapter: Adapter) -> str:
    if base == "real":
        return "real(c_float)" if adapter.form.real_size == 4 else "real(c_double)"
    return f"integer(c_int{8 * adapter.integer_size}_t)" if base == "integer" else base


def _target(adapter: Adapter) -> tuple[str, Signature]:
    """The symbol to call, and its arguments. A value comes with a code only from the routine for the gradient."""
    copy, form, _ = adapter
    if copy.status and RESULT in form.types:
        form = next(each for each in signatures()[form.name.replace("val", "grd")] if each.option == form.option)
    elif copy.status:
        return WITH_STATUS.format(form.name), form
    return form.variant.prefix + form.name, form


def _interface(adapter: Adapter, is_pure: bool) -> list[str]:
    """BIND(C) names the symbol, so the adapter itself may have the routine's Fortran name."""
    symbol, form = _target(adapter)
    extra = ["status"] * (symbol == WITH_STATUS.format(form.name))
    kind, name = "function" if RESULT in form.types else "subroutine", f"to_{symbol}"
    heading = f"{'pure ' * is_pure}{kind} {name}({', '.join(form.arguments + extra)})"
    lines = [f'{heading} bind(c, name="{symbol}_")', "  import"]
    for place, argument in enumerate(form.arguments):
        # The one optional argument, LSHEP's logical, counts only by its presence.
        base = form.types[argument].base.replace("logical", "integer")
        intent = f", intent({'in' if argument in form.inputs else 'inout'})" * is_pure
        attributes = intent + ", optional" * (place >= form.min_arguments)
        lines.append(f"  {_type(base, adapter)}{attributes} :: {argument}{'(*)' * bool(form.bounds[argument])}")
    lines += [f"  {_type('integer', adapter)}, intent(out) :: status" for _ in extra]
    return [*lines, *[f"  {_type('real', adapter)} :: {name}"] * (kind == "function"), f"end {kind} {name}"]


def _is_assumed_shape(bounds: list[str]) -> bool:
    return bool(bounds) and bounds[0].endswith(":")


def _declarations(adapter: Adapter) -> Iterator[str]:
    """Arrays keep their ranks, by which generic names choose, and their shapes if those are assumed."""
    copy, form, _ = adapter
    ours = dict(zip(copy.arguments, form.arguments, strict=False))
    for name in copy.unit.arguments:
        bounds, symbol = split(copy.unit.bounds_of(name)[1:-1]), copy.unit.symbols.get(name)
        if _is_assumed_shape(bounds):
            bounds = [":"] * len(bounds)
        elif name in ours and form.bounds[ours[name]]:
            bounds = [*["1"] * (len(bounds) - 1), "*"]
        attributes = f", intent({'in' if ours.get(name) in form.inputs else 'inout'})" * copy.unit.is_pure
        attributes += ", optional" * bool(symbol and symbol.is_optional) + ", value" * bool(symbol and symbol.by_value)
        type_ = _type(form.types[ours[name]].base if name in ours else "integer", adapter)
        yield f"{type_}{attributes} :: {name}" + f"({', '.join(bounds)})" * bool(bounds)


def _passed(adapter: Adapter) -> list[str]:
    """An array of assumed shape may be larger than ours expects, so only that part of it is passed."""
    copy, form, _ = adapter
    theirs = dict(zip(form.arguments, copy.arguments, strict=False))
    passed = []
    for ours, name in list(theirs.items())[: form.min_arguments]:
        bounds, extents = split(copy.unit.bounds_of(name)[1:-1]), split(form.bounds[ours][1:-1])
        if _is_assumed_shape(bounds) and len(bounds) == len(extents) > 1 and not form.is_workspace(ours):
            name += "(" + ", ".join(f":{theirs.get(extent, extent)}" for extent in extents) + ")"
        passed.append(name)
    return passed


def _body(adapter: Adapter) -> list[str]:
    copy, form, _ = adapter
    symbol, target = _target(adapter)
    name, callee, passed = copy.unit.name, f"to_{symbol}", ", ".join(_passed(adapter))
    if len(copy.arguments) > form.min_arguments:
        robust = f"call {callee}({passed}, 1_c_int{8 * adapter.integer_size}_t)"
        if not copy.unit.symbol(copy.arguments[-1]).is_optional:
            return [f"if ({copy.arguments[-1]}) {robust}", f"if (.not. {copy.arguments[-1]}) call {callee}({passed})"]
        return [
            f"if (present({copy.arguments[-1]})) then",
            f"  {robust}",
            "else",
            f"  call {callee}({passed})",
            "end if",
        ]
    if not copy.status:
        return [f"{name} = {callee}({passed})" if RESULT in form.types else f"call {callee}({passed})"]
    invalid, outside = status_codes(copy)
    setting = f"if (present({copy.status})) " * copy.unit.symbol(copy.status).is_optional + copy.status
    code = f"{_type('integer', adapter)} :: sf_code"
    if RESULT not in form.types:
        return [code, f"call {callee}({passed}, sf_code)", f"{setting} = merge({invalid}, 0, sf_code /= 0)"]
    gradient = [f"sf_{each}" for each in target.arguments[len(form.arguments) + 1 : -1]]
    return [
        code,
        f"{_type('real', adapter)} :: {', '.join(gradient)}",
        f"{name} = 0",
        f"call {callee}({passed}, {name}, {', '.join(gradient)}, sf_code)",
        f"{setting} = merge({outside}, merge({invalid}, 0, sf_code /= 0), sf_code == {_OUTSIDE})",
    ]


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def _framed(adapter: Adapter, use: str, body: list[str]) -> list[str]:
    unit = adapter.copy.unit
    binding = f' bind(c, name="{binding_label(unit)}")' if unit.binds_to_c else ""
    result = [f"{_type('real', adapter)} :: {unit.name}"] * (unit.kind == "function")
    return [
        f"{'pure ' * unit.is_pure}{unit.kind} {unit.name}({', '.join(unit.arguments)}){binding}",
        *_indented([use, "implicit none", *_declarations(adapter), *result, *body]),
        f"end {unit.kind} {unit.name}",
    ]


def interface_body(adapter: Adapter) -> list[str]:
    """That of the copy, and so of its adapter."""
    return _framed(adapter, _USE_KINDS, [])


def _routine(adapter: Adapter) -> list[str]:
    copy, unit = adapter.copy, adapter.copy.unit
    lines = [f"! Forwards to {adapter.form.name.upper()}.", *_framed(adapter, f"use {ADAPTERS_MODULE}", _body(adapter))]
    return lines if copy.is_renamed else [*lines, f"subroutine {MARK}{unit.name}()", "end subroutine"]


def _module(module: Module) -> list[str]:
    lines = ["implicit none", *(f"private :: {name}" for name in sorted(module.hidden))]
    lines += [f"integer, parameter :: {name} = {value}" for name, value in module.constants.items()]
    for name, specifics in module.generics.items():
        lines += [f"interface {name}", f"  module procedure {', '.join(specifics)}", "end interface"]
    routines = [line for adapter in module.adapters for line in ("", *_routine(adapter))]
    return [f"module {module.name}", *_indented(lines), "contains", *_indented(routines), f"end module {module.name}"]


def source(externals: Sequence[Adapter], modules: Sequence[Module]) -> str:
    adapters = [*externals, *(adapter for module in modules for adapter in module.adapters)]
    pure = {_target(adapter)[0] for adapter in adapters if adapter.copy.unit.is_pure}
    targets = {_target(adapter)[0]: adapter for adapter in adapters}
    interfaces = [line for symbol, adapter in targets.items() for line in _interface(adapter, symbol in pure)]
    block = _indented([_USE_KINDS, "implicit none", "interface", *_indented(interfaces), "end interface"])
    units = [[f"module {ADAPTERS_MODULE}", *block, f"end module {ADAPTERS_MODULE}"], *map(_module, modules)]
    lines = [line for unit in (*units, *map(_routine, externals)) for line in ("", *unit)]
    wrapper = textwrap.TextWrapper(110, subsequent_indent=" " * 8, break_long_words=False, break_on_hyphens=False)
    return "".join(" &\n".join(wrapper.wrap(line)) + "\n" for line in lines)
