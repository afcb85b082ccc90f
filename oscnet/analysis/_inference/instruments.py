"""Weights for the residuals that carry the signal and none of the noise."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import kalman_pole, measure_noise, whitening_pole
from oscnet.analysis._inference.sampling import SamplingError, whitening
from oscnet.analysis._inference.steps import Steps

# Tuned on steady waves with jitter alone, which must keep no instrument but the constant ones. The present
# value must follow an instrument with a slope of this many standard errors, and of this much at least.
_RELEVANT, _LEAST_PERSISTENCE = 4.0, 0.05


class Instruments:
    """Uncorrelated combinations of `features(phase, time)`, at the phases forecast from `lag` steps before.

    Only those that do predict their present value are kept. On a steady wave most vary by jitter alone, and
    would pass off that jitter as evidence.
    """

    def __init__(
        self, features: Callable[[Floats, Floats], Floats], steps: Steps, lag: int, *, omega_each: bool
    ) -> None:
        self._lag = lag
        noise, mask = measure_noise(steps.null_residual, steps, lag), steps.has_history(lag)
        past = features(steps.forecast(lag, kalman_pole(noise.settling)), steps.time)[:, mask]
        relevant = _relevant(past, features(steps.start, steps.time)[:, mask], lag)
        weights = np.zeros((len(relevant), *mask.shape))
        weights[:, mask] = relevant
        if omega_each:
            weights = _forward_orthogonal_deviations(weights, mask)
        self._taper = _taper(mask, noise.settling)
        self._weights = weights * self._taper

    def moments(self, values: Floats) -> Floats:
        """The sums `[instrument, ...]` of `values[..., step, oscillator]` under each instrument."""
        return np.tensordot(self._weights, values, axes=((1, 2), (-2, -1)))

    def sampling_error(self, residual: Floats) -> SamplingError:
        """How the moments of `residual` vary by chance.

        Jitter adds to one residual what it takes from the next, and so cancels in a sum. Draws from the plain
        terms would overstate the error. So the residuals are prewhitened, and the weights given the inverse
        filter, which leaves each sum as it was.
        """
        pole = whitening_pole(residual * self._taper, self._lag)
        weights = self._weights.copy()
        weights[:, :-1] -= pole * self._weights[:, 1:]
        return SamplingError(weights, signal.lfilter([1.0], [1.0, -pole], residual, axis=0), self._lag)


def _relevant(past: Floats, present: Floats, lag: int) -> Floats:
    orthonormal = whitening(past @ past.T)
    past, present = orthonormal @ past, orthonormal @ present

    overlap = past @ present.T
    persistence, axes = np.linalg.eigh((overlap + overlap.T) / 2)
    past, present = axes.T @ past, axes.T @ present
    by_chance = np.sqrt(lag) * np.linalg.norm(past * (present - persistence[:, None] * past), axis=1)
    return past[persistence > np.maximum(_RELEVANT * by_chance, _LEAST_PERSISTENCE)]


def _forward_orthogonal_deviations(weights: Floats, mask: np.ndarray) -> Floats:
    """The same means, but deviations from them that use no later data.

    Fitting an omega to each oscillator in effect centres its weights on their mean over the whole recording.
    That mean holds the noise that is yet to come, which would bias the coupling upward (Nickell's bias).
    """
    so_far = np.cumsum(mask, axis=0)
    to_come = so_far[-1] - so_far
    running_mean = np.cumsum(weights, axis=1) / np.maximum(so_far, 1)
    news = (weights - running_mean) * (mask & (to_come > 0))
    share = news / np.maximum(to_come, 1)
    return mask * (running_mean[:, -1:] + news - (np.cumsum(share, axis=1) - share))


def _taper(mask: np.ndarray, settling: float) -> Floats:
    """From 0 to 1 away from each gap and end, whose jitter would otherwise enter a sum of advances whole."""
    step = np.arange(len(mask))[:, None]
    since = step - np.maximum.accumulate(np.where(mask, -1, step), axis=0)
    until = np.minimum.accumulate(np.where(mask, len(mask), step)[::-1], axis=0)[::-1] - step
    return np.expm1(-since / settling) * np.expm1(-until / settling) if settling else mask.astype(float)
