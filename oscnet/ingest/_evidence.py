"""Telling a rhythm from noise that wanders slowly, which a band-pass filter also turns into waves."""

from collections.abc import Sequence

import numpy as np

from oscnet._values import Floats
from oscnet.ingest._hilbert import Rhythm
from oscnet.ingest._rhythm import FEWEST_CYCLES, Peak

_RARE = 1e-3  # the chance that unrelated legs pass for locked
_LOCKED = 0.65
_IN_PHASE = 0.5  # radians

# Smoothed noise and random walks have a quality of about 0.7, and more over very few cycles.
_GOOD_QUALITY = 0.8
_FLAWLESS_QUALITY = 0.96
_RAGGED = 0.85  # of the better signals' quality


def which_step(peak: Peak, rhythms: Sequence[Rhythm]) -> np.ndarray:
    """Which signals share the rhythm. A ragged one among good ones must keep time with another."""
    clear = np.array([is_clear(rhythm) for rhythm in rhythms])
    mean, cycles = _pairs(rhythms)
    quality = np.array([rhythm.quality for rhythm in rhythms])
    if not clear.any() or not (peak.stands_out or _look_like_a_gait(mean, cycles, quality)):
        return np.zeros_like(clear)
    regular = quality > _RAGGED * np.quantile(quality[clear], 0.75)
    return clear & (regular | (np.abs(mean[:, clear]) > _LOCKED).any(axis=1))


def is_clear(rhythm: Rhythm) -> bool:
    """Whether white noise is unlikely to do as well. Over a few cycles, it can look quite regular."""
    if rhythm.cycles < FEWEST_CYCLES or np.isnan(rhythm.phase).all():
        return False
    return bool(rhythm.quality >= 0.4 + 0.5 / np.sqrt(rhythm.cycles))


def _look_like_a_gait(mean: np.ndarray, cycles: Floats, quality: Floats) -> bool:
    """The signs that remain where a walk is too ragged, or a clip too short, to make a sharp peak."""
    # Errors in tracking the body move all legs alike, so pairs that are in phase prove nothing.
    apart = ~np.eye(len(mean), dtype=bool) & ((np.abs(np.angle(mean)) > _IN_PHASE) | (mean == 0))
    locking = np.abs(mean[apart])
    one_pair_locks = (cycles[apart] * locking**2 > np.log(len(mean) / _RARE)).any()  # Rayleigh's test
    most_pairs_lock = np.count_nonzero((locking > _LOCKED) & (cycles[apart] > 2)) > len(locking) / 2
    return bool(
        one_pair_locks or np.median(quality) > (_GOOD_QUALITY if most_pairs_lock else _FLAWLESS_QUALITY)
    )


def _pairs(rhythms: Sequence[Rhythm]) -> tuple[np.ndarray, Floats]:
    """For each two different legs, the mean of exp(i · their difference), and the cycles that it spans."""
    phase = np.array([rhythm.phase for rhythm in rhythms])
    known = np.isfinite(phase).astype(np.float64)
    phasors = known * np.exp(1j * np.nan_to_num(phase))
    shared = known @ known.T
    np.fill_diagonal(shared, 0)
    cycles = shared / rhythms[0].period
    return phasors @ phasors.conj().T / np.where(cycles >= FEWEST_CYCLES, shared, np.inf), cycles
