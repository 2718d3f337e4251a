"""Write what tells users' tools how to link each variant: for pkg-config, for CMake, and for `scatterfit-legacy`.

Every path is relative to the file that holds it, so an installation can be moved.
"""

import argparse
import json
import re
import shutil
import sys
from pathlib import Path

from describe_toolchain import toolchains
from routine_table import Variant, read_variants
from write_interfaces import interface_body, kind_constants

CMAKE = Path(__file__).with_name("scatterfitConfig.cmake.in")
CMAKE_VERSION = """set(PACKAGE_VERSION {version})
if(PACKAGE_FIND_VERSION VERSION_LESS_EQUAL PACKAGE_VERSION)
  set(PACKAGE_VERSION_COMPATIBLE TRUE)
endif()
if(PACKAGE_FIND_VERSION VERSION_EQUAL PACKAGE_VERSION)
  set(PACKAGE_VERSION_EXACT TRUE)
endif()
"""


def package(variant: Variant) -> str:
    return "-".join(["scatterfit", *variant.choices])


def base_of(variant: Variant, variants: list[Variant]) -> Variant:
    """The library that follows it on a link line."""
    wide = variant.integer8 and bool(variant.option)
    return next(other for other in variants if not other.option and other.integer8 == wide)


def pkg_config(variant: Variant, variants: list[Variant], runtime: list[str], options: argparse.Namespace) -> str:
    system = toolchains.system_named(options.system)
    if variant.choices:
        purpose = f"The variant {' '.join(variant.choices)} of scatterfit"
        libraries = [f"-Wl,-u,{system.symbol_prefix}{variant.library}_guard", f"-l{variant.library}"]
    else:
        purpose = "Legacy scattered-data interpolation routines"
        libraries = ["-lscatterfit", *runtime]
        if options.shared and system.has_rpath:
            libraries.insert(0, "-Wl,-rpath,${libdir}")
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


def promotions(choice: str) -> str:
    """Each compiler's flags for "real8" or "integer8", for CMake to choose among."""
    return ";".join(
        f"$<$<COMPILE_LANG_AND_ID:Fortran,{','.join(family.cmake_ids)}>:{flag}>"
        for family in toolchains.FAMILIES
        for flag in getattr(family, choice)
    )


def cmake_target(variant: Variant, variants: list[Variant]) -> str:
    base = base_of(variant, variants)
    properties = {
        "IMPORTED_LOCATION": f"${{_scatterfit_lib}}/lib{variant.library}.a" * bool(variant.choices),
        "INTERFACE_LINK_LIBRARIES": target(base) if variant.option else "scatterfit::_core",
        "INTERFACE_INCLUDE_DIRECTORIES": f"${{_scatterfit_modules}}/{variant.folder}" * variant.on_request,
        "INTERFACE_COMPILE_DEFINITIONS": ";".join(variant.macros),
        "INTERFACE_SCATTERFIT_INTEGER_BITS": "64" if variant.integer8 else "32",
        f"INTERFACE_SCATTERFIT_{variant.subject.upper()}": variant.option,
    }
    if variant.choices and not variant.on_request:
        properties["INTERFACE_COMPILE_OPTIONS"] = promotions(variant.choices[-1])
    listed = "".join(f'\n  {key} "{value}"' for key, value in properties.items() if value)
    return (
        f"\nadd_library({target(variant)} {'STATIC' if variant.choices else 'INTERFACE'} IMPORTED)\n"
        f"set_target_properties({target(variant)} PROPERTIES{listed})\n"
    )


def cmake(variants: list[Variant], runtime: list[str], include: str, compiler: toolchains.Compiler) -> str:
    subjects = dict.fromkeys(variant.subject.upper() for variant in variants if variant.option)
    values = {
        "TARGETS": " ".join(map(target, variants[1:])),
        "INCLUDE": include,
        "RUNTIME": ";".join(runtime),
        "COMPILER": compiler.identity,
        "MODULES": " ".join(f"./{each.folder}/{name}.f90" for each in variants for name in each.modules),
        "STRICT_GFORTRAN": str(toolchains.STRICT_GFORTRAN),
        "ALLOW_MISMATCH": toolchains.ALLOW_MISMATCH,
        "CHOICES": ";".join(f"SCATTERFIT_{name}" for name in ["INTEGER_BITS", *subjects]),
    }
    opening = re.sub(r"@(\w+)@", lambda name: values[name[1]], CMAKE.read_text("utf-8"))
    return opening + "".join(cmake_target(variant, variants) for variant in variants)


def described(variant: Variant) -> dict[str, object]:
    plain = ("integer8", "option", "library", "folder", "modules", "macros", "prefix")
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


def write_all(options: argparse.Namespace, compiler: toolchains.Compiler) -> None:
    variants = read_variants(options.tables)
    runtime = compiler.runtime_libraries(toolchains.system_named(options.system))
    catalogue = {
        "compiler": compiler.identity,
        "runtime": runtime,
        "include": options.include,
        "variants": list(map(described, variants)),
    }
    texts = {
        "scatterfit.json": json.dumps(catalogue, indent=1),
        "cmake/scatterfit/scatterfitConfig.cmake": cmake(variants, runtime, options.include, compiler),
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
    parser.add_argument("--system", required=True, help="Meson's name for the one that the libraries run on")
    parser.add_argument("--include", required=True, help="the header's folder, from that of the libraries")
    parser.add_argument("--shared", action="store_true", help="whether there is a shared library to find at run time")
    split = sys.argv.index("--")
    write_all(parser.parse_args(sys.argv[1:split]), toolchains.Compiler.run_by(sys.argv[split + 1 :]))
