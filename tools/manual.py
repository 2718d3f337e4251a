"""The manual's blocks of code, for the tests and scripts that run them as they are printed.

Usage: manual.py PAGE WORDS   runs the page's one block that has these words, in a shell in the current folder.
"""

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    "golden/README.md",
    *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md")),
]


class Block(NamedTuple):
    page: str
    language: str
    text: str


def blocks(page: str, language: str | None = None) -> list[Block]:
    fenced = re.findall(r"(?ms)^ *```(\w*)\n(.*?)^ *```", (ROOT / page).read_text(encoding="utf-8"))
    return [Block(page, kind, text) for kind, text in fenced if language in (None, kind)]


def example(page: str, words: str) -> Block:
    found = [block for block in blocks(page) if words in block.text]
    if len(found) != 1:
        raise LookupError(f"{len(found)} blocks of {page} have {words!r}")
    return found[0]


if __name__ == "__main__":
    sys.exit(subprocess.run(["sh", "-ec", example(*sys.argv[1:]).text]).returncode)
