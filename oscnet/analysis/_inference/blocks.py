"""Means over a few samples, which thin out jitter and bridge dropped frames."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.analysis._inference.tracks import Track

_FEWEST_BLOCKS = 100
_LONGEST_BRIDGE = 4
_LARGEST_SWEEP = 0.35  # radians within a block; beyond it the pull at the mean is not the mean of the pull


def averaged(track: Track, length: int) -> Track:
    """The means of the known phases in each block of `length` samples."""
    if length == 1:
        return track
    count = len(track.time) // length
    time = track.time[: count * length].reshape(count, length).mean(axis=1)
    wander = track.wander[: count * length].reshape(count, length, len(track.rate))
    known = np.isfinite(wander).sum(axis=1)
    mean = np.nansum(wander, axis=1) / np.where(known > 0, known, np.nan)
    return Track(time, mean + np.outer(time, track.rate), track.rate)


def longest_length(tracks: list[Track], sweep_rate: float) -> int:
    """The most samples to a block, where the coupling's arguments turn at `sweep_rate`."""
    interval = max(float(np.median(np.diff(track.time))) for track in tracks)
    longest = min(
        sum(len(track.time) for track in tracks) / _FEWEST_BLOCKS,
        max(len(track.time) for track in tracks) / 20,
        _LARGEST_SWEEP / max(interval * sweep_rate, 1e-12),
    )
    return max(int(longest), 1)


def best_length(tracks: list[Track], longest: int) -> int:
    """The samples to a block: enough to tame the jitter and to close small gaps."""
    lengths = np.unique(np.geomspace(1, longest, 16).astype(int))
    # Averaging straightens a track until its true wandering outweighs what is left of the jitter.
    straightest = lengths[np.argmin([_roughness(tracks, length) for length in lengths])]
    length = max(round(0.6 * straightest), 1)
    while length < min(_LONGEST_BRIDGE, longest) and _share_of_holes(tracks, length) > 0.005:
        length += 1
    return length


def _roughness(tracks: list[Track], length: int) -> float:
    bends = _pooled([np.diff(averaged(track, length).wander, 2, axis=0) for track in tracks])
    bends = bends[np.isfinite(bends)]
    return float(np.mean(bends**2)) if bends.size else np.inf


def _share_of_holes(tracks: list[Track], length: int) -> float:
    """How often a run of missing blocks begins."""
    missing = [np.isnan(averaged(track, length).phase) for track in tracks]
    return float(_pooled([gap[1:] & ~gap[:-1] for gap in missing]).mean())


def _pooled(arrays: list[np.ndarray]) -> Floats:
    return np.concatenate([array.ravel() for array in arrays])
