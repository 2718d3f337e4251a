"""Write each variant's copy of its entry points, and NAG's long names.

Usage: write_entry_points.py FOLDER TABLE...
"""

import re
import sys
from pathlib import Path

from copy_module import write_if_changed
from routine_table import Routine, Variant, read_variants
from write_interfaces import c_header, c_prototype, continued, specification

KINDS = """!> The kinds of a caller's INTEGER (ik) and REAL (rk), and of DOUBLE PRECISION.
module {module}
  use, intrinsic :: iso_fortran_env, only: ik => {ik}, rk => {rk}, dp => real64
  implicit none (type, external)
  private
  public :: ik, rk, dp
end module {module}
"""

# `scatterfit-legacy check` knows our routines by this neighbour. It is never called, but makes the linker
# take support.c. Its text outlasts the stripping of a shared library's symbols.
MARK = """
subroutine sf_{name}_in_{library}()
  implicit none (type, external)
  external :: scatterfit_support
  call scatterfit_support("<sf_{name}_in_{library}>")
end subroutine sf_{name}_in_{library}
"""


def kinds(variant: Variant) -> dict[str, str]:
    ik, rk = "int64" if variant.integer8 else "int32", "real64" if variant.double else "real32"
    return {"module": f"sf_caller_kinds_{ik}_{rk}", "ik": ik, "rk": rk}


def long_name(variant: Variant, routine: Routine, name: str) -> str:
    arguments = ", ".join(routine.arguments)
    lines = [
        f"subroutine {name}({arguments})",
        f"  use {kinds(variant)['module']}, only: {', '.join(sorted(routine.kinds))}",
        "  implicit none (type, external)",
        *specification(routine),
        f"  external :: {routine.name}",
        f"  call {routine.name}({arguments})",
        f"end subroutine {name}",
    ]
    return continued(lines) + MARK.format(name=name, library=variant.library)


def with_status(routine: Routine) -> str:
    """The same source, with an argument that takes the code in place of the message."""
    changes = {
        rf"(?m)^subroutine {routine.name}\((.*)\)$": rf"subroutine sf_{routine.name}_with_status(\1, status)",
        rf"end subroutine {routine.name}": "end subroutine",
        r"  use sf_ifail, only: print_failure\n": "",
        r"  type\(outcome\) :: result\n": r"\g<0>  integer(ik), intent(out) :: status\n",
        r"if \(result%code /= 0\) call print_failure.*": "status = result%code",
    }
    source = routine.source
    for pattern, replacement in changes.items():
        source, count = re.subn(pattern, replacement, source)
        if count != 1:
            sys.exit(f"{routine.path}: +status needs one match of {pattern}")
    return source


def long_name_in_c(routine: Routine, name: str) -> str:
    call = f"{'return ' if routine.result_kind else ''}{routine.name}_({', '.join(routine.arguments)});"
    return f"REPLACEABLE {c_prototype(routine, name)} {{ {call} }}\n"


def guard(variant: Variant, variants: list[Variant]) -> str:
    """pkg-config cannot refuse variants that conflict. So each links this, and the linker finds a name twice."""
    if variant.option:
        names = [f"choose_one_{variant.subject}", *[f"choose_integer8_for_{variant.subject}"] * (not variant.integer8)]
    else:
        names = sorted({f"choose_integer8_for_{other.subject}" for other in variants if other.option})
    symbols = [f"{variant.library}_guard", *(f"scatterfit_{name}" for name in names)]
    return "".join(f"const char {symbol} = 1;\n" for symbol in symbols)


def c_sources(variant: Variant, routines: list[Routine]) -> dict[str, str]:
    folder = routines[0].path.parent
    opening = "".join(f"#define {macro}\n" for macro in variant.macros)
    opening += c_header([Variant(False, "", tuple(routines))]) + (folder / "replaceable.h").read_text("utf-8")
    texts = {"support.c": opening + (folder.parent / "support.c").read_text("utf-8")}
    for routine in routines:
        long_names = "".join(long_name_in_c(routine, name) for name in routine.long_names)
        texts[routine.definition.name] = opening + routine.definition.read_text("utf-8") + long_names
    return texts


def sources(variant: Variant) -> dict[str, str]:
    in_c = [routine for routine in variant.externals if routine.group == "support"]
    in_fortran = [routine for routine in variant.externals if routine not in in_c]
    named = {routine.name: routine.source for routine in in_fortran}
    named |= {f"{routine.name}_with_status": with_status(routine) for routine in variant.with_status}
    texts = {
        f"{name}.f90": source.replace("sf_caller_kinds", kinds(variant)["module"])
        + MARK.format(name=name, library=variant.library)
        for name, source in named.items()
    }
    if not variant.option:
        texts["long_names.f90"] = "\n".join(
            long_name(variant, routine, name) for routine in in_fortran for name in routine.long_names
        )
        texts |= c_sources(variant, in_c)
    return texts


if __name__ == "__main__":
    folder, variants = Path(sys.argv[1]), read_variants(sys.argv[2:])
    modules = dict.fromkeys(KINDS.format(**kinds(variant)) for variant in variants)
    write_if_changed(folder / "caller_kinds.f90", "\n".join(modules))
    for variant in variants:
        guards = {"guard.c": guard(variant, variants)} if variant.choices else {}
        for name, text in (sources(variant) | guards).items():
            write_if_changed(folder / variant.file(name), text)
