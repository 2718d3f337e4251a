"""The patches and their nodes, against their definitions; and nodes that strain them."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import close, lattice, sample, stretched, surveys
from support.reference import adaptive as reference

import scatterfit_legacy as sf

MARGIN, THINNING, OPENING, CLOSENESS = 0.25, 0.45, 0.7, 0.2
MICROSECONDS = 1_700_000_000_000_000 + np.arange(1000)


def patches_of(points, **options):
    f = sf.AdaptiveSpline(points, np.zeros(len(points)), power=1, rescale=False, **options)
    (group,) = f.__getstate__()["parts"]
    patches = group["geometry"]
    return patches.get("x", group["nodes"]["x"]).T, patches


def with_chains(points):
    """Three nodes in a row, whose ends are just too far apart to count as close."""
    step = np.array([2.4e-11, 0])
    return np.vstack([points, points[:300] - step, points[:300] + step])


@pytest.mark.parametrize("layout", surveys.LAYOUTS)
def test_patches_are_as_defined_and_hold_their_supports(layout):
    x, patches = patches_of(layout(np.random.default_rng(0))[0])
    close(patches["box"], reference.patches(x, MARGIN, {2: 32, 3: 40}[x.shape[1]]), 0)
    for box, patch_nodes, count in zip(patches["box"], patches["member"], patches["members"], strict=True):
        assert len(set(patch_nodes[:count])) == count
        assert set(np.flatnonzero(reference.in_support(x, box, MARGIN)) + 1) <= set(patch_nodes[:count])


@pytest.mark.parametrize(
    "points",
    [
        sample(2, 9000)[0] ** 2,
        sample(3, 9000)[0],
        np.sin(np.outer(np.linspace(0, 1, 9000), range(1, 11))),
        with_chains(sample(2, 9000)[0]),
    ],
    ids=["crowded corner", "even", "curve", "chains of close nodes"],
)
def test_threads_find_the_same_patches_in_the_same_order(points):
    alone = patches_of(points, workers=1)[1]
    for workers in (2, 4):
        np.testing.assert_equal(patches_of(points, workers=workers)[1], alone)


@pytest.mark.parametrize(
    "points", [sample(2, 1500)[0], sample(3, 1500)[0], surveys.tracks(np.random.default_rng(0))[0]]
)
def test_patch_nodes_are_as_defined(points):
    x, patches = patches_of(points)
    for patch, box in enumerate(patches["box"]):
        patch_nodes = patches["member"][patch, : patches["members"][patch]] - 1
        spaced, crowded = np.split(patch_nodes, [patches["spaced"][patch]])
        supported, side = reference.in_support(x, box, MARGIN), np.ptp(box, axis=0).max()
        distance = np.linalg.norm(x - x.clip(*box), axis=1)
        assert patches["owned"][patch] == (distance == 0).sum()
        close(patches["scale"][patch], np.abs(np.vstack([x[patch_nodes], box]) - x[patch_nodes[0]]).max())

        # In the support, just those that are close to a spaced one are set aside.
        inner = spaced[supported[spaced]]
        limit = CLOSENESS * (1 + 2 * MARGIN) * side / max(1, supported.sum()) ** (1 / x.shape[1])
        assert (cdist(x[inner], x[inner]) + limit * np.eye(len(inner)) >= limit).all()
        assert supported[crowded].all()
        assert (cdist(x[crowded], x[inner]).min(axis=1, initial=np.inf) < limit).all()

        # Each far node keeps its distance from all before it. One that stands for a box goes by the box's distance.
        far, least = spaced[len(inner) :], THINNING / (1 + OPENING * np.sqrt(x.shape[1]))
        for number, node in enumerate(far):
            earlier = [*inner, *crowded, *far[:number]]
            assert np.linalg.norm(x[earlier] - x[node], axis=1).min(initial=np.inf) >= least * distance[node]
        # No direction is forgotten: a node that is well within the far field has a patch node as near as it is far.
        within = np.flatnonzero(~supported & (distance < 0.5 * distance[patch_nodes].max()))
        assert (cdist(x[within], x[patch_nodes]).min(axis=1) < 1.5 * distance[within]).all()


@pytest.mark.parametrize(
    "points",
    [
        MICROSECONDS,
        1.7e9 + 1e-6 * np.arange(1000),
        np.repeat(MICROSECONDS[0] + 1_000_000 * np.arange(50), 2) + np.tile([0, 1], 50),
        stretched.table(MICROSECONDS[:30], MICROSECONDS[:30]),
        np.logspace(-20, 0, 200),
        np.logspace(-20, 0, 30),
        stretched.table(np.logspace(-20, 0, 60), range(5)),
        sample(2)[0] * 1e-140,
        sample(3)[0] * 1e-300,
        sample(2)[0] * [1e-200, 1e100],
    ],
    ids=["times", "seconds", "bursts", "time-table", "logarithmic", "steep", "log-table", "tiny", "tiniest", "unequal"],
)
@pytest.mark.parametrize("rescale", ["auto", False, True])
def test_distinct_nodes_do_not_merge(points, rescale):
    values = np.random.default_rng(0).random(len(points))
    close(sf.AdaptiveSpline(points, values, rescale=rescale)(points), values, 1e-6)


def test_tiny_coordinates_give_the_same_surface():
    points, values = sample(2)
    f, tiny = sf.AdaptiveSpline(points, values), sf.AdaptiveSpline(points * 1e-140, values, max_distance=1e-141)
    close(tiny(points[:50] * 0.999e-140), f(points[:50] * 0.999), 1e-9)
    close(tiny.gradient(0.5e-140, 0.5e-140) * 1e-140, f.gradient(0.5, 0.5), 1e-8)
    assert np.isnan(tiny(2e-140, 0))


def test_nodes_too_close_to_square_their_distances_are_named():
    with pytest.raises(ValueError, match="rows 0, 1 are too close together"):
        sf.AdaptiveSpline(np.logspace(-200, 0, 200), np.arange(200))


@pytest.mark.parametrize(
    "points",
    [
        lattice(25, 25),
        lattice(41, 21),
        lattice(9, 9, 9),
        lattice(20, 20) @ [[0.8, 0.6], [-0.6, 0.8]],
        lattice(17, 33) + np.array([5e5, 4e6]),
        lattice(6, 100) * [3e4, 1],
        np.outer(range(1, 12), np.exp(1j * np.pi / 12 * np.arange(24))).view(float).reshape(-1, 2),
    ],
    ids=["square", "oblong", "cube", "turned", "far", "casts", "polar"],
)
@pytest.mark.parametrize("power", ["auto", 3])
def test_a_change_of_unit_leaves_the_surface_on_a_lattice(points, power):
    rng = np.random.default_rng(0)
    values, queries = rng.normal(size=len(points)), rng.uniform(points.min(0), points.max(0), (500, points.shape[1]))
    in_feet, in_metres = (sf.AdaptiveSpline(points * unit, values, power=power)(queries * unit) for unit in (1, 0.3048))
    close(in_metres, in_feet, 1e-7)


@pytest.mark.parametrize("bend", [0, 1])
def test_a_curve_through_ten_dimensions_needs_few_patches(bend):
    along = np.linspace(0, 1, 3000)
    points = along[:, None] + bend * np.sin(np.outer(along, range(10)))
    f = sf.AdaptiveSpline(points[::2], np.sin(5 * along[::2]), power=2, rescale=False)
    assert len(f.__getstate__()["parts"][0]["geometry"]["box"]) < 3000
    close(f(points[:-1]), np.sin(5 * along[:-1]), 1e-5)


@pytest.mark.parametrize("rescale", ["auto", False])
def test_a_patch_on_a_dense_plane_sees_the_next_planes(rescale):
    points = stretched.table(*[np.linspace(0, 1, count) for count in (25, 25, 4)])
    queries = np.random.default_rng(0).random((300, 3))
    f = sf.AdaptiveSpline(points, points @ [1, 2, 3], power=2, rescale=rescale)
    close(f(queries), queries @ [1, 2, 3], 1e-9)


def test_integers_that_double_precision_would_merge_are_refused():
    nanoseconds = 1000 * MICROSECONDS
    close(sf.AdaptiveSpline(nanoseconds, np.arange(1000))(nanoseconds), np.arange(1000), 1e-9)
    with pytest.raises(ValueError, match=r"too large for double precision to tell apart in rows 0, 3.*datetime64"):
        sf.AdaptiveSpline((np.append(nanoseconds[:3], nanoseconds[0] + 1), [0.5, 1, 0, 0.5]), np.arange(4))
