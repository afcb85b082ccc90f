"""Telling a rhythm from noise that wanders slowly, which a band-pass filter also turns into waves.

There are two signs. A signal is regular where one waveform of one size describes it, and legs are coordinated
where they keep the lags that they have in the rest of the recording.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from oscnet._support.values import Floats
from oscnet.ingest._rhythm.hilbert import LEAST_SIZE, WINDOW, Rhythm
from oscnet.ingest._rhythm.spectrum import FEWEST_CYCLES
from oscnet.ingest._series import known_mean

# All are tuned on synthetic noise (white, smoothed, and random walks), as in benchmarks/bodies.py.
# White noise reaches a quality of about _WHITE_QUALITY, and _WHITE_SCATTER / √cycles more by chance.
_WHITE_QUALITY = 0.4
_WHITE_SCATTER = 0.5
# A signal is ragged among others if it leaves unexplained this much, plus this multiple of what they do.
_RAGGED_MARGIN = 0.1
_RAGGED_MULTIPLE = 1.5
_FLAWLESS = 0.003  # an unexplained share below which more regularity proves no more
_IN_PHASE = 0.5  # radians
_OPPOSED = 0.25  # chosen: the signs of neighbouring angles' errors have a correlation of −0.46
_PAIRS_ALIKE = 1.5  # pairs share signals, so this many count as one


class Source(NamedTuple):
    """What the signals are of."""

    quorum: float  # the share of them that must move in a bout
    shares_points: bool  # as the angles at neighbouring joints do


OF_LEGS, OF_A_MIDLINE = Source(0.5, shares_points=False), Source(0.5, shares_points=True)


def source_of(signals: Floats) -> Source:
    """For signals of anything. Those that share a point jitter opposite ways from sample to sample."""
    jitter = np.sign(np.nan_to_num(np.diff(signals, 2, axis=0)))
    moves = np.abs(jitter)
    are_opposed = jitter.T @ jitter < -_OPPOSED * (moves.T @ moves)
    return Source(quorum=0.0, shares_points=bool(are_opposed.any()))


class Coordination(NamedTuple):
    """`match[time]` is 1 where all pairs keep their usual lags, and about 0 for unrelated signals."""

    match: Floats
    significance: float  # minus the logarithm of the chance of so much locking, by Rayleigh's test
    pairs: int


def irregularity(rhythms: Sequence[Rhythm]) -> tuple[Floats, np.ndarray]:
    """By time: the geometric mean share that the moving signals leave unexplained, and their number."""
    moving = np.array([rhythm.size > LEAST_SIZE * rhythm.amplitude for rhythm in rhythms])
    unexplained = np.maximum([1 - rhythm.regularity for rhythm in rhythms], _FLAWLESS)
    return np.exp(known_mean(np.where(moving, np.log(unexplained), np.nan))), moving.sum(axis=0)


def independence(rhythms: Sequence[Rhythm]) -> float:
    """The share of the signals that count as witnesses, where those that are in phase count as one."""
    phasors = np.array([_phasors(rhythm) for rhythm in rhythms])
    phasors /= np.maximum(np.linalg.norm(phasors, axis=1, keepdims=True), 1)
    return float(
        np.mean(1 / np.maximum(np.sum(np.maximum((phasors @ phasors.conj().T).real, 0) ** 4, axis=0), 1))
    )


def coordination(rhythms: Sequence[Rhythm], source: Source) -> Coordination:
    """How well the signals keep their lags.

    An error in tracking the body moves all legs alike, so pairs that are in phase prove nothing, and are
    left out. So are those in anti-phase if they may share a point, whose error bends them opposite ways.
    """
    phasors = np.array([_phasors(rhythm) for rhythm in rhythms])
    first, second = np.triu_indices(len(rhythms), 1)
    products = phasors[first] * phasors[second].conj()
    total, cycles = products.sum(axis=1), np.abs(products).sum(axis=1) / rhythms[0].period
    lag, widest = np.abs(np.angle(total)), np.pi - _IN_PHASE * source.shares_points
    apart = (lag > _IN_PHASE) & (lag <= widest) & (cycles >= FEWEST_CYCLES)
    if not apart.any():
        return Coordination(np.zeros(phasors.shape[1]), 0.0, 0)
    products, total, cycles = products[apart], total[apart], cycles[apart]
    rayleigh = np.abs(total / rhythms[0].period) ** 2 / cycles
    chance = special.gammaincc(len(total) / _PAIRS_ALIKE, rayleigh.sum() / _PAIRS_ALIKE)
    agreement, weight = ndimage.gaussian_filter1d(
        [(total.conj() @ products).real, np.abs(total) @ np.abs(products)], WINDOW * rhythms[0].period
    )
    return Coordination(
        agreement / np.maximum(weight, np.abs(total).sum() / 4),  # a few pairs alone prove little
        float(-np.log(max(chance, np.finfo(float).tiny))),
        len(total),
    )


def _phasors(rhythm: Rhythm) -> np.ndarray:
    moving = rhythm.size > LEAST_SIZE * rhythm.amplitude
    return moving * np.exp(1j * np.nan_to_num(rhythm.raw_phase))


def most_regular(rhythms: Sequence[Rhythm]) -> np.ndarray:
    """Which signals are more regular than white noise, and not far more ragged than the best of the rest."""
    clear = np.array([_is_clear(rhythm) for rhythm in rhythms])
    if not clear.any():
        return clear
    unexplained = np.array([1 - rhythm.quality for rhythm in rhythms])
    return clear & (unexplained < _RAGGED_MARGIN + _RAGGED_MULTIPLE * np.quantile(unexplained[clear], 0.25))


def which_step(rhythms: Sequence[Rhythm]) -> np.ndarray:
    """Which signals share a rhythm. A ragged one among good ones must mostly keep time with one of them."""
    steps = most_regular(rhythms)
    ragged = [place for place, rhythm in enumerate(rhythms) if _is_clear(rhythm) and not steps[place]]
    if ragged:
        good = np.array(
            [_phasors(rhythms[place]) for place in np.flatnonzero(steps).tolist()], dtype=np.complex64
        )
        for place in ragged:
            in_step = np.abs(good @ _phasors(rhythms[place]).conj().astype(np.complex64)).max()
            steps[place] = in_step / rhythms[place].period > rhythms[place].cycles / 2
    return steps


def _is_clear(rhythm: Rhythm) -> bool:
    """Whether white noise is unlikely to do as well. Over a few cycles, it can look quite regular."""
    if rhythm.cycles < FEWEST_CYCLES or np.isnan(rhythm.phase).all():
        return False
    return bool(rhythm.quality >= _WHITE_QUALITY + _WHITE_SCATTER / np.sqrt(rhythm.cycles))
