"""Taking a tracker's errors out of a track, `points[time, coordinate]`, and filling short gaps."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._faults.flips import flipped_frames
from oscnet.ingest._faults.sticking import stuck_frames
from oscnet.ingest._series import (
    bridged,
    is_known,
    known_median,
    lengths,
    odd,
    part_by_part,
    running_median,
    runs_of,
)

# Tuned on synthetic tracker errors, and on public recordings of mice, a dog and flies.
_NARROWEST_WINDOW = 5  # frames
_NOISE_MULTIPLE = 5.0  # standard deviations
_LEAP_WINDOW = 9  # frames
_LEAP_MULTIPLE = 8.0  # of the usual change of velocity
_ORBIT = (75, 3.0)  # the percentile of the distances that is an orbit's radius, and the radii to a stray
COARSE_PERIOD = 8  # frames; with fewer, no jump stands out from the path, so the orbit must be stricter
_COARSE_ORBIT = (60, 2.0)
_LONG_DETOUR = 60  # frames
_SAME_LENGTH = 0.05
_MOST_SAMPLES = 5000  # from which the noise is estimated
_SAMPLES_IN_A_WINDOW = 50  # at least, that show the orbit in a longer track than that


def longest_filled_gap(period: float) -> int:
    """In samples. A straight line is a fair guess for a fifth of a cycle."""
    return max(1, round(period / 5))


def filled(points: Floats, period: float) -> Floats:
    """Short gaps filled from their neighbours, as in the paper."""
    return bridged(points, longest_filled_gap(period))


def clean_ends(head: Floats, tail: Floats, period: float = 0.0) -> tuple[Floats, Floats]:
    """The two ends of the body, with NaN where the tracker was wrong, and with short gaps filled.

    An end does not leap, unless the whole animal does. So a long detour is real if the body keeps its length.
    """
    flipped = flipped_frames(head, tail)[:, None]
    rough = [without_jumps(np.where(flipped, np.nan, end)) for end in (head, tail)]
    ends = [_without_detours(end, longest=len(end) / 2) for end in rough]
    length = lengths(rough[1] - rough[0])
    for run in runs_of(~is_known(ends[0] + ends[1])):
        if run.stop - run.start > _LONG_DETOUR:
            before = length[max(run.start - _LONG_DETOUR, 0) : run.start]
            if abs(known_median(length[run]) / known_median(before) - 1) < _SAME_LENGTH:
                ends[0][run], ends[1][run] = rough[0][run], rough[1][run]
    head, tail = (bridged(without_jumps(end, period), period / 2 or 2) for end in ends)
    return head, tail


def clean_leg(points: Floats, period: float) -> Floats:
    """A leg as the body sees it, with NaN where the tracker was wrong."""
    trusted = _without_detours(without_jumps(points), longest=period)
    trusted[stuck_frames(trusted, period)] = np.nan
    return without_strays(without_jumps(trusted, period), period)


def without_strays(points: Floats, period: float) -> Floats:
    """NaN far outside the orbit."""
    percentile, multiple = _COARSE_ORBIT if period < COARSE_PERIOD else _ORBIT
    return _without(points, functools.partial(_strays, percentile, multiple), odd(4 * period))


def without_jumps(points: Floats, period: float = 0.0) -> Floats:
    """NaN where a point leaves its neighbours' path. Given the period, longer jumps are found too."""
    trusted = _without(points, _jumps, _NARROWEST_WINDOW)
    width = odd(period / 3)
    if width > _NARROWEST_WINDOW:
        inner = slice(width // 2, -(width // 2))  # nearer the ends, so wide a median is no guide
        trusted[inner] = _without(trusted, _jumps, width)[inner]
    return trusted


def despiked(parts: Floats) -> Floats:
    """`parts[time, part, coordinate]` after the rough cleaning that needs no period."""
    return part_by_part(without_jumps, parts)


def _without_detours(points: Floats, longest: float) -> Floats:
    """A tracker can hold on to the wrong thing for long. That shows as two leaps that cancel."""
    times = np.flatnonzero(is_known(points))
    if len(times) < 2 * _NARROWEST_WINDOW:
        return points
    leaps = _leaps(points.take(times, axis=0), times)
    # Not only neighbours, since a detour can hold a jump of its own.
    pairs = [pair for skip in (1, 2, 3) for pair in zip(leaps, leaps[skip:], strict=False)]
    result = points.copy()
    paired: set[int] = set()
    # Shortest first, since the right path between two detours also lies between leaps that cancel.
    for away, back in sorted(pairs, key=lambda pair: pair[1].start - pair[0].start):
        cancel = np.linalg.norm(away.by + back.by) < min(np.linalg.norm([away.by, back.by], axis=1)) / 2
        if cancel and back.start - away.start <= longest and paired.isdisjoint((away.start, back.start)):
            result[away.start + 1 : back.end] = np.nan
            paired |= {away.start, back.start}
    return result


class _Leap(NamedTuple):
    start: int
    end: int
    by: Floats


def _leaps(points: Floats, times: np.ndarray) -> list[_Leap]:
    """Steps far out of line with those around them. Several in a row count as one."""
    elapsed = np.diff(times)[:, None]
    steps = np.diff(points, axis=0)
    velocity = running_median(steps / elapsed, _LEAP_WINDOW)
    excess = steps - elapsed * velocity
    size = lengths(excess)
    usual = np.maximum(running_median(size[:, None], 3 * _LEAP_WINDOW)[:, 0], size.mean() / 2)
    least = _LEAP_MULTIPLE * usual + ndimage.maximum_filter1d(lengths(velocity), _LEAP_WINDOW)
    sudden = (size > least) & (elapsed[:, 0] < _NARROWEST_WINDOW)
    return [_Leap(times[run.start], times[run.stop], excess[run].sum(axis=0)) for run in runs_of(sudden)]


def _without(points: Floats, find: Callable[[Floats, int], np.ndarray], width: int) -> Floats:
    times = np.flatnonzero(is_known(points))
    result = points.copy()
    if len(times) >= _NARROWEST_WINDOW:
        result[times[find(points.take(times, axis=0), min(width, odd(len(times) - 1)))]] = np.nan
    return result


def noise_of(points: Floats) -> float:
    """The standard deviation of the noise in the noisiest coordinate of a track. NaN is left out."""
    step = 1 + len(points) // _MOST_SAMPLES
    kinks = np.abs(points[2::step] - 2 * points[1:-1:step] + points[:-2:step])
    # For Gaussian noise of deviation σ, the median second difference is 1.65 σ.
    return float(np.nan_to_num([known_median(column) for column in kinks.T]).max() / 1.65)


def _jumps(points: Floats, width: int) -> np.ndarray:
    path = running_median(points, width)
    # A median cuts corners and ends, by up to the way covered in about a quarter of its window.
    speed = lengths(np.diff(path, axis=0, prepend=path[:1]))
    corner = ndimage.maximum_filter1d(speed, 3 * width) * (width + 2) / 4
    return lengths(points - path) > _NOISE_MULTIPLE * noise_of(points) + corner


def _strays(percentile: float, multiple: float, points: Floats, width: int) -> np.ndarray:
    """Which points lie far outside the orbit that the leg keeps around that time."""
    step = max(width // _SAMPLES_IN_A_WINDOW, 1) if len(points) > _MOST_SAMPLES else 1
    width = odd(width / step)
    centre = np.repeat(running_median(points[::step], width), step, axis=0)
    distance = lengths(points - centre[: len(points)])
    radius = ndimage.percentile_filter(distance[::step], percentile, width, mode="mirror")
    # The first steps after a pause are far from the resting place, but not from the orbit that follows.
    return distance > multiple * np.repeat(ndimage.maximum_filter1d(radius, width), step)[: len(points)]
