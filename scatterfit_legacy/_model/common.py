"""The options that every class takes: their types, defaults, checks and description."""

import inspect
import math
import numbers
import os
import re
from collections.abc import Container
from dataclasses import dataclass, fields
from typing import Any, Literal, Self, TypedDict

import numpy as np

from .._inputs.bounds import Bounds, as_bounds
from .._inputs.lengths import Ruler
from .._inputs.options import one_of, true_or_false, whole_number
from .._inputs.samples import Samples
from .._native.thread_limit import default_threads

_ONLY_THE_SPLINE_CHOOSES = "only AdaptiveSpline takes 'auto' or a frame"


class SharedOptions(TypedDict, total=False):
    """For a class whose `rescale` and `max_distance` are its own."""

    bounds: tuple[float | None, float | None] | None
    domain: Literal["hull"] | None
    fill_value: complex
    extrapolate: bool
    duplicates: str
    nan_policy: str
    workers: int | None
    progress: bool


class CommonOptions(SharedOptions, total=False):
    """For editors and type checkers: the keywords of `Common`."""

    max_distance: float | None
    rescale: bool


@dataclass(frozen=True)
class Common:
    bounds: Bounds | None = None
    domain: str | None = None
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

    def updated(self, given: CommonOptions, owner: str, samples: Samples) -> Self:
        """These defaults, with the user's choices checked and put in their place."""
        if unknown := given.keys() - vars(self).keys():
            raise TypeError(f"{owner}() got an unexpected keyword argument {min(unknown)!r}")
        if not given:
            return self
        workers = given.get("workers", self.workers)
        policies = dict.fromkeys(["raise", "omit", self.nan_policy])
        rescale = true_or_false("rescale", given.get("rescale", self.rescale), _ONLY_THE_SPLINE_CHOOSES)
        return type(self)(
            bounds=as_bounds(given.get("bounds"), samples.value_unit),
            domain=_domain(given.get("domain"), samples.space.dims),
            max_distance=Ruler(samples.space, rescale).distance("max_distance", given.get("max_distance")),
            fill_value=_fill_value(given.get("fill_value", self.fill_value)),
            extrapolate=bool(given.get("extrapolate", self.extrapolate)),
            duplicates=one_of("duplicates", given.get("duplicates", self.duplicates), "error", "mean", "first"),
            nan_policy=one_of("nan_policy", given.get("nan_policy", self.nan_policy), *policies),
            rescale=rescale,
            workers=workers if workers in (None, -1) else whole_number("workers, if not None or -1,", workers),
            progress=bool(given.get("progress", self.progress)),
        )

    def parameters(self) -> list[inspect.Parameter]:
        """The keywords with these defaults, for a signature."""
        keyword, types = inspect.Parameter.KEYWORD_ONLY, CommonOptions.__annotations__
        return [
            inspect.Parameter(option.name, keyword, default=getattr(self, option.name), annotation=types[option.name])
            for option in fields(self)
        ]


def _domain(given: Any, dims: int) -> str | None:
    if given is None:
        return None
    if not isinstance(given, str) or given != "hull":
        raise ValueError(f"domain must be None or 'hull', not {given!r}")
    if dims != 2:
        raise ValueError(f"domain='hull' is for 2-D nodes, but these are {dims}-D; try max_distance")
    return given


def _fill_value(given: Any) -> complex:
    if not isinstance(given, numbers.Number) and getattr(given, "ndim", None) != 0:
        raise TypeError(f"fill_value must be a number, not {given!r}")
    fill = complex(math.nan if np.ma.is_masked(given) else given)
    return fill if fill.imag else fill.real


def describe_options(without: Container[str]) -> str:
    """The docstring's entries for the common options."""
    entries = re.split(r"\n    (?=\w)", _DESCRIPTION.rstrip())[1:]
    return "\n    ".join(entry for entry in entries if entry.split()[0] not in without)


_DESCRIPTION = """
    bounds : (low, high), optional
        Clip the results to this range, as for rain or a concentration; the gradient is 0 where they are clipped.
        Either may be None. Values outside it are an error.
    domain : {None, "hull"}, optional
        With "hull", give `fill_value` outside the convex hull of the nodes, which must be planar and 2-D.
    max_distance : float, optional
        Give `fill_value` farther than this from every node. It may be a duration or a quantity, if all the axes
        have one unit. With `rescale` it is a share of the extents.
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
        Measure each axis in its own extent. Queries and gradients stay in the units of `points`.
        It is the default if one of several axes holds times.
    workers : int, optional
        The number of threads: by default OpenMP's setting, and with -1 one for each processor.
    progress : bool, optional
        Show a tqdm bar during evaluations, and during a long fit.
"""
