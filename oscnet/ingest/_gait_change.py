"""Lags that change for good partway through a walk, so that their mean describes neither part."""

import warnings

import numpy as np
import xarray as xr

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._series import known_mean

# Chosen, and tried on synthetic walks and on public recordings of mice, a dog and flies.
_MOST_LEGS = 8  # along more, small changes of a wave add up
_CHANGE = 0.19  # cycles; neighbouring gaits of a quadruped are a quarter apart
_LOCKED = 0.8
_FEWEST_STRIDES = 3.0
_LEAST_SHARE = 0.1
_MOST_SAMPLES = 5000  # bounds the cost


def warn_of_a_change(phase: xr.DataArray, stacklevel: int) -> None:
    """Warn where two legs keep one lag up to some time, and another from then on."""
    if not 2 <= phase.sizes["oscillator"] <= _MOST_LEGS:
        return
    times = np.flatnonzero(phase.notnull().any("oscillator"))
    strides = np.nansum(known_mean(np.diff(phase.values, axis=0), axis=1)) / (2 * np.pi)
    times = times[:: 1 + len(times) // _MOST_SAMPLES]
    first, second = np.triu_indices(phase.sizes["oscillator"], 1)
    lags = phase.values[times][:, first] - phase.values[times][:, second]
    found = _change_point(lags, max(_FEWEST_STRIDES / max(strides, 1), _LEAST_SHARE))
    if found:
        at, pair = (
            phase.isel(time=times[found[0]]),
            phase["oscillator"].values[[first[found[1]], second[found[1]]]],
        )
        when = f"frame {at['frame'].item()}" if "frame" in at.coords else f"the time {at['time'].item():g}"
        warnings.warn(
            f"The lag between {pair[0]} and {pair[1]} changes at about {when}, so their mean lag and the "
            "gait's name fit neither part. Either the gait changes, or the tracker swaps two legs there. "
            "Choose frames to measure each part alone.",
            OscnetWarning,
            stacklevel=stacklevel,
        )


def _change_point(lags: Floats, least_share: float) -> tuple[int, int] | None:
    """The sample and the pair at which `lags[time, pair]` split best into two steady and different ones."""
    phasors = np.nan_to_num(np.exp(1j * lags))
    before, count = np.cumsum(phasors, axis=0), np.cumsum(~np.isnan(lags), axis=0)
    after, rest = before[-1] - before, count[-1] - count
    is_split = np.minimum(count, rest) > least_share * len(lags)
    gain = is_split * (np.abs(before) + np.abs(after) - np.abs(before[-1]))
    at, pair = np.unravel_index(gain.argmax(), gain.shape)
    one, other = before[at, pair], after[at, pair]
    is_steady = abs(one) > _LOCKED * count[at, pair] and abs(other) > _LOCKED * rest[at, pair]
    differs = abs(np.angle(one * other.conj())) > 2 * np.pi * _CHANGE
    return (int(at), int(pair)) if is_split[at, pair] and is_steady and differs else None
