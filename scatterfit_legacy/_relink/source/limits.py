"""What the reader refuses, so that its time and memory grow in step with the source. `_cli/scan.py` lists these."""

from pathlib import Path
from typing import NamedTuple

MAX_NESTING = 200  # of included files, #if, macros, brackets and constructs. It is GCC's limit for #include
MAX_EXPANSION = 10_000  # characters that one use of a macro may bring in, with those of the macros in it
MAX_REPEATS = 100  # times that a compiled file may obey each INCLUDE line, on average


class Fault(NamedTuple):
    """Why a file, or one statement, cannot be read."""

    path: Path
    line: int
    message: str
    statement: str = ""  # if the fault is confined to one
    is_limit: bool = False


class LimitError(Exception):
    """The rest of a file is not read."""

    def __init__(self, path: Path, line: int, message: str) -> None:
        self.fault = Fault(path, line, message, is_limit=True)


def too_deep(what: str) -> str:
    return f"{what} are nested more than {MAX_NESTING} deep, which is the limit"
