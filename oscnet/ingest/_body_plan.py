"""The second step from poses to phases: which parts are legs, on which side, and in what order."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of, stamp
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body.landmarks import are_landmarks
from oscnet.ingest._body.midline import is_a_chain
from oscnet.ingest._body.names import UNKNOWN, called_legs, named_as_tips, off_the_trunk, one_view
from oscnet.ingest._body.roles import (
    HEAD,
    OTHER,
    TAIL,
    Roles,
    checked_against_names,
    leg_roles,
    midline_roles,
    unnamed_legs,
    with_forelegs,
)
from oscnet.ingest._body.rows import NO_PLACE
from oscnet.ingest._body.spine import spine_among
from oscnet.ingest._body.survey import Survey, survey_of
from oscnet.ingest._parts import body_ends, named_parts, which_legs
from oscnet.ingest._rhythm.period import NO_RHYTHM
from oscnet.ingest._rhythm.spectrum import FEWEST_CYCLES, SHORTEST_PERIOD
from oscnet.ingest._series import liveliest
from oscnet.ingest._tracks import points_of, require_frames

View = Literal["above", "below"]

_SIDES_ASSUMED = (
    "No name tells left from right, so the animal was assumed to be seen from above. From below, the sides "
    "are exchanged: say which with view (--view)."
)

_MOST_FRAMES = 6000  # bounds the cost: a plan is the same throughout


def body_plan(
    tracks: xr.Dataset,
    *,
    legs: str | Iterable[str] | None = None,
    head: str | None = None,
    tail: str | None = None,
    midline: str | Iterable[str] | None = None,
    view: View | None = None,
) -> xr.Dataset:
    """Which parts are the tips of legs, on which side each is, and its rank from the head.

    This is the second step of `read_phases`. Positions and movements decide, with the names as a hint. Of
    several points on one leg, the one that swings widest is its tip.

    Parameters
    ----------
    tracks : xarray.Dataset
        The result of `clean_tracks`.
    legs, head, tail, midline, view
        As for `read_phases`.

    Returns
    -------
    xarray.Dataset
        By `part`: its `role`, which is "leg", "midline", "head", "tail" or "other"; its `side`, which is
        "left", "right" or "unknown"; its `place`, from 0 at the head, or -1 for none; and its usual
        `location` along and across the body. Correct any of the first three before `body_frame`.
        Where neither the names nor `view` tell left from right, `side` has the attribute `assumed`.

    Examples
    --------
    >>> from oscnet.ingest import body_plan, clean_tracks
    >>> from oscnet.millipede import synthetic_walk
    >>> plan = body_plan(clean_tracks(synthetic_walk(legs=4, idle=0, duration=4)))
    >>> plan.role.values.tolist(), plan.place.values.tolist()
    (['leg', 'leg', 'leg', 'leg', 'head', 'tail'], [0, 1, 2, 3, -1, -1])
    """
    require_view(view)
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
    excerpt, parts = _without_landmarks(excerpt, parts, [*(chosen or line or called_legs(parts)), *ends])
    unseen = [part for part in in_view if part not in tracked]
    tracked = [part for part in tracked if part in parts]
    named = [part for part in named_as_tips([part for part in in_view if part in parts]) if part not in ends]
    given = chosen or line or named
    unnamed = [part for part in off_the_trunk(tracked) if part not in ends]
    line = line if given else _found_midline(excerpt, parts, tracked, ends)
    movers = given or line or unnamed
    if not movers:
        raise ValueError(which_legs(parts))
    survey = survey_of(excerpt, parts, movers, ends)
    if view == "below":
        survey = survey._replace(flat=survey.flat * [1, -1])
    if chosen and not set(chosen) <= set(named) and _undulate(survey, excerpt, chosen):
        line = chosen
        warnings.warn(
            "These parts lie along the body and swing across it, so they were read as a midline.",
            OscnetWarning,
            stacklevel=2,
        )
    if line is not None:
        roles = midline_roles(excerpt, parts, line, ends, _is_list(midline or legs, parts))
    else:
        movers = given or unnamed_legs(survey, unnamed, unseen)
        movers = chosen or with_forelegs(survey, movers, unnamed)
        roles = leg_roles(survey, movers, ends, chosen is not None, is_named=bool(given))
        roles = checked_against_names(roles, survey, _is_list(legs, parts), head is not None)
    plan = _as_dataset(roles, survey, tracked)
    if roles.sides_follow_the_view and view is None:
        plan["side"].attrs["assumed"] = _SIDES_ASSUMED
    return plan.assign_attrs(stamp(**provenance_of(tracks) | {"view": view}))


def require_view(view: str | None) -> None:
    """Refuse an unknown view."""
    if view not in (None, *get_args(View)):
        raise ValueError(f"view (--view) must be 'above' or 'below', not {view!r}.")


def _without_landmarks(points: Floats, parts: list[str], spared: list[str]) -> tuple[Floats, list[str]]:
    kept = ~are_landmarks(points) | np.isin(parts, spared)
    return points[:, kept], np.array(parts)[kept].tolist()


def _found_midline(points: Floats, parts: list[str], tracked: list[str], ends: list[str]) -> list[str] | None:
    """A row of unnamed legs makes a chain too, but one that keeps to one side of the head and tail."""
    spine = spine_among(points[:, [parts.index(part) for part in tracked]], tracked)
    line = [part for part in spine if part not in ends]
    return line if line and (not ends or survey_of(points, parts, line, ends).on_axis(line)) else None


def _undulate(survey: Survey, points: Floats, names: list[str]) -> bool:
    return survey.swings_across and survey.on_axis(names) and is_a_chain(points[:, survey.columns(names)])


def _is_list(legs: str | Iterable[str] | None, parts: list[str]) -> bool:
    return isinstance(legs, Sequence) and not isinstance(legs, str) and set(legs) <= set(parts)


def _as_dataset(roles: Roles, survey: Survey, tracked: list[str]) -> xr.Dataset:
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
