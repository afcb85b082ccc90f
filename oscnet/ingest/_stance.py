"""When a foot is on the ground, from its stroke: it moves backward at the steady speed of the ground."""

import functools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import ndimage

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.ingest._events import contact_between
from oscnet.ingest._faults.jumps import noise_of
from oscnet.ingest._rhythm.hilbert import Rhythm
from oscnet.ingest._series import bridged, in_threads, odd, running_median, runs_of
from oscnet.ingest._swing import hidden_swing

GUESSED, VAGUE = "guessed", "vague"  # the attribute `stance` of a contact that may be inverted, or ill timed

# Tuned on synthetic walks with several shapes of swing.
_PLANTED = (0.15, 0.85)  # the part of the backward stroke, in time, to which a line is fitted
_CENTRAL = (0.35, 0.65)
_ROUNDED = 0.08  # the excess of the speed there; a sinusoid has 0.1
_NOISE_BIAS = 0.5  # standard deviations by which the furthest sample overshoots
_CORNER_BIAS = 0.35  # samples by which it falls short of a sharp turn
_INSIDE = 1.0  # samples; derived: further in than this, interpolation does not round a sharp turn
# Derived for swings of cosine and of minimum jerk: bounds on the time in the air, from each sign of it.
_BY_LAG, _BY_TURN = 5.0, 3.0
_LARGE_DOUBT = 0.07  # chosen: in the duty factor
_NEIGHBOURS = 5  # chosen: swings, whose median is the usual one at that time
_ROOM = 0.4  # derived: of the time to the next event; under a half, so that two never cross
_ABOUT_TURN = 1.5  # cycles left out where the way changes; derived: Strides takes no longer span for a stride


def warn_of_doubts(contact: xr.DataArray) -> None:
    """For whatever reports stance, since periods and lags do not depend on it."""
    if contact.attrs.get("stance") == GUESSED:
        warnings.warn(
            "Stance and swing may be exchanged, and each duty factor d may really be 1 − d: the animal does "
            "not travel in the image, and no lift of the feet shows that its stance is always the backward "
            "stroke. Name a head and a tail if they are tracked. Where the stance shown is wrong, set "
            "`reversing` to True in the result of ingest.body_frame, and pass that to ingest.body_phases.",
            OscnetWarning,
            stacklevel=3,
        )
    if contact.attrs.get("stance") == VAGUE:
        warnings.warn(
            "Duty factors may be off by 0.1 or so: the feet start and end their swings too gently to be "
            "timed well in these tracks. Use more strides or frames, or a point at the very tip of each foot.",
            OscnetWarning,
            stacklevel=3,
        )


class _Stretch(NamedTuple):
    """Samples in which a leg's phase is known, and the events among them, counted from the first of all."""

    span: slice
    downs: Floats
    ups: Floats


def contacts_of(
    strokes: Sequence[Floats], rhythms: Sequence[Rhythm], reversing: np.ndarray, tips: Sequence[Floats] | None
) -> tuple[list[Floats], bool]:
    """For each leg, 1 in stance and 0 in swing, crossing ½ at the event; NaN where the phase is unknown.

    `strokes` point backward along the body, and `tips` are over the ground, if that is in view.
    Beside the contacts is whether their timing is vague.
    """
    in_turn = functools.partial(in_threads, samples=len(reversing))
    legs = in_turn(lambda at: _either_way(strokes[at], rhythms[at], reversing), range(len(strokes)))
    swings = [np.vstack([np.zeros((0, 4)), *map(_whole_swings, leg)]) for leg in legs]
    shares, doubt = hidden_swing(tips or [stroke[:, None] for stroke in strokes], swings)
    contacts = in_turn(
        lambda at: _contact(legs[at], swings[at], shares[at], len(reversing)), range(len(legs))
    )
    return contacts, bool(doubt > _LARGE_DOUBT)


def _either_way(stroke: Floats, rhythm: Rhythm, reversing: np.ndarray) -> list[_Stretch]:
    """The forward stroke is the stance while the animal is `reversing`."""
    if not reversing.any():
        return _stretches(stroke, rhythm.phase, rhythm.period)
    stretches = []
    for times, way, shift in ((~reversing, 1, 0.0), (reversing, -1, np.pi)):
        steady = ndimage.minimum_filter1d(times, odd(_ABOUT_TURN * rhythm.period))
        stretches += _stretches(way * stroke, np.where(steady, rhythm.phase + shift, np.nan), rhythm.period)
    return sorted(stretches, key=lambda stretch: stretch.span.start)


def _stretches(backward: Floats, phase: Floats, period: float) -> list[_Stretch]:
    """Stance lasts while a line through the middle of a backward stroke lies between its front and its back.

    So a foot that slowly reaches out and draws back in the air is not yet down. A stroke with no steady part
    is all stance.
    """
    path = bridged(backward, period / 2)
    overshoot = _NOISE_BIAS * noise_of(backward[~np.isnan(backward + phase), None])
    stretches = []
    for run in runs_of(~np.isnan(phase + path)):
        downs, ups = _stances(path[run], np.maximum.accumulate(phase[run]), overshoot)
        if len(downs) and len(ups):
            stretches.append(_Stretch(run, downs + run.start, ups + run.start))
    return stretches


def _whole_swings(stretch: _Stretch) -> Floats:
    """`[swing, (mid-stance, lift-off, touch-down, mid-stance)]`, between whole stances."""
    following = np.searchsorted(stretch.ups, stretch.downs)
    is_whole = (following < len(stretch.ups)) & (np.diff(following, append=-1) != 0)
    down, up = stretch.downs[is_whole], stretch.ups[following[is_whole]]
    middle = (down + up) / 2
    return np.column_stack([middle[:-1], up[:-1], down[1:], middle[1:]])


def _contact(stretches: list[_Stretch], swings: Floats, hidden: Floats, samples: int) -> Floats:
    """The swings are first made longer by their `hidden` shares, but never so that two events cross."""
    contact = np.full(samples, np.nan)
    usual = running_median(np.diff(swings[:, 1:3]), _NEIGHBOURS)[:, 0] if len(swings) else None
    for span, downs, ups in stretches:
        if usual is not None:
            events = np.sort(np.concatenate([downs, ups]))
            room = _ROOM * np.diff(events, prepend=-np.inf, append=np.inf)
            downs, ups = (
                times + np.clip(share * np.interp(times, swings[:, 1], usual), -room[at], room[at + 1])
                for times, share in ((downs, hidden[1]), (ups, -hidden[0]))
                for at in [np.searchsorted(events, times)]
            )
        contact[span] = contact_between(downs, ups, np.arange(span.start, span.stop, dtype=float))
    return contact


def _stances(path: Floats, phase: Floats, overshoot: float) -> tuple[Floats, Floats]:
    """The touch-downs and the lift-offs of one unbroken stretch."""
    fronts, backs = _extremes(-path, phase + np.pi), _extremes(path, phase)
    following = np.searchsorted(backs, fronts)
    is_whole = (following < len(backs)) & (np.diff(following, append=-1) != 0)
    front, back = fronts[is_whole], backs[following[is_whole]]
    if not len(front):
        return fronts.astype(float), backs.astype(float)
    middle, level, speed = _lines(path, front, back, _PLANTED)
    if _is_rounded(_lines(path, front, back, _CENTRAL)[2], speed):
        return fronts.astype(float), backs.astype(float)
    speed = np.maximum(speed, np.finfo(float).tiny + (path[back] - path[front]) / (back - front + 2))
    down = middle - np.clip((level - path[front] - overshoot) / speed + _CORNER_BIAS, 0.1, middle - front + 1)
    up = middle + np.clip((path[back] - overshoot - level) / speed + _CORNER_BIAS, 0.1, back - middle + 1)
    airborne = _airborne(path, np.array([down, up]), np.array([front, back]), (middle, level, speed))
    down, up = np.minimum(down + airborne, middle - 0.1), np.maximum(up - airborne, middle + 0.1)
    up[:-1] = np.minimum(up[:-1], (back[:-1] + front[1:]) / 2 - 0.1)
    down[1:] = np.maximum(down[1:], (back[:-1] + front[1:]) / 2 + 0.1)
    # A stance that an end of the stretch cuts short is given the usual margin.
    last = fronts[fronts > back[-1]][:1] + np.median(down - front)
    first = backs[backs < front[0]][-1:] + np.median(up - back)
    return np.append(down, last), np.append(first, up)


def _airborne(path: Floats, ends: Floats, turns: Integers, line: tuple[Floats, Floats, Floats]) -> float:
    """The samples at both `ends` of each stance in which the foot is really in the air.

    A foot that starts and ends its swing at rest on the ground still moves backward then. But it falls behind
    the line, and comes late to the `turns` of its stroke. A foot that rolls does so at one end only.
    """
    middle, level, speed = line
    inward = np.array([[1], [-1]])
    times = ends + inward * _INSIDE
    lags = inward * ((np.interp(times, np.arange(len(path)), path) - level) / speed - (times - middle))
    behind = lags.mean(axis=1) - lags.std(axis=1) / np.sqrt(len(middle))  # as much as is sure
    late = np.mean(inward * (ends - turns), axis=1) - behind - _CORNER_BIAS
    return max(float(np.minimum(_BY_LAG * behind + _INSIDE * (behind > 0), _BY_TURN * late).min()), 0.0)


def _is_rounded(central: Floats, overall: Floats) -> bool:
    """Whether the strokes are clearly fastest in their middle, as a sinusoid is and a planted foot is not."""
    excess = central - overall
    return bool(excess.mean() > max(_ROUNDED * overall.mean(), 2 * excess.std() / np.sqrt(len(excess))))


def _extremes(path: Floats, phase: Floats) -> Integers:
    """The sample with the greatest value in each turn about phase 0, unless the turn is cut off there."""
    turn = np.rint(phase / (2 * np.pi))
    starts = np.flatnonzero(np.diff(turn, prepend=np.nan))
    highest = np.repeat(np.maximum.reduceat(path, starts), np.diff(starts, append=len(turn)))
    at = np.flatnonzero(path == highest)
    at = at[np.diff(turn[at], prepend=np.nan) != 0]
    is_cut = ((at == 0) | (at == len(turn) - 1)) | np.isin(turn[at], turn[[0, -1]]) & (
        np.abs(phase[at] - 2 * np.pi * turn[at]) > np.pi / 2
    )
    return at[~is_cut]


def _lines(
    path: Floats, front: Integers, back: Integers, part: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """The least-squares line through the middle of each stroke: its central time, its level and its slope."""
    start = np.rint(front + part[0] * (back - front)).astype(int)
    count = np.maximum(np.rint(front + part[1] * (back - front)).astype(int) - start, 1) + 1
    firsts = np.cumsum(count) - count
    within = np.arange(count.sum()) - np.repeat(firsts, count)
    values, centred = path[np.repeat(start, count) + within], within - np.repeat((count - 1) / 2, count)
    level, moment, spread = np.add.reduceat([values, centred * values, centred**2], firsts, axis=1)
    return start + (count - 1) / 2, level / count, moment / spread
