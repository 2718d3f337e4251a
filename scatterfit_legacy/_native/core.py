"""Load the compiled core."""

import os
from importlib import import_module
from types import ModuleType
from typing import Any

try:
    extension: Any = import_module("scatterfit_legacy._core")
except ModuleNotFoundError as error:
    raise ImportError(
        "scatterfit_legacy was imported from a source folder, which has no compiled core. "
        "Run Python from another folder, or use the editable install that `make test` sets up."
    ) from error

# The procedures of all the modules in fortran/bindings/*_bindings.f90, under their own names.
core: Any = ModuleType("core")
for _name, _module in vars(extension).items():
    if _name.endswith("_bindings"):
        vars(core).update(vars(_module))

# The idle OpenMP team ends before each fork, because a child would wait for it for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=core.core_release_threads)


def code(name: str) -> int:
    """A constant of fortran/core/codes.f90."""
    return int(getattr(extension.sf_codes, name))


MAX_DIMS = code("max_dims")
