"""Which of a program's units are the old routines and their helpers, and so what to remove and what to cut."""

import re
from collections.abc import Iterator
from pathlib import Path

from .. import old_packages as packages
from ..copies import Copy
from ..signatures import group_of
from ..source import names
from ..source.c_code import CCode
from ..source.expressions import Evaluator
from ..source.text import NAME
from ..source.tree import Tree
from ..source.units import Unit
from .findings import Cut, Remark


def _procedures(module: Unit) -> list[Unit]:
    return [part for part in module.parts if part.is_procedure]


def _words(unit: Unit) -> set[str]:
    text = "\n".join(statement.text for statement in (unit.first, *unit.specification, *unit.body))
    return set(re.findall(rf"(?<![\w%]){NAME}", text)) | set(re.findall(rf"(?m)(?:^|\))call({NAME})", text))


class OldCode:
    """`units` holds every procedure and module that can go. A helper that the owner's code needs is not among them."""

    def __init__(self, tree: Tree, code: CCode, copies: list[Copy], called: set[str]) -> None:
        """This finds the procedures. `settle` must follow."""
        self.tree, self.copies = tree, copies
        self.problems: list[Remark] = []
        self.adapted_hosts: set[Unit] = set()
        self.constants: dict[Unit, dict[str, int]] = {}  # that the adapters' modules must supply in place of each
        self._routines = [copy.unit for copy in copies]
        self._homes = {unit.path for unit in self._routines}
        self._in_play = [p for p in packages.PACKAGES if p.routines & (called | {copy.routine for copy in copies})]
        self._named = self._helpers_by_name()
        self._homes |= {unit.path for unit in self._named}
        self._reached = self._reach(self._routines)
        self.units = self._reach([*self._routines, *self._named, *self._sheppack_procedures()])
        self._keep_what_is_called(code)

    def settle(self, evaluator: Evaluator, kept: list[Copy], adapted: list[Copy], with_sheppack: bool) -> None:
        """The `kept` copies are those that nothing of ours can replace."""
        self._keep_with_their_helpers(kept)
        self.adapted_hosts = {copy.host for copy in adapted if copy.host}
        self._add_modules(evaluator, with_sheppack)
        self.units -= set(packages.needed_by(self.tree, (copy.unit for copy in kept)))
        self._keep_files_of_others()

    def is_sheppack(self, module: Unit) -> bool:
        """Whether one of our modules for SHEPPACK has its name and its numbers."""
        own = [copy.from_sheppack for copy in self.copies if copy.host is module]
        is_named_so = module.kind == "module" and module.name in packages.SHEPPACK_MODULES
        return is_named_so and all(own) if own else packages.looks_like_sheppack(module)

    def holds(self, unit: Unit) -> bool:
        return not self.units.isdisjoint(unit.outwards())

    def _helpers_by_name(self) -> list[Unit]:
        distinct = {name for package in self._in_play for name in package.helpers}
        common = {name for package in self._in_play for name in package.common_helpers}
        units = self.tree.units_mentioning(sorted(distinct))
        found = [unit for unit in units if (unit.is_definition or unit.kind == "blockdata") and unit.name in distinct]
        homes = self._homes | {unit.path for unit in found}
        units = [unit for source in self.tree.sources.values() for unit in source.root.walk() if unit.path in homes]
        found += [unit for unit in units if unit.is_definition and unit.name in common]
        # A namesake inside a program or a module that has no old routine is the owner's.
        hosts = {unit.host for unit in self._routines}
        return [unit for unit in found if unit.host and (unit.host.kind == "file" or unit.host in hosts)]

    def _sheppack_procedures(self) -> list[Unit]:
        modules = dict.fromkeys(copy.host for copy in self.copies if copy.host and self.is_sheppack(copy.host))
        return [procedure for module in modules for procedure in _procedures(module)]

    def _reach(self, start: list[Unit]) -> set[Unit]:
        """Calls are followed within the old files, and to externals beside them; not into the program's libraries."""
        folders, waiting, reached = {path.parent for path in self._homes}, list(start), set(start)
        for unit in waiting:
            for callee in names.callees(self.tree, unit):
                beside = callee.path.parent in folders and callee is packages.outermost(callee)
                is_at_home = callee.path in self._homes or packages.outermost(callee).path in self._homes
                if (is_at_home or beside) and callee not in reached:
                    reached.add(callee)
                    waiting.append(callee)
        return reached

    def _keep_what_is_called(self, code: CCode) -> None:
        helpers = self.units - set(self._routines)
        wanted = {name for unit in helpers for name in (unit.name, *unit.entries)} | packages.HELPERS
        waiting: list[Unit] = []
        inner_calls: dict[Unit, list[Unit]] = {}
        for reference in names.references_to(self.tree, wanted):
            targets = self._targets(reference)
            if callers := self.units.intersection(reference.unit.outwards()):
                for caller in callers:
                    inner_calls.setdefault(caller, []).extend(targets)
                continue
            waiting += targets
            if message := self._lack(targets) or self._lack_without_source(reference, targets):
                self.problems.append(Remark(reference.statement.path, reference.line, message))
        for mention, helper in code.uses(list(helpers)):
            waiting.append(helper)
            if message := self._lack([helper]):
                self.problems.append(Remark(mention.path, mention.line, message))
        for unit in waiting:
            if unit in helpers and unit in self.units:
                self.units.remove(unit)
                waiting += inner_calls.get(unit, [])

    def _keep_with_their_helpers(self, kept: list[Copy]) -> None:
        """A helper that none of them calls, such as a BLOCK DATA, stays too if it is of their package."""
        routines = {copy.routine for copy in kept}
        own = {
            name
            for each in packages.PACKAGES
            if each.routines & routines
            for name in each.helpers | each.common_helpers
        }
        uncalled = [unit for unit in self._named if unit.name in own and unit not in self._reached]
        self.units -= set(packages.reached_from(self.tree, [*(copy.unit for copy in kept), *uncalled]))
        self.copies = [copy for copy in self.copies if copy.unit in self.units]

    def _targets(self, reference: names.Reference) -> list[Unit]:
        """If the owner has a routine with a helper's name, as an archive allows, the owner's calls are to that."""
        targets = names.definitions(self.tree, reference)
        return [unit for unit in targets if unit not in self._reached] or targets

    def _lack(self, targets: list[Unit]) -> str:
        """What to say if a reference from the owner's code is to a helper of the old routines."""
        copied = {unit.path for unit in self._routines}
        for unit in targets:
            reached, beside = unit in self._reached, unit.path in copied and unit in self._named
            known = (reached or beside) if unit.name in packages.HELPERS else (reached and beside)
            known |= unit.name in packages.NCAR_SETTINGS and unit in self._named
            if known and unit.name not in packages.INCIDENTAL:
                return (
                    f"{unit.name.upper()} is a helper of the old routines, which we lack. Its source in {unit.path} "
                    "must stay, and it can share no workspace or setting with ours"
                )
        return ""

    def _lack_without_source(self, reference: names.Reference, targets: list[Unit]) -> str:
        found = names.procedures_meant(self.tree, reference)
        name = found.meanings[0].name if found and found.meanings else reference.name
        if found and not targets and name in packages.HELPERS and (reference.is_call or name == "idxchg"):
            return f"{name.upper()} is a helper of the old routines, which we lack"
        return ""

    def _add_modules(self, evaluator: Evaluator, with_sheppack: bool) -> None:
        """Ours stand in for SHEPPACK's, and `config --module` for one that supplies nothing but our routines."""
        roots = [source.root for source in self.tree.sources.values()]
        homes = self._homes | {packages.outermost(unit).path for unit in self._routines}
        modules = [unit for root in roots for unit in root.parts if unit.kind == "module" and unit.path in homes]
        if with_sheppack:
            for name in sorted(packages.SHEPPACK_MODULES | packages.SHEPPACK_DATA_MODULES):
                for path in sorted(self._homes):
                    self.units |= {each for each in self.tree.modules(name, path) if self._is_sheppack_part(each)}
        emptied = [module for module in modules if self.units.issuperset(_procedures(module))]
        while going := [module for module in emptied if module not in self.units and self._can_go(evaluator, module)]:
            self.units |= set(going)

    def _is_sheppack_part(self, module: Unit) -> bool:
        if module in self.adapted_hosts:  # ours of that name lacks the copy's own names
            return False
        if module.name == "real_precision":
            return set(module.symbols) == {"r8"} and module.path.parent in {path.parent for path in self._homes}
        return module.name == "qshepmdata" or (self.is_sheppack(module) and self.units >= set(_procedures(module)))

    def _can_go(self, evaluator: Evaluator, module: Unit) -> bool:
        users = [user for user, _ in names.users(self.tree, module) if not self.holds(user)]
        copies = [copy for copy in self.copies if copy.host is module]
        if not copies:
            return not users and bool(_procedures(module) or names.users(self.tree, module))
        if any(group_of(copy.routine) == "nag" for copy in copies):
            return False
        taken = self._other_names_taken(users, module)
        if module not in self.adapted_hosts:
            return not taken
        # An adapter's module can also supply the old one's generic names, and its integer constants, such as kinds.
        specifics = {copy.unit.name for copy in copies}
        generics = {part.name for part in module.parts if part.specifics and specifics.issuperset(part.specifics)}
        default = evaluator.declared(module, "integer")
        own = sorted(name for name in taken if name in module.symbols and module.symbols[name].values)
        integers = [name for name in own if evaluator.attempt(evaluator.type_of, module, name) == default]
        values = {name: evaluator.attempt(evaluator.value_of, module, name) for name in integers}
        self.constants[module] = {name: value for name, value in values.items() if isinstance(value, int)}
        return taken <= generics | set(self.constants[module])

    def _other_names_taken(self, users: list[Unit], module: Unit) -> set[str]:
        """The constants, variables and types that units take from a module, directly or through other modules."""
        taken: set[str] = set()
        waiting, seen = list(dict.fromkeys(users)), set(users)
        for user in waiting:
            for scope in (scope for scope in user.walk() if not self.holds(scope)):
                for word in _words(scope):
                    renamed = next((use.names[word] for use in scope.uses if word in use.names), word)
                    supplied = names.look_up(self.tree, module, renamed).meanings
                    if supplied and not any(self.units.intersection(each.procedures) for each in supplied):
                        lost = not names.look_up(self.tree, scope, word, frozenset([module])).meanings
                        if lost and names.look_up(self.tree, scope, word).meanings:
                            taken.add(renamed)
            for further, _ in names.users(self.tree, user) if user.kind == "module" else []:
                waiting += [further] * (further not in seen and not self.holds(further))
                seen.add(further)
        return taken

    def _busy_files(self) -> set[Path]:
        """Those with a statement that stays."""
        units = [unit for source in self.tree.sources.values() for part in source.root.parts for unit in part.walk()]
        staying = [unit for unit in units if not self.holds(unit)]
        return {statement.path for unit in staying for statement in (unit.first, *unit.specification, *unit.body)}

    def _keep_files_of_others(self) -> None:
        """A general library that the old routines call, such as LINPACK, goes whole or not at all."""
        others = self._busy_files() - self._homes
        self.units = {unit for unit in self.units if unit.path not in others or unit.kind == "module"}
        staying = [unit for unit in self._reached if unit.path in others]
        for unit in staying:
            called = self.units.intersection(names.callees(self.tree, unit)) - set(self._routines)
            self.units -= called
            staying += called

    def to_remove(self) -> list[Path]:
        whole = {path for path, source in self.tree.sources.items() if self.units.intersection(source.root.parts)}
        return sorted((whole | {unit.path for unit in self.units}) - self._busy_files())

    def to_cut(self) -> Iterator[Cut]:
        removed = set(self.to_remove())
        for unit in self.units:
            if unit.path not in removed and not (unit.host and self.holds(unit.host)):
                what = "module " * (unit.kind == "module") + unit.name.upper()
                yield Cut(unit.path, unit.lines[0], unit.lines[-1], what)
        for path, line, target in (each for source in self.tree.sources.values() for each in source.inclusions):
            if target in removed and path not in removed:
                yield Cut(path, line, line, f"the INCLUDE of {target.name}")
