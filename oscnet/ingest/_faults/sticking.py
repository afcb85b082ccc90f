"""A point that sticks in the image while its leg steps on, and then leaps back to the leg.

As the body sees it, the point drifts far out of its stroke. On a treadmill it only rests.
"""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, known_median, lengths, running_median, runs_of

# Tuned on synthetic walks, and so that the long steps of two flies are kept.
_STEPS_A_CYCLE = 8
_NEARBY = 10 * _STEPS_A_CYCLE + 1
_LEAP = 1.5  # times the usual longest step of a cycle
_BEYOND = 0.7  # strokes by which the point has left its stroke
_DRIFT = 0.25  # of the drift's usual speed: slower than this, it has not yet begun


def stuck_frames(points: Floats, period: float) -> np.ndarray:
    """Where `points[time, coordinate]`, in the body's frame, drift far away and then leap back."""
    stuck, lag = np.zeros(len(points), dtype=bool), max(round(period / _STEPS_A_CYCLE), 1)
    path = bridged(points, period / 2)[::lag]
    if len(path) <= 2 * _STEPS_A_CYCLE:
        return stuck
    size = np.nan_to_num(lengths(np.diff(path, axis=0)))
    longest = running_median(ndimage.maximum_filter1d(size, _STEPS_A_CYCLE)[:, None], _NEARBY)[:, 0]
    for leap in runs_of(size > _LEAP * longest):
        first, way = max(leap.start - _NEARBY, 0), path[leap.start] - path[leap.stop]
        away, at = path[first : leap.stop + _NEARBY] @ way, leap.start - first
        # Two steps at a time, against noise; and not the last, which may hold a part of the leap.
        drift = (away[2:at] - away[: max(at - 2, 0)])[::-1]
        count = np.append(drift > _DRIFT * abs(known_median(drift[:_STEPS_A_CYCLE])), False).argmin()
        if count >= _STEPS_A_CYCLE / 2:
            low, high = np.nanquantile(np.delete(away, slice(at - count, at + 1)), (0.05, 0.95))
            if away[at - 1 : at + 1].max() > high + _BEYOND * (high - low):
                stuck[(leap.start - count) * lag : (leap.stop + 1) * lag] = True
    return stuck
