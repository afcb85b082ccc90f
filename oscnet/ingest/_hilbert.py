"""The Hilbert phase of one signal, and how well a steady rhythm at that phase describes it."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from oscnet._support.values import Floats
from oscnet.ingest._rhythm import FEWEST_CYCLES, resting, while_moving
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
_UNLIKE_A_SINUSOID = 0.3  # the share of the variance that is left unexplained
_REPEAT_LAGS, _REPEAT_TRIALS = (0.8, 1.25), 40  # periods
_PHASE_SMOOTHING = 0.4  # periods
_SIZE_SMOOTHING = 0.25  # periods
MOST_DRIFT = 4.0  # amplitudes a period
_PADDING = 4  # periods, in which the band-pass rings down
_RATES = np.geomspace(0.4, 2.0, 201)[:, None]  # tried at the ends, as multiples of the frequency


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
    basis, inverse = _sinusoids(len(last), period)
    projections = basis @ last
    fits = (inverse @ projections[..., None])[..., 0]
    # A steep line with a ripple on it is a slow step, and no drift.
    believable = np.abs(fits[:, 1]) <= MOST_DRIFT * np.hypot(fits[:, 2], fits[:, 3])
    best = (believable * np.sum(fits * projections, axis=1)).argmax()
    level, slope, cosine, sine = fits[best]
    ahead = 2 * np.pi * _RATES[best] * np.arange(count) / period
    fade = np.cos(np.linspace(0, np.pi / 2, count)) ** 2
    is_rounded = np.var(last - fits[best] @ basis[best]) < _UNLIKE_A_SINUSOID * np.var(last)
    if (
        not (is_rounded and _RATES[best] < NARROW_BAND[1])
        and (cycle := _last_cycle(values, period)) is not None
    ):
        return cycle.mean() + fade * (np.resize(cycle, count) - cycle.mean())
    drift = slope * np.cumsum(fade**4) / period
    return level + drift + fade * (cosine * np.cos(ahead) + sine * np.sin(ahead))


def _last_cycle(values: Floats, period: float) -> Floats | None:
    """The last cycle, if it repeats the one before. No sinusoid can carry on strong harmonics."""
    shortest, longest = (round(period * ratio) for ratio in _REPEAT_LAGS)
    last = values[-round(period) :]
    if len(values) < len(last) + longest:
        return None
    lags = np.unique(np.linspace(shortest, longest, _REPEAT_TRIALS).round().astype(int))
    mismatch = np.array([np.var(last - values[-len(last) - lag : -lag]) for lag in lags])
    return values[-lags[mismatch.argmin()] :] if mismatch.min() < _UNLIKE_A_SINUSOID * np.var(last) else None


@functools.lru_cache(maxsize=32)
def _sinusoids(count: int, period: float) -> tuple[Floats, Floats]:
    """For each rate: a level, a drift, a cosine and a sine over the last samples; and their Gram inverse."""
    past = np.arange(-count, 0) / period
    angle = 2 * np.pi * _RATES * past
    may_drift = _RATES * count / period >= FEWEST_CYCLES  # less of a cycle looks like drift itself
    basis = np.stack(np.broadcast_arrays(1.0, may_drift * past, np.cos(angle), np.sin(angle)), axis=1)
    return basis, np.linalg.inv(basis @ basis.mT + 1e-9 * np.eye(4))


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
