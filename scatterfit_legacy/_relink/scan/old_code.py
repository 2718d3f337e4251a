"""Which of a program's units are the old routines and their helpers, and so what to remove and what to cut."""

import re
from collections.abc import Iterator
from pathlib import Path

from .. import old_packages as packages
from ..signatures import group_of
from ..source import names
from ..source.text import NAME
from ..source.tree import Tree
from ..source.units import Unit
from .findings import Cut, Remark


def _procedures(module: Unit) -> list[Unit]:
    return [part for part in module.parts if part.is_procedure]


class OldCode:
    """`units` holds every procedure and module that can go. A helper that the owner's code needs is not among them."""

    def __init__(self, tree: Tree, called: set[str], with_sheppack: bool) -> None:
        self.tree, self.copies = tree, packages.copies(tree)
        self.problems: list[Remark] = []
        self._homes = {copy.path for copy in self.copies}
        self._in_play = [p for p in packages.PACKAGES if p.routines & (called | {copy.name for copy in self.copies})]
        self._named = self._helpers_by_name()
        self._homes |= {unit.path for unit in self._named}
        self._reached = self._reach(self.copies)
        self.units = self._reach([*self.copies, *self._named, *self._sheppack_procedures()])
        self._keep_what_is_called()
        self._add_modules(with_sheppack)
        self._keep_files_of_others()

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
        hosts = {copy.host for copy in self.copies}
        return [unit for unit in found if unit.host and (unit.host.kind == "file" or unit.host in hosts)]

    def _sheppack_procedures(self) -> list[Unit]:
        modules = dict.fromkeys(copy.host for copy in self.copies if copy.host and packages.is_sheppack(copy.host))
        return [procedure for module in modules for procedure in _procedures(module)]

    def _reach(self, start: list[Unit]) -> set[Unit]:
        """Calls are followed within the old files, and to externals beside them; not into the program's libraries."""
        folders, reached = {path.parent for path in self._homes}, list(dict.fromkeys(start))
        for unit in reached:
            for callee in names.callees(self.tree, unit):
                beside = callee.path.parent in folders and callee is packages.outermost(callee)
                if (callee.path in self._homes or beside) and callee not in reached:
                    reached.append(callee)
        return set(reached)

    def _keep_what_is_called(self) -> None:
        helpers = self.units - set(self.copies)
        wanted = {name for unit in helpers for name in (unit.name, *unit.entries)} | packages.HELPERS
        called = [(each, self._targets(each)) for each in names.references_to(self.tree, wanted)]
        for reference, targets in called:
            if not self.holds(reference.unit) and (message := self._lack(reference, targets)):
                self.problems.append(Remark(reference.statement.path, reference.line, message))
        while kept := {unit for each, targets in called if not self.holds(each.unit) for unit in targets} & helpers:
            self.units, helpers = self.units - kept, helpers - kept

    def _targets(self, reference: names.Reference) -> list[Unit]:
        """If the owner has a routine with a helper's name, as an archive allows, the owner's calls are to that."""
        targets = names.definitions(self.tree, reference)
        return [unit for unit in targets if unit not in self._reached] or targets

    def _lack(self, reference: names.Reference, targets: list[Unit]) -> str:
        """What to say if a reference from the owner's code is to a helper of the old routines."""
        copied = {copy.path for copy in self.copies}
        for unit in targets:
            reached, beside = unit in self._reached, unit.path in copied and unit in self._named
            known = (reached or beside) if unit.name in packages.HELPERS else (reached and beside)
            known |= unit.name in packages.NCAR_SETTINGS and unit in self._named
            if known and unit.name not in packages.INCIDENTAL:
                return (
                    f"{unit.name.upper()} is a helper of the old routines, which we lack. Its source in {unit.path} "
                    "must stay, and it can share no workspace or setting with ours"
                )
        found = names.procedures_meant(self.tree, reference)
        name = found.meanings[0].name if found and found.meanings else reference.name
        if found and not targets and name in packages.HELPERS and (reference.is_call or name == "idxchg"):
            return f"{name.upper()} is a helper of the old routines, which we lack"
        return ""

    def _add_modules(self, with_sheppack: bool) -> None:
        """Ours stand in for SHEPPACK's, and `config --module` for one that supplies nothing but our routines."""
        roots = [source.root for source in self.tree.sources.values()]
        homes = self._homes | {packages.outermost(copy).path for copy in self.copies}
        modules = [unit for root in roots for unit in root.parts if unit.kind == "module" and unit.path in homes]
        if with_sheppack:
            for name in sorted(packages.SHEPPACK_MODULES | packages.SHEPPACK_DATA_MODULES):
                for path in sorted(self._homes):
                    self.units |= {each for each in self.tree.modules(name, path) if self._is_sheppack_part(each)}
        emptied = [module for module in modules if self.units.issuperset(_procedures(module))]
        while going := [module for module in emptied if module not in self.units and self._can_go(module)]:
            self.units |= set(going)

    def _is_sheppack_part(self, module: Unit) -> bool:
        if module.name == "real_precision":
            return set(module.symbols) == {"r8"} and module.path.parent in {path.parent for path in self._homes}
        return module.name == "qshepmdata" or (packages.is_sheppack(module) and self.units >= set(_procedures(module)))

    def _can_go(self, module: Unit) -> bool:
        users = [user for user, _ in names.users(self.tree, module) if not self.holds(user)]
        copies = [copy for copy in self.copies if copy.host is module]
        if not copies:
            return not users and bool(_procedures(module) or names.users(self.tree, module))
        if any(group_of(copy.name) == "nag" for copy in copies):
            return False
        return not any(self._needs_more_of(user, module, []) for user in users)

    def _needs_more_of(self, user: Unit, module: Unit, passing: list[Unit]) -> bool:
        """Whether a unit takes a constant, a variable or a type from the module, or passes it to one that does."""
        for scope in (scope for scope in user.walk() if not self.holds(scope)):
            texts = [statement.text for statement in (scope.first, *scope.specification, *scope.body)]
            for word in set(re.findall(rf"(?<![\w%]){NAME}", " ".join(texts))):
                renamed = next((use.names[word] for use in scope.uses if word in use.names), word)
                supplied = names.look_up(self.tree, module, renamed).meanings
                if supplied and not any(self.units.intersection(each.procedures) for each in supplied):
                    lost = not names.look_up(self.tree, scope, word, frozenset([module])).meanings
                    if lost and names.look_up(self.tree, scope, word).meanings:
                        return True
        further = names.users(self.tree, user) if user.kind == "module" and user not in passing else []
        return any(self._needs_more_of(each, module, [*passing, user]) for each, _ in further if not self.holds(each))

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
            called = self.units.intersection(names.callees(self.tree, unit)) - set(self.copies)
            self.units -= called
            staying += called

    def to_remove(self) -> list[Path]:
        whole = {path for path, source in self.tree.sources.items() if self.units.intersection(source.root.parts)}
        return sorted((whole | {unit.path for unit in self.units}) - self._busy_files())

    def to_cut(self) -> Iterator[Cut]:
        removed = self.to_remove()
        for unit in self.units:
            if unit.path not in removed and not (unit.host and self.holds(unit.host)):
                what = "module " * (unit.kind == "module") + unit.name.upper()
                yield Cut(unit.path, unit.lines[0], unit.lines[-1], what)
        for path, line, target in (each for source in self.tree.sources.values() for each in source.inclusions):
            if target in removed and path not in removed:
                yield Cut(path, line, line, f"the INCLUDE of {target.name}")
