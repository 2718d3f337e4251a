"""The `scan` command."""

import argparse
import json
from pathlib import Path

from .._relink import scan
from .._relink.source.tree import Tree
from .options import add_reading_options, macros


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.description = "Read a Fortran program, and say how to relink it. It builds nothing and changes nothing."
    command.epilog = (
        "Exits with 0 if the program should relink, 1 if there are problems or no calls, and 2 if a path "
        "cannot be read."
    )
    command.add_argument("paths", metavar="PATH", type=Path, nargs="+", help="the files and folders of one program")
    command.add_argument("--json", action="store_true", help="print the findings as JSON")
    program = command.add_argument_group("how the program is built", "Without these, scan looks in its build files.")
    for option, subject in (("--real8", "REAL"), ("--integer8", "INTEGER")):
        program.add_argument(option, action=argparse.BooleanOptionalAction, help=f"default {subject} has 8 bytes")
    add_reading_options(command)


def run(options: argparse.Namespace) -> int:
    findings = scan.examine(Tree(options.paths, macros(options), options.folders), options.real8, options.integer8)
    given = {"-D": options.defined, "-U": options.undefined, "-I": options.folders}
    reading = [f"{flag}{value}" for flag, values in given.items() for value in values]
    print(json.dumps(scan.as_json(findings, reading), indent=1) if options.json else scan.as_text(findings, reading))
    return 0 if findings.should_relink else 1
