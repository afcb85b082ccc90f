"""Points that are tracked with an animal but are fixed in the scene, such as the corners of an arena."""

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._series import known_median, lengths

# Chosen, and tried on synthetic bodies.
_MOVES = 0.25  # of the widest roaming
_FIXED = 0.05  # of the body's roaming
_FAR = 5.0  # radii of the parts that move
_FEWEST_FOR_A_SIZE = 4
_MOST_FRAMES = 500  # bounds the cost


def are_landmarks(points: Floats) -> np.ndarray:
    """Which of `points[time, part, space]` stay put while the body travels on, or lie alone and far from it.

    The head of a tethered animal stays put too, but it is near its tail, and that goes nowhere.
    """
    some = points[:: 1 + len(points) // _MOST_FRAMES]
    roaming = _roaming(some)
    moves = roaming >= _MOVES * np.fmax.reduce(roaming)
    if not moves.any():
        return moves
    centre = known_median(some[:, moves], 1)[:, None]
    radius, travel = np.fmax.reduce(known_median(lengths(some[:, moves] - centre))), _roaming(centre)[0]
    usual = known_median(some)
    nearest = np.sort(lengths(usual - usual[:, None]), axis=1)[:, :2].max(axis=1)
    is_alone = ~moves & (nearest > _FAR * radius) & (moves.sum() >= _FEWEST_FOR_A_SIZE)
    return is_alone | ((roaming < _FIXED * travel) & (travel > radius > 0))


def _roaming(points: Floats) -> Floats:
    """The distance from its usual position that each point exceeds in a tenth of the frames."""
    away = np.sort(lengths(points - known_median(points)), axis=0)  # NaN goes last
    return away[np.sum(~np.isnan(away), axis=0) * 9 // 10, np.arange(away.shape[1])]
