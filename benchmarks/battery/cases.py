"""Fields on the layouts, and how a fit of them compares with linear interpolation."""

import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate

import scatterfit_legacy as sf

from .layouts import Layout

QUERIES = 600
Generator = np.random.Generator


def plane(u: np.ndarray, rng: Generator) -> np.ndarray:
    return u @ (rng.uniform(0.5, 2, u.shape[1]) * rng.choice([-1, 1], u.shape[1]))


def smooth(u: np.ndarray, rng: Generator) -> np.ndarray:
    return np.sin(rng.uniform(2, 4, u.shape[1]) * u + rng.uniform(0, 2, u.shape[1])).prod(axis=1) + 0.4 * u[:, -1]


def waves(u: np.ndarray, rng: Generator) -> np.ndarray:
    return np.sin(u @ rng.normal(0, 5, (u.shape[1], 4)) + rng.uniform(0, 6, 4)).sum(axis=1)


def height_above_layer(u: np.ndarray, rng: Generator) -> np.ndarray:
    return u[:, -1] - rng.uniform(0.45, 0.55) - 0.12 * np.sin(3 * u[:, 0] + rng.uniform(0, 6))


def front(u: np.ndarray, rng: Generator) -> np.ndarray:
    return np.tanh(12 * height_above_layer(u, rng))


def step(u: np.ndarray, rng: Generator) -> np.ndarray:
    return (height_above_layer(u, rng) > 0) + 0.3 * u[:, 0]


def peak(u: np.ndarray, rng: Generator) -> np.ndarray:
    return np.exp(-((u - rng.uniform(0.35, 0.65, u.shape[1])) ** 2).sum(axis=1) / 0.05)


@dataclass(frozen=True)
class Field:
    function: Callable[[np.ndarray, Generator], np.ndarray]
    noise: float = 0.0  # over the range
    ignores_layout: bool = False  # it is a function of the user's coordinates, each over its extent


FIELDS = {
    "plane": Field(plane, ignores_layout=True),
    "noisy plane": Field(plane, 0.02, ignores_layout=True),
    "smooth in the box": Field(smooth, ignores_layout=True),
    "smooth": Field(smooth),
    "noisy smooth": Field(smooth, 0.01),
    "waves": Field(waves),
    "front": Field(front),
    "step": Field(step),
    "peak": Field(peak),
}


@dataclass(frozen=True)
class Case:
    """The queries lie inside the nodes' hull. Errors are RMS, over the values' range."""

    nodes: np.ndarray
    values: np.ndarray
    queries: np.ndarray
    truth: np.ndarray
    geographic: bool
    linear_error: float  # the better of SciPy's with and without `rescale`


def make_cases(name: str, make_layout: Callable[[Generator], Layout], seed: int) -> dict[str, Case]:
    """One for each field. They share a layout, so that it is triangulated once."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    layout = make_layout(rng)
    count, dims = layout.unit.shape
    low, high = layout.unit.min(axis=0).clip(0, 1), layout.unit.max(axis=0).clip(0, 1)
    unit = np.vstack([layout.unit, low + (high - low) * rng.uniform(0.03, 0.97, (QUERIES, dims))])
    placed = layout.place(unit)
    in_box = (placed - placed.min(axis=0)) / np.ptp(placed, axis=0)
    exact = np.column_stack(
        [field.function(in_box if field.ignores_layout else unit, rng) for field in FIELDS.values()]
    )
    noise = np.ptp(exact, axis=0) * [field.noise for field in FIELDS.values()]
    values = exact[:count] + noise * rng.normal(size=(count, len(FIELDS)))
    nodes, queries, truth = placed[:count], placed[count:], exact[count:]

    linear = np.array([interpolate.griddata(nodes, values, queries, rescale=rescale) for rescale in (False, True)])
    inside = np.isfinite(linear).all(axis=(0, 2))
    errors = np.sqrt(((linear - truth)[:, inside] ** 2).mean(axis=1)).min(axis=0) / np.ptp(values, axis=0)
    return {
        field: Case(nodes, values[:, k], queries[inside], truth[inside, k], layout.geographic, errors[k])
        for k, field in enumerate(FIELDS)
    }


@dataclass(frozen=True)
class Outcome:
    error: float
    linear_error: float
    warned: bool

    @property
    def is_poor(self) -> bool:
        return not self.error <= max(2 * self.linear_error, 0.01)


def by_spline(case: Case) -> np.ndarray:
    return sf.AdaptiveSpline(case.nodes, case.values, geographic=case.geographic)(case.queries)


def by_griddata(case: Case) -> np.ndarray:
    return sf.griddata(case.nodes, case.values, case.queries, geographic=case.geographic)


def outcome(case: Case, method: Callable[[Case], np.ndarray]) -> Outcome:
    """Only a warning about the surface counts, and not `griddata`'s notice of which method answered."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = method(case)
    warned = any(issubclass(entry.category, sf.AccuracyWarning | sf.OvershootWarning) for entry in caught)
    return Outcome(np.sqrt(np.mean((results - case.truth) ** 2)) / np.ptp(case.values), case.linear_error, warned)
