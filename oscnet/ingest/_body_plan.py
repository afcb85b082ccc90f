"""The second step from poses to phases: which parts are legs, on which side, and in what order."""

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of, stamp
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._anatomy import UNKNOWN, limbs_of, named_as_tips, naturally, off_the_trunk, one_view
from oscnet.ingest._midline import chain_order, is_a_chain
from oscnet.ingest._parts import body_ends, named_parts, which_legs
from oscnet.ingest._period import NO_RHYTHM
from oscnet.ingest._rhythm import FEWEST_CYCLES, SHORTEST_PERIOD
from oscnet.ingest._rows import NO_PLACE, places_of, sides_of
from oscnet.ingest._series import liveliest
from oscnet.ingest._survey import Survey, survey_of
from oscnet.ingest._tips import outermost
from oscnet.ingest._tracks import points_of

LEG, MIDLINE, HEAD, TAIL, OTHER = "leg", "midline", "head", "tail", "other"

_MOST_FRAMES = 6000  # bounds the cost: a plan is the same throughout
# Tuned on synthetic bodies.
_LEAST_SWING = 0.3  # of the widest, for a part whose name does not call it a leg
_IN_ORDER = 0.9  # the correlation between names and places, for the names to count along the body
_FEWEST_IN_ORDER = 3
_HEAPED = 0.25  # strokes; legs this close together, as when each is given from its own hip, keep their order


class _Roles(NamedTuple):
    """The oscillators in their order, what kind they are, and the two ends if there are any."""

    names: list[str]
    kind: str
    ends: list[str]
    side: np.ndarray
    place: np.ndarray


def body_plan(
    tracks: xr.Dataset,
    *,
    legs: str | Iterable[str] | None = None,
    head: str | None = None,
    tail: str | None = None,
    midline: str | Iterable[str] | None = None,
) -> xr.Dataset:
    """Which parts are the tips of legs, on which side each is, and its rank from the head.

    This is the second step of `read_phases`. Positions and movements decide, with the names as a hint. Of
    several points on one leg, the one that swings widest is its tip. Where no name tells left from right,
    the animal is taken to be seen from above, with y pointing down the image; or in 3D, with z up.

    Parameters
    ----------
    tracks : xarray.Dataset
        The result of `clean_tracks`.
    legs, head, tail, midline
        As for `read_phases`.

    Returns
    -------
    xarray.Dataset
        By `part`: its `role`, which is "leg", "midline", "head", "tail" or "other"; its `side`, which is
        "left", "right" or "unknown"; its `place`, from 0 at the head, or -1 for none; and its usual
        `location` along and across the body. Correct any of the first three before `body_frame`.

    Examples
    --------
    >>> from oscnet.ingest import body_plan, clean_tracks
    >>> from oscnet.millipede import synthetic_walk
    >>> plan = body_plan(clean_tracks(synthetic_walk(legs=4, idle=0, duration=4)))
    >>> plan.role.values.tolist(), plan.place.values.tolist()
    (['leg', 'leg', 'leg', 'leg', 'head', 'tail'], [0, 1, 2, 3, -1, -1])
    """
    if legs is not None and midline is not None:
        raise ValueError("Pass legs or midline, not both. Read the recording once for each.")
    parts = tracks["keypoint"].values.tolist()
    points = points_of(tracks, parts)
    tracked = [part for part, track in zip(parts, points.T[0], strict=True) if not np.isnan(track).all()]
    chosen = None if legs is None else named_parts(parts, legs)
    line = None if midline is None else named_parts(parts, midline, "point")
    in_view = parts if chosen or line else one_view(parts, head)
    tracked = [part for part in tracked if part in in_view]
    ends = body_ends(parts, tracked, head, tail)
    require_frames(tracks, chosen or line or tracked, ends)

    if len(points) < FEWEST_CYCLES * SHORTEST_PERIOD:
        raise ValueError(NO_RHYTHM)
    excerpt = points[liveliest(points, _MOST_FRAMES)]
    named = [part for part in named_as_tips(in_view) if part not in ends]
    movers = chosen or line or named or [part for part in off_the_trunk(tracked) if part not in ends]
    if not movers:
        raise ValueError(which_legs(parts))
    survey = survey_of(excerpt, parts, movers, ends)
    if (
        line is None
        and not (named and set(movers) <= set(named))
        and _is_midline(survey, excerpt, movers, chosen)
    ):
        line = movers
        if chosen:
            _warn("These parts lie along the body and swing across it, so they were read as a midline.")
    if line is not None:
        roles = _midline_roles(excerpt, parts, line, ends)
    else:
        roles = _leg_roles(survey, movers, ends, chosen is not None, is_named=bool(chosen or named))
        roles = _checked_against_names(roles, survey, _is_list(legs, parts), head is not None)
    return _as_dataset(roles, survey, tracked).assign_attrs(stamp(**provenance_of(tracks)))


def require_frames(tracks: xr.Dataset, parts: Sequence[str], ends: Sequence[str]) -> None:
    """Refuse tracks in which none of the parts is ever seen together with both ends."""
    known = ~np.isnan(points_of(tracks.isel(space=slice(1)), [*parts, *ends])[..., 0])
    if not (known[:, : len(parts)].any(axis=1) & known[:, len(parts) :].all(axis=1)).any():
        with_ends = f", together with {' and '.join(ends)}" if ends else ""
        cut = provenance_of(tracks).get("min_likelihood", 0)
        raise ValueError(
            f"No frame shows a leg{with_ends} at a likelihood of {cut:.2g} or more. "
            "Lower min_likelihood (--min-likelihood), or choose other parts or frames."
        )


def _is_list(legs: str | Iterable[str] | None, parts: list[str]) -> bool:
    return isinstance(legs, Sequence) and not isinstance(legs, str) and set(legs) <= set(parts)


def _is_midline(survey: Survey, points: Floats, names: list[str], chosen: list[str] | None) -> bool:
    """Parts that a user calls legs are doubted only if they swing across the body as well."""
    columns = survey.columns(names)
    return (not chosen or survey.swings_across) and is_a_chain(points[:, columns], survey.on_axis(columns))


def _midline_roles(points: Floats, parts: list[str], line: list[str], ends: list[str]) -> _Roles:
    names = list(dict.fromkeys([*line, *ends]))
    if len(names) < 3:
        raise ValueError(f"A midline needs three points or more, but has only {', '.join(names)}.")
    ends_at = [names.index(end) for end in ends]
    chain = [names[at] for at in chain_order(points[:, [parts.index(name) for name in names]], ends_at)]
    inner = chain[1:-1]
    return _Roles(inner, MIDLINE, [chain[0], chain[-1]], np.full(len(inner), UNKNOWN), np.arange(len(inner)))


def _leg_roles(survey: Survey, names: list[str], ends: list[str], keep_all: bool, is_named: bool) -> _Roles:
    if not is_named:
        size = np.nan_to_num(survey.size[survey.columns(names)])
        names = naturally(np.array(names)[size >= _LEAST_SWING * np.quantile(size, 0.9)].tolist())
    columns, limbs = survey.columns(names), limbs_of(names)
    side = sides_of(survey.flat[columns], limbs, survey.stroke, bool(ends))
    if ends and len(set(np.sign(np.nan_to_num(survey.flat[columns, 1])))) == 1:
        side = np.array([limb.side for limb in limbs])  # from the side, joints make rows of their own
    tip = outermost(survey.swing[:, columns], survey.location[columns], side, limbs)
    tips, leg = np.unique(tip, return_inverse=True)
    names_of_tips = [names[at] for at in tips]
    flat = survey.flat[survey.columns(names_of_tips)]
    side = sides_of(flat, limbs_of(names_of_tips), survey.stroke, bool(ends))
    is_heaped = np.fmax.reduce(flat[:, 0]) - np.fmin.reduce(flat[:, 0]) < _HEAPED * survey.stroke
    place = _listed_ranks(side) if is_heaped else places_of(flat[:, 0], side)
    if keep_all:
        return _Roles(names, LEG, ends, side[leg], place[leg])
    order = np.arange(len(tips)) if is_named else np.lexsort([place, side])
    return _Roles([names_of_tips[at] for at in order], LEG, ends, side[order], place[order])


def _listed_ranks(sides: np.ndarray) -> np.ndarray:
    return np.array([np.sum(sides[:at] == side) for at, side in enumerate(sides)])


def _checked_against_names(roles: _Roles, survey: Survey, is_list: bool, head_is_given: bool) -> _Roles:
    """With no head in view, the names or the order of a list say which end is the front."""
    limbs = limbs_of(roles.names)
    by_girdle = all(limb.girdle is not None and limb.number is None for limb in limbs)
    rank = np.array([np.nan if limb.rank is None else limb.rank for limb in limbs])
    if is_list and not by_girdle:
        rank = _listed_ranks(roles.side).astype(float)
    usable = (roles.place != NO_PLACE) & ~np.isnan(rank)
    agreement = 0.0
    is_enough = usable.sum() >= (2 if by_girdle else _FEWEST_IN_ORDER)
    if is_enough and np.ptp(rank[usable]) and np.ptp(roles.place[usable]):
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


def _as_dataset(roles: _Roles, survey: Survey, tracked: list[str]) -> xr.Dataset:
    parts = list(dict.fromkeys([*roles.names, *roles.ends, *tracked]))
    role = dict.fromkeys(roles.names, roles.kind) | dict(zip(roles.ends, (HEAD, TAIL), strict=False))
    rest = len(parts) - len(roles.names)
    return xr.Dataset(
        {
            "role": ("part", np.array([role.get(part, OTHER) for part in parts], dtype="U7")),
            "side": ("part", np.array([*roles.side, *[UNKNOWN] * rest], dtype="U7")),
            "place": ("part", np.array([*roles.place, *[NO_PLACE] * rest])),
            "location": (("part", "axis"), survey.flat[survey.columns(parts)], {"units": survey.units}),
        },
        {"part": parts, "axis": ["backward", "across"]},
    )


def _warn(message: str) -> None:
    warnings.warn(message, OscnetWarning, stacklevel=4)
