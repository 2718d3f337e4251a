"""The stored form of nodal functions, which the Shepard and the triangle classes share."""

from .._model.method import Stored
from .._native.nodal import NodalFit


def store_nodal(fit: NodalFit) -> Stored:
    return {"values": fit.values, "coefficients": fit.coefficients, "units": fit.units, "fewest": fit.fewest}


def load_nodal(stored: Stored, degree: int) -> NodalFit:
    return NodalFit(degree, stored["values"], stored["coefficients"], stored["units"], stored["fewest"])
