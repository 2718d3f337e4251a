"""Which copies need an adapter, and the modules in which their adapters go."""

from collections.abc import Iterator, Sequence

from .. import adapters
from ..adapters import Adapter, Module
from ..copies import Copy, distinct
from ..signatures import RESULT, signatures
from ..source import names
from ..source.expressions import Evaluator
from ..source.tree import Tree
from ..source.units import Unit
from .calls import Site
from .findings import Remark, at
from .old_code import OldCode


def copies_to_adapt(tree: Tree, sites: Sequence[Site], copies: list[Copy]) -> list[Copy]:
    """If one routine of a module needs an adapter, so does every other that is called or that a USE names."""
    hosts = {site.copies[0].host for site in sites if site.needs_adapter} - {None}
    called = [site.copies[0] for site in sites if site.copies and (site.needs_adapter or site.copies[0].host in hosts)]
    uses = {host: names.users(tree, host) for host in hosts if host}
    named = {(host, name) for host, found in uses.items() for _, use in found for name in use.names.values()}
    return distinct([*called, *(copy for copy in copies if (copy.host, copy.unit.name) in named)])


def adapter_for(evaluator: Evaluator, copy: Copy) -> Adapter | None:
    """None if the copy's form is not settled. DLOTPS serves a LOTPS in double precision without any option."""
    found = copy.match(evaluator)
    if len(found.forms) != 1:
        return None
    form = signatures()["dlotps"][0] if found.forms[0].option == "real8" else found.forms[0]
    return Adapter(copy, form, found.integer_size or evaluator.kinds.size("integer", evaluator.kinds.integer))


def _module_name(old: OldCode, host: Unit) -> str:
    return host.name if old.holds(host) else f"{host.name[:50] or 'main'}_adapters"


def source(old: OldCode, planned: list[Adapter]) -> str:
    externals, modules = [], dict[str, Module]()
    for adapter in planned:
        unit, host = adapter.copy.unit, adapter.copy.host
        if host is None and not unit.binds_to_c:
            externals.append(adapter)
            continue
        name = _module_name(old, host) if host else "adapters_for_c"
        module = modules.setdefault(name, Module(name))
        module.adapters.append(adapter)
        if host and old.holds(host):
            module.constants = old.constants[host]
            module.hidden |= {unit.name} if not names.exports(host, unit.name) else set()
            for generic in (part for part in host.parts if part.kind == "interface" and unit.name in part.specifics):
                module.generics.setdefault(generic.name, []).append(unit.name)
    return adapters.source(externals, list(modules.values()))


def problems(planned: list[Adapter]) -> Iterator[Remark]:
    """For a scan that writes no adapters."""
    for copy, _, _ in planned:
        ways = {
            "under another name": copy.is_renamed,
            f"with the added argument {copy.status.upper()}": bool(copy.status),
            "with BIND(C)": copy.unit.binds_to_c,
        }
        how = " and ".join(way for way, holds in ways.items() if holds) or "with its own arguments or symbol"
        message = f"is {copy.routine.upper()} {how}, so it needs an adapter. Scan with --adapters adapters.f90"
        yield at(copy.unit, f"{copy.unit.name.upper()} {message}")


def notes(old: OldCode, planned: list[Adapter]) -> Iterator[Remark]:
    for copy, form, _ in planned:
        if copy.status:
            invalid, outside = adapters.status_codes(copy)
            beyond = f", {outside} beyond every radius" * (RESULT in form.types)
            yield at(
                copy.unit,
                f"the adapter of {copy.unit.name.upper()} sets {copy.status.upper()} to {invalid} after any error"
                f"{beyond}, and otherwise to 0. It prints nothing",
            )
    for host in dict.fromkeys(copy.host for copy, _, _ in planned if copy.host and not old.holds(copy.host)):
        yield at(
            host,
            f"after the cuts, add `use {_module_name(old, host)}` here, and drop the cut names that have no adapter "
            "from any PUBLIC list or generic interface",
        )
