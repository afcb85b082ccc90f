"""Noticing samples that strobe a rhythm, so that a mean over them is not the mean over time."""

import numpy as np

from oscnet._support.values import Floats, golden_shares

# Choices, not tuned.
_FEWEST_SAMPLES = 30
_UNDERSAMPLED = 0.45  # turns between two oscillators from one sample to the next
_FEW_PLACES = 6  # samples that see a gap at no more places than this bias a mean of its cosine by percents
_SLIP = 0.25  # turns by which those places may move over the whole run
_SHARE = 0.25  # of the oscillators
_MOST_EXAMINED = 1000  # oscillators


def sampling_biases_means(first: Floats, last: Floats, times: Floats) -> np.ndarray:
    """Whether each run's gaps are seen at only a few places of their cycle.

    The phases are `[..., oscillator]`, at the first and the last of evenly spaced times. Two places already
    bias a mean, though only one makes a lag look locked, which the analyses of lags see to themselves.
    """
    if len(times) < _FEWEST_SAMPLES:
        return np.zeros(first.shape[:-1], bool)
    turns = (last - first)[..., :: 1 + first.shape[-1] // _MOST_EXAMINED] / (2 * np.pi)
    beats = (turns - turns[..., :1]) * ((times[1] - times[0]) / (times[-1] - times[0]))
    fast = np.abs(beats) > _UNDERSAMPLED
    if not fast.any():
        return np.zeros(first.shape[:-1], bool)
    multiples = np.multiply.outer(np.arange(1, _FEW_PLACES + 1), beats)
    returning = (np.abs(multiples - np.rint(multiples)) * len(times) < _SLIP).any(axis=0)
    return (fast & returning).mean(axis=-1) >= _SHARE


def irregular(times: Floats) -> Floats:
    """As many times over the same span, at which such a rhythm is seen evenly all round its cycle."""
    shares = golden_shares(np.arange(1, len(times) - 1)) - 0.5
    return np.concatenate(
        [times[:1], times[1:-1] + shares * np.diff(times)[1:].clip(max=times[1] - times[0]), times[-1:]]
    )


def strobe_warning(interval: float) -> str:
    return (
        f"Samples {interval:g} s apart strobe the oscillators: those that drift apart look locked, and a "
        "mean over the samples is wrong. Pass a shorter sample_interval."
    )
