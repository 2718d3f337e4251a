"""Import a package that only some features need."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any

_EXTRAS = {
    "matplotlib": "plot",
    "xarray": "xarray",
    "dask": "dask",
    "tqdm": "progress",
    "scipy": "scipy",
    "shapely": "polygons",
    "sklearn": "sklearn",
    "pyproj": "map",
}


_extra_for_all: ContextVar[str | None] = ContextVar("extra_for_all", default=None)


@contextmanager
def advising_extra(extra: str) -> Iterator[None]:
    """Within a job that one extra serves, advise that one for any missing package, so that the user installs once."""
    token = _extra_for_all.set(extra)
    try:
        yield
    finally:
        _extra_for_all.reset(token)


def require(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        import_module(package)
        return import_module(module)
    except ImportError as error:
        extra = _extra_for_all.get() or _EXTRAS[package]
        raise ImportError(
            f"{purpose} needs {package}. Install the extra scatterfit-legacy[{extra}]: "
            f"in a checkout, pip install '.[{extra}]'."
        ) from error
