"""The Hilbert phase of one signal, and how well a steady rhythm at that phase describes it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from oscnet._support.values import Floats
from oscnet.ingest._rhythm import FEWEST_CYCLES, resting, while_moving
from oscnet.ingest._series import bridged, runs_of

# Corners of the band-pass, as multiples of the rhythm's frequency. The wide band follows changes of speed
# and leaves the phase's own fluctuations alone; the narrow one is for heavy noise or a strong harmonic.
WIDE_BAND = (0.3, 3.0)
NARROW_BAND = (0.5, 1.5)

_NARROW_MUST_GAIN = 0.03  # in quality
_LEAST_SIZE = 0.35  # of the usual step
_LEAST_REGULARITY = 0.7
_MOST_DRIFT = 4.0  # amplitudes a period
_PADDING = 4  # periods


class Rhythm(NamedTuple):
    """`phase` is 0 at the signal's peaks, unwrapped within each stretch, and NaN between stretches."""

    phase: Floats
    raw_phase: Floats  # also where the signal moves, but too little or too raggedly to count as stepping
    period: float
    band: tuple[float, float]
    amplitude: float = 0.0
    quality: float = 0.0  # the share of the band's variance that one steady waveform explains

    @property
    def cycles(self) -> float:
        """Over how many periods the quality was judged."""
        return float(np.count_nonzero(~np.isnan(self.raw_phase)) / self.period)


def rhythm_of(series: Floats, period: float) -> Rhythm:
    """The rhythm in each stretch of a period or more between pauses and gaps of over half a period."""
    moving = np.where(resting(series, period), np.nan, bridged(series, period / 2))
    stretches = runs_of(_lasting(~np.isnan(moving), period))
    if not stretches:
        unknown = np.full(len(series), np.nan)
        return Rhythm(unknown, unknown, period, WIDE_BAND)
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
        [_continued(values[::-1], period, pad)[::-1], values, _continued(values, period, pad)]
    )
    # A line from end to end, taken off, lets the transform wrap round without a step.
    padded -= np.linspace(padded[0], padded[-1], len(padded))
    size = fft.next_fast_len(len(padded))
    relative = np.maximum(fft.rfftfreq(size), 1e-12) * period
    lowest, highest = np.transpose([WIDE_BAND, NARROW_BAND])[..., None]
    gain = 1 / ((1 + (lowest / relative) ** 8) * (1 + (relative / highest) ** 8))  # zero-phase Butterworth
    return fft.ifft(2 * gain * fft.rfft(padded, size), size)[:, pad : pad + len(values)]


def _continued(values: Floats, period: float, count: int) -> Floats:
    """The sinusoid and drift that best fit the last cycles, carried on and faded, so the end cannot ring."""
    last = values[-round(2 * period) :]
    past = np.arange(-len(last), 0) / period
    rates = np.geomspace(0.4, 2.0, 201)[:, None]
    angle = 2 * np.pi * rates * past
    may_drift = rates * len(last) / period >= FEWEST_CYCLES  # less of a cycle looks like drift itself
    basis = np.stack(np.broadcast_arrays(1.0, may_drift * past, np.cos(angle), np.sin(angle)), axis=1)
    projections = basis @ last
    fits = np.linalg.solve(basis @ basis.mT + 1e-9 * np.eye(4), projections[..., None])[..., 0]
    # A steep line with a ripple on it is a slow step, and no drift.
    believable = np.abs(fits[:, 1]) <= _MOST_DRIFT * np.hypot(fits[:, 2], fits[:, 3])
    best = (believable * np.sum(fits * projections, axis=1)).argmax()
    level, slope, cosine, sine = fits[best]
    ahead = 2 * np.pi * rates[best] * np.arange(count) / period
    fade = np.cos(np.linspace(0, np.pi / 2, count)) ** 2
    drift = slope * np.cumsum(fade**4) / period
    return level + drift + fade * (cosine * np.cos(ahead) + sine * np.sin(ahead))


def _judged(analytic: np.ndarray, swing: np.ndarray, period: float, band: tuple[float, float]) -> Rhythm:
    """The phase of `analytic`, wherever it describes `swing`, the analytic signal in the wide band.

    Any signal is a function of its own Hilbert phase; only a rhythm still is once that phase is smoothed.
    """
    phase, steady, size, regularity = np.full((4, len(swing)), np.nan)
    for stretch in runs_of(~np.isnan(analytic)):
        phase[stretch] = np.unwrap(np.angle(analytic[stretch]))
        steady[stretch] = _smoothed(phase[stretch], 0.4 * period)
    waveform = _waveform(swing, steady)
    for stretch in runs_of(~np.isnan(analytic)):
        size[stretch] = ndimage.gaussian_filter1d(np.abs(swing[stretch]), 0.25 * period)
        regularity[stretch] = _likeness(swing[stretch], waveform[stretch], 0.75 * period)
    seen = ~np.isnan(swing)
    amplitude = while_moving(size[seen])
    quality = float(np.sum(np.abs(waveform[seen]) ** 2) / np.sum(np.abs(swing[seen]) ** 2))
    steps = _lasting((size > _LEAST_SIZE * amplitude) & (regularity > _LEAST_REGULARITY), period)
    return Rhythm(np.where(steps, phase, np.nan), phase, period, band, amplitude, quality)


def _smoothed(phase: Floats, width: float) -> Floats:
    line = np.linspace(phase[0], phase[-1], len(phase))
    return line + ndimage.gaussian_filter1d(phase - line, width, truncate=3.0)


def _waveform(swing: np.ndarray, phase: Floats) -> np.ndarray:
    """The two harmonics of `phase` that best fit the swing."""
    basis = np.exp(1j * phase[:, None] * [1, 2])
    seen = ~np.isnan(phase)
    return basis @ np.linalg.lstsq(basis[seen], swing[seen])[0]


def _likeness(one: np.ndarray, other: np.ndarray, width: float) -> Floats:
    """The squared correlation of two analytic signals, in a moving window."""
    products = np.array([(one * other.conj()).real, np.abs(one) ** 2, np.abs(other) ** 2])
    both, first, second = ndimage.gaussian_filter1d(products, width, truncate=2.5)
    return both * np.abs(both) / (first * second)


def _lasting(mask: np.ndarray, period: float) -> np.ndarray:
    """Only the runs of a period or more."""
    kept = np.zeros_like(mask)
    for run in runs_of(mask):
        kept[run] = run.stop - run.start >= period
    return kept
