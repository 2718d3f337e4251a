"""The data of the benchmarks, and the standard job through the classes and the legacy calls."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import scatterfit_legacy as sf
from scatterfit_legacy import legacy

NODES = 200_000
QUERIES = 1_000_000

CLASSES = {
    "FrankeNielsonShepard": (sf.FrankeNielsonShepard, 2),
    "FrankeNielsonTriangle": (sf.FrankeNielsonTriangle, 2),
    "LocalThinPlate": (sf.LocalThinPlate, 2),
    "RenkaShepard 2-D": (sf.RenkaShepard, 2),
    "RenkaShepard 3-D": (sf.RenkaShepard, 3),
}


def truth(points: np.ndarray) -> np.ndarray:
    """Franke's function, times cos(3z) in 3-D."""
    values = sf.golden.franke(points[..., 0], points[..., 1])
    return values * np.cos(3 * points[..., 2]) if points.shape[-1] == 3 else values


@dataclass
class Problem:
    """Uniform random nodes in the unit square or cube, and a grid over it."""

    dims: int
    nodes: int = NODES
    queries: int = QUERIES

    def __post_init__(self) -> None:
        self.points = np.random.default_rng(0).random((self.nodes, self.dims))
        self.values = truth(self.points)
        self.axes = [np.linspace(0, 1, round(self.queries ** (1 / self.dims)))] * self.dims

    @cached_property
    def grid_points(self) -> np.ndarray:
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1).reshape(-1, self.dims)

    @cached_property
    def random_points(self) -> np.ndarray:
        return np.random.default_rng(1).random((self.queries, self.dims))

    def on_grid(self, method: Any, **options: Any) -> np.ndarray:
        return method(self.points, self.values, **options).grid(*self.axes)

    def at_grid_points(self, method: Any) -> np.ndarray:
        return method(self.points, self.values)(self.grid_points)

    def gradients(self, method: Any) -> np.ndarray:
        return method(self.points, self.values).gradient(self.grid_points)

    def rms_error(self, results: np.ndarray) -> str:
        return f"{np.sqrt(np.nanmean((results.ravel() - truth(self.grid_points)) ** 2)):.1e}"


def blob(count: int, dims: int) -> np.ndarray:
    """Nine nodes in ten lie in a small cloud."""
    rng = np.random.default_rng(2)
    return np.concatenate([rng.normal(0.5, 0.01, (count * 9 // 10, dims)), rng.random((count // 10, dims))])


def columns(points: np.ndarray) -> list[np.ndarray]:
    return list(np.ascontiguousarray(points.T))


def fit_and_evaluate(fit: Any, evaluate: Any, nodes: list[np.ndarray], queries: list[np.ndarray]) -> Any:
    iq, rq, _ = fit(*nodes)
    return evaluate(*nodes, iq, rq, *queries, ifail=1)


def run_e01sef(nodes: list[np.ndarray], queries: list[np.ndarray]) -> Any:
    rnw, _, fnodes, _, _ = legacy.e01sef(*nodes)
    return legacy.e01sff(*nodes, rnw, fnodes, *queries, ifail=1)


def run_lotps(nodes: list[np.ndarray], axes: list[np.ndarray]) -> Any:
    size = 8 * len(nodes[0])
    fo, _, _, ker = legacy.lotps(1, 10, *nodes, *axes, np.empty(size, np.int32), np.empty(size))
    assert ker == 0
    return fo
