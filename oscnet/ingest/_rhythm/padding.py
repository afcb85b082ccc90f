"""Carrying a rhythm on past its end, so that a filter does not ring there."""

import functools

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._rhythm.spectrum import FEWEST_CYCLES

# Tuned on synthetic walks and on public recordings of mice, a dog, flies and a centipede.
_UNLIKE_A_SINUSOID = 0.3  # the share of the variance that is left unexplained
_REPEAT_LAGS, _REPEAT_TRIALS = (0.8, 1.25), 40  # periods
MOST_DRIFT = 4.0  # amplitudes a period
_RATES = np.geomspace(0.4, 2.0, 201)[:, None]  # tried at the ends, as multiples of the frequency
_HARMONIC = 1.5  # a rate above this fits a harmonic, and not the rhythm


def continued(values: Floats, period: float, count: int) -> Floats:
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
    if not (is_rounded and _RATES[best] < _HARMONIC) and (cycle := _last_cycle(values, period)) is not None:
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
    mismatch = np.var(last - values[np.arange(-len(last), 0) - lags[:, None]], axis=1)
    return values[-lags[mismatch.argmin()] :] if mismatch.min() < _UNLIKE_A_SINUSOID * np.var(last) else None


@functools.lru_cache(maxsize=32)
def _sinusoids(count: int, period: float) -> tuple[Floats, Floats]:
    """For each rate: a level, a drift, a cosine and a sine over the last samples; and their Gram inverse."""
    past = np.arange(-count, 0) / period
    angle = 2 * np.pi * _RATES * past
    may_drift = _RATES * count / period >= FEWEST_CYCLES  # less of a cycle looks like drift itself
    basis = np.stack(np.broadcast_arrays(1.0, may_drift * past, np.cos(angle), np.sin(angle)), axis=1)
    return basis, np.linalg.inv(basis @ basis.mT + 1e-9 * np.eye(4))
