"""The adaptive spline's patches, their local splines, and how well those suit the values."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, takewhile
from typing import Any, Self

import numpy as np

from .core import code, core
from .nodal import term_count
from .search import empty_boxes
from .status import check
from .surface import MethodRecord, Surface
from .transform import Transform
from .types import Floats, Ints

MAX_SPLINE_DIMS = code("max_spline_dims")
MAX_OBSERVATION_WEIGHT = code("max_observation_weight")
# The degree of the polynomial that goes with each power of the kernel, lowest first. The core numbers them from 1.
DEGREES: dict[float, int] = dict(takewhile(lambda kernel: kernel[0], map(core.core_kernel, count(1))))
POWERS = tuple(DEGREES)


@dataclass(frozen=True)
class Patches:
    """Boxes that tile the nodes' bounding box, and the nodes of each one's local spline."""

    x: Floats  # (d, m): the nodes in the spline's frame, in spatial order
    bounding_box: Floats  # [low or high, axis]
    on_sphere: bool
    box: Floats  # [patch, low or high, axis]
    margin: float  # a patch's weight reaches beyond its box by this fraction of its side
    nodes: Ints  # [patch, place], from 1
    node_count: Ints
    separated_count: Ints  # the nodes that keep a distance from each other, which come first
    inner_count: Ints  # the nodes in the box itself
    scale: Floats  # the unit of length of each local spline
    metric: Floats | None = None  # [patch, row, column], for local anisotropy

    def __len__(self) -> int:
        return len(self.scale)

    def typical(self, lengths: Floats) -> float:
        """The median of a length of each patch, over the patches that hold nodes."""
        occupied = np.sort(lengths[self.inner_count > 0] if self.inner_count.any() else lengths)
        return float(occupied[len(occupied) // 2])

    @cached_property
    def typical_scale(self) -> float:
        return self.typical(self.scale)

    @property
    def sides(self) -> Floats:
        """The longest of each box."""
        return np.asarray((self.box[:, 1] - self.box[:, 0]).max(axis=1))

    @property
    def typical_side(self) -> float:
        return self.typical(self.sides)

    def sample(self, size: int) -> Ints:
        """An even sample of the patches that hold nodes, from 1."""
        occupied = self._occupied
        return occupied if len(occupied) <= size else occupied[np.arange(size) * len(occupied) // size]

    @cached_property
    def _occupied(self) -> Ints:
        return (np.flatnonzero(self.inner_count) + 1).astype(np.int32)

    @cached_property
    def unfitted(self) -> Surface:
        """The patches as the core's steps of a fit take them. It holds a copy of this record, to avoid a cycle."""
        return Surface.alone(self.x[: 2 if self.on_sphere else None], AdaptiveSurface(LevelRecord(replace(self))), 1)


@dataclass(frozen=True)
class Kernel:
    """The equations that each patch sets up."""

    power: float
    smoothing: float = 0.0  # the ridge term
    noise: Floats | None = None  # each node's variance, over a typical node's

    def arguments(self, patches: Patches) -> tuple[int, float, float]:
        """For the core: the kernel's number, the smoothing, and the length at which that is meant."""
        return POWERS.index(self.power) + 1, self.smoothing, patches.typical_scale if self.smoothing else 1.0


@dataclass(frozen=True)
class LocalSplines:
    kernel: Ints  # [patch, field]: the number of the kernel that was used
    weights: Floats  # [patch, field, node of the patch]
    polynomial: Floats  # [patch, field, term]


@dataclass(frozen=True)
class Variance:
    """A patch's standard error is a factor times the root of its kriging variance under this kernel."""

    kernel: int
    smoothing: float
    typical_scale: float
    noise: Floats | None
    factors: Floats  # one for each patch


@dataclass(frozen=True)
class Balls:
    """Balls in spatial order, each with a shell around it. Without radii they are points."""

    centres: Floats  # (d, n)
    radii: Floats | None
    width: float  # of the shells
    boxes: Floats  # space for their box tree, which the core fills

    @classmethod
    def around(cls, centres: Floats, radii: Floats | None, width: float) -> Self:
        return cls(centres, radii, width, empty_boxes(*centres.shape[::-1]))


@dataclass(frozen=True)
class LevelRecord:
    patches: Patches
    splines: LocalSplines | None = None
    support_boxes: Floats | None = (
        None  # with splines or a variance: space for the patches' box tree, which the core fills
    )
    variance: Variance | None = None  # in place of the splines, for standard errors
    coarser: "LevelRecord | None" = None
    transition: Balls | None = None  # outside these the coarser level takes over, across their shells

    @classmethod
    def fitted(cls, patches: Patches, splines: LocalSplines | None, **rest: Any) -> Self:
        return cls(patches, splines, empty_boxes(len(patches), len(patches.x)), **rest)


@dataclass(frozen=True)
class AdaptiveSurface(MethodRecord):
    level: LevelRecord  # the finest
    transform: Transform | None = None
    extrapolate: bool = False
    domain: Balls | None = None  # the surface is undefined outside their shells


@dataclass(frozen=True)
class Likelihood:
    """The sums of the Gaussian likelihood of each patch's values."""

    squares: Floats  # [patch, field]: of the standardised conditional residuals
    log_variances: Floats
    counted: Ints


def bounding_box(x: Floats) -> Floats:
    return np.array([x.min(axis=1), x.max(axis=1)])


def find_patches(x: Floats, workers: int, *, on_sphere: bool = False, wanted: Floats | None = None) -> Patches:
    """With (d, n) `wanted` points, only the patches that have weight at one of those."""
    dims, node_count = x.shape
    whole = bounding_box(x)
    points = np.empty((0, dims)) if wanted is None else wanted.T.clip(*whole)
    margin, max_nodes = core.core_patch_rule(dims=dims)
    needed, capacity = node_count // 3 + 64, 0
    while needed > capacity:
        capacity = needed
        box, piece = np.empty((capacity, 2, dims)), np.empty(capacity, np.int32)
        needed, *status = core.core_divide_space(x.T, whole.T, points, workers, box.T, piece)
        check(*status)
    box = box.take(piece[:needed].argsort(kind="stable"), axis=0)
    counts = np.ones((3, needed), np.int32)
    nodes = np.ones((needed, min(max_nodes, node_count + -node_count % 4)), np.int32)
    patches = Patches(x, whole, on_sphere, box, margin, nodes, counts[0], counts[1], counts[2], np.ones(needed))
    check(*core.core_choose_patch_nodes(patches.unfitted.handle, workers, patches.inner_count))
    return patches


class Fitter:
    """Fits (m, fields) values, in the order of the patches' nodes, with one kernel after another."""

    def __init__(self, patches: Patches, values: Floats, workers: int) -> None:
        self._patches, self._values, self._workers = patches, np.asfortranarray(values), workers
        self._span = np.asfortranarray([self._values.min(axis=0), self._values.max(axis=0)])

    @property
    def node_count(self) -> int:
        return len(self._values)

    @property
    def ranges(self) -> Floats:
        return np.asarray(self._span[1] - self._span[0])

    def _request(self, kernel: Kernel) -> tuple[Any, ...]:
        noise = np.empty(0) if kernel.noise is None else kernel.noise
        return self._patches.unfitted.handle, *kernel.arguments(self._patches), noise, self._values, self._span

    def fit(self, kernel: Kernel) -> LocalSplines:
        patch_count, width = self._patches.nodes.shape
        shape = patch_count, self._values.shape[1]
        terms = term_count(len(self._patches.x), DEGREES[kernel.power]) + 1
        arrays = np.ones(shape, np.int32), np.empty((*shape, width)), np.empty((*shape, terms))
        check(*core.core_fit_patches(*self._request(kernel), self._workers, *(array.T for array in arrays)))
        return LocalSplines(*arrays)

    def held_out_squares(self, kernel: Kernel, sample_size: int, singly: bool) -> tuple[Floats, Floats]:
        """In a sample of the patches, predict the nodes inside the box from its others, together or `singly`.

        It gives the [patch, field] weighted sums of the squared errors, over the squared range; and their weights.
        """
        tried = self._patches.sample(sample_size)
        squares, weights, *status = core.core_cross_validate(*self._request(kernel), tried, singly, self._workers)
        check(*status)
        return squares.T, weights

    def likelihood(self, kernel: Kernel) -> Likelihood:
        request = self._request(kernel)
        *sums, status, culprits = core.core_measure_likelihood(*request, self._workers, len(self._patches))
        check(status, culprits)
        return Likelihood(*(array.T for array in sums))
