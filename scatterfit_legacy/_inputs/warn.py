"""The package's warnings, which point at the user's own line."""

import sys
import warnings


class OvershootWarning(UserWarning):
    """A result inside the nodes' bounding box lies more than twice its field's range beyond that range.

    There is no warning where the surface only follows a clear trend of the data, such as a plane.
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "scatterfit_legacy":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
