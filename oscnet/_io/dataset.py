"""The phase Dataset: the contract that simulations and recordings both meet."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from xarray.indexes import PandasIndex

from oscnet._io.attachments import Attaching, Detaching
from oscnet._io.description import to_json
from oscnet._support.values import Floats, finite_array
from oscnet._version import __version__

FORMAT_VERSION = 1  # written unless a result needs more
NEWEST_FORMAT = 2  # adds large arrays as attributes, beside the provenance


def stamp(**provenance: Any) -> dict[str, Any]:
    """The attributes of every result: the format version, how it was made as JSON, and its large arrays."""
    attaching = Attaching()
    text = to_json(provenance, attaching)
    return {
        "oscnet_format": NEWEST_FORMAT if attaching.attributes else FORMAT_VERSION,
        "oscnet_version": __version__,
        "provenance": text,
        **attaching.attributes,
    }


def stamp_after(data: xr.Dataset, **provenance: Any) -> dict[str, Any]:
    """`stamp(**provenance, data=provenance_of(data))`, where possible without reading the earlier text."""
    if not provenance or data.attrs.get("oscnet_format") != FORMAT_VERSION:
        return stamp(**provenance, data=provenance_of(data))
    attributes = stamp(**provenance)
    earlier = data.attrs.get("provenance", "{}")
    return attributes | {"provenance": f'{attributes["provenance"][:-1]}, "data": {earlier}}}'}


def provenance_of(data: xr.Dataset) -> dict[str, Any]:
    """What `stamp` recorded. Other software may leave no such attribute, or free text in it."""
    text = str(data.attrs.get("provenance", "{}"))
    try:
        recorded = json.loads(text, object_hook=Detaching(data.attrs))
    except json.JSONDecodeError:
        recorded = None
    return recorded if isinstance(recorded, dict) else {"note": text}


def phase_dataset(
    phase: ArrayLike,
    time: ArrayLike,
    *,
    oscillators: ArrayLike | None = None,
    time_units: str = "s",
    provenance: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Wrap phases from elsewhere as the Dataset that every analysis and plot takes.

    Parameters
    ----------
    phase : array of shape (n_times, n_oscillators)
        Unwrapped phases in radians, with NaN where unknown.
    time : array of shape (n_times,)
        Rising times of the samples.
    oscillators : array of shape (n_oscillators,), optional
        Labels from head to tail. By default they are numbered from 0.
    time_units : str, default "s"
        "s", or "frames" where no rate is known.
    provenance : mapping, optional
        Where the phases came from. It is kept as JSON in the attribute `provenance`.

    Returns
    -------
    xarray.Dataset
        `phase(time, oscillator)`.

    Examples
    --------
    >>> from oscnet import phase_dataset
    >>> data = phase_dataset([[0.0, 1.0], [0.5, 1.5]], time=[0.0, 0.1], oscillators=["fore", "hind"])
    >>> data.phase.sel(oscillator="hind").values.tolist()
    [1.0, 1.5]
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
    *,
    node_variables: Mapping[str, Floats] | None = None,
) -> xr.Dataset:
    """A phase Dataset of values known to be sound, perhaps with `leading` dimensions.

    Further variables are arrays by `[..., time, oscillator]`.
    """
    dims = (*leading, "time", "oscillator")
    variables = {"phase": xr.Variable(dims, phase, {"units": "rad"}, fastpath=True)}
    variables |= {
        name: xr.Variable(dims, values, fastpath=True) for name, values in (node_variables or {}).items()
    }
    names = np.arange(phase.shape[-1]) if labels is None else np.asarray(labels)
    if names.shape != phase.shape[-1:]:
        raise ValueError(
            f"There are {phase.shape[-1]} oscillators, but their labels have shape {names.shape}."
        )
    axes = {
        "time": indexed_axis("time", time, {"units": time_units}),
        "oscillator": indexed_axis("oscillator", names, {}),
    }
    coords = {name: variable for name, (variable, _) in axes.items()}
    return assembled(variables, coords, {name: index for name, (_, index) in axes.items()})


def indexed_axis(name: str, values: np.ndarray, attributes: dict[str, str]) -> tuple[xr.Variable, xr.Index]:
    # Given a pandas index, xarray does not import dask to see whether this is one of its arrays.
    index = PandasIndex(pd.Index(values, name=name), name, values.dtype)
    variable = index.create_variables()[name]
    variable.attrs = attributes
    return variable, index


def assembled(
    variables: Mapping[Any, xr.Variable], coords: Mapping[Any, xr.Variable], indexes: Mapping[Any, xr.Index]
) -> xr.Dataset:
    """A Dataset of parts that are known to fit, without the cost of aligning them."""
    construct = getattr(xr.Dataset, "_construct_direct", None)  # private to xarray, hence the way round
    if construct is None:
        return xr.Dataset(variables, xr.Coordinates(coords, indexes))
    return construct({**variables, **coords}, set(coords), indexes=dict(indexes))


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
    if phase.dims[-2:] != ("time", "oscillator"):
        phase = phase.transpose(..., "time", "oscillator")
    time = data.variables["time"].values if "time" in data.variables else np.empty(0)
    return phase if time.ndim != 1 or (time[1:] > time[:-1]).all() else _without_repeats(phase, time)


def _without_repeats(phase: xr.DataArray, time: np.ndarray) -> xr.DataArray:
    """Drop samples that repeat the one before, as where a resumed run is joined on. Refuse other stalls."""
    stalls = np.flatnonzero(~(time[1:] > time[:-1]))
    before, after = (phase.isel(time=at).values for at in (stalls, stalls + 1))
    same = np.moveaxis((before == after) | (np.isnan(before) & np.isnan(after)), -2, 0)
    repeats = (time[stalls] == time[stalls + 1]) & same.reshape(len(stalls), -1).all(axis=1)
    if not repeats.all():
        at = stalls[~repeats][0]
        raise ValueError(
            f"time must rise from each sample to the next, but goes from {time[at]} to {time[at + 1]}. "
            "If runs were joined, each started its clock at 0: go on from a run with network.resume(run, "
            "duration), which keeps the clock. Otherwise sort the samples, and drop repeated times."
        )
    return phase.isel(time=np.delete(np.arange(len(time)), stalls + 1))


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
