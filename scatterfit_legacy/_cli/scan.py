"""The `scan` command."""

import argparse
import json
import os
from pathlib import Path

from .._relink import scan
from .._relink.source.text import FIXED_SUFFIXES
from .._relink.source.tree import Tree
from .._relink.variants import UsageError
from .options import add_reading_options, macros


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.description = "Read a Fortran program, and say how to relink it. It builds nothing and changes no file."
    command.epilog = (
        "Exits with 0 if the program should relink, 1 if there are problems or no calls, and 2 if a path "
        "cannot be read or written."
    )
    command.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="the files and folders of one program")
    command.add_argument("--json", action="store_true", help="print the findings as JSON")
    command.add_argument(
        "--adapters",
        metavar="FILE",
        type=Path,
        help="write routines that forward copies with other names or an added IER to ours; FILE.f90 must be new",
    )
    program = command.add_argument_group("how the program is built", "Without these, scan looks in its build files.")
    for option, subject in (("--real8", "REAL"), ("--integer8", "INTEGER")):
        program.add_argument(option, action=argparse.BooleanOptionalAction, help=f"default {subject} has 8 bytes")
    add_reading_options(command)


def run(options: argparse.Namespace) -> int:
    if options.adapters and os.path.lexists(options.adapters):
        raise UsageError(f"{options.adapters} exists, and scan overwrites nothing: name a new file")
    if options.adapters and options.adapters.suffix.lower() in FIXED_SUFFIXES:
        raise UsageError(f"the adapters are in free form, so name the file {options.adapters.with_suffix('.f90')}")
    tree = Tree(options.paths, macros(options), options.folders)
    findings = scan.examine(tree, scan.Stated(options.real8, options.integer8, options.fflags), options.adapters)
    tree.progress.clear()
    given = {"-D": options.defined, "-U": options.undefined, "-I": options.folders}
    reading = [f"{flag}{value}" for flag, values in given.items() for value in values]
    print(json.dumps(scan.as_json(findings, reading), indent=1) if options.json else scan.as_text(findings, reading))
    return 0 if findings.should_relink else 1
