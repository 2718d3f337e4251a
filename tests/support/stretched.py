"""Nodes that are far denser along one axis. Each layout gives nodes, the true function, and queries among the nodes."""

import numpy as np


def table(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)).astype(float)


def section(rng):
    """Eight casts from a drifting ship, all in metres."""
    nodes = table(np.arange(8) * 25e3 + rng.uniform(0, 8e3, 8), np.arange(150))
    nodes[:, 0] += nodes[:, 1] * np.repeat(rng.normal(0, 0.2, 8), 150)
    queries = rng.uniform([10e3, 0], [170e3, 149], (300, 2))
    return nodes, lambda x, z: np.tanh((z - 70 - 12 * np.sin(x / 45e3)) / 25), queries


def turned_section(rng):
    nodes, true, queries = section(rng)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    return nodes @ turn, lambda a, b: true(*turn @ [a, b]), queries @ turn


def oblique_lines(rng):
    """The extents are equal, and only the neighbours show which way the nodes are dense."""
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    nodes, queries = table(np.arange(7) * 30, np.arange(180)) @ turn, rng.uniform(0, 179, (300, 2)) @ turn
    return nodes, lambda a, b: np.sin((turn @ [a, b]).T @ [1 / 120, 1 / 5]), queries


def wall_mesh(rng):
    nodes = table(np.linspace(1, 5, 25), 1e-5 * (1.3 ** np.arange(36) - 1))
    return nodes, lambda x, y: 1 - np.exp(-y / (1e-3 * np.sqrt(x))), rng.uniform([1, 0], [5, 5e-3], (300, 2))


def logarithmic_samples(rng):
    nodes, queries = 10 ** rng.uniform([-5, 0], [0, 3], (600, 2)), 10 ** rng.uniform([-4.5, 0.3], [-0.5, 2.7], (300, 2))
    return nodes, lambda a, b: np.sin(np.log10(a)) * np.cos(np.log10(b)), queries


def casts_in_a_basin(rng):
    nodes = np.column_stack([np.repeat(rng.uniform(0, 1e5, (25, 2)), 40, axis=0), np.tile(np.arange(40) * 5.0, 25)])
    queries = rng.uniform([3e4, 3e4, 0], [7e4, 7e4, 195], (300, 3))
    return nodes, lambda x, y, z: np.tanh((z - 90 - 20 * np.sin(x / 4e4) + y / 1e4) / 40), queries


def model_table(rng):
    nodes = table(np.linspace(300, 1500, 6), np.linspace(1e5, 9e5, 5), np.linspace(0, 0.01, 4), [1, 1.5, 2, 2.5])
    queries = rng.uniform(nodes.min(axis=0), nodes.max(axis=0), (100, 4))
    return nodes, lambda t, p, c, r: np.sin(t / 600) * r + (p / 1e6) ** 2 + 1e4 * c**2, queries


LAYOUTS = [section, turned_section, oblique_lines, wall_mesh, logarithmic_samples, casts_in_a_basin, model_table]


def sampled(layout, seed=0):
    """Nodes, their values, and queries."""
    nodes, true, queries = layout(np.random.default_rng(seed))
    return nodes, true(*nodes.T), queries
