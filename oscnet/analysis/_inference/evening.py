"""Taking out the unevenness that the shape of an orbit leaves in a phase, by Kralemann's correction.

Under a coupling of differences a true phase has no favourite angle. One that lingers at some angle in every
cycle makes neighbours seem to part and meet again, which would be read as coupling.
"""

import numpy as np
from scipy import ndimage, special

from oscnet._support.values import Floats
from oscnet.analysis._inference.noise import scatter_of_sum
from oscnet.analysis._inference.tracks import Track

_MOST_HARMONICS = 12
_FEWEST_CYCLES = 5
_NEGLIGIBLE = 3e-4  # radians


def evened(track: Track) -> Track:
    """The track without those harmonics of its own phases that stand out from chance."""
    turning = np.flatnonzero(np.abs(track.rate) * np.ptp(track.time) > 2 * np.pi * _FEWEST_CYCLES)
    if not len(turning):
        return track
    cycle = 2 * np.pi / (np.abs(track.rate[turning]) * np.diff(track.time).mean())  # in samples
    filled, weight = np.stack(
        [_weighted(track, *one) for one in zip(turning.tolist(), cycle, strict=True)], axis=-1
    )
    phase = track.phase.copy()
    threshold = special.fdtri(2 * len(turning), 16, 0.999)  # an F test, at the fewest draws of scatter
    # Harmonics near the number of samples in a cycle would describe the sampling, not the orbit.
    for order in range(1, min(_MOST_HARMONICS, int(cycle.min() / 3)) + 1):
        terms = weight * np.exp(-1j * order * filled)
        density = terms.sum(axis=0)
        chance = np.mean(np.abs(scatter_of_sum(terms, int(cycle.max()))) ** 2, axis=0) + _NEGLIGIBLE**2
        if np.mean(np.abs(density) ** 2 / chance) > threshold:
            phase[:, turning] += 2 * (density * np.exp(1j * order * track.phase[:, turning])).imag / order
    return track._replace(phase=phase)


def _weighted(track: Track, oscillator: int, cycle: float) -> Floats:
    """One phase with its gaps filled, and weights under which part cycles and long gaps count for little."""
    known = np.isfinite(track.phase[:, oscillator])
    filled = np.interp(track.time, track.time[known], track.phase[known, oscillator])
    watched = ndimage.binary_closing(known, np.ones(int(cycle / 2) + 1))
    depth = ndimage.distance_transform_edt(np.pad(watched, 1))[1:-1]
    weight = np.gradient(track.time) * np.sin(np.pi / 2 * np.minimum(depth / (2 * cycle), 1)) ** 2
    return np.array([filled, weight / (weight.sum() or 1.0)])
