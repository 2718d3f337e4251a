"""What is known of the packages that we replace, and how their copies are found in a program."""

from collections.abc import Iterable
from typing import NamedTuple

from .signatures import SHEPPACK, Match, group_of, match_declaration, signatures
from .source.expressions import Evaluator
from .source.names import callees
from .source.tree import Tree
from .source.units import Unit


class Package(NamedTuple):
    routines: set[str]
    helpers: set[str]  # with names that no one else would choose
    common_helpers: set[str]  # with names that the program may have for routines of its own


# The old routines never call these, but share their COMMON block with them.
NCAR_SETTINGS = {"idseti", "idsetr", "idgeti", "idgetr", "idpltr"}
# A helper that is not listed is still found, if the old routines call it.
PACKAGES = [
    Package(
        {"idbvip", "idsfft"},
        {"idcldp", "idgrid", "idlctn", "idpdrv", "idptip", "idtang", "idxchg", "idlin", "idblda", "idbldax"}
        | NCAR_SETTINGS,
        {"timestamp"},
    ),
    Package(
        {"qshep2", "qs2val", "qs2grd", "qshep3", "qs3val", "qs3grd", "cshep2", "cs2val", "cs2grd", "cs2hes"},
        {"getnp2", "getnp3", "store2", "store3"},
        {"givens", "rotate", "setup2", "setup3", "timestamp"},
    ),
    Package({"qshepm", "qsmval", "lshep", "lshepval"}, {"getnpm", "storem", "setupm", "ripple"}, {"givens", "rotate"}),
    Package({"lotps", "dlotps"}, {"loclip", "cfspln", "evltps"}, set()),
]
HELPERS = {name for package in PACKAGES for name in package.helpers}
# Burkardt ships this beside every routine, and his programs call it. It is simply kept then.
INCIDENTAL = {"timestamp"}

# Others have wrapped ACM's routines in modules of these names too.
AMBIGUOUS_MODULES = {"qshep2d_mod", "qshep3d_mod", "cshep2d_mod"}
SHEPPACK_MODULES = {SHEPPACK, "qshepmd_mod", "linear_shepard_mod", *AMBIGUOUS_MODULES}
SHEPPACK_DATA_MODULES = {"real_precision", "qshepmdata"}


def is_sheppack(module: Unit) -> bool:
    """A module with an ambiguous name is SHEPPACK's if it takes SHEPPACK's kind."""
    if module.kind != "module" or module.name not in SHEPPACK_MODULES:
        return False
    used = {use.module for unit in module.walk() for use in unit.uses}
    return module.name not in AMBIGUOUS_MODULES or bool(used & SHEPPACK_DATA_MODULES)


def in_sheppack(unit: Unit) -> bool:
    return any(map(is_sheppack, unit.outwards()))


def match_copy(evaluator: Evaluator, copy: Unit) -> Match:
    return match_declaration(evaluator, copy, in_sheppack(copy))


def copies(tree: Tree) -> list[Unit]:
    """The program's own definitions of routines that we replace. Any vendor's X04AAF and X02ALF will do."""
    names = [name for name in signatures() if group_of(name) != "support"]
    return [unit for unit in tree.units_mentioning(names) if unit.is_definition and unit.name in names]


def outermost(unit: Unit) -> Unit:
    return list(unit.outwards())[-1]


def needed_by(tree: Tree, procedures: Iterable[Unit]) -> list[Unit]:
    """The outermost units that must be compiled to run the procedures, each module before those that use it."""
    reached = list(procedures)
    for procedure in reached:
        reached += [callee for callee in callees(tree, procedure) if callee not in reached]
    ordered: list[Unit] = []

    def add(unit: Unit, waiting: list[Unit]) -> None:
        if unit not in ordered and unit not in waiting:
            for use in (use for part in unit.walk() for use in part.uses):
                for module in tree.modules(use.module, unit.path)[:1]:
                    add(module, [*waiting, unit])
            ordered.append(unit)

    for procedure in reached:
        add(outermost(procedure), [])
    return ordered
