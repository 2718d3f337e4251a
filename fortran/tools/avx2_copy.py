"""Copy a Fortran source under other module names, so that both builds link into one library.

Usage: avx2_copy.py SOURCE COPY MODULE...
"""

import re
import sys
from pathlib import Path

if __name__ == "__main__":
    source, copy, *modules = sys.argv[1:]
    pattern = rf"\bsf_({'|'.join(modules)})\b"
    text = Path(source).read_text(encoding="utf-8")
    Path(copy).write_text(re.sub(pattern, r"sf_\1_avx2", text), encoding="utf-8")
