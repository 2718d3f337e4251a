"""The `verify` command."""

import argparse
import json
import sys
from pathlib import Path

from .. import _verify as verify
from .._verify import figures


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--all", action="store_true", help="print every check, not only the misses and known differences"
    )
    command.add_argument("--json", action="store_true", help="print the results as JSON")
    command.add_argument("--plot", metavar="DIR", type=Path, help="also redraw the papers' figures into DIR")


def run(options: argparse.Namespace) -> int:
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
