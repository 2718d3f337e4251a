"""What a name means where it is used, by Fortran's rules: a unit's own, then those of its modules, then its host's."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .statements import Statement
from .text import NAME, closing, split
from .tree import Tree
from .units import Unit, Use

# The kinds in modules whose source a program does not hold. A kind here is a count of bytes.
KNOWN_KINDS = {
    "iso_fortran_env": {"real32": 4, "real64": 8, "real128": 16, "int8": 1, "int16": 2, "int32": 4, "int64": 8},
    "iso_c_binding": {"c_float": 4, "c_double": 8, "c_short": 2, "c_int": 4, "c_int32_t": 4}
    | dict.fromkeys(["c_long", "c_long_long", "c_int64_t", "c_size_t", "c_intptr_t"], 8),
    "nag_library": {"nag_wp": 8, "nag_rp": 4},
    "nag_precisions": {"wp": 8, "rp": 4},
    "scatterfit": {"scatterfit_wp": 8},
    "real_precision": {"r8": 8},
}
# These declare none of a program's own names either.
_LIBRARY = re.compile(r"(mpi|omp_lib|netcdf|pnetcdf|hdf5|ieee|openacc|if(port|core)|df(port|lib)|scatterfit)(_\w+)?")


@dataclass(frozen=True)
class Meaning:
    name: str  # where it is declared, before any renaming
    owner: Unit | None  # the unit that declares it; None for a module that is not in the tree
    use: Use | None = None  # the last USE on the way to it

    @property
    def procedures(self) -> list[Unit]:
        """Its definition, or its interface body."""
        return [part for part in self._namesakes if part.is_procedure]

    def parts(self, kind: str) -> list[Unit]:
        """The generic interfaces or derived types of this name."""
        return [part for part in self._namesakes if part.kind == kind]

    @property
    def _namesakes(self) -> list[Unit]:
        return self.owner.named_parts.get(self.name, []) if self.owner else []


@dataclass
class Lookup:
    meanings: list[Meaning] = field(default_factory=list)  # several if the build chooses among them
    absent: list[Use] = field(default_factory=list)  # modules that are not in the tree, and might declare it


def exports(module: Unit, name: str) -> bool:
    return module.access.get(name, module.access.get("", "public")) == "public"


def _within(tree: Tree, start: Unit, local_name: str, seen: set[tuple[Unit, str]]) -> Lookup:
    """In a unit, and in the modules that it uses, directly or not."""
    found, reached = Lookup(), [Meaning(local_name, start)]
    for own in reached:
        name, unit = own.name, own.owner or start
        if name in unit.symbols or name in unit.arguments or name in unit.named_parts:
            found.meanings.append(own)
            continue
        # A USE that names it settles the matter, and spares parsing the other modules.
        for use in [use for use in unit.uses if name in use.names] or unit.uses:
            remote = use.remote(name)
            if remote is None:
                continue
            modules = tree.modules(use.module, use.statement.path)
            if not modules and (name in use.names or remote in KNOWN_KINDS.get(use.module, {})):
                found.meanings.append(Meaning(remote, None, use))
            elif not modules and use.module not in KNOWN_KINDS and not _LIBRARY.fullmatch(use.module):
                found.absent.append(use)
            for module in modules:
                if exports(module, remote) and (module, remote) not in seen:
                    seen.add((module, remote))
                    reached.append(Meaning(remote, module, use))
    return found


def look_up(tree: Tree, unit: Unit, name: str, past: frozenset[Unit] = frozenset()) -> Lookup:
    """The modules in `past` are taken to be empty."""
    absent = []
    for scope in unit.outwards():
        found = _within(tree, scope, name, {(module, name) for module in past})
        if found.meanings:
            return Lookup(found.meanings)
        absent += found.absent
    return Lookup([], absent)


class Reference(NamedTuple):
    """A name in an executable statement that may be a procedure's."""

    name: str
    unit: Unit
    statement: Statement
    position: int
    is_call: bool  # by CALL

    @property
    def line(self) -> int:
        return self.statement.line_at(self.position)

    @property
    def is_bare(self) -> bool:
        """Without CALL or arguments, as when a procedure is itself passed."""
        return not self.is_call and not self.statement.text.startswith("(", self.position + len(self.name))

    @property
    def arguments(self) -> list[str] | None:
        """None for a bare name."""
        text, start = self.statement.text, self.position + len(self.name)
        if text[start : start + 1] == "(":
            return split(text[start + 1 : closing(text, start) - 1])
        return [] if self.is_call else None


_CALL = re.compile(rf"(?:^|(?<=\)))call({NAME})(?=\(|$)")
# Searching a large tree for a definition of each of these would only cost time.
_INTRINSIC = re.compile(r"[adi]?(abs|sqrt|exp|log|sin|cos|sign|mod|int|min[01]?|max[01]?)|real|float|dble|size|sum|if")
_WORD = re.compile(rf"(?<![\w$%]){NAME}")


def references(unit: Unit) -> Iterator[Reference]:
    """In a unit and all its parts. Variables are among them: `procedures_meant` tells them apart."""
    for scope in unit.walk():
        for statement in scope.body:
            text = statement.text
            called = _CALL.search(text) if "call" in text else None
            if called and closing(text, called.end()) < len(text):
                called = None  # an assignment to an array such as CALLS, or a call of a type's procedure
            if called:
                yield Reference(called[1], scope, statement, called.start(1), True)
            for word in _WORD.finditer(text, 1):
                assigned = re.match("=(?!=)", text[word.end() : word.end() + 2])
                if not assigned and not (called and word.start() == called.start()):
                    yield Reference(word[0], scope, statement, word.start(), False)


def procedures_meant(tree: Tree, reference: Reference) -> Lookup | None:
    """None if the name is a variable or a dummy argument. A generic name gives its specific procedures."""
    found = look_up(tree, reference.unit, reference.name)
    if not found.meanings:
        return None if reference.is_bare else found
    meanings = []
    for meaning in found.meanings:
        owner, name = meaning.owner, meaning.name
        symbol = owner.symbols.get(name) if owner else None
        if owner and (generics := meaning.parts("interface")):
            specifics = [each for block in generics for each in (*block.specifics, *(p.name for p in block.parts))]
            for specific in (each for name in specifics for each in look_up(tree, owner, name).meanings):
                meanings.append(replace(specific, use=specific.use or meaning.use))
        elif owner and (name in owner.arguments or name == owner.result or meaning.parts("type")):
            continue
        elif not symbol or symbol.is_external or (not reference.is_bare and not symbol.bounds + symbol.selector):
            meanings.append(meaning)
    return Lookup(meanings) if meanings else None


def _externals(tree: Tree, reference: Reference, name: str) -> list[Unit]:
    """One that is compiled with the reference comes first, though an included file may give others the same."""
    file = list(reference.unit.outwards())[-1].host
    own = [unit for unit in (file.named_parts.get(name, []) if file else []) if unit.is_definition]
    return own or tree.externals(name, reference.statement.path)


def definitions(tree: Tree, reference: Reference) -> list[Unit]:
    """The procedures in the tree that a reference may run."""
    found = procedures_meant(tree, reference)
    units = []
    for meaning in (found.meanings or [Meaning(reference.name, reference.unit)]) if found else []:
        contained = [unit for unit in meaning.procedures if unit.is_definition]
        units += contained or (_externals(tree, reference, meaning.name) if meaning.owner else [])
    return units


def _aliases(root: Unit) -> Iterator[tuple[str, str]]:
    """Each name, with another that a USE or a generic interface gives it."""
    for unit in root.walk():
        yield from ((remote, local) for use in unit.uses for local, remote in use.names.items())
        if unit.kind == "interface" and unit.name:
            yield from ((specific, unit.name) for specific in (*unit.specifics, *(part.name for part in unit.parts)))


def references_to(tree: Tree, names: Iterable[str]) -> list[Reference]:
    """Throughout the tree, by these names or by any that USE or a generic interface gives them."""
    wanted: set[str] = set()
    roots: dict[Unit, None] = {}
    aliases: dict[str, set[str]] = {}
    fresh = set(names)
    while fresh:
        new_roots = [source.root for source in tree.mentioning(sorted(fresh)) if source.root not in roots]
        roots |= dict.fromkeys(new_roots)
        for name, alias in (pair for root in new_roots for pair in _aliases(root)):
            aliases.setdefault(name, set()).add(alias)
        wanted |= fresh
        waiting, fresh = list(wanted), set()
        for name in waiting:
            further = aliases.pop(name, set()) - wanted - fresh
            fresh |= further
            waiting += further
    return [reference for root in roots for reference in references(root) if reference.name in wanted]


def callees(tree: Tree, unit: Unit) -> list[Unit]:
    """Each is looked for once, however often the unit names it."""
    distinct = {(each.unit, each.name, each.is_bare): each for each in references(unit)}
    wanted = [each for each in distinct.values() if each.is_call or not _INTRINSIC.fullmatch(each.name)]
    return list(dict.fromkeys(callee for reference in wanted for callee in definitions(tree, reference)))


def users(tree: Tree, module: Unit) -> list[tuple[Unit, Use]]:
    units = tree.units_in(tree.index.used.get(module.name, []))
    return [(unit, use) for unit in units for use in unit.uses if use.module == module.name]
