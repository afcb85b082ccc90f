"""Telling a protophase from a phase, so that Kralemann's correction is made only where it is needed.

Under a coupling of differences a true phase has no favourite angle. One that lingers at some angle in every
cycle makes neighbours seem to part and meet again, which would be read as coupling.
"""

import numpy as np
from scipy import ndimage, special

from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import long_run_draws
from oscnet.analysis._inference.series import FEWEST_STEPS, PhaseSeries
from oscnet.ingest import _protophase

protophase_to_phase = vars(_protophase).get("protophase_to_phase") or vars(_protophase)["evened"]

# Choices, which keep the correction away from phases that do not need it.
_TESTED_HARMONICS = 4
_FEWEST_CYCLES = 5
_FALSE_ALARM = 1e-3  # for each harmonic
_NEGLIGIBLE = 3e-4  # radians


def to_phases(pool: list[PhaseSeries]) -> list[PhaseSeries]:
    """The series, with one correction for each oscillator if their angles are unevenly visited."""
    lengths = [len(series.time) for series in pool]
    cycles = np.abs([series.rate * np.ptp(series.time) for series in pool]).sum(axis=0) / (2 * np.pi)
    turning = np.flatnonzero(cycles > _FEWEST_CYCLES)
    if not len(turning):
        return pool
    period = sum(lengths) / cycles[turning]
    # A cycle of NaN parts each series from the next.
    pause = np.full((int(period.max()) + 1, len(cycles)), np.nan)
    phase = np.concatenate([part for series in pool for part in (series.phase, pause)])
    if not _is_uneven(phase[:, turning], period):
        return pool
    for oscillator, samples in zip(turning, period, strict=True):
        change = protophase_to_phase(phase[:, oscillator], samples) - phase[:, oscillator]
        phase[:, oscillator] += change - np.nanmean(change)
    firsts = np.cumsum([0, *lengths[:-1]]) + len(pause) * np.arange(len(pool))
    return [
        series._replace(phase=phase[first : first + len(series.time)])
        for series, first in zip(pool, firsts, strict=True)
    ]


def _is_uneven(phase: Floats, period: Floats) -> bool:
    """Whether a harmonic of the angles' density stands out from chance, by an F test."""
    filled, weight = np.stack([_weighted(*one) for one in zip(phase.T, period, strict=True)], axis=-1)
    threshold = special.fdtri(2 * len(period), FEWEST_STEPS, 1 - _FALSE_ALARM)
    # Harmonics near the number of samples in a cycle would describe the sampling, not the orbit.
    for order in range(1, min(_TESTED_HARMONICS, int(period.min() / 3)) + 1):
        terms = weight * np.exp(-1j * order * filled)
        chance = np.mean(np.abs(long_run_draws(terms, int(period.max()))) ** 2, axis=0) + _NEGLIGIBLE**2
        if np.mean(np.abs(terms.sum(axis=0)) ** 2 / chance) > threshold:
            return True
    return False


def _weighted(phase: Floats, period: float) -> Floats:
    """One phase with its gaps filled, and weights under which part cycles and long gaps count for little."""
    known, sample = np.isfinite(phase), np.arange(len(phase))
    watched = ndimage.binary_closing(known, np.ones(int(period / 2) + 1))
    depth = ndimage.distance_transform_edt(np.pad(watched, 1))[1:-1]
    weight = np.sin(np.pi / 2 * np.minimum(depth / (2 * period), 1)) ** 2
    return np.array([np.interp(sample, sample[known], phase[known]), weight / (weight.sum() or 1.0)])
