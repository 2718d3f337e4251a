"""The scatterfit-legacy command. Each command is a module here, with `add_arguments` and `run`."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from .._relink.variants import UsageError

_COMMANDS = {
    "grid": "fit a surface to a file of points, and write it as a map",
    "scan": "read a Fortran program, and say how to relink it",
    "compare": "compile and run your copy of the old routines, and say whether ours give its numbers",
    "config": "print the flags that link a Fortran or C program",
    "check": "say whether each routine in a program is ours",
    "verify": "check every method against published figures and the original programs; exit 1 on a miss",
}
# What a shell reports of a command that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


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


def _run(arguments: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may not suit the terminal's encoding
    try:
        options = _parser(arguments).parse_args(arguments)
        return int(options.run(options))
    finally:
        if sys.stdout:
            sys.stdout.flush()


def _drop_unwritten_output() -> None:
    """Python would otherwise try again as it exits, and report that failure too."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return _run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        return _PIPE_CLOSED
    except (UsageError, OSError) as error:
        with contextlib.suppress(OSError):
            print(f"scatterfit-legacy: {error}", file=sys.stderr)
        return 2
    finally:
        _drop_unwritten_output()
