"""The `compare` command."""

import argparse
import contextlib
import json
import math
import shlex
from pathlib import Path

from .._relink import compare
from .._relink.source.tree import Tree
from .._relink.variants import UsageError
from .options import add_reading_options, add_variant_options, chosen_variant, macros


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.description = (
        "Compile your copy of the old routines with FC, in a temporary folder, and run it and ours on the "
        "same inputs. This runs the code in your files, so use it only on code that you trust. FFLAGS and LDFLAGS "
        "are added to the copy's build."
    )
    command.epilog = (
        "Exits with 0 if every routine agrees, 1 if one differs or fails, and 2 if nothing could be compared."
    )
    command.add_argument(
        "paths", metavar="FILE", type=Path, nargs="+", help="the old routines, and any files that they need"
    )
    command.add_argument("--json", action="store_true", help="print every case's result as JSON")
    command.add_argument(
        "--timeout", metavar="SECONDS", type=_seconds, default=10, help="the limit on each run (default: %(default)s)"
    )
    command.add_argument("--module", action="append", metavar="NAME", help="as for config; the files show it anyway")
    add_variant_options(command)
    add_reading_options(command)


def run(options: argparse.Namespace) -> int:
    choice = chosen_variant(options)
    try:
        fflags = shlex.split(options.fflags or "")
    except ValueError as error:
        raise UsageError(f"cannot read --fflags: {error}") from error
    rows = compare.examine(Tree(options.paths, macros(options), options.folders), choice, options.timeout, fflags)
    print(json.dumps(compare.as_json(rows), indent=1) if options.json else compare.as_text(rows))
    return compare.exit_status(rows)
