"""Import a package that only some features need."""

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


def require(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        import_module(package)
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package}. Install the extra scatterfit-legacy[{_EXTRAS[package]}]: "
            f"in a checkout, pip install '.[{_EXTRAS[package]}]'."
        ) from error
