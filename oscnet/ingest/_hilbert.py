"""The Hilbert phase of one signal, and how well a steady rhythm at that phase describes it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from oscnet._values import Floats
from oscnet.ingest._rhythm import FEWEST_CYCLES, resting
from oscnet.ingest._series import bridged, runs_of

# Corners of the band-pass, as multiples of the rhythm's frequency. The wide band follows changes of speed
# and leaves the phase's own fluctuations alone; the narrow one is for heavy noise or a strong harmonic.
WIDE_BAND = (0.3, 3.0)
NARROW_BAND = (0.5, 1.5)

_NARROW_MUST_GAIN = 0.1  # in quality
_PADDING = 4  # periods


class Rhythm(NamedTuple):
    """`phase` is 0 at the signal's peaks, unwrapped within each stretch, and NaN between stretches."""

    phase: Floats
    period: float
    band: tuple[float, float]
    amplitude: float = 0.0
    quality: float = 0.0

    @property
    def is_clear(self) -> bool:
        """Whether noise is unlikely to do as well. Over a few cycles, it can look quite regular."""
        cycles = np.count_nonzero(~np.isnan(self.phase)) / self.period
        return bool(cycles >= FEWEST_CYCLES and self.quality >= 0.4 + 0.5 / np.sqrt(cycles))


def rhythm_of(series: Floats, period: float) -> Rhythm:
    """The rhythm in each stretch of a period or more between pauses and gaps of over half a period."""
    moving = np.where(resting(series, period), np.nan, bridged(series, period / 2))
    stretches = [run for run in runs_of(~np.isnan(moving)) if run.stop - run.start >= period]
    if not stretches:
        return Rhythm(np.full(len(series), np.nan), period, WIDE_BAND)
    analytic = np.full((2, len(series)), np.nan, dtype=complex)
    for stretch in stretches:
        analytic[:, stretch] = _analytic(moving[stretch], period)
    swing = np.where(np.isnan(series), np.nan, analytic[0].real)
    wide = _judged(analytic[0], swing, stretches, period, WIDE_BAND)
    narrow = _judged(analytic[1], swing, stretches, period, NARROW_BAND)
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


def _judged(
    analytic: np.ndarray, swing: Floats, stretches: list[slice], period: float, band: tuple[float, float]
) -> Rhythm:
    """Quality is the share of the swing's variance that one waveform explains, at a smoothed phase.

    Any signal is a function of its own Hilbert phase; only a rhythm still is once that phase is smoothed.
    """
    phase, steady = np.full((2, len(swing)), np.nan)
    for stretch in stretches:
        phase[stretch] = np.unwrap(np.angle(analytic[stretch]))
        steady[stretch] = _smoothed(phase[stretch], 0.4 * period)
    seen = ~np.isnan(swing)
    harmonics = steady[seen, None] * [1, 2]
    basis = np.hstack([np.cos(harmonics), np.sin(harmonics)])
    explained = basis @ np.linalg.lstsq(basis, swing[seen])[0]
    energy = float(np.sum(swing[seen] ** 2))
    quality = float(np.sum(explained**2)) / energy if energy else 0.0
    return Rhythm(phase, period, band, float(np.median(np.abs(analytic[seen]))), quality)


def _smoothed(phase: Floats, width: float) -> Floats:
    line = np.linspace(phase[0], phase[-1], len(phase))
    return line + ndimage.gaussian_filter1d(phase - line, width, mode="reflect", truncate=3.0)
