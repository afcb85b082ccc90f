"""Telling a protophase from a phase, so that Kralemann's correction is made only where it is needed.

Under a coupling of differences a true phase has no favourite angle. One that lingers at some angle in every
cycle makes neighbours seem to part and meet again, which would be read as coupling.
"""

import numpy as np
from scipy import ndimage, special

from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import long_run_draws
from oscnet.analysis._inference.series import FEWEST_STEPS, PhaseSeries
from oscnet.ingest._protophase import protophase_to_phase
from oscnet.ingest._series import bridged

# Choices, which keep the correction away from phases that do not need it.
_TESTED_HARMONICS = 4
_FEWEST_CYCLES = 5
_FEWEST_SAMPLES = 3  # to one turn of a harmonic
_FALSE_ALARM = 1e-3  # for each harmonic
_NEGLIGIBLE = 1e-3  # radians

_RIPPLE_HARMONICS = 6  # tuned on synthetic leg tips with a flat stance


def to_phases(pool: list[PhaseSeries]) -> list[PhaseSeries]:
    """The series, with one correction for each oscillator if they turn unevenly."""
    lengths = [len(series.time) for series in pool]
    cycles = np.abs([series.rate * np.ptp(series.time) for series in pool]).sum(axis=0) / (2 * np.pi)
    turning = np.flatnonzero((cycles > _FEWEST_CYCLES) & (sum(lengths) >= _FEWEST_SAMPLES * cycles))
    if not len(turning):
        return pool
    period = sum(lengths) / cycles[turning]
    # A cycle of NaN parts each series from the next.
    pause = np.full((int(period.max()) + 1, len(cycles)), np.nan)
    phase = np.concatenate([part for series in pool for part in (series.phase, pause)])
    if not _is_uneven(phase[:, turning], period):
        return pool
    for oscillator, samples in zip(turning, period, strict=True):
        corrected = protophase_to_phase(phase[:, oscillator], samples)
        change = corrected - _ripple(corrected, samples) - phase[:, oscillator]
        phase[:, oscillator] += change - np.nanmean(change)
    firsts = np.cumsum([0, *lengths[:-1]]) + len(pause) * np.arange(len(pool))
    return [
        series._replace(phase=phase[first : first + len(series.time)])
        for series, first in zip(pool, firsts, strict=True)
    ]


def _ripple_terms(phase: Floats, period: float, orders: np.ndarray) -> tuple[np.ndarray, Floats]:
    """The harmonics `[sample, order]` of the mean over one cycle, and the phase's departure from that mean.

    The mean has next to no error of its own. Both are zero where it is not known.
    """
    width = 2 * (round(period) // 2) + 1
    mean = ndimage.convolve1d(
        bridged(phase, period / 2), np.full(width, 1 / width), mode="constant", cval=np.nan
    )
    known = np.isfinite(phase + mean)
    return known[:, None] * np.exp(1j * np.outer(np.nan_to_num(mean), orders)), np.where(
        known, phase - mean, 0.0
    )


def _orders(period: float, most: int) -> np.ndarray:
    """Harmonics near the number of samples in a cycle would describe the sampling, not the orbit."""
    return np.arange(1, min(most, int(period / _FEWEST_SAMPLES)) + 1)


def _ripple(phase: Floats, period: float) -> Floats:
    """The error that still repeats in every cycle. Jitter blurs a density, so its correction leaves some."""
    waves, departure = _ripple_terms(phase, period, _orders(period, _RIPPLE_HARMONICS))
    return 2 * (waves @ (departure @ waves.conj())).real / max(np.count_nonzero(departure), 1)


def _is_uneven(phase: Floats, period: Floats) -> bool:
    """Whether a harmonic of the ripple stands out from chance, by an F test."""
    orders, ratios = _orders(period.min(), _TESTED_HARMONICS), []
    for column, samples in zip(phase.T, period, strict=True):
        waves, departure = _ripple_terms(column, samples, orders)
        terms = departure[:, None] * waves / max(np.count_nonzero(departure), 1)
        chance = np.mean(np.abs(long_run_draws(terms, int(samples))) ** 2, axis=0) + _NEGLIGIBLE**2
        ratios.append(np.abs(terms.sum(axis=0)) ** 2 / chance)
    return bool(
        (np.mean(ratios, axis=0) > special.fdtri(2 * len(period), FEWEST_STEPS, 1 - _FALSE_ALARM)).any()
    )
