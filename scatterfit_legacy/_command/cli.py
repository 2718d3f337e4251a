"""The scatterfit-legacy command."""

import argparse
import json
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from . import check, config, figures, variants, verify

# What `config` can print, in the order of a command line.
_PRINTED = {
    "fflags": (config.fortran_flags, "flags for the Fortran compiler that FC names, or gfortran"),
    "cflags": (config.c_flags, "flags for a C compiler"),
    "sources": (config.interface_sources, "the sources of the interface modules"),
    "libs": (config.libraries, "the libraries to link"),
    "pkg_config_dir": (config.pkg_config_dir, "the folder for PKG_CONFIG_PATH"),
    "cmake_dir": (config.cmake_dir, "the folder for CMake's scatterfit_DIR"),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scatterfit-legacy", description="Legacy scattered-data interpolators.")
    parser.add_argument("--version", action="version", version=version("scatterfit-legacy"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    checking = commands.add_parser(
        "verify", help="check every method against published figures and the original programs; exit 1 on a miss"
    )
    checking.add_argument(
        "--all", action="store_true", help="print every check, not only the misses and known differences"
    )
    checking.add_argument("--json", action="store_true", help="print the results as JSON")
    checking.add_argument("--plot", metavar="DIR", type=Path, help="also redraw the papers' figures into DIR")
    checking.set_defaults(run=_run_verify)

    linking = commands.add_parser(
        "config",
        help="print the flags that link a Fortran or C program",
        epilog="With nothing chosen, prints --fflags and --libs.",
    )
    printed = linking.add_argument_group("what to print")
    for name, (_, purpose) in _PRINTED.items():
        printed.add_argument(f"--{name.replace('_', '-')}", action="store_true", help=purpose)
    printed.add_argument(
        "--module", action="append", metavar="NAME", help="the source of a module that a program USEs; may be repeated"
    )
    program = linking.add_argument_group("how the program is built")
    program.add_argument("--real8", action="store_true", help="default REAL has 8 bytes: LOTPS takes double precision")
    program.add_argument("--integer8", action="store_true", help="default INTEGER has 8 bytes, in every routine")
    program.add_argument(
        "--with",
        dest="requested",
        action="append",
        default=[],
        choices=variants.options(),
        metavar="OPTION",
        help="also link routines that exist in several forms: %(choices)s; may be repeated",
    )
    linking.set_defaults(run=_run_config)

    examining = commands.add_parser("check", help="say whether each routine in a program is ours; exit 1 if one is not")
    examining.add_argument("program", metavar="PROGRAM", type=Path, help="a linked program, not stripped")
    examining.set_defaults(run=_run_check)
    return parser


def _run_verify(options: argparse.Namespace) -> int:
    checks = verify.run_checks()
    print(json.dumps(verify.as_json(checks), indent=1) if options.json else verify.as_text(checks, options.all))
    if options.plot is not None:
        try:
            for path in figures.draw_figures(options.plot):
                print(f"drew {path}", file=sys.stderr)
        except (ImportError, OSError) as error:
            print(f"scatterfit-legacy: cannot draw the figures: {error}", file=sys.stderr)
            return 2
    return 0 if all(each.passed for each in checks) else 1


def _run_config(options: argparse.Namespace) -> int:
    choice = variants.Choice(options.integer8, options.real8, options.requested)
    chosen = [name for name in _PRINTED if getattr(options, name)]
    if options.module:
        if chosen:
            raise variants.UsageError("--module prints a source file: ask for the flags in a command of their own")
        print(variants.module_source(choice, options.module), end="")
        return 0
    chosen = chosen or ["fflags", "libs"]
    config.tell_of_risks(choice, for_fortran="fflags" in chosen or ("libs" in chosen and "cflags" not in chosen))
    print(*[word for name in chosen for word in _PRINTED[name][0](choice)])
    return 0


def _run_check(options: argparse.Namespace) -> int:
    findings = check.examine(options.program)
    print(check.as_text(findings))
    return 0 if findings and all(finding.ours for finding in findings) else 1


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = _parser().parse_args(arguments)
        return int(options.run(options))
    except variants.UsageError as error:
        config.tell(str(error))
        return 2
