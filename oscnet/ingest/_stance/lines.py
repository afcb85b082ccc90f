"""Stance from the stroke: a planted foot moves backward along the body at the steady speed of the ground."""

import numpy as np

from oscnet._support.values import Floats, Integers

# Tuned on synthetic walks with several shapes of swing.
_PLANTED = (0.15, 0.85)  # the part of the backward stroke, in time, to which a line is fitted
_CENTRAL = (0.35, 0.65)
_ROUNDED = 0.08  # the excess of the speed there; a sinusoid has 0.1
_NOISE_BIAS = 0.5  # standard deviations by which the furthest sample overshoots
_CORNER_BIAS = 0.35  # samples by which it falls short of a sharp turn
_INSIDE = 1.0  # samples; derived: further in than this, interpolation does not round a sharp turn
# Derived for swings of cosine and of minimum jerk: bounds on the time in the air, from each sign of it.
_BY_LAG, _BY_TURN = 5.0, 3.0


def stances(path: Floats, phase: Floats, noise: float, is_sinusoid: bool) -> tuple[Floats, Floats]:
    """The touch-downs and the lift-offs of one unbroken stretch, whose `noise` is a standard deviation.

    Stance lasts while a line through the middle of a backward stroke lies between its front and its back. So
    a foot that slowly reaches out and draws back in the air is not yet down. A stroke with no steady part is
    all stance.
    """
    fronts, backs = _extremes(-path, phase + np.pi), _extremes(path, phase)
    following = np.searchsorted(backs, fronts)
    is_whole = (following < len(backs)) & (np.diff(following, append=-1) != 0)
    front, back = fronts[is_whole], backs[following[is_whole]]
    if is_sinusoid or not len(front):
        return fronts.astype(float), backs.astype(float)
    middle, level, speed = _lines(path, front, back, _PLANTED)
    if _is_rounded(_lines(path, front, back, _CENTRAL)[2], speed):
        return fronts.astype(float), backs.astype(float)
    overshoot = _NOISE_BIAS * noise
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
