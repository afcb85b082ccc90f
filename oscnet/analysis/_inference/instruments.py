"""Weights for the residuals that carry the signal and none of the noise."""

from collections.abc import Callable

import numpy as np

from oscnet._values import Floats
from oscnet.analysis._inference.steps import Steps

_SMALLEST_VARIATION = 1e-5  # of a combination of features, beside the features themselves


def instruments(features: Callable[[Floats, Floats], Floats], steps: Steps, lag: int) -> Floats:
    """Orthonormal combinations `[instrument, step, oscillator]` of `features(phase, time)`, as foreseen.

    Only those that do foretell their present value are kept. On a steady wave most vary by jitter alone,
    and would pass off that jitter as evidence.
    """
    mask = steps.foreseeable(lag)
    past = features(steps.foreseen(lag), steps.time)[:, mask]
    present = features(steps.start, steps.time)[:, mask]

    length = np.linalg.norm(past, axis=1, keepdims=True)
    length[length == 0] = 1.0
    variance, axes = np.linalg.eigh((past @ past.T) / (length * length.T))
    varied = variance > _SMALLEST_VARIATION**2
    whitening = (axes[:, varied] / np.sqrt(variance[varied]) / length).T
    past, present = whitening @ past, whitening @ present

    overlap = past @ present.T
    persistence, axes = np.linalg.eigh((overlap + overlap.T) / 2)
    past, present = axes.T @ past, axes.T @ present
    by_chance = np.sqrt(lag) * np.linalg.norm(past * present, axis=1)
    relevant = persistence > np.clip(4 * by_chance, 0.05, 0.5)

    weights = np.zeros((relevant.sum(), *mask.shape))
    weights[:, mask] = past[relevant]
    return weights


def moments(weights: Floats, values: Floats) -> Floats:
    """The sums `[instrument, ...]` of `values[..., step, oscillator]` under each instrument."""
    return np.tensordot(weights, values, axes=((1, 2), (-2, -1)))


def moments_by_step(weights: Floats, residual: Floats) -> Floats:
    return np.einsum("kti,ti->tk", weights, residual)
