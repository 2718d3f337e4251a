"""The fitted model. Every public class is a view of one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from .._inputs.options import Options
from .._inputs.queries import Grid, Queries, one_point
from .._inputs.samples import Samples
from .._native.surface import Quantity
from .._native.types import Array
from .fitting import fit_groups
from .method import FieldGroup, Method
from .prediction import GroupSurface, Raw, finish, predict
from .stored import bytes_of_arrays, load, store


@dataclass(frozen=True, eq=False)
class Model:
    name: str  # of the public class, for messages
    method: Method[Any, Any]  # as the user asked for it
    options: Options
    samples: Samples
    chosen: Method[Any, Any]  # the method with its hyperparameters (frame, power, smoothing) filled in
    groups: list[FieldGroup[Any, Any]]
    _surfaces: list[GroupSurface] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_surfaces", self._new_surfaces(with_errors=False))

    def _new_surfaces(self, with_errors: bool) -> list[GroupSurface]:
        return [GroupSurface(self.name, self.chosen, self.options, self.samples, g, with_errors) for g in self.groups]

    @cached_property
    def _error_surfaces(self) -> list[GroupSurface]:
        return self._new_surfaces(with_errors=True)

    @classmethod
    def fit(cls, name: str, method: Method[Any, Any], options: Options, samples: Samples) -> Self:
        return cls(name, method, options, samples, *fit_groups(method, options, samples))

    def refit(
        self, values: Any = None, rows: Array | None = None, keep: Literal["geometry", "hyperparameters"] = "geometry"
    ) -> Self:
        """A fit of other `values`, or of the `rows` that a mask picks. The rows keep their numbers.

        It keeps the frame, and the geometry of any nodes that are the same. With ``keep="hyperparameters"`` it keeps
        every other automatic choice too.
        """
        samples = self.samples if values is None else self.samples.with_values(values)
        samples = samples if rows is None else samples.restricted(rows)
        method = self.chosen if keep == "hyperparameters" else self.method
        chosen, groups = fit_groups(method, self.options, samples, self.chosen, self.groups)
        return replace(self, samples=samples, chosen=chosen, groups=groups)

    def predict(
        self, queries: Queries | Grid, quantity: Quantity = "value", workers: int | None = None, progress: bool = False
    ) -> Raw:
        """The surface as it is: not clipped, NaN where it is undefined, and without a warning."""
        surfaces = self._error_surfaces if quantity == "std" else self._surfaces
        workers = self.options.threads if workers is None else workers
        raw = predict(surfaces, self.samples, queries, quantity, workers, progress)
        if quantity == "gradient" and self.options.bounds is not None:
            return raw._replace(values=predict(surfaces, self.samples, queries, "value", workers, False).results)
        return raw

    def evaluate(self, queries: Queries | Grid, quantity: Quantity = "value", progress: bool = False) -> Array:
        """The results as the user gets them."""
        return finish(self.predict(queries, quantity, progress=progress), self.options)

    def evaluate_one(self, xi: tuple[Any, ...], quantity: Quantity) -> Array | None:
        """The same at one point of plain numbers, as optimisers ask, in a tenth of the time. None for other calls."""
        if (lone := self._lone_surface) is None or quantity == "std" or (found := one_point(xi, lone.dims)) is None:
            return None
        point, shape = found
        if lone.domain is None and (self.options.bounds is None or quantity == "value"):
            results = np.empty(shape + lone.shapes[quantity], lone.dtype)
            table = results.ravel() if lone.reals == 1 else results.ravel().view(np.float64)
            status, undefined, overshoots, _ = lone.surface.evaluate_one(point, quantity, table)
            if not (status or overshoots or (undefined and lone.has_other_fill)):
                return results if self.options.bounds is None else finish(Raw(quantity, results), self.options)
        return self.evaluate(Queries(shape, point[None]), quantity)

    @cached_property
    def _lone_surface(self) -> GroupSurface | None:
        """The surface that has all the fields, if one has, and its queries can be plain numbers."""
        is_whole = len(self.groups) == 1 and len(self.groups[0].columns) == self._surfaces[0].surface.record.width
        return self._surfaces[0] if is_whole and not self.samples.space.has_time else None

    def stored(self) -> dict[str, Any]:
        return store(self.method, self.options, self.samples, self.chosen, self.groups)

    @classmethod
    def loaded(cls, name: str, method_type: type[Method[Any, Any]], state: dict[str, Any]) -> Self:
        return cls(name, *load(method_type, state, name))

    def __reduce__(self) -> Any:
        """For Dask, which sends the model to its workers. Users' pickles hold the public class instead."""
        return self.loaded, (self.name, type(self.method), self.stored())

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_of_arrays(self)
