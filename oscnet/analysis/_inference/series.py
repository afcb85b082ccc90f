"""One recording's phases as plain arrays, cut wherever one sample does not follow from the last."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import binary_closing, binary_opening, median_filter

from oscnet._io.dataset import looks_wrapped
from oscnet._support.values import Floats

FEWEST_STEPS = 16  # derived: twice the fewest draws from which an error is estimated

_PAUSE = 8  # a choice: an interval this many times those around it is a break in the recording
# Choices. A jump is thrice what 97% of the steps stay under: 6.5 standard deviations, if they are normal.
_ORDINARY_SHARE, _BEYOND_ORDINARY, _SMALLEST_JUMP = 0.97, 3.0, 1.0
_LONGEST_GLITCH = 11  # a choice, in samples
_TOGETHER = 0.25  # a choice: if more of the oscillators jump at once, two recordings were joined there


class PhaseSeries(NamedTuple):
    """An unbroken stretch of samples, with each oscillator's mean rate of turning."""

    time: Floats
    phase: Floats
    rate: Floats

    @property
    def detrended(self) -> Floats:
        """The phases less their steady turning: slow enough to average, or to carry over a gap."""
        return self.phase - np.outer(self.time, self.rate)


def unbroken_series(phase: xr.DataArray) -> list[PhaseSeries]:
    time, values = phase["time"].values.astype(float), phase.values.astype(float)
    values[np.isinf(values)] = np.nan
    if len(time) < 2:
        return []
    if looks_wrapped(values):
        raise ValueError("The phases jump by whole turns, so they look wrapped. Unwrap them along time.")
    intervals = np.diff(time)
    pauses = intervals > _PAUSE * median_filter(intervals, 15, mode="mirror")
    # A stretch in which nothing is known lies between bouts, each of which has its own pace.
    unseen = binary_opening(np.isnan(values).all(axis=1), np.ones(_PAUSE))
    advance = np.diff(values, axis=0)
    jumps = _jumps(advance, intervals)
    breaks = pauses | np.diff(unseen) | (jumps.sum(axis=1) > _TOGETHER * np.isfinite(advance).sum(axis=1))
    # A lone jump is a tracker's glitch or a slipped turn. As a gap, it is neither read as noise nor counted.
    lone = jumps & ~breaks[:, None]
    astray = lone | binary_closing(lone, np.ones((_LONGEST_GLITCH, 1)))
    values[:-1][astray] = values[1:][astray] = np.nan
    return [
        _joined_across_gaps(time[rows], values[rows])
        for rows in np.split(np.arange(len(time)), 1 + np.flatnonzero(breaks))
        if len(rows) > 1 and not unseen[rows[0]]
    ]


def _jumps(advance: Floats, intervals: Floats) -> NDArray[np.bool_]:
    """`[step, oscillator]`: the advances that are far from those around them."""
    jumps = np.zeros(advance.shape, bool)
    for oscillator, column in enumerate(advance.T):
        if (known := np.isfinite(column)).any():
            rate = column[known] / intervals[known]
            surprise = np.abs(rate - median_filter(rate, _LONGEST_GLITCH, mode="mirror")) * intervals[known]
            ordinary = float(np.quantile(surprise, _ORDINARY_SHARE))
            jumps[known, oscillator] = surprise > max(_BEYOND_ORDINARY * ordinary, _SMALLEST_JUMP)
    return jumps


def _joined_across_gaps(time: Floats, phase: Floats) -> PhaseSeries:
    """The count of turns in a gap is unknown, so take the one nearest to steady turning."""
    advance = np.diff(phase, axis=0)
    watched = np.diff(time) @ np.isfinite(advance)
    rate = np.nansum(advance, axis=0) / np.where(watched > 0, watched, np.inf)
    for oscillator, column in enumerate(phase.T):
        known = np.flatnonzero(np.isfinite(column))
        if len(known) < 2:
            continue
        surplus = np.diff(column[known]) - rate[oscillator] * np.diff(time[known])
        turns = np.where(np.diff(known) > 1, np.round(surplus / (2 * np.pi)), 0)
        column[known[1:]] -= 2 * np.pi * np.cumsum(turns)
    return PhaseSeries(time, phase, rate)
