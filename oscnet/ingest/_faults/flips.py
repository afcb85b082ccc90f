"""Finding the frames in which a tracker has taken the head and the tail for one another."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._series import is_known, lengths

# Tuned on synthetic flips, a larva and two flies.
_EXCHANGED = 0.4  # body lengths in all, from each end to where the other just was
_LONGEST_GAP = 9  # frames
_TRAVELS = 1.0  # body lengths


def flipped_frames(head: Floats, tail: Floats) -> np.ndarray:
    """Of the spans between sudden exchanges: those that travel tail first, or else are the shorter ones."""
    times = np.flatnonzero(is_known(head + tail))
    one, other = head.take(times, axis=0), tail.take(times, axis=0)
    length = lengths(one - other)[1:]
    crossed = lengths(one[1:] - other[:-1]) + lengths(other[1:] - one[:-1])
    is_near = np.diff(times) <= _LONGEST_GAP
    flips = (crossed < _EXCHANGED * length) & is_near
    if not flips.any():
        return np.zeros(len(head), dtype=bool)
    gained = np.sum(np.diff(one + other, axis=0) / 2 * (one - other)[1:], axis=1) * is_near
    advance = np.bincount(flips.cumsum(), gained) / np.median(length) ** 2
    frames = np.diff([0, *times[1:][flips], len(head)])
    beside = np.pad(frames, 1, constant_values=len(head))
    is_short = frames < np.minimum(beside[:-2], beside[2:])
    return np.repeat(np.where(np.abs(advance) > _TRAVELS, advance * advance.sum() < 0, is_short), frames)
