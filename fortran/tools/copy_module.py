"""Copy Fortran modules under other names, so that several builds of one source link into one library.

The copy of NAME.f90 is FOLDER/NAME_SUFFIX.f90. See "Generated code" in docs/architecture.md.
"""

import argparse
import re
from pathlib import Path


def write_if_changed(path: Path, text: str) -> None:
    """A file that keeps its date is not compiled again."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


def renamed(text: str, suffixes: dict[str, str]) -> str:
    """A name that already ends in _avx2 gets its suffix before that."""
    pattern = rf"\bsf_({'|'.join(suffixes)})(?=(_avx2)?\b)"
    return re.sub(pattern, lambda name: f"{name[0]}_{suffixes[name[1]]}", text)


def alias(name: str, suffix: str) -> str:
    return f"module sf_{name}_{suffix}\n  use sf_{name}\nend module sf_{name}_{suffix}\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sources", type=Path, nargs="+")
    parser.add_argument(
        "--rename",
        nargs="+",
        required=True,
        metavar="NAME=SUFFIX",
        help="sf_NAME becomes sf_NAME_SUFFIX; a later suffix for a name replaces an earlier one",
    )
    parser.add_argument("--alias", action="store_true", help="each copy only passes on its original's names")
    options = parser.parse_args()
    suffixes = dict(pair.split("=") for pair in options.rename)
    for source in options.sources:
        suffix = suffixes[source.stem]
        text = alias(source.stem, suffix) if options.alias else renamed(source.read_text(encoding="utf-8"), suffixes)
        write_if_changed(options.folder / f"{source.stem}_{suffix}.f90", text)
