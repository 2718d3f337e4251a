"""The fitted model. Every public class is a view of one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from .._inputs.lazy_inputs import warn_if_loading
from .._inputs.options import Options
from .._inputs.polygons import Polygon
from .._inputs.queries import Grid, Queries
from .._inputs.samples import Samples
from .._native.surface import Quantity
from .._native.types import Array
from .domain import PolygonDomain
from .fitting import fit_groups
from .method import FieldGroup, Method
from .one_point import OnePoint
from .prediction import GroupSurface, Raw, finish, predict
from .regression import Regression, no_data_finding
from .stored import bytes_of_arrays, load, store

Keep = Literal["nothing", "geometry", "hyperparameters"]


@dataclass(frozen=True, eq=False)
class Model:
    name: str  # of the public class, for messages
    method: Method[Any, Any]  # as the user asked for it
    options: Options
    samples: Samples
    chosen: Method[Any, Any]  # the method with its hyperparameters (frame, power, smoothing) filled in
    groups: list[FieldGroup[Any, Any]]
    regression: Regression | None = None  # if the samples have covariates
    _surfaces: list[GroupSurface] = field(init=False)

    def __post_init__(self) -> None:
        name = self.name if self.regression is None else f"{self.name}, less the terms of its covariates,"
        surfaces = [GroupSurface(name, self.chosen, self.options, self.remainder, group) for group in self.groups]
        object.__setattr__(self, "_surfaces", surfaces)

    @cached_property
    def remainder(self) -> Samples:
        """What the method was fitted to: the samples, less the terms of any covariates."""
        return self.samples if self.regression is None else self.regression.remainder(self.samples)

    @property
    def crs(self) -> str | None:
        """The nodes' reference system, if it is known."""
        return self.samples.space.crs or ("EPSG:4326" if self.method.geographic else None)

    @cached_property
    def polygon(self) -> PolygonDomain | None:
        domain = self.options.domain
        return PolygonDomain(domain, self.crs, self.method.geographic) if isinstance(domain, Polygon) else None

    @classmethod
    def fit(cls, name: str, method: Method[Any, Any], options: Options, samples: Samples) -> Self:
        samples, regression = method.prepare(samples, options)
        chosen, groups = fit_groups(method, options, samples, regression=regression)
        model = cls(name, method, options, samples, chosen, groups, regression)
        if model.polygon is not None and groups:
            model.polygon.warn_if_far_from(samples.points[groups[0].nodes.rows])
        return model

    def refit(self, values: Any = None, rows: Array | None = None, keep: Keep = "geometry") -> Self:
        """A fit of other `values`, or of the `rows` that a mask picks. The rows keep their numbers.

        It keeps the frame, and the geometry of any nodes that are the same. With ``keep="hyperparameters"`` it keeps
        every other automatic choice too, and with ``keep="nothing"`` none. Outliers and slopes are always found anew.
        """
        warn_if_loading(values, rows=len(self.samples.points))
        samples = self.samples if values is None else self.samples.with_values(values)
        samples = samples if rows is None else samples.restricted(rows)
        if keep == "nothing":
            return self.fit(self.name, self.method.without_choices(), self.options, samples)
        method = self.chosen if keep == "hyperparameters" else self.method
        samples, regression = self.method.prepare(samples, self.options)
        chosen, groups = fit_groups(method, self.options, samples, self.chosen, self.groups, regression)
        return replace(self, samples=samples, chosen=chosen, groups=groups, regression=regression)

    def predict(
        self,
        queries: Queries | Grid,
        quantity: Quantity = "value",
        workers: int | None = None,
        progress: bool = False,
        covariates: Sequence[Array] | None = None,
    ) -> Raw:
        """The surface as it is: not clipped, NaN where it is undefined, and without a warning.

        Each of the `covariates` has the shape of the queries. Without them it gives the surface of the `remainder`.
        """
        workers = self.options.threads if workers is None else workers
        raw = predict(self._surfaces, self.samples, queries, quantity, workers, progress, self.polygon)
        if quantity == "gradient" and self.options.bounds is not None:
            raw = raw._replace(values=self.predict(queries, "value", workers, False, covariates).results)
        return raw if covariates is None else self._with_terms(raw, queries, covariates, workers)

    def _with_terms(self, raw: Raw, queries: Queries | Grid, covariates: Sequence[Array], workers: int) -> Raw:
        """Add the covariates' terms, or their errors. A gradient is taken with the covariates held fixed."""
        assert self.regression is not None
        results = raw.results
        if raw.quantity == "value":
            results += self.regression.terms(covariates)
        elif raw.quantity == "std":
            expected = self._covariate_model.predict(queries, "value", workers).results
            np.hypot(results, self.regression.standard_error(covariates, expected), out=results)
        undefined, shape = raw.undefined, queries.shape + self.samples.values.shape[1:]
        if (unknown := ~np.all([np.isfinite(each) for each in covariates], axis=0)).any():
            results[unknown] = np.nan
            undefined = np.zeros(shape, bool) if undefined is None else undefined
            undefined[unknown] = True
        return raw._replace(undefined=undefined, finding=no_data_finding(self.samples, covariates))

    @cached_property
    def _covariate_model(self) -> "Model":
        """The covariates' own surfaces. An error of a slope matters only as far as a covariate departs from those."""
        assert self.samples.covariates is not None
        used = np.any([group.nodes.node_of_each_row() >= 0 for group in self.groups], axis=0)
        samples = replace(self.samples, values=self.samples.covariates.table, covariates=None, outliers=None)
        samples, options = samples.restricted(used), replace(self.options, bounds=None, domain=None, duplicates="mean")
        chosen, groups = fit_groups(self.chosen, replace(options, fill_value=np.nan), samples, self.chosen, self.groups)
        return Model(self.name, chosen, options, samples, chosen, groups)

    def evaluate(
        self,
        queries: Queries | Grid,
        quantity: Quantity = "value",
        progress: bool = False,
        covariates: Sequence[Array] | None = None,
    ) -> Array:
        """The results as the user gets them."""
        return finish(self.predict(queries, quantity, progress=progress, covariates=covariates), self.options)

    @cached_property
    def one_point(self) -> OnePoint | None:
        """The short way for a call at one point, if this model has one."""
        if len(self._surfaces) != 1 or self.samples.space.has_time or self.regression or self.options.progress:
            return None
        lone, fields = self._surfaces[0], self.samples.values.shape[1:]
        return (
            OnePoint(lone, fields, self.options) if len(lone.fields) == math.prod(fields) and not lone.domain else None
        )

    def stored(self) -> dict[str, Any]:
        return store(self.method, self.options, self.samples, self.chosen, self.groups, self.regression)

    @classmethod
    def loaded(cls, name: str, method_type: type[Method[Any, Any]], state: dict[str, Any]) -> Self:
        return cls(name, *load(method_type, state, name))

    def __reduce__(self) -> Any:
        """For Dask, which sends the model to its workers. Users' pickles hold the public class instead."""
        return self.loaded, (self.name, type(self.method), self.stored())

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + bytes_of_arrays(self)
