"""During a long job the core calls back now and then, so that Ctrl-C is heard and progress shown."""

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
