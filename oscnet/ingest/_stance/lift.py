"""A swing that overshoots moves backward at both its ends, as a stance does. Only its lift gives it away."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._series import known_median, lengths

# Chosen, as shares of the greatest lift. A foot that rolls is raised at one end of its stance only.
_HIGH, _LOW = 0.3, 0.15
_ABOVE_NOISE, _LEAST_LIFT = 8.0, 0.04  # the greatest lift, over a footprint's scatter and over the stride
_BEYOND = np.linspace(0, 0.5, 26)  # of the swing as first timed
_MOST_SWINGS = 100  # bounds the cost


def lifted_share(track: Floats, swings: Floats) -> float:
    """The share of a swing by which the foot is clearly in the air both before and after it, or else 0.

    `track[time, space]` is over the ground, and `swings` are as for `hidden_swing`.
    """
    if not len(swings):
        return 0.0
    before, up, down, after = swings[:: 1 + len(swings) // _MOST_SWINGS].T
    origin, goal = _at(track, before), _at(track, after)
    step = (goal - origin) / np.maximum(lengths(goal - origin), np.finfo(float).tiny)[:, None]

    def lift(times: Floats) -> Floats:
        """The usual distance from the line between two footprints, for each row of `times[..., swing]`."""
        offset = _at(track, times) - origin
        return known_median(lengths(offset - step * np.sum(offset * step, axis=-1, keepdims=True)), 1)

    greatest = lift(up + np.outer(2 * _BEYOND, down - up)).max()
    outward = np.outer(_BEYOND, down - up)
    both = np.minimum(lift(np.maximum(up - outward, before)), lift(np.minimum(down + outward, after)))
    least = max(_ABOVE_NOISE * lift(before[None] + 1)[0], _LEAST_LIFT * known_median(lengths(goal - origin)))
    if not (greatest > least and both[0] > _HIGH * greatest):
        return 0.0
    high, low = np.interp([-_HIGH, -_LOW], -np.minimum.accumulate(both) / greatest, _BEYOND)
    return float(low + (low - high) * _LOW / (_HIGH - _LOW))  # carried on down to the ground


def moves_in_swing(track: Floats, swings: Floats) -> bool:
    """Whether the foot is quicker over the ground in these `swings` than on average."""
    before, up, down, after = swings[:: 1 + len(swings) // _MOST_SWINGS].T
    swing, stride = (
        lengths(_at(track, b) - _at(track, a)) / (b - a) for a, b in ((up, down), (before, after))
    )
    return bool(np.sum(swing > stride) > np.sum(swing < stride))


def _at(track: Floats, times: Floats) -> Floats:
    whole = np.clip(times.astype(int), 0, len(track) - 2)
    return track[whole] + (times - whole)[..., None] * (track[whole + 1] - track[whole])
