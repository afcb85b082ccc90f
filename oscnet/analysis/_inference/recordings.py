"""Phase Datasets checked, pooled, and taken one slice of any extra dimensions at a time."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
import xarray as xr

from oscnet._io.dataset import phase_of, provenance_of, stamp, time_units_of
from oscnet._support.errors import OscnetWarning
from oscnet.analysis._base import Analysis, stamped
from oscnet.analysis._inference.series import FEWEST_STEPS, PhaseSeries, unbroken_series

Recordings: TypeAlias = xr.Dataset | Sequence[xr.Dataset]


@attrs.frozen
class Remarks:
    """What a result's `notes` must say. The grave ones are also given as warnings."""

    grave: list[str] = attrs.Factory(list)
    mild: list[str] = attrs.Factory(list)


def analyse(
    analysis: Analysis,
    data: Recordings,
    size: int,
    one_result: Callable[[list[PhaseSeries], Remarks], xr.Dataset],
) -> xr.Dataset:
    """Apply `one_result` to the pooled series of each slice, and stamp the whole."""
    alarms: list[str] = []

    def with_notes(pool: list[PhaseSeries]) -> xr.Dataset:
        if sum(len(series.time) - 1 for series in pool) < FEWEST_STEPS:
            raise ValueError(f"There are too few samples: more than {FEWEST_STEPS} in a row are needed.")
        result = one_result(pool, remarks := Remarks())
        alarms.extend(remarks.grave)
        return result.assign(notes="\n".join(remarks.grave + remarks.mild))

    recordings: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    phases = _checked_phases(recordings, size)
    result = _by_slice(phases, with_notes)
    for alarm in dict.fromkeys(alarms):
        warnings.warn(alarm, OscnetWarning, stacklevel=3)
    if "oscillator" in result.dims:
        result = result.assign_coords(oscillator=phases[0]["oscillator"].values)
    result.attrs["time_units"] = time_units_of(recordings[0])
    if isinstance(data, xr.Dataset):
        return stamped(result, analysis, data)
    return result.assign_attrs(stamp(analysis=analysis, recordings=[provenance_of(one) for one in data]))


def require_one_result(variable: xr.DataArray, *own_dims: str) -> None:
    if extra := [dim for dim in variable.dims if dim not in own_dims]:
        raise ValueError(f"The result holds a fit for each {extra[0]}. Choose one with isel or sel.")


def _checked_phases(recordings: list[xr.Dataset], size: int) -> list[xr.DataArray]:
    if not recordings:
        raise ValueError("The list of recordings is empty. Pass at least one phase Dataset.")
    clocks = [getattr(recording, "indexes", {}).get("time") for recording in recordings]
    if any(clock is not None and not (clock.is_monotonic_increasing and clock.is_unique) for clock in clocks):
        raise ValueError("time must increase from each sample to the next. Pass recordings as a list.")
    phases = [phase_of(recording) for recording in recordings]
    for phase in phases:
        if phase.sizes["oscillator"] != size:
            raise ValueError(
                f"The model has {size} oscillators, but the data have {phase.sizes['oscillator']}. "
                "Build the topology to that size, or select oscillators."
            )
        if "time" not in phase.coords or phase["time"].dtype.kind not in "iuf":
            raise ValueError("The phases need a time coordinate of plain numbers. Use oscnet.phase_dataset.")
        if _is_reordered(phase, phases[0]):
            raise ValueError(
                "The recordings list the same oscillators in different orders. "
                "Give them one order, as with .sel(oscillator=names)."
            )
        if list(phase.sizes.items())[:-2] != list(phases[0].sizes.items())[:-2]:
            raise ValueError("Pooled recordings must share their extra dimensions. Select from them first.")
    if not any(np.isfinite(phase).any() for phase in phases):
        raise ValueError("Too few phases are known: all are NaN. See whether the recording has a rhythm.")
    if len(units := sorted({time_units_of(phase) for phase in phases})) > 1:
        raise ValueError(f"The recordings count time in {' and '.join(units)}. Read each with its fps.")
    return phases


def _is_reordered(one: xr.DataArray, other: xr.DataArray) -> bool:
    first, second = (phase["oscillator"].values.tolist() for phase in (one, other))
    return first != second and set(first) == set(second)


def _by_slice(
    phases: list[xr.DataArray], one_result: Callable[[list[PhaseSeries]], xr.Dataset]
) -> xr.Dataset:
    first = phases[0]
    if first.ndim == 2:
        labels = {name: coord.variable for name, coord in first.coords.items() if not coord.dims}
        return one_result([series for phase in phases for series in unbroken_series(phase)]).assign_coords(
            labels
        )
    dim = first.dims[0]
    results = [
        _by_slice([phase.isel({dim: index}) for phase in phases], one_result)
        for index in range(first.sizes[dim])
    ]
    along = [name for name, coord in first.coords.items() if dim in coord.dims and name in results[0].coords]
    whole = xr.concat([one.drop_vars(along) for one in results], dim, data_vars="all", join="outer")
    return whole.assign_coords({name: first[name].variable for name in along})
