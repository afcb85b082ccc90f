"""The places that the legs' names give them, which show a missing leg in a row too short to show it alone."""

from collections.abc import Sequence

import numpy as np

from oscnet._support.values import Floats, Integers
from oscnet.ingest._body.names import Limb

_GAP = np.sqrt(2)  # derived: the ratio that is as far from one space as from two
_STAGGER = 0.75  # chosen: spaces by which a leg may lie ahead of its partner


def places_by_name(along: Floats, side: np.ndarray, limbs: Sequence[Limb]) -> Integers | None:
    """From numbers, or from fore, mid and hind; None unless the distances `along` the body bear them out.

    A leg that is never seen has NaN for its distance.
    """
    if any(limb.rank is None for limb in limbs):
        return None
    rank, seen = np.array([limb.rank for limb in limbs]), ~np.isnan(along)
    is_numbered = any(limb.number is not None for limb in limbs)
    if not is_numbered:
        rank = np.unique(rank, return_inverse=True)[1]
    rows = [np.flatnonzero(side == name) for name in np.unique(side)]
    if len(rows) == len(rank) and not is_numbered:  # a forefoot of one side and a hind foot of the other
        rows = [np.arange(len(rank))]
    rows = [row[np.argsort(rank[row])] for row in rows]
    tracked = [row[seen[row]] for row in rows]
    spaces, counts = _steps(along, tracked), _steps(rank, rows)
    if len(rows) > 2 or not all(map(len, tracked)) or not len(spaces) or not counts.all():
        return None
    if not ((spaces > 0).all() or (spaces < 0).all()):
        return None
    interval = np.gcd.reduce(counts) if is_numbered else 1  # leg1, leg3 and leg5 are neighbours
    place = np.sign(spaces[0]) * rank / interval
    steps = np.abs(_steps(place, tracked))
    space = np.abs(spaces) / steps
    usual = np.median(space[steps == steps.min()])
    gaps_fit = (np.abs(np.log(space[steps > 1] / usual)) < np.log(_GAP)).all()
    if is_numbered and not (gaps_fit and counts.min() == interval):
        return None
    if len(rows) == 2:
        one, other = tracked
        partners = place[one, None] == place[other]
        if (np.abs(along[one, None] - along[other])[partners] > _STAGGER * usual).any():
            return None
        if is_numbered and not partners.any():  # numbered on from side to side, or by turns
            behind = along / usual - place
            shift = np.median(behind[other]) - np.median(behind[one]) + place[other[0]] - place[one[0]]
            shift = np.trunc(shift + np.sign(shift) * (1 - _STAGGER))
            place[rows[1]] += place[one[0]] - place[other[0]] + shift
    return np.rint(place - place.min()).astype(int)


def _steps(values: np.ndarray, rows: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.diff(values[row]) for row in rows])
