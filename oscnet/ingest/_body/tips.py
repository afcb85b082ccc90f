"""Which of several moving parts are the tips of legs, as against joints further up the same legs."""

from collections.abc import Sequence

import numpy as np

from oscnet._support.values import Floats
from oscnet.ingest._body.names import UNKNOWN, Limb

# Tuned on synthetic jointed legs, and on public recordings of a fly, mice and a runner.
_TOGETHER = 0.6  # the correlation of two points on one leg
_MOST_PAIRS = 0.75
_WIDER = 1.15  # a tip's swing over that of a joint above it
_OUTWARD = 0.5  # how much further a tip is from the body, over its distance from the joint


def outermost(swing: Floats, location: Floats, side: np.ndarray, limbs: Sequence[Limb]) -> np.ndarray:
    """For each part, the one that stands for its leg: itself, or the widest swinging point on the same leg.

    `swing[time, part]` is the movement along the stroke, and `location[part, coordinate]` the usual position,
    with the first coordinate along the body and the others measured from its axis.
    """
    known = (~np.isnan(swing)).astype(float)
    values = np.nan_to_num(swing)
    power = (values**2).T @ known
    together = values.T @ values > _TOGETHER * np.sqrt(power * power.T)
    size = np.sqrt(np.diag(power) / np.maximum(known.sum(axis=0), 1))
    reach = np.linalg.norm(location[:, 1:], axis=1)
    tip = np.arange(len(size))
    widest_first = np.argsort(-size, kind="stable")
    # More parts than a pair of feet that move as one, within one stride of each other, are markers on one
    # limb.
    is_unnamed = all(limb.side == UNKNOWN and limb.girdle is None for limb in limbs)
    if len(size) > 2 and is_unnamed and together.mean() > _MOST_PAIRS and np.ptp(location[:, 0]) < size.max():
        return np.full(len(size), widest_first[0])
    for rank, joint in enumerate(widest_first):
        others = [other for other in widest_first[:rank] if side[other] == side[joint]]
        for other in sorted(others, key=lambda other: np.linalg.norm(location[other] - location[joint])):
            distance = np.linalg.norm(location[other] - location[joint])
            wider, further = (
                size[other] > _WIDER * size[joint],
                reach[other] - reach[joint] > _OUTWARD * distance,
            )
            if _on_one_leg(limbs[joint], limbs[other], together[joint, other], wider, further):
                tip[joint] = tip[other]
                break
    return tip


def _on_one_leg(one: Limb, other: Limb, together: bool, wider: bool, further: bool) -> bool:
    if one.girdle is not None and other.girdle is not None and one.number is None:
        return one == other and (together or wider)
    if one == other and one.number is not None:  # leg3_knee and leg3_tip, but not seg3_leg1 and seg3_leg2
        return wider or (together and further)
    if one == other and one.side != UNKNOWN:  # a heel and a toe
        return together
    return together and wider and further
