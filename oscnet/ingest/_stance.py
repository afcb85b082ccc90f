"""When a foot is on the ground, from its stroke: it moves backward at the steady speed of the ground."""

import warnings

import numpy as np
import xarray as xr
from scipy import ndimage

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats, Integers
from oscnet.ingest._events import contact_between
from oscnet.ingest._faults.jumps import noise_of
from oscnet.ingest._series import bridged, odd, runs_of

GUESSED = "guessed"  # the attribute `stance` of a contact that may be inverted

# Tuned on synthetic walks with several shapes of swing.
_PLANTED = (0.15, 0.85)  # the part of the backward stroke, in time, to which a line is fitted
_CENTRAL = (0.35, 0.65)
_ROUNDED = 0.08  # the excess of the speed there; a sinusoid has 0.1
_NOISE_BIAS = 0.5  # standard deviations by which the furthest sample overshoots
_CORNER_BIAS = 0.35  # samples by which it falls short of a sharp turn
_INSIDE = 1.0  # samples; derived: further in than this, interpolation does not round a sharp turn
# Derived for swings of cosine and of minimum jerk: bounds on the time in the air, from each sign of it.
_BY_LAG, _BY_TURN = 5.0, 3.0
_ABOUT_TURN = 1.5  # cycles left out where the way changes; derived: Strides takes no longer span for a stride


def warn_of_a_guess(contact: xr.DataArray) -> None:
    """For whatever reports stance, since periods and lags do not depend on the guess."""
    if contact.attrs.get("stance") == GUESSED:
        warnings.warn(
            "Stance and swing may be exchanged, and each duty factor d may really be 1 − d: the animal does "
            "not travel in the image, and no lift of the feet shows that its stance is always the backward "
            "stroke. Name a head and a tail if they are tracked. Where the stance shown is wrong, set "
            "`reversing` to True in the result of ingest.body_frame, and pass that to ingest.body_phases.",
            OscnetWarning,
            stacklevel=3,
        )


def contact_either_way(backward: Floats, phase: Floats, period: float, reversing: np.ndarray) -> Floats:
    """As `contact_of`, with the forward stroke for the stance while the animal is `reversing`."""
    if not reversing.any():
        return contact_of(backward, phase, period)
    contact = np.full(len(phase), np.nan)
    for times, way, shift in ((~reversing, 1, 0.0), (reversing, -1, np.pi)):
        steady = ndimage.minimum_filter1d(times, odd(_ABOUT_TURN * period)) & ~np.isnan(phase)
        if steady.any():
            contact[steady] = contact_of(way * backward, np.where(steady, phase + shift, np.nan), period)[
                steady
            ]
    return contact


def contact_of(backward: Floats, phase: Floats, period: float) -> Floats:
    """1 in stance and 0 in swing, crossing ½ at the event itself; NaN where the phase is unknown.

    A line is fitted to the middle of each backward stroke, and stance lasts while that line lies between the
    stroke's front and its back. So a foot that slowly reaches out and draws back in the air is not yet down.
    A stroke with no steady part is all stance.
    """
    path = bridged(backward, period / 2)
    overshoot = _NOISE_BIAS * noise_of(backward[~np.isnan(backward + phase), None])
    contact = np.full(len(path), np.nan)
    for run in runs_of(~np.isnan(phase + path)):
        downs, ups = _stances(path[run], np.maximum.accumulate(phase[run]), overshoot)
        if len(downs) and len(ups):
            contact[run] = contact_between(downs, ups, np.arange(run.stop - run.start, dtype=float))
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
