"""The paper's angle on an orbit, its check against the rhythm, and Kralemann's correction."""

import numpy as np

from oscnet._values import Floats
from oscnet.ingest._series import bridged, runs_of

# How far the orbit's angle may stray from the Hilbert phase, in radians, and still be preferred to it.
_MOST_SCATTER = 0.35
_MOST_OFFSET = 0.15

_MOST_HARMONICS = 24


def orbit_angle(orbit: Floats, hilbert: Floats) -> Floats:
    """The angle of a centred `orbit[time, (backward, up)]`, over the stretches that `hilbert` covers."""
    angle = np.full(len(orbit), np.nan)
    for stretch in runs_of(~np.isnan(hilbert)):
        times = stretch.start + np.flatnonzero(~np.isnan(orbit[stretch, 0]))
        angle[times] = np.unwrap(np.arctan2(orbit[times, 1], orbit[times, 0]))
    # In a gap of up to half a cycle, the shorter way round need not be the way that the leg went.
    for stretch in runs_of(~np.isnan(hilbert)):
        difference = angle[stretch] - hilbert[stretch]
        times = np.flatnonzero(~np.isnan(difference))
        turns = np.round(np.diff(difference[times]) / (2 * np.pi)) * (np.diff(times) > 1)
        angle[stretch.start + times[1:]] -= 2 * np.pi * turns.cumsum()
    return angle


def keeps_count(angle: Floats, hilbert: Floats) -> bool:
    """Whether the angle stays on the same turn as the rhythm throughout every stretch."""
    for stretch in runs_of(~np.isnan(hilbert)):
        turns = np.round((angle[stretch] - hilbert[stretch]) / (2 * np.pi))
        if len(np.unique(turns[~np.isnan(turns)])) > 1:
            return False
    return True


def follows_closely(angle: Floats, hilbert: Floats) -> bool:
    """Whether the orbit is round and level enough for its angle to be as good a phase as the rhythm's."""
    difference = np.angle(np.exp(1j * (angle - hilbert)[~np.isnan(angle)]))
    return bool(abs(difference.mean()) < _MOST_OFFSET and difference.std() < _MOST_SCATTER)


def evened(protophase: Floats, period: float) -> Floats:
    """Kralemann's correction: the phase that advances evenly on average, with the same zero."""
    whole = bridged(protophase, period / 2)
    cycles = [_whole_cycles(whole[stretch]) for stretch in runs_of(~np.isnan(whole))]
    angles = np.concatenate(cycles)
    phase = protophase.copy()
    if len(angles):
        # Harmonics near the number of samples in a cycle would describe the sampling, not the orbit.
        for order in range(1, min(_MOST_HARMONICS, int(period / 3)) + 1):
            density = np.exp(-1j * order * angles).mean()
            phase += 2 * (density * (np.exp(1j * order * protophase) - 1)).imag / order
    return phase


def _whole_cycles(angle: Floats) -> Floats:
    turns = np.maximum.accumulate(angle - angle[0]) / (2 * np.pi)
    return angle[turns < np.floor(turns[-1])]
