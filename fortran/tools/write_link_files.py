"""Write what tells users' tools how to link each variant: for pkg-config, for CMake, and for `scatterfit-legacy`.

Every path is relative to the file that holds it, so an installation can be moved.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

from routine_table import Variant, read_variants
from write_interfaces import interface_body, kind_constants

CMAKE = """# find_package(scatterfit) gives scatterfit::scatterfit, and a target for each variant:
# {targets}
if(TARGET scatterfit::scatterfit)
  return()
endif()
get_filename_component(_scatterfit_lib "${{CMAKE_CURRENT_LIST_DIR}}/../.." ABSOLUTE)
get_filename_component(_scatterfit_include "${{_scatterfit_lib}}/{include}" ABSOLUTE)
set(_scatterfit_gnu "$<COMPILE_LANG_AND_ID:Fortran,GNU>")
set(_scatterfit_mismatch "$<AND:${{_scatterfit_gnu}},$<VERSION_GREATER_EQUAL:$<Fortran_COMPILER_VERSION>,10>>")
set(_scatterfit_promotes "$<COMPILE_LANG_AND_ID:Fortran,GNU,LLVMFlang>")
# A program's choices are properties of its target, which CMake requires to agree. So conflicting variants
# are an error, and the modules do not depend on the order in which the variants are named.
set(_scatterfit_wide "$<$<STREQUAL:$<TARGET_PROPERTY:SCATTERFIT_INTEGER_BITS>,64>:/integer8>")
set(_scatterfit_real8 "$<$<STREQUAL:$<TARGET_PROPERTY:SCATTERFIT_LOTPS>,real8>:/real8>")

add_library(scatterfit::_core STATIC IMPORTED)
set_target_properties(scatterfit::_core PROPERTIES
  IMPORTED_LOCATION "${{_scatterfit_lib}}/libscatterfit.a"
  INTERFACE_INCLUDE_DIRECTORIES
    "${{_scatterfit_include}}${{_scatterfit_wide}}${{_scatterfit_real8}};${{_scatterfit_include}}"
  INTERFACE_COMPILE_OPTIONS "$<${{_scatterfit_mismatch}}:-fallow-argument-mismatch>"
  INTERFACE_LINK_LIBRARIES "{runtime}"
  COMPATIBLE_INTERFACE_STRING "{choices}")
{variants}"""

CMAKE_VERSION = """set(PACKAGE_VERSION {version})
if(PACKAGE_FIND_VERSION VERSION_LESS_EQUAL PACKAGE_VERSION)
  set(PACKAGE_VERSION_COMPATIBLE TRUE)
endif()
if(PACKAGE_FIND_VERSION VERSION_EQUAL PACKAGE_VERSION)
  set(PACKAGE_VERSION_EXACT TRUE)
endif()
"""


def ask(compiler: list[str], flag: str) -> str:
    return subprocess.run([*compiler, flag], capture_output=True, text=True, check=False).stdout.strip()


def runtime_libraries(compiler: list[str], identity: str) -> list[str]:
    """What any compiler must add to link the objects that this one made."""
    if "flang" in identity:
        folder = Path(identity.split("InstalledDir:")[1].split("\n")[0].strip()).resolve().parent / "lib"
        return [f"-L{folder}", f"-Wl,-rpath,{folder}", "-lomp", "-lFortranRuntime", "-lFortranDecimal", "-lm"]
    # Only some processors have libquadmath, and only -static needs it named.
    quadmath = Path(ask(compiler, "-print-file-name=libquadmath.a")).is_absolute()
    return ["-lgomp", "-lgfortran", *["-lquadmath"] * quadmath, "-lm"]


def package(variant: Variant) -> str:
    return "-".join(["scatterfit", *variant.choices])


def base_of(variant: Variant, variants: list[Variant]) -> Variant:
    """The library that follows it on a link line."""
    wide = variant.integer8 and bool(variant.option)
    return next(other for other in variants if not other.option and other.integer8 == wide)


def pkg_config(variant: Variant, variants: list[Variant], runtime: list[str], options: argparse.Namespace) -> str:
    if variant.choices:
        purpose = f"The variant {' '.join(variant.choices)} of scatterfit"
        libraries = [f"-Wl,-u,{'_' * (sys.platform == 'darwin')}{variant.library}_guard", f"-l{variant.library}"]
    else:
        purpose = "Legacy scattered-data interpolation routines"
        libraries = [*["-Wl,-rpath,${libdir}"] * options.shared, "-lscatterfit", *runtime]
    flags = [f"-I${{includedir}}/{variant.folder}".rstrip("/"), *(f"-D{macro}" for macro in variant.macros[-1:])]
    fields = {
        "Name": package(variant),
        "Description": purpose,
        "Version": options.version,
        "Requires": package(base_of(variant, variants)) if variant.choices else "",
        "Cflags": " ".join(flags),
        "Libs": " ".join(["-L${libdir}", *libraries]),
    }
    folders = f"libdir=${{pcfiledir}}/..\nincludedir=${{pcfiledir}}/../{options.include}\n\n"
    return folders + "".join(f"{key}: {value}\n" for key, value in fields.items() if value)


def target(variant: Variant) -> str:
    return f"scatterfit::{'-'.join(variant.choices) or 'scatterfit'}"


def cmake_target(variant: Variant, variants: list[Variant]) -> str:
    base = base_of(variant, variants)
    properties = {
        "IMPORTED_LOCATION": f"${{_scatterfit_lib}}/lib{variant.library}.a" * bool(variant.choices),
        "INTERFACE_LINK_LIBRARIES": target(base) if variant.option else "scatterfit::_core",
        "INTERFACE_INCLUDE_DIRECTORIES": f"${{_scatterfit_include}}/{variant.folder}" * variant.on_request,
        "INTERFACE_COMPILE_DEFINITIONS": ";".join(variant.macros),
        "INTERFACE_SCATTERFIT_INTEGER_BITS": "64" if variant.integer8 else "32",
        f"INTERFACE_SCATTERFIT_{variant.subject.upper()}": variant.option,
    }
    promotions = {"integer8": "-fdefault-integer-8", "real8": "-fdefault-real-8;-fdefault-double-8"}
    if variant.choices and variant.choices[-1] in promotions:
        properties["INTERFACE_COMPILE_OPTIONS"] = f"$<${{_scatterfit_promotes}}:{promotions[variant.choices[-1]]}>"
    listed = "".join(f'\n  {key} "{value}"' for key, value in properties.items() if value)
    return (
        f"\nadd_library({target(variant)} {'STATIC' if variant.choices else 'INTERFACE'} IMPORTED)\n"
        f"set_target_properties({target(variant)} PROPERTIES{listed})\n"
    )


def cmake(variants: list[Variant], runtime: list[str], include: str) -> str:
    subjects = dict.fromkeys(variant.subject.upper() for variant in variants if variant.option)
    return CMAKE.format(
        targets=" ".join(map(target, variants[1:])),
        include=include,
        runtime=";".join(runtime),
        choices=";".join(f"SCATTERFIT_{name}" for name in ["INTEGER_BITS", *subjects]),
        variants="".join(cmake_target(variant, variants) for variant in variants),
    )


def described(variant: Variant) -> dict[str, object]:
    plain = ("integer8", "option", "library", "folder", "modules", "macros")
    routines = [
        {
            "names": [routine.name, *routine.long_names],
            "group": routine.group,
            "family": routine.path.parent.name,
            "interface": interface_body(routine),
        }
        for routine in variant.routines
    ]
    return {key: getattr(variant, key) for key in plain} | {"kinds": kind_constants(variant), "routines": routines}


def write_all(options: argparse.Namespace, compiler: list[str]) -> None:
    variants = read_variants(options.tables)
    identity = ask(compiler, "--version")
    runtime = runtime_libraries(compiler, identity)
    catalogue = {
        "compiler": identity.split("\n")[0],
        "runtime": runtime,
        "include": options.include,
        "variants": list(map(described, variants)),
    }
    texts = {
        "scatterfit.json": json.dumps(catalogue, indent=1),
        "cmake/scatterfit/scatterfitConfig.cmake": cmake(variants, runtime, options.include),
        "cmake/scatterfit/scatterfitConfigVersion.cmake": CMAKE_VERSION.format(version=options.version),
        **{f"pkgconfig/{package(v)}.pc": pkg_config(v, variants, runtime, options) for v in variants},
    }
    for name in ("cmake", "pkgconfig"):
        shutil.rmtree(options.folder / name, ignore_errors=True)
    for name, text in texts.items():
        (options.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (options.folder / name).write_text(text, "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("tables", nargs="+")
    parser.add_argument("--version", required=True)
    parser.add_argument("--include", required=True, help="the header's folder, from that of the libraries")
    parser.add_argument("--shared", action="store_true", help="whether there is a shared library to find at run time")
    split = sys.argv.index("--")
    write_all(parser.parse_args(sys.argv[1:split]), sys.argv[split + 1 :])
