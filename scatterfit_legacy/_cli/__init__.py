"""The scatterfit-legacy command. Each command is a module here, with `add_arguments` and `run`."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from .._relink.variants import UsageError

_COMMANDS = {
    "scan": "read a Fortran program, and say how to relink it",
    "compare": "compile and run your copy of the old routines, and say whether ours give its numbers",
    "config": "print the flags that link a Fortran or C program",
    "check": "say whether each routine in a program is ours",
    "verify": "check every method against published figures and the original programs; exit 1 on a miss",
}


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that the arguments name is imported, so that each starts quickly."""
    parser = argparse.ArgumentParser(prog="scatterfit-legacy", description="Legacy scattered-data interpolators.")
    named = next((argument for argument in arguments if not argument.startswith("-")), None)
    parser.add_argument("--version", action="version", version=version("scatterfit-legacy"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose)
        if name == named:
            module = import_module(f".{name}", __name__)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        options = _parser(arguments).parse_args(arguments)
        return int(options.run(options))
    except UsageError as error:
        print(f"scatterfit-legacy: {error}", file=sys.stderr)
        return 2
