"""The options that every class takes: their types, defaults, checks and description.

For every option of every class, None means the default.
"""

import inspect
import math
import numbers
import os
import re
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Self, TypedDict

import numpy as np

from .._native.thread_limit import default_threads
from .bounds import Bounds, as_bounds
from .lengths import Ruler
from .polygons import Polygon, as_polygon, is_geometry
from .samples import Samples
from .scalars import flag, one_of, whole_number
from .space import Space


class SharedArguments(TypedDict, total=False):
    """For a class whose `rescale` and `max_distance` are its own."""

    bounds: tuple[float | None, float | None] | None
    domain: Any
    fill_value: complex
    extrapolate: bool
    duplicates: str
    nan_policy: str
    workers: int | None
    progress: bool


class OptionArguments(SharedArguments, total=False):
    """For editors and type checkers: the keywords of `Options`."""

    max_distance: float | None
    rescale: bool


@dataclass(frozen=True)
class Options:
    bounds: Bounds | None = None
    domain: str | Polygon | None = None
    max_distance: float | None = None
    fill_value: complex = math.nan
    extrapolate: bool = False
    duplicates: str = "error"
    nan_policy: str = "raise"
    rescale: bool = False
    workers: int | None = None
    progress: bool = False

    @property
    def threads(self) -> int:
        """For the core, to which 0 means OpenMP's setting."""
        return (os.cpu_count() or 1) if self.workers == -1 else self.workers or default_threads()

    def updated(self, given: OptionArguments, owner: str, samples: Samples) -> Self:
        """These defaults, with the user's choices checked and put in their place."""
        if unknown := given.keys() - vars(self).keys():
            raise TypeError(f"{owner}() got an unexpected keyword argument {min(unknown)!r}")
        if not given:
            return self
        rescale = rescale_flag(given.get("rescale", self.rescale))
        policies = dict.fromkeys(["raise", "omit", self.nan_policy])
        checks: dict[str, Callable[[str, Any], Any]] = {
            "bounds": lambda _, value: as_bounds(value, samples.value_unit),
            "domain": lambda _, value: _domain(value, samples.space),
            "max_distance": Ruler(samples.space, rescale).distance,
            "fill_value": lambda _, value: _fill_value(value),
            "extrapolate": flag,
            "duplicates": lambda name, value: one_of(name, value, "error", "mean", "first"),
            "nan_policy": lambda name, value: one_of(name, value, *policies),
            "rescale": lambda *_: rescale,
            "workers": lambda _, value: value if value == -1 else whole_number("workers, if not None or -1,", value),
            "progress": flag,
        }
        return replace(self, **{name: checks[name](name, value) for name, value in given.items()})


def without_none(arguments: dict[str, Any], known: Container[str]) -> dict[str, Any]:
    """An option that is None is left out, so that it takes its default. A misspelt one stays, to be refused."""
    return {name: value for name, value in arguments.items() if value is not None or name not in known}


def taking_options(initialise: Callable[..., None], defaults: Options) -> Callable[..., None]:
    """A class's ``__init__(self, points, values, *, ..., **options)``, with the shared options in its signature.

    The signature has no annotations, which help() would spell out over a whole screen. The docstring gives the types.
    """
    *own, _ = inspect.signature(initialise).parameters.values()
    parameters = {parameter.name: parameter.replace(annotation=parameter.empty) for parameter in own}
    for name, default in vars(defaults).items():
        parameters.setdefault(name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
    optional = {name for name, parameter in parameters.items() if parameter.default is not parameter.empty}

    @wraps(initialise)
    def with_defaults(*arguments: Any, **keywords: Any) -> None:
        initialise(*arguments, **without_none(keywords, optional))

    with_defaults.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    return with_defaults


def rescale_flag(given: Any) -> bool:
    return flag("rescale", given, ": only AdaptiveSpline takes 'auto' or a frame")


def _domain(given: Any, space: Space) -> str | Polygon:
    is_hull = isinstance(given, str) and given == "hull"
    if not is_hull and not is_geometry(given):
        raise ValueError(f"domain must be None or 'hull', or a polygon such as Shapely's or GeoPandas', not {given!r}")
    if space.dims != 2:
        which = "domain='hull'" if is_hull else "a polygon as domain"
        raise ValueError(f"{which} is for 2-D nodes, but these are {space.dims}-D; try max_distance")
    return given if is_hull else as_polygon(given)


def _fill_value(given: Any) -> complex:
    if not isinstance(given, numbers.Number) and getattr(given, "ndim", None) != 0:
        raise TypeError(f"fill_value must be a number, not {given!r}")
    fill = complex(math.nan if np.ma.is_masked(given) else given)
    return fill if fill.imag else fill.real


def describe_options(without: Container[str]) -> str:
    """The docstring's entries for the shared options."""
    entries = re.split(r"\n    (?=\w)", _DESCRIPTION.rstrip())[1:]
    return "\n    ".join(entry for entry in entries if entry.split()[0] not in without)


_DESCRIPTION = """
    bounds : (low, high), optional
        Clip the results to this range, as for rain or a concentration; the gradient is 0 where they are clipped.
        Either may be None. Values outside it are an error.
    domain : "hull" or a polygon, optional
        Give `fill_value` outside the convex hull of 2-D nodes; or outside a Shapely geometry, a GeoDataFrame or
        anything with ``__geo_interface__``, whose holes and parts count. It may be in another reference system.
    max_distance : float, optional
        Give `fill_value` farther than this from every node. It may be a duration or a quantity, if all the axes
        have one unit. With `rescale` it is a fraction of the extents.
    fill_value : number, optional
        The value, and each component of the gradient, where the surface is undefined. NaN by default.
    extrapolate : bool, optional
        Give every finite query a finite value, as the notes describe.
    duplicates : {"error", "mean", "first"}, optional
        What to do with different values at one place. Exact repeats always merge; with "mean" or "first",
        so do nodes that are equal to rounding.
    nan_policy : {"raise", "omit"}, optional
        With "omit", each field is fitted to the rows where it is not NaN or masked. One that has too few
        gets `fill_value`, and a warning.
    rescale : bool, optional
        Measure each axis in its own extent, and radii too. Queries and gradients stay in the units of `points`.
        It is the default if one of several axes holds times.
    workers : int, optional
        The number of threads: by default OpenMP's setting, and with -1 one for each processor.
    progress : bool, optional
        Show a tqdm bar during evaluations, and during a long fit.
"""
