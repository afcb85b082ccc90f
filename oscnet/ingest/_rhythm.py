"""Finding the period that signals share, and the times at which one of them rests."""

import numpy as np
from scipy import fft, ndimage, signal

from oscnet._values import Floats
from oscnet.ingest._series import bridged, odd

FEWEST_CYCLES = 1.5
SHORTEST_PERIOD = 3.0  # samples

_BINS_PER_OCTAVE = 24
_LEAST_PROMINENCE = 2.0  # a peak's energy over that of the valleys beside it
_RESTING_RANGE = 0.2  # of a stride


def shared_period(signals: Floats) -> float | None:
    """The period, in samples, of the clearest peak in the pooled spectrum of `signals[time, signal]`."""
    seen = np.flatnonzero(~np.isnan(signals).all(axis=1))
    if len(seen) < FEWEST_CYCLES * SHORTEST_PERIOD:
        return None
    frequency, energy = _energy_per_octave(signals[seen[0] : seen[-1] + 1])
    if not energy.any():
        return None
    level = np.log(energy + 1e-9 * energy.max())
    peaks, _ = signal.find_peaks(level, prominence=np.log(_LEAST_PROMINENCE), wlen=4 * _BINS_PER_OCTAVE)
    period = 1 / frequency[peaks]
    possible = (period >= SHORTEST_PERIOD) & (period * FEWEST_CYCLES <= seen[-1] - seen[0] + 1)
    if not possible.any():
        return None
    # Changes of posture are slow and can be large; harmonics are fast and small. The root lies between.
    score = energy[peaks] / np.sqrt(period)
    return float(period[possible][score[possible].argmax()])


def _energy_per_octave(signals: Floats) -> tuple[Floats, Floats]:
    """A smooth spectrum on a logarithmic grid, where a rhythm that changes speed still makes one peak."""
    size = fft.next_fast_len(max(2 * len(signals), min(32 * len(signals), 2**15)), real=True)
    power = np.zeros(size // 2 + 1)
    for series in signals.T:
        whole = bridged(series)
        values = whole[~np.isnan(whole)]
        if len(values) > SHORTEST_PERIOD and np.ptp(values):
            tapered = signal.detrend(values) * signal.windows.tukey(len(values), 0.3)
            # A signal's vote is its share of the recording, whatever its units.
            power += np.abs(fft.rfft(tapered / values.std(), size)) ** 2
    octaves = np.log2(len(signals))
    edges = 0.5 * np.exp2(np.linspace(-octaves, 0, round(octaves * _BINS_PER_OCTAVE) + 1))
    energy = np.diff(np.interp(edges, fft.rfftfreq(size) + 0.5 / size, power.cumsum()))
    smooth = ndimage.gaussian_filter1d(energy, _BINS_PER_OCTAVE / 6, mode="nearest")
    return np.sqrt(edges[1:] * edges[:-1]), smooth


def resting(series: Floats, period: float) -> np.ndarray:
    """Which samples lie in a span, a period or longer, through which the signal hardly moves."""
    whole = bridged(series)
    times = np.flatnonzero(~np.isnan(whole))
    rests = np.zeros(len(series), dtype=bool)
    width = odd(period)
    if len(times) < width:
        return rests
    smooth = ndimage.uniform_filter1d(whole[times], odd(period / 5), mode="nearest")
    reach = ndimage.morphological_gradient(smooth, width)
    # Weighted by its own square, the median is that of the moving part, however much of the time is rest.
    ordered = np.sort(reach[~np.isnan(series[times])])
    weight = np.cumsum(ordered**2)
    stride = ordered[np.searchsorted(weight, weight[-1] / 2)]
    still = reach <= _RESTING_RANGE * stride
    still[: width // 2] = still[len(still) - width // 2 :] = False  # these windows run past the ends
    rests[times] = ndimage.maximum_filter1d(still, width)
    return rests
