"""Regrid a DataArray or a Dataset. Whatever does not lie along the source's dimensions is kept."""

import sys
from typing import Any

from ..._inputs.rasters import grid_mapping_name
from ..._inputs.units import quantity_parts
from ..._inputs.warn import warn
from .layouts import Source, Target
from .operator import Operator


def regridded(data: Any, operator: Operator, source: Source, target: Target, dim: Any, skipna: bool) -> Any:
    xarray, dims = sys.modules["xarray"], source.dims_in(data, dim)
    if clashes := (set(data.dims) - set(dims)) & {*target.dims, *target.coords}:
        raise ValueError(f"the values and the target both have a dimension {clashes.pop()!r}; rename one")
    data = source.in_order(data)
    is_dataset = isinstance(data, xarray.Dataset)
    # A map's own reference system replaces that of the source.
    stale = {grid_mapping_name(each) for each in (data.data_vars.values() if is_dataset else [data])}
    replaced = {*target.coords, *target.dims, *(stale if target.grid_mapping else ())}
    dropped = [name for name, each in data.coords.items() if name in replaced or set(each.dims) & set(dims)]
    kept = data.coords.to_dataset().drop_vars(dropped).coords

    def regrid(variable: Any) -> Any:
        axis = min(map(variable.dims.index, dims))
        before, after = variable.dims[:axis], [name for name in variable.dims[axis:] if name not in dims]
        numbers, unit = quantity_parts(variable.transpose(*before, *dims, *after).data)
        results = operator(numbers, axis, len(dims), skipna)
        attributes = variable.attrs | ({"grid_mapping": target.grid_mapping} if target.grid_mapping else {})
        return xarray.Variable([*before, *target.dims, *after], results if unit is None else results * unit, attributes)

    if not is_dataset:
        result = xarray.DataArray(regrid(data.variable), kept, name=data.name)
    else:
        variables = {name: each.variable for name, each in data.data_vars.items() if name not in replaced}
        for name in _unusable(data, variables, dims):
            del variables[name]
        variables = {name: regrid(each) if dims[0] in each.dims else each for name, each in variables.items()}
        result = xarray.Dataset(variables, kept, data.attrs)
    return result.assign_coords({name: (tuple(own), *rest) for name, (own, *rest) in target.coords.items()})


def _unusable(data: Any, variables: dict[Any, Any], dims: list[Any]) -> list[Any]:
    """The variables that lie along the source but are no fields on it. Only the bounds of its cells go unsaid."""
    names = [
        name
        for name, each in variables.items()
        if set(each.dims) & set(dims) and not (set(dims) <= set(each.dims) and each.dtype.kind in "biufc")
    ]
    bounds = {each.attrs.get("bounds") for each in data.variables.values() if set(each.dims) & set(dims)}
    if lost := [name for name in names if name not in bounds]:
        warn(f"left out, for not being numbers along all of {tuple(dims)}: {', '.join(map(repr, lost))}")
    return list({*names, *(bounds & variables.keys())})
