"""Telling a stride from its harmonics, of which one may be the strongest line in the spectrum."""

import numpy as np
from scipy import fft

from oscnet._support.values import Floats
from oscnet.ingest._series import block_means, bridged, known_mean, liveliest

_MULTIPLES = (2, 3, 4, 5)
_FEWEST_STRIDES = 3.0
_SAMPLES_A_CYCLE = 8  # of the harmonic, at least, after thinning
_MOST_SAMPLES = 8000
# Tuned on synthetic gyroscopes, bursts and walks, and on noise.
_BAND = 0.3  # the standard deviation of each band, in stride frequencies
_LEAST_POWER = 0.04  # of the fundamental over that of the harmonic
_LEAST_BICOHERENCE = 0.7
_LEAST_RAYLEIGH = 3.0  # strides times the squared bicoherence


def stride_period(signals: Floats, period: float) -> float:
    """The multiple of `period` at which the waveform of `signals[time, signal]` repeats, in samples.

    A harmonic keeps a fixed phase against its fundamental however the pace changes, and two unrelated
    rhythms do not. Their bicoherence measures that.
    """
    thinning = max(1, int(period / _SAMPLES_A_CYCLE))
    thinned = block_means(signals, thinning)
    thinned = thinned[liveliest(thinned, _MOST_SAMPLES)]
    known = ~np.isnan(thinned)
    values = np.nan_to_num(np.column_stack([bridged(series) for series in thinned.T]) - known_mean(thinned))
    values /= np.maximum(values.std(axis=0), np.finfo(float).tiny)
    spectrum = fft.fft(values, fft.next_fast_len(2 * len(values)), axis=0)
    for multiple in _MULTIPLES:
        stride = multiple * period / thinning
        strides = known.any(axis=1).sum() / stride
        if strides < _FEWEST_STRIDES:
            break
        slow, fast = (known * _band(spectrum, stride, order)[: len(values)] for order in (1, multiple))
        if _is_fundamental(slow, fast, multiple, stride):
            return stride_period(signals, multiple * period)
    return period


def _band(spectrum: np.ndarray, stride: float, order: int) -> np.ndarray:
    gain = np.exp(-0.5 * ((fft.fftfreq(len(spectrum)) * stride - order) / _BAND) ** 2)
    return fft.ifft(spectrum * gain[:, None], axis=0)


def _is_fundamental(slow: np.ndarray, fast: np.ndarray, multiple: int, stride: float) -> bool:
    triple = np.abs(slow) * np.exp(1j * multiple * np.angle(slow)) * fast.conj()
    slow_power, fast_power = (np.sum(np.abs(band) ** 2, axis=0) for band in (slow, fast))
    scale = np.sqrt(slow_power * fast_power).sum()
    bicoherence = np.abs(triple.sum(axis=0)).sum() / scale if scale else 0.0
    # A start or a stop has all frequencies at once, so only strides that share the weight are counted.
    weight = np.abs(triple).sum(axis=1)
    strides = weight.sum() ** 2 / max(weight @ weight, np.finfo(float).tiny) / stride
    return bool(
        slow_power.sum() > _LEAST_POWER * fast_power.sum()
        and bicoherence > _LEAST_BICOHERENCE
        and strides * bicoherence**2 > _LEAST_RAYLEIGH
    )
