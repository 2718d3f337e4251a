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
from ._base.interpolator import Interpolator
from ._base.overshoot import *  # noqa: F403
from ._methods.adaptive import AdaptiveSpline
from ._methods.elements import *  # noqa: F403
from ._methods.griddata import griddata
from ._methods.lagrange import LagrangeTriangle
from ._methods.renka import *  # noqa: F403
from ._methods.renka import RenkaShepard
from ._methods.shepard import FrankeNielsonShepard
from ._methods.thin_plate import LocalThinPlate
from ._methods.triangles import FrankeNielsonTriangle, McLainTriangle

__all__ = [
    "AdaptiveSpline",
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
