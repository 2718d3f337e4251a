"""Load the compiled core."""

import os
from importlib import import_module
from typing import Any

try:
    core: Any = import_module("scatterfit_legacy._core")
except ModuleNotFoundError as error:
    raise ImportError(
        "scatterfit_legacy was imported from a source folder, which has no compiled core. "
        "Run Python from another folder, or use the editable install that `make test` sets up."
    ) from error

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=core.core_release_threads)


def code(name: str) -> int:
    """A constant of fortran/core/codes.f90."""
    return int(getattr(core.sf_codes, name))


MAX_DIMS = code("max_dims")
