"""What is known of the packages that we replace, and what their copies need from the rest of a program."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .signatures import SHEPPACK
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
ROUTINES = {name for package in PACKAGES for name in package.routines}
# The routines of one family share a fit's arrays, so all of them must be replaced, or none.
_FAMILIES = [
    {"qshep2", "qs2val", "qs2grd"},
    {"qshep3", "qs3val", "qs3grd"},
    {"cshep2", "cs2val", "cs2grd", "cs2hes"},
    {"qshepm", "qsmval"},
    {"lshep", "lshepval"},
    {"idbvip", "idsfft"},
]
TWO_EDITIONS = {"qshep2", "qshep3", "cshep2"}  # ACM's and SHEPPACK's, with the same arguments
HELPERS = {name for package in PACKAGES for name in package.helpers}
# Burkardt ships this beside every routine, and his programs call it. It is simply kept then.
INCIDENTAL = {"timestamp"}

# Others have wrapped ACM's routines in modules of these names too.
AMBIGUOUS_MODULES = {"qshep2d_mod", "qshep3d_mod", "cshep2d_mod"}
SHEPPACK_MODULES = {SHEPPACK, "qshepmd_mod", "linear_shepard_mod", *AMBIGUOUS_MODULES}
SHEPPACK_DATA_MODULES = {"real_precision", "qshepmdata"}


def family_of(routine: str) -> set[str]:
    return next((family for family in _FAMILIES if routine in family), {routine})


def looks_like_sheppack(module: Unit) -> bool:
    """By its name. If others use that name too, it must also take SHEPPACK's kind."""
    if module.kind != "module" or module.name not in SHEPPACK_MODULES:
        return False
    used = {use.module for unit in module.walk() for use in unit.uses}
    return module.name not in AMBIGUOUS_MODULES or bool(used & SHEPPACK_DATA_MODULES)


def outermost(unit: Unit) -> Unit:
    return list(unit.outwards())[-1]


def reached_from(tree: Tree, procedures: Iterable[Unit]) -> list[Unit]:
    """The procedures, and all that they call, directly or not."""
    reached = list(dict.fromkeys(procedures))
    seen = {unit.place for unit in reached}
    for procedure in reached:
        for callee in callees(tree, procedure):
            reached += [callee] * (callee.place not in seen)
            seen.add(callee.place)
    return reached


def needed_by(tree: Tree, procedures: Iterable[Unit]) -> list[Unit]:
    """The outermost units that must be compiled to run the procedures, each module before those that use it."""
    ordered: dict[Unit, None] = {}
    entered: set[Unit] = set()
    waiting = [outermost(procedure) for procedure in reversed(reached_from(tree, procedures))]
    while waiting:
        unit = waiting[-1]
        if unit in entered:
            ordered[waiting.pop()] = None
            continue
        entered.add(unit)
        uses = [use for part in unit.walk() for use in part.uses]
        modules = [module for use in uses for module in tree.modules(use.module, unit.path)[:1]]
        waiting += [module for module in reversed(modules) if module not in entered]
    return list(ordered)


def compiled_file(tree: Tree, unit: Unit) -> Path:
    """The file to compile for an outermost unit: its own, unless the one that includes it has macros for it."""
    includer = unit.host.path if unit.host else unit.path
    return includer if tree.source(includer).defines_macros else unit.path
