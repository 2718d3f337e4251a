"""The `config` command."""

import argparse
import io
import sys

from .._relink import config, variants
from .options import add_variant_options, chosen_variant

# What `config` can print, in the order of a command line.
_PRINTED = {
    "fflags": (config.fortran_flags, "flags for the Fortran compiler that FC names, or gfortran"),
    "cflags": (config.c_flags, "flags for a C compiler"),
    "sources": (config.interface_sources, "the sources of the interface modules"),
    "libs": (config.libraries, "the libraries to link"),
    "pkg_config_dir": (config.pkg_config_dir, "the folder for PKG_CONFIG_PATH"),
    "cmake_dir": (config.cmake_dir, "the folder for CMake's scatterfit_DIR"),
}


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.epilog = "With nothing chosen, prints --fflags and --libs."
    printed = command.add_argument_group("what to print")
    for name, (_, purpose) in _PRINTED.items():
        printed.add_argument(f"--{name.replace('_', '-')}", action="store_true", help=purpose)
    printed.add_argument(
        "--module", action="append", metavar="NAME", help="the source of a module that a program USEs; may be repeated"
    )
    add_variant_options(command)


def run(options: argparse.Namespace) -> int:
    choice = chosen_variant(options)
    chosen = [name for name in _PRINTED if getattr(options, name)]
    if options.module:
        if chosen:
            raise variants.UsageError("--module prints a source file: ask for the flags in a command of their own")
        config.tell_of_sheppack(choice, options.module)
        print(variants.module_source(choice, options.module), end="")
        return 0
    chosen = chosen or ["fflags", "libs"]
    config.tell_of_risks(choice, for_fortran="fflags" in chosen or ("libs" in chosen and "cflags" not in chosen))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="\n")  # a shell on Windows may keep a carriage return as part of the last flag
    print(*[word for name in chosen for word in _PRINTED[name][0](choice)])
    return 0
