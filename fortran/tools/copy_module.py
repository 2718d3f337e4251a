"""Copy a Fortran source under other module names, so that several builds of it link into one library.

Usage: copy_module.py SOURCE COPY SUFFIX MODULE...
"""

import re
import sys
from pathlib import Path

if __name__ == "__main__":
    source, copy, suffix, *modules = sys.argv[1:]
    pattern = rf"\bsf_({'|'.join(modules)})\b"
    text = Path(source).read_text(encoding="utf-8")
    Path(copy).write_text(re.sub(pattern, rf"sf_\1_{suffix}", text), encoding="utf-8")
