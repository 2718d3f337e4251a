"""The options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from .._relink import variants


def add_variant_options(command: argparse.ArgumentParser) -> None:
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


def chosen_variant(options: argparse.Namespace) -> variants.Choice:
    return variants.Choice(options.integer8, options.real8, options.requested)


def add_reading_options(command: argparse.ArgumentParser) -> None:
    reading = command.add_argument_group(
        "how the sources are read", "With any -D or -U, the build is taken to define no other macro."
    )
    reading.add_argument(
        "--fflags",
        metavar="FLAGS",
        help="the compiler's flags that change kinds or calls, as --fflags='-freal-8-real-4'",
    )
    repeated: dict[str, Any] = {"action": "append", "default": []}
    reading.add_argument("-D", dest="defined", metavar="NAME[=VALUE]", help="define a macro", **repeated)
    reading.add_argument("-U", dest="undefined", metavar="NAME", help="leave a macro undefined", **repeated)
    reading.add_argument("-I", dest="folders", metavar="DIR", type=Path, help="a folder of included files", **repeated)


def macros(options: argparse.Namespace) -> dict[str, str | None]:
    """Each macro's value, or None for one that is undefined."""
    pairs = [macro.partition("=") for macro in options.defined]
    return {name: value if sign else "1" for name, sign, value in pairs} | dict.fromkeys(options.undefined)
