"""Fit one column of values, map it, and cross-validate it."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.reference_systems import is_in_degrees
from ..._inputs.warn import quietly, warn
from ..._native.types import Array
from ..._validation.cross_validation import estimated_rmse
from ..griddata import METHODS
from .request import Request
from .survey import Survey


@dataclass(frozen=True)
class Surface:
    maps: list[Any]  # DataArrays: the values, and then any standard errors
    outliers: Array  # a mask of the survey's nodes
    facts: dict[str, Any]  # for the report


def map_surface(
    request: Request,
    survey: Survey,
    unit: str | None,
    domain: Any,
    cells: Any,
    covariates: Any,
    tell: Callable[[str], None],
) -> Surface:
    """The survey has one value, and no row lacks it. `covariates` are those at the `cells`, or None."""
    ((name, values),) = survey.values.items()
    with _naming_the_files_rows(survey):
        tell(f"fitting {name} at {len(values):,} nodes")
        fit: Any = METHODS[request.method](survey.points, values, **_options(request, survey, domain))
        tell(f"mapping {name} on {cells.size:,} cells")
        at_cells = {"like": cells} | ({} if covariates is None else {"covariates": covariates})
        maps = [each.to_map(**at_cells) for each in ([fit, fit.std] if request.std else [fit])]
    for each, meaning in zip(maps, (name, f"standard error of {name}"), strict=False):
        each.attrs |= {"long_name": meaning} | ({"units": unit} if unit else {})
    lowest, highest = maps[0].attrs.get("actual_range", (0, 0))
    if request.bounds is None and lowest < -0.01 * highest and values.min() >= 0:
        warn(f"no value of {name!r} is negative, but its map goes down to {lowest:.3g}. bounds=0/ keeps it from that")
    tell(f"cross-validating {name}")
    facts: dict[str, Any] = {"name": name, "unit": unit, "nodes": len(values), "rmse": cross_validated(fit)}
    if request.method == "adaptive":
        facts |= {"power": fit.power, "smoothing": float(fit.smoothing)}
    if covariates is not None:
        facts["slopes"] = dict(zip(survey.covariates, np.ravel(fit.slopes).tolist(), strict=True))
    return Surface(maps, fit.outliers if request.outliers == "drop" else np.zeros(len(values), bool), facts)


def _options(request: Request, survey: Survey, domain: Any) -> dict[str, Any]:
    options = {"domain": domain, "max_distance": request.max_distance, "bounds": request.bounds, "duplicates": "mean"}
    if request.method != "adaptive":
        return options
    options |= {"geographic": is_in_degrees(survey.system), "power": request.power, "outliers": request.outliers}
    if request.smoothing is not None:
        options |= {"smoothing": request.smoothing, "weights": survey.weights}
    if survey.covariates:
        options["covariates"] = np.column_stack(list(survey.covariates.values()))
    return options


def cross_validated(fit: Any) -> float | None:
    try:
        with quietly():  # The whole fit has given its warnings already.
            rmse = float(estimated_rmse(fit._model))
    except ValueError:
        return None
    return None if math.isnan(rmse) else rmse


@contextmanager
def _naming_the_files_rows(survey: Survey) -> Iterator[None]:
    """The classes count rows from 0 among those that they were given. The user needs the file's lines."""

    def renamed(match: re.Match[str]) -> str:
        indices = np.array(match[1].split(", "), int)
        if survey.rows is None or indices.max() >= len(survey.rows):
            return f"the means of {len(indices) + int(match[2] or 0)} blocks"
        more = f" and {match[2]} more" if match[2] else ""
        return f"{survey.row_noun}{'s' * (len(indices) > 1)} {', '.join(map(str, survey.rows[indices]))}{more}"

    def translated(message: object) -> str:
        return re.sub(r"\brows? (\d+(?:, \d+)*)(?: and (\d+) more)?", renamed, str(message))

    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except ValueError as error:
        raise ValueError(translated(error)) from error
    finally:
        for each in caught:
            warn(translated(each.message), each.category)
