"""Progress bars, moved by the core's heartbeat."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from .._inputs.optional import require
from .._native.heartbeat import listening


class Progress:
    """Work that comes in steps, each a call of the core."""

    def __init__(self, bar: Any = None) -> None:
        self._bar, self._before, self._step = bar, 0, 0

    def begin(self, size: int) -> None:
        """The last step is done, and one of this size starts."""
        if self._bar is not None:
            self._before, self._step = self._before + self._step, size
            self.show(0.0)

    def show(self, fraction_done: float) -> None:
        self._bar.update(max(0, self._before + int(fraction_done * self._step) - self._bar.n))


def progress_bar(wanted: bool, total: int, **style: Any) -> AbstractContextManager[Progress]:
    return _shown(total, style) if wanted else nullcontext(Progress())


@contextmanager
def _shown(total: int, style: dict[str, Any]) -> Iterator[Progress]:
    with require("tqdm", "progress=True").tqdm(total=total, unit_scale=True, **style) as bar:
        progress = Progress(bar)
        with listening(progress.show):
            yield progress
        progress.begin(0)
