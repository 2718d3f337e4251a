"""Scattered-data interpolation: an adaptive spline for measured data, and the classic methods, faithfully.

>>> import numpy as np
>>> import scatterfit_legacy as sf
>>> points = np.random.default_rng(0).random((200, 2))
>>> f = sf.AdaptiveSpline(points, points[:, 0] * points[:, 1])
>>> round(float(f(0.5, 0.4)), 9)
0.2
"""

from importlib.metadata import version as _installed_version

from . import golden, legacy
from ._inputs.tables.points import read_points
from ._inputs.warn import AccuracyWarning, OvershootWarning
from ._interpolator import Interpolator
from ._jobs.griddata import griddata
from ._jobs.regridder.regridder import Regridder
from ._jobs.tiles.tiled_map import tiled_map
from ._methods.adaptive.frame import AxisFrame
from ._methods.adaptive.smoothing import Smoothing
from ._methods.adaptive.spline import AdaptiveSpline
from ._methods.elements import AkimaTriangle, RenkaClineTriangle
from ._methods.lagrange import LagrangeTriangle
from ._methods.renka import RenkaCubicShepard, RenkaShepard
from ._methods.shepard import FrankeNielsonShepard
from ._methods.thin_plate import LocalThinPlate
from ._methods.triangles import FrankeNielsonTriangle, McLainTriangle
from ._validation.cross_validation import CrossValidation

__all__ = [
    "AccuracyWarning",
    "AdaptiveSpline",
    "AkimaTriangle",
    "AxisFrame",
    "CrossValidation",
    "FrankeNielsonShepard",
    "FrankeNielsonTriangle",
    "Interpolator",
    "LagrangeTriangle",
    "LocalThinPlate",
    "McLainTriangle",
    "OvershootWarning",
    "Regridder",
    "RenkaClineTriangle",
    "RenkaCubicShepard",
    "RenkaShepard",
    "Smoothing",
    "golden",
    "griddata",
    "legacy",
    "read_points",
    "tiled_map",
]


def __getattr__(name: str) -> str:
    if name == "__version__":
        return _installed_version("scatterfit-legacy")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
