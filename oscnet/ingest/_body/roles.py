"""The oscillators of a body, in their order: the tips of its legs, or the points of its midline."""

import warnings
from typing import NamedTuple

import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body.midline import FEWEST_POINTS, chain_order, way_of_travel
from oscnet.ingest._body.names import (
    LEFT,
    RIGHT,
    UNKNOWN,
    Limb,
    below_the_knees,
    is_of_a_foot,
    is_of_an_arm,
    limbs_of,
    way_by_names,
    with_their_like,
)
from oscnet.ingest._body.rows import NO_PLACE, along_the_rows, places_of, sides_of
from oscnet.ingest._body.survey import Survey
from oscnet.ingest._body.tips import outermost

LEG, MIDLINE, HEAD, TAIL, OTHER = "leg", "midline", "head", "tail", "other"

# Tuned on synthetic bodies.
_LEAST_SWING = 0.3  # of the widest, for a part whose name does not call it a leg
_IN_ORDER = 0.9  # the correlation between names and places, for the names to count along the body
_FEWEST_IN_ORDER = 3
_LIKE_A_FOOT, _AHEAD = 0.6, 0.7  # a forefoot's swing, and its distance from the hind feet, over their swing
_HEAPED = 0.25  # strokes; legs this close together, as when each is given from its own hip, keep their order


class Roles(NamedTuple):
    """The oscillators in their order, what kind they are, and the two ends if there are any."""

    names: list[str]
    kind: str
    ends: list[str]
    side: np.ndarray
    place: np.ndarray
    sides_follow_the_view: bool = False  # no name tells left from right


def midline_roles(points: Floats, parts: list[str], line: list[str], ends: list[str], is_list: bool) -> Roles:
    """The inner points of the chain that `line` and `ends` make, from the head."""
    names = list(dict.fromkeys([*line, *ends]))
    if len(names) < FEWEST_POINTS:
        raise ValueError(f"A midline needs three points or more, but has only {', '.join(names)}.")
    points = points[:, [parts.index(name) for name in names]]
    order = chain_order(points)
    chain = [names[at] for at in order]
    if ends:
        way = 1 if chain.index(ends[0]) < chain.index(ends[1]) else -1
    else:
        way = _way_without_ends(chain, way_of_travel(points[:, order]), order == sorted(order), is_list)
    chain = chain[::way]
    inner = chain[1:-1]
    return Roles(inner, MIDLINE, [chain[0], chain[-1]], np.full(len(inner), UNKNOWN), np.arange(len(inner)))


def _way_without_ends(chain: list[str], travel: int, is_in_order: bool, is_list: bool) -> int:
    """1 if the chain starts at the head, or −1: by a user's list, by words, by travel, or else by numbers."""
    named = way_by_names(chain)
    way = 1 if is_list and is_in_order else named or travel or 1
    doubt = None
    if travel == -way or (travel < 0 and is_in_order and not named):
        doubt = f"The body travels with {chain[::travel][0]} first"
    elif not (named or travel or is_in_order):
        doubt = "Neither names nor travel show which end leads"
    if doubt:
        _warn(
            f"{doubt}, and {chain[::way][0]} was taken for its head. If that is wrong, so is the sign of k: "
            "name a head and a tail."
        )
    return way


def unnamed_legs(survey: Survey, names: list[str], unseen: list[str]) -> list[str]:
    """The parts that swing widely, with those that are idle or never seen but named like them."""
    names = below_the_knees(names)
    size = np.nan_to_num(survey.size[survey.columns(names)])
    swinging = np.array(names)[size >= _LEAST_SWING * np.quantile(size, 0.9)].tolist()
    if len(swinging) == 1:
        _warn(
            f"No part is named as a leg, and {swinging[0]} alone was taken for one. If it is no leg, its "
            "stance and strides mean nothing: pass legs (--legs), or midline (--midline) for a body without."
        )
    return with_their_like(swinging, names + unseen, unseen)


def with_forelegs(survey: Survey, legs: list[str], tracked: list[str]) -> list[str]:
    """Beside feet, hands are legs if they step well ahead of them, as a rat's do and a person's do not."""
    feet = [leg for leg in legs if not is_of_an_arm(leg)]
    if not any(map(is_of_a_foot, feet)):
        return legs
    hind, hands = survey.columns(feet), list(filter(is_of_an_arm, tracked))
    size, front = np.fmax.reduce(survey.size[hind]), np.fmin.reduce(survey.flat[hind, 0])
    return feet + [
        hand
        for hand, at in zip(hands, survey.columns(hands), strict=True)
        if survey.size[at] > _LIKE_A_FOOT * size and front - survey.flat[at, 0] > _AHEAD * size
    ]


def leg_roles(survey: Survey, names: list[str], ends: list[str], keep_all: bool, is_named: bool) -> Roles:
    """One tip for each leg; or with `keep_all`, every part, at the place of its leg."""
    columns, limbs = survey.columns(names), limbs_of(names)
    side, _ = sides_of(survey.flat[columns], limbs, survey.stroke, bool(ends))
    if ends and not ((survey.flat[columns, 1] > 0).any() and (survey.flat[columns, 1] < 0).any()):
        side = np.array([limb.side for limb in limbs])  # from the side, joints make rows of their own
    # Or a hand that moves with the foot behind it, as in a pace, would be a point on the same leg.
    limbs = [
        limb._replace(girdle=0) if is_of_an_arm(name) else limb
        for name, limb in zip(names, limbs, strict=True)
    ]
    tip = outermost(survey.swing[:, columns], survey.location[columns], side, limbs)
    tips, leg = np.unique(tip, return_inverse=True)
    names_of_tips = [names[at] for at in tips]
    flat = survey.flat[survey.columns(names_of_tips)]
    limbs = limbs_of(names_of_tips)
    if not ends:
        flat = along_the_rows(flat, limbs, survey.stroke)
    side, is_unnamed = sides_of(flat, limbs, survey.stroke, bool(ends))
    _warn_of_overruled_names(names_of_tips, side, limbs)
    is_heaped = np.fmax.reduce(flat[:, 0]) - np.fmin.reduce(flat[:, 0]) < _HEAPED * survey.stroke
    place = _listed_ranks(side) if is_heaped else places_of(flat[:, 0], side, limbs)
    if keep_all:
        return Roles(names, LEG, ends, side[leg], place[leg], is_unnamed)
    order = np.arange(len(tips)) if is_named else np.lexsort([place, side])
    return Roles([names_of_tips[at] for at in order], LEG, ends, side[order], place[order], is_unnamed)


def _warn_of_overruled_names(names: list[str], side: np.ndarray, limbs: list[Limb]) -> None:
    named = np.array([limb.side for limb in limbs])
    if {LEFT, RIGHT} <= set(named) and (overruled := (named != UNKNOWN) & (named != side)).any():
        _warn(
            f"{', '.join(np.array(names)[overruled])} lie in the other row than their names say, and were "
            "given that row's side. If the names are right, correct `side` and `place` in the result of "
            "ingest.body_plan."
        )


def _listed_ranks(sides: np.ndarray) -> np.ndarray:
    return np.array([np.sum(sides[:at] == side) for at, side in enumerate(sides)])


def checked_against_names(roles: Roles, survey: Survey, is_list: bool, head_is_given: bool) -> Roles:
    """With no head in view, the names or the order of a list say which end is the front."""
    limbs = limbs_of(roles.names)
    by_girdle = all(limb.girdle is not None and limb.number is None for limb in limbs)
    rank = np.array([np.nan if limb.rank is None else limb.rank for limb in limbs])
    if is_list and not by_girdle:
        rank = np.empty(len(limbs))
        for side in set(roles.side):  # the row's own places, with their gaps, in the order of the list
            rank[roles.side == side] = np.sort(roles.place[roles.side == side])
    usable = (roles.place != NO_PLACE) & ~np.isnan(rank)
    agreement = 0.0
    if usable.any() and np.ptp(rank[usable]) and np.ptp(roles.place[usable]):
        agreement = np.corrcoef(rank[usable], roles.place[usable])[0, 1]
    is_long = roles.place.max() >= _FEWEST_IN_ORDER
    if (
        agreement < -_IN_ORDER
        and not roles.ends
        and (by_girdle or (is_list and is_long) or not survey.travels)
    ):
        return roles._replace(
            place=np.where(roles.place == NO_PLACE, NO_PLACE, roles.place.max() - roles.place)
        )
    if agreement < -_IN_ORDER and is_long and (head_is_given or is_list):
        _warn(
            "The legs are listed or numbered from tail to head, going by the tracks. Their places, and the "
            "sign of k, count from head to tail: check which end is the head."
        )
    if agreement < _IN_ORDER and is_long and not (roles.ends or survey.travels):
        _warn(
            "Neither names nor travel show which end is the head, so it was guessed from the strokes, and k "
            "may have the wrong sign. Name a head and a tail, or list the legs from head to tail."
        )
    return roles


def _warn(message: str) -> None:
    warnings.warn(message, OscnetWarning, stacklevel=4)
