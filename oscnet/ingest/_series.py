"""Small tools for evenly sampled series that hold NaN. Time is the first axis, and is counted in samples."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")

# These only bound the cost.
_LONG_SERIES = 20_000  # samples
_MOST_THREADS = 4
_FEW_COLUMNS, _MOST_COLUMNS = 3, 8
_COSTLY_FILTER = 250_000  # samples times the width
_BLOCKS_IN_A_WIDTH = 4  # derived: blocks and interpolation widen the filter by under 1%


def runs_of(mask: np.ndarray) -> list[slice]:
    """Each unbroken run of True."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def is_known(series: Floats) -> np.ndarray:
    """At which times every coordinate is known."""
    columns = series.reshape(len(series), -1)
    if columns.shape[1] <= _FEW_COLUMNS:  # far quicker than a sum along so short an axis
        return ~np.isnan(functools.reduce(np.add, columns.T))
    return ~np.isnan(columns @ np.ones(columns.shape[1]))


def lengths(vectors: Floats) -> Floats:
    """The Euclidean norm along the last axis."""
    if vectors.shape[-1] == 1:
        return np.abs(vectors[..., 0])
    return np.sqrt(vectors**2 @ np.ones(vectors.shape[-1]))


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], samples: int) -> list[Result]:
    """`work` on each item; on several cores if each has so many `samples` that NumPy leaves Python idle."""
    if samples < _LONG_SERIES:
        return list(map(work, items))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        return list(pool.map(work, items))


def part_by_part(change: Callable[[Floats], Floats], parts: Floats) -> Floats:
    """`change` applied to each track of `parts[time, part, coordinate]`. Each lies together in memory."""
    tracks = in_threads(
        lambda part: change(np.ascontiguousarray(part)), list(parts.swapaxes(0, 1)), len(parts)
    )
    return np.array(tracks).swapaxes(0, 1)


def smoothed(series: Floats, width: float, truncate: float = 4.0) -> Floats:
    """A Gaussian filter along the last axis. A wide one works on the block means of a long series."""
    step = int(width / _BLOCKS_IN_A_WIDTH)
    if step < 2 or series.shape[-1] * width < _COSTLY_FILTER:
        return ndimage.gaussian_filter1d(series, width, truncate=truncate)
    rows = np.atleast_2d(series)
    padded = np.pad(rows, [(0, 0), (0, -rows.shape[1] % step)], mode="symmetric")
    means = padded.reshape(len(rows), -1, step) @ np.full(step, 1 / step)
    coarse = ndimage.gaussian_filter1d(means, width / step, truncate=truncate)
    times, middles = np.arange(rows.shape[1]), step * np.arange(means.shape[1]) + (step - 1) / 2
    return np.reshape([np.interp(times, middles, row) for row in coarse], series.shape)


def bridged(series: Floats, longest: float = np.inf) -> Floats:
    """A copy in which a straight line crosses each gap of up to `longest` samples. The ends stay open."""
    known = is_known(series)
    result = series.copy()
    if known.any() and not known.all():
        times = np.flatnonzero(known)
        gaps = times[0] + np.flatnonzero(~known[times[0] : times[-1]])
        following = np.searchsorted(times, gaps)
        is_short = times[following] - times[following - 1] - 1 <= longest
        short = gaps[is_short]
        before, after = times[following - 1][is_short], times[following][is_short]
        share = ((short - before) / (after - before)).reshape(-1, *[1] * (series.ndim - 1))
        result[short] = series[before] + share * (series[after] - series[before])
    return result


def odd(width: float) -> int:
    """The odd number of samples nearest to a width, so that a window has a middle."""
    return 2 * int(width / 2) + 1


def running_median(points: Floats, width: int) -> Floats:
    """The median of each column of `points[time, coordinate]`, which holds no NaN."""
    width = min(width, odd(len(points) - 1))
    if width == 5:  # the commonest: drop the least and the greatest of four, then take the middle of three
        padded = np.pad(points, [(2, 2), (0, 0)], mode="reflect")
        lows, highs = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
        one, other = np.maximum(lows[:-3], lows[3:]), np.minimum(highs[:-3], highs[3:])
        return np.clip(points, np.minimum(one, other), np.maximum(one, other))
    return np.column_stack([ndimage.median_filter(column, width, mode="mirror") for column in points.T])


def lasting(mask: np.ndarray, shortest: float) -> np.ndarray:
    """Only the runs of True that are `shortest` samples or longer."""
    kept = np.zeros_like(mask)
    for run in runs_of(mask):
        kept[run] = run.stop - run.start >= shortest
    return kept


def known_mean(values: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    """The mean without NaN. Where nothing is known it is NaN, with no warning."""
    count = np.sum(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(count, count, np.nan)


def known_median(values: Floats, axis: int | None = 0) -> Floats:
    """The median without NaN. Where nothing is known it is NaN, with no warning."""
    if axis is None:
        return known_median(values.ravel())
    if not values.shape[axis]:
        return known_mean(values, axis)
    ordered = np.sort(values, axis=axis)  # NaN goes last
    count = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, rank, axis) for rank in ((count - 1) // 2, count // 2))
    return ((low + high) / 2).squeeze(axis)


def block_means(series: Floats, size: int) -> Floats:
    """The mean of each `size` samples. The last block may be short."""
    if size == 1:
        return series
    padding = [(0, -len(series) % size)] + [(0, 0)] * (series.ndim - 1)
    return known_mean(np.pad(series, padding, constant_values=np.nan).reshape(-1, size, *series.shape[1:]), 1)


def liveliest(series: Floats, length: int) -> slice:
    """The span of `length` samples in which the columns of `series[time, ...]` move most."""
    if len(series) <= length:
        return slice(None)
    steps = np.abs(np.diff(series[:, :: 1 + series.shape[1] // _MOST_COLUMNS], axis=0))
    movement = np.nan_to_num(known_mean(steps.reshape(len(steps), -1), axis=1))
    total = np.cumsum(np.minimum(movement, np.quantile(movement, 0.99)))  # a tracker's leaps are no movement
    start = int((total[length - 1 :] - total[: 1 - length]).argmax())
    return slice(start, start + length)


def frame_ranges(frames: np.ndarray, mask: np.ndarray, most: int = 8) -> str:
    """The frames at which `mask` holds, as text for a message."""
    spans = [(frames[run.start], frames[run.stop - 1]) for run in runs_of(mask)]
    shown = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in spans[:most])
    return shown + (f" and {len(spans) - most} more spans" if len(spans) > most else "")
