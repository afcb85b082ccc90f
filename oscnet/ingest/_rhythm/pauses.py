"""Pauses in which all signals stand still at once, however short; and the strokes between them.

A filter runs on through a short pause, and a spectrum shows evenly spaced ones as a rhythm of their own.
"""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats, Integers
from oscnet.ingest._rhythm.rests import while_moving
from oscnet.ingest._series import bridged, known_mean, known_median, odd, runs_of

# Tuned on synthetic walkers and swimmers that stop, glide or slow to a quarter of their pace; and on flies.
_STROKE_ENDS = (0.2, 0.8)  # of a signal's range
_WINDOWS = (1 / 12, 1 / 6)  # periods over which a speed is taken
_QUIET = 0.02  # the noise's share of the squared speed
_SLOW, _STILL = 0.45, 0.12  # of the usual speed: where a pause ends, and in its core
_CORE, _COARSE_CORE = 1 / 4, 1 / 2  # of a pause, at least
_FINE = 16  # samples a cycle; with fewer, a part of what looks like noise is the waveform
_SMALL = 0.8  # of a stroke: what a fidget covers
_SHORTEST = 0.25  # periods
_EVERY_STROKE = 0.7  # stillness in such a share of the strokes is a part of the waveform
_LONGER = 1.5  # than that, to be a pause all the same
_LEAST_GAP = 0.6  # periods; derived: Frequency counts a gap of under half a cycle as time taken
_SINUSOID = 1.3  # derived: its usual speed, over its root mean square
_MOST_SAMPLES = 20_000  # bounds the cost


def stroke_period(signals: Floats, walking: np.ndarray) -> float:
    """The brisker of the usual times from one full stroke of `signals[time, signal]` to the next, or NaN."""
    return float(known_median(np.array([_stroke_period(series, walking) for series in signals.T])))


def stroke_turns(series: Floats, walking: np.ndarray) -> Integers:
    """The samples at which the series has crossed the middle of the range that it has when `walking`."""
    seen = series[walking & ~np.isnan(series)]
    if not len(seen):
        return np.zeros(0, dtype=int)
    low, high = np.interp(_STROKE_ENDS, (0, 1), np.quantile(seen, (0.02, 0.98)))
    times = np.flatnonzero((series < low) | (series > high))
    return times[1:][np.diff(series[times] > high)]


def _stroke_period(series: Floats, walking: np.ndarray) -> float:
    turns = stroke_turns(series, walking)
    strokes = (turns[2:] - turns[:-2])[walking[turns[1:-1]]]
    return float(np.quantile(strokes, 1 / 3)) if len(strokes) else np.nan


def pauses_of(signals: Floats, period: float, walking: np.ndarray) -> np.ndarray:
    """Where `signals[time, signal]` hardly move, for longer than they do in most strides."""
    speed = _speed(signals, period, walking)
    pauses = _fidgets(signals, speed, period, walking)
    core = _CORE if period >= _FINE else _COARSE_CORE
    still = [run for run in runs_of(speed < _SLOW) if np.mean(speed[run] < _STILL) > core]
    durations = np.array([walking[run].sum() for run in still], dtype=int)
    strides = (walking.sum() - durations.sum()) / period
    usual = np.sort(durations)[::-1][max(int(_EVERY_STROKE * strides), 1) :].max(initial=0)
    for run, duration in zip(still, durations, strict=True):
        pauses[run] |= duration > max(_LONGER * usual, usual + _SHORTEST * period)
    return pauses


def widened(pauses: np.ndarray, period: float) -> np.ndarray:
    """Each pause, made long enough to count as a gap."""
    gaps = pauses.copy()
    for run in runs_of(pauses):
        margin = max(int(np.ceil((_LEAST_GAP * period - run.stop + run.start) / 2)), 0)
        gaps[max(run.start - margin, 0) : run.stop + margin] = True
    return gaps


def _fidgets(signals: Floats, speed: Floats, period: float, walking: np.ndarray) -> np.ndarray:
    """Slow and small movement that runs on from outside a bout into it."""
    fidgets = np.zeros_like(walking)
    slow = ndimage.uniform_filter1d(np.nan_to_num(speed, nan=1), odd(period / 2)) < _SLOW
    stroke = 2 * np.sqrt(2 * known_mean((signals[walking] - known_mean(signals[walking])) ** 2))
    for run in runs_of(slow & walking):
        is_at_an_edge = not walking[max(run.start - 1, 0) : run.stop + 1].all()
        if is_at_an_edge and run.stop - run.start > period:
            covered = np.fmax.reduce(signals[run]) - np.fmin.reduce(signals[run])
            fidgets[run] = known_median(covered / np.where(stroke > 0, stroke, np.nan)) < _SMALL
    return fidgets


def _speed(signals: Floats, period: float, walking: np.ndarray) -> Floats:
    """The root mean square of the signals' speeds, over its usual value."""
    squares = np.array([_squared_speed(series, period, walking) for series in signals.T])
    speed = np.sqrt(np.maximum(known_mean(squares), 0))
    moving = walking & (speed > 0)
    if not moving.any():
        return speed * np.nan
    # Beside the quick swings of a few legs, their slow stance would seem still.
    by_cycle = np.sqrt(np.abs(ndimage.uniform_filter1d(np.nan_to_num(speed) ** 2, odd(period))))
    return speed / min(while_moving(speed[moving]), _SINUSOID * while_moving(by_cycle[moving]))


def _squared_speed(series: Floats, period: float, walking: np.ndarray) -> Floats:
    """Less that of the noise, over its mean; in as short a window as the noise allows. NaN for mere noise."""
    noise, path = (_noise(series) * min(period / _FINE, 1)) ** 2, bridged(series, period / 5)
    for window in _WINDOWS:
        width, lag = odd(window * period), max(round(window * period / 2), 1)
        smooth = ndimage.convolve1d(path, np.full(width, 1 / width), mode="nearest")
        square = np.pad((smooth[2 * lag :] - smooth[: -2 * lag]) ** 2, lag, constant_values=np.nan)
        usual, floor = known_mean(square[walking]), 2 * noise / width
        if floor < _QUIET * usual:
            break
    return (square - floor) / (usual if floor < usual / 2 else np.nan)


def _noise(series: Floats) -> float:
    """The deviation of white noise, whose fourth difference has the median size 5.64 σ."""
    return float(known_median(np.abs(np.diff(series, 4))[:: 1 + len(series) // _MOST_SAMPLES]) / 5.64)
