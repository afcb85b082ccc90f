"""The side and the place of signals, which have nothing but their names to go by."""

from collections.abc import Sequence

import numpy as np

from oscnet.ingest._body.names import LEFT, RIGHT, UNKNOWN, Limb, limbs_of
from oscnet.ingest._body.rows import NO_PLACE, Rows


def rows_by_name(names: np.ndarray, steps: np.ndarray) -> Rows | None:
    """The rows of signals with names such as LF, R2 or leg12; None unless all that step have such names."""
    if names.dtype.kind not in "OUT":
        return None
    for counted in (np.ones_like(steps), steps):
        if rows := _rows_of_limbs(limbs_of([str(name) for name in names[counted]])):
            side, place = np.full(len(names), UNKNOWN), np.full(len(names), NO_PLACE)
            side[counted], place[counted] = rows
            return Rows(side, place)
    return None


def _rows_of_limbs(limbs: Sequence[Limb]) -> Rows | None:
    side = np.array([limb.side for limb in limbs], dtype="U7")
    if UNKNOWN not in side and all(limb.rank is None for limb in limbs):
        return Rows(side, np.zeros(len(limbs), dtype=int))
    if len(limbs) < 2 or any(limb.rank is None for limb in limbs):
        return None
    rank = np.array([limb.rank for limb in limbs])
    if all(limb.number is None for limb in limbs):
        return Rows(side, np.unique(rank, return_inverse=True)[1])
    if set(side) == {UNKNOWN} and len(set(rank)) < len(rank):  # T1, T2, A1, A2: these count within regions
        return None
    if not set(rank[side == LEFT]) & set(rank[side == RIGHT]) and len(set(side)) > 1:
        for name in set(side):  # numbered on from one side to the other
            rank[side == name] -= rank[side == name].min()
    falling = len(set(side)) == 1 and (np.diff(rank) < 0).all()  # then the columns' order holds
    rank = rank.max() - rank if falling else rank - rank.min()
    rank //= max(1, np.gcd.reduce(rank))
    return Rows(side, rank) if rank.max() < 2 * len(rank) else None  # such numbers count something else
