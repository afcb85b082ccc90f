"""Weights for the residuals that carry the signal and none of the noise."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import measure_noise
from oscnet.analysis._inference.steps import Steps

_SMALLEST_VARIATION = 1e-5  # of a combination of features, beside the features themselves


def instruments(
    features: Callable[[Floats, Floats], Floats], steps: Steps, lag: int, *, omega_each: bool = False
) -> Floats:
    """Uncorrelated combinations `[instrument, step, oscillator]` of `features(phase, time)`, as foreseen.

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
    if omega_each:
        weights = _without_hindsight(weights, mask)
    return weights * _fading(steps, lag)


def _without_hindsight(weights: Floats, mask: np.ndarray) -> Floats:
    """The same means, but deviations from them that use no later data: forward orthogonal deviations.

    Fitting an omega to each oscillator in effect centres its weights on their mean over the whole recording.
    That mean holds the noise that is yet to come, which would bias the coupling upward.
    """
    so_far = np.cumsum(mask, axis=0)
    to_come = so_far[-1] - so_far
    running_mean = np.cumsum(weights, axis=1) / np.maximum(so_far, 1)
    news = (weights - running_mean) * (mask & (to_come > 0))
    share = news / np.maximum(to_come, 1)
    return mask * (running_mean[:, -1:] + news - (np.cumsum(share, axis=1) - share))


def _fading(steps: Steps, lag: int) -> Floats:
    """From 0 to 1 away from each gap and end, whose jitter would otherwise enter a sum of advances whole."""
    inside = np.pad(steps.foreseeable(lag), [(1, 1), (0, 0)])
    along_time = [[0, 1, 0]] * 3
    depth = ndimage.distance_transform_cdt(inside, along_time)[1:-1]
    settling = measure_noise(steps.unsteadiness, steps, lag).settling
    return -np.expm1(-depth / np.clip(settling, 0.1, len(steps) / 10))


def moments(weights: Floats, values: Floats) -> Floats:
    """The sums `[instrument, ...]` of `values[..., step, oscillator]` under each instrument."""
    return np.tensordot(weights, values, axes=((1, 2), (-2, -1)))


def moments_by_step(weights: Floats, residual: Floats) -> Floats:
    return np.einsum("kti,ti->tk", weights, residual)
