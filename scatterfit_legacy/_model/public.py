"""Pickles name the public classes as the package exports them, since only that name is promised to stay."""

import copyreg
import pkgutil
import sys
from abc import ABCMeta
from typing import Any


class PublicClass(ABCMeta):
    """The metaclass of those classes."""


def _reduce_class(cls: PublicClass) -> Any:
    package = __name__.partition(".")[0]
    if getattr(sys.modules[package], cls.__qualname__, None) is not cls:
        return cls.__qualname__
    return pkgutil.resolve_name, (f"{package}:{cls.__qualname__}",)


copyreg.pickle(PublicClass, _reduce_class)
