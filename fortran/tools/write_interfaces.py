"""Write the C header and each variant's interface modules, and compile the modules.

Usage: write_interfaces.py FOLDER TABLE... -- COMPILER...
"""

import re
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from routine_table import NAG_GROUPS, SHEPPACK, Routine, Variant, read_variants

DOUBLE = "selected_real_kind(15, 307)"

HEADER = """/* C prototypes for scatterfit-legacy's Fortran entry points; docs/legacy.md describes the arguments.
 * Every argument is a pointer, node numbers start at 1, and the first index of an array runs fastest.
 * `scatterfit-legacy config --cflags` defines the macros that match its libraries. */
#ifndef SCATTERFIT_H
#define SCATTERFIT_H

#ifdef SCATTERFIT_INTEGER8
#include <stdint.h>
typedef int64_t scatterfit_int;
#else
typedef int scatterfit_int;
#endif

#ifdef SCATTERFIT_REAL8
typedef double lotps_real;
#else
typedef float lotps_real;
#endif

#ifdef __cplusplus
extern "C" {{
#endif

{prototypes}
#ifdef __cplusplus
}}
#endif

#endif
"""


def _wrapped(line: str, joint: str, indent: str) -> str:
    return f"{joint}\n".join(textwrap.wrap(line, 110, subsequent_indent=indent, break_on_hyphens=False))


def continued(lines: Iterable[str]) -> str:
    """Fortran's lines, within its limit on their length."""
    wrapped = []
    for line in lines:
        indent = line[: len(line) - len(line.lstrip())]
        is_comment = line.lstrip().startswith("!")
        wrapped.append(_wrapped(line, "", f"{indent}!> ") if is_comment else _wrapped(line, " &", f"{indent}    "))
    return "\n".join(wrapped) + "\n"


def specification(routine: Routine) -> list[str]:
    lines = []
    for line in routine.declarations:
        attributes = f", intent({line.intent})" * bool(line.intent) + ", optional" * line.optional
        entities = ", ".join(name + bounds for name, bounds in line.entities.items())
        lines.append(f"  {line.type}({line.kind}){attributes} :: {entities}")
    return lines + [f"  real({routine.result_kind}) :: {routine.name}"] * bool(routine.result_kind)


def interface_body(routine: Routine) -> str:
    lines = [
        f"!> {routine.purpose}",
        f"{routine.form} {routine.name}({', '.join(routine.arguments)})",
        f"  import :: {', '.join(sorted(routine.kinds))}",
        "  implicit none",
        *specification(routine),
        f"end {routine.form} {routine.name}",
    ]
    return continued(f"    {line}" for line in lines)


def kind_constants(variant: Variant) -> str:
    # LOTPS takes default REAL, whatever flags a user compiles this source with.
    real = DOUBLE if variant.double else "selected_real_kind(6, 37)" if variant.option else "kind(1.0)"
    return f"ik = selected_int_kind({18 if variant.integer8 else 9}), rk = {real}, dp = {DOUBLE}"


def _names(routines: Sequence[Routine]) -> str:
    return ", ".join(name for routine in routines for name in (routine.name, *routine.long_names))


def module(name: str, purpose: str, variant: Variant, own: Sequence[Routine], nag: Sequence[Routine] = ()) -> str:
    precision = {"nag_library": "nag_wp", "scatterfit": "scatterfit_wp"}.get(name)
    opening = [
        f"!> {purpose} This module has no object code.",
        f"module {name}",
        *[f"  use nag_library, only: {_names(nag)}"] * bool(nag),
        "  implicit none",
        "  private",
        f"  public :: {_names([*nag, *own])}",
        "",
        f"  integer, parameter :: {kind_constants(variant)}",
        *[f"  integer, parameter, public :: {precision} = dp"] * bool(precision),
        "",
        "  interface",
    ]
    aliases = [
        f"  procedure({routine.name}) :: {', '.join(routine.long_names)}" for routine in own if routine.long_names
    ]
    closing = ["  end interface", *aliases, f"end module {name}"]
    return continued(opening) + "\n".join(map(interface_body, own)) + continued(closing)


def modules(variant: Variant, everything: Sequence[Routine]) -> list[str]:
    if variant.on_request:
        purpose = f"Interfaces for the routines of scatterfit-legacy's option {variant.option}."
        interfaces = module(variant.modules[0], purpose, variant, variant.externals)
        if variant.written_modules:  # they stand in for old ones, whose callers may pass an expression anywhere
            interfaces = re.sub(r", intent\(\w+\)", "", interfaces)
        return [interfaces, *(path.read_text("utf-8") for path in variant.written_modules)]
    nag = [routine for routine in everything if routine.group in NAG_GROUPS]
    others = [routine for routine in everything if routine not in nag]
    for_nag = "Interfaces for the NAG routines that scatterfit-legacy replaces. The project is independent of NAG."
    for_all = "Interfaces for every entry point that scatterfit-legacy always links."
    return [module("nag_library", for_nag, variant, nag), module("scatterfit", for_all, variant, others, nag)]


def c_prototype(routine: Routine, name: str, real: str = "lotps_real") -> str:
    types = {"ik": "scatterfit_int", "dp": "double", "rk": real, None: "void"}
    pointers = {
        argument: f"{'const ' * (line.intent == 'in')}{types[line.kind]}\0*{argument}"
        for line in routine.declarations
        for argument in line.entities
    }
    listed = ", ".join(pointers[argument].replace(" ", "\0") for argument in routine.arguments) or "void"
    return _wrapped(f"{types[routine.result_kind]} {name}_({listed})", "", "    ").replace("\0", " ")


def c_header(variants: Sequence[Variant]) -> str:
    sections = []
    for variant in variants:
        if variant.integer8 or variant.option in ("real8", SHEPPACK):  # SHEPPACK is reached through modules alone
            continue
        real = "double" if variant.double else "float" if variant.option else "lotps_real"
        section = "\n".join(
            _wrapped(f"/* {routine.purpose} */", "", " * ")
            + "".join(f"\n{c_prototype(routine, name, real)};" for name in (routine.name, *routine.long_names))
            + "\n"
            for routine in variant.routines
        )
        sections.append(f"#ifdef {variant.macros[0]}\n{section}#endif\n" if variant.option else section)
    return HEADER.format(prototypes="\n".join(sections))


if __name__ == "__main__":
    split = sys.argv.index("--")
    root, variants, compiler = Path(sys.argv[1]), read_variants(sys.argv[2:split]), sys.argv[split + 1 :]
    shutil.rmtree(root, ignore_errors=True)
    for variant in variants:
        folder = root / variant.folder
        folder.mkdir(parents=True)
        for name, text in zip(variant.modules, modules(variant, variants[0].routines)):  # noqa: B905
            (folder / f"{name}.f90").write_text(text, "utf-8")
        # Meson cannot install the module files of a library, so they are made on their own.
        subprocess.run([*compiler, "-c", *(f"{name}.f90" for name in variant.modules)], cwd=folder, check=True)
        for unwanted in folder.glob("*.o"):  # the only one with any content, QSHEPMDATA's, is in the library
            unwanted.unlink()
    (root / "scatterfit.h").write_text(c_header(variants), "utf-8")
