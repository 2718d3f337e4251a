"""From a program's calls and its old code to the options of `config`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..kinds import Kinds
from ..old_packages import AMBIGUOUS_MODULES, family_of
from ..signatures import SHEPPACK_EXTERNALS, Signature, group_of, signatures
from ..source import names
from ..source.text import read_text
from ..source.units import Unit, Use
from ..variants import catalogue
from .calls import Call, Site
from .findings import Findings, Remark, at
from .old_code import OldCode


@dataclass(frozen=True)
class Need:
    """A call whose form is settled."""

    call: Site
    form: Signature
    integer_size: int

    @property
    def place(self) -> str:
        return f"{self.call.path}:{self.call.line}"


def _agreed(findings: Findings, wishes: dict[str, Need], what: str) -> bool:
    """One link line cannot serve two forms of a name, so each is a problem."""
    for wish, need in wishes.items() if len(wishes) > 1 else ():
        other_wish, other = next(each for each in wishes.items() if each[0] != wish)
        branches = need.call.reference.statement.branches if isinstance(need.call, Call) else ()
        advice = f"If {branches[0].condition} chooses, give -D or -U" if branches else "Scan each program on its own"
        message = f"needs {wish}, but {other.place} needs {other_wish}: {what} at once. {advice}"
        findings.problems.append(need.call.remark(message))
    return len(wishes) == 1


def choose_options(findings: Findings, needed: list[Need], kinds: Kinds) -> list[Need]:
    """Returns the calls that no option can serve, because others want another."""
    real8, integer8, disputed = kinds.real8, kinds.integer8, []
    subjects: dict[str, dict[str, Need]] = {}
    for need in needed:
        if need.form.option or any(form.option == "real8" for form in signatures()[need.form.name]):
            subject = need.form.edition.split("-")[0]
            subjects.setdefault(subject, {}).setdefault(need.form.option or "single precision", need)
    if SHEPPACK_EXTERNALS in subjects.get("qshep", {}):  # its CSHEP2 would take the place of ACM's
        replaced = (each for each in needed if each.form.name in family_of("cshep2"))
        for need in (need for need in replaced if not need.form.option):
            subjects["qshep"].setdefault("ACM's CSHEP2", need)
    chosen = []
    for wishes in subjects.values():
        editions = {need.form.edition for need in wishes.values()}
        if _agreed(findings, wishes, "two editions" if len(editions) > 1 else "two precisions"):
            chosen.append(next(iter(wishes.values())).form.option)
        else:
            forms = {(need.form.name, need.form.option) for need in wishes.values()}
            disputed += [need for need in needed if (need.form.name, need.form.option) in forms]
    widths = {f"integers of {need.integer_size} bytes": need for need in reversed(needed) if need.integer_size}
    wide = _agreed(findings, widths, "two widths of INTEGER") and next(iter(widths.values())).integer_size == 8

    # An option widens both the defaults and our routines, so a call that is narrower than the defaults rules it out.
    takes_real8 = "real8" in chosen or (real8 and "" not in chosen)
    takes_integer8 = wide or (integer8 and not widths)
    findings.options = [word for option in sorted(set(chosen) - {"", "real8"}) for word in ("--with", option)]
    findings.options += ["--real8"] * takes_real8 + ["--integer8"] * takes_integer8
    findings.libraries_only = (takes_real8 and not real8) or (takes_integer8 and not integer8)
    return needed if len(widths) > 1 else disputed


def _spelled(use: Use) -> str:
    """The module's name in the program's own case."""
    line = read_text(use.statement.path).split("\n")[use.statement.line - 1]
    found = re.search(rf"(?i)\b{re.escape(use.module)}\b", line)
    return found[0] if found else use.module


def _replacements(host: Unit, needed: list[Need]) -> Iterator[Remark]:
    """A module or a program that stays must import the routines that are cut from it."""
    imports: dict[str, set[str]] = {}
    for need in needed:
        if any(copy.host is host for copy in need.call.copies):
            imports.setdefault(need.form.variant.modules[-1], set()).add(need.form.name)
    for module, routines in imports.items():
        use = f"use {module}, only: {', '.join(sorted(routines))}"
        yield at(host, f"after the cuts, add `{use}` here, and drop the other cut names from any PUBLIC list")


def _absent_modules(findings: Findings, calls: list[Call]) -> Iterator[Use]:
    ours = {module for variant in catalogue().variants for module in variant.modules}
    for call in calls:
        use = call.absent_module
        if use is None and call.absent:
            module = call.absent[0].module
            findings.notes.append(call.remark(f"is taken as external. If the module {module} held it, add --module"))
        elif use and use.module in AMBIGUOUS_MODULES:
            findings.notes.append(call.remark(f"is taken as SHEPPACK's, from the name of the module {use.module}"))
        elif use and use.module not in ours:
            place = use.statement.path, use.statement.line
            others = sorted(name.upper() for name in use.names.values() if name not in signatures())
            if group_of(call.routine) in ("nag", "support"):
                findings.notes.append(Remark(*place, f"without the module {use.module}, use our nag_library"))
            elif others:
                lacked = f"the module {use.module} was not found, and `config --module` cannot supply its {others[0]}"
                findings.problems.append(Remark(*place, lacked))
            else:
                yield use


def choose_modules(findings: Findings, old: OldCode, calls: list[Call], needed: list[Need]) -> None:
    """For those hosts of old routines that no adapter serves."""
    uses = list(_absent_modules(findings, calls))
    for host in dict.fromkeys(copy.host for copy in old.copies if copy.host and copy.host not in old.adapted_hosts):
        if not old.holds(host):
            findings.notes += _replacements(host, needed)
        elif host.kind == "module" and not old.is_sheppack(host):
            uses += [use for user, use in names.users(old.tree, host) if not old.holds(user)]
    findings.modules = [_spelled(use) for use in {use.module: use for use in reversed(uses)}.values()][::-1]
