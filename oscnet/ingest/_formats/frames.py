"""Frame numbers and times: every row lands at its own frame, whatever the file skips."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oscnet._support.values import Floats, Integers
from oscnet.ingest._formats.files import require_within_limit

FRAME_COLUMNS = ("fnum", "frame", "frames", "frameidx", "frameindex", "framenumber", "framenum", "frameno")

_LARGEST_FRAME = 2**53  # beyond it a float no longer counts
_ROUNDING = 0.35  # of a step; a skipped row moves some time by about half a step or more


def on_every_frame(frames: ArrayLike, *arrays: Floats) -> tuple[Integers, list[Floats]]:
    """All frame numbers from the first to the last, and each array with NaN rows where one was skipped."""
    numbers = _frame_numbers(frames, len(arrays[0]))
    if (np.diff(numbers) == 1).all():
        return numbers, list(arrays)
    ordered = np.sort(numbers)
    steps = np.diff(ordered)
    if not steps.all():
        raise ValueError(
            f"The frame number {ordered[steps.argmin()]} is repeated. "
            "If several recordings were joined, give each a file of its own."
        )
    count = int(ordered[-1] - ordered[0]) + 1
    if count > max(100 * len(numbers), 100_000):
        jump = steps.argmax()
        raise ValueError(
            f"The frame numbers jump from {ordered[jump]} to {ordered[jump + 1]}, in only {len(numbers)} "
            "rows. Correct them, or split the recording there."
        )
    require_within_limit(count * sum(array[0].size for array in arrays))
    spread = [np.full((count, *array.shape[1:]), np.nan) for array in arrays]
    for target, array in zip(spread, arrays, strict=True):
        target[numbers - ordered[0]] = array
    return ordered[0] + np.arange(count), spread


def _frame_numbers(frames: ArrayLike, rows: int) -> Integers:
    numbers = np.asarray(frames)
    if numbers.dtype.kind not in "iuf" or numbers.shape != (rows,):
        raise ValueError(f"frames must be {rows} whole numbers, one a row, not {frames!r:.60}.")
    faulty = ~(np.abs(numbers) < _LARGEST_FRAME) | (numbers != np.round(numbers))
    if faulty.any():
        row = faulty.argmax()
        found = "none" if np.isnan(numbers[row]) else numbers[row]
        raise ValueError(
            f"Every row needs a whole frame number, but row {row + 1} of the data has {found}. "
            "Restore the frame numbers, and remove any rows that are not frames."
        )
    return numbers.astype(np.int64)


def steps_of(times: Floats) -> tuple[Integers, float]:
    """How many steps each time lies after the first, and the step. Times may be rounded, or skip rows."""
    gaps = np.diff(times)
    if len(times) < 2 or not np.isfinite(times).all() or (gaps <= 0).any():
        raise ValueError("There must be two times or more, one in every row and each later than the last.")
    elapsed = times - times[0]
    usual = gaps[gaps < 1.5 * np.quantile(gaps, 0.5, method="lower")].mean()
    for counts in (np.arange(len(times)), np.cumsum([0, *np.round(gaps / usual)])):
        step, start = np.polyfit(counts, elapsed, 1)
        if np.diff(counts).all() and np.abs(start + step * counts - elapsed).max() < _ROUNDING * step:
            return counts.astype(np.int64), float(step)
    raise ValueError("The times are not evenly spaced. Resample the recording at a steady rate.")


def rate_of(step: float) -> float:
    """Frames per second, without the last digits that a fit leaves."""
    return float(f"{1 / step:.10g}")


def time_coordinates(frames: Integers, fps: float | None) -> dict[str, Any]:
    """`time`, counted from frame 0, in seconds where a rate is known; and `frame` beside it."""
    return {
        "time": ("time", frames / (fps or 1.0), {"units": "frames" if fps is None else "s"}),
        "frame": ("time", frames),
    }
