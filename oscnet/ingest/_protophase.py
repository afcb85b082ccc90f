"""The paper's angle on an orbit, its check against the rhythm, and Kralemann's correction."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, runs_of

PROTOPHASE = "protophase"  # the `kind` of a phase that runs faster in some parts of the cycle than in others

# How far the orbit's angle may stray from the Hilbert phase, in radians, and still be preferred to it.
# Tuned on synthetic walks.
_MOST_AT_ONCE = np.pi / 2
_MOST_SCATTER = 0.25
_MOST_OFFSET = 0.15

_MOST_HARMONICS = 24  # chosen: enough for a stroke that takes a tenth of the cycle
_BINS = 4096  # of a turn; derived: rounding to them moves a phase by under 0.001 rad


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


def protophase_to_phase(protophase: Floats, period: float) -> Floats:
    """Kralemann's correction of one unwrapped series: the phase that advances evenly on average.

    The zero stays where it is, and so does NaN. `period` is in samples.
    """
    whole = bridged(protophase, period / 2)
    angles = np.concatenate([[], *(_whole_cycles(whole[stretch]) for stretch in runs_of(~np.isnan(whole)))])
    phase = protophase.copy()
    if len(angles):
        # Harmonics near the number of samples in a cycle would describe the sampling, not the orbit.
        orders = np.arange(1, min(_MOST_HARMONICS, int(period / 3)) + 1)
        counts = np.bincount(np.rint(angles * _BINS / (2 * np.pi)).astype(int) % _BINS, minlength=_BINS)
        density = np.fft.fft(counts)[orders] / len(angles)
        shift = 2 * (np.fft.ifft([0, *(density / orders)], _BINS, norm="forward")).imag
        table = np.append(shift, shift[0]) - shift[0]
        phase += np.interp(protophase % (2 * np.pi), np.linspace(0, 2 * np.pi, _BINS + 1), table)
    return phase


def _whole_cycles(angle: Floats) -> Floats:
    turns = np.maximum.accumulate(np.abs(angle - angle[0])) / (2 * np.pi)
    return angle[turns < np.floor(turns[-1])]
