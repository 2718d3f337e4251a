"""Nodes that are equal to rounding merge when the user has said how to resolve duplicates."""

import numpy as np
import pytest
from support import close, every_method, inner_points, lattice, sample

import scatterfit_legacy as sf
from scatterfit_legacy._inputs.rounding import snapped


def distinct(points):
    return len(np.unique(snapped(points), axis=0))


@every_method
@pytest.mark.parametrize(("duplicates", "share"), [("mean", 0.5), ("first", 0)])
def test_nodes_equal_to_rounding_merge(method, duplicates, share):
    points, values = sample(method.dims)
    pairs = np.vstack([points, points + 1e-14])
    f = method(pairs, np.append(values, values + 1), duplicates=duplicates)
    queries = inner_points(method.dims)
    close(f(queries), method(points, values + share)(queries), 1e-9)
    close(f(pairs), np.tile(values + share, 2), 1e-7)


@pytest.mark.parametrize("radii", [np.arange(10, 81, 10), np.geomspace(1, 1e4, 30)])
@pytest.mark.parametrize("centre", [0, 512_767])
def test_the_seam_of_a_polar_scan_merges(radii, centre):
    angle, radius = np.meshgrid(np.radians(np.arange(0, 361, 10)), radii)
    points = centre + np.stack([radius * np.cos(angle), radius * np.sin(angle)], -1).reshape(-1, 2)
    assert distinct(points) == 36 * len(radii)


@pytest.mark.parametrize("dims", [1, 2, 3, 8])
def test_merging_depends_on_neither_the_order_nor_the_units(dims):
    rng = np.random.default_rng(0)
    sites = rng.random((300, dims)) if dims != 2 else lattice(20, 15)
    points = np.tile(sites, (3, 1)) + rng.normal(0, 1e-15, (900, dims))
    order = rng.permutation(900)
    close(snapped(points[order]), snapped(points)[order], 0)
    assert distinct(points) == distinct(points * np.geomspace(1e-90, 1e90, dims)) == 300


def test_a_mean_does_not_depend_on_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    points, values, order = sample(2)[0][rng.integers(0, 200, 900)], rng.normal(size=(900, 2)), rng.permutation(900)
    f, g = (sf.RenkaShepard(points[rows], values[rows], duplicates="mean") for rows in (order, slice(None)))
    close(f(points), g(points), 0)
    close(f(points[0]), values[(points == points[0]).all(1)].mean(0))


def test_distinct_nodes_stay_distinct():
    points = sample(2)[0]
    for given in (
        np.vstack([points, [1e20, 1e20]]),
        np.vstack([points, 0.5 + points * 1e-9]),
        points / 100 + 4_321_000,
        1.7e9 + np.arange(1000.0)[:, None] / 1e5,
        np.array([[0.0], [1], [2], [1e30]]),
    ):
        assert snapped(given) is given
