"""The Dataset of a measure's values, on the coordinates of the phases that it was given."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from oscnet._io.dataset import assembled
from oscnet._support.values import Floats


def result_over(
    phase: xr.DataArray, dims: tuple[Any, ...], **variables: tuple[Floats, Mapping[str, Any]]
) -> xr.Dataset:
    """Each variable's values and attributes, over some of the dimensions of `phase`."""
    coords = {
        name: variable.copy(deep=False)
        for name, variable in phase.coords.variables.items()
        if set(variable.dims) <= set(dims)
    }
    measured = {
        name: xr.Variable(dims, values, dict(attributes), fastpath=True)
        for name, (values, attributes) in variables.items()
    }
    return assembled(
        measured, coords, {name: index for name, index in phase.xindexes.items() if name in coords}
    )
