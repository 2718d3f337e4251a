"""Copy a Fortran source under other module names, so that several builds of it link into one library.

Usage: copy_module.py SOURCE COPY MODULE=SUFFIX...
A later suffix for a module replaces an earlier one.
"""

import re
import sys
from pathlib import Path


def write_if_changed(path: Path, text: str) -> None:
    """A file that keeps its date is not compiled again."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    source, copy, *pairs = sys.argv[1:]
    suffixes = dict(pair.split("=") for pair in pairs)
    text = Path(source).read_text(encoding="utf-8")
    pattern = rf"\bsf_({'|'.join(suffixes)})\b"
    write_if_changed(Path(copy), re.sub(pattern, lambda name: f"{name[0]}_{suffixes[name[1]]}", text))
