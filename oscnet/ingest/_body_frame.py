"""The third step from poses to phases: the movement of each oscillator as the body sees it, and its bouts."""

import warnings

import numpy as np
import xarray as xr

from oscnet._io.dataset import provenance_of, stamp
from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body.movement import movement_of_legs, movement_of_midline
from oscnet.ingest._body.roles import HEAD, LEG, MIDLINE, TAIL
from oscnet.ingest._body.rows import Rows
from oscnet.ingest._faults.flips import flipped_frames
from oscnet.ingest._rhythm.period import period_in_samples
from oscnet.ingest._series import frame_ranges, known_mean, known_median, lengths, runs_of
from oscnet.ingest._tracks import points_of, require_frames

_STILL = 0.01  # chosen: body lengths by which a planted foot scatters in the image
_MOST_FRAMES, _FEWEST_FRAMES = 2000, 8  # to judge that by: in all, and of one bout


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
        Legs have `reversing(time)`, true where the forward stroke is the stance. You may correct it.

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
        movement = movement_of_midline(points_of(tracks, [ends[0], *names, ends[1]]), hint)
    else:
        others = ends or plan["part"].values[role != LEG].tolist()
        movement = movement_of_legs(
            points_of(tracks, names + others),
            Rows(movers["side"].values, movers["place"].values),
            bool(ends),
            hint,
        )
    if ends:
        _warn_of_flips(points_of(tracks, ends), tracks["frame"].values, is_midline)
    if ends and not is_midline:
        _warn_of_still_feet(tracks, names + ends, movement.stepping.walking)
    _warn_of_swaps(movement.swapped, names, tracks["frame"].values)

    body = xr.Dataset(
        {
            "offset": (("time", "oscillator", "coordinate"), movement.offsets),
            "walking": ("time", movement.stepping.walking),
            "swapped": (("time", "oscillator"), movement.swapped),
            "period": ((), movement.stepping.period, {"units": "samples"}),
        },
        {"time": tracks["time"].variable, "frame": tracks["frame"].variable, "oscillator": names}
        | {name: ("oscillator", movers[name].values, movers[name].attrs) for name in ("side", "place")},
    )
    body["offset"].attrs = {"kind": movement.kind, "units": movement.units}
    body["location"] = (("oscillator", "body_axis"), movers["location"].values, movers["location"].attrs)
    if movement.on_ground is not None:
        body["tip"] = (("time", "oscillator", "axis"), movement.on_ground, {"units": "tracker units"})
        body.coords["axis"] = tracks["space"].values
    if movement.reversing is not None:
        body["reversing"] = ("time", movement.reversing, {"guessed": int(movement.stance_is_guessed)})
        _warn_of_reversing(movement.reversing, tracks["frame"].values, movement.heading_is_guessed)
    if movement.other_way is not None:
        _warn_of_the_other_way(movement.other_way, tracks["frame"].values)
    if movement.may_reverse is not None:
        _warn_of_backing(movement.may_reverse, tracks["frame"].values)
    head, tail = ends or (None, None)
    record = {"midline" if is_midline else "legs": names, "head": head, "tail": tail, "period": period}
    record["view"] = provenance_of(plan).get("view")
    rate = {"fps": tracks.attrs["fps"]} if "fps" in tracks.attrs else {}
    return body.assign_attrs(stamp(**provenance_of(tracks) | record) | rate)


def _warn_of_flips(ends: Floats, frames: np.ndarray, is_midline: bool) -> None:
    flipped = flipped_frames(ends[:, 0], ends[:, 1])
    if flipped.any():
        warnings.warn(
            f"The tracker swaps head and tail in frames {frame_ranges(frames, flipped)}. "
            + ("The midline was turned round there." if is_midline else "Those frames were left out."),
            OscnetWarning,
            stacklevel=3,
        )


def _warn_of_still_feet(tracks: xr.Dataset, parts: list[str], walking: np.ndarray) -> None:
    """Seen from a body that breathes, planted feet seem to step. The last two parts are its ends."""
    times = np.flatnonzero(walking)[:: 1 + walking.sum() // _MOST_FRAMES]
    points, still = points_of(tracks.isel(time=times), parts), np.zeros_like(walking)
    for bout in runs_of(walking):
        first, last = np.searchsorted(times, [bout.start, bout.stop])
        still[bout] = last - first >= _FEWEST_FRAMES and _feet_are_still(points[first:last])
    if still.any():
        warnings.warn(
            f"The feet stay still in the image in frames {frame_ranges(tracks['frame'].values, still)}, so "
            "there the rhythm is that of the head and tail, as in breathing, and no gait. Choose frames in "
            "which the animal walks.",
            OscnetWarning,
            stacklevel=3,
        )


def _feet_are_still(points: Floats) -> bool:
    scatter = np.sqrt(known_mean(lengths(points - known_mean(points)) ** 2))
    feet, body_length = known_median(scatter[:-2], 0), known_median(lengths(points[:, -1] - points[:, -2]), 0)
    return bool(feet < min(_STILL * body_length, scatter[-2:].max()))


def _warn_of_the_other_way(other_way: np.ndarray, frames: np.ndarray) -> None:
    if other_way.any():
        warnings.warn(
            f"The body's wave or its travel is reversed in frames {frame_ranges(frames, other_way)}. A "
            "wavenumber or a lag of the whole recording mixes the two ways: choose frames to measure "
            "each alone.",
            OscnetWarning,
            stacklevel=3,
        )


def _warn_of_reversing(reversing: np.ndarray, frames: np.ndarray, heading_is_guessed: bool) -> None:
    if reversing.any() and heading_is_guessed:
        warnings.warn(
            f"The animal goes the other way in frames {frame_ranges(frames, reversing)}, and these parts do "
            "not show whether it has turned round or backs. If it has turned, the phases there are off by π: "
            "choose frames to measure each way alone.",
            OscnetWarning,
            stacklevel=3,
        )
    elif reversing.any():
        warnings.warn(
            f"The animal walks backward in frames {frame_ranges(frames, reversing)}, so there the forward "
            "stroke was taken for the stance. Its lags may differ too: choose frames to measure each way "
            "alone. If it does walk forward, check which end is the head.",
            OscnetWarning,
            stacklevel=3,
        )


def _warn_of_backing(may_reverse: np.ndarray, frames: np.ndarray) -> None:
    if may_reverse.any():
        warnings.warn(
            f"The animal may walk backward in frames {frame_ranges(frames, may_reverse)}, going by its "
            "strokes. If it does, stance and swing are exchanged there: choose other frames, or set "
            "`reversing` to True in the result of ingest.body_frame.",
            OscnetWarning,
            stacklevel=3,
        )


def _warn_of_swaps(swapped: np.ndarray, names: list[str], frames: np.ndarray) -> None:
    if swapped.any():
        legs = ", ".join(np.array(names)[swapped.any(axis=0)])
        warnings.warn(
            f"The tracker swaps left and right among {legs}. They were put back in frames "
            f"{frame_ranges(frames, swapped.sum(axis=1) > 0, most=12)}.",
            OscnetWarning,
            stacklevel=3,
        )
