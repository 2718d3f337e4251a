"""The methods that every shared test runs on."""

from dataclasses import dataclass, field

import pytest

import scatterfit_legacy as sf


@dataclass(frozen=True)
class Method:
    name: str
    cls: type
    dims: int = 2
    degree: int = 2  # the degree that it is exact for
    options: dict = field(default_factory=dict)

    @property
    def solves_systems(self):
        """A spline meets its values to the rounding of a linear system; the other methods meet them by construction."""
        return self.cls in (sf.LocalThinPlate, sf.AdaptiveSpline)

    def __call__(self, points, values, **options):
        return self.cls(points, values, **self.options | options)


METHODS = [
    Method("method1", sf.FrankeNielsonShepard),
    Method("method2", sf.FrankeNielsonTriangle),
    Method("lotps", sf.LocalThinPlate, degree=1),
    Method("renka2", sf.RenkaShepard),
    Method("renka3", sf.RenkaShepard, dims=3),
    Method("mclain2", sf.McLainTriangle),
    Method("mclain3", sf.McLainTriangle, dims=3),
    Method("maude2", sf.McLainTriangle, options={"nodal": "nearest"}),
    Method("maude3", sf.McLainTriangle, dims=3, options={"nodal": "nearest"}),
    Method("lagrange", sf.LagrangeTriangle, degree=3, options={"nodes": "nearest", "degree": 3}),
    # With a fixed power, so that a field's surface does not depend on the other fields.
    Method("adaptive2", sf.AdaptiveSpline, degree=1, options={"power": 3}),
    Method("adaptive3", sf.AdaptiveSpline, dims=3, options={"power": 5}),
    Method("adaptive2_defaults", sf.AdaptiveSpline, degree=1),
    Method("adaptive3_defaults", sf.AdaptiveSpline, dims=3),
    Method("renka_cline", sf.RenkaClineTriangle, degree=1),
    Method("akima_ncar", sf.AkimaTriangle, degree=1),
    Method("akima_acm", sf.AkimaTriangle, degree=1, options={"edition": "acm"}),
    Method("cshep2", sf.RenkaCubicShepard, degree=3),
]
BY_NAME = {method.name: method for method in METHODS}
CLASSES = list(dict.fromkeys(method.cls for method in METHODS))
ADAPTIVE = tuple(method.name for method in METHODS if method.cls is sf.AdaptiveSpline)
ADAPTIVE_DEFAULTS = ("adaptive2_defaults", "adaptive3_defaults")


def for_methods(*, only=tuple(BY_NAME), without=()):
    """Run a test on the methods of these names.

    Leave a method out only if it does not claim what the test checks. A case that should pass is a strict xfail.
    """
    if unknown := {*only, *without} - set(BY_NAME):
        raise LookupError(f"no method is named {sorted(unknown)}")
    chosen = [method for method in METHODS if method.name in only and method.name not in without]
    return pytest.mark.parametrize("method", chosen, ids=lambda method: method.name)


every_method = for_methods()
