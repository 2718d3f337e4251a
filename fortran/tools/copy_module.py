"""Copy a Fortran source under other module names, so that several builds of it link into one library.

Usage: copy_module.py SOURCE COPY SUFFIX MODULE...
"""

import re
import sys
from pathlib import Path


def write_if_changed(path: Path, text: str) -> None:
    """A file that keeps its date is not compiled again."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    source, copy, suffix, *modules = sys.argv[1:]
    pattern = rf"\bsf_({'|'.join(modules)})\b"
    text = Path(source).read_text(encoding="utf-8")
    write_if_changed(Path(copy), re.sub(pattern, rf"sf_\1_{suffix}", text))
