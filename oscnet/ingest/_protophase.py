"""The paper's angle on an orbit, its check against the rhythm, and Kralemann's correction."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, runs_of

# How far the orbit's angle may stray from the Hilbert phase, in radians, and still be preferred to it.
_MOST_AT_ONCE = np.pi / 2
_MOST_SCATTER = 0.25
_MOST_OFFSET = 0.15

_MOST_HARMONICS = 24


def orbit_angle(orbit: Floats, hilbert: Floats) -> Floats:
    """The angle of a centred `orbit[time, (backward, up)]`, over the stretches that `hilbert` covers."""
    angle = np.full(len(orbit), np.nan)
    for run in runs_of(~np.isnan(hilbert + orbit[:, 0])):
        turning = np.unwrap(np.arctan2(orbit[run, 1], orbit[run, 0]))
        # Only the rhythm can tell how far the leg went in the gap before.
        angle[run] = turning + 2 * np.pi * np.round((hilbert[run.start] - turning[0]) / (2 * np.pi))
    return angle


def keeps_count(angle: Floats, hilbert: Floats) -> bool:
    """Whether the angle stays on the same turn as the rhythm throughout."""
    return not (np.abs(angle - hilbert) > np.pi).any()


def follows_closely(angle: Floats, hilbert: Floats) -> bool:
    """Whether the orbit is round and level enough for its angle to be as good a phase as the rhythm's."""
    difference = (angle - hilbert)[~np.isnan(angle)]
    offset, scatter, worst = abs(difference.mean()), difference.std(), np.abs(difference).max()
    return bool(offset < _MOST_OFFSET and scatter < _MOST_SCATTER and worst < _MOST_AT_ONCE)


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
