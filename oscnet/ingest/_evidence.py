"""Telling a rhythm from noise that wanders slowly, which a band-pass filter also turns into waves."""

from collections.abc import Sequence

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._hilbert import Rhythm
from oscnet.ingest._rhythm import FEWEST_CYCLES, Peak

_LOCKED = 0.65
_IN_PHASE = 0.5  # radians

# Smoothed noise and random walks have a quality of about 0.7, and more over very few cycles.
_GOOD_QUALITY = 0.8
_FLAWLESS_QUALITY = 0.96


def which_step(peak: Peak, rhythms: Sequence[Rhythm]) -> np.ndarray:
    """Which signals share the rhythm. A ragged one among good ones must mostly keep time with one of them."""
    clear = np.array([_is_clear(rhythm) for rhythm in rhythms])
    mean, cycles = _pairs(rhythms)
    quality = np.array([rhythm.quality for rhythm in rhythms])
    if not clear.any() or not (peak.stands_out or _look_like_a_gait(mean, cycles, quality)):
        return np.zeros_like(clear)
    unexplained = 1 - quality
    regular = unexplained < 0.1 + 1.5 * np.quantile(unexplained[clear], 0.25)
    cycles_in_step = (np.abs(mean) * cycles)[:, clear & regular].max(axis=1)
    return clear & (regular | (cycles_in_step > [rhythm.cycles / 2 for rhythm in rhythms]))


def stands_alone(rhythm: Rhythm) -> bool:
    """Whether a signal with a sharp peak of its own is also more regular than smoothed noise."""
    return _is_clear(rhythm) and rhythm.quality > _GOOD_QUALITY


def _is_clear(rhythm: Rhythm) -> bool:
    """Whether white noise is unlikely to do as well. Over a few cycles, it can look quite regular."""
    if rhythm.cycles < FEWEST_CYCLES or np.isnan(rhythm.phase).all():
        return False
    return bool(rhythm.quality >= 0.4 + 0.5 / np.sqrt(rhythm.cycles))


def _look_like_a_gait(mean: np.ndarray, cycles: Floats, quality: Floats) -> bool:
    """The signs that remain where a walk is too ragged, or a clip too short, to make a sharp peak."""
    # Errors in tracking the body move all legs alike, so pairs that are in phase prove nothing.
    apart = np.triu((np.abs(np.angle(mean)) > _IN_PHASE) | (mean == 0), 1)
    locking, cycles = np.abs(mean[apart]), cycles[apart]
    # Rayleigh's statistic is about 1 for unrelated legs, and its mean scatters less the more pairs there are.
    if len(locking) and np.mean(cycles * locking**2) > 1 + 6 / np.sqrt(len(locking)):
        return True
    most_pairs_lock = np.count_nonzero((locking > _LOCKED) & (cycles > 2)) > len(locking) / 2
    return bool(np.median(quality) > (_GOOD_QUALITY if most_pairs_lock else _FLAWLESS_QUALITY))


def _pairs(rhythms: Sequence[Rhythm]) -> tuple[np.ndarray, Floats]:
    """For each two different legs, the mean of exp(i · their difference), and the cycles that it spans."""
    phase = np.array([rhythm.raw_phase for rhythm in rhythms])
    known = np.isfinite(phase).astype(np.float64)
    phasors = known * np.exp(1j * np.nan_to_num(phase))
    shared = known @ known.T
    np.fill_diagonal(shared, 0)
    cycles = shared / rhythms[0].period
    return phasors @ phasors.conj().T / np.where(cycles >= FEWEST_CYCLES, shared, np.inf), cycles
