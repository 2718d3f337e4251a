"""What a method must provide, so that the base class can fit, evaluate and store it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, Self, TypeVar

from .._inputs.nodes import Nodes
from .._native.surface import Surface
from .._native.types import Array, Floats
from .common import Common

Geometry = TypeVar("Geometry")
Fit = TypeVar("Fit")

# Only built-in types and arrays, under keys that never change. See docs/formats.md.
Stored = dict[str, Any]


@dataclass(frozen=True)
class Part(Generic[Geometry, Fit]):
    """The fit of the fields that have values at the same rows."""

    columns: Array  # in the real table of values
    nodes: Nodes
    geometry: Geometry  # what depends on the nodes alone
    fit: Fit


@dataclass(frozen=True)
class Task(Generic[Geometry]):
    """A part that is ready to be fitted."""

    nodes: Nodes
    geometry: Geometry
    values: Floats  # (m, fields), in spatial order


def only(parts: list[Part[Geometry, Fit]]) -> Part[Geometry, Fit]:
    if len(parts) != 1:
        raise AttributeError(
            "the fields do not share one set of nodes, so they do not share this attribute; "
            "take one field with with_values"
        )
    return parts[0]


@dataclass(frozen=True)
class Method(ABC, Generic[Geometry, Fit]):
    """Subclasses are frozen dataclasses of a class's own options."""

    dimensions: ClassVar[range] = range(2, 3)
    rescales: ClassVar[bool] = True  # false if the surface does not depend on the axes' units anyway
    rescales_times: ClassVar[bool] = True  # by default, since the unit of a time says nothing of its weight
    allows_flat: ClassVar[bool] = False  # nodes that do not span their space
    merges_close_nodes: ClassVar[bool] = False  # those equal to rounding, even with duplicates="error"
    overshoots: ClassVar[bool] = True  # false if no value can leave the data's range

    @property
    def geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude, on the sphere."""
        return False

    @property
    def fits_fields_apart(self) -> bool:
        """Whether each field is a part of its own, even among fields with the same rows."""
        return False

    def canonical(self, points: Floats) -> Floats:
        """The (m, d) points, with the same coordinates for all those that stand for one place."""
        return points

    def overshoot_remedy(self) -> str:
        """For the warning about a wild surface."""
        return 'use AdaptiveSpline (griddata\'s method="adaptive"), which suits measured data'

    @abstractmethod
    def least_nodes(self, dims: int) -> int: ...

    def framed(self, fields: Sequence[tuple[Nodes, Floats]], common: Common) -> Self:
        """The method that builds the geometry, with any choice made that it needs of each part's nodes and values."""
        return self

    @abstractmethod
    def build_geometry(self, nodes: Nodes, common: Common) -> Geometry: ...

    def settled(self, tasks: Sequence[Task[Geometry]], common: Common) -> Self:
        """The method that fits the parts, with any choice made that all the fields must share."""
        return self

    def as_settled_in(self, parts: Sequence[Part[Geometry, Fit]]) -> Self:
        """The method that fitted these parts, so that one field alone comes out as it did among the others."""
        return self

    @abstractmethod
    def fit(self, nodes: Nodes, geometry: Geometry, values: Floats, common: Common) -> Fit:
        """Fit (m, fields) values in spatial order."""

    @abstractmethod
    def attach(self, surface: Surface, part: Part[Geometry, Fit], common: Common) -> None:
        """Describe the fit to the core."""

    def store_options(self) -> Stored:
        """The options under the names of their arguments. Those are keys in pickles, so a field keeps its name."""
        return dict(vars(self))

    def needs_format_1_2(self, parts: Sequence[Part[Geometry, Fit]]) -> bool:
        """Whether a reader of the earlier formats would take the stored fit for another surface."""
        return False

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        return cls(**{option.name: stored[option.name] for option in fields(cls)})

    @abstractmethod
    def store(self, geometry: Geometry, fit: Fit) -> tuple[Stored, Stored]: ...

    @abstractmethod
    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Geometry, Fit]: ...
