"""anisotropy="local"."""

import pickle

import numpy as np
import pytest
from support import central_differences, close, inner_points, rms, sample

import scatterfit_legacy as sf


def rings(points):
    """Ridges whose direction turns, so that no one frame suits them."""
    return np.abs(np.sin(14 * np.linalg.norm(points - 0.5, axis=1)))


def test_follows_ridges_that_turn():
    points, queries = sample(2, 2000)[0], np.random.default_rng(1).uniform(0.05, 0.95, (3000, 2))
    plain, grained = (sf.AdaptiveSpline(points, rings(points), anisotropy=choice) for choice in (None, "local"))
    assert rms(grained(queries) - rings(queries)) < 0.8 * rms(plain(queries) - rings(queries))
    close(grained(points), rings(points), 1e-9)
    close(grained.gradient(queries[:200]), central_differences(grained, queries[:200], 1e-7), 1e-4)
    close(grained.std(points), 0.0, 0)
    close(pickle.loads(pickle.dumps(grained))(queries), grained(queries), 0)
    assert grained.cv_error < plain.cv_error


def test_each_field_has_its_own_anisotropy():
    points, queries = sample(2, 600)[0], inner_points(2)
    fields = np.abs(np.sin(9 * points))
    together = sf.AdaptiveSpline(points, fields, power=2, anisotropy="local", workers=3)
    for number, field in enumerate(fields.T):
        alone = sf.AdaptiveSpline(points[::-1], field[::-1], power=2, anisotropy="local", workers=1)
        close(together(queries)[:, number], alone(queries), 0)
        close(together.with_values(field)(queries), alone(queries), 0)
    both = sf.AdaptiveSpline(points, fields[:, 0] * (1 + 1j), power=2, anisotropy="local")
    close(both(queries), together(queries)[:, 0] * (1 + 1j))


def test_planes_constants_and_small_sets_are_left_alone():
    points, values = sample(2, 500)
    queries = inner_points(2)
    close(sf.AdaptiveSpline(points, points @ [1, 2], anisotropy="local")(queries), queries @ [1, 2], 1e-10)
    close(sf.AdaptiveSpline(points, np.full(500, 7), anisotropy="local")(queries), 7.0)
    few = points[:60], values[:60]
    close(sf.AdaptiveSpline(*few, anisotropy="local")(queries), sf.AdaptiveSpline(*few)(queries), 0)


@pytest.mark.parametrize(("dims", "choice", "cause"), [(3, "local", "3-D"), (1, "local", "1-D"), (2, True, "'local'")])
def test_is_refused_with_the_cause(dims, choice, cause):
    with pytest.raises(ValueError, match=f"anisotropy.*{cause}"):
        sf.AdaptiveSpline(*sample(dims), anisotropy=choice)
