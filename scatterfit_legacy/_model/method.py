"""What a method must provide, so that a model can fit, evaluate and store it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, Self, TypeVar

from .._inputs.nodes import Nodes
from .._inputs.options import Options
from .._inputs.samples import Samples
from .._native.surface import MethodRecord
from .._native.types import Array, Floats
from .regression import Regression

Geometry = TypeVar("Geometry")  # what a method works out from the nodes alone
Fit = TypeVar("Fit")  # what it works out from the values

# Only built-in types and arrays, under keys that never change. See docs/formats.md.
Stored = dict[str, Any]
# From (n, d) points or a grid's axes, and a number of threads: the (n, fields) standard errors, NaN where undefined.
ErrorFunction = Callable[[Floats | list[Floats], int], Floats]


@dataclass(frozen=True)
class FieldGroup(Generic[Geometry, Fit]):
    """The fit of the fields that have values at the same rows. Data without gaps is one group."""

    columns: Array  # in the real table of values
    nodes: Nodes
    geometry: Geometry
    fit: Fit


@dataclass
class GroupData(Generic[Geometry]):
    """A group of fields that is yet to be fitted."""

    columns: Array
    nodes: Nodes
    values: Floats  # (m, fields), in the order of the nodes
    geometry: Geometry | None = None  # if an earlier fit, or `Method.select`, has already built it


def only(groups: Sequence[FieldGroup[Geometry, Fit]]) -> FieldGroup[Geometry, Fit]:
    if len(groups) != 1:
        raise AttributeError(
            "the fields do not share one set of nodes, so they do not share this attribute; "
            "take one field with with_values"
        )
    return groups[0]


@dataclass(frozen=True)
class Method(ABC, Generic[Geometry, Fit]):
    """Subclasses are frozen dataclasses of a class's own options, among them any hyperparameters."""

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
        """Whether each field is a group of its own, even among fields with the same rows."""
        return False

    def canonical(self, points: Floats) -> Floats:
        """The (m, d) points, with the same coordinates for all those that stand for one place."""
        return points

    def overshoot_remedy(self) -> str:
        """For the warning of an overshoot."""
        return 'use AdaptiveSpline (griddata\'s method="adaptive"), which suits measured data'

    @abstractmethod
    def min_nodes(self, dims: int) -> int: ...

    def prepare(self, samples: Samples, options: Options) -> tuple[Samples, Regression | None]:
        """What comes before a fit: the samples with any outliers marked, and the slopes of any covariates."""
        return samples, None

    def without_choices(self) -> Self:
        """A pickle stores some choices in the place of the options that asked for them. This asks for them again."""
        return self

    def select(self, data: Sequence[GroupData[Geometry]], options: Options, earlier: Self | None) -> Self:
        """This method, with the hyperparameters that were left to it chosen for all the fields together.

        `earlier` is what it chose in a fit whose geometry the data have kept.
        """
        return self

    @abstractmethod
    def build_geometry(self, nodes: Nodes, options: Options) -> Geometry: ...

    @abstractmethod
    def fit(self, nodes: Nodes, geometry: Geometry, values: Floats, options: Options) -> Fit:
        """Fit (m, fields) values in spatial order."""

    @abstractmethod
    def record(self, group: FieldGroup[Geometry, Fit], options: Options) -> MethodRecord:
        """The fit, as the core evaluates it."""

    def standard_errors(self, group: FieldGroup[Geometry, Fit], samples: Samples, options: Options) -> ErrorFunction:
        raise TypeError("this method has no standard errors")

    def store_options(self, chosen: Self) -> Stored:
        """The options under the names of their arguments. Those are keys in pickles, so a field keeps its name."""
        return dict(vars(self))

    @classmethod
    def load_options(cls, stored: Stored) -> Self:
        return cls(**{option.name: stored[option.name] for option in fields(cls)})

    def load_chosen(self, stored_fit: Stored) -> Self:
        """What `select` gave, from one group's stored fit."""
        return self

    def needs_format_1_2(self, groups: Sequence[FieldGroup[Geometry, Fit]]) -> bool:
        """Whether a reader of the earlier formats would take the stored fit for another surface."""
        return False

    def needs_format_1_3(self, groups: Sequence[FieldGroup[Geometry, Fit]]) -> bool:
        """Likewise for a reader of format "1.2"."""
        return False

    @abstractmethod
    def store(self, geometry: Geometry, fit: Fit) -> tuple[Stored, Stored]: ...

    @abstractmethod
    def load(self, nodes: Nodes, geometry: Stored, fit: Stored) -> tuple[Geometry, Fit]: ...
