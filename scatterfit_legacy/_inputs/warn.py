"""The package's warnings, which point at the user's own line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_withheld: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar("withheld", default=None)


class OvershootWarning(UserWarning):
    """A result inside the nodes' bounding box lies more than twice its field's range beyond that range.

    A call or a gradient gives it, even if `bounds` then clip the result. There is no warning where the surface only
    follows a clear trend of the data, such as a plane.
    """


@contextmanager
def quietly() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Without the package's warnings, as for a trial fit. Unlike `warnings.catch_warnings`, it spares other threads.

    It gives the list to which the messages go instead, with their categories.
    """
    withheld: list[tuple[str, type[Warning]]] = []
    token = _withheld.set(withheld)
    try:
        yield withheld
    finally:
        _withheld.reset(token)


class AccuracyWarning(UserWarning):
    """The surface is likely to be poor: far worse than linear interpolation between the nodes, or spoiled by a slip.

    It comes when the fit is made, and names the likely cause and a remedy.
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    if (withheld := _withheld.get()) is not None:
        withheld.append((message, category))
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "scatterfit_legacy":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
