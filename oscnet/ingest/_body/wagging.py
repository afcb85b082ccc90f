"""A tail that wags, or a head that nods, would shake the body's axis, and with it every leg."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._body.axes import along_body
from oscnet.ingest._faults.jumps import despiked
from oscnet.ingest._rhythm.spectrum import clearest_peak
from oscnet.ingest._series import is_known, known_mean, lengths, liveliest, smoothed

_CALMER = 0.97  # chosen: of the legs' mean squared speed about the tracked axis
_SMOOTHING = 0.5  # wags; derived: a Gaussian so wide leaves under 1% of them
_SPEED_LAG = 1 / 4  # wags
# These bound the cost.
_MOST_FRAMES, _MOST_LEGS = 2000, 8


def steadied_ends(head: Floats, tail: Floats, legs: Floats) -> tuple[Floats, Floats]:
    """The ends, with one's wag about the other averaged out if `legs[time, leg, space]` do not share it."""
    span = liveliest(legs, _MOST_FRAMES)
    period = _period_of_wag((tail - head)[span])
    if period is None:
        return head, tail
    axis = _averaged(tail - head, _SMOOTHING * period)
    choices = [(head, tail), (head, head + axis), (tail - axis, tail)]
    some, lag = despiked(legs[span, :: 1 + legs.shape[1] // _MOST_LEGS]), max(1, round(_SPEED_LAG * period))
    seen = (along_body(some, front[span], back[span]) for front, back in choices)
    shaking = np.array([known_mean(lengths(tips[lag:] - tips[:-lag]).ravel() ** 2) for tips in seen])
    return choices[np.argmin(shaking * [_CALMER, 1, 1])]


def _period_of_wag(axis: Floats) -> float | None:
    turning = np.diff(axis / np.maximum(lengths(axis), np.finfo(float).tiny)[:, None], axis=0)
    known = np.nan_to_num(turning)
    peak = clearest_peak(turning @ np.linalg.eigh(known.T @ known)[1][:, -1:])
    return peak.period if peak and peak.stands_out else None


def _averaged(vectors: Floats, width: float) -> Floats:
    known = is_known(vectors)
    weight = np.where(known, smoothed(known.astype(float), width), np.nan)
    return (smoothed(np.nan_to_num(vectors.T), width) / weight).T
