"""The methods under test, node sets, and small helpers."""

import os
import runpy
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Method:
    name: str
    cls: type
    dims: int = 2
    degree: int = 2  # the degree that it is exact for
    options: dict = field(default_factory=dict)
    unlike: dict = field(default_factory=dict)  # the shared tests that do not apply to it, and why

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
]
for family in sorted((ROOT / "tests" / "families").glob("*.py")):
    METHODS += runpy.run_path(str(family), {"Method": Method})["METHODS"]
BY_NAME = {method.name: method for method in METHODS}


def for_methods(*, only=None, without=()):
    chosen = [m for m in METHODS if m.name not in without and (only is None or m.name in only)]
    return pytest.mark.parametrize("method", chosen, ids=lambda method: method.name)


every_method = for_methods()

# Each pair of routines with IQ and RQ, and its dimension.
ROUTINES = {
    "e01sgf": (legacy.e01sgf, legacy.e01shf, 2),
    "e01tgf": (legacy.e01tgf, legacy.e01thf, 3),
    "fntgen": (legacy.fntgen, legacy.fntval, 2),
}
every_routine = pytest.mark.parametrize(("fit", "evaluate", "dims"), ROUTINES.values(), ids=ROUTINES)


def smooth(points):
    return np.sin(3 * points[..., 0]) * np.cos(2 * points[..., 1 % points.shape[-1]]) + points[..., -1] ** 3


def sample(dims, count=200, seed=0):
    points = np.random.default_rng(seed).random((count, dims))
    return points, smooth(points)


def inner_points(dims, count=60, seed=1):
    return np.random.default_rng(seed).uniform(0.25, 0.75, (count, dims))


def lattice(*sides):
    return np.indices(sides, float).reshape(len(sides), -1).T


def polynomial(points, degree, seed=5):
    """A product of `degree` random planes."""
    planes = np.random.default_rng(seed).uniform(-1, 1, (degree, points.shape[-1] + 1))
    return np.prod(points @ planes[:, 1:].T + planes[:, 0], axis=-1)


def central_differences(f, points, step=1e-6):
    return np.stack([(f(points + h) - f(points - h)) / (2 * step) for h in step * np.eye(points.shape[-1])], -1)


def close(actual, expected, atol=1e-12):
    """NaN equals NaN, so that holes can be compared. But two arrays of nothing else prove nothing."""
    if type(expected) is not float and np.size(expected):  # np.nan, written out, is a float
        assert np.isfinite(np.asarray(expected, complex)).any(), "there is no finite value to compare"
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def run_lotps(points, values, xo, yo, nppr=10, dtype=np.float64, lines=None):
    """Fit as a driver does, enlarging after KER = 4. Returns fo, ker, iwk and wk."""
    given = np.concatenate(lines) if lines else np.zeros(0)
    sizes = 2, len(given)
    for _ in range(2):
        iwk, wk = np.zeros(sizes[0], np.int32), np.zeros(sizes[1], dtype)
        if lines:
            iwk[:2], wk[: len(given)] = [len(axis) - 2 for axis in lines], given
        fo, *sizes, ker = legacy.lotps(1, 0 if lines else nppr, *points.T, values, xo, yo, iwk, wk)
        if ker != 4:
            break
    return fo, ker, iwk, wk


def run_python(script, timeout=120, **environment):
    """Run a script in a new interpreter that can import this module; return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)} | environment
    done = subprocess.run(
        [sys.executable, "-P", "-c", dedent(script)],
        env=environment,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    print(done.stderr, file=sys.stderr)  # pytest shows it if the test fails
    return done.stdout
