"""How far chance moves weighted sums of residuals, judged from the residuals themselves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import RESOLUTION, draw_count

_INDEPENDENT = 1e-10  # derived: the square of the finite differences' error; what varies less does not vary


def whitening(products: Floats) -> Floats:
    """The combinations of some vectors that are orthonormal and span them, from their inner products."""
    length = np.sqrt(np.diag(products)) + 1e-150
    variance, axes = np.linalg.eigh(products / np.outer(length, length))
    kept = variance > _INDEPENDENT
    return (axes[:, kept] / np.sqrt(variance[kept])).T / length


class Calibration(NamedTuple):
    """What the mean square of some draws is worth as a variance."""

    inflation: float
    """The factor that makes up for the noise that the fit has absorbed."""
    degrees_of_freedom: float


class SamplingError:
    """Of the sums of `weights[sum, step, oscillator] * noise[step, oscillator]`.

    Each draw is such a sum under a slow cosine, which varies as the plain sum does whatever the short-lived
    correlations. The cosines keep time by the weights' energy. On the plain clock, all of them would be level
    over the start in which a small network shows its coupling, and so show none of its noise.
    """

    def __init__(self, weights: Floats, noise: Floats, lag: int) -> None:
        self._weights = weights
        energy = np.einsum("kti,kti->kt", weights, weights)
        tick = (energy / (energy.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0) + 1e-150
        tick /= tick.sum()
        orders = np.arange(1, draw_count(round(1 / (tick @ tick)), lag) + 1)
        self._cosines = np.sqrt(2) * np.cos(np.pi * np.outer(orders, np.cumsum(tick) - tick / 2))
        self.draws = self._cosines @ np.einsum("kti,ti->tk", weights, noise)
        """`[draw, sum]`."""

    @cached_property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.mean(self.draws**2, axis=0) + RESOLUTION**2)

    def calibration(self, combination: Floats, fitted: Floats) -> Calibration:
        """For one combination of the sums, when a fit has made the `fitted[:, sum]` combinations zero.

        It is Satterthwaite's approximation, from the covariance that the draws would have under white noise.
        """
        weights = np.tensordot(combination, self._weights, axes=1)
        energy = np.einsum("ti,ti->t", weights, weights)
        if not energy.any():
            return Calibration(1.0, len(self.draws))
        overlaps = self._cosines @ np.einsum("kti,ti->tk", self._weights, weights)
        absorbed = overlaps @ (whitening(fitted @ self._products @ fitted.T) @ fitted).T
        covariance = (self._cosines * energy) @ self._cosines.T - absorbed @ absorbed.T
        left = max(float(np.trace(covariance)), _INDEPENDENT * energy.sum())
        return Calibration(len(covariance) * energy.sum() / left, max(left**2 / np.sum(covariance**2), 1.0))

    @cached_property
    def _products(self) -> Floats:
        return np.tensordot(self._weights, self._weights, axes=((1, 2), (1, 2)))
