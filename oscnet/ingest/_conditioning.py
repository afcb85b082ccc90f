"""Signals that must be changed before they show their rhythm: angles that wrap, and raw EMG."""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._rhythm.hilbert import rhythm_of
from oscnet.ingest._rhythm.period import find_stepping
from oscnet.ingest._rhythm.spectrum import FEWEST_CYCLES, SHORTEST_PERIOD
from oscnet.ingest._series import block_means, bridged, liveliest

_TURNS = (2 * np.pi, 360.0)
_SMALL_STEP = 0.15  # of a turn; chosen: what is left of a leap across the cut
# Tuned on synthetic EMG of several bands, and on walks that stop and go.
_CARRIER_CYCLES = 8.0  # in a stride, at least
_BURSTS = 2.0  # the RMS in loud blocks over that in quiet ones
_RAGGED = 0.8  # the quality of a noisy carrier is below this
_ENVELOPE_SMOOTHING = 0.05  # strides
_MOST_SAMPLES = 8000


def unwrapped(series: Floats) -> Floats:
    """An angle in degrees or radians, without its leaps across the cut. Any other signal is unchanged.

    An angle that goes round and round is a phase already, so its cosine stands for it.
    """
    known = ~np.isnan(series)
    values = series[known]
    is_on_or_off = len(values) < 3 or np.isin(values, [values.min(), values.max()]).all()
    for turn in () if is_on_or_off else _TURNS:
        steps = np.abs(np.diff(values))
        leaps = steps[steps > turn / 2]
        fits = np.ptp(values) <= turn * 1.001 and np.abs(values).max() <= turn * 1.001
        if fits and len(leaps) and turn - np.median(leaps) < max(_SMALL_STEP * turn, 2 * np.median(steps)):
            result = series.copy()
            result[known] = np.unwrap(values, period=turn)
            rotates = np.ptp(result[known]) > FEWEST_CYCLES * turn
            if not rotates:
                return result
            return (
                np.cos(2 * np.pi * result / turn)
                if _keeps_turning(result[known])
                else _about_mean(series, turn)
            )
    return series


def _keeps_turning(angle: Floats) -> bool:
    steps = np.diff(angle)
    return bool(abs(steps.sum()) > np.abs(steps).sum() / 4)


def _about_mean(series: Floats, turn: float) -> Floats:
    """With the cut opposite to the mean direction, where stray points spoil the count of turns."""
    phasors = np.exp(2j * np.pi * series / turn)
    return np.angle(phasors * np.nansum(phasors).conj()) * turn / (2 * np.pi)


def envelope(series: Floats) -> Floats | None:
    """The smoothed size of a signal that is rhythmic bursts of noise, as raw EMG is; else None."""
    if np.isnan(series).mean() > 1 / 2:
        return None
    centred = series - np.nanmean(series)
    roughness = np.nanmean(np.diff(centred) ** 2) if len(series) > 1 else 0.0
    if not roughness > 0:
        return None
    carrier = max(2 * np.pi * np.sqrt(np.nanmean(centred**2) / roughness), SHORTEST_PERIOD + 1)
    if len(series) < 2 * FEWEST_CYCLES * _CARRIER_CYCLES * carrier:
        return None
    block = round(carrier)
    size = np.sqrt(block_means(centred**2, block))
    quiet, loud = np.nanquantile(np.sqrt(block_means(size**2, 2)), [0.2, 0.9])
    if (
        loud < _BURSTS * quiet
        or rhythm_of(centred[liveliest(centred[:, None], _MOST_SAMPLES)], carrier).quality > _RAGGED
    ):
        return None
    bursts = find_stepping(size[:, None])
    if bursts is None or bursts.period < _CARRIER_CYCLES:
        return None
    rectified = np.nan_to_num(bridged(np.abs(centred)))
    return ndimage.gaussian_filter1d(rectified, _ENVELOPE_SMOOTHING * bursts.period * block) + 0 * series
