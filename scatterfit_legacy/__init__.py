"""Scattered-data interpolation: Franke and Nielson's, Franke's, Renka's, McLain's and Cătinaş's methods.

>>> import numpy as np
>>> import scatterfit_legacy as sf
>>> points = np.random.default_rng(0).random((200, 2))
>>> f = sf.RenkaShepard(points, points[:, 0] * points[:, 1])
>>> round(float(f(0.5, 0.4)), 9)
0.2
"""

from importlib.metadata import version as _installed_version

from . import golden, legacy
from ._griddata import griddata
from ._interpolator import Interpolator
from ._shepard import FrankeNielsonShepard, RenkaShepard
from ._thin_plate import LocalThinPlate
from ._triangles import FrankeNielsonTriangle, LagrangeTriangle, McLainTriangle

__all__ = [
    "FrankeNielsonShepard",
    "FrankeNielsonTriangle",
    "Interpolator",
    "LagrangeTriangle",
    "LocalThinPlate",
    "McLainTriangle",
    "RenkaShepard",
    "golden",
    "griddata",
    "legacy",
]


def __getattr__(name: str) -> str:
    if name == "__version__":
        return _installed_version("scatterfit-legacy")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


# Pickles name a class by its module, and only this one is promised to stay.
for _method in (
    FrankeNielsonShepard,
    FrankeNielsonTriangle,
    LagrangeTriangle,
    LocalThinPlate,
    McLainTriangle,
    RenkaShepard,
):
    _method.__module__ = __name__
