"""Measure the speed and memory targets, as Markdown tables."""

import argparse
import os
import platform
from functools import partial
from importlib import import_module
from pathlib import Path

import scipy
from classes.release import LAST_RELEASE, beside_release

from scatterfit_legacy._native.core import core

# Every module in these folders lists its sections in SECTIONS.
SECTIONS = {
    section.__name__: section
    for folder in ("classes", "legacy", "drivers")
    for path in sorted(Path(__file__).parent.glob(f"{folder}/[!_]*.py"))
    for section in import_module(f"{folder}.{path.stem}").SECTIONS
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"run only these of {', '.join(SECTIONS)}")
    parser.add_argument(
        "--against", default=LAST_RELEASE, metavar="REF", help="the git reference that beside_release compares with"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    sections = SECTIONS | {"beside_release": partial(beside_release, arguments.against)}
    code_path = ("baseline", "AVX2", "AVX-512")[core.core_best_build()]
    print(f"{os.cpu_count()} cores, {platform.machine()}, {code_path} code, SciPy {scipy.__version__}")
    for name in arguments.sections or sections:
        sections[name]()


if __name__ == "__main__":
    main()
