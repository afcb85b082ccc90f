"""A foot that the tracker labels on another foot, so that their two tracks agree within the noise."""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Floats
from oscnet.ingest._body.names import UNKNOWN, limbs_of, named_as_tips
from oscnet.ingest._faults.jumps import noise_of
from oscnet.ingest._series import frame_ranges, is_known, known_median, lengths, runs_of

# Tuned on synthetic walks, and so that public recordings of mice, a dog and flies show no copies.
_CLOSE, _CENTRED = 4.0, 1.0  # deviations of the noise: the distance at most times, and the mean offset
_LEAST_WAY = 15.0  # the same: how far the two go together. Feet that cross or stand abreast go less far
_LEAST_SHARE = 0.15  # of the time, for a warning where the tracks do not decide
_WINDOW, _EDGE = 7, 2  # frames
_LEAP = 2.5  # times the kinks of the other foot, and of the noise


def copied_points(points: Floats, parts: Sequence[str], frames: np.ndarray) -> np.ndarray:
    """By time and part: where a foot among `points[time, part, space]` has leapt onto another one."""
    tips = named_as_tips(parts)
    limbs, places = limbs_of(tips), [parts.index(tip) for tip in tips]
    glimpses = np.ascontiguousarray(points[::_WINDOW, places].transpose(1, 2, 0), dtype=np.float32)
    noise = np.array([noise_of(points[:, place]) for place in places])
    dropped, undecided = np.zeros((2, len(parts), len(points)), dtype=bool)
    for one, other in _meeting(glimpses, noise):
        if limbs[one] != limbs[other]:
            pair = np.array([places[one], places[other]])
            tracks, scale = points[:, pair], max(noise[one], noise[other])
            shared = np.zeros(len(points), dtype=bool)
            for run in _shared_spans(tracks, scale):
                if (stray := _stray(tracks, run, scale)) is None:
                    shared[run] = True
                else:
                    dropped[pair[stray], run] = True
            # Legs with no side in their names may each be given from their own hip.
            if limbs[one].side != UNKNOWN and shared.sum() > _LEAST_SHARE * is_known(tracks).sum():
                undecided[pair] |= shared
    names = np.array(parts)
    if dropped.any():
        _warn(
            f"The tracker puts {', '.join(names[dropped.any(axis=1)])} on another foot in frames "
            f"{frame_ranges(frames, dropped.sum(axis=0) > 0)}. Those points were left out."
        )
    if undecided.any():
        _warn(
            f"The tracks of {', '.join(names[undecided.any(axis=1)])} each lie on another foot's in frames "
            f"{frame_ranges(frames, undecided.sum(axis=0) > 0)}, so that pair's lag is 0. That is right for "
            "a hop or a bound seen from the side. If the video shows two labels on one foot, leave the wrong "
            "one out of the legs (--legs), or choose other frames."
        )
    return dropped.T


def _warn(message: str) -> None:
    warnings.warn(message, OscnetWarning, stacklevel=5)


def _meeting(glimpses: np.ndarray, noise: Floats) -> Iterator[tuple[int, int]]:
    """The pairs of `glimpses[foot, space, time]` that are close twice running, and have moved in between."""
    moves = np.abs(np.diff(glimpses)).sum(axis=1) > _CLOSE * noise[:, None]
    for one, other in itertools.combinations(range(len(glimpses)), 2):
        reach = float(_CLOSE * max(noise[one], noise[other]))
        near = (np.abs(glimpses[one] - glimpses[other]) <= reach).all(axis=0)
        if (near[1:] & near[:-1] & moves[one] & moves[other]).any():
            yield one, other


def _shared_spans(tracks: Floats, noise: float) -> Iterator[slice]:
    """Where `tracks[time, foot, space]` go a long way as one."""
    apart = tracks[:, 0] - tracks[:, 1]
    times = np.flatnonzero(is_known(apart))
    close = ndimage.median_filter(lengths(apart[times]) <= _CLOSE * noise, _WINDOW)
    for run in runs_of(close):
        if run.stop - run.start >= 2 * _WINDOW:
            at = times[run]
            way = lengths(np.diff(np.quantile(tracks[at, 0], (0.05, 0.95), axis=0), axis=0))[0]
            if way > _LEAST_WAY * noise and lengths(known_median(apart[at])) <= _CENTRED * noise:
                yield slice(at[0], at[-1] + 1)


def _stray(tracks: Floats, run: slice, noise: float) -> int | None:
    """Which of the two left its own path, if one alone leaps at the start or the end of their shared span."""
    kinks = np.zeros(2)
    for edge in (run.start, run.stop):
        if 0 < edge < len(tracks):
            around = tracks[max(edge - _EDGE, 0) : edge + _EDGE]
            kinks += np.fmax.reduce(lengths(np.diff(around[is_known(around)], 2, axis=0)), initial=0)
    stray = int(kinks.argmax())
    return stray if kinks[stray] > _LEAP * max(kinks[1 - stray], _CLOSE * noise) else None
