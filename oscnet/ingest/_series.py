"""Small tools for evenly sampled series that hold NaN. Time is the first axis, and is counted in samples."""

import numpy as np
from scipy import ndimage

from oscnet._support.values import Floats


def runs_of(mask: np.ndarray) -> list[slice]:
    """Each unbroken run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def is_known(series: Floats) -> np.ndarray:
    """At which times every coordinate is known."""
    return ~np.isnan(series.reshape(len(series), -1).sum(axis=1))


def bridged(series: Floats, longest: float = np.inf) -> Floats:
    """A copy in which a straight line crosses each gap of up to `longest` samples. The ends stay open."""
    known = is_known(series)
    result = series.copy()
    if known.any():
        times = np.flatnonzero(known)
        gaps = times[0] + np.flatnonzero(~known[times[0] : times[-1]])
        following = np.searchsorted(times, gaps)
        short = gaps[times[following] - times[following - 1] - 1 <= longest]
        for column in np.ndindex(series.shape[1:]):
            result[short, *column] = np.interp(short, times, series[times, *column])
    return result


def odd(width: float) -> int:
    """The odd number of samples nearest to a width, so that a window has a middle."""
    return 2 * int(width / 2) + 1


def running_median(points: Floats, width: int) -> Floats:
    """The median of each column of `points[time, coordinate]`, which holds no NaN."""
    width = min(width, odd(len(points) - 1))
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
    steps = np.abs(np.diff(series, axis=0)).reshape(len(series) - 1, -1)
    movement = np.nan_to_num(known_mean(steps[:, :: 1 + steps.shape[1] // 16], axis=1))
    total = np.cumsum(np.minimum(movement, np.quantile(movement, 0.99)))  # a tracker's leaps are no movement
    start = int((total[length - 1 :] - total[: 1 - length]).argmax())
    return slice(start, start + length)


def frame_ranges(frames: np.ndarray, mask: np.ndarray, most: int = 8) -> str:
    """The frames at which `mask` holds, as text for a message."""
    spans = [(frames[run.start], frames[run.stop - 1]) for run in runs_of(mask)]
    shown = ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in spans[:most])
    return shown + (f" and {len(spans) - most} more spans" if len(spans) > most else "")
