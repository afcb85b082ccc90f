"""Taking a tracker's errors out of a track, `points[time, coordinate]`, and filling short gaps."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from oscnet._values import Floats
from oscnet.ingest._series import bridged, is_known, odd, running_median

_NARROWEST_WINDOW = 5
_NOISE_MULTIPLE = 5.0
_ORBIT_MULTIPLE = 3.0
_LEAST_LIKELIHOOD = 0.1


def likelihood_cut(confidence: Floats) -> float:
    """Half of what the tracker scores when it sees a part well, since trackers differ in their scales."""
    scores = confidence[~np.isnan(confidence)]
    return max(0.5 * float(np.quantile(scores, 0.95)), _LEAST_LIKELIHOOD) if len(scores) else 0.0


def longest_filled_gap(period: float) -> int:
    """In samples. A straight line is a fair guess for a fifth of a cycle."""
    return max(1, round(period / 5))


def filled(points: Floats, period: float) -> Floats:
    """Short gaps filled from their neighbours, as in the paper."""
    return bridged(points, longest_filled_gap(period))


def without_jumps(points: Floats, period: float = 0.0) -> Floats:
    """NaN where a point leaves its neighbours' path. Given the period, longer jumps are found too."""
    return _without(points, _jumps, max(_NARROWEST_WINDOW, odd(period / 3)))


def without_strays(points: Floats, period: float) -> Floats:
    """NaN where a leg, seen from the body, lies far outside the orbit that it keeps around that time."""
    return _without(points, _strays, odd(4 * period))


def _without(points: Floats, find: Callable[[Floats, int], np.ndarray], width: int) -> Floats:
    times = np.flatnonzero(is_known(points))
    result = points.copy()
    if len(times) >= _NARROWEST_WINDOW:
        result[times[find(points[times], min(width, odd(len(times) - 1)))]] = np.nan
    return result


def _jumps(points: Floats, width: int) -> np.ndarray:
    path = running_median(points, width)
    # For Gaussian noise of deviation σ, the median second difference is 1.65 σ.
    noise = np.median(np.abs(np.diff(points, 2, axis=0)), axis=0).max() / 1.65
    # A median cuts corners, by up to the way covered in a quarter of its window.
    stride = np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1)
    corner = ndimage.maximum_filter1d(stride, width + 2) * width / 4
    return np.linalg.norm(points - path, axis=1) > _NOISE_MULTIPLE * noise + corner


def _strays(points: Floats, width: int) -> np.ndarray:
    distance = np.linalg.norm(points - running_median(points, width), axis=1)
    radius = ndimage.percentile_filter(distance, 75, width, mode="mirror")
    # The first steps after a pause are far from the resting place, but not from the orbit that follows.
    return distance > _ORBIT_MULTIPLE * ndimage.maximum_filter1d(radius, width)
