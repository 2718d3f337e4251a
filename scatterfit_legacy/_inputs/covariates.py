"""Covariates at the nodes: further quantities, such as elevation, that are known wherever a result is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._native.types import Floats
from .arrays import with_unit
from .geometries import is_geometry_table
from .labels import indexes_of, is_labelled, is_pandas, matched, nodes_first
from .queries import shape_of
from .space import Space
from .units import Unit

Names = tuple[str, ...] | None


@dataclass(frozen=True)
class Covariates:
    table: Floats  # (m, k)
    names: Names
    units: tuple[Unit | None, ...]

    def __len__(self) -> int:
        return len(self.units)

    def describe(self, which: Any = None) -> str:
        """For messages: all of them, or those of these numbers."""
        numbers = range(len(self)) if which is None else which
        listed = ", ".join(str(number) if self.names is None else repr(self.names[number]) for number in numbers)
        return f"covariate{'s' * (len(numbers) > 1)} {listed}"


def take_covariates(given: Any, layout: tuple[int, ...], dimensions: list[Any], space: Space) -> Covariates:
    """A private copy. Each is arranged and labelled as the values of one field are."""
    count, given = int(np.prod(layout)), nodes_first(given, dimensions)
    columns, names = named_columns(given)
    if columns is None and _holds_columns(given, count):
        columns, names = list(given), names_of(given)
    elif columns is None and shape_of(given) in (layout, (count,)):
        columns, names = [given], names_of([given])
    elif columns is None and shape_of(given)[:-1] in (layout, (count,)):
        columns, names = along_last_axis(given)
    if columns is None or any(shape_of(nodes_first(each, dimensions)) not in (layout, (count,)) for each in columns):
        shapes = shape_of(given) if columns is None else " and ".join(map(str, dict.fromkeys(map(shape_of, columns))))
        raise ValueError(
            f"there are {count} points, so covariates must have shape ({count},) or ({count}, k), not {shapes}"
        )
    if not columns:
        raise ValueError("covariates has no columns; pass None for none")
    what = "the points and the covariates"
    columns = [matched(nodes_first(column, dimensions), space.indexes, what) for column in columns]
    arrays, units = zip(*(with_unit(column, "covariates") for column in columns), strict=True)
    return Covariates(np.stack([array.ravel() for array in arrays], axis=1, dtype=np.float64), names, units)


def _holds_columns(given: Any, count: int) -> bool:
    """A list of m entries is one of rows, as NumPy reads it."""
    if not isinstance(given, list | tuple) or not given or shape_of(given[0]) == ():
        return False
    return len(given) != count or (isinstance(given, tuple) and shape_of(given[0]) == (count,))


def named_columns(given: Any) -> tuple[list[Any] | None, Names]:
    """Those of a dict, a Dataset, a DataFrame or a structured array; None for anything else."""
    if isinstance(given, Mapping) or (is_pandas(given) and given.ndim == 2):
        pairs = list(given.items())
    elif isinstance(given, np.ndarray) and given.dtype.names:
        pairs = [(name, given[name]) for name in given.dtype.names]
    else:
        return None, None
    return [column for _, column in pairs], _as_names([name for name, _ in pairs])


def along_last_axis(given: Any) -> tuple[list[Any], Names]:
    """The columns of an array of shape (..., k). A DataArray's last coordinate may name them."""
    array = given if hasattr(given, "shape") else np.ma.asarray(given)
    labels = indexes_of(given).get(given.dims[-1]) if is_labelled(given) else None
    return [array[..., at] for at in range(array.shape[-1])], None if labels is None else _as_names(labels.tolist())


def names_of(columns: Any) -> Names:
    return _as_names(
        [getattr(each, "name", None) if is_pandas(each) or is_labelled(each) else None for each in columns]
    )


def _as_names(names: list[Any]) -> Names:
    are_names = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return tuple(map(str, names)) if are_names else None


def from_own_columns(points: Any, covariates: Any) -> tuple[Any, Any]:
    """If `covariates` names columns of a table of points: the points without those, and the columns."""
    names = [covariates] if isinstance(covariates, str) else covariates
    if not (isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names)):
        return points, covariates
    if not (is_pandas(points) and points.ndim == 2):
        raise TypeError(f"covariates={covariates!r} names columns, so the points must be a DataFrame that has them")
    if absent := [name for name in names if name not in points.columns]:
        raise ValueError(f"covariates names {absent[0]!r}, but the points' columns are {list(points.columns)}")
    return points if is_geometry_table(points) else points.drop(columns=list(names)), points[list(names)]
