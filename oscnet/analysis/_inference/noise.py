"""What residuals say about the noise: how long it remembers, how large it is, and how far it moves a sum."""

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from oscnet._support.values import Floats
from oscnet.analysis._inference.steps import Steps

RESOLUTION = 1e-6
"""Radians. No phase is trusted further than this, the default tolerance of a simulation."""

_NOISE_FREE = 10 * RESOLUTION  # residuals this small are the integrator's error
_SIGNIFICANT = 3.5  # a choice, in standard errors: it sends a fit further back needlessly once in a thousand
_LONGEST_SETTLING = 0.1  # a choice: the share of a recording, for when no diffusion can be measured
# A choice: with 64 draws an interval's width is good to 9%, and with fewer than 8 it says little.
_FEWEST_DRAWS, _MOST_DRAWS = 8, 64
_STEPS_PER_DRAW = 3  # times the lag; tuned on chains of 28 legs, for the spectrum to be flat over the draws
_PLAINLY_CORRELATED, _LAG_GROWTH = 0.2, 1.4  # choices, which set how quickly a lag is searched for
_NEGLIGIBLE_CORRELATION = 0.01  # a choice, lest a long recording be sent back for what cannot bias it
_WORSE_THAN_NONE = 1.1  # tuned on steady waves with smoothed jitter: a ratio of squared residuals
_ALLOWED_DEVIANCE = 4.0  # two standard errors; tuned on 8 s of 28 legs, where one gave 94% coverage
_FALSE_ALARM = 1e-4  # a choice: the chance of a warning of unequal pace where there is none


class Noise(NamedTuple):
    diffusion: float
    """D in √(2D) dW."""
    jitter: float
    """The standard deviation of one sample's error."""
    blur: float
    """The variance of the true phase in mid-step about the measured one, less that of the error."""
    settling: float
    """The steps after which diffusion outweighs the error of a block."""


def measure_noise(residual: Floats, steps: Steps, lag: int) -> Noise:
    """The variance of a long sum of residuals is a line: its slope is diffusion, its intercept error."""
    covariance = _autocovariance(_centred(residual, steps), steps, lag)
    half_growth = max(float(covariance[0] / 2 + covariance[1:].sum()), 0.0)
    error = -float(np.arange(lag + 1) @ covariance)
    length = steps.samples_per_block
    # A block's mean has less jitter than its samples, and smooths away some true diffusion too.
    jitter = np.sqrt(length * max(error + half_growth * (1 - length**-2) / 3, 0.0))
    settling = min(
        np.sqrt(max(error, 0.0) / (2 * half_growth + RESOLUTION**2)), _LONGEST_SETTLING * len(steps)
    )
    return Noise(half_growth / steps.duration.mean(), jitter, half_growth - error, settling)


class Memory(NamedTuple):
    lag: int
    """The lag that was tried, if residuals further apart are uncorrelated; otherwise a longer one to try."""
    faintest: float
    """The least correlation that would have been noticed."""


def memory_of(residual: Floats, steps: Steps, lag: int) -> Memory:
    own, model_free = _centred(residual, steps), _centred(steps.null_residual, steps)
    if np.sum(own**2) > _WORSE_THAN_NONE * np.sum(model_free**2):
        own = model_free  # worse than no model: a strong coupling is posing as smooth error, and hides it
    present = steps.usable.sum(axis=1, keepdims=True)
    # A change of pace that all share may last long, but says nothing of the coupling.
    own -= steps.usable * own.sum(axis=1, keepdims=True) / np.where(present > 1, present, np.inf)
    spread = np.sqrt((own**2).sum(axis=0) / np.maximum(steps.usable.sum(axis=0), 1))
    covariance = _autocovariance(own / np.hypot(spread, _NOISE_FREE), steps, 2 * lag + 1)
    independent = max(int(steps.usable.sum() - (present > 1).sum()), 1)
    error = np.sqrt((1 + 2 * np.sum(covariance[1 : lag + 1] ** 2)) / independent)  # Bartlett's formula
    faintest = max(_SIGNIFICANT * error, _NEGLIGIBLE_CORRELATION)
    if np.abs(covariance[lag + 1 :]).max() < faintest:
        return Memory(lag, faintest)
    plainly_correlated = int(np.flatnonzero(np.abs(covariance) > _PLAINLY_CORRELATED).max(initial=0))
    return Memory(max(int(np.ceil(_LAG_GROWTH * lag)), plainly_correlated), faintest)


def _centred(residual: Floats, steps: Steps) -> Floats:
    return steps.usable * (residual - residual.sum(axis=0) / np.maximum(steps.usable.sum(axis=0), 1))


def _autocovariance(values: Floats, steps: Steps, furthest: int) -> Floats:
    def lagged_products(series: np.ndarray) -> Floats:
        length = fft.next_fast_len(len(series) + furthest + 1)
        power = np.abs(fft.rfft(series, length, axis=0)) ** 2
        return fft.irfft(power.sum(axis=1), length)[: furthest + 1]

    return lagged_products(values) / np.maximum(lagged_products(steps.usable), 1)


def long_run_draws(terms: Floats, lag: int, fewest: int = _FEWEST_DRAWS) -> Floats:
    """Independent draws `[draw, ...]` of the error in the sum of `terms[step, ...]`.

    They are the slowest cosine components, which vary as the sum does whatever the short-lived correlations.
    Their mean square is the equal-weighted cosine estimate of the long-run variance.
    """
    return (
        np.sqrt(len(terms))
        * fft.dct(terms, axis=0, norm="ortho")[1 : draw_count(len(terms), lag, fewest) + 1]
    )


def draw_count(steps: int, lag: int, fewest: int = _FEWEST_DRAWS) -> int:
    """How many cosines over so many steps are slow beside the noise's memory."""
    return int(np.clip(steps // (_STEPS_PER_DRAW * lag), fewest, _MOST_DRAWS))


def kalman_pole(settling: float) -> float:
    """The weight that the best filter leaves on the past, for a random walk seen with white error."""
    return float((2 * settling / (1 + np.hypot(1, 2 * settling))) ** 2)


def whitening_pole(residual: Floats, lag: int) -> float:
    """Of the filter that best flattens the residuals' spectrum over the draws, by Whittle's likelihood."""
    power = np.mean(long_run_draws(residual, lag) ** 2, axis=1) + RESOLUTION**2
    frequency = np.pi * np.arange(1, len(power) + 1) / len(residual)
    settling = np.append(0, np.geomspace(0.1, 1 + _LONGEST_SETTLING * len(residual), 40))
    spectrum = 1 + np.outer(settling, 2 * np.sin(frequency / 2)) ** 2
    cost = np.log(np.mean(power / spectrum, axis=1)) + np.log(spectrum).mean(axis=1)
    # Too strong a filter would narrow the intervals, so take the weakest that the data allow.
    deviance = (cost - cost.min()) * len(power) * residual.any(axis=0).sum()
    return kalman_pole(settling[np.argmax(deviance <= _ALLOWED_DEVIANCE)])


def pace_differs(residual: Floats, steps: Steps, lag: int) -> bool:
    """Whether some oscillators run steadily ahead of the model and others behind it."""
    seen = steps.usable.sum(axis=0) >= len(steps) / 4
    if seen.sum() < 2:
        return False
    drift = residual[:, seen] / steps.usable[:, seen].sum(axis=0)
    drift -= drift.mean(axis=1, keepdims=True)
    draws = long_run_draws(drift, lag)
    ratio = np.mean(drift.sum(axis=0) ** 2 / (np.mean(draws**2, axis=0) + _NOISE_FREE**2))
    return bool(ratio > special.fdtri(seen.sum() - 1, len(draws), 1 - _FALSE_ALARM))
