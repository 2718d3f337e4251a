"""The `check` command."""

import argparse
from pathlib import Path

from .._relink import check


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.epilog = "Exits with 1 if a routine is not ours or there is none, and with 2 if the program cannot be read."
    command.add_argument("program", metavar="PROGRAM", type=Path, help="a linked program, not stripped")


def run(options: argparse.Namespace) -> int:
    findings = check.examine(options.program)
    print(check.as_text(findings))
    return 0 if findings and all(finding.ours for finding in findings) else 1
