"""Taking a tracker's errors out of a track, `points[time, coordinate]`, and filling short gaps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats
from oscnet.ingest._series import bridged, is_known, known_median, odd, running_median, runs_of

# Tuned on synthetic tracker errors, and on public recordings of mice, a dog and flies.
_NARROWEST_WINDOW = 5  # frames
_NOISE_MULTIPLE = 5.0  # standard deviations
_LEAP_WINDOW = 9  # frames
_LEAP_MULTIPLE = 8.0  # of the usual change of velocity
_ORBIT_MULTIPLE = 3.0  # radii
_LONG_DETOUR = 60  # frames
_SAME_LENGTH = 0.05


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
    rough = [without_jumps(end) for end in (head, tail)]
    ends = [_without_detours(end, longest=len(end) / 2) for end in rough]
    length = np.linalg.norm(rough[1] - rough[0], axis=1)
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
    return _without(without_jumps(trusted, period), _strays, odd(4 * period))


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
    return np.stack([without_jumps(part) for part in parts.swapaxes(0, 1)], axis=1)


def _without_detours(points: Floats, longest: float) -> Floats:
    """A tracker can hold on to the wrong thing for long. That shows as two leaps that cancel."""
    times = np.flatnonzero(is_known(points))
    if len(times) < 2 * _NARROWEST_WINDOW:
        return points
    leaps = _leaps(points[times], times)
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
    size = np.linalg.norm(excess, axis=1)
    usual = np.maximum(running_median(size[:, None], 3 * _LEAP_WINDOW)[:, 0], size.mean() / 2)
    least = _LEAP_MULTIPLE * usual + ndimage.maximum_filter1d(np.linalg.norm(velocity, axis=1), _LEAP_WINDOW)
    sudden = (size > least) & (elapsed[:, 0] < _NARROWEST_WINDOW)
    return [_Leap(times[run.start], times[run.stop], excess[run].sum(axis=0)) for run in runs_of(sudden)]


def _without(points: Floats, find: Callable[[Floats, int], np.ndarray], width: int) -> Floats:
    times = np.flatnonzero(is_known(points))
    result = points.copy()
    if len(times) >= _NARROWEST_WINDOW:
        result[times[find(points[times], min(width, odd(len(times) - 1)))]] = np.nan
    return result


def noise_of(points: Floats) -> float:
    """The standard deviation of the noise in the noisiest coordinate of a track without NaN."""
    # For Gaussian noise of deviation σ, the median second difference is 1.65 σ.
    return (
        float(np.median(np.abs(np.diff(points, 2, axis=0)), axis=0).max() / 1.65) if len(points) > 2 else 0.0
    )


def _jumps(points: Floats, width: int) -> np.ndarray:
    path = running_median(points, width)
    # A median cuts corners and ends, by up to the way covered in about a quarter of its window.
    speed = np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1)
    corner = ndimage.maximum_filter1d(speed, 3 * width) * (width + 2) / 4
    return np.linalg.norm(points - path, axis=1) > _NOISE_MULTIPLE * noise_of(points) + corner


def _strays(points: Floats, width: int) -> np.ndarray:
    """Which points lie far outside the orbit that the leg keeps around that time."""
    distance = np.linalg.norm(points - running_median(points, width), axis=1)
    radius = ndimage.percentile_filter(distance, 75, width, mode="mirror")
    # The first steps after a pause are far from the resting place, but not from the orbit that follows.
    return distance > _ORBIT_MULTIPLE * ndimage.maximum_filter1d(radius, width)
