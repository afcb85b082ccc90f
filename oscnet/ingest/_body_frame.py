"""The third step from poses to phases: the movement of each oscillator as the body sees it, and its bouts."""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of, stamp
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._axes import along_body, on_body_axes
from oscnet.ingest._body_plan import HEAD, LEG, MIDLINE, TAIL, require_frames
from oscnet.ingest._cleaning import (
    COARSE_PERIOD,
    clean_ends,
    clean_leg,
    despiked,
    without_jumps,
    without_strays,
)
from oscnet.ingest._heading import carried_along, rough_period
from oscnet.ingest._midline import midline_signals
from oscnet.ingest._period import NO_RHYTHM, Stepping, find_stepping, is_near, period_in_samples, required
from oscnet.ingest._rows import Rows
from oscnet.ingest._series import (
    bridged,
    frame_ranges,
    known_mean,
    known_median,
    lengths,
    liveliest,
    part_by_part,
)
from oscnet.ingest._stroke import along_strokes, swing_of
from oscnet.ingest._swaps import side_swaps
from oscnet.ingest._tracks import points_of

_MOST_FRAMES = 6000  # in which a rough period is sought; bounds the cost
_SAME_PERIOD = 1.2  # chosen: a ratio too small for the body's path to be worth finding again
_MOST_GUIDES = 6  # legs whose mean stands for the body's path
_CLEARLY_BETTER = 1.5  # tuned on synthetic swimmers and crawlers: the ratio of two rhythms' sizes


class _Movement(NamedTuple):
    """`offsets[time, oscillator, coordinate]`, with NaN where the tracker was wrong."""

    offsets: Floats
    kind: str
    units: str
    stepping: Stepping
    swapped: np.ndarray
    on_ground: Floats | None = None


def body_frame(tracks: xr.Dataset, plan: xr.Dataset, *, period: float | None = None) -> xr.Dataset:
    """Each leg's movement as the body sees it, without the tracker's jumps; and the times of walking.

    This is the third step of `read_phases`. Left and right legs that the tracker has exchanged are put back,
    and a warning gives those frames.

    Parameters
    ----------
    tracks, plan : xarray.Dataset
        The results of `clean_tracks` and of `body_plan`.
    period : float, optional
        As for `read_phases`.

    Returns
    -------
    xarray.Dataset
        `offset(time, oscillator, coordinate)`, whose first coordinate points backward along the stroke, or is
        the midline's bending, stretching or surging, as its attribute `kind` says. Beside it are
        `walking(time)`, `swapped(time, oscillator)`, the rough `period` in samples, and, where the animal
        travels over a fixed ground, each `tip(time, oscillator, axis)` in the tracker's coordinates.

    Examples
    --------
    >>> from oscnet.ingest import body_frame, body_plan, clean_tracks
    >>> from oscnet.millipede import synthetic_walk
    >>> tracks = clean_tracks(synthetic_walk(legs=4, idle=0, duration=4))
    >>> body = body_frame(tracks, body_plan(tracks))
    >>> body.offset.units, bool(body.walking.all())
    ('body lengths', True)
    """
    role = plan["role"].values
    movers = plan.isel(part=np.isin(role, [LEG, MIDLINE]))
    names = movers["part"].values.tolist()
    ends = [name for end in (HEAD, TAIL) for name in plan["part"].values[role == end].tolist()]
    is_midline = MIDLINE in role
    if not names or len(ends) not in ((2,) if is_midline else (0, 2)) or (is_midline and LEG in role):
        raise ValueError("A plan needs legs, with one head and one tail or neither; or a midline with both.")
    require_frames(tracks, names, ends)
    hint = period_in_samples(period, tracks["time"])
    if is_midline:
        movers = movers.sortby("place")
        names = movers["part"].values.tolist()
        movement = _of_midline(points_of(tracks, [ends[0], *names, ends[1]]), hint)
    else:
        others = ends or plan["part"].values[role != LEG].tolist()
        movement = _of_legs(points_of(tracks, names + others), movers, bool(ends), hint)
    _warn_of_swaps(movement.swapped, names, tracks["frame"].values)

    body = xr.Dataset(
        {
            "offset": (("time", "oscillator", "coordinate"), movement.offsets),
            "walking": ("time", movement.stepping.walking),
            "swapped": (("time", "oscillator"), movement.swapped),
            "period": ((), movement.stepping.period, {"units": "samples"}),
        },
        {"time": tracks["time"].variable, "frame": tracks["frame"].variable, "oscillator": names}
        | {name: ("oscillator", movers[name].values) for name in ("side", "place")},
    )
    body["offset"].attrs = {"kind": movement.kind, "units": movement.units}
    body["location"] = (("oscillator", "body_axis"), movers["location"].values, movers["location"].attrs)
    if movement.on_ground is not None:
        body["tip"] = (("time", "oscillator", "axis"), movement.on_ground, {"units": "tracker units"})
        body.coords["axis"] = tracks["space"].values
    head, tail = ends or (None, None)
    record = {"midline" if is_midline else "legs": names, "head": head, "tail": tail, "period": period}
    rate = {"fps": tracks.attrs["fps"]} if "fps" in tracks.attrs else {}
    return body.assign_attrs(stamp(**provenance_of(tracks) | record) | rate)


def _of_legs(points: Floats, legs: xr.Dataset, has_ends: bool, hint: float | None) -> _Movement:
    """The period sets the scale of the cleaning, so it is found first, after a cleaning that needs none."""
    count = legs.sizes["part"]
    guess = None if has_ends else hint or rough_period(despiked(points[:, :count]))
    if not has_ends and guess is None:
        raise ValueError(NO_RHYTHM)
    rough = despiked(_seen_from_body(points, count, guess, has_ends)[0][:, :count])
    pace = guess or rough_period(rough[liveliest(rough, _MOST_FRAMES)]) or hint or len(rough)
    partner, swapped = side_swaps(rough, Rows(legs["side"].values, legs["place"].values), pace)
    if swapped.any():
        points = points.copy()
        points[:, :count] = np.where(swapped[..., None], points[:, partner], points[:, :count])
        rough = np.where(swapped[..., None], rough[:, partner], rough)
    if pace < COARSE_PERIOD:
        rough = part_by_part(lambda tip: without_strays(tip, pace), rough)
    rough = along_strokes(rough, np.zeros((1, rough.shape[2])), pace)
    length = known_median(lengths(points[:, -1] - points[:, -2])) if has_ends else 1.0
    guides = despiked(points[:, -2:] if has_ends else points[:, : count : 1 + count // _MOST_GUIDES])
    path = known_mean(np.array([bridged(guide) for guide in guides.swapaxes(0, 1)])) / length
    stepping = required(find_stepping(rough[..., 0], hint, path=path), hint, len(points))
    if guess and not hint and is_near(guess, stepping.period, _SAME_PERIOD):
        stepping = stepping._replace(period=guess)

    seen, is_doubtful = _seen_from_body(points, count, stepping.period, has_ends)
    if is_doubtful:
        warnings.warn(
            "The animal changes its heading, and these parts alone do not show well which way it faces, so "
            "phases may be wrong. Name a head and a tail, or choose frames in which it walks straight.",
            OscnetWarning,
            stacklevel=3,
        )
    trusted = part_by_part(lambda tip: clean_leg(tip, stepping.period), seen[:, :count])
    walking = np.where(stepping.walking[:, None], 1, np.nan)
    gained = walking * (seen[:, count] - seen[:, count + 1]) if has_ends else 0 * trusted[:1, 0]
    tips = along_strokes(trusted, gained, stepping.period, stepping.walking)
    on_ground = np.where(np.isnan(trusted), np.nan, points[:, :count])
    units = "body lengths" if has_ends else "tracker units"
    return _Movement(tips, "stroke", units, stepping, swapped, on_ground if stepping.travels else None)


def _seen_from_body(points: Floats, count: int, period: float | None, has_ends: bool) -> tuple[Floats, bool]:
    """The first `count` points are the legs. Given ends, the head and its last position follow them.

    Beside the offsets comes whether the body's heading is in doubt.
    """
    if not has_ends:
        assert period is not None
        offsets, backward, _, is_doubtful = carried_along(points, list(range(count)), period)
        return on_body_axes(offsets[:, :count], backward), is_doubtful
    head, tail = clean_ends(points[:, -2], points[:, -1], period or 0.0)
    trail = np.stack([head, np.vstack([head[:1], head[:-1]])], axis=1)
    return along_body(np.hstack([points[:, :count], trail]), head, tail, slice(count)), False


def _warn_of_swaps(swapped: np.ndarray, names: list[str], frames: np.ndarray) -> None:
    if swapped.any():
        legs = ", ".join(np.array(names)[swapped.any(axis=0)])
        warnings.warn(
            f"The tracker swaps left and right among {legs}. They were put back in frames "
            f"{frame_ranges(frames, swapped.sum(axis=1) > 0, most=12)}.",
            OscnetWarning,
            stacklevel=3,
        )


def _of_midline(chain: Floats, hint: float | None) -> _Movement:
    """Bending, unless stretching is the larger rhythm; and surging where the body shows neither clearly."""
    signals = {
        kind: despiked(values[..., None])[..., 0] for kind, values in midline_signals(despiked(chain)).items()
    }
    found = {kind: find_stepping(values, hint) for kind, values in signals.items()}
    way = {kind: _way_swung(signals[kind], stepping) for kind, stepping in found.items()}
    kind = "stretching" if way["stretching"] > _CLEARLY_BETTER * way["bending"] else "bending"
    walked = {kind: 0 if stepping is None else stepping.walking.sum() for kind, stepping in found.items()}
    if walked["surging"] > _CLEARLY_BETTER * walked[kind]:
        kind = "surging"
    stepping = required(found[kind], hint, len(chain))
    offsets = np.stack(
        [without_jumps(series[:, None], stepping.period) for series in signals[kind].T], axis=1
    )
    units = {"bending": "rad", "stretching": "1", "surging": "links a sample"}[kind]
    return _Movement(offsets, kind, units, stepping, np.zeros(offsets.shape[:2], dtype=bool))


def _way_swung(signals: Floats, stepping: Stepping | None) -> float:
    if stepping is None:
        return 0.0
    swing = swing_of(np.where(stepping.walking[:, None], signals, np.nan), stepping.period)
    return float(np.nansum(np.abs(swing)))
