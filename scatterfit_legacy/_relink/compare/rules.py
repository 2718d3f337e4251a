"""For each method, inputs that reach each of its constants and branches, on both sides of each limit.

- QSHEP2, QSHEP3, CSHEP2, QSHEPM: NQ and NW at and past the limit of 40 or 100, and of N - 1; the least N, NQ, NW and
  NR; the 1e-5 within which distances tie; the 1.1 of the last radius; the rows' weights and scales; the conditioning of
  0.01 or √ε; the first and later widenings; when damping is used, and its factor, columns and units; the test after it;
  coincident, close and flat nodes; the weights' power; a point at a node, or beyond every radius.
- LSHEP: the least N; the count of neighbours; the 1.1; the radius and its cap; the tolerance of the rank; the weights;
  a point at a node, or beyond every radius; the 0.9 at which slopes disagree; the robust option's 0.6745, least scale,
  five steps, two stages, 3σ, failure and 0.8.
- IDBVIP, IDSFFT: the least NDP; NCP from 0 to 25, and at NDP; MD from 0 to 4, with new values; neighbours in line; the
  slopes' weights; the mixed derivative; the element; strips and wedges outside; NZI; coincident and collinear nodes;
  small units. In double precision also the 1e-6 of slivers and of near ties.
- LOTPS: the least NPI; MODE; the count and places of the lines; the caller's lines; the margin of 0.6125; the 3 and 30
  nodes of a rectangle, and which are added; the kernel; the weights; KER = 1, 4 and 5.

tools/mutate_copies.py changes each rule in a plain copy, in each edition and precision, and so proves that these inputs
show the change. The exception is an edit of Akima's rules for a lattice's ties, which is a documented difference.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .cases import Array, Case, case_on, lattice, ordinary_cases, scattered, single, tracks

Generator = np.random.Generator


def _with(case: Case, feature: str, first: int | None = None, second: int | None = None) -> Case:
    counts = (case.counts[0] if first is None else first, case.counts[1] if second is None else second)
    return replace(case, feature=feature, counts=counts)


def _near_and_far(rng: Generator, count: int, dims: int) -> Case:
    """Some queries are nodes, and many lie beyond every radius."""
    case = case_on(rng, "random", scattered(rng, count, dims), margin=0.7)
    return replace(case, feature="queries at nodes and far outside", queries=np.vstack([case.queries, case.points[:5]]))


def _coincident(rng: Generator, count: int, dims: int) -> Case:
    points = scattered(rng, count, dims)
    points[-2] = points[1]
    return replace(case_on(rng, "random", points), feature="two coincide")


def _close_pair(rng: Generator, count: int, dims: int) -> Case:
    """An edited copy may take these for one node."""
    points = scattered(rng, count, dims)
    points[-2] = points[1] + 2e-4 * rng.uniform(0.5, 1, dims)
    return replace(case_on(rng, "random", points), feature="two nearly coincide")


def _flat(rng: Generator, count: int, dims: int) -> Case:
    """Exactly so, but with a range along every axis."""
    points = scattered(rng, count, dims - 1)
    return replace(case_on(rng, "random", points[:, [*range(dims - 1), 0]]), feature="all in one line or plane")


def _layers(rng: Generator, heights: list[float], count: int, dims: int, thickness: float | Array) -> Array:
    """`count` nodes in a thin layer at each height. In the plane these are tracks."""
    points = np.vstack([np.column_stack([scattered(rng, count, dims - 1), [height] * count]) for height in heights])
    points[:, -1] += thickness * rng.uniform(-1, 1, len(points))
    return points


def _flat_neighbourhoods(rng: Generator, dims: int, degree: int, limit: int, is_sheppack: bool) -> Iterator[Case]:
    """Fits that widen, up to the `limit` of neighbours, and are then damped, or fail even so.

    In a layer of thickness t a fit's conditioning goes as t^degree, and after damping as t^(degree - 1).
    """
    # Each node's neighbours all lie in its own layer, so only damping helps.
    layers = _layers(rng, [0, 2], limit + 10, dims, 0.015 if degree == 2 else 0.05)
    damped = case_on(rng, "tracks", layers, margin=0.1)
    yield _with(damped, "damped fits")
    yield _with(damped.scaled(2**-4), "damped fits in small units")
    # The damping rows of the quadratic methods are not scaled, and in such units they are too weak to help.
    tolerance = 2.0**-26 if is_sheppack else 0.01
    thin = case_on(rng, "tracks", _layers(rng, [0], 20, dims, 0.22 * tolerance**0.5), in_double=is_sheppack)
    yield _with(thin.scaled(2**-29 if is_sheppack else 2**-10), "a layer in very small units")
    # The same nodes in ever thinner layers, so that the test after damping passes for some and fails for the rest.
    seed = rng.integers(2**32)
    for power in range(-7, 2):
        thickness = (tolerance * 2.0**power) ** (1 / (degree - 1))
        points = _layers(np.random.default_rng(seed), [0], 20, dims, thickness)
        yield _with(case_on(rng, "tracks", points, in_double=is_sheppack), f"a layer {thickness:.1e} thick")
    if is_sheppack:  # its fits widen only where they are nearly singular
        thicknesses = tolerance ** (1 / degree) * np.repeat([0.08, 0.2, 0.5, 1.2], 45)
        nearly_singular = case_on(rng, "tracks", _layers(rng, [0, 0.35, 0.7, 1], 45, dims, thicknesses), in_double=True)
        yield _with(nearly_singular, "nearly singular fits")
        yield _with(nearly_singular, "nearly singular fits and NW = 5", second=5)


def _shepard_limits(rng: Generator, dims: int, terms: int, max_neighbours: int, fit: str) -> Iterator[Case]:
    limit, nodes = max_neighbours, case_on(rng, "random", scattered(rng, max_neighbours + 20, dims))
    for nq, nw in ((limit, limit), (limit + 1, 19), (terms + 8, limit + 1), (terms, 19), (terms - 1, 19)):
        yield _with(nodes, f"{fit} = {nq} and NW = {nw}", nq, nw)
    for nw in (1, 0):
        yield _with(nodes, f"NW = {nw}", second=nw)
    yield _with(nodes, f"{fit} = 0", first=0)
    for cells in (1, 0):
        yield replace(nodes, feature=f"NR = {cells}", cells=cells)
    fewest = case_on(rng, "random", scattered(rng, terms + 1, dims))
    yield _with(fewest, "the fewest", terms, terms)
    yield _with(fewest, f"{fit} = N", terms + 1, terms)
    yield _with(fewest, "NW = N", terms, terms + 1)
    yield _with(case_on(rng, "random", scattered(rng, terms, dims)), "too few", terms - 1, terms - 1)


def _shepard_rules(dims: int, terms: int, max_neighbours: int, is_sheppack: bool, fit: str) -> Iterator[Case]:
    rng = np.random.default_rng([790, dims, terms])
    yield from _shepard_limits(rng, dims, terms, max_neighbours, fit)
    # Stretched so that squared distances which would tie differ by a little under, or a little over, 1e-5.
    for stretch in (7 * 2.0**-20, 14 * 2.0**-20):
        points = lattice(*((7, 5) if dims == 2 else (4, 3, 3))) * [*[1] * (dims - 1), 1 + stretch]
        yield _with(case_on(rng, "lattice", points), f"ties to {stretch:.0e}")
    yield from _flat_neighbourhoods(rng, dims, 3 if fit == "NC" else 2, max_neighbours, is_sheppack)
    yield from (layout(rng, 30, dims) for layout in (_near_and_far, _coincident, _close_pair, _flat))


def _with_usual_counts(cases: list[Case], usual: tuple[int, int], capped: bool = True) -> list[Case]:
    def filled(case: Case) -> Case:
        first, second = (min(count, len(case.points) - 1) if capped else count for count in usual)
        return _with(replace(case, counts=(first, second)), case.feature, *case.counts)

    return list(map(filled, cases))


def for_renka(dims: int, terms: int, usual: tuple[int, int], is_sheppack: bool) -> list[Case]:
    """QSHEP2, QSHEP3 and CSHEP2."""
    fit = "NC" if (dims, terms) == (2, 9) else "NQ"
    ordinary = ordinary_cases(dims, with_dense_tracks=True)
    widening = _with(ordinary[4], f"NW under {fit}", second=usual[0] - 3)
    return _with_usual_counts([*ordinary, widening, *_shepard_rules(dims, terms, 40, is_sheppack, fit)], usual)


def for_any_dimension() -> list[Case]:
    """The original QSHEPM takes time of the order of 100 N^2 for N nodes, so these have at most 220."""
    rng = np.random.default_rng(905)
    in_more = [case_on(rng, "random", scattered(rng, count, dims)) for count, dims in ((30, 4), (110, 4), (70, 5))]
    in_more.append(case_on(rng, "lattice", lattice(3, 3, 3, 3)))
    widening = case_on(rng, "tracks", tracks(rng, 3, 45, 2))
    in_fewer = [widening, _with(widening, "NW under NQ", second=10), *_shepard_rules(2, 5, 100, False, "NQ")]
    in_fewer.append(case_on(rng, "tracks", tracks(rng, 3, 14, 3)))
    return _with_usual_counts(in_more, (36, 60)) + _with_usual_counts(in_fewer, (13, 19))


def for_linear_shepard() -> list[Case]:
    """None has coincident nodes, on which the original hangs."""
    rng = np.random.default_rng(905)
    noisy = case_on(rng, "random", scattered(rng, 80, 6))
    outliers = single(noisy.values + 3 * (rng.random(80) < 0.15))
    level = case_on(rng, "random", scattered(rng, 30, 3))
    return [
        *ordinary_cases(3, with_dense_tracks=False),
        *(_with(case_on(rng, "random", scattered(rng, 50, dims)), f"M = {dims}") for dims in (2, 4, 5)),
        replace(noisy, feature="outliers", values=outliers),
        replace(level, feature="equal values", values=np.ones(30)),
        replace(level, feature="small values", values=level.values * 2.0**-36),
        _near_and_far(rng, 30, 3),
        _with(case_on(rng, "random", scattered(rng, 5, 3)), "the fewest"),
        _with(case_on(rng, "random", scattered(rng, 4, 3)), "too few"),
        _with(case_on(rng, "tracks", tracks(rng, 3, 20, 2, wobble=0)), "singular fits"),
        _with(case_on(rng, "tracks", tracks(rng, 3, 20, 2, wobble=2e-8), in_double=True), "nearly singular fits"),
    ]


def _slivers(rng: Generator) -> Case:
    """A square with a node just inside each side. Two of the thin triangles are peeled, and two are not."""
    corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    insets = [[0.4, 2e-8], [1 - 2e-5, 0.55], [0.6, 1 - 2e-8], [2e-5, 0.45]]
    points = np.vstack([corners, insets, 0.15 + 0.7 * scattered(rng, 12, 2)])
    return _with(case_on(rng, "random", points, margin=0.2, in_double=True), "slivers on the boundary")


def _near_ties(rng: Generator) -> Case:
    """Groups of four nodes on a circle, but for one that is off it by under, or by over, the tolerance of 1e-6."""
    groups = []
    for centre, offset in zip(lattice(4, 3), np.tile([1e-7, -1e-7, 1e-5, -1e-5], 3), strict=True):
        angles = rng.uniform(0, 2 * np.pi) + np.pi / 2 * np.arange(4) + rng.uniform(-0.3, 0.3, 4)
        radii = 0.05 * np.array([[1 + offset], [1], [1], [1]])
        groups.append(centre + rng.uniform(-0.02, 0.02, 2) + radii * np.column_stack([np.cos(angles), np.sin(angles)]))
    return _with(case_on(rng, "random", np.vstack(groups), in_double=True), "diagonals that nearly tie")


def for_akima(has_ncp: bool, real_size: int) -> list[Case]:
    """NCP stops at 25, since some originals refuse more and others do not."""
    rng = np.random.default_rng(526)
    nodes, fewest = (case_on(rng, "random", scattered(rng, count, 2)) for count in (32, 4))
    cases = [
        *ordinary_cases(2, with_dense_tracks=False),
        _with(case_on(rng, "random", scattered(rng, 20, 2), margin=0.7), "queries far outside"),
        _with(nodes.scaled(2**-10), "small units"),
        _with(fewest, "the fewest"),
        _with(case_on(rng, "random", scattered(rng, 3, 2)), "too few"),
        *(layout(rng, 20, 2) for layout in (_coincident, _flat)),
        *(replace(nodes, feature=f"MD = {mode}", mode=mode) for mode in (0, 4)),
    ]
    if has_ncp:
        cases += [_with(nodes, f"NCP = {ncp}", ncp) for ncp in (2, 5, 25, 1, 0)]
        cases += [
            _with(fewest, "NCP = NDP", 4),
            _with(case_on(rng, "tracks", tracks(rng, 3, 12, 2, 0)), "neighbours in line"),
        ]
    if real_size == 8:
        cases += [_slivers(rng), *[_near_ties(rng)] * (not has_ncp)]
    return _with_usual_counts(cases, (4, 0))


def for_lotps() -> list[Case]:
    """Only those that count as large may have crowded or ill-conditioned rectangles, which the original refuses."""
    rng = np.random.default_rng(1982)
    nodes = case_on(rng, "random", scattered(rng, 45, 2), margin=0.5)
    corners = np.vstack([0.45 * scattered(rng, 14, 2), 0.55 + 0.45 * scattered(rng, 14, 2)])
    cases = [
        *ordinary_cases(2, with_dense_tracks=False),
        *(_with(nodes, f"NPPR = {nppr}", nppr) for nppr in (4, 6, 8, 9, 14)),
        _with(nodes, "the caller's grid lines", 0),
        replace(_with(case_on(rng, "random", corners), "nearly empty rectangles", 4), is_large=True),
        _with(case_on(rng, "random", scattered(rng, 30, 2)), "one full rectangle", 100),
        _with(case_on(rng, "random", scattered(rng, 3, 2)), "the fewest", 10),
        _coincident(rng, 20, 2),
        _with(nodes, "small workspaces", second=60),
        replace(nodes, feature="MODE = 3", mode=3),
    ]
    ample = 100_000  # for the edition of March 1982 too
    return _with_usual_counts(cases, (10, ample), capped=False)
