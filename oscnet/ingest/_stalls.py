"""Stalls that were too brief or too gentle to be left out, and so lengthen the mean period."""

import warnings

import numpy as np
import xarray as xr
from scipy import ndimage

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._series import frame_ranges

# Chosen, and tried on synthetic walks and on public recordings of mice, a dog and flies.
_LONG = 1.2  # times the strides around it
_EVEN = 0.05  # the mean change between the other strides; among more uneven ones, a long one is no stall
_LEAST_BIAS = 0.05  # of the mean period
_FEWEST_STRIDES = 5
_LONGEST_GAP = 0.25  # of a stride


def warn_of_stalls(phase: xr.DataArray) -> None:
    """Warn where a few long strides among even ones part the mean period from the typical one."""
    found = {
        str(name): stalls
        for name, series in zip(phase["oscillator"].values, phase.values.T, strict=True)
        if (stalls := _stalls(series))
    }
    if found:
        bias, stalled = max(found.values(), key=lambda stalls: stalls[0])
        frames = phase["frame"].values if "frame" in phase.coords else np.arange(len(stalled))
        warnings.warn(
            f"The strides of {', '.join(found)} stall in frames {frame_ranges(frames, stalled)}, which "
            f"makes the mean period up to {bias:.0%} longer than a typical stride. Either the animal "
            "hesitates, or a point sticks. Take the median of Strides, or choose other frames.",
            OscnetWarning,
            stacklevel=5,
        )


def _stalls(phase: Floats) -> tuple[float, np.ndarray] | None:
    """By what share the stalls lengthen the mean period, and which samples lie in their strides."""
    times = np.flatnonzero(~np.isnan(phase))
    if not len(times):
        return None
    turns = np.maximum.accumulate(phase[times]) / (2 * np.pi)
    whole = np.arange(np.ceil(turns[0]), turns[-1])
    starts = np.interp(whole, turns, times)
    taken = np.diff(starts)
    is_seen = np.diff(np.searchsorted(turns, whole)) > (1 - _LONGEST_GAP) * taken
    starts, taken = starts[:-1][is_seen], taken[is_seen]
    if len(taken) < _FEWEST_STRIDES:
        return None
    typical = ndimage.grey_opening(taken, 3, mode="mirror")  # a stall may fall in two strides
    is_long = taken > _LONG * typical
    bias = float((taken - typical)[is_long].sum() / typical.sum())
    changes = np.abs(np.diff(np.log(taken[~is_long])))
    if bias < _LEAST_BIAS or len(changes) < _FEWEST_STRIDES - 1 or changes.mean() > _EVEN:
        return None
    stalled = np.zeros(len(phase), dtype=bool)
    for start, length in zip(starts[is_long], taken[is_long], strict=True):
        stalled[round(start) : round(start + length)] = True
    return bias, stalled
