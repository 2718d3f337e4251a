"""The scatterfit-legacy command."""

import argparse
import json
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from . import config, figures, verify


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scatterfit-legacy", description="Legacy scattered-data interpolators.")
    parser.add_argument("--version", action="version", version=version("scatterfit-legacy"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    checking = commands.add_parser("verify", help="compute every published figure afresh; exit 1 on a miss")
    checking.add_argument("--json", action="store_true", help="print the results as JSON")
    checking.add_argument("--plot", metavar="DIR", type=Path, help="also redraw the papers' figures into DIR")
    checking.set_defaults(run=_run_verify)

    linking = commands.add_parser(
        "config",
        help="print the flags that link a Fortran or C program",
        epilog="With nothing chosen, prints --fflags and --libs.",
    )
    for flag, purpose in (
        ("--fflags", "flags for gfortran"),
        ("--cflags", "flags for a C compiler"),
        ("--libs", "the libraries to link"),
        ("--real8", "for drivers whose default REAL has 8 bytes: LOTPS takes double precision"),
        ("--sources", "the sources of the interface modules, for another version of gfortran"),
        ("--pkg-config-dir", "the folder for PKG_CONFIG_PATH"),
    ):
        linking.add_argument(flag, action="store_true", help=purpose)
    linking.set_defaults(run=_run_config)
    return parser


def _run_verify(options: argparse.Namespace) -> int:
    checks = verify.run_checks()
    print(json.dumps(verify.as_json(checks), indent=1) if options.json else verify.as_text(checks))
    if options.plot is not None:
        try:
            for path in figures.draw_figures(options.plot):
                print(f"drew {path}", file=sys.stderr)
        except (ImportError, OSError) as error:
            print(f"scatterfit-legacy: cannot draw the figures: {error}", file=sys.stderr)
            return 2
    return 0 if all(check.passed for check in checks) else 1


def _run_config(options: argparse.Namespace) -> int:
    words = {
        "fflags": config.fortran_flags(options.real8),
        "cflags": config.c_flags(options.real8),
        "sources": config.interface_sources(),
        "libs": config.libraries(options.real8),
        "pkg_config_dir": config.pkg_config_dir(),
    }
    chosen = [name for name in words if getattr(options, name)] or ["fflags", "libs"]
    print(*(word for name in chosen for word in words[name]))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    return int(options.run(options))
