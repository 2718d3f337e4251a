"""Measure the speed and memory targets, as Markdown tables."""

import argparse
import inspect
import os
import platform
from importlib import import_module
from pathlib import Path

import scipy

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
    parser.add_argument("--against", metavar="REF", help="a git reference, for the sections that compare with one")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    code_path = ("baseline", "AVX2", "AVX-512")[core.core_best_build()]
    print(f"{os.cpu_count()} cores, {platform.machine()}, {code_path} code, SciPy {scipy.__version__}")
    for name in arguments.sections or SECTIONS:
        if "reference" not in inspect.signature(SECTIONS[name]).parameters:
            SECTIONS[name]()
        elif arguments.against:
            SECTIONS[name](arguments.against)
        else:
            print(f"\n{name} is skipped: give --against a git reference, such as the last release.")


if __name__ == "__main__":
    main()
