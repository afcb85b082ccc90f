"""The Hilbert phase of one signal, and how well a steady rhythm at that phase describes it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from oscnet._values import Floats
from oscnet.ingest._rhythm import resting, while_moving
from oscnet.ingest._series import bridged, runs_of

# Corners of the band-pass, as multiples of the rhythm's frequency. The wide band follows changes of speed
# and leaves the phase's own fluctuations alone; the narrow one is for heavy noise or a strong harmonic.
WIDE_BAND = (0.3, 3.0)
NARROW_BAND = (0.5, 1.5)

_NARROW_MUST_GAIN = 0.03  # in quality
_LEAST_SIZE = 0.35  # of the usual step
_LEAST_REGULARITY = 0.7
_PADDING = 4  # periods


class Rhythm(NamedTuple):
    """`phase` is 0 at the signal's peaks, unwrapped within each stretch, and NaN between stretches."""

    phase: Floats
    period: float
    band: tuple[float, float]
    amplitude: float = 0.0
    quality: float = 0.0  # the share of the band's variance that one steady waveform explains
    cycles: float = 0.0  # over which the quality was judged


def rhythm_of(series: Floats, period: float) -> Rhythm:
    """The rhythm in each stretch of a period or more between pauses and gaps of over half a period."""
    moving = np.where(resting(series, period), np.nan, bridged(series, period / 2))
    stretches = runs_of(_lasting(~np.isnan(moving), period))
    if not stretches:
        return Rhythm(np.full(len(series), np.nan), period, WIDE_BAND)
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
    """The sinusoid that best fits the last cycles, carried on as it fades, so that the end does not ring."""
    last = values[-round(1.5 * period) :]
    rates = 2 * np.pi / period * np.geomspace(0.4, 2.0, 41)
    angle = rates[:, None] * np.arange(-len(last), 0)
    basis = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
    fits = np.linalg.pinv(basis) @ last
    best = np.linalg.norm((basis @ fits[..., None])[..., 0] - last, axis=1).argmin()
    level, cosine, sine = fits[best]
    ahead = rates[best] * np.arange(count)
    fade = np.cos(np.linspace(0, np.pi / 2, count)) ** 2
    return level + fade * (cosine * np.cos(ahead) + sine * np.sin(ahead))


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
    phase[~_lasting((size > _LEAST_SIZE * amplitude) & (regularity > _LEAST_REGULARITY), period)] = np.nan
    return Rhythm(phase, period, band, amplitude, quality, np.count_nonzero(seen) / period)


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
