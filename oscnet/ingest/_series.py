"""Small tools for evenly sampled series that hold NaN. Time is the first axis, and is counted in samples."""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats


def runs_of(mask: np.ndarray) -> list[slice]:
    """Each unbroken run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def is_known(series: Floats) -> np.ndarray:
    """At which times every coordinate is known."""
    return ~np.isnan(series.reshape(len(series), -1).sum(axis=1))


def bridged(series: Floats, longest: float = np.inf) -> Floats:
    """A copy in which a straight line crosses each gap of up to `longest` samples. The ends stay open."""
    known = is_known(series)
    result = series.copy()
    if known.any():
        times = np.flatnonzero(known)
        gaps = times[0] + np.flatnonzero(~known[times[0] : times[-1]])
        following = np.searchsorted(times, gaps)
        short = gaps[times[following] - times[following - 1] - 1 <= longest]
        for column in np.ndindex(series.shape[1:]):
            result[short, *column] = np.interp(short, times, series[times, *column])
    return result


def odd(width: float) -> int:
    """The odd number of samples nearest to a width, so that a window has a middle."""
    return 2 * int(width / 2) + 1


def running_median(points: Floats, width: int) -> Floats:
    """The median of each column of `points[time, coordinate]`, which holds no NaN."""
    width = min(width, odd(len(points) - 1))
    return np.column_stack([ndimage.median_filter(column, width, mode="mirror") for column in points.T])
