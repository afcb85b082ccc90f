"""Samples that catch a drifting pair at the same lag each time, as a stroboscope does."""

import warnings

import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, wrapped

# Derived: a steady drift that the samples see as n turns leaves a locking of at most 1/(πn); here 0.1.
_FEWEST_TURNS = 3.2
FALSE_LOCKING = 1 / (np.pi * _FEWEST_TURNS)


def mean_steps(phase: Floats) -> Floats:
    """The mean gain from one sample to the next, of `phase[..., time, oscillator]`."""
    if not np.isnan(phase).any():
        return (phase[..., -1, :] - phase[..., 0, :]) / max(phase.shape[-2] - 1, 1)
    steps = np.diff(phase, axis=-2)
    return np.nansum(steps, axis=-2) / np.maximum(np.sum(~np.isnan(steps), axis=-2), 1)


def is_strobed(drift: Floats, samples: int) -> np.ndarray:
    """Whether a lag that gains `drift` in each sample turns, and yet seems nearly to stand still."""
    return (np.abs(drift) > np.pi) & (np.abs(wrapped(drift)) * samples < 2 * np.pi * _FEWEST_TURNS)


def warn_of_strobing(consequence: str) -> None:
    """Say what was withheld, and how to get it."""
    warnings.warn(
        "Some oscillators gain whole turns on one another between samples, so they look locked and are not. "
        f"{consequence} Take the samples closer together.",
        OscnetWarning,
        stacklevel=3,
    )
