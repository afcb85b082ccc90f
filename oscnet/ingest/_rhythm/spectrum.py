"""The period that signals share, from their spectrum."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, known_mean

FEWEST_CYCLES = 1.5  # chosen: with fewer, nothing has repeated
SHORTEST_PERIOD = 3.0  # samples; derived: the band about it must stay below the Nyquist frequency

# Tuned on synthetic walks and noise, and on public recordings of mice, a dog, flies and a centipede.
_BINS_PER_OCTAVE = 24
_FREEDOM_PER_CYCLE = 0.35  # independent values that the smoothed spectrum averages at a peak
_MOST_VALUES, _FEWEST_SIGNALS = 10**6, 8  # in a spectrum; these bound its cost
_MOST_SAMPLES = 5000  # in a correlation
_LONGEST_TAPER = 200  # samples; more would hide a short walk at the end of a long rest
_LEAST_PROMINENCE = 1.5  # a peak's energy over that of the valleys beside it
_MOST_PARTS = 12  # for a rough period
_SLOWER = 2.5  # a peak so much slower than that of the distances, which may be a harmonic, is travel


class Peak(NamedTuple):
    """A period in samples, and whether its peak is too sharp to come from noise or slow wandering."""

    period: float
    stands_out: bool


def clearest_peak(signals: Floats, between: tuple[float, float] = (0.0, np.inf)) -> Peak | None:
    """The likeliest rhythm in the pooled spectrum of `signals[time, signal]`, `between` two periods."""
    known = ~np.isnan(signals)
    seen = np.flatnonzero(known.any(axis=1))
    if len(seen) < FEWEST_CYCLES * SHORTEST_PERIOD:
        return None
    frequency, energy = _energy_per_octave(signals[seen[0] : seen[-1] + 1])
    if not energy.any():
        return None
    level = np.log(energy + 1e-9 * energy.max())
    peaks, _ = signal.find_peaks(level, prominence=np.log(_LEAST_PROMINENCE), wlen=4 * _BINS_PER_OCTAVE)
    shortest, longest = max(between[0], SHORTEST_PERIOD), min(between[1], len(seen) / FEWEST_CYCLES)
    peaks = peaks[(frequency[peaks] * shortest <= 1) & (frequency[peaks] * longest >= 1)]
    if not len(peaks):
        return None
    # Changes of posture are slow and can be large; harmonics are fast and small. The root lies between.
    best = peaks[(energy[peaks] * np.sqrt(frequency[peaks])).argmax()]
    return Peak(
        float(1 / frequency[best]),
        _stands_out(level - np.log(frequency), best, _independent_samples(signals) * frequency[best]),
    )


def rough_period(parts: Floats) -> float | None:
    """The period in the spectrum of `parts[time, part, space]`.

    Where their travel or their turning hides it, it is the one in their distances from one another.
    """
    parts = parts[:, :: -(-parts.shape[1] // _MOST_PARTS)]
    peak = clearest_peak(parts.reshape(len(parts), -1))
    inner = clearest_peak(np.linalg.norm(np.diff(parts, axis=1), axis=2)) if parts.shape[1] > 1 else None
    if inner and (
        peak is None or (peak.period > _SLOWER * inner.period and inner.stands_out >= peak.stands_out)
    ):
        return inner.period
    return peak and peak.period


def _independent_samples(signals: Floats) -> float:
    """Signals that move alike, as all legs do with an error in tracking the body, count as one."""
    some = signals[:: 1 + len(signals) // _MOST_SAMPLES]
    centred = np.nan_to_num(some - known_mean(some))
    unit = centred / np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
    alike = np.sum(np.maximum(unit.T @ unit, 0) ** 2, axis=0)
    return float(np.sum(~np.isnan(signals), axis=0) @ (1 / np.maximum(alike, 1)))


def _stands_out(log_density: Floats, peak: int, cycles: float) -> bool:
    """Noise, smoothed or not, has a density that only falls with frequency, but for its scatter."""
    reach = round(1.5 * _BINS_PER_OCTAVE)
    below, above = log_density[max(0, peak - reach) : peak + 1], log_density[peak : peak + reach]
    scatter = 1 / np.sqrt(_FREEDOM_PER_CYCLE * cycles)  # of the logarithm
    return bool(log_density[peak] - max(below.min(), above.min()) > np.log(_LEAST_PROMINENCE) + 4 * scatter)


def _energy_per_octave(signals: Floats) -> tuple[Floats, Floats]:
    """A smooth spectrum on a logarithmic grid, where a rhythm that changes speed still makes one peak."""
    size = fft.next_fast_len(max(2 * len(signals), min(32 * len(signals), 2**15)), real=True)
    power = np.zeros(size // 2 + 1)
    for series in signals.T[
        :: min(1 + signals.size // _MOST_VALUES, max(1, signals.shape[1] // _FEWEST_SIGNALS))
    ]:
        whole = bridged(series)
        values = whole[~np.isnan(whole)]
        if len(values) > SHORTEST_PERIOD and np.ptp(values):
            tapered = _detrended(values) * signal.windows.tukey(
                len(values), min(0.3, _LONGEST_TAPER / len(values))
            )
            # A signal's vote is its share of the recording, whatever its units.
            power += np.abs(fft.rfft(tapered / values.std(), size)) ** 2
    octaves = np.log2(len(signals))
    edges = 0.5 * np.exp2(np.linspace(-octaves, 0, round(octaves * _BINS_PER_OCTAVE) + 1))
    energy = np.diff(np.interp(edges, fft.rfftfreq(size) + 0.5 / size, power.cumsum()))
    smooth = ndimage.gaussian_filter1d(energy, _BINS_PER_OCTAVE / 6, mode="nearest")
    return np.sqrt(edges[1:] * edges[:-1]), smooth


def _detrended(values: Floats) -> Floats:
    time = np.arange(len(values)) - (len(values) - 1) / 2
    return values - values.mean() - time * (time @ values) / (time @ time)
