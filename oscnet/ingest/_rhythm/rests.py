"""When a signal rests, and how large its movement is when it does not."""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, odd

# A rest is so many periods within such a share of a stride. A slow step lingers too, but not for as long.
# Tuned on synthetic walks, and on public recordings of mice, a dog, flies and a centipede.
_RESTS = ((1.0, 0.1), (2.0, 0.25))


def resting(series: Floats, period: float, walking: np.ndarray | bool) -> np.ndarray:
    """Where, for a period or more, the signal moves far less than when `walking`."""
    whole = bridged(series)
    times = np.flatnonzero(~np.isnan(whole))
    rests = np.zeros(len(series), dtype=bool)
    stepping = (walking & ~np.isnan(series))[times]
    if len(times) < period or not stepping.any():
        return rests
    smooth = ndimage.uniform_filter1d(whole[times], odd(period / 5), mode="nearest")
    stride = while_moving(ndimage.morphological_gradient(smooth, odd(period))[stepping])
    for periods, share in _RESTS:
        width = odd(periods * period)
        still = ndimage.morphological_gradient(smooth, width) <= share * stride
        still[: width // 2] = still[::-1][: width // 2] = False  # these windows run past the ends
        rests[times] |= ndimage.maximum_filter1d(still, width)
    return rests


def while_moving(sizes: Floats) -> float:
    """The usual size of a movement, however much of the time is rest: the median, weighted by the square."""
    ordered = np.sort(sizes)
    weight = np.cumsum(ordered**2)
    return float(ordered[np.searchsorted(weight, weight[-1] / 2)])
