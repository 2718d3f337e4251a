"""A sign of life on standard error while a large tree is read."""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

_LARGE_COUNT, _LARGE_BYTES = 500, 5_000_000
_SECONDS_ON_A_TERMINAL, _SECONDS_IN_A_LOG = 0.2, 5.0


class Progress:
    """A terminal gets one line that is rewritten, and a log a new line now and then."""

    def __init__(self, files: Sequence[Path]) -> None:
        sizes = (os.path.getsize(path) for path in files if os.path.isfile(path))
        self._is_wanted = sys.stderr is not None and (len(files) >= _LARGE_COUNT or sum(sizes) >= _LARGE_BYTES)
        self._on_terminal = self._is_wanted and sys.stderr.isatty()
        self._due, self._width = 0.0, 0

    def show(self, doing: str) -> None:
        if self._is_wanted and time.monotonic() >= self._due:
            self._due = time.monotonic() + (_SECONDS_ON_A_TERMINAL if self._on_terminal else _SECONDS_IN_A_LOG)
            line = f"scatterfit-legacy: {doing}".ljust(self._width)
            self._width = len(line) * self._on_terminal
            print(line, end="\r" if self._on_terminal else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)
