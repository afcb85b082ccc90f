"""The phase Dataset: the contract that simulations and recordings both meet."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from oscnet._io.description import to_json
from oscnet._support.values import Floats, finite_array
from oscnet._version import __version__

FORMAT_VERSION = 1


def stamp(**provenance: Any) -> dict[str, Any]:
    """The attributes of every result: the format version, and how it was made, as JSON text."""
    return {
        "oscnet_format": FORMAT_VERSION,
        "oscnet_version": __version__,
        "provenance": to_json(provenance),
    }


def provenance_of(data: xr.Dataset) -> dict[str, Any]:
    """What `stamp` recorded; empty for a Dataset from elsewhere."""
    return dict(json.loads(data.attrs.get("provenance", "{}")))


def phase_dataset(
    phase: ArrayLike,
    time: ArrayLike,
    *,
    oscillators: ArrayLike | None = None,
    time_units: str = "s",
    provenance: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Wrap `phase[time, oscillator]`, in unwrapped radians with NaN where unknown, as a phase Dataset.

    `oscillators` are labels from head to tail, 0, 1, … by default. `time_units` is "s" or "frames".
    """
    values = np.asarray(phase, dtype=np.float64)
    times = finite_array(time, "time").copy()
    if values.ndim != 2 or times.shape != values.shape[:1]:
        raise ValueError(
            f"phase must have one row per time and one column per oscillator, "
            f"but its shape is {values.shape} and that of time is {times.shape}."
        )
    if (np.diff(times) <= 0).any():
        raise ValueError("time must increase from each sample to the next. Sort it, and drop repeats.")
    return unchecked_dataset(values, times, oscillators, time_units).assign_attrs(stamp(**(provenance or {})))


def unchecked_dataset(
    phase: Floats,
    time: Floats,
    labels: ArrayLike | None,
    time_units: str = "s",
    leading: tuple[str, ...] = (),
) -> xr.Dataset:
    """A phase Dataset of values known to be sound, perhaps with `leading` dimensions."""
    # Given indexes and `fastpath`, xarray does not import dask to see whether these are its arrays.
    numbers = xr.IndexVariable("oscillator", pd.Index(np.arange(phase.shape[-1])), fastpath=True)
    return xr.Dataset(
        {"phase": xr.Variable((*leading, "time", "oscillator"), phase, {"units": "rad"}, fastpath=True)},
        {
            "time": xr.IndexVariable("time", pd.Index(time), {"units": time_units}, fastpath=True),
            "oscillator": numbers if labels is None else np.asarray(labels),
        },
    )


def phase_of(data: xr.Dataset) -> xr.DataArray:
    """The phases of a Dataset as `(..., time, oscillator)`. One selected sample counts as one time."""
    if not isinstance(data, xr.Dataset):
        raise TypeError(
            f"Expected a phase Dataset, as from simulate or read_phases, not a {type(data).__name__}."
        )
    if "phase" not in data:
        raise ValueError(
            f"The Dataset has no 'phase' variable, only {list(data.data_vars)}. "
            "Pass the result of read_phases, or of simulate without measure=."
        )
    phase = data["phase"]
    if "time" not in phase.dims and "time" in phase.coords:
        phase = phase.expand_dims("time")
    if not {"time", "oscillator"} <= set(phase.dims):
        raise ValueError(f"'phase' needs the dimensions time and oscillator, but has {phase.dims}.")
    if not (phase.sizes["time"] and phase.sizes["oscillator"]):
        raise ValueError(f"'phase' is empty: its sizes are {dict(phase.sizes)}. Select a wider range.")
    return phase if phase.dims[-2:] == ("time", "oscillator") else phase.transpose(..., "time", "oscillator")


def looks_wrapped(phase: Floats) -> bool:
    """Whether `phase[..., time, oscillator]` stays within one turn by leaping back."""
    if np.fmax.reduce(phase, axis=None) - np.fmin.reduce(phase, axis=None) > 2 * np.pi:
        return False
    steps = np.diff(phase, axis=-2)
    leaps, rises, falls = (which.any(axis=-2) for which in (np.abs(steps) > np.pi, steps > 0, steps < 0))
    return bool((leaps & rises & falls).any())


def time_units_of(data: xr.Dataset | xr.DataArray) -> str:
    """Seconds as "s", or "frames" where no rate is known."""
    return str(data["time"].attrs.get("units", "s"))
