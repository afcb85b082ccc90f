"""What the figures of a single run or recording share."""

import numpy as np
import xarray as xr
from matplotlib.axis import Axis

from oscnet._io.dataset import phase_of
from oscnet._support.values import number
from oscnet.plots._style import literal

_MOST_LABELS = 8


def one_run(data: xr.Dataset) -> xr.DataArray:
    """The phases as `(time, oscillator)`, with no other dimension."""
    phase = phase_of(data)
    require_one_run(phase, ("time", "oscillator"))
    return phase


def require_one_run(values: xr.DataArray, allowed: tuple[str, ...]) -> None:
    """Refuse the dimensions of a sweep."""
    extra = [dim for dim in values.dims if dim not in allowed]
    if extra:
        raise ValueError(f"This figure shows one run. Select one, as with .isel({extra[0]}=0).")


def sample_nearest(phase: xr.DataArray, time: float) -> int:
    times, time = phase["time"].values, number(time, "time")
    sample = int(np.abs(times - time).argmin())
    if abs(times[sample] - time) > np.diff(times).max(initial=0.0):
        raise ValueError(f"The samples run from {times[0]:g} to {times[-1]:g}, so {time:g} is outside.")
    return sample


def label_oscillators(axis: Axis, phase: xr.DataArray, step: int = 1) -> None:
    """Name some of the oscillators, along an axis on which they lie `step` apart from 0 on."""
    labels = phase["oscillator"].values
    places = np.arange(0, len(labels), -(-len(labels) // _MOST_LABELS))
    axis.set_ticks(step * places, [literal(label) for label in labels[places]])
    axis.set_label_text("oscillator")
