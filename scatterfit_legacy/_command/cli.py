"""The scatterfit-legacy command."""

import argparse
import contextlib
import io
import json
import math
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

from . import check, compare, config, figures, scan, variants, verify
from .source.tree import Tree

# What `config` can print, in the order of a command line.
_PRINTED = {
    "fflags": (config.fortran_flags, "flags for the Fortran compiler that FC names, or gfortran"),
    "cflags": (config.c_flags, "flags for a C compiler"),
    "sources": (config.interface_sources, "the sources of the interface modules"),
    "libs": (config.libraries, "the libraries to link"),
    "pkg_config_dir": (config.pkg_config_dir, "the folder for PKG_CONFIG_PATH"),
    "cmake_dir": (config.cmake_dir, "the folder for CMake's scatterfit_DIR"),
}

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def _add_variant_options(command: argparse.ArgumentParser) -> None:
    program = command.add_argument_group("how the program is built")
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


def _add_reading_options(command: argparse.ArgumentParser) -> None:
    reading = command.add_argument_group(
        "how the sources are read", "With any -D or -U, the build is taken to define no other macro."
    )
    repeated: dict[str, Any] = {"action": "append", "default": []}
    reading.add_argument("-D", dest="defined", metavar="NAME[=VALUE]", help="define a macro", **repeated)
    reading.add_argument("-U", dest="undefined", metavar="NAME", help="leave a macro undefined", **repeated)
    reading.add_argument("-I", dest="folders", metavar="DIR", type=Path, help="a folder of included files", **repeated)


def _add_scan(commands: Commands) -> None:
    scanning = commands.add_parser(
        "scan",
        help="read a Fortran program, and say how to relink it",
        description="Read a Fortran program, and say how to relink it. It builds nothing and changes nothing.",
        epilog="Exits with 0 if the program should relink, 1 if there are problems or no calls, and 2 if a path "
        "cannot be read.",
    )
    scanning.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="the files and folders of one program")
    scanning.add_argument("--json", action="store_true", help="print the findings as JSON")
    program = scanning.add_argument_group("how the program is built", "Without these, scan looks in its build files.")
    for option, subject in (("--real8", "REAL"), ("--integer8", "INTEGER")):
        program.add_argument(option, action=argparse.BooleanOptionalAction, help=f"default {subject} has 8 bytes")
    _add_reading_options(scanning)
    scanning.set_defaults(run=_run_scan)


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def _add_compare(commands: Commands) -> None:
    comparing = commands.add_parser(
        "compare",
        help="compile and run your copy of the old routines, and say whether ours give its numbers",
        description="Compile your copy of the old routines with FC, in a temporary folder, and run it and ours on the "
        "same inputs. This runs the code in your files, so use it only on code that you trust. FFLAGS and LDFLAGS "
        "are added to the copy's build.",
        epilog="Exits with 0 if every routine agrees, 1 if one differs or fails, and 2 if nothing could be compared.",
    )
    comparing.add_argument(
        "paths", metavar="FILE", type=Path, nargs="+", help="the old routines, and any files that they need"
    )
    comparing.add_argument("--json", action="store_true", help="print every case's result as JSON")
    comparing.add_argument(
        "--timeout", metavar="SECONDS", type=_seconds, default=10, help="the limit on each run (default: %(default)s)"
    )
    comparing.add_argument("--module", action="append", metavar="NAME", help="as for config; the files show it anyway")
    _add_variant_options(comparing)
    _add_reading_options(comparing)
    comparing.set_defaults(run=_run_compare)


def _add_config(commands: Commands) -> None:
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
    _add_variant_options(linking)
    linking.set_defaults(run=_run_config)


def _add_check(commands: Commands) -> None:
    examining = commands.add_parser(
        "check",
        help="say whether each routine in a program is ours",
        epilog="Exits with 1 if a routine is not ours or there is none, and with 2 if the program cannot be read.",
    )
    examining.add_argument("program", metavar="PROGRAM", type=Path, help="a linked program, not stripped")
    examining.set_defaults(run=_run_check)


def _add_verify(commands: Commands) -> None:
    checking = commands.add_parser(
        "verify", help="check every method against published figures and the original programs; exit 1 on a miss"
    )
    checking.add_argument(
        "--all", action="store_true", help="print every check, not only the misses and known differences"
    )
    checking.add_argument("--json", action="store_true", help="print the results as JSON")
    checking.add_argument("--plot", metavar="DIR", type=Path, help="also redraw the papers' figures into DIR")
    checking.set_defaults(run=_run_verify)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scatterfit-legacy", description="Legacy scattered-data interpolators.")
    parser.add_argument("--version", action="version", version=version("scatterfit-legacy"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for add in (_add_scan, _add_compare, _add_config, _add_check, _add_verify):
        add(commands)
    return parser


def _tree(options: argparse.Namespace) -> Tree:
    pairs = [macro.partition("=") for macro in options.defined]
    macros = {name: value if sign else "1" for name, sign, value in pairs} | dict.fromkeys(options.undefined)
    return Tree(options.paths, macros, options.folders)


def _run_scan(options: argparse.Namespace) -> int:
    findings = scan.examine(_tree(options), options.real8, options.integer8)
    given = {"-D": options.defined, "-U": options.undefined, "-I": options.folders}
    reading = [f"{flag}{value}" for flag, values in given.items() for value in values]
    print(json.dumps(scan.as_json(findings, reading), indent=1) if options.json else scan.as_text(findings, reading))
    return 0 if findings.should_relink else 1


def _run_compare(options: argparse.Namespace) -> int:
    choice = variants.Choice(options.integer8, options.real8, options.requested)
    rows = compare.examine(_tree(options), choice, options.timeout)
    print(json.dumps(compare.as_json(rows), indent=1) if options.json else compare.as_text(rows))
    return compare.exit_status(rows)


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
        config.tell_of_sheppack(choice, options.module)
        print(variants.module_source(choice, options.module), end="")
        return 0
    chosen = chosen or ["fflags", "libs"]
    config.tell_of_risks(choice, for_fortran="fflags" in chosen or ("libs" in chosen and "cflags" not in chosen))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="\n")  # a shell on Windows may keep a carriage return as part of the last flag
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
