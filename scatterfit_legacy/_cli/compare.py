"""The ``compare`` command. ``scatterfit-legacy compare --help`` lists its options and exit codes.

**The build.** It leaves out your main program, and compiles the copy as old code expects, with static local variables,
unless it has allocatable ones. Without ``--with`` it takes the form that the copy declares; a ``-double`` option makes
default REAL 8 bytes. If the copy calls a routine that no file defines, it tries LAPACK and BLAS. A fit is tested
through its first evaluator, on 3 to 630 nodes.

**The same to rounding** means a difference of at most 1e-9 of the results' range in double precision, or 1e-4 in
single. It may reach 1e-6 or 1e-2 if a nudge of the input's last bits moves the copy's own results by a thirtieth as
much.

**A documented difference** is one of these:

- Constants in single precision, as in Algorithm 790, or small terms that QSHEPM drops: in Shepard's methods in double
  precision, up to 1e-5.
- A nearly flat neighbourhood, which rounding widens or not: in Shepard's methods in single precision, on the tracks,
  up to 1e-2 at no more than a quarter of the points.
- Ties that are broken in another way: on the lattices, in Akima's routines and LSHEP.
- Thin triangles in Akima's ``ncar`` edition: on the larger inputs, at no more than a quarter of the points.
- A rectangle that LOTPS refuses as crowded or ill-conditioned: on the larger inputs, and on that with nearly empty
  rectangles.
- Bad input that stops one side, while the other returns: where ours refuses it, and the copy gives no numbers either.

**With** ``--json`` it prints a list, with an object for each routine: ``routine``, ``option``, and the ``verdict``,
``difference``, ``case`` and ``reason`` of its worst input. ``cases`` has those four for every input. A verdict is
``same``, ``documented``, ``different``, ``not_built``, ``crashes``, ``hangs`` or ``not_compared``. ``matches`` is null,
or the option of another edition that gives the copy's numbers, which is empty for ACM's CSHEP2.
"""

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
