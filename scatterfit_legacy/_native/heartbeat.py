"""During a long job the core calls back now and then, so that Ctrl-C is heard and progress shown."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .core import core

SECONDS_PER_BEAT = 0.1

Listener = Callable[[float], Any]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)

core.core_set_heartbeat(seconds=SECONDS_PER_BEAT)


def beat(fraction_done: float) -> None:
    """For fortran/bindings/heartbeat.c. An exception here ends the core's job, and reaches its caller."""
    if (listener := _listener.get()) is not None:
        listener(fraction_done)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Pass on how much of each of this thread's jobs is done."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def interruptibly(job: Callable[[], Any]) -> Any:
    """Run another library's long call on a thread, so that this one hears Ctrl-C. The call itself runs to its end."""
    results, errors = [], []

    def run() -> None:
        try:
            results.append(job())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # no room for a thread
        return job()
    thread.join(SECONDS_PER_BEAT)
    while thread.is_alive():
        beat(0.0)
        thread.join(SECONDS_PER_BEAT)
    if errors:
        raise errors.pop()
    return results.pop()
