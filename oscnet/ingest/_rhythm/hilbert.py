"""The Hilbert phase of one signal, and how well a steady rhythm at that phase describes it."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from oscnet._support.values import Floats
from oscnet.ingest._rhythm.padding import continued
from oscnet.ingest._rhythm.rests import resting, while_moving
from oscnet.ingest._series import bridged, lasting, runs_of, smoothed

# Corners of the band-pass, as multiples of the rhythm's frequency. The wide band follows changes of speed
# and leaves the phase's own fluctuations alone; the narrow one is for heavy noise or a strong harmonic.
WIDE_BAND = (0.3, 3.0)
NARROW_BAND = (0.5, 1.5)

# Tuned on synthetic walks and on public recordings of mice, a dog, flies and a centipede.
WINDOW = 0.75  # periods; the standard deviation of the window in which regularity is judged
LEAST_SIZE = 0.35  # of the usual step
_LEAST_REGULARITY = 0.7
_NARROW_MUST_GAIN = 0.03  # in quality
_STRONG_HARMONIC = 0.25  # of the first
_PHASE_SMOOTHING = 0.4  # periods
_SIZE_SMOOTHING = 0.25  # periods
_PADDING = 4  # periods, in which the band-pass rings down


class Rhythm(NamedTuple):
    """`phase` is 0 at the signal's peaks, unwrapped within each stretch, and NaN between stretches."""

    phase: Floats
    raw_phase: Floats  # also where the signal moves, but too little or too raggedly to count as stepping
    regularity: Floats  # the share of the swing nearby that one waveform explains
    size: Floats  # of the swing nearby
    period: float
    band: tuple[float, float]
    amplitude: float = 0.0
    quality: float = 0.0  # the share of the band's variance that one steady waveform explains

    @property
    def cycles(self) -> float:
        """Over how many periods the quality was judged."""
        return float(np.count_nonzero(~np.isnan(self.raw_phase)) / self.period)


def rhythm_of(series: Floats, period: float, walking: np.ndarray | bool = True) -> Rhythm:
    """The rhythm in each stretch of a period or more between pauses and gaps of over half a period."""
    moving = np.where(walking & ~resting(series, period, walking), bridged(series, period / 2), np.nan)
    stretches = runs_of(lasting(~np.isnan(moving), period))
    if not stretches:
        unknown = np.full(len(series), np.nan)
        return Rhythm(unknown, unknown, unknown, unknown, period, WIDE_BAND)
    analytic = np.full((2, len(series)), np.nan, dtype=complex)
    for stretch in stretches:
        analytic[:, stretch] = _analytic(moving[stretch], period)
    wide = _judged(analytic[0], analytic[0], period, WIDE_BAND)
    if wide.quality + _NARROW_MUST_GAIN >= 1:
        return wide
    narrow = _judged(analytic[1], analytic[0], period, NARROW_BAND)
    return narrow if narrow.quality > wide.quality + _NARROW_MUST_GAIN else wide


def _analytic(values: Floats, period: float) -> np.ndarray:
    """The analytic signal in the wide band and in the narrow one."""
    pad = round(_PADDING * period)
    values = values - values.mean()
    padded = np.concatenate(
        [continued(values[::-1], period, pad)[::-1], values, continued(values, period, pad)]
    )
    # A line from end to end, taken off, lets the transform wrap round without a step.
    padded -= np.linspace(padded[0], padded[-1], len(padded))
    size = fft.next_fast_len(len(padded))
    relative = np.maximum(fft.rfftfreq(size), 1e-12) * period
    lowest, highest = np.transpose([WIDE_BAND, NARROW_BAND])[..., None]
    gain = 1 / ((1 + (lowest / relative) ** 8) * (1 + (relative / highest) ** 8))  # zero-phase Butterworth
    return fft.ifft(2 * gain * fft.rfft(padded, size), size)[:, pad : pad + len(values)]


def _judged(analytic: np.ndarray, swing: np.ndarray, period: float, band: tuple[float, float]) -> Rhythm:
    """The phase of `analytic`, wherever it describes `swing`, the analytic signal in the wide band.

    Any signal is a function of its own Hilbert phase; only a rhythm still is once that phase is smoothed.
    """
    phase, steady, size, regularity = np.full((4, len(swing)), np.nan)
    for stretch in runs_of(~np.isnan(analytic)):
        phase[stretch] = np.unwrap(np.angle(analytic[stretch]))
        steady[stretch] = _steadied(phase[stretch], _PHASE_SMOOTHING * period)
    waveform = _waveform(swing, steady)
    for stretch in runs_of(~np.isnan(analytic)):
        size[stretch] = smoothed(np.abs(swing[stretch]), _SIZE_SMOOTHING * period)
        regularity[stretch] = _likeness(swing[stretch], waveform[stretch], WINDOW * period)
    seen = ~np.isnan(swing)
    amplitude = while_moving(size[seen])
    quality = float(np.sum(np.abs(waveform[seen]) ** 2) / np.sum(np.abs(swing[seen]) ** 2))
    steps = lasting((size > LEAST_SIZE * amplitude) & (regularity > _LEAST_REGULARITY), period)
    return Rhythm(np.where(steps, phase, np.nan), phase, regularity, size, period, band, amplitude, quality)


def _steadied(phase: Floats, width: float) -> Floats:
    line = np.linspace(phase[0], phase[-1], len(phase))
    return line + smoothed(phase - line, width, truncate=3.0)


def _waveform(swing: np.ndarray, phase: Floats) -> np.ndarray:
    """The two harmonics of `phase` that best fit the swing; or three, if the third is strong."""
    first = np.exp(1j * phase)
    basis, seen = np.array([first, first**2, first**3]), ~np.isnan(phase)
    known = basis.compress(seen, axis=1).conj()
    gram, projections = known @ known.conj().T, known @ swing[seen]
    count = 3 if abs(projections[2]) > _STRONG_HARMONIC * abs(projections[0]) else 2
    return np.linalg.lstsq(gram[:count, :count], projections[:count])[0] @ basis[:count]


def _likeness(one: np.ndarray, other: np.ndarray, width: float) -> Floats:
    """The squared correlation of two analytic signals, in a moving window."""
    products = np.array([(one * other.conj()).real, np.abs(one) ** 2, np.abs(other) ** 2])
    both, first, second = smoothed(products, width, truncate=2.5)
    return both * np.abs(both) / (first * second)
